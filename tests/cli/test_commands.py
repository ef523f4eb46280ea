import json
import os
import subprocess
import sys

import numpy as np
import pytest

import symbounce
from symbounce.cli.main import main
from tests.support import PAPER, PAPER_ACTION, ROOT

MODEL, MODULE = str(ROOT / "examples" / "two_field.py"), str(ROOT / "generated" / "two_field.py")
TEXT = ["--potential", PAPER, "--field", "x", "--field", "y"]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_as_a_program():
    done = subprocess.run(
        [sys.executable, "-m", "symbounce", "--version"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == f"symbounce {symbounce.__version__}\n"


@pytest.mark.parametrize("command", ["generate", "latex", "solve", "scan", "history"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"symbounce {command} " in capsys.readouterr().out.split("example:")[1]


def test_generate_and_check(tmp_path, capsys):
    command = ["generate", MODEL, "-o", "solver.py"]
    assert [main([*command, "--check"]), main(command), main([*command, "--check"])] == [1, 0, 0]
    (tmp_path / "solver.py").write_text((tmp_path / "solver.py").read_text() + "# mine\n")
    assert [main([*command, "--check"]), main(command), main([*command, "--force"])] == [1, 2, 0]
    assert capsys.readouterr().err.count("edited by hand") == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        [MODEL],
        [MODULE, "-p", "delta=0.4", "--false-vacuum", "-1e-2,0", "--true-vacuum", "1", "1"],
        [*TEXT, "--param", "delta=0.4"],
        [
            *TEXT,
            "-p",
            "delta=.4",
            "--local-minimum",
            "0",
            "--local-minimum",
            "0",
            "--global-minimum",
            "1",
            "1",
            "--n-dims",
            "3",
        ],
        [
            "--potential",
            "-(x^2+E^2)*(lambda-1.8*(x-1)^2-0.2*(E-1)^2)",
            "--field",
            "x",
            "E",
            "-p",
            "lambda=0.4",
            "--false-vacuum-at-origin",
        ],
    ],
)
def test_solve(arguments, capsys):
    assert main(["solve", *arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["action"] == pytest.approx(PAPER_ACTION)


def test_failures_and_runaways_are_valid_json(capsys):
    assert main(["solve", MODULE, "-p", "delta=-1", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["status"] == "no_bounce"
    assert (
        main(
            [
                "solve",
                "--potential",
                "x^2/2 - g*x^3",
                "--field",
                "x",
                "-p",
                "g=1",
                "--json",
                "--gradient",
            ]
        )
        == 0
    )
    record = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert record["action_gradient"]["g"] == pytest.approx(-2 * record["action"], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["solve", MODULE, "--profile"], "out.csv"),
        (["latex", MODEL, "-p", "delta=0.4", "-o"], "out.tex"),
    ]
    + [(["solve", MODULE, "--plot"], f"out.{suffix}") for suffix in ("png", "pdf", "svg")],
)
def test_outputs_replace_only_their_own(tmp_path, command, name):
    assert main([*command, name]) == main([*command, name]) == 0
    (tmp_path / name).write_text("rho,x,y\n0,1,2\n")
    assert main([*command, name]) == 2
    assert (tmp_path / name).read_text() == "rho,x,y\n0,1,2\n"
    assert main([*command, name, "--force"]) == 0


def test_profile():
    main(["solve", MODULE, "--profile", "profile.csv"])
    table = np.genfromtxt("profile.csv", delimiter=",", names=True)
    assert (table["rho"][0], table["x"][0], table["y"][-1]) == pytest.approx(
        (0, 1.0946, 0), abs=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve"], "either"),
        (["solve", "absent.py"], "no file"),
        (["solve", "broken.py"], "broken.py, line 2: NameError"),
        (["solve", "empty.py"], "declares no"),
        (["solve", "two.py"], "--model"),
        (["solve", *TEXT], "'delta' is neither"),
        (["solve", "--potential", "x^2 +", "--field", "x"], "column 6"),
        (["solve", "--potential", "9^9^9", "--field", "x"], "limit"),
        (["solve", MODULE, "-p", "delta"], "NAME=VALUE"),
        (["solve", MODULE, "-p", "delta=nan"], "finite"),
        (["solve", MODULE, "--plot", "x.doc"], ".png"),
        (["solve", "--potential", "Log[x]", "--field", "x"], "as in log(x)"),
        (["latex", MODULE], "generated module"),
    ],
)
def test_bad_input(tmp_path, capsys, arguments, words):
    (tmp_path / "broken.py").write_text("\nundefined\n")
    (tmp_path / "empty.py").write_text("")
    (tmp_path / "two.py").write_text(
        "from examples.quartic import model as a\nfrom examples.singlet import model as b\n"
    )
    assert main(arguments) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments",
    [
        ["--false-vacuum", "0", "0", MODEL],
        ["--false-vacuum", "\u22120.01", "0", "--true-vacuum", "search", MODULE],
        [*TEXT[:1], PAPER.replace("-", "\u2212"), *TEXT[2:], "-p", "delta=4e\u22121"],
    ],
)
def test_solve_as_it_is_typed(arguments, capsys):
    assert main(["solve", *arguments]) == 0
    assert "action 12.94239" in capsys.readouterr().out


def test_bubbleprofilers_other_options(tmp_path, capsys):
    theirs = ["--verbose", "--force-output", "--domain-start", "-1.0", "--output-path", "out"]
    assert main(["solve", MODULE, *theirs, "--rtol-action", "1e-9", "--domain-end=9"]) == 0
    out, err = capsys.readouterr()
    assert "action 12.94239914" in out
    assert all(word in err for word in ("--verbose", "--domain-start", "--domain-end"))
    assert (tmp_path / "out" / "profile.csv").read_text().startswith("rho,x,y")


@pytest.mark.parametrize(
    ("command", "start"),
    [
        (["generate", MODEL, "-o", "-"], "# Generated by"),
        (["latex", MODEL, "-p", "delta=0.4", "-o", "-"], "% Written by"),
        (["solve", MODULE, "--profile", "-"], "rho,x,y"),
    ],
)
def test_a_dash_is_standard_output(tmp_path, capsys, command, start):
    assert main(command) == 0
    assert capsys.readouterr().out.startswith(start)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_crlf_neither_hides_an_edit_nor_counts_as_one(tmp_path):
    command, path = ["latex", MODEL, "-p", "delta=0.4", "-o", "out.tex"], tmp_path / "out.tex"
    for addition, code in ((b"", 0), (b"% mine\r\n", 2)):
        main(command)
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n") + addition)
        assert main(command) == code
    assert path.read_bytes().endswith(b"% mine\r\n")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize(
    "command", [["generate", MODEL, "-o"], ["latex", MODEL, "-o"], ["solve", MODULE, "--profile"]]
)
def test_not_even_force_replaces_a_pipe(tmp_path, capsys, command):
    os.mkfifo("pipe")
    assert main([*command, "pipe", "--force"]) == 2
    assert "not a regular file" in capsys.readouterr().err
    assert (tmp_path / "pipe").is_fifo()


def test_single_equations_in_chosen_symbols(capsys):
    assert main(["latex", MODEL, "--equation", "alpha", "--symbol", "v_x=a"]) == 0
    assert r"\alpha = \frac{9 a^{2} + v_{y}^{2}}{2 (9 a + v_{y})}" in capsys.readouterr().out


def test_solve_with_a_prefactor_and_a_lifetime(capsys):
    solve = ["solve", "--potential", "x^2/2 - x^4/4 + a*x^6/32", "--field", "x", "--json"]
    assert main([*solve, "-p", "a=0.5", "--prefactor"]) == 0
    assert json.loads(capsys.readouterr().out)["prefactor"]["one_loop"] == pytest.approx(-0.6953888)
    assert main([*solve, "-p", "a=0.5", "--lifetime", "--unit-GeV", "100"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["dim"], record["lifetime"]["verdict"]) == (4, "short-lived")
    assert main([*solve, "-p", "a=5", "--lifetime"]) == 0
    assert json.loads(capsys.readouterr().out)["lifetime"]["verdict"] == "stable"
    assert main([*solve, "-p", "a=0.5", "--lifetime", "--dim", "3"]) == 2
    assert main([*solve, "-p", "a=0.5", "--scale", "3"]) == 2
