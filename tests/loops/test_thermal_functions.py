import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symbounce
from symbounce import JB, JF

y = sp.Symbol("y")
SOLVERS = {function: symbounce.Model(function(y), [y]).load() for function in (JB, JF)}


def by_quadrature(function, value):
    """The defining integral, split where the logarithm of its real part is singular."""
    sign = function.sign

    def integrand(k):
        return k * k * mpmath.log(abs(1 - sign * mpmath.exp(-mpmath.sqrt(k * k + value))))

    zeros = (-value - (mpmath.pi * n) ** 2 for n in range(int(abs(value) ** 0.5) + 1))
    points = sorted({0, *(mpmath.sqrt(zero) for zero in zeros if zero > 0)})
    return sign * mpmath.quad(integrand, [*points, points[-1] + 5, points[-1] + 30, mpmath.inf])


def generated(function, value):
    solver = SOLVERS[function]
    return [
        float(np.ravel(f([value]))[0]) for f in (solver.potential, solver.gradient, solver.hessian)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("function", [JB, JF])
@pytest.mark.parametrize("value", [-900, -100, -20, -3, -1, 0, 0.1, 10, 100])
def test_values_against_the_defining_integral(function, value):
    with mpmath.workdps(22):
        exact = float(by_quadrature(function, mpmath.mpf(value)))
    assert float(function(value)) == pytest.approx(exact, rel=1e-13, abs=1e-13)
    assert generated(function, value)[0] == pytest.approx(exact, rel=1e-11, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("function", [JB, JF])
@given(root=st.floats(-60, 45).filter(lambda root: abs(root) > 1e-20))
def test_two_derivatives_against_high_precision(function, root):
    value = root * abs(root)
    exact = [float(function(y).diff(y, order).subs(y, value)) for order in range(3)]
    assert generated(function, value) == pytest.approx(exact, rel=1e-11, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("function", [JB, JF])
@pytest.mark.parametrize("value", [-300, -12, 0.5, 40])
def test_symbolic_derivatives_against_differences(function, value):
    step = sp.Rational(1, 10**10)
    for order in range(3):
        curve = function(y).diff(y, order)
        above, below = (curve.subs(y, sp.Rational(value) + d).evalf(30) for d in (step, -step))
        slope = float(curve.diff(y).subs(y, value))
        assert float((above - below) / (2 * step)) == pytest.approx(slope, rel=1e-12)


def test_limits_text_and_latex():
    assert (JB(0), JF(0), JB(sp.oo)) == (-(sp.pi**4) / 45, -7 * sp.pi**4 / 360, 0)
    assert generated(JB, 1e300) == [0, 0, 0]
    assert symbounce.parse_potential("JB(y) + JF(2*y)") == JB(y) + JF(2 * y)
    assert sp.latex(JF(y).diff(y)) == r"J_{F}'\left(y\right)"
    assert np.isnan(SOLVERS[JB].potential([np.nan]))


def test_a_massless_state_written_by_hand_has_a_finite_hessian():
    solver = symbounce.Model(JB(y**2) + JF(y**2), [y]).load()
    assert solver.hessian([0])[0, 0] == pytest.approx(np.pi**2 / 4)
