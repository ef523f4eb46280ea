import re
import shutil
import subprocess
import sys

import pytest

import symbounce
from benchmarks import refit
from examples import prefactor
from generated import quartic
from symbounce.reduction.action_fit import ACTION_FIT
from symbounce.runtime.ansatz.kink_fit import KINK_FIT
from tests.support import ROOT


@pytest.mark.filterwarnings("ignore")
@pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")
def test_bubbledet_agrees_with_our_prefactor():
    bounce = quartic.solve(rtol=1e-10)
    theirs, error = prefactor.bubbledet(quartic, bounce)
    ours = symbounce.prefactor(quartic, bounce)
    assert abs(ours.one_loop - theirs) < error < 1e-3


def test_the_script_reproduces_the_fitted_coefficients():
    solver = refit.reduced_quartic()
    assert refit.fit_action(solver, 4) == pytest.approx(ACTION_FIT[4], abs=1e-11)
    assert refit.fit_kink(solver, 3).ravel() == pytest.approx(
        [c for row in KINK_FIT[3] for c in row], abs=1e-2
    )


@pytest.mark.parametrize(
    "name", sorted(path.name for path in (ROOT / "examples").glob("[a-z]*.py"))
)
def test_every_example_runs_as_a_script(name, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command = [sys.executable, f"examples/{name}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr
    if name == "lisa_reach.py":
        computed, fine, seen = map(int, re.findall(r"(?:of|sees) (\d+)", done.stdout))
        assert computed <= fine / 5
        assert seen > 50
        assert len((ROOT / "examples" / name).read_text().splitlines()) < 40
        made = {path.name for path in (tmp_path / "figures").iterdir()}
        assert made >= {"reach.png", "spectrum.png", "appendix.tex", "benchmarks.tex"}
    if name == "paper_figures.py":
        assert [path.stat().st_size > 20_000 for path in tmp_path.rglob("*.png")] == [True] * 5
