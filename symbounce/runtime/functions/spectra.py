"""The eigenvalues of a field-dependent mass matrix, and other matrices in its eigenbasis.

A symmetric matrix is given by the entries of its upper triangle, row by row. Results have the
eigenvalues, or their pairs, as their first axis.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import ROUNDOFF, Floats, Indices

# Of the largest eigenvalue. A smaller one is a zero that was rounded, and its root would be 1e-8.
ROUNDED_ZERO = 16 * ROUNDOFF


class InEigenbasis(NamedTuple):
    diagonal: Floats
    above: Floats  # by pair of eigenvalues


@cache
def mass_pairs(size: int) -> tuple[Indices, Indices]:
    first, second = np.triu_indices(size, 1)
    return first, second


class Spectrum:
    def __init__(self, *entries: Floats) -> None:
        self.size = (math.isqrt(8 * len(entries) + 1) - 1) // 2
        self._entries = entries
        if self.size == 1:
            self.mass2 = np.asarray(entries[0], float)[None]
            return
        if self.size == 2:
            a, b, c = entries
            mean = (a + c) / 2
            self._half_gap = (a - c) / 2
            self._split = np.hypot(self._half_gap, b)
            mass2 = np.array([mean - self._split, mean + self._split])
        else:
            matrix = self._matrix(entries)
            defined = np.asarray(np.isfinite(matrix).all(axis=(-2, -1)))
            values, self._modes = np.linalg.eigh(np.where(defined[..., None, None], matrix, 0.0))
            mass2 = np.where(defined, np.moveaxis(values, -1, 0), np.nan)
        magnitude = np.abs(mass2)
        self.mass2 = mass2 * (magnitude > ROUNDED_ZERO * magnitude.max(axis=0))

    def rotated(self, *entries: Floats) -> InEigenbasis:
        """Another matrix in the eigenbasis."""
        matrix = self._modes.swapaxes(-1, -2) @ self._matrix(entries) @ self._modes
        matrix = np.moveaxis(matrix, (-2, -1), (0, 1))
        each = np.arange(self.size)
        return InEigenbasis(matrix[each, each], matrix[mass_pairs(self.size)])

    @cached_property
    def _modes(self) -> Floats:
        return np.linalg.eigh(self._matrix(self._entries))[1]

    @cached_property
    def double_angle(self) -> tuple[Floats, Floats]:
        """For two states, the cosine and sine of twice the mixing angle. Equal ones do not mix."""
        degenerate = self._split == 0
        split = self._split + degenerate
        return (self._half_gap + degenerate) / split, self._entries[1] / split

    def _matrix(self, entries: tuple[Floats, ...]) -> Floats:
        matrix = np.empty((*np.broadcast_shapes(*map(np.shape, entries)), self.size, self.size))
        for row, column, entry in zip(*np.triu_indices(self.size), entries, strict=True):
            matrix[..., row, column] = matrix[..., column, row] = entry
        return matrix
