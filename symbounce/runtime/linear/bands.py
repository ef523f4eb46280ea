"""LAPACK's solvers for symmetric band matrices, with their results checked.

A matrix is given by its diagonals, (diagonals, size), the main one first.
"""

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs, dpbtrf, dpbtrs

from ..core.arrays import Floats


def _checked(info: int) -> int:
    if info < 0:
        raise RuntimeError(f"LAPACK refused its argument {-info}. This is a bug in symbounce.")
    return info


def cholesky_in_place(lower: Floats) -> int | None:
    """Overwrite a matrix with its Cholesky factor, as far as it is positive.

    Returns None if all of it is, and else the index at which it stops being so.
    """
    factor, info = dpbtrf(lower, lower=1, overwrite_ab=1)
    lower[...] = factor  # This costs nothing if LAPACK could work in place.
    return info - 1 if _checked(info) else None


def cholesky_solve(factor: Floats, sources: Floats) -> Floats:
    """The responses to `sources` (count, ...)."""
    responses, info = dpbtrs(factor, sources.reshape(len(sources), -1).T, lower=1)
    _checked(info)
    return responses.T.reshape(sources.shape)


class GeneralBand:
    """The LU factors of a matrix in the layout of dgbtrf, with `width` diagonals on each side."""

    def __init__(self, band: Floats, width: int) -> None:
        self._width = width
        self._factors, self._pivots, info = dgbtrf(band, width, width, overwrite_ab=1)
        self.singular = _checked(info) > 0

    def solve(self, columns: Floats) -> Floats:
        """The responses to `columns` (size, count), or NaN if the matrix is singular."""
        if self.singular:
            return np.full(columns.shape, np.nan)
        responses, info = dgbtrs(self._factors, self._width, self._width, columns, self._pivots)
        _checked(info)
        return responses


class IndefiniteBand(GeneralBand):
    """Those of a symmetric matrix that need not be positive."""

    def __init__(self, lower: Floats) -> None:
        width = len(lower) - 1
        band = np.zeros((3 * width + 1, lower.shape[1]))
        band[2 * width :] = lower
        for k in range(1, min(lower.shape)):
            band[2 * width - k, k:] = lower[k, :-k]
        super().__init__(band, width)
