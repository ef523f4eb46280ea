import pytest
import sympy as sp

from symbounce import Model, Requirement, UnphysicalPointError
from tests.support import quartic

x, a, b, c, p = sp.symbols("x a b c p")
POTENTIAL = (3 - 4 * a) / 2 * x**2 - x**3 + a * x**4
solver = Model(
    POTENTIAL,
    [x],
    {p: 0.36},
    definitions={b: sp.sqrt(p), a: b},
    requirements=[Requirement(a < 0.7, "too_large", "a must stay below 0.7")],
).load()


def test_a_model_by_definitions_is_the_model_by_couplings():
    direct = Model(POTENTIAL, [x], {a: 0.6}).load().solve(None, [0])
    bounce = solver.solve(None, [0])
    assert bounce.action == pytest.approx(direct.action, rel=1e-9)
    assert bounce.action_gradient["p"] == pytest.approx(direct.action_gradient["a"] / 1.2)
    assert solver.couplings() == pytest.approx({"p": 0.36, "b": 0.6, "a": 0.6})
    assert quartic.couplings().keys() == set(quartic.PARAMETERS)


def test_statuses():
    scan = solver.solve_many({"p": [0.36, -1, 0.5]}, [0])
    assert scan.status.tolist() == ["ok", "no_real_couplings", "too_large"]
    with pytest.raises(UnphysicalPointError, match="must stay below"):
        solver.solve({"p": 0.5})


def test_a_definition_follows_a_parameter_by_which_it_has_no_slope():
    step = sp.Piecewise((0.6, p > 1), (0.7, True))
    stepped = Model(POTENTIAL, [x], [p], definitions={a: step}).load()
    assert [stepped.couplings({"p": value})["a"] for value in (0, 2)] == [0.7, 0.6]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"definitions": {a: b, b: p}}, ValueError, "defined before it"),
        ({"definitions": {a: x}}, ValueError, "'x'"),
        ({"definitions": {a: 1, p: 2}}, ValueError, "both as a parameter and as a definition"),
        ({"definitions": [a]}, TypeError, "must map"),
        ({"requirements": [a > 0]}, TypeError, "Requirement"),
        ({"requirements": [Requirement(True, "bad", "")]}, TypeError, "inequality"),
        ({"requirements": [Requirement(a > 0, "ok", "")]}, ValueError, "status"),
        ({"requirements": [Requirement(a > 0, "x" * 25, "")]}, ValueError, "24 letters"),
        ({"requirements": [Requirement(x > 0, "bad", "")]}, ValueError, "fields"),
        ({"running": {}}, TypeError, "Running"),
    ],
)
def test_bad_declarations(options, error, words):
    with pytest.raises(error, match=words):
        Model(POTENTIAL, [x], [p], **{"definitions": {a: p}} | options)


def test_a_default_follows_only_a_parameter_with_a_value_of_its_own():
    with pytest.raises(ValueError, match="default of 'a'"):
        Model(POTENTIAL, [x], {a: p, p: c, c: 1})
