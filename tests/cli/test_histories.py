import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from symbounce.cli import histories, scanning
from symbounce.cli.main import main
from tests.support import ROOT

HISTORY = ["history", str(ROOT / "generated" / "singlet.py")]
RANGE = ["--T-range", "1", "400"]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_one_point_as_a_story_as_json_and_as_a_picture(capsys):
    assert main([*HISTORY, *RANGE, "--plot", "history.png"]) == 0
    assert "s -> h: first order, Tc = 110" in capsys.readouterr().out
    assert Path("history.png").read_bytes().startswith(b"\x89PNG")
    assert main([*HISTORY, *RANGE, "--json", "--g-star", "standard-model"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["sequence"] == ["origin", "s", "h"]
    assert record["waves"]["snr"] > 0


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
from symbounce.cli import histories, main, scanning

def dying(solver, arguments, work=histories._history_cells):
    if 1.3 in arguments["params"]["lambda_hs"]:
        os._exit(9)  # As a kill does, it leaves no chance to clean up.
    return work(solver, arguments)

scanning.MAX_ROWS = 2
histories._history_cells = dying
main.main(sys.argv[1:])
"""


def test_a_table_resumes_after_its_process_died(capsys):
    Path("points.csv").write_text("lambda_hs\n1.5\n1.4\n1.3\n1.2\n")
    command = [*HISTORY, "points.csv", "-o", "out.csv", *RANGE]
    died = subprocess.run([sys.executable, "-c", DIES_AT_THE_THIRD_ROW, *command], check=False)
    assert died.returncode == 9
    assert main(command) == 0
    assert "Resuming: 2 of 4" in capsys.readouterr().err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["ok"] * 4


def test_a_table_resumes(monkeypatch, capsys):
    Path("points.csv").write_text("lambda_hs\n1.5\noops\n1.4\n1.3\n")
    command = [*HISTORY, "points.csv", "-o", "out.csv", *RANGE]
    monkeypatch.setattr(scanning, "MAX_ROWS", 2)

    def interrupted(solver, arguments, work=histories._history_cells):
        if 1.4 in arguments["params"]["lambda_hs"]:
            raise KeyboardInterrupt
        return work(solver, arguments)

    with monkeypatch.context() as patch:
        patch.setattr(histories, "_history_cells", interrupted)
        assert main(command) == 130
    assert main(command) == 0
    assert "Resuming: 2 of 4" in capsys.readouterr().err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["ok", "bad_input", "ok", "ok"]
    assert float(rows[0]["Tc"]) == pytest.approx(110)
