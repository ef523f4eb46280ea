"""The thermal functions J_B and J_F, as sympy functions."""

from typing import Any

import mpmath
import sympy as sp

from .rule import Code, Rule, first_argument

THERMAL_ROUNDINGS = 50  # absolute, since the tables hold J - J(0)
HIGHEST_ORDER = 2  # of the derivatives that a generated module has
GUARD_BITS = 30  # the sums below cancel as y^2 does against J
LARGE_ARGUMENT = 25  # above it, the series in Bessel functions converges quickly


class ThermalFunction(sp.Function):
    """J(y), or with a second argument its derivative of that order."""

    nargs = (1, 2)
    sign: int
    is_extended_real = True

    @classmethod
    def eval(cls, y: sp.Expr, order: sp.Expr | None = None) -> sp.Expr | None:
        if order == 0:
            return cls(y)
        if y is sp.S.Infinity:
            return sp.S.Zero
        if y is sp.S.Zero and order is None:
            return -(sp.pi**4) * (sp.Rational(1, 45) if cls.sign > 0 else sp.Rational(7, 360))
        if y is sp.S.Zero and order == 1:
            return sp.pi**2 / (12 if cls.sign > 0 else 24)
        return None

    @property
    def order(self) -> int:
        return int(self.args[1]) if len(self.args) > 1 else 0

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.func(self.args[0], self.order + 1)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        y = self.args[0].evalf(mpmath.libmp.prec_to_dps(prec) + 10)
        if not y.is_Number or not y.is_finite:
            return None
        with mpmath.workprec(prec + GUARD_BITS + 2 * int(abs(y) + 1).bit_length()):
            value = _precise_value(mpmath.mpf(sp.Float(y)._mpf_), self.sign, self.order)
        return sp.Expr._from_mpmath(value, prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{_latex_name(self)}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class JB(ThermalFunction):
    """J_B(y) = Re of the integral of k^2 ln(1 - exp(-sqrt(k^2 + y))), for k from 0 up.

    Args:
        y: the squared mass over T^2, as a sympy expression or a number.

    Example:
        >>> import symbounce
        >>> print(symbounce.JB(0).evalf(6), symbounce.JB(1).evalf(6))
        -2.16465 -1.69648
    """

    sign = 1


class JF(ThermalFunction):
    """J_F(y) = -Re of the integral of k^2 ln(1 + exp(-sqrt(k^2 + y))), for k from 0 up.

    Args:
        y: the squared mass over T^2, as a sympy expression or a number.

    Example:
        >>> import symbounce
        >>> print(symbounce.JF(0).evalf(6), symbounce.JF(1).evalf(6))
        -1.89407 -1.56732
    """

    sign = -1


def _precise_value(y: Any, sign: int, order: int) -> Any:
    """By the series of runtime/functions/thermal_series.py, in mpmath's working precision."""
    pi = mpmath.pi
    if y > LARGE_ARGUMENT:
        root = mpmath.sqrt(y)
        count = int(mpmath.mp.prec / root) + 2
        terms = (
            sign**k * mpmath.besselk(2 - order, k * root) / mpmath.mpf(k) ** (2 - order)
            for k in range(1, count)
        )
        return -sign * root ** (2 - order) * mpmath.fsum(terms) / (-2) ** order

    def power(x: Any, exponent: Any) -> Any:
        """The derivative of x^exponent, of which only the real part counts."""
        factor = mpmath.ff(exponent, order)
        return factor * x ** (exponent - order) if factor and (x > 0 or exponent % 1 == 0) else 0

    half = mpmath.mpf(1) / 2
    count = int(mpmath.sqrt(abs(y)) / 2) + 2
    first = 1 - half * (sign < 0)
    total = 0
    for w in (2 * pi * (first + k) for k in range(count)):
        total += power(y + w * w, 3 * half)
        total -= mpmath.fsum(
            mpmath.binomial(3 * half, n) * w ** (3 - 2 * n) * power(y, n) for n in range(3)
        )
    for n in range(3, mpmath.mp.prec // 3):
        weight = mpmath.binomial(3 * half, n) * (2 * pi) ** (3 - 2 * n)
        total += weight * mpmath.zeta(2 * n - 3, first + count) * power(y, n)
    a = pi**2 * mpmath.exp(3 * half - 2 * mpmath.euler) * (16 if sign > 0 else 1)
    log = power(y, 2) * mpmath.log(abs(y) / a) if y else 0
    if order:
        if order <= 2:
            log += y if order == 1 else 3
        else:
            log += 2 * mpmath.ff(-1, order - 3) / y ** (order - 2)
    if sign > 0:
        leading = (
            -(pi**4) / 45 * power(y, 0) + pi**2 / 12 * power(y, 1) - pi / 6 * power(y, 3 * half)
        )
    else:
        leading = -7 * pi**4 / 360 * power(y, 0) + pi**2 / 24 * power(y, 1)
    return leading - sign * (log / 32 + pi / 3 * total) if y or order < 2 else sign * mpmath.inf


def _latex_name(call: sp.Expr) -> str:
    return f"J_{{{type(call).__name__[1]}}}" + "'" * call.order


def _code(call: sp.Expr) -> Code:
    if call.order > HIGHEST_ORDER:
        raise ValueError(f"The Hessian would need {call}, but only two derivatives are tabulated.")
    arguments = f"{{0}}, {call.sign}, {call.order}"
    return Code(
        f"thermal_function({arguments})",
        helpers=("thermal.thermal_function",),
        c=f"sb_thermal_function({arguments}, SB_{type(call).__name__}_TABLE)",
    )


class ThermalSwitch(sp.Function):
    """ThermalSwitch(y, sign) changes sign at the cusps of J below zero."""


RULES = (
    *(
        Rule(
            function,
            _code,
            _latex_name,
            (function.__name__,),
            operands=first_argument,
            roundings=THERMAL_ROUNDINGS,
            absolute_roundings=lambda call: sp.Integer(THERMAL_ROUNDINGS),
            switches=lambda call: (call.args[0], ThermalSwitch(call.args[0], call.sign)),
            slope_jumps=False,
            has_edges=False,
            refusal=lambda call: "only J itself may stand in it" if call.order else "",
        )
        for function in (JB, JF)
    ),
    Rule(
        ThermalSwitch,
        lambda call: Code(
            f"thermal_switch({{0}}, {call.args[1]})",
            helpers=("thermal.thermal_switch",),
            c=f"sb_thermal_switch({{0}}, {call.args[1]})",
        ),
        operands=first_argument,
    ),
)
