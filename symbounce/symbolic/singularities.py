"""Equal forms of V that have no removable singularities.

V itself may be accurate right up to such a point. But the product rule turns f(u) / u into terms
that grow as 1 / u^3 and cancel, so its derivatives there would be rounding noise.
"""

from collections.abc import Iterator
from itertools import compress, islice

import mpmath
import sympy as sp

from ..functions.stand_ins import ScaledBesselK, Seamless
from .declaration import distinct_nodes

POLES = (sp.cot, sp.csc, sp.coth, sp.csch)  # at zero
# A Taylor series is read off circles of these radii, the first on which the function is analytic.
SERIES_RADII = (0.25, 2.0**-5, 2.0**-8)
SERIES_RANGE = 0.25  # of that radius: beyond it, the plain form loses at most five digits
SERIES_TERMS = 24  # which leave 4^-24, even if a pole lies right beyond the circle
CIRCLE_POINTS = 64
DIGITS = 50
NEGLIGIBLE = 1e-16  # of the function, for a term of the series on its circle
LARGEST_EXPRESSION = 100  # in parts. A larger one is no single special function.


def without_removable_singularities(expr: sp.Basic, fields: frozenset[sp.Symbol]) -> sp.Basic:
    """For one sum or product, whose parts have been treated already."""
    if not (expr.is_Add or expr.is_Mul):
        return expr
    if expr.is_Mul:
        expr = _with_scaled_bessels(expr, fields)
    if any(_denominators(arg, fields) for arg in expr.args) and _is_small(expr):
        for argument in _arguments(expr, fields):
            if (series := _as_series(expr, argument, fields)) is not None:
                return series
    return expr


def _is_small(expr: sp.Basic) -> bool:
    return not any(True for _ in islice(distinct_nodes(expr), LARGEST_EXPRESSION, None))


def _denominators(term: sp.Expr, fields: frozenset[sp.Symbol]) -> set[sp.Expr]:
    """Those of one product that depend on the fields. A cotangent has its argument for one."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(term) if factor.has(*fields)]
    found = {base for base, power in factors if power.is_negative}
    return found | {base.args[0] for base, _ in factors if isinstance(base, POLES)}


def _with_scaled_bessels(product: sp.Expr, fields: frozenset[sp.Symbol]) -> sp.Expr:
    """Write u^nu K_nu(u) as one function, also in y (K_2(sqrt y) + K_2(2 sqrt y) / 4 + ...)."""
    for index, factor in enumerate(product.args):
        if not factor.has(sp.besselk):
            continue
        rest = product.args[:index] + product.args[index + 1 :]
        if factor.is_Add:
            terms = [sp.Mul(*rest, term) for term in factor.args]
            scaled = [_with_scaled_bessels(term, fields) if term.is_Mul else term for term in terms]
            if scaled != terms:
                return sp.Add(*scaled)
        elif isinstance(factor, sp.besselk) and factor.order != 0 and factor.has(*fields):
            order = abs(factor.order)
            u = factor.argument
            prefactor = sp.Mul(*rest, *(part**-order for part in sp.Mul.make_args(u)))
            if _denominators(prefactor, fields) <= _denominators(product, fields):
                return prefactor * ScaledBesselK(order, u)
    return product


def _arguments(expr: sp.Expr, fields: frozenset[sp.Symbol]) -> Iterator[sp.Expr]:
    """Candidates for u: what stands in a call or under a root, without any constant added to it."""
    seen = set()
    for node in distinct_nodes(expr):
        is_root = node.is_Pow and not node.exp.is_Integer
        if (is_root or isinstance(node, sp.Function)) and node.has(*fields):
            inner = node.base if is_root else node.args[-1]
            if isinstance(inner, sp.Expr) and inner not in seen:
                seen.add(inner)
                yield inner.as_independent(*fields, as_Add=True)[1]
                if inner.is_Add:
                    yield inner


def _as_series(expr: sp.Expr, argument: sp.Expr, fields: frozenset[sp.Symbol]) -> sp.Expr | None:
    """With its Taylor series in `argument` near zero, if it has a removable singularity there."""
    u = sp.Dummy("u")
    scale, core = argument.as_independent(*fields, as_Add=False)
    if core == 1:
        return None
    in_u = [arg.subs(core, u / scale) for arg in expr.args]
    own = [arg.has(u) and not arg.has(*fields) for arg in in_u]
    if expr.is_Mul:  # A factor that holds a parameter stays outside.
        own = [
            is_own and _split(arg, u)[1].free_symbols == {u}
            for is_own, arg in zip(own, in_u, strict=True)
        ]
    constant, function = _split(expr.func(*compress(in_u, own)), u)
    poles = {
        base for term in sp.Add.make_args(function) for base in _denominators(term, frozenset({u}))
    }
    if function.free_symbols != {u} or not any(base.subs(u, 0) == 0 for base in poles):
        return None
    for radius in SERIES_RADII:
        if coefficients := _taylor_coefficients(function, u, radius):
            series = constant * _polynomial(coefficients, argument)
            is_near = sp.Lt(argument**2, (SERIES_RANGE * radius) ** 2, evaluate=False)
            far = expr.func(*compress(expr.args, own))
            others = (arg for arg, is_own in zip(expr.args, own, strict=True) if not is_own)
            return expr.func(*others, Seamless(series, is_near, far))
    return None


def _split(expr: sp.Expr, u: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """A factor without u, and the rest."""
    with sp.core.parameters.distribute(True):
        return sp.factor_terms(expr).as_independent(u, as_Add=False)


def _taylor_coefficients(function: sp.Expr, u: sp.Symbol, radius: float) -> list[float]:
    """By Cauchy's integral around a circle. There are none unless they also hold within it."""
    with mpmath.workdps(DIGITS):
        try:
            f = sp.lambdify(u, function, "mpmath")
            turns = mpmath.unitroots(CIRCLE_POINTS)
            values = [f(radius * turn) for turn in turns]
            inside = {
                share: f(mpmath.mpf(share * radius))
                for share in (-SERIES_RANGE, SERIES_RANGE, 1e-3)
            }
        except (NameError, TypeError, ValueError, ZeroDivisionError, NotImplementedError):
            return []  # It holds a function that mpmath does not know, or not for complex numbers.
        least = NEGLIGIBLE * max(map(abs, values))
        terms = [
            mpmath.fdot(values, [turn**-power for turn in turns]).real / CIRCLE_POINTS
            for power in range(SERIES_TERMS)
        ]
        if not all(abs(mpmath.polyval(terms[::-1], x) - y) < least for x, y in inside.items()):
            return []
        return [float(x / radius**power) * (abs(x) > least) for power, x in enumerate(terms)]


def _polynomial(coefficients: list[float], u: sp.Expr) -> sp.Expr:
    """As a plain sum, so that the even powers of a root are polynomials again."""
    return sp.Add(*(sp.Float(c) * u**power for power, c in enumerate(coefficients) if c))
