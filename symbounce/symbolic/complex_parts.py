"""A real potential that is written with complex numbers, restated without them.

Every symbol is real. Outside re, im, Abs, arg and conjugate, a root or a logarithm of a real number
is taken to be real, and so undefined below zero. Inside them it has its principal value.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..functions.piecewise import pieces
from ..functions.traces import Opaque
from .declaration import distinct_nodes

PROJECTIONS = (sp.re, sp.im, sp.arg, sp.conjugate)
SAMPLE_POINTS = 12
SAMPLE_SEED = 1608
SAMPLE_DECADES = 3  # to either side of 1, so that some samples lie where V is defined
CANCELLATION = 1e-12  # of its terms: an imaginary part this small is the rounding of their floats


class Parts(NamedTuple):
    real: sp.Expr
    imaginary: sp.Expr = sp.S.Zero

    def times(self, other: "Parts") -> "Parts":
        a, b = self
        c, d = other
        return Parts(a * c - b * d, a * d + b * c)

    @property
    def modulus2(self) -> sp.Expr:
        return self.real**2 + self.imaginary**2


def is_written_complex(expr: sp.Expr) -> bool:
    return any(_is_complex_node(node) for node in distinct_nodes(expr))


def _is_complex_node(node: sp.Basic) -> bool:
    if isinstance(node, PROJECTIONS):
        return True
    return bool(getattr(node, "is_number", False)) and node.evalf().has(sp.I)


def real_form(expr: sp.Expr, what: str) -> sp.Expr:
    """`expr` without complex numbers. Raises ValueError if it has an imaginary part."""
    real, imaginary = _Splitter(what)(expr, principal=False)
    if (point := _where_not_zero(imaginary)) is not None:
        where = ", ".join(f"{symbol.name} = {value:.3g}" for symbol, value in point.items())
        raise ValueError(
            f"{what} is complex: its imaginary part, {imaginary!s:.120}, is not zero"
            f"{' at ' + where[:200] if where else ''}. Every symbol counts as real. Add the "
            "missing Hermitian conjugate, or take re() of it."
        )
    return real


def real_and_imaginary(expr: sp.Expr, what: str) -> Parts:
    """For an expression in any symbols, all of which count as real."""
    if not is_written_complex(expr) and not expr.has(sp.Abs):
        return Parts(expr)
    real = {symbol: sp.Dummy(real=True) for symbol in expr.atoms(sp.Symbol, sp.Indexed)}
    back = {dummy: symbol for symbol, dummy in real.items()}
    parts = _Splitter(what)(expr.xreplace(real), principal=False)
    return Parts(*(part.xreplace(back) for part in parts))


def vanishes(expr: sp.Expr, *beside: sp.Expr) -> bool:
    """Whether `expr` is zero for all values of its symbols, to the rounding of those `beside`."""
    if expr == 0:
        return True
    parts = [
        part.xreplace({x: sp.Symbol(str(x)) for x in part.atoms(sp.Indexed)})
        for part in (expr, *beside, *(-part for part in beside))
    ]
    return _where_not_zero(sp.Add(*parts, evaluate=False)) is None


class _Splitter:
    def __init__(self, what: str) -> None:
        self._what = what
        self._known: dict[tuple[sp.Basic, bool], Parts] = {}

    def __call__(self, expr: sp.Basic, principal: bool) -> Parts:
        if (expr, principal) not in self._known:
            self._known[expr, principal] = self._split(expr, principal)
        return self._known[expr, principal]

    def _split(self, expr: sp.Basic, principal: bool) -> Parts:
        if getattr(expr, "is_number", False):
            return Parts(*expr.as_real_imag()) if _is_complex_node(expr) else Parts(expr)
        if not expr.args or isinstance(expr, Opaque):
            return Parts(expr)
        if isinstance(expr, (*PROJECTIONS, sp.Abs)):
            return _project(expr, self(expr.args[0], principal=True))
        if isinstance(expr, sp.Piecewise):
            branches = [(self(value, principal), self(c, False).real) for value, c in expr.args]
            return Parts(*(pieces([(z[k], c) for z, c in branches]) for k in (0, 1)))
        parts = [self(arg, principal) for arg in expr.args]
        if expr.is_Add:
            return Parts(*(sp.Add(*column) for column in zip(*parts, strict=True)))
        if expr.is_Mul:
            product = Parts(sp.Mul(*(z.real for z in parts if z.imaginary == 0)))
            complex_product = Parts(sp.S.One)
            for factor in (z for z in parts if z.imaginary != 0):
                complex_product = complex_product.times(factor)
            return product.times(complex_product)
        # Such as the imaginary part of z* z for a longer z, which cancels only when multiplied out.
        parts = [z if _where_not_zero(z.imaginary) is not None else Parts(z.real) for z in parts]
        if expr.is_Pow:
            return _power(*parts, principal=principal)
        if isinstance(expr, sp.log):
            return _logarithm(parts[0], principal)
        if all(z.imaginary == 0 for z in parts):
            return Parts(expr.func(*(z.real for z in parts)))
        if type(expr) in _OF_COMPLEX:
            return Parts(*_OF_COMPLEX[type(expr)](*parts[0]))
        raise ValueError(
            f"{self._what} uses {type(expr).__name__} of a complex number, in {expr!s:.80}, which "
            "is not supported. Write it with real and imaginary parts."
        )


_OF_COMPLEX = {
    sp.exp: lambda a, b: (sp.exp(a) * sp.cos(b), sp.exp(a) * sp.sin(b)),
    sp.sin: lambda a, b: (sp.sin(a) * sp.cosh(b), sp.cos(a) * sp.sinh(b)),
    sp.cos: lambda a, b: (sp.cos(a) * sp.cosh(b), -sp.sin(a) * sp.sinh(b)),
    sp.sinh: lambda a, b: (sp.sinh(a) * sp.cos(b), sp.cosh(a) * sp.sin(b)),
    sp.cosh: lambda a, b: (sp.cosh(a) * sp.cos(b), sp.sinh(a) * sp.sin(b)),
}


def _project(call: sp.Expr, z: Parts) -> Parts:
    if isinstance(call, sp.conjugate):
        return Parts(z.real, -z.imaginary)
    if isinstance(call, sp.Abs):
        return Parts(sp.Abs(z.real, evaluate=False) if z.imaginary == 0 else sp.sqrt(z.modulus2))
    if isinstance(call, sp.arg):
        return Parts(_phase(z))
    return Parts(z.real if isinstance(call, sp.re) else z.imaginary)


def _phase(z: Parts) -> sp.Expr:
    return sp.atan2(z.imaginary, z.real, evaluate=False)


def _logarithm(z: Parts, principal: bool) -> Parts:
    if z.imaginary != 0:
        return Parts(sp.log(z.modulus2) / 2, _phase(z))
    if principal and not z.real.is_nonnegative:
        return Parts(sp.log(sp.Abs(z.real, evaluate=False)), _phase(z))
    return Parts(sp.log(z.real))


def _power(base: Parts, exponent: Parts, *, principal: bool) -> Parts:
    if exponent.imaginary != 0:
        return Parts(*_OF_COMPLEX[sp.exp](*exponent.times(_logarithm(base, principal))))
    p = exponent.real
    if base.imaginary == 0 and (p.is_Integer or not principal or base.real.is_nonnegative):
        return Parts(base.real**p)
    if p.is_Integer:
        result = Parts(sp.S.One)
        for bit in bin(abs(int(p)))[2:]:
            result = result.times(result)
            result = result.times(base) if bit == "1" else result
        if p > 0:
            return result
        return Parts(result.real * base.modulus2**p, -result.imaginary * base.modulus2**p)
    modulus = base.modulus2 ** (p / 2)
    return Parts(modulus * sp.cos(p * _phase(base)), modulus * sp.sin(p * _phase(base)))


def _where_not_zero(expr: sp.Basic) -> dict[sp.Symbol, float] | None:
    """A point at which `expr` does not vanish, or None if it does at generic points.

    Multiplying it out would prove that, but may take for ever.
    """
    if expr == 0:
        return None
    symbols = sorted(expr.free_symbols, key=str)
    random = np.random.RandomState(SAMPLE_SEED)
    defined = False
    for index in range(SAMPLE_POINTS):
        values = 10 ** (
            random.uniform(-1, 1, len(symbols)) * SAMPLE_DECADES * index / SAMPLE_POINTS
        )
        values *= 1 + random.uniform(-0.5, 0.5, len(symbols))
        if index % 2:
            values *= random.choice([-1, 1], len(symbols))
        point = dict(zip(symbols, values.tolist(), strict=True))
        value, terms = _value_and_terms(expr, {s: (v, abs(v)) for s, v in point.items()})
        defined |= math.isfinite(terms)
        if abs(value) > CANCELLATION * terms:
            return point
    return None if defined else {}


def _value_and_terms(
    expr: sp.Basic, known: dict[sp.Basic, tuple[float, float]]
) -> tuple[float, float]:
    """Its value, and the size of the terms that make it up. Both are NaN where it is undefined.

    The samples may miss a piece, so all pieces count at once, and a step is never left at zero.
    """
    if expr not in known:
        if expr.is_Add or expr.is_Mul or isinstance(expr, sp.Piecewise):
            parts = [getattr(arg, "expr", arg) for arg in expr.args]
            values, sizes = zip(*(_value_and_terms(part, known) for part in parts), strict=True)
            combine = math.prod if expr.is_Mul else sum
            known[expr] = combine(values), combine(sizes)
        elif expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
            value, terms = _value_and_terms(expr.base, known)
            known[expr] = value ** int(expr.exp), terms ** int(expr.exp)
        else:
            try:
                numbers = {s: sp.Float(known[s][0]) for s in expr.free_symbols}
                value = float(expr.xreplace(numbers))
            except (TypeError, ValueError, OverflowError):
                value = math.nan
            value += isinstance(expr, sp.Max | sp.Min | sp.Heaviside)
            known[expr] = value, abs(value)
    return known[expr]
