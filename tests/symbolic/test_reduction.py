import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symbounce
from examples import quartic, singlet, two_field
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
    r = two_field.model.reduce()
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


@pytest.mark.parametrize("declared", [True, False])
def test_alpha_of_temperature(declared):
    model = singlet.model
    if not declared:
        model = symbounce.Model(
            model.potential, model.fields, {p: model.defaults[p.name] for p in model.parameters}
        )
    r = model.reduce(keep=["T"], time_limit=120)
    assert r.alpha.free_symbols == {singlet.T}
    assert float(r.alpha.subs(singlet.T, 110)) == pytest.approx(0.5, abs=1e-8)
    bounce = model.load().solve({"T": 70})
    assert [float(x.subs(singlet.T, 70)) for x in (r.E, r.alpha)] == pytest.approx(
        [bounce.E, bounce.alpha]
    )
    assert float(r.rotation.det().subs(singlet.T, 70)) == pytest.approx(1)


def test_numbers_when_time_runs_out():
    model = symbounce.Model(
        singlet.model.potential,
        singlet.model.fields,
        {p: singlet.model.defaults[p.name] for p in singlet.model.parameters},
    )
    assert float(model.reduce(time_limit=0.01).alpha) == pytest.approx(model.load().solve().alpha)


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
