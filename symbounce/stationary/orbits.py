"""Continuous symmetries, which turn stationary points into orbits.

A rotation exp(A) leaves V alone if grad V . A x = 0. Every orbit meets the subspace that is
orthogonal to all A e, for any vector e: it does so where x . e is largest. Repeating that with the
rotations that keep e gives a *slice*, as the unitary gauge is one. A stationary point of V is one
of V on the slice too, so a list that is complete there holds a point of every orbit.
"""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.linalg import expm
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from ..runtime.core.arrays import Floats, Integers, generic_directions, length
from .polynomial import Polynomial

SAME_ORBIT = 1e-6  # of the distance from the origin
TURNING_STARTS = 6
TURNING_STEPS = 40


class Slice(NamedTuple):
    basis: Floats  # (fields, coordinates)
    polynomial: Polynomial


class Orbits(NamedTuple):
    """The first slice meets every orbit. The others hold those that it only touches."""

    generators: Floats  # (count, fields, fields)
    slices: list[Slice]


@lru_cache(maxsize=32)
def orbits_of(polynomial: Polynomial) -> Orbits:
    n = polynomial.n
    algebra = _generators(polynomial)
    if not algebra:
        return Orbits(np.empty((0, n, n)), [Slice(np.eye(n), polynomial)])
    bases = [basis for basis in _slices(algebra, sp.eye(n)) if basis.cols]
    slices = [Slice(np.array(basis, float), polynomial.on(basis)) for basis in bases]
    return Orbits(np.array([one.tolist() for one in algebra], float), slices)


def _generators(polynomial: Polynomial) -> list[sp.Matrix]:
    """Solve grad V . A x = 0 exactly for antisymmetric A, at all values of the atoms."""
    n = polynomial.n
    # A symmetry of the family is one of each member. Trying one first is quick, and mostly ends it.
    atoms = np.random.RandomState(0).randint(1, 1000, polynomial.terms.ring.ngens - n)
    pairs = [*combinations(range(n), 2)]
    for one in (polynomial.at(1.0 * atoms), polynomial):
        x = one.terms.ring.gens
        slopes = [one.terms.diff(x[i]) for i in range(n)]
        rows: dict[tuple[int, ...], dict[int, object]] = {}
        for column, (i, j) in enumerate(pairs):
            for monomial, number in (slopes[i] * x[j] - slopes[j] * x[i]).items():
                rows.setdefault(monomial, {})[column] = number
        equations = DomainMatrix(dict(enumerate(rows.values())), (len(rows), len(pairs)), QQ)
        if not pairs or not (solutions := equations.nullspace().to_Matrix().tolist()):
            return []
    uppers = (sp.SparseMatrix(n, n, dict(zip(pairs, row, strict=True))) for row in solutions)
    return [sp.Matrix(upper - upper.T) / max(map(abs, upper)) for upper in uppers]


def _slices(algebra: list[sp.Matrix], space: sp.Matrix) -> list[sp.Matrix]:
    """Return bases of slices of the columns' `space`, which the algebra maps into itself."""
    columns = (space[:, k] for k in range(space.cols))
    pivot = next((e for e in columns if any(any(A * e) for A in algebra)), None)
    if pivot is None:
        return [space]
    tangents = sp.Matrix.hstack(*(A * pivot for A in algebra))
    keeping = [sum(map(sp.Mul, c, algebra), 0 * algebra[0]) for c in tangents.nullspace()]
    # Where the largest x . e is zero, x is orthogonal to all that e can be turned into.
    reached, rank = pivot, 0
    while reached.cols > rank:
        rank = reached.cols
        images = sp.Matrix.hstack(reached, *(A * reached for A in algebra))
        reached = sp.Matrix.hstack(*images.columnspace())
    return _slices(keeping, _beside(tangents, space)) + _slices(algebra, _beside(reached, space))


def _beside(vectors: sp.Matrix, space: sp.Matrix) -> sp.Matrix:
    """Return a basis of the part of `space` that is orthogonal to these vectors."""
    return space * sp.Matrix.hstack(space[:0, :].T, *(vectors.T * space).nullspace())


def dimensions(generators: Floats, points: Floats) -> Integers:
    """Return the dimension of each point's orbit."""
    if not len(generators):
        return np.zeros(len(points), int)
    tangents = np.einsum("aij,pj->pai", generators, points)
    sizes = np.linalg.svd(tangents, compute_uv=False)
    return (sizes > SAME_ORBIT * length(points)[:, None]).sum(axis=1)


def on_one_orbit(generators: Floats, x: Floats, y: Floats) -> bool:
    """Seek a rotation that takes x to y, by the method of Gauss and Newton from a few starts."""
    tolerance = SAME_ORBIT * length(y)
    if abs(length(x) - length(y)) > tolerance:
        return False
    for angles in 2.5 * generic_directions(TURNING_STARTS, len(generators)):
        turned = x
        for _ in range(TURNING_STEPS):
            turned = expm(np.tensordot(angles, generators, 1)) @ turned
            if length(turned - y) <= tolerance:
                return True
            angles = np.linalg.lstsq((generators @ turned).T, y - turned, rcond=SAME_ORBIT)[0]
            if length(angles) < SAME_ORBIT**2:
                break
            angles /= max(length(angles), 1)
    return False
