"""Derivatives of Tr f(M) for f(x) = x^2 ln|x|, in a vacuum that has massless states.

With g = f', the eigenvalues x of M, and changes A, B and C of M written in its eigenbasis,

    d Tr f  = sum_i g(x_i) A_ii
    d2 Tr f = sum_ij g[x_i, x_j] A_ij B_ij
    d3 Tr f = sum_ijk g[x_i, x_j, x_k] (A_ij B_jk + B_ij A_jk) C_ki,

where brackets are divided differences. Between two massless states g[0, 0] diverges, and there the
logarithm is left out (Basler et al., arXiv:1612.04086).
"""

import math
from functools import cached_property

import numpy as np

from ..core.arrays import Floats

MASSLESS_SHARE = 1e-11  # of the vacuum's scale: a smaller squared mass is a zero that was rounded
# Eigenvalues this close, relatively, share a derivative. The errors are then 1e-10 and 1e-7.
CLOSE_PAIR = 1e-5
CLOSE_TRIPLE = 3e-4


class VacuumTrace:
    """The change of Tr f(M) by `order` further matrices, each given by its upper triangle.

    `scale` is a typical squared mass of the vacuum, beside which a state may count as massless.
    """

    def __init__(self, order: int, scale: Floats, *entries: Floats) -> None:
        values = np.stack(np.broadcast_arrays(scale, *entries), axis=-1).astype(float)
        self._defined = np.isfinite(values).all(axis=-1)
        values[~self._defined] = 0
        size = (math.isqrt(8 * len(entries) // (order + 1) + 1) - 1) // 2
        self._rows, self._columns = np.triu_indices(size)
        upper = values[..., 1:].reshape(*values.shape[:-1], order + 1, -1)
        matrices = np.zeros((*upper.shape[:-1], size, size))
        matrices[..., self._rows, self._columns] = matrices[..., self._columns, self._rows] = upper
        matrix, *changes = np.moveaxis(matrices, -3, 0)
        mass2, self._modes = np.linalg.eigh(matrix)
        self._mass2 = mass2 * (np.abs(mass2) > MASSLESS_SHARE * values[..., :1])
        self._changes = [self._modes.mT @ change @ self._modes for change in changes]
        self._pairs = _pair_quotient(self._mass2[..., :, None], self._mass2[..., None, :])

    @cached_property
    def _by_changes(self) -> list[Floats]:
        """The derivative of the value by each change, in the eigenbasis."""
        if len(self._changes) == 1:
            return [_vacuum_slope(self._mass2)[..., None] * np.eye(self._mass2.shape[-1])]
        return [self._pairs * other for other in self._changes[::-1]]

    @property
    def value(self) -> Floats:
        total = (self._by_changes[0] * self._changes[0]).sum(axis=(-2, -1))
        return np.where(self._defined, total, np.nan)

    @cached_property
    def slopes(self) -> Floats:
        """Of the value, by each of the entries (entries, ...)."""
        by_matrix = self._pairs * self._changes[0]
        if len(self._changes) == 2:
            by_matrix = np.einsum("...ijk,...ij,...jk->...ik", self._triples(), *self._changes)
            by_matrix = by_matrix + by_matrix.mT
        matrices = [self._modes @ one @ self._modes.mT for one in (by_matrix, *self._by_changes)]
        copies = 2 - (self._rows == self._columns)  # An entry above the diagonal stands twice.
        upper = [one[..., self._rows, self._columns] * copies for one in matrices]
        return np.moveaxis(np.concatenate(upper, axis=-1), -1, 0)

    def _triples(self) -> Floats:
        x = self._mass2
        each = np.broadcast_arrays(
            x[..., :, None, None], x[..., None, :, None], x[..., None, None, :]
        )
        low, middle, high = np.sort(each, axis=0)
        close = high - low <= CLOSE_TRIPLE * np.abs(middle)
        rise = _pair_quotient(middle, high) - _pair_quotient(low, middle)
        total = np.where(close, low + middle + high, high - low)
        return np.where(close, 3.0, rise) / np.where(total == 0, np.inf, total)


def _log_or_zero(x: Floats) -> Floats:
    return np.log(np.abs(x) + (x == 0))


def _vacuum_slope(x: Floats) -> Floats:
    return x * (2 * _log_or_zero(x) + 1)


def _pair_quotient(a: Floats, b: Floats) -> Floats:
    close = np.abs(a - b) <= CLOSE_PAIR * np.abs(a)
    quotient = (_vacuum_slope(a) - _vacuum_slope(b)) / np.where(close, 1.0, a - b)
    return np.where(close, 2 * _log_or_zero((a + b) / 2) + 3, quotient)
