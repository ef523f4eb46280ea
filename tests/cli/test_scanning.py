import csv
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import symbounce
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
