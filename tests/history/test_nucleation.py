import numpy as np
import pytest
from scipy.optimize import brentq

import symbounce
from tests.support import reference, reference_solver, singlet, solver_of

ONE_FIELD = reference_solver("thermal", "one_field")
TOLERANCES = {"Tc": 1e-6, "Tn": 1e-6, "beta_over_H": 1e-4, "strength": 1e-4}


@pytest.mark.parametrize("guessed", [True, False])
@pytest.mark.parametrize("name", ["singlet", "one_field"])
def test_reference_transitions(name, guessed):
    point = reference("thermal")[name]["points"][0]
    vacua = {key: point[key] for key in ("false_vacuum", "true_vacuum") if guessed}
    found = symbounce.nucleation(
        reference_solver("thermal", name), point["parameters"], T_range=point["T_range"], **vacua
    )
    for key, rtol in TOLERANCES.items():
        assert getattr(found, key) == pytest.approx(point[key], rel=rtol)
    assert found.bounce.action / found.Tn == pytest.approx(140, rel=1e-6)
    assert found.solves <= 12


def test_no_nucleation_reports_the_least_value():
    solver, point = (
        reference_solver("thermal", "singlet"),
        reference("thermal")["singlet"]["points"][1],
    )
    with pytest.raises(solver.NoNucleationError, match="least value") as failure:
        symbounce.nucleation(solver, point["parameters"], T_range=point["T_range"])
    temperatures = np.linspace(30, 100, 141)
    curve = (
        solver.solve_many(point["parameters"] | {"T": temperatures}, [0, 140], [200, 0]).action
        / temperatures
    )
    assert failure.value.least == pytest.approx(curve.min(), rel=1e-4)


def test_a_threshold_that_the_dip_barely_reaches():
    temperatures = np.linspace(55, 75, 201)
    curve = singlet.solve_many({"T": temperatures}).action / temperatures
    found = symbounce.nucleation(singlet, T_range=(30, 132), threshold=curve.min() * 1.0005)
    assert 0 < found.Tn - temperatures[curve.argmin()] < 2
    assert found.beta_over_H > 0


@pytest.mark.slow
@pytest.mark.parametrize("limits", [(0, 300), (20, 71), (35, 58.5), (57, 57.5), (35, 1e4)])
@pytest.mark.parametrize("vacua", [{}, {"false_vacuum": [0], "true_vacuum": [70]}])
def test_vacua_that_end_inside_the_range_and_tc_outside_it(limits, vacua):
    found = symbounce.nucleation(ONE_FIELD, T_range=limits, **vacua)
    assert (found.Tc, found.Tn) == pytest.approx((59.160798, 57.4104446), rel=1e-6)


@pytest.mark.parametrize(
    ("cubic", "threshold"), [(0.003, 140), (0.02, 140), (0.02, 1e-2), (0.02, 1e7)]
)
def test_weak_transitions_against_the_closed_form(cubic, threshold):
    def excess(t):
        mass2, b = 0.2 * (t * t - 1e4), cubic * t
        vev = (3 * b + np.sqrt(9 * b * b - 0.8 * mass2)) / 0.2
        return np.sqrt(vev**3 / b) * symbounce.quartic_action(0.025 * vev / b) / t - threshold

    critical = 100 / np.sqrt(1 - cubic**2 / 0.02)
    solver = solver_of("0.2*(T^2 - 1e4)*x^2 - e*T*x^3 + x^4/40")
    found = symbounce.nucleation(solver, {"e": cubic}, T_range=(50, 150), threshold=threshold)
    assert found.Tc == pytest.approx(critical, rel=1e-10)
    assert found.Tn == pytest.approx(
        brentq(excess, 100 + 1e-9, critical - 1e-9, xtol=1e-13), abs=found.Tn_error + 1e-10
    )


@pytest.mark.parametrize(
    ("solver", "options", "status", "words"),
    [
        (solver_of("(T^2 - 1e4)*x^2 + x^4"), {"T_range": (50, 150)}, "no_bounce", "second order"),
        (
            solver_of("(T^2 - 1e4)*x^2 + x^4"),
            {"T_range": (50, 150), "false_vacuum": [0], "true_vacuum": [60]},
            "no_bounce",
            "second order",
        ),
        (ONE_FIELD, {"T_range": (35, 50)}, "no_nucleation", "Raise T_range"),
        (ONE_FIELD, {"T_range": (58, 70)}, "no_nucleation", "least value"),
        (
            ONE_FIELD,
            {"T_range": (60, 70), "false_vacuum": [0], "true_vacuum": [45]},
            "no_bounce",
            "never below",
        ),
        (
            ONE_FIELD,
            {"T_range": (80, 90), "false_vacuum": [0], "true_vacuum": [45]},
            "no_bounce",
            "No true vacuum",
        ),
        (
            ONE_FIELD,
            {"T_range": (10, 20), "false_vacuum": [30], "true_vacuum": [80]},
            "no_false_vacuum",
            "coexists",
        ),
    ],
)
def test_named_failures(solver, options, status, words):
    with pytest.raises(solver.BounceError, match=words) as failure:
        symbounce.nucleation(solver, **options)
    assert failure.value.status == status


@pytest.mark.parametrize(
    "options",
    [
        {"T_range": (70, 30)},
        {"T_range": 5},
        {"temperature": "t"},
        {"threshold": -1},
        {"false_vacuum": [0, 0]},
    ],
)
def test_malformed_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        symbounce.nucleation(ONE_FIELD, **{"T_range": (35, 71)} | options)


@pytest.mark.slow
@pytest.mark.parametrize("name", reference("nucleation"))
def test_light_fields_side_minima_runaways_and_a_range_that_ends_at_tc(name):
    (point,) = reference("nucleation")[name]["points"]
    options = {key: point[key] for key in ("T_range", "false_vacuum", "true_vacuum")}
    found = symbounce.nucleation(
        reference_solver("nucleation", name), point["parameters"], **options
    )
    for key, rtol in TOLERANCES.items():
        assert getattr(found, key) == pytest.approx(point.get(key, np.nan), rel=rtol, nan_ok=True)


def test_a_phase_that_the_universe_never_occupies_is_not_followed():
    solver = reference_solver("history", "singlet")
    point = reference("history")["singlet"]["points"][5]
    with pytest.raises(solver.NoBounceError, match="second order"):
        symbounce.nucleation(solver, point["parameters"], T_range=point["T_range"])


def test_of_two_runaways_the_cheaper_one_counts():
    solver = reference_solver("nucleation", "conformal_runaway")
    with pytest.raises(solver.NoNucleationError) as failure:
        symbounce.nucleation(solver, {"g": 0.4755, "M": 1e4}, T_range=(1, 9000), false_vacuum=[0])
    lowest = solver.solve({"g": 0.4755, "M": 1e4, "T": 1}, [0], [1e3]).action
    assert failure.value.least == pytest.approx(lowest, rel=1e-4)


TEXTBOOK = "0.2*(T^2 - 1e4)*x^2 - 0.04*T*x^3 + x^4/40"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("far_well", "guess", "error", "words"),
    [
        ("- 4e8*exp(-((x - 400)/60)^2)", 390, symbounce.NoBounceError, "leads not to the true"),
        ("- x^6/1e10 + x^8/1e20", 86000, symbounce.NotConvergedError, "jump between two"),
    ],
)
def test_a_nearer_vacuum_is_not_taken_for_the_one_asked_for(far_well, guess, error, words):
    solver = solver_of(TEXTBOOK + far_well)
    with pytest.raises(error, match=words):
        symbounce.nucleation(solver, T_range=(101, 104), false_vacuum=[0], true_vacuum=[guess])
