import pickle

import numpy as np
import pytest
from scipy.integrate import simpson

from tests.support import (
    PAPER_ACTION,
    assert_right,
    quartic,
    reference_solver,
    singlet,
    solver_of,
    two_field,
)


@pytest.fixture(scope="module")
def bounce():
    return two_field.solve(rtol=1e-11)


def test_the_papers_example(bounce):
    assert f"{bounce.action:.10f}" == f"{PAPER_ACTION}"
    assert bounce.true_vacuum == pytest.approx([1.046372, 1.663494], abs=1e-6)
    assert (bounce.E, bounce.alpha) == pytest.approx((-17.118161, 0.56950835), rel=1e-7)
    assert bounce.rotation @ bounce.true_vacuum == pytest.approx([np.hypot(*bounce.true_vacuum), 0])
    assert "action 12.9423991474" in str(bounce)


def test_the_profile_gives_the_action_and_solves_the_equation(bounce):
    rho = np.linspace(0, 40, 8001)
    density = 0.5 * (bounce(rho, 1) ** 2).sum(axis=1) + two_field.potential(bounce(rho))
    assert 4 * np.pi * simpson(rho**2 * density, x=rho) == pytest.approx(PAPER_ACTION, rel=1e-9)
    assert np.abs(bounce.source(rho)).max() < 1e-4
    assert bounce(bounce.rho) == pytest.approx(bounce.profile, abs=1e-12)
    assert bounce(1.0).shape == (2,)
    assert bounce(np.ones((3, 4)), derivative=2).shape == (3, 4, 2)
    assert not bounce(np.inf).any()


def test_a_massless_tail_continues_beyond_the_mesh():
    bounce = reference_solver("hard", "massless").solve(dim=4)
    near, far = bounce(bounce.rho[-1] * np.array([2, 4]))[:, 0]
    assert near / far == pytest.approx(4, rel=1e-6)


def test_history_runs_from_the_ansatz_to_the_bounce(bounce):
    first, *_, last = bounce.history
    assert first.action > 1.5 * bounce.action
    assert last.action == pytest.approx(bounce.action, rel=1e-10)
    assert last.residual < 1e-4 * first.residual
    assert first.profile.shape == (len(first.rho), 2)


def test_radius_and_width_of_a_thin_wall():
    bounce = quartic.solve({"alpha": 0.5001})
    assert (bounce.radius, bounce.wall_width) == pytest.approx((2 / 6e-4, 2), rel=1e-3)


def test_matched_quartic_of_a_disguised_quartic():
    bounce = solver_of("0.3*x^2 - abs(x)^3 + 0.6*x^4").solve()
    assert (bounce.E, bounce.alpha) == pytest.approx((-1, 0.6), rel=1e-9)


def test_runaway_has_no_true_vacuum():
    bounce = solver_of("x^2/2 - x^3/3").solve()
    assert bounce.true_vacuum is None
    assert np.isnan(bounce.alpha)
    assert "runaway" in repr(bounce)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "params", "dim"),
    [
        (two_field, {"delta": 0.3}, 2),
        (two_field, {"delta": 0.3}, 4),
        (singlet, singlet.DEFAULTS, 3),
        (
            solver_of("x^2/2 - x^3 + c*x^4 + j*x + log(1 + k*x^2)"),
            {"c": 0.3, "j": 0.05, "k": 0.1},
            3,
        ),
    ],
)
def test_action_gradient_against_finite_differences(solver, params, dim):
    """In the last two models the false vacuum moves with the parameters."""
    gradient = solver.solve(params, dim=dim, rtol=1e-10).action_gradient
    rough = solver.solve(params, dim=dim)
    for name, value in params.items():
        up, down = (
            solver.solve(params | {name: value * f}, dim=dim, rtol=1e-11).action
            for f in (1 + 1e-5, 1 - 1e-5)
        )
        assert gradient[name] == pytest.approx((up - down) / (2e-5 * value), rel=1e-6)
        assert rough.action_gradient[name] == pytest.approx(gradient[name], rel=1e-4)


def test_a_near_guess_saves_corrections(bounce):
    cold, warm = (
        two_field.solve({"delta": 0.404}, [0, 0], [1, 1], guess=g) for g in (None, bounce)
    )
    assert len(warm.history) <= len(cold.history) / 2
    assert_right(warm, two_field.solve({"delta": 0.404}, rtol=1e-10).action)


def test_a_bad_guess_does_no_harm():
    guesses = [two_field.solve({"delta": d}, dim=dim) for d, dim in ((1e-4, 3), (1.9, 3), (0.4, 4))]
    for guess in [*guesses, quartic.solve(), singlet.solve()]:
        assert_right(two_field.solve(guess=guess), PAPER_ACTION)
    solver = reference_solver("hard", "three_minima")
    higher = solver.solve({"c": 0.1}, [0], [1])
    assert_right(solver.solve({"c": 0.1}, guess=higher), 398.693050066)


def test_bounces_and_errors_survive_pickling(bounce):
    copy = pickle.loads(pickle.dumps(bounce))
    assert (copy.action, copy(1.0).tolist()) == (bounce.action, bounce(1.0).tolist())
    error = pickle.loads(pickle.dumps(two_field.NoFalseVacuumError("why", (1, 2))))
    assert (str(error), error.status, error.candidates) == ("why", "no_false_vacuum", (1, 2))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"params": {"detla": 1}}, ValueError, "Did you mean 'delta'"),
        ({"params": {"delta": np.nan}}, ValueError, "'delta' is nan"),
        ({"params": {"delta": [0.1, 0.2]}}, ValueError, "solve_many"),
        ({"params": {"delta": "0.4"}}, TypeError, "'delta'"),
        ({"params": {"delta": 1j}}, TypeError, "real"),
        ({"params": {"delta": None}}, TypeError, "real"),
        ({"params": [0.4]}, TypeError, "map names"),
        ({"false_vacuum": [0]}, ValueError, "2 field"),
        ({"true_vacuum": [[1, 1]]}, ValueError, "one point"),
        ({"true_vacuum": [1, np.inf]}, ValueError, "finite"),
        ({"rtol": 1e-16}, ValueError, "at least 1e-12"),
        ({"rtol": np.nan}, ValueError, "rtol"),
        ({"dim": 1}, ValueError, "at least 2"),
        ({"dim": 3.5}, TypeError, "integer"),
        ({"method": "shoot"}, ValueError, "semi-analytic"),
        ({"method": "semi-analytic", "dim": 4}, ValueError, "dim=3"),
        ({"ansatz": "paper", "dim": 4}, ValueError, "dim=3"),
        ({"regions": 4}, ValueError, "only with"),
        ({"guess": 12.9}, TypeError, "Bounce"),
    ],
)
def test_malformed_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        two_field.solve(**arguments)


def test_a_missing_value_is_named():
    with pytest.raises(ValueError, match="No value or default for 'g'"):
        solver_of("x^2 - g*x^3").solve()


def test_the_residual_has_no_spike_at_the_centre():
    found = singlet.solve()
    near_centre = np.append(0, np.geomspace(1e-15, 1e-2, 50) * found.radius)
    for iterate in found.history:
        assert np.abs(iterate(0.0, 1)).max() < 1e-9
        residual = np.abs(iterate.source(near_centre)).max(axis=1)
        assert residual.max() < 2 * residual[-1]
