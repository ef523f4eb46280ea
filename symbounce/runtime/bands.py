"""Symmetric band matrices that need not be positive."""

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from .potential import Array


class IndefiniteBand:
    """The LU factors of a matrix given by its diagonals (diagonals, size), the main one first."""

    def __init__(self, lower: Array) -> None:
        self._width = width = len(lower) - 1
        band = np.zeros((3 * width + 1, lower.shape[1]))
        band[2 * width :] = lower
        for k in range(1, min(lower.shape)):
            band[2 * width - k, k:] = lower[k, :-k]
        self._factors, self._pivots, _ = dgbtrf(band, width, width)

    def solve(self, columns: Array) -> Array:
        return dgbtrs(self._factors, self._width, self._width, columns, self._pivots)[0]
