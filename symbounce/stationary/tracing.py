"""The exact polynomial that a module's kernels compute, read off by running them on symbols.

Its variables are the fields and the *atoms*. An atom is a coupling, or a coefficient that is no
polynomial in the couplings, such as a square root. Its value is the float that the module computes.
"""

import inspect
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from sympy import QQ
from sympy.polys.rings import PolyElement, PolyRing

from ..runtime.core.arrays import Floats
from ..runtime.potential.model_code import ModelCode
from .polynomial import OutOfReachError, Polynomial, polynomial_ring

LONGEST_DENOMINATOR = 10**6  # of a fraction that a module has written as a float
_ARITHMETIC = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
}


def exact(literal: float) -> Any:
    """Return the short fraction, or else the shortest decimal, that rounds to this float."""
    fraction = Fraction(literal).limit_denominator(LONGEST_DENOMINATOR)
    if float(fraction) != literal:
        fraction = Fraction(repr(float(literal)))
    return QQ(fraction.numerator, fraction.denominator)


def _operator(operation: Callable[[Any, Any], Any]) -> Callable[["Traced", Any], "Traced"]:
    def apply(self: "Traced", other: Any) -> "Traced":
        right = other.value if isinstance(other, Traced) else exact(other)
        return Traced(None if self.value is None or right is None else operation(self.value, right))

    return apply


class Traced:
    """A polynomial that a kernel takes for a number. Any other function of it has no `value`."""

    def __init__(self, value: PolyElement | None) -> None:
        self.value = value

    __add__ = __radd__ = _operator(operator.add)
    __mul__ = __rmul__ = _operator(operator.mul)
    __sub__ = _operator(operator.sub)
    __rsub__ = _operator(lambda own, other: -own + other)
    __rtruediv__ = __rpow__ = _operator(lambda own, other: None)

    def __neg__(self) -> "Traced":
        return self * -1

    def __truediv__(self, other: Any) -> "Traced":
        if isinstance(other, Traced) or self.value is None:
            return Traced(None)
        return Traced(self.value * (1 / exact(other)))

    def __pow__(self, exponent: Any) -> "Traced":
        is_whole = isinstance(exponent, int) and exponent >= 0
        return Traced(self.value**exponent if is_whole and self.value is not None else None)

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any) -> "Traced":
        plain = [one if isinstance(one, Traced) else float(one) for one in operands]
        return _ARITHMETIC[function](*plain) if function in _ARITHMETIC else Traced(None)

    def __array_function__(self, *_: Any) -> "Traced":
        return Traced(None)


def _run(function: Any, ring: PolyRing, *arguments: Sequence[Any]) -> list[PolyElement | None]:
    """Run a generated function on polynomials and floats, and return each output."""
    numpy = SimpleNamespace(**{**vars(np), "zeros": lambda shape: np.zeros(shape, object)})
    traced = FunctionType(function.__code__, function.__globals__ | {"np": numpy})
    wrapped = (
        np.fromiter((Traced(x) if isinstance(x, PolyElement) else x for x in entries), object)
        for entries in arguments
    )
    return [x.value if isinstance(x, Traced) else ring(exact(x)) for x in traced(*wrapped)]


def _in_numpy(solver: ModuleType, code: ModelCode, role: str) -> Any:
    """A compiled module keeps its NumPy functions beside those in C."""
    function = getattr(code, role)
    return function if inspect.isfunction(function) else getattr(solver, f"_model_{role}")


def atoms_of(code: ModelCode, values: Floats) -> Floats:
    """Return the atoms at each row of parameters: the couplings, and then the coefficients."""
    couplings = code.couplings(values)
    return np.hstack([couplings, code.coefficients(couplings.T).T])


def traced_potential(solver: ModuleType, code: ModelCode) -> Polynomial:
    couplings = len(code.parameters + code.defined)
    count = len(code.coefficients(np.ones((couplings, 1))))
    kernels = (_in_numpy(solver, code, role) for role in ("coefficients", "potential"))
    return _traced(*kernels, len(code.fields), couplings, count)


@lru_cache(maxsize=32)
def _traced(coefficients: Any, potential: Any, n: int, couplings: int, count: int) -> Polynomial:
    ring = polynomial_ring(n + couplings + count)
    fields, inputs, atoms = ring.gens[:n], ring.gens[n : n + couplings], ring.gens[n + couplings :]
    try:
        known = _run(coefficients, ring, inputs)
    except (TypeError, ValueError, AttributeError):  # It calls a table, or a thermal function.
        known = [None] * count
    values = [atom if own is None else own for own, atom in zip(known, atoms, strict=True)]
    try:
        (terms,) = _run(potential, ring, fields, values)
    except (TypeError, ValueError, AttributeError):
        terms = None
    if terms is None:
        raise OutOfReachError("V cannot be read off this module. Generate it again.")
    return Polynomial(terms, n)


def traced_tree(code: ModelCode, couplings: Floats) -> Polynomial:
    """Return V without its loops at one point, with numbers for coefficients."""
    n = len(code.fields)
    ring = polynomial_ring(n)
    (terms,) = _run(code.tree, ring, [*ring.gens, *couplings.tolist()])
    if terms is None:
        raise OutOfReachError("The tree of V cannot be read off this module.")
    return Polynomial(terms, n)
