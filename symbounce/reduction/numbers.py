"""Moving between floats and exact numbers, and shortening formulas."""

import sympy as sp

LONG_INTEGER = 16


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
    if expr.is_number:
        return sp.expand(sp.radsimp(sp.expand(expr)))
    numerator, denominator = sp.together(expr).as_numer_denom()
    return sp.factor(sp.expand(numerator) / sp.expand(denominator))
