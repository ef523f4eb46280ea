import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symbounce
from examples import quartic, singlet, textbook, two_field
from symbounce.symbolic.rotation import rotation_rows
from tests.support import QUARTIC, model_of, reference


@given(
    st.lists(
        st.floats(-1, 1).filter(lambda x: abs(x) > 1e-3 or x == 0), min_size=2, max_size=6
    ).filter(any)
)
def test_the_rotation_is_proper(vector):
    unit = np.array(vector) / np.linalg.norm(vector)
    rotation = np.array(rotation_rows(unit, -1 if unit[0] < 0 else 1))
    assert rotation @ rotation.T == pytest.approx(np.eye(len(unit)), abs=1e-12)
    assert (np.linalg.det(rotation), *rotation[0]) == pytest.approx((1, *unit))


def test_the_papers_example_in_numbers():
    r = two_field.model.reduce({})
    assert (float(r.E), float(r.alpha)) == pytest.approx((-17.118161, 0.56950835), rel=1e-7)
    point = r.shift + r.rotation.T * sp.Matrix([0.3, -0.8])
    rotated = r.rotated_potential.subs(dict(zip(r.rotated_fields, (0.3, -0.8), strict=True)))
    assert float(rotated) == pytest.approx(two_field.model.load().potential(list(point)))
    assert float((r.potential - r.line_potential).subs(r.u, 0.3)) == pytest.approx(0, abs=1e-12)


def test_exact_input_stays_exact():
    model = model_of("(x^4 - 8*x^3 + 10*x^2 + 8)/10", "x")
    r = model.reduce(false_vacuum=[0.1], true_vacuum=[4.8])
    assert (r.E, r.alpha, r.distance, r.matched) == (-100, sp.Rational(5, 8), 5, False)
    action = float(r.action_scale(3)) * symbounce.quartic_action(float(r.alpha))
    assert action == pytest.approx(52.4133263008, rel=1e-9)
    surd = model_of("x^2 - 4*x^3 + x^4", "x").reduce()
    assert surd.true_vacuum[0] == (3 + sp.sqrt(7)) / 2
    assert not surd.alpha.has(sp.Float)


def test_formulas_from_given_vacua():
    assert quartic.model.reduce().alpha == quartic.alpha
    assert model_of(QUARTIC, "x").reduce(false_vacuum=[0], true_vacuum=[1]).E == -1
    assert quartic.model.reduce({"alpha": sp.Rational(3, 5)}).alpha == sp.Rational(3, 5)


@pytest.mark.slow
@pytest.mark.parametrize("declared", [True, False])
def test_alpha_of_temperature(declared):
    model = singlet.model
    if not declared:
        model = symbounce.Model(
            model.potential, model.fields, {p: model.defaults[p.name] for p in model.parameters}
        )
    r = model.reduce(keep=["T"])
    assert r.alpha.free_symbols == {singlet.T}
    assert float(r.alpha.subs(singlet.T, 110)) == pytest.approx(0.5, abs=1e-8)
    bounce = model.load().solve({"T": 70})
    assert [float(x.subs(singlet.T, 70)) for x in (r.E, r.alpha)] == pytest.approx(
        [bounce.E, bounce.alpha]
    )
    assert float(r.rotation.det().subs(singlet.T, 70)) == pytest.approx(1)


def undeclared(model):
    defaults = {p: model.defaults[p.name] for p in model.parameters}
    return symbounce.Model(model.potential, model.fields, defaults)


@pytest.mark.slow
def test_the_clock_plays_no_part():
    model = undeclared(singlet.model)
    assert len({model.reduce(time_limit=limit).latex() for limit in (0, 1e-3, np.inf)}) == 1


def test_the_textbook_model():
    compact = textbook.model.reduce().compact
    D, E, coupling, T, T0 = textbook.model.parameters
    phi_m = compact.distance
    assert (compact.E, compact.alpha) == (-E * T * phi_m**3, coupling * phi_m / (4 * E * T))
    root = sp.sqrt(9 * E**2 * T**2 - 8 * coupling * D * (T**2 - T0**2))
    assert sp.expand(compact.definitions[phi_m] - (3 * E * T + root) / (2 * coupling)) == 0


THREE = "m^2*(x^2 + y^2 + z^2)/2 - g*x*y*z - a*x^3 + l*(x^2 + y^2 + z^2)^2/4 + k*y^4"
CASES = {
    "textbook": (textbook.model, {"T": 107, "lambda": 0.0052}),
    "singlet": (undeclared(singlet.model), {"T": 70, "lambda_hs": 1.3}),
    "declared": (singlet.model, {"T": 70, "lambda_hs": 1.3}),
    "paper": (two_field.model, {"delta": 0.5}),
    "three": (model_of(THREE, "x y z"), {"m": 1, "g": 4, "a": 0.5, "l": 0.5, "k": 0.1}),
    "to the left": (model_of("m*x^2 + g*x^3 + l*x^4", "x"), {"m": 1, "g": 3, "l": 1}),
    "tilted": (model_of("l*(x^2 - v^2)^2 + j*x", "x"), {"l": 1, "v": 1, "j": 0.3}),
    "both move": (model_of("(x - c)^2 - g*(x - c)^3 + (x - c)^4", "x"), {"c": 2, "g": 3}),
    "mixed": (model_of("x^2 - g*x^3 + x^4 + M*(y - k*x)^2", "x y"), {"g": 3, "M": 2, "k": 0.5}),
    "zero by chance": (model_of("x^2 - 3*x^3 + x^4 + y^2 + j*x*y", "x y"), {"j": 0}),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:E and alpha are numbers")
@pytest.mark.parametrize("name", CASES)
def test_compact_formulas_hold_away_from_the_point_that_chose_them(name):
    model, params = CASES[name]
    compact = model.reduce(params, keep=model.parameters).compact
    moved = {p: 1.01 * float((model.defaults | params)[p.name]) + 1e-5 for p in model.parameters}
    ends = (compact.false_vacuum, compact.true_vacuum)
    bounce = model.load().solve(moved, *([*end.xreplace(compact.values | moved)] for end in ends))
    unknowns = [symbol for symbol in compact.values if symbol not in compact.definitions]
    if unknowns:
        conditions = [row.xreplace(moved) for row in compact.conditions]
        roots = sp.nsolve(conditions, unknowns, [compact.values[x] for x in unknowns])
        moved |= dict(zip(unknowns, roots, strict=True))

    def number(formula):
        return np.array(compact.explicit(formula).xreplace(moved).evalf(), float)

    assert [number(compact.E), number(compact.alpha)] == pytest.approx([bounce.E, bounce.alpha])
    assert number(compact.false_vacuum).ravel() == pytest.approx(bounce.false_vacuum)
    assert number(compact.true_vacuum).ravel() == pytest.approx(bounce.true_vacuum)
    assert number(compact.rotation) == pytest.approx(bounce.rotation)
    assert bool(unknowns) == (name in ("paper", "three", "tilted"))


def test_numbers_in_place_of_formulas_are_announced():
    with pytest.warns(
        symbounce.FormulaWarning, match="not formulas in delta.*no short closed form"
    ):
        reduction = two_field.model.reduce()
    assert float(reduction.alpha) == pytest.approx(0.56950835)
    with pytest.warns(symbounce.FormulaWarning, match="no quartic"):
        model_of("x^2/2 - x^4/4 + c*x^6", "x").reduce({"c": 1 / 64}, keep=["c"])


@pytest.mark.slow
def test_a_general_quartic_in_five_fields_takes_bounded_work():
    entry = reference("random")["random_5"]
    model = model_of(entry["potential"], " ".join(entry["fields"]))
    with pytest.warns(symbounce.FormulaWarning):
        r = model.reduce(entry["points"][0]["parameters"], keep=model.parameters)
    values = r.compact.values | r.numbers
    assert float(r.compact.alpha.xreplace(values)) == pytest.approx(float(r.alpha))
    assert len(r.equation("alpha")) < 50


def test_above_degree_four():
    model = model_of(reference("hard")["three_minima"]["potential"], "x")
    r = model.reduce({"c": sp.Rational(1, 10)}, false_vacuum=[0], true_vacuum=[2])
    assert r.matched
    assert sp.degree(r.line_potential, r.u) == 6
    assert not r.line_potential.has(sp.Float)
    u = np.linspace(0, 1, 20001)
    exact, matched = (sp.lambdify(r.u, v)(u) for v in (r.line_potential, r.potential))
    assert (matched.max(), matched[-1]) == pytest.approx((exact.max(), exact[-1]), rel=1e-6)
    assert "matched quartic" in r.latex()


def test_clear_errors():
    with pytest.raises(ValueError, match=r"needs values for \['a'\]"):
        model_of(QUARTIC, "x").reduce()
    with pytest.raises(ValueError, match="no parameter 'b'"):
        quartic.model.reduce({"b": 1})
    with pytest.raises(ValueError, match="order"):
        quartic.model.reduce({"alpha": 0.6}, false_vacuum=[1], true_vacuum=[0])
    with pytest.raises(ValueError, match="runs away"):
        model_of("x^2 - x^3", "x").reduce()
