"""What is built on a solver, for models with a kinetic term."""

import json
from functools import cache

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import symbounce
from symbounce.cli.main import main
from tests.support import PAPER, model_of, reference

h, s, T, c, f, x = sp.symbols("h s T c f x")
SINGLET = (0.462 * T**2 - 7825) * h**2 / 2 + (0.4125 * T**2 - 10000) * s**2 / 2
SINGLET += (0.129 * h**4 + 0.65 * s**4 + 1.53 * h**2 * s**2) / 4
RANGE = {"T_range": (1, 400)}


@cache
def canonical():
    return symbounce.thermal_history(
        symbounce.Model(SINGLET, [h, s], [T]).load(), **RANGE
    ).strongest


def in_other_fields(old, parameters=()):
    jacobian = sp.Matrix(old).jacobian([h, s])
    potential = SINGLET.xreplace(dict(zip([h, s], old, strict=True)))
    return symbounce.Model(potential, [h, s], [T, *parameters], kinetic=jacobian.T * jacobian)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["numpy", "c"])
def test_a_history_in_fields_that_depend_on_the_temperature(backend):
    model = in_other_fields([T * sp.sinh(h / T), s * (1 + h**2 / (T**2 + 200**2))])
    found = symbounce.thermal_history(model.load(backend), T_range=(30, 400)).strongest
    assert found.Tc == pytest.approx(canonical().Tc, rel=1e-8)
    for name, rtol in {"T": 1e-6, "beta_over_H": 1e-4, "strength": 1e-5}.items():
        expected = getattr(canonical().percolation, name)
        assert getattr(found.percolation, name) == pytest.approx(expected, rel=rtol)


@pytest.mark.slow
def test_a_history_in_other_units_has_the_same_jump_and_says_if_they_are_far_off():
    table = in_other_fields([f * h, f * s], [f]).load()
    for unit in (0.01, 3, 246):
        history = symbounce.thermal_history(table, {"f": unit}, **RANGE)
        assert history.strongest.jump == pytest.approx(canonical().jump, rel=1e-6)
        assert history.strongest.percolation.T == pytest.approx(canonical().percolation.T, rel=1e-6)
        assert ("field_units" in history.flags) == (unit == 246)
    scan = symbounce.scan_histories(table, {"f": [0.5, 2]}, progress=False, **RANGE)
    assert scan.Tp == pytest.approx(canonical().percolation.T, rel=1e-6)


def test_a_history_takes_the_cheaper_of_two_vacua_that_only_the_metric_tells_apart():
    kinetic = sp.exp(c * sp.tanh(h / 100))
    solver = symbounce.Model(SINGLET, [h, s], [T, c], kinetic=kinetic).load()
    for slope in (-0.3, 0.3):
        at = symbounce.thermal_history(solver, {"c": slope}, **RANGE).strongest.percolation
        assert np.sign(at.true_vacuum[0]) == -np.sign(slope)
        lowest = solver.solve({"c": slope, "T": at.T}, at.false_vacuum)
        assert at.action_over_T == pytest.approx(lowest.action / at.T, rel=1e-4)


def test_a_history_refuses_determinants_at_once():
    solver = symbounce.Model(SINGLET, [h, s], [T], kinetic=2).load()
    with pytest.raises(symbounce.NoPrefactorError, match="canonical"):
        symbounce.thermal_history(solver, T_range=(300, 400), prefactor="determinant")


def test_the_reduction_with_a_constant_term_gives_the_action():
    model = symbounce.Model(x**2 / 2 - x**3 + 2 * x**4 / 5, [x], {c: 3}, kinetic=c)
    reduction = model.reduce()
    assert not reduction.matched
    assert sp.simplify(reduction.distance / reduction.span) == sp.sqrt(c)
    action = reduction.action_scale(3).subs(c, 3) * symbounce.quartic_action(float(reduction.alpha))
    assert float(action) == pytest.approx(model.load().solve().action, rel=1e-6)
    assert reduction.rotation == sp.Matrix([1])


def test_the_reduction_measures_its_line_with_the_kinetic_term():
    model = symbounce.Model(x**2 / 2 - x**3 + 0.4 * x**4, [x], {c: 2}, kinetic=sp.exp(2 * c * x))
    reduction = model.reduce({})
    end = float(reduction.true_vacuum[0])
    assert reduction.matched
    assert float(reduction.distance) == pytest.approx(np.expm1(2 * end) / 2, rel=1e-10)
    assert model.load().solve().distance == pytest.approx(float(reduction.distance), rel=1e-9)
    assert float(model.reduce().distance.subs(c, 2)) == pytest.approx(float(reduction.distance))
    assert model.equation("kinetic") == r"K = \exp(2 c x)"
    page = model.reduce().latex()
    assert r"\int_0^1" in page
    assert r"S = \ell^{d}" in page


def test_a_line_through_a_ghost_has_no_reduction():
    model = symbounce.Model(
        x**2 * (x - 1) ** 2 - x**3 * (4 - 3 * x) / 20, [x], kinetic=1 - 4 * x**2
    )
    with pytest.raises(symbounce.KineticTermError, match=r"0\.5 of the way"):
        model.reduce(false_vacuum=[0], true_vacuum=[1])


def test_the_reduced_potential_is_drawn_against_length():
    old = sp.sinh(2 * x)
    potential = old**2 / 2 - old**3 + 0.4 * old**4
    bounce = symbounce.Model(potential, [x], kinetic=old.diff(x) ** 2).load().solve()
    line, quartic = symbounce.plot_reduced_potential(bounce, Figure().subplots()).lines[:2]
    assert line.get_ydata() == pytest.approx(quartic.get_ydata(), abs=1e-8)


@pytest.mark.parametrize("text", ["1; exp(2*c*x)", "1; 0; 0; exp(2*c*x)"])
def test_the_command_line(text, capsys):
    point = reference("kinetic")["hyperbolic"]["points"][0]
    words = ["solve", "--potential", PAPER, "--field", "x", "y", "--kinetic", text, "--json"]
    assert main([*words, "-p", "delta=0.3", "-p", f"c={point['parameters']['c']}"]) == 0
    assert json.loads(capsys.readouterr().out)["action"] == pytest.approx(point["action"], rel=1e-6)


def test_the_command_line_names_a_bad_kinetic_term(capsys):
    words = ["solve", "--potential", PAPER, "--field", "x", "y", "-p", "delta=0.3", "--kinetic"]
    assert main([*words, "1; 1; 1"]) == 2
    assert main([*words, "x - 1"]) == 1
    assert "bad_kinetic_term" in capsys.readouterr().err


def test_the_entries_of_the_matrix_in_latex():
    model = model_of(PAPER, "x y", kinetic=[[2, x], [x, 5]])
    assert model.equation("kinetic") == r"K_{x x} = 2, \qquad K_{x y} = x, \qquad K_{y y} = 5"
