import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import symbounce
from generated import quartic
from symbounce.cli.main import main
from symbounce.cli.workers import worker_pool
from symbounce.scans.journal import locked_journal
from tests.support import ROOT

SOLVER = str(ROOT / "generated" / "quartic.py")
SCAN = ["scan", SOLVER, "points.csv", "-o", "out.csv"]
OUT, JOURNAL, POINTS = Path("out.csv"), Path("out.csv.journal"), Path("points.csv")


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_points(count):
    alpha = np.linspace(0.51, 0.74, count)
    POINTS.write_text("id,alpha\n" + "".join(f"{i},{a}\n" for i, a in enumerate(alpha)))
    return alpha


def rows():
    with OUT.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_complete(alpha):
    assert [int(row["id"]) for row in rows()] == list(range(len(alpha)))
    assert [float(row["action"]) for row in rows()] == pytest.approx(
        symbounce.quartic_action(alpha)
    )


def test_columns_are_kept_and_bad_rows_marked():
    POINTS.write_text('note,alpha,status\n"a, b",0.6,mine\n=1+1,oops,-3\n,0.4,\n')
    assert main(SCAN) == 0
    first, second, third = rows()
    assert list(first) == [
        "note",
        "alpha",
        "status",
        "action",
        "action_error",
        "bounce_status",
        "message",
    ]
    assert (first["note"], first["status"], float(first["action"])) == (
        "a, b",
        "mine",
        pytest.approx(7.48693535561),
    )
    assert (second["note"], second["status"], second["bounce_status"]) == (
        "'=1+1",
        "-3",
        "bad_input",
    )
    assert "Line 3" in second["message"]
    assert (third["action"], third["bounce_status"]) == ("nan", "no_bounce")


@pytest.mark.slow
def test_a_real_kill_with_two_jobs():
    alpha = write_points(12_000)
    process = subprocess.Popen([sys.executable, "-m", "symbounce", *SCAN, "--jobs", "2"])
    deadline = time.monotonic() + 120
    while not OUT.exists() and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.005)
    process.kill()
    process.wait()
    assert 0 < len(rows()) < len(alpha)
    assert main(SCAN) == 0
    assert_complete(alpha)


@pytest.mark.slow
def test_it_resumes_from_a_journal_cut_anywhere():
    alpha = write_points(70)
    main(SCAN)
    journal = JOURNAL.read_bytes()
    line_ends = [i for i, byte in enumerate(journal) if byte == 10]
    for cut in [0, 5, 40, *line_ends, *(end + 1 for end in line_ends), len(journal) // 2]:
        JOURNAL.write_bytes(journal[:cut])
        OUT.unlink()
        assert main(SCAN) == 0
        assert_complete(alpha)


def test_a_finished_scan_solves_nothing_more(monkeypatch):
    write_points(5)
    main(SCAN)
    before = OUT.read_bytes()
    monkeypatch.delattr("symbounce.scans.executors._timed")
    assert main(SCAN) == 0
    assert OUT.read_bytes() == before


def test_a_stored_journal_of_format_1_resumes():
    """Released scans must open in every later release, so never regenerate these files."""
    shutil.copytree(Path(__file__).parent / "stored_scan", ".", dirs_exist_ok=True)
    stored = OUT.read_text()
    assert main(SCAN) == 0
    assert OUT.read_text().startswith(stored)
    assert_complete(np.linspace(0.51, 0.74, 20))


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", ["another model", "another input", "other options", "was edited"]
)
def test_it_refuses_to_mix_scans(change, capsys):
    write_points(5)
    main(SCAN)
    command = [*SCAN, "--dim", "4"] if change == "other options" else list(SCAN)
    if change == "another model":
        command[1] = "model.py"
        Path("model.py").write_text(
            (ROOT / "examples" / "quartic.py").read_text().replace("u**3", "2 * u**3")
        )
    elif change == "another input":
        write_points(6)
    elif change == "was edited":
        OUT.write_text(OUT.read_text() + "my,own,row\n")
    before = OUT.read_bytes(), JOURNAL.read_bytes()
    assert main(command) == 2
    assert change in capsys.readouterr().err
    assert (OUT.read_bytes(), JOURNAL.read_bytes()) == before
    assert main([*command, "--force"]) == 0


def test_foreign_files_and_inputs_are_safe():
    write_points(5)
    OUT.write_text("precious")
    assert main(SCAN) == 2
    assert (OUT.read_text(), JOURNAL.exists()) == ("precious", False)
    assert main([*SCAN[:-1], "points.csv", "--force"]) == 2


def test_two_runs_cannot_share_an_output(capsys):
    write_points(5)
    with locked_journal(JOURNAL, OUT):
        assert main(SCAN) == 2
    assert "Another scan" in capsys.readouterr().err


def test_an_output_with_crlf_line_ends_is_still_ours():
    alpha = write_points(5)
    main(SCAN)
    OUT.write_bytes(b"\xef\xbb\xbf" + OUT.read_bytes().replace(b"\n", b"\r\n"))
    assert main(SCAN) == 0
    assert_complete(alpha)


@pytest.mark.parametrize("until_the_end", [False, True])
def test_an_output_that_a_spreadsheet_has_locked(monkeypatch, capsys, until_the_end):
    alpha, replace = write_points(70), Path.replace

    def locked(draft, target):
        if until_the_end or draft.read_text().count("\n") <= 70:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", locked)
        assert main(SCAN) == 2 * until_the_end
    assert ("spreadsheet" in capsys.readouterr().err) == until_the_end
    monkeypatch.delattr("symbounce.scans.executors._timed")
    assert main(SCAN) == 0
    assert_complete(alpha)


def test_an_empty_journal_is_closed_before_it_is_removed(monkeypatch):
    closed, unlink = [], Path.unlink
    with locked_journal(JOURNAL, OUT) as journal:
        monkeypatch.setattr(
            Path, "unlink", lambda p: closed.append(journal._file.closed) or unlink(p)
        )
    assert (closed, JOURNAL.exists()) == ([True], False)


def test_standard_output_leaves_no_files(capsys):
    write_points(3)
    assert main([*SCAN[:-1], "-"]) == 0
    assert capsys.readouterr().out.startswith("id,alpha,action,")
    assert list(Path().iterdir()) == [POINTS]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ([*SCAN[:-1], "out.xlsx"], "out.csv"),
        (["scan", "points.csv", SOLVER, "-o", "out.csv"], "looks like a table"),
    ],
)
def test_mistaken_files(capsys, command, words):
    write_points(3)
    assert main(command) == 2
    assert words in capsys.readouterr().err
    assert list(Path().iterdir()) == [POINTS]


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs POSIX signals")
def test_workers_are_born_deaf_to_ctrl_c():
    with worker_pool(2) as pool:
        held = pool.submit(signal.pthread_sigmask, signal.SIG_BLOCK, []).result()
    assert signal.SIGINT in held
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def as_format_1(order):
    """Rewrite the journal as earlier releases wrote it, with these of its chunks."""
    header, *chunks = map(json.loads, JOURNAL.read_text().splitlines())
    lines = [[[*map(str, row)] for row in zip(*c["columns"].values(), strict=True)] for c in chunks]
    records = [header | {"symbounce_scan": 1}, *(lines[index] for index in order)]
    JOURNAL.write_text("".join(json.dumps(record) + "\n" for record in records))


@pytest.mark.slow
@pytest.mark.parametrize("keeps_output", [False, True])
@pytest.mark.parametrize("order", [[1, 2, 3], [0, 2], [0, 0, 1], [0, 1, 1, 2, 3]])
def test_a_journal_of_format_1_that_does_not_add_up_is_refused(order, keeps_output, capsys):
    alpha = write_points(20)
    main([*SCAN, "--chunk-size", "5"])
    as_format_1(order)
    if not keeps_output:
        OUT.unlink()
    before = JOURNAL.read_bytes()
    assert main(SCAN) == 2
    assert "out.csv.journal" in capsys.readouterr().err
    assert JOURNAL.read_bytes() == before
    assert main([*SCAN, "--force"]) == 0
    assert_complete(alpha)


@pytest.mark.slow
def test_a_whole_journal_of_format_1_needs_no_output_and_then_survives_a_lost_line(capsys):
    alpha = write_points(20)
    main([*SCAN, "--chunk-size", "5"])
    as_format_1([0, 1])
    for done in (10, 20):
        OUT.unlink()
        assert main(SCAN) == 0
        assert f"Resuming: {done} of 20" in capsys.readouterr().err
        assert_complete(alpha)
        lines = JOURNAL.read_text().splitlines(keepends=True)
        JOURNAL.write_text("".join(lines[:1] + lines[2:]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "column",
    ["Planck_Mass", "DIM", "n-dims", "rtol", "Ansatz", "false vacuum", "Daisy", "yukawa_type"],
)
def test_a_column_that_is_named_as_an_option_is_refused(column, capsys):
    POINTS.write_text(f"alpha,{column}\n0.6,2\n")
    assert main(SCAN) == 2
    assert repr(column) in capsys.readouterr().err
    assert list(Path().iterdir()) == [POINTS]
    assert main([*SCAN, "--use-defaults"]) == 0


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--dim", "4"], ["--lifetime"]])
def test_a_column_of_planck_masses_is_used(flags):
    POINTS.write_text("alpha,PLANCK_MASS,dim\n0.6,2,4\n0.6,5,4\n0.6,none,4\n")
    assert main([*SCAN, *flags]) == 0
    own = symbounce.scan_gravitational_bounces(quartic, {"alpha": 0.6}, [2, 5]).action
    assert [float(row["action"]) for row in rows()[:2]] == pytest.approx(own)
    assert "Line 4" in rows()[2]["message"]
    assert main([*SCAN, "--planck-mass", "3", "--force"]) == 2


def test_lifetimes():
    POINTS.write_text("alpha\n0.55\n0.74\n0.3\n")
    command = [*SCAN, "--lifetime", "--false-vacuum", "0", "--unit-GeV", "100"]
    assert main(command) == 0
    assert [row["verdict"] for row in rows()] == ["long-lived", "short-lived", "stable"]
    own = symbounce.lifetime(quartic, {"alpha": 0.55}, 100, determinant=False)
    assert float(rows()[0]["log10_years"]) == pytest.approx(own.log10_years, rel=1e-5)
    for other in (["--unit-GeV", "10"], ["--dim", "3"], ["--true-vacuum", "1"]):
        assert main([*command, *other]) == 2
    assert main([*SCAN, "--unit-GeV", "10", "--force"]) == 2


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand total", "Average"])
def test_a_row_of_totals_is_no_point(label):
    POINTS.write_text(f"name,alpha\ntotally thin,0.55\n{label},0.7\n")
    assert main(SCAN) == 0
    assert [row["status"] for row in rows()] == ["ok", "bad_input"]
    assert "sums up other rows" in rows()[1]["message"]
