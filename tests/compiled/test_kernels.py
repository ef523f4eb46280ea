"""Every function that a potential may use, on both back ends, or else refused by name."""

from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symbounce
from symbounce.codegen.c_source import write_model
from symbounce.compiled.library import library_source
from symbounce.functions import elementary
from symbounce.phases.compiled import TRACER
from tests.compiled.pairs import REAL_SINGLET
from tests.compiled.test_header import STRICT, need, run
from tests.support import ready_model
from tests.symbolic.test_functions import CALLS, U, a, x, y

pytestmark = pytest.mark.slow

T = sp.Symbol("T")
TABLE = np.linspace(-1, 3, 40)
BEYOND_ONE = (sp.acosh, sp.asec, sp.acsc, sp.acoth)
EVERY_CALL = CALLS | {
    rule.function.__name__: rule.function(U + int(rule.function in BEYOND_ONE))
    for rule in elementary.RULES
}
EVERY_CALL["tabulated"] = symbounce.tabulated(TABLE, np.cos(TABLE))(U)
# Each needs a function that SciPy's Cython interface does not offer with a plain result.
LACKING = {
    "fresnels", "fresnelc", "Si", "Ci", "gamma", "loggamma", "digamma", "beta", "LambertW",
    "airyai", "airyaiprime", "airybi", "airybiprime",
}  # fmt: skip
IN_C = [name for name in EVERY_CALL if name not in LACKING]
KERNELS = ("potential", "gradient", "hessian", "parameter_gradient")


@cache
def weighted_sum():
    """One model holds them all, each with its own coefficient, so that it is compiled once."""
    weights = [sp.Symbol(f"w_{name}") for name in IN_C]
    potential = sp.Add(*(w * EVERY_CALL[name] for w, name in zip(weights, IN_C, strict=True)))
    model = symbounce.Model(potential, [x, y], {a: 0.875} | dict.fromkeys(weights, 0))
    return model.load(), model.load(backend="c")


@cache
def loops():
    three = sp.Matrix([[x**2 - 2, x * y, a], [x * y, y**2 - 2, x / 3], [a, x / 3, 3 * x**2]])
    species = [
        symbounce.Boson(three, dof=1, thermal_mass2=T**2 * sp.eye(3) / 4),
        symbounce.Boson(sp.Matrix([[x**2, x * y], [x * y, y**2]]), dof=3),
        symbounce.Boson(a * y**2 - 1, dof=2, thermal_mass2=T**2),
        symbounce.Fermion(sp.Matrix([[x**2, a * y], [a * y, y**2]]), dof=4),
    ]
    potential = symbounce.one_loop(species, temperature=T, scale=2)
    potential += T**4 * (symbounce.JB(x * y / (T**2 + 0.01)) + symbounce.JF(x * y / (T**2 + 0.01)))
    model = symbounce.Model(potential, [x, y], [a, T])
    return model.load(), model.load(backend="c")


def assert_same_kernels(solvers, phi, params, rel):
    for kernel in KERNELS:
        theirs, ours = (getattr(solver, kernel)(phi, params) for solver in solvers)
        size = np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
        assert ours == pytest.approx(theirs, abs=rel * size + 1e-13, nan_ok=True), kernel


@pytest.mark.parametrize("name", IN_C)
def test_a_function_has_the_same_values_and_derivatives(name):
    phi = np.array([[0.5, 0.75], [0.75, 0.5], [0.25, 1.25]])
    assert np.isfinite(weighted_sum()[1].hessian(phi, {f"w_{name}": 1})).all()
    assert_same_kernels(weighted_sum(), phi, {f"w_{name}": 1}, 1e-12)


@pytest.mark.parametrize("name", sorted(LACKING))
def test_a_function_that_c_lacks_is_refused_by_name(name):
    function = type(EVERY_CALL[name]).__name__
    with pytest.raises(
        ValueError, match=f"need the function {function}, which the C back end lacks"
    ):
        symbounce.Model(EVERY_CALL[name], [x, y], [a]).load(backend="c")


@given(
    st.integers(0, 10**6), st.sampled_from([0, 1e-3, 0.03, 0.3, 1, 30]), st.sampled_from([0, 0.7])
)
def test_loops_agree_from_far_below_zero_to_far_above(seed, temperature, mixing):
    phi = np.random.default_rng(seed).normal(size=(20, 2)) * np.geomspace(0.1, 5, 20)[:, None]
    for point in phi:
        assert_same_kernels(loops(), point, {"a": mixing, "T": temperature}, 1e-8)


def test_loops_agree_where_eigenvalues_meet_or_vanish():
    for point in ([0, 0], [1, 0], [0, 1], [1, 1], [1e-7, 1e-7]):
        assert_same_kernels(loops(), point, {"a": 0, "T": 0.8}, 1e-8)


@pytest.mark.parametrize("kernel", ["rounding", "gradient_rounding", "switches"])
@pytest.mark.parametrize("solvers", [loops, weighted_sum])
def test_bounds_on_rounding_and_cusps_agree(solvers, kernel):
    fields = np.random.default_rng(0).uniform(0.2, 0.9, (2, 30))
    codes = [solver.MODEL_CODE for solver in solvers()]
    values = np.full(len(codes[0].parameters), 0.3)
    with np.errstate(all="ignore"):
        theirs, ours = (getattr(code, kernel)(fields, code.coefficients(values)) for code in codes)
    assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-12)


def test_counterterms_and_requirements_agree():
    solvers = [ready_model("real_singlet").load(backend) for backend in ("numpy", "c")]
    point = REAL_SINGLET | {"theta": 0.1, "b_3": 20}
    theirs, ours = (solver.couplings(point | {"T": 0}) for solver in solvers)
    assert ours == pytest.approx(theirs, rel=1e-10, abs=1e-12)
    for solver in solvers:
        assert solver.solve_many(point | {"b_4": -1, "T": 0}).status == "unbounded"


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_library_compiles_without_a_warning(compiler, tmp_path):
    need(compiler)
    model = ready_model("real_singlet")
    path = tmp_path / "library.c"
    path.write_text(
        library_source(
            write_model(model._declaration, model._derivatives, for_header=False), TRACER
        )
    )
    # As the main file of its own, it is told of the helpers that this model does not call.
    run(compiler, "-std=c99", *STRICT, "-Wno-unused-function", "-fsyntax-only", path)
