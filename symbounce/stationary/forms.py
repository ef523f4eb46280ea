"""V in homogeneous coordinates, in floats with bounds on their errors.

For V of degree d in n fields, W(z) = z_n^d V(z_0 / z_n, ..., z_(n-1) / z_n). Only its Hessian H is
stored, since Euler's relation gives the rest: grad W = H z / (d - 1), and W = z . grad W / d.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from operator import getitem
from typing import Any, NamedTuple, TypeAlias

import mpmath
import numpy as np
from numpy.typing import NDArray

from ..runtime.core.arrays import ROUNDOFF, TINY, Floats, Indices, Integers
from .polynomial import Polynomial

Numbers: TypeAlias = NDArray[Any]  # real or complex
# Roundings of each real operation: a complex product makes under three, and the rest is margin for
# the rounding of the bounds themselves.
ROUNDINGS = 4
UNIT_STEP = 4  # fields get units of their own in steps of 2^this, so most models need none
_PRECISE = mpmath.mp.clone()
_PRECISE.prec = 4 * 53


class HessianTerms(NamedTuple):
    """The terms of H's upper triangle, in the order of its entries."""

    entry: Indices  # row * (n + 1) + column
    monomial: Indices  # a row of `monomials`
    source: Indices  # the coefficient of V
    factor: Floats  # that differentiating twice brings down
    monomials: Indices  # (count, d - 2): the coordinates that each multiplies


@lru_cache(maxsize=32)
def layout_of(polynomial: Polynomial) -> HessianTerms:
    size = polynomial.n + 1
    monomials: dict[tuple[int, ...], int] = {}
    terms = []
    for source, exponents in enumerate(polynomial.exponents.tolist()):
        powers = [*exponents, polynomial.degree - sum(exponents)]
        for i, j in combinations_with_replacement(np.flatnonzero(powers).tolist(), 2):
            if factor := powers[i] * (powers[j] - (i == j)):
                rest = [k for k in range(size) for _ in range(powers[k] - (k == i) - (k == j))]
                monomial = monomials.setdefault(tuple(rest), len(monomials))
                terms.append((i * size + j, monomial, source, factor))
    entry, monomial_of, source_of, factors = np.array(sorted(terms)).T
    return HessianTerms(
        entry, monomial_of, source_of, 1.0 * factors, np.array([*monomials], np.intp)
    )


def hessian_table(polynomial: Polynomial, coefficients: Numbers) -> Numbers:
    """Return the matrix that takes the monomials to all entries of H."""
    layout = layout_of(polynomial)
    size = polynomial.n + 1
    row, column = np.divmod(layout.entry, size)
    table = np.zeros((len(layout.monomials), size * size), coefficients.dtype)
    for entry in (layout.entry, column * size + row):
        table[layout.monomial, entry] = layout.factor * coefficients[layout.source]
    return table


class Ball(NamedTuple):
    """The numbers within `radius` of `centre`, entry by entry."""

    centre: Numbers
    radius: Floats

    @property
    def largest(self) -> Floats:
        return np.abs(self.centre) + self.radius

    @property
    def least(self) -> Floats:
        return np.abs(self.centre) - self.radius


@dataclass(eq=False)
class Form:
    """W at one parameter point, with the fields in `units` that make its terms of order one."""

    polynomial: Polynomial
    atoms: Floats
    coefficients: Ball
    units: Floats  # powers of two, so that scaling by them is exact
    height: float = 1.0  # the unit of V, likewise

    def __post_init__(self) -> None:
        self.n = self.polynomial.n
        self.degree = self.polynomial.degree
        self._monomials = layout_of(self.polynomial).monomials
        self._table = hessian_table(self.polynomial, self.coefficients.centre)
        operations = len(self._monomials) + self.n + 2 * self.degree
        self._error = hessian_table(self.polynomial, self.coefficients.radius)
        self._error += ROUNDINGS * operations * ROUNDOFF * np.abs(self._table)

    @classmethod
    def at(cls, polynomial: Polynomial, atoms: Floats) -> "Form":
        centre, radius = polynomial.coefficients(atoms)
        exponents = polynomial.exponents
        log_size = np.log2(np.abs(centre))
        log_units = _log_units(exponents, log_size)
        scale = exponents @ log_units
        log_height = int((log_size + scale).max())
        scale -= log_height
        scaled = Ball(np.ldexp(centre, scale), np.ldexp(radius, scale))
        return cls(polynomial, atoms, scaled, 2.0**log_units, float(np.exp2(log_height)))

    def hessian(self, z: Numbers) -> Numbers:
        return self._sum(self._table, z)

    def gradient(self, z: Numbers, hessian: Numbers) -> Ball:
        """Enclose grad W at the points z, given `hessian` there."""
        size = np.abs(z)
        radius = times(self._sum(self._error, size), size) + TINY
        return Ball(times(hessian, z) / (self.degree - 1), radius / (self.degree - 1))

    def precise_gradient(self, z: Numbers, hessian: Numbers) -> Ball:
        """Do the same in many digits, at finite points. The last entry is left at zero.

        Far out along a nearly flat direction, the terms of the gradient cancel to many digits.
        """
        centre = np.zeros(z.shape, complex)
        for row, point in enumerate((z[:, :-1] * self.units).tolist()):
            powers = [[_PRECISE.mpc(x) ** k for k in range(self.degree)] for x in point]
            for i, terms in enumerate(self._exact_slopes):
                products = (math.prod(map(getitem, powers, key), start=c) for key, c in terms)
                centre[row, i] = complex(_PRECISE.fsum(products) * self.units[i] / self.height)
        radius = ROUNDOFF**2 * self.gradient(z, hessian).radius + TINY
        return Ball(centre, radius + ROUNDINGS * ROUNDOFF * np.abs(centre))

    @cached_property
    def _exact_slopes(self) -> list[list[tuple[tuple[int, ...], Any]]]:
        terms = self.polynomial.at(self.atoms).terms
        return [
            [(key, _PRECISE.mpf(int(c.numerator)) / int(c.denominator)) for key, c in slope.items()]
            for slope in map(terms.diff, terms.ring.gens)
        ]

    def hessian_radius(self, z: Numbers, radius: Floats) -> Floats:
        """Bound how far H can be from `hessian(z)`, anywhere within `radius` of z.

        A monomial changes by no more than that of the absolute values does.
        """
        inner, outer = np.abs(z), np.abs(z) + radius
        size = np.abs(self._table)
        return self._sum(size + 2 * self._error, outer) - self._sum(size, inner) + TINY

    def _sum(self, table: Numbers, z: Numbers) -> Numbers:
        monomials = z[:, self._monomials].prod(axis=2)
        return (monomials @ table).reshape(len(z), self.n + 1, self.n + 1)


def _log_units(exponents: Integers, log_size: Floats) -> Indices:
    """Balance the fields by their highest powers, and then the highest degree with the others."""
    n = exponents.shape[1]
    degrees = exponents.sum(axis=1)
    top = degrees.max()
    own = np.zeros(n, int)
    if (has_power := np.isfinite(log_size[:n])).any():
        excess = (log_size[:n] - np.median(log_size[:n][has_power]))[has_power]
        own[has_power] = -UNIT_STEP * np.trunc(excess / top / UNIT_STEP)
    log_size = log_size + exponents @ own
    lower = degrees < top
    ratios = (log_size[lower] - log_size[~lower].max()) / (top - degrees[lower])
    ratios = ratios[np.isfinite(ratios)]
    return own + (round(ratios.max()) if len(ratios) else 0)


def affine(x: Floats) -> Floats:
    """Return the homogeneous coordinates of finite points, whose last one is 1."""
    return np.column_stack([x, np.ones(len(x))])


def times(matrices: Numbers, vectors: Numbers) -> Numbers:
    return np.einsum("pij,pj->pi", matrices, vectors)


def inverses(matrices: Numbers) -> Numbers:
    """Invert each matrix. One that is exactly singular gives NaN."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        is_regular = np.abs(np.linalg.det(matrices)) > 0
        result = np.full_like(matrices, np.nan)
        result[is_regular] = np.linalg.inv(matrices[is_regular])
        return result
