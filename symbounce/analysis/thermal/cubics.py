"""Hermite interpolation with an estimate of its error. SciPy's has none, and is slow to set up."""

import numpy as np

from ...runtime.core.arrays import Floats, Indices

ERROR_MARGIN = 3.0  # the fourth derivative is only estimated, from neighbouring pieces
BENDING = 0.15  # by which the slope is taken to change, at most, beyond the outermost points


class Cubics:
    """Through values and slopes at rising `x`. Beyond those it goes on in straight lines."""

    def __init__(self, x: Floats, value: Floats, slope: Floats) -> None:
        self.x = x
        self.width = x[1:] - x[:-1]
        secant = (value[1:] - value[:-1]) / self.width
        # Piece i begins at x[i - 1]. The first and the last are the lines.
        self.terms = np.zeros((5, len(x) + 1))
        self.terms[:3, 1:] = x, value, slope
        self.terms[:3, 0] = self.terms[:3, 1]
        self.terms[3, 1:-1] = (3 * secant - 2 * slope[:-1] - slope[1:]) / self.width
        self.terms[4, 1:-1] = (slope[:-1] + slope[1:] - 2 * secant) / self.width**2

    def piece(self, x: Floats) -> Indices:
        return self.x.searchsorted(x)

    def __call__(self, x: Floats) -> Floats:
        start, value, slope, square, cube = self.terms[:, self.piece(x)]
        t = x - start
        return value + t * (slope + t * (square + t * cube))

    def slope(self, x: Floats) -> Floats:
        start, _, slope, square, cube = self.terms[:, self.piece(x)]
        t = x - start
        return slope + t * (2 * square + 3 * t * cube)

    def error(self, x: Floats) -> Floats:
        """|f''''| (x - a)^2 (x - b)^2 / 24 on the piece [a, b]. It takes three points or more."""
        cube = self.terms[4, 1:-1]
        at_joints = np.abs(cube[1:] - cube[:-1]) / (2 * (self.width[1:] + self.width[:-1]))
        padded = np.concatenate([[0.0], at_joints, [0.0]])
        factor = ERROR_MARGIN * np.maximum(padded[1:], padded[:-1])
        piece = (self.piece(x) - 1).clip(0, len(cube) - 1)
        inside = factor[piece] * ((x - self.x[piece]) * (x - self.x[piece + 1])) ** 2
        beyond = np.maximum(self.x[0] - x, x - self.x[-1])
        return np.where(beyond > 0, BENDING * beyond**2 / (1 + beyond), inside)
