import numpy as np
import pytest

import symbounce
from symbounce.runtime.linear.step_operator import StepOperator
from symbounce.runtime.mesh.elements import lobatto
from tests.support import PAPER_ACTION, assert_right, quartic, two_field


@pytest.mark.parametrize("method", ["direct", "semi-analytic"])
def test_plain_corrections_from_the_papers_kink(method):
    bounce = two_field.solve(ansatz="paper", method=method)
    actions = [iterate.action for iterate in bounce.history[:4]]
    assert actions == pytest.approx([31.44, 14.946, 13.2008, 12.94357], rel=3e-5)
    assert [iterate.residual for iterate in bounce.history[:3]] == pytest.approx(
        [1.5, 0.31, 0.22], rel=0.03
    )
    assert_right(bounce, PAPER_ACTION)


@pytest.mark.parametrize("alpha", [0.52, 0.6, 0.675, 0.72])
def test_the_papers_ansatz_within_its_range(alpha):
    assert_right(quartic.solve({"alpha": alpha}, ansatz="paper"), symbounce.quartic_action(alpha))


@pytest.mark.parametrize("alpha", [0.501, 0.745])
def test_the_papers_ansatz_outside_it(alpha):
    with pytest.raises(quartic.NotConvergedError, match=f"alpha = {alpha}"):
        quartic.solve({"alpha": alpha}, ansatz="paper")


def test_semi_analytic_never_calls_the_direct_solver(monkeypatch):
    monkeypatch.delattr("symbounce.runtime.linear.bands.dpbtrf")
    monkeypatch.delattr("symbounce.runtime.linear.direct.DirectSystem.__init__")
    assert_right(two_field.solve(method="semi-analytic", rtol=1e-10), PAPER_ACTION, 1e-10)


@pytest.mark.parametrize("regions", [16, 64])
def test_a_fixed_number_of_regions(regions):
    assert_right(two_field.solve(method="semi-analytic", regions=regions), PAPER_ACTION)


def test_one_step_function_diverges_on_the_papers_example():
    with pytest.raises(two_field.NotConvergedError, match="diverges with 2 region"):
        two_field.solve(method="semi-analytic", ansatz="paper", regions=2)


def test_closed_forms_for_every_sign_of_the_mass():
    """y = rho (6 - rho) has y(0) = 0 = y'(3), and -y'' + M y = 2 + M y."""
    edges, degree = np.array([0, 0.7, 1.5, 3.0]), 6
    turn = np.linalg.qr(np.arange(9.0).reshape(3, 3) + np.eye(3))[0]
    masses = np.array(
        [np.diag([-2, 0, 5]), turn @ np.diag([-1, 0.3, 1e6]) @ turn.T, np.zeros((3, 3))]
    )
    rho = edges[:-1, None] + np.diff(edges)[:, None] * (lobatto(degree).nodes + 1) / 2
    y = (rho * (6 - rho))[..., None, None] * np.ones((3, 1))
    with np.errstate(all="ignore"):
        found = StepOperator(edges, masses, degree).solve(2 + masses[:, None] @ y, 0.0)
    assert found == pytest.approx(y, abs=1e-4)


@pytest.mark.parametrize(("wavenumber", "modes"), [(1.0, 0), (2.0, 1), (9.0, 3)])
@pytest.mark.parametrize("cells", [1, 5])
def test_mode_count_of_a_square_well(wavenumber, modes, cells):
    with np.errstate(all="ignore"):
        operator = StepOperator(
            np.linspace(0, 1, cells + 1), np.full((cells, 1, 1), -(wavenumber**2)), 4
        )
    assert operator.negative_modes() == modes
