import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from symbounce import thermal_history
from symbounce.cli import histories
from symbounce.cli.main import main
from symbounce.history import scans
from tests.support import ROOT, ready, singlet

HISTORY = ["history", str(ROOT / "generated" / "singlet.py")]
RANGE = ["--T-range", "1", "400"]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_one_point_as_a_story_as_json_and_as_a_picture(capsys):
    assert main([*HISTORY, *RANGE, "--plot", "history.png"]) == 0
    assert "s -> h: first order, Tc = 110" in capsys.readouterr().out
    assert Path("history.png").read_bytes().startswith(b"\x89PNG")
    assert main([*HISTORY, *RANGE, "--json", "--g-star", "standard-model"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["sequence"] == ["origin", "s", "h"]
    assert record["waves"]["snr"] > 0


@pytest.mark.slow
def test_a_ready_model_takes_a_table_of_masses(capsys):
    Path("masses.csv").write_text("g,v,m_phi\n0.9,100,25\n0.9,100,-25\n")
    words = ["masses.csv", "-o", "out.csv", "--T-range", "1", "200"]
    assert main(["history", "dark_photon:daisy=parwani", *words]) == 0
    good, bad = csv.DictReader(Path("out.csv").read_text().splitlines())
    own = thermal_history(
        ready("dark_photon", daisy="parwani"), {"g": 0.9, "v": 100, "m_phi": 25}, T_range=(1, 200)
    )
    assert float(good["Tc"]) == pytest.approx(own.strongest.Tc)
    assert bad["status"] == "tachyon"
    assert main(["history", "dark_photon:type=2", *words]) == 2
    assert "no option 'type'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--T-range", "400", "1"], "T_range"),
        ([*RANGE, "--wall-speed", "2"], "wall_speed"),
        ([*RANGE, "--g-star", "many"], "--g-star"),
        ([*RANGE, "-p", "T=3"], "--T-range sets T"),
        ([*RANGE, "-o", "out.csv"], "go together"),
    ],
)
def test_bad_input(capsys, words, cause):
    assert main([*HISTORY, *words]) == 2
    assert cause in capsys.readouterr().err


DIES_AT_THE_THIRD_ROW = """
import os, sys
from symbounce.cli import main
from symbounce.history import scans

def dying(solver, chunk, work=scans._history_chunk, **options):
    if 1.3 in chunk.params["lambda_hs"]:
        os._exit(9)  # As a kill does, it leaves no chance to clean up.
    return work(solver, chunk, **options)

scans._history_chunk = dying
main.main(sys.argv[1:])
"""


@pytest.mark.slow
def test_a_table_resumes_after_its_process_died(capsys):
    Path("points.csv").write_text("lambda_hs\n1.5\n1.4\n1.3\n1.2\n")
    command = [*HISTORY, "points.csv", "-o", "out.csv", *RANGE, "--chunk-size", "2"]
    died = subprocess.run([sys.executable, "-c", DIES_AT_THE_THIRD_ROW, *command], check=False)
    assert died.returncode == 9
    assert main(command) == 0
    assert "Resuming: 2 of 4" in capsys.readouterr().err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["ok"] * 4


def test_a_table_resumes(monkeypatch, capsys):
    Path("points.csv").write_text("lambda_hs\n1.5\noops\n1.4\n1.3\n")
    command = [*HISTORY, "points.csv", "-o", "out.csv", *RANGE, "--chunk-size", "2"]

    def interrupted(solver, chunk, work=scans._history_chunk, **options):
        if 1.4 in chunk.params["lambda_hs"]:
            raise KeyboardInterrupt
        return work(solver, chunk, **options)

    with monkeypatch.context() as patch:
        patch.setattr(scans, "_history_chunk", interrupted)
        assert main(command) == 130
    assert main(command) == 0
    assert "Resuming: 2 of 4" in capsys.readouterr().err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["ok", "bad_input", "ok", "ok"]
    assert float(rows[0]["Tc"]) == pytest.approx(110)


def read_rows():
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def test_a_scan_of_release_0_2_resumes_with_its_own_columns(capsys):
    shutil.copytree(ROOT / "tests" / "cli" / "stored_history", ".", dirs_exist_ok=True)
    begun = Path("out.csv").read_text()
    assert main([*HISTORY, "points.csv", "-o", "out.csv", *RANGE]) == 0
    assert "Resuming: 2 of 4" in capsys.readouterr().err
    assert Path("out.csv").read_text().startswith(begun)
    assert [(row["status"], list(row)[-1]) for row in read_rows()] == [("ok", "message")] * 4


def test_a_row_for_each_transition():
    Path("points.csv").write_text("label,lambda_hs\na,1.5\nb,oops\n")
    command = [*HISTORY, "points.csv", "-o", "out.csv", *RANGE, "--per-transition"]
    for _ in range(2):  # The second run finds its own output.
        assert main(command) == 0
    cells = [(row["label"], row["status"], row["order"], row["true_phase"]) for row in read_rows()]
    assert cells == [("a", "ok", "2", "s"), ("a", "ok", "1", "h"), ("b", "bad_input", "", "")]


def test_the_flags_reach_the_history(monkeypatch):
    seen = {}

    def spy(*arguments, work=histories.thermal_history, **options):
        seen.update(options)
        return work(*arguments, **options)

    monkeypatch.setattr(histories, "thermal_history", spy)
    flags = (
        "--searches 3 --rtol 1e-5 --g 90 --g-entropy 80 --field-limit 2e3 --initial-vacuum -1e-3 0"
    )
    assert main([*HISTORY, *RANGE, *flags.split()]) == 0
    expected = {"searches": 3, "rtol": 1e-5, "g_star": 90, "g_entropy": 80, "field_limit": 2e3}
    assert seen == seen | expected | {"initial_vacuum": [-1e-3, 0]}


def test_columns_that_have_no_effect(capsys):
    command = [*HISTORY, "points.csv", "-o", "-", *RANGE]
    Path("points.csv").write_text("lambda_hs,wall_speed\n1.5,0.4\n")
    assert main(command) == 2
    assert "column 'wall_speed'" in capsys.readouterr().err
    Path("points.csv").write_text("lambda_hs,T\n1.5,90\n")
    assert main(command) == 0
    assert "'T' is not used" in capsys.readouterr().err


@pytest.mark.slow
def test_standard_output_that_is_not_utf_8():
    Path("points.csv").write_text("label,lambda_hs\n\u03bb,1.5\n", "utf-8")
    command = [sys.executable, "-m", "symbounce", *HISTORY, "points.csv", "-o", "-", *RANGE]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert "\u03bb,1.5,ok" in done.stdout.decode()


@pytest.mark.slow
def test_the_equilibrium_speed_for_one_point_and_for_a_table(capsys):
    wall = ["--wall-speed", "equilibrium"]
    assert main([*HISTORY, *RANGE, *wall, "--json", "--plot", "history.png"]) == 0
    own = json.loads(capsys.readouterr().out)["transitions"][-1]["wall"]
    Path("points.csv").write_text(f"c_h\n{singlet.DEFAULTS['c_h']}\n")
    words = [*HISTORY, "points.csv", "--use-defaults", *RANGE, *wall, "--reheating"]
    for name, more in (("points", []), ("transitions", ["--per-transition"])):
        assert main([*words, "-o", f"{name}_out.csv", *more]) == 0
        *_, row = csv.DictReader(Path(f"{name}_out.csv").read_text().splitlines())
        assert float(row["v_wall"]) == pytest.approx(own["speed"], rel=1e-4)
        assert row["wall_mode"] == own["flow"]["mode"]
    assert main([*HISTORY, *RANGE, "--wall-speed", "fast"]) == 2
    assert "a number or equilibrium" in capsys.readouterr().err


@pytest.mark.slow
def test_a_column_must_agree_with_the_options_of_a_ready_model(capsys):
    Path("masses.csv").write_text("g,v,m_phi,Daisy\n0.9,100,25,Parwani\n")
    words = ["masses.csv", "-o", "-", "--T-range", "1", "200"]
    assert main(["history", "dark_photon", *words]) == 2
    assert "column 'Daisy'" in capsys.readouterr().err
    assert main(["history", "dark_photon:daisy=parwani", *words]) == 0


@pytest.mark.slow
@pytest.mark.parametrize("keeps_output", [False, True])
def test_the_transitions_of_release_0_5_resume(keeps_output, capsys):
    shutil.copytree(ROOT / "tests" / "cli" / "stored_transitions", ".", dirs_exist_ok=True)
    begun = Path("out.csv").read_text()
    if not keeps_output:
        Path("out.csv").unlink()
    for done in (16, 18):
        assert main([*HISTORY, "points.csv", "-o", "out.csv", *RANGE, "--per-transition"]) == 0
        assert f"Resuming: {done} of 18" in capsys.readouterr().err
        assert Path("out.csv").read_text().startswith(begun)
        assert [row["order"] for row in read_rows()] == ["2", "1"] * 18
