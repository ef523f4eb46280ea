"""Every function in the registry, against sympy's own values and differences of them."""

import pickle

import numpy as np
import pytest
import sympy as sp

import symbounce
from symbounce.functions import elementary, special
from symbounce.functions.registry import SPELLINGS
from tests.support import PAPER_ACTION, assert_right, import_by_path, run_python

x, y, a = sp.symbols("x y a", real=True)
U = a * x * y + sp.Rational(1, 10)
HALF = sp.S.Half
CALLS = {
    **{
        rule.function.__name__: rule.function(U)
        for rule in special.RULES
        if 1 in rule.function.nargs and rule.function is not sp.hyper
    },
    **{f.__name__: f(2, U) for f in (sp.besselj, sp.bessely, sp.besseli, sp.besselk, sp.polylog)},
    "besselk_third": sp.besselk(sp.Rational(1, 3), U),
    "expint": sp.expint(2, U) + sp.E1(U),
    "digamma": sp.digamma(U),
    "beta": sp.beta(x, y + a),
    "elliptic_f": sp.elliptic_f(x + y, U),
    "elliptic_e_incomplete": sp.elliptic_e(x + y, U),
    "hyper": sp.hyper([HALF], [2], U),
    "thermal": symbounce.JB(U) + symbounce.JF(-40 * U),
    "atan2": sp.atan2(y * a, -x),
    "Max": sp.Max(x**2, a * y, x * y) ** 3,
    "Min": sp.Min(x**3, a * y),
    "sign": sp.sign(x - y) * U**3,
    "Heaviside": sp.Heaviside(y - x) * U**3 + sp.Heaviside(x - y),
    "Piecewise": sp.Piecewise(
        (sp.log(x - y), x > y), (y, (x < 0) | (a < 0)), (U**3, (x > 0) & ~(y > 1)), (x, True)
    ),
    "flat_power": sp.Max(x - y, 0) ** 1.5 + sp.Max(y - x, 0) ** (1 + a),
    "real_part": sp.re((x - y * a) ** sp.Rational(3, 2) + U ** sp.Rational(3, 2)),
    "real_logarithm": sp.re((x - y) ** 2 * sp.log(a * x - y)),
    "complex_power": sp.im((x + sp.I * y) ** sp.Rational(5, 2) * a + 1 / (x + sp.I * y) ** 2),
    "complex_exponential": x * sp.Abs(sp.exp(x + sp.I * y) - a) ** 2,
    "phase": sp.cos(sp.arg(x + sp.I * a * y)),
}


def exact(expr, point):
    return expr.xreplace(dict(zip((x, y, a), point, strict=True))).evalf(60).as_real_imag()[0]


def assert_matches_differences(potential, point, rel=1e-9):
    solver = symbounce.Model(potential, [x, y], [a]).load()
    centre, step = np.array([sp.Float(v, 60) for v in point]), sp.Float("1e-15", 60)
    steps = np.eye(3, dtype=int) * step

    def slope(at, i):
        return (exact(potential, at + steps[i]) - exact(potential, at - steps[i])) / (2 * step)

    gradient = [float(slope(centre, i)) for i in range(3)]
    hessian = [
        [float((slope(centre + d, i) - slope(centre - d, i)) / (2 * step)) for d in steps[:2]]
        for i in range(2)
    ]
    for phi in (point[:2], np.tile(point[:2], (9, 1))):
        arguments = phi, {"a": point[2]}
        first = np.reshape(solver.potential(*arguments), -1)[0]
        assert first == pytest.approx(float(exact(potential, centre)), rel=1e-12, abs=1e-14)
        slopes = np.concatenate(
            [solver.gradient(*arguments), solver.parameter_gradient(*arguments)], -1
        )
        assert slopes.reshape(-1, 3)[0] == pytest.approx(gradient, rel=rel, abs=1e-12)
        found = solver.hessian(*arguments).reshape(-1, 2, 2)[0]
        assert found == pytest.approx(np.array(hessian), rel=rel, abs=1e-10)
    return solver


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
@pytest.mark.exact
def test_values_derivatives_rounding_and_latex(name):
    point = (0.5, 0.75, 0.875)
    solver = assert_matches_differences(CALLS[name], point)
    code = solver.MODEL_CODE
    with np.errstate(all="ignore"):
        bound = code.rounding(np.array(point[:2]), code.coefficients(np.array(point[2:])))[0]
    error = abs(
        solver.potential(point[:2], {"a": point[2]}) - exact(CALLS[name], map(sp.Rational, point))
    )
    assert error <= 2.0**-53 * bound < 1e-11
    assert "Tuple" not in symbounce.Model(CALLS[name], [x, y], [a]).equation("hessian")


@pytest.mark.slow
def test_a_function_with_a_small_domain_may_stand_beside_a_loop():
    """The search for one-loop terms evaluates V's parts at random points."""
    potential = sp.erfinv(U) + symbounce.JB(x**2)
    assert_matches_differences(potential, (0.75, 0.5, 0.875))


def test_the_cases_cover_the_registry():
    covered = {type(node) for call in CALLS.values() for node in sp.preorder_traversal(call)}
    covered |= {rule.function for rule in elementary.RULES}  # in test_generated_source.py
    assert set(SPELLINGS.values()) - covered == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        sp.elliptic_k(x),
        sp.elliptic_e(x),
        sp.elliptic_f(y, x),
        sp.elliptic_e(y, x),
        sp.polylog(2, x),
        sp.LambertW(x),
        sp.Si(x),
        sp.sinc(x),
    ],
    ids=str,
)
@pytest.mark.parametrize("near_zero", [0.0, 1e-9, 1.9e-3, 2.1e-3])
def test_where_the_textbook_derivative_is_zero_over_zero(call, near_zero):
    assert_matches_differences(call * (1 + a * y), (near_zero, 0.75, 0.5), rel=1e-8)


@pytest.mark.parametrize("name", SPELLINGS)
def test_text_knows_every_function(name):
    function = SPELLINGS[name]
    takes_two = 1 not in function.nargs or function in (sp.Max, sp.Min)
    expr = symbounce.parse_potential(f"{name}({'2, ' * takes_two}x)")
    assert isinstance(expr, function)


@pytest.mark.exact
def test_text_knows_piecewise():
    text = "Piecewise((x, ((x + 1)*2 < 0) | (x >= 3) & (x <= 4)), (re(x^(3/2)), True))"
    solver = symbounce.Model(symbounce.parse_potential(text), [x]).load()
    assert solver.potential([[-2], [-0.5], [1], [3.5], [9]]).tolist() == [-2, 0, 1, 3.5, 27]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("besselj(x)", "takes 2"),
        ("besselj(1000, x)", "limit"),
        ("Piecewise((x, x))", "Expected <"),
        ("Log(x)", "write log"),
        ("gamma(-1)", "undefined"),
    ],
)
def test_bad_text(text, words):
    with pytest.raises(symbounce.ParseError, match=words):
        symbounce.parse_potential(text)


@pytest.mark.exact
def test_an_isolated_point_does_not_hide_the_mass():
    potential = sp.Piecewise((1, sp.Eq(x, 0)), (1 + 3 * x**2 + x**4 * sp.log(x**2), True))
    solver = symbounce.Model(potential, [x]).load()
    assert (solver.potential([0]), solver.hessian([0])[0, 0]) == (1, 6)


def test_the_models_own_derivatives_hold_only_sympy_functions():
    hessian = symbounce.Model(sp.Max(x, 0) ** 1.5, [x]).hessian[0, 0]
    assert [hessian.subs(x, value) for value in (-1, 4)] == [0, pytest.approx(0.375)]


def paper(z):
    return z * sp.conjugate(z) * (1.8 * (sp.re(z) - 1) ** 2 + 0.2 * (sp.im(z) - 1) ** 2 - 0.4)


@pytest.mark.parametrize(
    "fields",
    [
        sp.symbols("u v"),
        (x, y),
        [sp.IndexedBase("phi")[i] for i in (1, 2)],
        list(sp.MatrixSymbol("X", 2, 1).as_explicit()),
    ],
    ids=["plain", "real", "indexed", "matrix"],
)
def test_the_papers_example_with_a_complex_field(fields):
    model = symbounce.Model(paper(fields[0] + sp.I * fields[1]), fields)
    bounce = model.load().solve(true_vacuum=dict.fromkeys(fields, 1))
    assert_right(bounce, PAPER_ACTION)
    assert (model.fields, model.load().MODEL_CODE.degree) == (tuple(fields), 4)
    assert model.gradient.has(fields[1])


def test_doublets_as_matrices():
    h1, h2, h3, c = sp.symbols("h1 h2 h3 c")
    first = sp.Matrix([0, h1]) / sp.sqrt(2)
    second = sp.Matrix([c, h2 + sp.I * h3]) / sp.sqrt(2)
    mixing = (first.H * second)[0]
    term = sp.exp(sp.I * a) * mixing**2
    potential = (first.H * first) ** 2 + sp.Matrix([term + sp.conjugate(term) + second.norm() ** 2])
    solver = symbounce.Model(potential, [h1, h2, h3, c], [a]).load()
    mixing_value = np.sqrt(2) * (2 + 3j) / 2
    expected = 1 + 2 * (np.exp(0.3j) * mixing_value**2).real + (4 + 9 + 25) / 2
    assert solver.potential([np.sqrt(2), 2, 3, 5], {"a": 0.3}) == pytest.approx(expected)
    with pytest.raises(ValueError, match=r"complex.*Hermitian conjugate"):
        symbounce.Model(term + second.norm() ** 2, [h1, h2, h3, c], [a])


@pytest.mark.parametrize("extra", [1e-20 * sp.I * x, sp.I * sp.Max(x - 30, 0), sp.I * x * (y - a)])
def test_even_a_small_imaginary_part_is_refused(extra):
    with pytest.raises(ValueError, match="complex"):
        symbounce.Model(x**2 + a * y**2 + extra, [x, y], [a])


@pytest.mark.exact
def test_sums_over_indexed_fields():
    phi, i = sp.IndexedBase("phi"), sp.Symbol("i", integer=True)
    model = symbounce.Model(sp.Sum(i * phi[i] ** 2, (i, 1, 3)), [phi[1], phi[2], phi[3]])
    assert model.load().gradient([1, 1, 1]).tolist() == [2, 4, 6]
    assert r"\phi_{2}" in model._repr_latex_()


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True])
def test_a_table_travels_with_its_module(tmp_path, shared):
    u = np.linspace(1.4, -0.3, 40)
    f = symbounce.tabulated(u, 0.3 * u**2 - u**3 + 0.6 * u**4, "V_eff")
    model = pickle.loads(pickle.dumps(symbounce.Model(a * f(x), [x], {a: 4})))
    solver = import_by_path(model.generate(tmp_path / "table.py", shared_runtime=shared))
    bounce = solver.solve(rtol=1e-9)
    assert_right(bounce, symbounce.quartic_action(0.6) / 2, 1e-9, 1e-9)
    assert bounce.action_gradient["a"] == pytest.approx(-bounce.action / 8, rel=1e-6)
    assert np.isnan(solver.potential([[-0.31], [1.41]])).all()
    assert float(f(1).evalf()) == pytest.approx(-0.1)
    code = "import sys; sys.modules['symbounce'] = None; import table; print(table.gradient([1.2]))"
    assert run_python(code, tmp_path) == "[2.1888]"


def test_a_table_that_starts_at_the_vacuum():
    u = np.linspace(0, 4, 200)
    f = symbounce.tabulated(u, u**2 / 2 - u**4 / 4 + u**6 / 64, even=True)
    assert symbounce.Model(f(x), [x]).load().solve().action == pytest.approx(
        43.7973254337, rel=1e-6
    )


def test_another_table_is_another_model():
    u = np.arange(8.0)
    models = [symbounce.Model(symbounce.tabulated(u, u**k)(x), [x]) for k in (2, 2, 3)]
    assert models[0].fingerprint == models[1].fingerprint != models[2].fingerprint
    assert "TableSpline" not in symbounce.Model(x**2, [x]).source


@pytest.mark.parametrize(
    ("u", "values", "words"),
    [
        (range(6), range(7), "one length"),
        (range(3), range(3), "needs 6"),
        ([0, 1, 2, 2, 3, 4], range(6), "x = 2 twice"),
        (range(6), [0, 1, np.nan, 3, 4, 5], "index 2"),
    ],
)
def test_bad_tables(u, values, words):
    with pytest.raises(ValueError, match=words):
        symbounce.tabulated(u, values)
