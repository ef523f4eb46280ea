"""The curve of S3/T, its error, and what a history does when solves fail."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

import symbounce
from symbounce import Boson, Fermion, thermal_history
from symbounce.history.cooling import percolation
from symbounce.history.decay import bounces
from symbounce.history.decay.action_curve import ActionCurve
from symbounce.phases.hermite import CheckedHermite
from symbounce.runtime.core.errors import NotConvergedError
from tests.history.direct import shares_of_error_bars
from tests.support import solver_of

textbook = solver_of("0.2*(T^2 - 1e4)*x^2 - e*T*x^3 + x^4/40")
RANGE = {"T_range": (50, 150)}


def patch_solves(monkeypatch, change):
    def changed(model, T, false, true, effort, solve=bounces._solve):
        samples = solve(model, T, false, true, effort)
        change(samples, effort)
        return samples

    monkeypatch.setattr(bounces, "_solve", changed)


@pytest.mark.slow
@given(st.floats(0.05, 0.95), st.sampled_from([1.5, 2.5, 4]))
def test_the_measured_error_of_a_curve_covers_a_cusp(cusp, power):
    curve = None
    for count in (2, 3, 5, 9):
        x = np.linspace(0, 1, count)
        beyond = np.maximum(x - cusp, 0)
        curve = CheckedHermite(x, beyond**power, power * beyond ** (power - 1), curve)
    fine = np.linspace(0, 1, 801)
    error = np.abs(curve(fine) - np.maximum(fine - cusp, 0) ** power)
    assert error.mean() <= curve.error(fine).mean() < 0.01


def test_a_point_near_an_end_does_not_vouch_for_a_whole_piece():
    x = np.array([0, 0.02, 1])
    first = CheckedHermite(x[::2], np.zeros(2), np.zeros(2), None)
    bump = x**2 * (1 - x) ** 2 * (x - 0.02) ** 2
    assert CheckedHermite(x, bump, np.zeros(3), first).error(np.array([0.5])) > 0.009


def test_every_milestone_rests_on_a_solve_of_its_own(monkeypatch):
    solved = []
    patch_solves(monkeypatch, lambda samples, _: solved.extend(samples.T))
    (found,) = thermal_history(textbook, {"e": 0.04}, **RANGE).transitions
    for at in (found.nucleation, found.percolation, found.completion):
        assert np.abs(np.array(solved) - at.T).min() < 1e-4 * (found.Tc - at.T)


@pytest.mark.parametrize("rounds", [percolation.PATIENT_ROUNDS, 0])
def test_error_bars_with_a_wiggle_in_the_action(monkeypatch, rounds):
    """Without rounds of refinement, the bar must take what the curve misses."""
    monkeypatch.setattr(percolation, "PATIENT_ROUNDS", rounds)
    solver = solver_of("0.2*(T^2 - 1e4)*x^2 - (0.08 + 2e-5*sin(3*T))*T*x^3 + x^4/40")
    history = thermal_history(solver, **RANGE)
    assert max(shares_of_error_bars(solver, {}, history).values()) < 1
    at = history.strongest.percolation
    assert at.T_error < (1e-6 if rounds else 1e-3) * at.T


def test_the_error_of_the_solves_enters_the_bar(monkeypatch):
    (exact,) = thermal_history(textbook, {"e": 0.04}, **RANGE).transitions

    def spoil(samples, _):
        samples.log_action += 9e-4
        samples.error += 1e-3

    patch_solves(monkeypatch, spoil)
    at = thermal_history(textbook, {"e": 0.04}, **RANGE).strongest.percolation
    assert at.T_error / 2 < abs(at.T - exact.percolation.T) < at.T_error


def test_a_solve_that_fails_does_not_take_the_others_with_it(monkeypatch):
    batches = []
    kept = []

    def fail_once(samples, _):
        if not batches:
            samples.failure[0] = NotConvergedError("No.")
        batches.append(len(samples.T))

    def fit(curve, x, new, original=ActionCurve._fit):
        kept.append(len(x))
        original(curve, x, new)

    patch_solves(monkeypatch, fail_once)
    monkeypatch.setattr(ActionCurve, "_fit", fit)
    assert thermal_history(textbook, {"e": 0.04}, **RANGE).strongest
    assert kept[0] == batches[0] - 1 > 1


def test_a_useless_error_bar_is_a_failure(monkeypatch):
    patch_solves(monkeypatch, lambda samples, _: samples.error.fill(0.9))
    with pytest.raises(textbook.NotConvergedError, match="too rough"):
        thermal_history(textbook, {"e": 0.08}, **RANGE)


def test_solves_that_fail_far_from_the_milestones_do_no_harm(monkeypatch):
    (exact,) = thermal_history(textbook, {"e": 0.04}, **RANGE).transitions

    def fail(samples, _):
        samples.failure[samples.T < 102] = NotConvergedError("It stalled.")

    patch_solves(monkeypatch, fail)
    at = thermal_history(textbook, {"e": 0.04}, **RANGE).strongest.percolation
    assert at.T == pytest.approx(exact.percolation.T, abs=at.T_error)


def test_a_hard_solve_gets_patience_unless_its_transition_is_weak(monkeypatch):
    def fail(samples, effort):
        if not effort.is_patient:
            samples.failure[:] = NotConvergedError("It stalled.")

    patch_solves(monkeypatch, fail)
    assert thermal_history(textbook, {"e": 0.04}, **RANGE).strongest.completion
    weak = thermal_history(textbook, {"e": 0.003}, **RANGE)
    (found,) = weak.transitions
    assert (found.percolation, found.Tc) == (
        None,
        pytest.approx(100 / (1 - 0.003**2 / 0.02) ** 0.5),
    )
    assert {"unsolved", "weak"} <= set(weak.flags)
    assert "between T = 100.0225 and 100." in str(weak)


@pytest.mark.parametrize(("cubic", "weak"), [(0.004, True), (0.006, False)])
def test_the_jump(cubic, weak):
    history = thermal_history(textbook, {"e": cubic}, **RANGE)
    (found,) = history.transitions
    assert (found.jump, found.weak) == (pytest.approx(20 * cubic), weak)
    assert history.flags == ("weak",) * weak


def test_bubbles_that_form_at_the_very_top_are_flagged():
    history = thermal_history(textbook, {"e": 0.04}, T_range=(50, 103.72), initial_vacuum=[0])
    assert {"late_start", "no_Tc"} <= set(history.flags)


def test_bubbles_collapse_once_their_phase_is_no_longer_the_lower_one():
    solver = solver_of("1e3*x^2 - (a*exp(-100*log(T/100)^2) + 45*exp(-25*log(T/40)^2))*x^3 + x^4/4")

    def excess(a):
        vev = (3 * a + (9 * a * a - 8e3) ** 0.5) / 2
        return (vev**3 / a) ** 0.5 * symbounce.quartic_action(vev / (4 * a)) / 100 - 140

    history = thermal_history(solver, {"a": brentq(excess, 31.7, 40)}, T_range=(39, 200))
    failed, real = history.transitions
    assert (failed.percolation, failed.nucleation.T) == (None, pytest.approx(100, rel=0.02))
    assert real.nucleation.T < 50
    assert "no_percolation" in history.flags


@pytest.mark.parametrize(("kind", "sign"), [(Boson, 1), (Fermion, -1)])
@pytest.mark.parametrize("mass", [0, 30, 700])
def test_own_species_beside_the_standard_model_against_quadrature(kind, sign, mass):
    plasma = symbounce.standard_model_plus([kind(mass**2, dof=3)])

    def integral(weight):
        def integrand(k):
            energy = np.hypot(k, mass / 100)
            return k * k * weight(k, energy) / (np.exp(energy) - sign)

        return 3 * quad(integrand, 0, 60)[0] / (2 * np.pi**2)

    energy, pressure = integral(lambda _, e: e), integral(lambda k, e: k * k / (3 * e))
    assert plasma(100) - symbounce.standard_model_g_star(100) == pytest.approx(
        30 * energy / np.pi**2
    )
    assert plasma.entropy([100]) - symbounce.standard_model_g_entropy(100) == pytest.approx(
        [45 * (energy + pressure) / (2 * np.pi**2)]
    )


def test_a_history_takes_the_entropy_of_own_species_too():
    plasma = symbounce.standard_model_plus(Boson(np.diag([1e4, 9e4]), dof=20))
    found = thermal_history(textbook, {"e": 0.04}, g_star=plasma, **RANGE).strongest
    assert found.cosmology.degrees("g_entropy", 100.0) == plasma.entropy(100) < plasma(100)
    with pytest.raises(ValueError, match="depends on m"):
        symbounce.standard_model_plus([Boson(symbounce.parse_potential("m^2"))])
    with pytest.raises(ValueError, match="negative"):
        symbounce.standard_model_plus([Boson(-1)])
