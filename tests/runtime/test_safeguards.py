"""Each test puts one safeguard in the position that it exists for. See benchmarks/mutations.py."""

from dataclasses import replace

import numpy as np
import pytest

import symbounce
from symbounce.runtime.corrections.error_bar import measure_action
from symbounce.runtime.corrections.line_search import line_search
from symbounce.runtime.corrections.loop import correct
from symbounce.runtime.corrections.newton import newton_step
from symbounce.runtime.corrections.options import CorrectionOptions, Progress
from symbounce.runtime.corrections.refinement import Attempt, refine
from symbounce.runtime.linear import bands
from symbounce.runtime.linear.direct import DirectSystem
from symbounce.runtime.mesh.action import action_gradient, evaluate_trial
from symbounce.runtime.mesh.mesh import Mesh
from symbounce.runtime.mesh.profiles import Profiles
from tests.support import QUARTIC, quartic, solver_of, two_field

OPTIONS = CorrectionOptions(DirectSystem, 1e-6, keep_history=True)
EXACT = symbounce.quartic_action(0.6)
FINE = np.concatenate([np.arange(0, 12, 0.75), [12, 14, 17, 21, 27, 35]])
NO = np.zeros(1, bool)


@pytest.fixture(autouse=True)
def as_inside_a_solve():
    with np.errstate(all="ignore"):
        yield


def on_mesh(bounce, edges=FINE, degree=8, bump=0.0):
    """The bounce's potential, and its profile on these edges with a bump at the centre."""
    mesh = Mesh(np.array([edges], float), degree, bounce.dim)
    phi = (bounce(mesh.rho) - bounce.false_vacuum) * (
        1 + bump * np.exp(-(mesh.rho[..., None] ** 2))
    )
    return bounce._shifted, Profiles.start(np.arange(1), mesh, phi, np.ones(1))


def corrected(shifted, start, limit, tolerance=1e-13):
    new, _ = correct(shifted, start, OPTIONS, tolerance, limit)
    return Profiles(start.routes, start.mesh, new.phi, new.scale, new.log_action), new


def true_error(bar):
    return abs(np.exp(bar.log_action[0]) / EXACT - 1)


def first_step(shifted, start):
    trial = evaluate_trial(shifted, start.mesh, start.phi, start.scale)
    batch = len(start.phi)
    near = np.zeros(batch, bool)
    return trial, newton_step(
        start.mesh, trial, OPTIONS, np.zeros(batch), near, measure_softness=False
    )


@pytest.fixture(scope="module")
def bounce():
    return quartic.solve(rtol=1e-10)


def test_the_bar_covers_unfinished_corrections(bounce):
    shifted, start = on_mesh(bounce, bump=0.15)
    profiles, new = corrected(shifted, start, limit=1)
    bar = measure_action(shifted, profiles, new.remaining)
    assert bar.discretisation + bar.tail + bar.rounding < true_error(bar) < bar.total


def test_the_bar_covers_a_correction_that_missed_its_prediction(bounce):
    shifted, start = on_mesh(bounce, bump=0.03)
    bar = measure_action(shifted, replace(start, log_action=np.log([EXACT])), np.zeros(1))
    assert 1e-6 < true_error(bar) < bar.total


def test_the_bar_covers_a_cut_tail(bounce):
    shifted, start = on_mesh(bounce, FINE[:14])
    profiles, new = corrected(shifted, start, limit=6)
    bar = measure_action(shifted, profiles, new.remaining)
    assert bar.total - bar.tail < true_error(bar) < bar.total


def test_the_bar_covers_a_coarse_mesh(bounce):
    shifted, start = on_mesh(bounce, [0, 7, 14, 35], degree=5)
    profiles, new = corrected(shifted, start, limit=8)
    bar = measure_action(shifted, profiles, new.remaining)
    assert bar.total - bar.discretisation < true_error(bar) < bar.total


def test_the_bar_covers_rounding():
    alpha = 0.5 + 2.0**-27
    bounces = [
        solver_of(QUARTIC).solve({"a": alpha + k * 2.0**-53}, [0], [1], rtol=1e-4) for k in range(4)
    ]
    for k, found in enumerate(bounces):
        exact = symbounce.quartic_action(alpha + k * 2.0**-53)
        assert abs(found.action - exact) < found.action_error
        assert found.action_error > 2.0**-53 / (alpha - 0.5) * exact


def test_a_result_that_moved_far_is_confirmed_on_another_mesh(bounce):
    """Had the mesh's own error made this minimum, it would move again."""

    def meshes(bump):
        shifted, start = on_mesh(bounce, bump=bump)
        (done,) = refine(Attempt.start(shifted, start, np.array([99.0]), ()), OPTIONS)
        assert done.progress == Progress.CONVERGED
        return len({profiles.mesh.elements for profiles in done.history})

    assert (meshes(0.01), meshes(0.4)) == (1, 2)


def test_a_long_step_is_never_the_last(bounce):
    """However little it changes the action, which near an infimum is very little."""
    shifted, start = on_mesh(bounce, bump=0.1)
    assert corrected(shifted, start, limit=1, tolerance=1.0)[1].progress == Progress.UNFINISHED
    assert corrected(shifted, start, limit=3, tolerance=1.0)[1].progress == Progress.CONVERGED


def test_an_undefined_row_does_not_spread_through_the_band(bounce):
    shifted, start = on_mesh(bounce, bump=0.1)
    three = start[[0, 0, 0]]
    three.phi[1, 20] = np.nan
    alone, together = first_step(shifted, start)[1], first_step(shifted, three)[1]
    assert together.correction[[0, 2]] == pytest.approx(alone.correction[[0, 0]], abs=0.02)


@pytest.mark.parametrize("overshoot", [1.97, 2.02, 5])
def test_a_step_must_lower_the_action_by_a_share_of_its_promise(bounce, overshoot):
    shifted, start = on_mesh(bounce, bump=0.01)
    trial, step = first_step(shifted, start)
    long = replace(
        step,
        correction=overshoot * step.correction,
        size=overshoot * step.size,
        decrement=overshoot * step.decrement,
    )
    found = line_search(shifted, start.mesh, trial, long, NO, OPTIONS)
    assert found.trial.log_action < trial.log_action - 0.1 * step.decrement


def test_a_step_uphill_stalls_and_is_not_taken(bounce):
    shifted, start = on_mesh(bounce, bump=0.1)
    trial, step = first_step(shifted, start)
    uphill = replace(step, correction=-step.correction)
    found = line_search(shifted, start.mesh, trial, uphill, NO, OPTIONS)
    assert found.progress == Progress.STALLED
    assert (found.trial.phi == trial.phi).all()


def test_a_step_is_never_longer_than_the_bubble_is_tall(bounce):
    shifted, start = on_mesh(bounce, bump=0.1)
    trial, step = first_step(shifted, start)
    jump = replace(step, correction=bounce(start.mesh.rho) - trial.phi, size=np.array([6.0]))
    found = line_search(shifted, start.mesh, trial, jump, NO, OPTIONS)
    assert np.abs(found.trial.phi - trial.phi).max() < 0.2 * np.abs(jump.correction).max()


def test_the_gradient_includes_the_tail_beyond_the_mesh():
    """S does not change when the whole potential moves, but a short mesh misses part of dS/dc."""
    moving = solver_of(QUARTIC.replace("x", "(x - c)")).solve({"a": 0.6, "c": 1}, [1], [2])
    shifted, start = on_mesh(moving, FINE[:16])
    profiles, _ = corrected(shifted, start, limit=6)
    flux = 4 * np.pi * FINE[15] * profiles.phi[0, -1, 0]
    # Without the tail's term the result is the whole flux.
    assert abs(action_gradient(shifted, profiles)[0, 1]) < 0.1 * flux


def test_a_singular_band_gives_nan():
    singular = bands.IndefiniteBand(np.array([[1.0, 1.0], [1.0, 0.0]]))
    assert np.isnan(singular.solve(np.array([[1.0], [0.0]]))).all()


@pytest.mark.parametrize("order", "CF")
def test_the_cholesky_factor_is_used_even_if_lapack_had_to_copy(order):
    lower = np.array([[4.0, 5, 6], [1, 2, 0]], order=order)
    assert bands.cholesky_in_place(lower) is None
    assert bands.cholesky_solve(lower, np.array([[5.0, 8, 8]])) == pytest.approx(np.ones((1, 3)))
    assert bands.cholesky_in_place(np.array([[4.0, -5, 6], [1, 2, 0]], order=order)) == 1


def test_an_argument_that_lapack_refuses_is_an_error(monkeypatch):
    monkeypatch.setattr(bands, "dpbtrs", lambda factor, sources, lower: (sources, -3))
    with pytest.raises(RuntimeError, match="argument 3"):
        two_field.solve()


def test_an_action_that_overflows_is_a_failure():
    solver = solver_of("k*(0.3*(x/v)^2 - (x/v)^3 + 0.6*(x/v)^4)")
    with pytest.raises(symbounce.NotConvergedError, match="overflows"):
        solver.solve({"k": 1, "v": 1e70}, [0], [1e70], dim=5)


def test_a_solution_with_two_negative_modes_is_never_converged(monkeypatch):
    """The straight bounce is a stationary point here too, but y is tachyonic on its wall."""
    solver = solver_of(QUARTIC + " + y^2*(1 - k*x*(1 - x))/2 + y^4", "x y")
    straight = solver.solve({"a": 0.6, "k": 0}, [0, 0], [1, 0])
    _, start = on_mesh(straight)
    ridge = solver.solve({"a": 0.6, "k": 12}, [0, 0], [1, 0])._shifted
    monkeypatch.setattr("symbounce.runtime.corrections.newton.SADDLE_DECREMENT", 0)  # no escape
    assert corrected(ridge, start, limit=4, tolerance=1e-6)[1].progress == Progress.UNFINISHED


def test_a_guess_that_has_far_to_go_is_dropped():
    """It could end on another branch than a cold start."""
    far = quartic.solve({"alpha": 0.58})
    cold, warm = (quartic.solve({"alpha": 0.6}, guess=guess) for guess in (None, far))
    assert warm.history[0].action == cold.history[0].action


def test_the_tail_may_dip_past_the_edge_of_the_potential():
    bounce = solver_of("x^4*(log(x) - 1/4) + x^2/10").solve()
    below, above = bounce.potential([[-1e-3], [1e-3]])
    assert below == above


def test_in_a_stiff_valley_one_short_step_is_not_trusted():
    """Off the floor, the walls hide the slope along the valley."""
    solver = solver_of(QUARTIC + " + M*(y - x^2)^2/2", "x y")
    found = solver.solve({"a": 0.6, "M": 1e6}, [0, 0], [1, 1])
    start = found._profiles
    new, _ = correct(found._shifted, start, OPTIONS, 1e-6, 1)
    assert new.progress == Progress.UNFINISHED
    assert correct(found._shifted, start, OPTIONS, 1e-6, 2)[0].progress == Progress.CONVERGED


def test_a_step_along_a_curved_valley_returns_to_its_floor():
    solver = solver_of(QUARTIC + " + M*(y - x^2)^2/2", "x y")
    shifted, start = on_mesh(solver.solve({"a": 0.6, "M": 1e6}, [0, 0], [1, 1]), bump=0.1)
    start.phi[..., 1] = start.phi[..., 0] ** 2
    trial, step = first_step(shifted, start)
    straight, settled = (
        line_search(shifted, start.mesh, trial, step, NO, OPTIONS._replace(valley=valley)).trial
        for valley in (False, True)
    )
    assert trial.log_action - settled.log_action > 2 * (trial.log_action - straight.log_action)
