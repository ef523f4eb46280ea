"""Model files of other codes, typed as their authors would."""

import numpy as np
import pytest

import symbounce
from tests.history.direct import shares_of_error_bars
from tests.support import assert_history, assert_right, reference, reference_solver

pytestmark = pytest.mark.slow

POINTS = [(name, p) for name, entry in reference("real").items() for p in entry["points"]]


def points_with(key):
    chosen = [(name, point) for name, point in POINTS if key in point]
    return pytest.mark.parametrize(("name", "point"), chosen, ids=[name for name, _ in chosen])


def history_of(name, index=0, **options):
    point = reference("real")[name]["points"][index]
    options = {"T_range": point["T_range"]} | point.get("options", {}) | options
    return symbounce.thermal_history(reference_solver("real", name), point["parameters"], **options)


@points_with("transitions")
def test_histories(name, point):
    assert_history(reference_solver("real", name), point)


@points_with("action")
def test_actions(name, point):
    vacua = point["false_vacuum"], point.get("true_vacuum")
    bounce = reference_solver("real", name).solve(point["parameters"], *vacua, dim=point["dim"])
    assert_right(bounce, point["action"], accuracy=point.get("rtol", 2e-7) / 10)


@points_with("Tn")
def test_nucleation_beside_a_far_minimum(name, point):
    options = {key: point[key] for key in ("T_range", "false_vacuum", "true_vacuum")}
    found = symbounce.nucleation(reference_solver("real", name), point["parameters"], **options)
    assert (found.Tc, found.Tn) == pytest.approx((point["Tc"], point["Tn"]), rel=1e-7)


@pytest.mark.parametrize("name", ["mixed_singlet", "unresummed_singlet"])
def test_error_bars_against_dense_direct_solves(name):
    history = history_of(name)
    solver = reference_solver("real", name)
    shares = shares_of_error_bars(solver, history.parameters, history)
    assert len(shares) == 4
    assert max(shares.values()) < 1
    at = history.strongest.percolation
    assert at.T_error < 1e-6 * at.T
    bounce = solver.solve(history.parameters | {"T": at.T}, at.false_vacuum, at.true_vacuum)
    assert at.action_over_T == pytest.approx(bounce.action / at.T, rel=2e-6)


def test_the_error_bars_of_a_slow_transition():
    (found,) = history_of("slow_cubic").transitions
    (expected,) = reference("real")["slow_cubic"]["points"][0]["transitions"]
    for name in ("percolation", "completion"):
        at = getattr(found, name)
        assert abs(at.T - expected[name]["T"]) < at.T_error < 1e-4 * at.T


def test_a_step_at_a_cusp_is_a_weak_transition_within_one_phase():
    history = history_of("unresummed_singlet", 1)
    step, strong = history.transitions
    assert step.false_phase is step.true_phase is strong.false_phase
    assert (step.weak, strong.weak, step.overlaps) == (True, False, False)
    assert step.false_phase.steps == (step.Tc,)
    sides = step.false_phase(step.Tc * np.array([1 + 1e-9, 1 - 1e-9]))
    assert np.ptp(sides[:, 1]) / step.Tc == pytest.approx(step.jump, rel=1e-4)
    assert step.Tc > step.nucleation.T > step.percolation.T > step.metastable_range[0]
    assert {"step", "weak"} <= set(history.flags)


@pytest.mark.parametrize("top", [121, 133, 190])
def test_the_steps_of_a_phase_do_not_depend_on_the_range(top):
    final = history_of("unresummed_singlet", 1, T_range=(100, top)).sequence[-1]
    assert final.steps == pytest.approx((118.941988, 118.286561), rel=1e-7)


def test_a_step_is_never_the_strongest_transition():
    history = history_of("unresummed_singlet", 1, T_range=(125, 150))
    (step,) = history.transitions
    assert step.percolation.strength > 0
    assert history.strongest is None
