import json
import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symbounce
from examples import two_scalars
from symbounce import thermal_history
from symbounce.history.decay import bounces
from symbounce.runtime.core.errors import NotConvergedError
from tests.history.singlet import NAMES, POTENTIAL, SINGLET
from tests.loops import singlet_by_couplings
from tests.support import assert_history, reference, reference_solver, solver_of

POINTS = [(name, p) for name, entry in reference("history").items() for p in entry["points"]]
TWO_STEP = POINTS[3][1]["parameters"]
MILESTONES = ("nucleation", "percolation", "completion")
TEXTBOOK = "0.2*(T^2 - 1e4)*x^2 - e*T*x^3 + x^4/40"
textbook = solver_of(TEXTBOOK)


def temperatures(history):
    last = history.transitions[-1]
    return [t.Tc for t in history.transitions] + [getattr(last, name).T for name in MILESTONES]


@pytest.fixture(scope="module")
def two_step():
    return thermal_history(SINGLET, TWO_STEP, T_range=(1, 400))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "point"), POINTS, ids=[name for name, _ in POINTS])
def test_reference_histories(name, point):
    assert_history(reference_solver("history", name), point)


@pytest.mark.slow
@pytest.mark.parametrize("g_star", [106.75, "standard-model"])
def test_milestones_and_their_errors_against_an_ode_on_the_closed_form(g_star):
    unit, speed, cubic = 0.002, 0.6, 0.04
    functions = symbounce.standard_model_g_star, symbounce.standard_model_g_entropy
    g, gs = (lambda T, f=f: f(T * unit) if isinstance(g_star, str) else g_star for f in functions)

    def scale_factor(T):
        return 1 / (T * gs(T) ** (1 / 3))

    def slopes(T, y):
        mass2, b = 0.2 * (T * T - 1e4), cubic * T
        vev = (3 * b + np.sqrt(9 * b * b - 0.8 * mass2)) / 0.2
        action = np.sqrt(vev**3 / b) * symbounce.quartic_action(0.025 * vev / b) / T
        energy = np.pi**2 * g(T) * T**4 / 30 - (mass2 * vev**2 - b * vev**3 + vev**4 / 40)
        H = np.sqrt(energy / 3) * unit / 2.435323e18
        rate = T**4 * (action / 2 / np.pi) ** 1.5 * np.exp(-action)
        a = scale_factor(T)
        dt = np.log(scale_factor(T + 1e-3) / scale_factor(T - 1e-3)) / 2e-3 / H
        return dt * np.array([rate / H**3, rate * a**3, *(k * y[k] / a for k in (1, 2, 3))])

    options = {"g_star": g_star, "unit_GeV": unit, "wall_speed": speed}
    (found,) = thermal_history(textbook, {"e": cubic}, T_range=(50, 150), **options).transitions
    span = (3 * found.nucleation.T + found.Tc) / 4, found.completion.T - 0.01
    floor = 1e-20 * np.array([1, 1e-54, 1e-36, 1e-18, 1])
    y = solve_ivp(slopes, span, np.zeros(5), rtol=1e-8, atol=floor, dense_output=True).sol
    volume = 4 * np.pi / 3 * speed**3
    marks = (0, 1), (4, -np.log(0.71) / volume), (4, -np.log(0.01) / volume)
    for name, (index, mark) in zip(MILESTONES, marks, strict=True):
        at = getattr(found, name)
        exact = brentq(lambda T, i=index, m=mark: y(T)[i] - m, *span)
        assert abs(at.T - exact) < at.T_error < 1e-5 * at.T
    assert found.percolation.separation * found.percolation.beta_over_H / speed == pytest.approx(
        4.43
        * (
            1
            if g_star == 106.75
            else np.log(scale_factor(at.T - 0.01) / scale_factor(at.T)) * at.T / 0.01
        ),
        rel=0.05,
    )
    assert found.false_fraction([150, found.percolation.T, 50]) == pytest.approx(
        [1, 0.71, 0], abs=1e-3
    )
    assert found.false_vacuum_shrinks
    heated = at.reheating_temperature
    assert g(heated) * heated**4 == pytest.approx(g(at.T) * at.T**4 * (1 + at.strength))


@pytest.mark.slow
@settings(max_examples=8)
@given(st.floats(190, 1e5), st.floats(0, 6.28), st.floats(-6, 6))
def test_the_range_the_basis_and_the_units_do_not_matter(two_step, top, angle, decades):
    h, s = sp.symbols("h s")
    c, n, unit = math.cos(angle), math.sin(angle), 10**decades
    rotated = POTENTIAL.subs({h: c * h - n * s, s: n * h + c * s}, simultaneous=True)
    solver = symbounce.Model(rotated, [h, s], NAMES).load()
    params = TWO_STEP | {name: TWO_STEP[name] / unit**2 for name in ("mh2", "ms2")}
    found = thermal_history(solver, params, T_range=(1 / unit, top / unit), unit_GeV=unit)
    assert np.array(temperatures(found)) * unit == pytest.approx(temperatures(two_step), rel=1e-6)
    assert len(found.phases) == 3


def test_a_3d_theory_is_not_divided_by_T_again():
    reduced = solver_of(f"({TEXTBOOK.replace('x', '(x*sqrt(T))')})/T")
    for function, read in (
        (thermal_history, lambda h: [*temperatures(h), h.strongest.percolation.strength]),
        (
            symbounce.nucleation,
            lambda t: [t.Tc, t.Tn, t.beta_over_H, t.strength, *t.action_over_T([t.Tn])],
        ),
    ):
        plain = function(textbook, {"e": 0.03}, T_range=(50, 150))
        found = function(reduced, {"e": 0.03}, T_range=(50, 150), dimensionally_reduced=True)
        assert read(found) == pytest.approx(read(plain), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "orders"),
    [
        (TEXTBOOK.replace("e*", "0.0005*"), [1]),
        (TEXTBOOK.replace("e*", "0*"), [2]),
        (TEXTBOOK.replace("e*", "0*") + " - x", []),
    ],
)
def test_weak_first_order_second_order_and_crossover(text, orders):
    found = thermal_history(solver_of(text), T_range=(0, 300))
    assert [t.order for t in found.transitions] == orders
    assert [t.Tc for t in found.transitions] == pytest.approx([100] * len(orders), rel=1e-5)


@pytest.mark.slow
def test_the_weak_step_of_two_scalars():
    found = thermal_history(two_scalars.model.load(), T_range=(1, 1000))
    assert [(t.order, round(t.Tc, 3)) for t in found.transitions] == [(1, 223.097), (1, 109.408)]


def test_a_heavy_mode_that_overtakes_a_light_one():
    solver = solver_of("(T^2 - 1e4)*x^2 + x^4 + 1e-3*y^2 + y^4", "x y")
    (found,) = thermal_history(solver, T_range=(1, 1000)).transitions
    assert (found.order, found.Tc, found.true_phase.name) == (2, pytest.approx(100), "x")


@pytest.mark.slow
def test_a_flat_orbit_is_one_phase():
    solver = solver_of(TEXTBOOK.replace("x", "sqrt(x^2 + y^2 + z^2)"), "x y z")
    found = thermal_history(solver, {"e": 0.03}, T_range=(50, 150))
    assert [phase.flat_directions for phase in found.phases] == [0, 2]
    plain = thermal_history(textbook, {"e": 0.03}, T_range=(50, 150))
    assert temperatures(found) == pytest.approx(temperatures(plain))


def test_a_phase_that_exists_at_neither_end_and_is_left_again():
    solver = solver_of("1e3*x^2 - 40*exp(-log(T/100)^2)*x^3 + x^4/4")
    found = thermal_history(solver, T_range=(5, 2000))
    assert [phase.name for phase in found.sequence] == ["origin", "x", "origin"]
    ends = 100 * np.exp(np.array([-1, 1]) * math.log(120 / 8000**0.5) ** 0.5)
    assert found.phases[1].T_range == pytest.approx(ends, rel=1e-7)
    assert np.isnan(found.phases[1]([5, 100])[:, 0]).tolist() == [True, False]
    assert found.phases[1](100) == pytest.approx([100])


@pytest.mark.slow
def test_a_runaway():
    point = reference("nucleation")["conformal_runaway"]["points"][0]
    solver = reference_solver("nucleation", "conformal_runaway")
    found = thermal_history(solver, point["parameters"], T_range=(1, 3000))
    (transition,) = found.transitions
    assert found.final_vacuum is transition.true_phase is None
    assert 110 < transition.nucleation.action_over_T < 150
    assert "runaway" in found.notes[0]


@pytest.mark.slow
def test_a_false_vacuum_whose_volume_grows_is_flagged():
    point = reference("history")["conformal"]["points"][0]
    solver = reference_solver("history", "conformal")
    params = point["parameters"] | {"g": 0.5, "mu": 500}
    found = thermal_history(solver, params, T_range=(1e-12, 600))
    assert found.transitions[-1].false_vacuum_shrinks is False
    assert "still growing" in str(found)


@pytest.mark.slow
def test_overlapping_transitions_are_flagged():
    one = TEXTBOOK.replace("e*", "0.03*")
    solver = solver_of(f"{one} + (T^2 - c^2)*y^2 + y^4", "x y")
    first = thermal_history(solver, {"c": 10}, T_range=(50, 150)).transitions[0]
    between = (first.percolation.T + first.completion.T) / 2
    found = thermal_history(solver, {"c": between}, T_range=(50, 150))
    assert [(t.order, t.overlaps) for t in found.transitions] == [(1, False), (2, True)]


@pytest.mark.slow
def test_the_lowest_bounce_may_lead_to_the_shallower_phase():
    solver = solver_of(
        "0.2*(T^2 - 1e4)*(x^2 + y^2) - T*(0.03*x^3 + 0.006*y^3) + x^4/40 + y^4/1250 + x^2*y^2",
        "x y",
    )
    first = thermal_history(solver, T_range=(101, 150)).transitions[0]
    at = first.percolation
    assert first.true_phase.name == "x"
    assert solver.find_vacua({"T": at.T})[0].point[1] > 0
    assert at.action_over_T == pytest.approx(solver.solve({"T": at.T}, [0, 0]).action / at.T)


@pytest.mark.slow
def test_a_search_corrects_an_aim_that_misses_the_lowest_bounce(monkeypatch, two_step):
    def too_high(model, T, false, true, rtol, solve=bounces._solve):
        samples = solve(model, T, false, true, rtol)
        samples.log_action += 0.1 * (true is not None)
        return samples

    monkeypatch.setattr(bounces, "_solve", too_high)
    found = thermal_history(SINGLET, TWO_STEP, T_range=(1, 400))
    assert temperatures(found) == pytest.approx(temperatures(two_step))


def test_a_failed_solve_is_named_with_its_temperature(monkeypatch):
    def failing(*arguments, solve=bounces._solve):
        samples = solve(*arguments)
        samples.failure[:] = NotConvergedError("It stalled.")
        return samples

    monkeypatch.setattr(bounces, "_solve", failing)
    with pytest.raises(SINGLET.NotConvergedError, match=r"At T = [89]\d\.\d+: It stalled"):
        thermal_history(SINGLET, TWO_STEP, T_range=(1, 400))


def test_the_pseudo_trace_strength_is_the_usual_one_in_the_bag_model():
    solver = solver_of("(1e3 + T^2*1e-4)*x^2 - 45*x^3 + x^4/4")
    bag = symbounce.history.cooling.milestones._pseudo_trace
    cosmology = thermal_history(textbook, {"e": 0.03}, T_range=(50, 150)).transitions[0].cosmology
    # Delta V = epsilon - a T^4 keeps the speed of sound.
    assert bag(cosmology, 10, 7e4 - 3e4, -12e4, -48e4) == pytest.approx(
        7e4 / cosmology.radiation(10)
    )
    assert not thermal_history(solver, T_range=(1, 10)).transitions


def test_the_story_the_record_and_the_pickle(two_step):
    assert "s -> h: first order, Tc = 98.14" in str(two_step)
    assert "s -&gt; h" in two_step._repr_html_()
    record = json.loads(json.dumps(two_step.to_dict(), allow_nan=False))
    assert record["transitions"][1]["percolation"]["T"] == two_step.strongest.percolation.T
    again = pickle.loads(pickle.dumps(two_step))
    assert again.phases[1](90) == pytest.approx(two_step.phases[1](90))


@pytest.mark.parametrize(
    "options",
    [
        {"T_range": (400, 1)},
        {"T_range": (-1, 400)},
        {"wall_speed": 1.2},
        {"wall_speed": 0},
        {"g_star": -3},
        {"g_star": "sm"},
        {"g_star": lambda T: 100 if T > 5 else 0},
        {"unit_GeV": 0},
        {"searches": 0},
        {"searches": 10**6},
        {"field_limit": -1},
        {"initial_vacuum": [0]},
        {"temperature": "t"},
    ],
)
def test_bad_input(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        thermal_history(SINGLET, TWO_STEP, **{"T_range": (1, 400)} | options)


@pytest.mark.slow
def test_rounding_at_a_second_order_point_is_no_runaway():
    params = {
        "lambda_s": 0.9793489546074043,
        "m_s^2": -15662.873969517674,
        "lambda_hs": 1.1433677881596422,
    }
    found = thermal_history(singlet_by_couplings.model.load(), params, T_range=(1, 400))
    assert [phase.name for phase in found.sequence[:2]] == ["origin", "s"]


@pytest.mark.parametrize(("mass", "flags"), [(1e5, ()), (1e9, ("stiff",))])
def test_beside_a_very_heavy_field_a_light_one_is_not_taken_for_flat(mass, flags):
    solver = solver_of(f"{TEXTBOOK} + M^2*y^2", "x y")
    found = thermal_history(solver, {"e": 0.03, "M": mass}, T_range=(50, 150))
    plain = thermal_history(textbook, {"e": 0.03}, T_range=(50, 150))
    assert temperatures(found) == pytest.approx(temperatures(plain))
    assert found.flags == flags


def test_the_steps_resolve_a_sudden_fall_of_a_mass():
    """A mass that has become small may vanish next, so no step may pass over its fall."""
    solver = solver_of("(1.02 + tanh(20*log(T/10)))*x^2/2 + x^4/4")
    (phase,) = thermal_history(solver, T_range=(1, 100)).phases
    mass2 = phase._branch.nodes.mass2[:, 0]
    assert mass2[-1] / mass2[0] > 100
    assert (mass2[1:] / mass2[:-1]).max() < 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "is_flagged"),
    [
        ({}, False),
        ({"unit_GeV": 4e-4}, True),
        ({"unit_GeV": 4e-4, "g_star": 106.75}, False),
        ({"unit_GeV": 4e-4, "g_star": "standard-model"}, False),
    ],
)
def test_the_default_g_star_is_flagged_in_a_cold_plasma(options, is_flagged):
    arguments = {"params": {"e": 0.04}, "T_range": (50, 150)} | options
    table = symbounce.scan_histories(textbook, **arguments)
    for result in (
        thermal_history(textbook, **arguments),
        symbounce.nucleation(textbook, **arguments),
    ):
        assert ("default_g_star" in result.flags) == is_flagged
    assert ("default_g_star" in table.flags.item()) == is_flagged


@pytest.mark.parametrize("name", ["flows", "reheating", "dimensionally_reduced"])
def test_a_word_is_not_taken_for_true(name):
    with pytest.raises(TypeError, match=f"{name} must be True or False, not 'no'"):
        thermal_history(textbook, {"e": 0.04}, T_range=(50, 150), **{name: "no"})
