"""Exact expressions for a vacuum that is known numerically.

The stationarity conditions are solved by elimination, in square roots at worst. The numerical
vacuum picks the factor and the root at each step. Every step is bounded by the size of its input,
so the result never depends on the clock.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..runtime.core.arrays import Floats
from .numbers import MAX_FACTORED_TERMS, is_small, term_count, tidy

Point = tuple[sp.Expr, ...]
Values = Mapping[sp.Symbol, sp.Expr]

MAX_OPERATIONS = 120  # a longer formula is of no use in a paper
MAX_UNKNOWNS = 4
MAX_RESULTANT_TERMS = 100  # the product of two equations' lengths
MAX_DENOMINATOR = 1000  # of a fraction that a numerical vacuum is tested for being
MATCH = 1e-8  # of the terms of an equation, or of a root: far above a polished vacuum's error


class ExactVacuum(NamedTuple):
    """A stationary point, field by field."""

    # Each formula may hold the fields that come after it.
    formulas: dict[sp.Symbol, sp.Expr]
    conditions: tuple[sp.Expr, ...] = ()  # these vanish, and fix the fields without a formula


def is_stationary(gradient: Sequence[sp.Expr], fields: Sequence[sp.Symbol], point: Point) -> bool:
    """Whether the gradient vanishes at `point` for all values of the parameters."""
    at = dict(zip(fields, point, strict=True))
    return all(_numerator(row.xreplace(at)) == 0 for row in gradient)


def _numerator(expr: sp.Expr) -> sp.Expr:
    if term_count(expr) > MAX_FACTORED_TERMS**2:
        return expr
    return sp.expand(sp.together(expr).as_numer_denom()[0])


def solve_vacuum(
    gradient: Sequence[sp.Expr], fields: Sequence[sp.Symbol], point: Floats, values: Values
) -> ExactVacuum:
    """The stationary point that equals `point` where the parameters have these `values`."""
    simple = tuple(sp.Rational(x).limit_denominator(MAX_DENOMINATOR) for x in point)
    close = np.abs(np.array(simple, float) - point).max() <= MATCH * np.abs(point).max()
    if close and is_stationary(gradient, fields, simple):
        return ExactVacuum(dict(zip(fields, simple, strict=True)))
    zeros = {field: sp.S.Zero for field, x in zip(fields, point, strict=True) if x == 0}
    rows = dict(zip(fields, gradient, strict=True))
    # A field may be zero only by the chance of these values.
    while wrong := [field for field in zeros if _numerator(rows[field].xreplace(zeros)) != 0]:
        del zeros[wrong[0]]
    unknowns = [field for field in fields if field not in zeros]
    equations = [rows[field].xreplace(zeros) for field in unknowns]
    if not all(equation.is_polynomial(*unknowns) for equation in equations):
        return ExactVacuum(zeros, tuple(equations))
    numbers = {**values, **dict(zip(fields, map(sp.Float, point), strict=True))}
    equations = [_vanishing_factor(equation, unknowns, numbers) for equation in equations]
    formulas = _eliminate(equations, unknowns, numbers) if len(unknowns) <= MAX_UNKNOWNS else None
    return (
        ExactVacuum(zeros, tuple(equations)) if formulas is None else ExactVacuum(formulas | zeros)
    )


def _vanishing_factor(equation: sp.Expr, unknowns: list[sp.Symbol], numbers: Values) -> sp.Expr:
    """The factor that is zero at the vacuum. A long equation is left as it is."""
    if not is_small(equation):
        return equation
    factors = [f for f, _ in sp.factor_list(_numerator(equation))[1] if f.has(*unknowns)]
    return min(factors, key=lambda factor: _imbalance(factor, numbers), default=sp.S.Zero)


def _imbalance(polynomial: sp.Expr, numbers: Values) -> float:
    terms = [complex(term.xreplace(numbers)) for term in sp.Add.make_args(polynomial)]
    return abs(sum(terms)) / (sum(map(abs, terms)) or 1)


def _eliminate(
    equations: list[sp.Expr], unknowns: list[sp.Symbol], numbers: Values
) -> dict[sp.Symbol, sp.Expr] | None:
    if not unknowns:
        return {}
    equations = [equation for equation in equations if equation.has(*unknowns)]
    if not equations or not all(map(is_small, equations)):
        return None
    options = [(e, x) for e in equations for x in unknowns if _is_solvable(e, x, numbers)]
    # An equation in one unknown is best, then a low degree, then a short one.
    options.sort(
        key=lambda o: (len(o[0].free_symbols & {*unknowns}), sp.degree(*o), term_count(o[0]))
    )
    if not options:
        return None
    equation, unknown = options[0]
    rest = [x for x in unknowns if x != unknown]
    others = [_without(unknown, e, equation, rest, numbers) for e in equations if e is not equation]
    root = _root(equation, unknown, numbers)
    if root is None or None in others or (later := _eliminate(others, rest, numbers)) is None:
        return None
    return {unknown: root} | later


def _is_solvable(equation: sp.Expr, unknown: sp.Symbol, numbers: Values) -> bool:
    """Whether it is at most quadratic in the unknown, or in its square."""
    if not equation.has(unknown):
        return False
    (step,), deflated = sp.Poly(equation, unknown).deflate()
    if deflated.LC().xreplace(numbers).is_zero:  # The root would divide by zero at these values.
        return False
    return bool(deflated.degree() <= 2 and step in (1, 2, 4) and step * deflated.degree() <= 4)


def _without(
    unknown: sp.Symbol, other: sp.Expr, equation: sp.Expr, rest: list[sp.Symbol], numbers: Values
) -> sp.Expr | None:
    """What `other` says about the `rest`, given `equation`. None if that is too much work."""
    if not other.has(unknown):
        return other
    if term_count(other) * term_count(equation) > MAX_RESULTANT_TERMS:
        return None
    pair = [_numerator(other), _numerator(equation)]
    if not any(sp.Poly(p, unknown).deflate()[0][0] % 2 for p in pair):  # Both hold only its square.
        pair = [p.xreplace({unknown: sp.sqrt(unknown)}) for p in pair]
    return _vanishing_factor(sp.resultant(*pair, unknown), rest, numbers)


def _root(equation: sp.Expr, unknown: sp.Symbol, numbers: Values) -> sp.Expr | None:
    (step,), polynomial = sp.Poly(equation, unknown).deflate()
    coefficients = polynomial.all_coeffs()
    if sp.re(coefficients[0].xreplace(numbers)) < 0:
        coefficients = [-coefficient for coefficient in coefficients]
    if len(coefficients) == 2:
        roots = [tidy(-coefficients[1] / coefficients[0])]
    else:
        a, b, c = coefficients
        half = 2 if sp.Poly(b, unknown).LC().as_content_primitive()[0] % 2 == 0 else 1
        b, a, c = map(tidy, (-b / half, a, c))
        with sp.core.parameters.distribute(False):
            radical = sp.sqrt(b**2 - 4 * a * c / half**2)
            roots = [(b + sign * radical) / (2 * a / half) for sign in (1, -1)]
    if step > 1:
        roots = [sign * root ** sp.Rational(1, step) for root in roots for sign in (1, -1)]
    target = float(numbers[unknown])
    for root in roots:
        value = root.xreplace(numbers).evalf()
        if value.is_finite and abs(complex(value) - target) <= MATCH * (abs(target) or 1):
            return root if sp.count_ops(root) <= MAX_OPERATIONS else None
    return None
