import pytest

import symbounce
from examples import paper_figures, prefactor
from generated import quartic
from symbounce.analysis.action_fit import ACTION_FIT
from symbounce.fits import quartic as refit
from symbounce.runtime.ansatz.kink_fit import KINK_FIT


def test_the_papers_five_figures(tmp_path):
    paper_figures.main(tmp_path)
    assert [path.stat().st_size > 20_000 for path in tmp_path.glob("*.png")] == [True] * 5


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
