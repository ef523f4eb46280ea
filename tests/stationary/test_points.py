"""The points themselves, against closed forms and reference values."""

import pickle
from itertools import product

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symbounce
from symbounce import stationary_points
from tests.stationary import families
from tests.support import model_of, reference, reference_solver, solver_of

REFERENCE = [
    (name, row) for name, e in reference("vacua").items() for row in range(len(e["points"]))
]


def test_decoupled_fields_give_every_combination_of_their_roots():
    # The slopes are x (x - 1) (x - 3) and y (y^2 - 4).
    found = stationary_points(solver_of("3*x^2/2 - 4*x^3/3 + x^4/4 - 2*y^2 + y^4/4", "x y"))
    modes = {(x, y): (x == 1) + (y == 0) for x, y in product((0, 1, 3), (-2, 0, 2))}
    assert {tuple(one.point.round(11)): one.negative_modes for one in found} == modes
    assert (found.complete, found.bounded, found.roots) == (True, True, 9)
    assert [one.value for one in found[:2]] == pytest.approx([-6.25] * 2)
    assert np.all(np.diff([one.value for one in found]) >= 0)
    joined = {
        tuple(sorted(tuple(found[end].point.round()) for end in ends))
        for ends in found.passes.values()
    }
    assert joined == {((0, -2), (0, 2)), ((3, -2), (3, 2)), ((0, 2), (3, 2)), ((0, -2), (3, -2))}
    assert pickle.loads(pickle.dumps(found)).passes == found.passes


@pytest.mark.slow
@pytest.mark.parametrize(("name", "row"), REFERENCE)
def test_reference_values(name, row):
    point = reference("vacua")[name]["points"][row]
    solver = reference_solver("vacua", name)
    found = stationary_points(solver, point["parameters"])
    assert (found.complete, found.bounded, len(found)) == (True, True, point["stationary"])
    minima = [one.value for one in found if not one.negative_modes]
    assert minima == pytest.approx(point["minima"], rel=1e-7, abs=1e-9)
    result = symbounce.lifetime(
        solver, point["parameters"], false_vacuum=point["false_vacuum"], determinant=False
    )
    assert (result.verdict == "stable", result.proven) == (point["stable"], True)


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 246.0, 1e12]))
def test_units_and_the_basis_do_not_matter(seed, unit):
    random = np.random.default_rng(seed)
    model = families.soft_susy(3)
    params = {name: values[0] for name, values in families.soft_susy_points(3, 1, random).items()}
    # Each field also gets a unit of its own.
    matrix = np.linalg.qr(random.standard_normal((3, 3)))[0] / unit / [1, 1e4, 1]
    fields = sp.Matrix(matrix) * sp.Matrix(model.fields)
    values = {symbol: params[symbol.name] for symbol in model.parameters}
    V = model.potential.xreplace(values).xreplace(dict(zip(model.fields, fields, strict=True)))
    plain = stationary_points(model.load(), params)
    turned = stationary_points(symbounce.Model(unit**4 * V, model.fields).load())
    assert (turned.complete, turned.bounded) == (True, True)
    assert [one.negative_modes for one in turned] == [one.negative_modes for one in plain]
    for ours, theirs in zip(plain, turned, strict=True):
        assert matrix @ theirs.point == pytest.approx(ours.point, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "params", "roots"),
    [
        ("x^2/2 - x^3/3", {}, [1, 0]),
        ("x^2/2 - x^3/3 + k*x^4", {"k": 0}, [1, 0]),
        ("(x - 2)^2", {}, [2]),
        ("x^3 + x", {}, []),
        ("x^6/6 - 5*x^4/4 + 2*x^2", {}, [2, 1, 0, -1, -2]),
        ("x^4/4 - sqrt(a)*x^2/2", {"a": 16}, [2, 0, -2]),
        ("x^4/4 - 2*x^2 + JB(a)*x^2 - JB(b)*x^2", {"a": 1, "b": 1}, [2, 0, -2]),
    ],
)
def test_other_degrees_and_coefficients(text, params, roots):
    found = stationary_points(solver_of(text), params)
    assert found.complete
    assert sorted((one.point[0] for one in found), reverse=True) == pytest.approx(roots)


@pytest.mark.parametrize("params", [{"k": 2}, {"k": 2.001}])
def test_a_symmetry_that_holds_only_at_one_point(params):
    found = stationary_points(solver_of("-x^2 - y^2 + x^4 + y^4 + k*x^2*y^2", "x y"), params)
    assert found.complete
    assert [one.dimension for one in found] == ([1, 0] if params["k"] == 2 else [0] * 9)


def test_a_doublet_and_a_singlet_are_proved_as_typed():
    norm = "(a^2 + b^2 + c^2 + d^2)"
    found = stationary_points(
        solver_of(f"{norm}^2 - 2*{norm} + s^4 - s^2 + 5*s^2*{norm}", "a b c d s")
    )
    assert (found.complete, found.bounded) == (True, True)
    # The two signs of the doublet are one orbit, and those of the singlet are two.
    kinds = [
        (round(one.value, 9), one.dimension, one.kind) for one in found if one.kind != "saddle"
    ]
    assert kinds == [(-1, 3, "minimum"), *[(-0.25, 0, "minimum")] * 2, (0, 0, "maximum")]


@pytest.mark.slow
def test_two_doublets_in_eight_real_fields():
    fields = sp.symbols("x1:9", real=True)
    one, two = (sp.Matrix(2, 2, fields[k : k + 4]) * sp.Matrix([1, sp.I]) for k in (0, 4))
    n1, n2, mixed = (one.H * one)[0], (two.H * two)[0], (one.H * two)[0]
    V = -2 * n1 - n2 + n1**2 + n2**2 + 3 * n1 * n2 - mixed * mixed.conjugate() / 4
    V -= (mixed**2 + mixed.conjugate() ** 2) / 16
    found = stationary_points(symbounce.Model(V, fields).load())
    # V is quadratic in n1 and n2 once the doublets are parallel or orthogonal.
    expected = [(-1, 3), (-0.25, 3), (0, 0)]
    for coupling, orbits in ((3, [4]), (3 - 1 / 4 - 1 / 8, [3, 3]), (3 - 1 / 4 + 1 / 8, [3, 3])):
        norms = np.linalg.solve([[2, coupling], [coupling, 2]], [2, 1])
        expected += [(-(2 * norms[0] + norms[1]) / 2, k) for k in orbits if norms.min() > 0]
    listed = [(one.value, one.dimension) for one in found]
    assert np.array(listed) == pytest.approx(np.array(sorted(expected)))
    assert not found.complete
    assert "Not proved" in repr(found)


def test_degenerate_points_are_listed_and_not_certified():
    found = stationary_points(solver_of("x^4 + (y^2 - 1)^2", "x y"))
    assert [(one.kind, one.zero_modes, one.certified) for one in found] == [
        *[("degenerate", 1, False)] * 2,
        ("saddle", 1, False),
    ]
    assert not found.complete


@pytest.mark.parametrize(
    ("text", "fields", "words"),
    [
        ("x^2 + exp(x)", "x", "no polynomial"),
        ("2*x", "x", "linear"),
        ("+".join(f"x{i}^4 + {i + 1}*x{i}^3" for i in range(10)), "x0:10", "59,049 paths"),
        ("+".join(f"x{i}^4" for i in range(40)), "x0:40", r"3\^40 paths"),
    ],
)
def test_what_is_out_of_reach_is_refused_with_the_count(text, fields, words):
    with pytest.raises(ValueError, match=words):
        stationary_points(model_of(text, " ".join(map(str, sp.symbols(fields, seq=True)))).load())
