"""Moving between floats and exact numbers, and shortening formulas."""

import math

import sympy as sp

LONG_INTEGER = 16
MAX_RADICALS = 8  # powers in a number whose denominator is to be made rational
# Sympy factors a polynomial within both limits in a fraction of a second.
MAX_FACTORED_TERMS = 150
MAX_FACTORED_SYMBOLS = 14


def rationalised(expr: sp.Expr) -> sp.Expr:
    """`expr` with each float replaced by the decimal fraction that it was typed as."""
    return expr.xreplace({x: sp.Rational(repr(float(x))) for x in expr.atoms(sp.Float)})


def floated(expr: sp.Expr) -> sp.Expr:
    """The way back: long fractions become floats, and sums lose the factors that cleared them."""

    def is_long(number: sp.Expr) -> bool:
        return number.is_Rational and max(abs(number.p), number.q) > LONG_INTEGER

    def normalised(factor: sp.Expr) -> sp.Expr:
        base, exponent = factor.as_base_exp()
        leading = abs(base.as_ordered_terms()[0].as_coeff_Mul()[0])
        if not (base.is_Add and is_long(leading)):
            return factor
        return leading**exponent * sp.Add(*(term / leading for term in base.args)) ** exponent

    if isinstance(expr, sp.atan2):
        return sp.atan2(*map(floated, expr.args), evaluate=False)
    if expr.is_number:
        return expr if expr.is_Integer and not is_long(expr) else expr.evalf()
    with sp.core.parameters.distribute(False):
        expr = expr.replace(lambda e: e.is_Mul, lambda e: sp.Mul(*map(normalised, e.args)))
        roots = {x: x.evalf() for x in expr.atoms(sp.Pow) if x.is_number}
        return expr.xreplace(roots | {x: x.evalf() for x in expr.atoms(sp.Rational) if is_long(x)})


def simplified(expr: sp.Expr) -> sp.Expr:
    """A short form that takes bounded work, which `sympy.simplify` does not promise."""
    if expr.has(sp.Float):
        return expr.evalf() if expr.is_number else floated(simplified(rationalised(expr)))
    if expr.is_number and len(expr.atoms(sp.Pow)) <= MAX_RADICALS:
        return sp.expand(sp.radsimp(sp.expand(expr)))
    if expr.is_number or not is_small(expr):
        return expr
    numerator, denominator = sp.together(expr).as_numer_denom()
    return sp.factor(sp.expand(numerator) / sp.expand(denominator))


def term_count(expr: sp.Expr) -> int:
    """A bound on how many terms `expr` has once it is multiplied out, without doing that."""
    if expr.is_Add:
        return sum(map(term_count, expr.args))
    if expr.is_Mul:
        return math.prod(map(term_count, expr.args))
    if expr.is_Pow and expr.exp.is_Rational:
        power = math.ceil(abs(expr.exp))
        return math.comb(term_count(expr.base) + power - 1, power)
    return 1


def is_small(expr: sp.Expr) -> bool:
    return len(expr.free_symbols) <= MAX_FACTORED_SYMBOLS and term_count(expr) <= MAX_FACTORED_TERMS


def tidy(expr: sp.Expr) -> sp.Expr:
    """The shortest of a few ways to write `expr` as one fraction. A long one is left as it is."""
    if expr.is_number or not is_small(expr):
        return expr
    if expr.has(sp.Float):  # They come from numerical vacua, and have no factors to find.
        return sp.expand(expr)
    numerator, denominator = map(_tidy_polynomial, sp.cancel(expr).as_numer_denom())
    with sp.core.parameters.distribute(False):
        return numerator / denominator


def _tidy_polynomial(polynomial: sp.Expr) -> sp.Expr:
    """With its common factor taken out, or in factors if that is shorter. T^2 - T0^2 stays."""
    polynomial = sp.expand(polynomial)
    return min(sp.factor_terms(polynomial), sp.factor(polynomial), key=formula_length)


def formula_length(expr: sp.Expr) -> int:
    """How many symbols and sums it shows."""
    return sum(node.is_Symbol or node.is_Add for node in sp.preorder_traversal(expr))
