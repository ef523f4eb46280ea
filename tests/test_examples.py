import math

import pytest

from examples import paper_figures, prefactor
from generated import quartic
from symbounce.analysis.action_fit import ACTION_FIT
from symbounce.fits import quartic as refit
from symbounce.runtime.ansatz.kink_fit import KINK_FIT
from tests.support import solver_of


def test_the_papers_five_figures(tmp_path):
    paper_figures.main(tmp_path)
    assert [path.stat().st_size > 20_000 for path in tmp_path.glob("*.png")] == [True] * 5


@pytest.mark.filterwarnings("ignore")
def test_bubbledet_prefactor_scales_as_a_rate_per_volume():
    """With V -> 4 V, masses double and S3 halves. The prefactor goes as mass^3 S3^(3/2)."""
    plain, error = prefactor.one_loop_action(quartic, quartic.solve(rtol=1e-10))
    solver = solver_of("4*(0.3*x^2 - x^3 + 0.6*x^4)")
    scaled, _ = prefactor.one_loop_action(solver, solver.solve(rtol=1e-10))
    assert error < 1e-2
    assert plain - scaled == pytest.approx(1.5 * math.log(2), abs=1e-2)


def test_the_script_reproduces_the_fitted_coefficients():
    solver = refit.reduced_quartic()
    assert refit.fit_action(solver, 4) == pytest.approx(ACTION_FIT[4], abs=1e-11)
    assert refit.fit_kink(solver, 3).ravel() == pytest.approx(
        [c for row in KINK_FIT[3] for c in row], abs=1e-2
    )
