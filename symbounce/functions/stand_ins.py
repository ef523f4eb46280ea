"""Functions that stand in V's derivatives for forms that would cancel, overflow or divide by zero.

Users never write them, and see them only as the `plain` forms that they equal.
"""

from collections.abc import Sequence

import sympy as sp

from .piecewise import FlatPower, pieces
from .rule import Code, Rule, last_argument
from .traces import Opaque

BESSEL_ROUNDINGS = 100  # as for SciPy's other functions
# Below it u^nu K_nu(u) is its value at zero, to rounding, for any order from 1 up.
SMALL_BESSEL_ARGUMENT = 1e-9


class Seamless(Opaque):
    """Seamless(a, condition, b) is a where the condition holds, and else b.

    The two agree to rounding where they meet, so V has no cusp there as it would with a Piecewise.
    """


class ScaledBesselK(Opaque):
    """ScaledBesselK(nu, u) is u^nu K_nu(u), which is finite at u = 0 for nu > 0."""


def _select(call: sp.Expr, changes: Sequence[sp.Expr]) -> sp.Expr:
    if changes[0] == changes[2] == 0:
        return sp.S.Zero
    return Seamless(changes[0], call.args[1], changes[2])


def _unscaled(order: sp.Expr, u: sp.Expr) -> sp.Expr:
    return u**order * sp.besselk(order, u)


def _scaled_bessel_code(call: sp.Expr) -> sp.Expr:
    order, u = call.args
    limit = SMALL_BESSEL_ARGUMENT if order >= 1 else 0
    is_small = sp.And(sp.Le(0, u, evaluate=False), sp.Le(u, limit, evaluate=False), evaluate=False)
    return Seamless(2 ** (order - 1) * sp.gamma(order), is_small, _unscaled(order, u))


def _scaled_bessel_slope(call: sp.Expr, operand: int) -> sp.Expr:
    """(u^nu K_nu)' = -u^nu K_(nu-1), in which nothing cancels."""
    order, u = call.args
    if order > 1:
        return -u * ScaledBesselK(order - 1, u)
    return -(u**order) * sp.besselk(1 - order, u)


_PLAIN = {
    FlatPower: FlatPower.as_piecewise,
    Seamless: lambda a, condition, b: pieces([(a, condition), (b, sp.true)]),
    ScaledBesselK: _unscaled,
}


def plain(expr: sp.Basic) -> sp.Basic:
    """`expr` in sympy's own functions."""
    for function, form in _PLAIN.items():
        if expr.has(function):
            expr = expr.replace(function, form)
    return expr


RULES = (
    Rule(
        Seamless,
        lambda call: Code("np.where({1}, {0}, {2})", c="({1} ? {0} : {2})"),
        select=_select,
        roundings=0,
    ),
    Rule(
        ScaledBesselK,
        _scaled_bessel_code,
        operands=last_argument,
        slope=_scaled_bessel_slope,
        roundings=BESSEL_ROUNDINGS,
    ),
)
