"""A polynomial in the fields with rational coefficients, which may depend on further atoms."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from sympy import QQ
from sympy.polys.rings import PolyElement, PolyRing

from ..runtime.core.arrays import ROUNDOFF, Floats, Indices, Integers

Monomial = tuple[int, ...]  # the exponent of each variable


class OutOfReachError(ValueError):
    """The stationary points of this V cannot all be computed."""


@cache
def polynomial_ring(variables: int) -> PolyRing:
    return PolyRing([f"x{i}" for i in range(variables)], QQ)


@dataclass(frozen=True, eq=False)
class Polynomial:
    """The first `n` variables of `terms` are the fields, and the others are atoms."""

    terms: PolyElement
    n: int

    @cached_property
    def degree(self) -> int:
        return max((sum(monomial[: self.n]) for monomial in self.terms), default=0)

    @property
    def bezout(self) -> int:
        """The number of roots of the gradient, with their multiplicity and those at infinity."""
        return (self.degree - 1) ** self.n

    @cached_property
    def exponents(self) -> Integers:
        """(monomials, fields). The first are the highest and the second power of each field."""
        powers = [tuple(row) for k in (self.degree, 2) for row in k * np.eye(self.n, dtype=int)]
        own = sorted(monomial[: self.n] for monomial in self.terms if any(monomial[: self.n]))
        return np.array([*dict.fromkeys([*powers, *own])])

    @cached_property
    def table(self) -> tuple[Indices, Floats, Indices]:
        """For each term: its row of `exponents`, its number, and its atoms, padded with -1."""
        place = {tuple(row): index for index, row in enumerate(self.exponents.tolist())}
        terms = [(key, value) for key, value in self.terms.items() if any(key[: self.n])]
        atoms = [[i for i, k in enumerate(key[self.n :]) for _ in range(k)] for key, _ in terms]
        width = max(map(len, atoms))
        padded = np.array([own + [-1] * (width - len(own)) for own in atoms], np.intp)
        rows = np.array([place[key[: self.n]] for key, _ in terms])
        return rows, np.array([float(value) for _, value in terms]), padded

    @property
    def has_atoms(self) -> bool:
        return self.table[2].size > 0

    def coefficients(self, atoms: Floats) -> tuple[Floats, Floats]:
        """Return the coefficient of each row of `exponents`, and a bound on its rounding."""
        rows, numbers, factors = self.table
        terms = numbers * np.append(atoms, 1.0)[factors].prod(axis=1)
        count = len(self.exponents)
        roundings = np.bincount(rows, minlength=count) + factors.shape[1] + 1
        size = np.bincount(rows, np.abs(terms), count)
        return 1.0 * np.bincount(rows, terms, count), 2 * ROUNDOFF * roundings * size

    @cached_property
    def signs(self) -> Floats:
        """(symmetries, fields): the changes of sign that leave every row of `exponents` alone."""
        flips = np.array([*product((0, 1), repeat=self.n)])
        for parity in np.unique(self.exponents % 2, axis=0):
            flips = flips[flips @ parity % 2 == 0]
        return 1.0 - 2 * flips

    @cached_property
    def paths(self) -> int:
        """The number of roots that are no mirror images of each other, by Burnside's lemma."""
        fixed = ((self.degree - 1) ** int(kept) for kept in (self.signs > 0).sum(axis=1))
        return sum(fixed) // len(self.signs)

    def at(self, atoms: Floats) -> "Polynomial":
        """Put in the exact values of the atoms."""
        values = [QQ(*atom.as_integer_ratio()) for atom in np.nan_to_num(atoms).tolist()]
        terms: dict[Monomial, Any] = defaultdict(lambda: QQ.zero)
        for key, number in self.terms.items():
            powers = (values[i] ** k for i, k in enumerate(key[self.n :]) if k)
            terms[key[: self.n]] += math.prod(powers, start=number)
        return Polynomial(polynomial_ring(self.n).from_dict(terms), self.n)

    def on(self, basis: sp.Matrix) -> "Polynomial":
        """Restrict V to the fields `basis @ y`, as a polynomial in y."""
        ring = polynomial_ring(self.terms.ring.ngens - self.n + basis.cols)
        y = ring.gens[: basis.cols]
        fields = [
            sum((own * QQ(x.p, x.q) for x, own in zip(row, y, strict=True)), ring.zero)
            for row in basis.tolist()
        ]
        terms = ring.zero
        for key, number in self.terms.items():
            factors = (field**k for field, k in zip(fields, key, strict=False) if k)
            terms += math.prod(factors, start=ring({(0,) * len(y) + key[self.n :]: number}))
        return Polynomial(terms, len(y))

    @cached_property
    def leading_with_masses(self) -> "Polynomial":
        """The terms of the highest degree, plus m_i x_i^2 with n further atoms m_i."""
        ring = polynomial_ring(self.terms.ring.ngens + self.n)
        padding = (0,) * self.n
        top = {k + padding: v for k, v in self.terms.items() if sum(k[: self.n]) == self.degree}
        masses = (m * x**2 for m, x in zip(ring.gens[-self.n :], ring.gens, strict=False))
        return Polynomial(sum(masses, ring.from_dict(top)), self.n)
