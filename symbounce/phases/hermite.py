"""Cubic Hermite interpolation, whose error is measured as points are added."""

import numpy as np

from ..runtime.core.arrays import Floats, Indices

PROBES = np.linspace(0, 1, 7)[1:-1]  # of a piece, at which two curves are compared
# A piece that no point has tested is taken to be this far off, beyond twice its distance from the
# chord. The curves are logarithms, so this is 1%.
UNTESTED_ERROR = 0.01
CENTRAL = 0.75  # new points test a piece only if they leave no part longer than this share of it
BENDING = 0.15  # by which the slope is taken to change, at most, beyond the outermost points


class Hermite:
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
        start, value, slope, square, cube = self.terms.take(self.piece(x), axis=1)
        t = x - start
        return value + t * (slope + t * (square + t * cube))

    def slope(self, x: Floats) -> Floats:
        start, _, slope, square, cube = self.terms.take(self.piece(x), axis=1)
        t = x - start
        return slope + t * (2 * square + 3 * t * cube)


class CheckedHermite(Hermite):
    """The error of a piece is what the `previous` curve missed there, before its new points came.

    That assumes only that more points make the curve no worse. It needs no fourth derivative,
    which a one-loop action does not have.
    """

    def __init__(
        self, x: Floats, value: Floats, slope: Floats, previous: "CheckedHermite | None"
    ) -> None:
        super().__init__(x, value, slope)
        probes = x[:-1, None] + self.width[:, None] * PROBES
        curve = self(probes)
        from_chord = np.abs(curve - np.interp(probes, x, value)).max(axis=1)
        self.piece_error: Floats = 2 * from_chord + UNTESTED_ERROR
        if previous is not None:
            parent = previous.piece(probes[:, 0]) - 1
            inside = (parent >= 0) & (parent < len(previous.width))
            missed = np.abs(curve - previous(probes)).max(axis=1)
            self.piece_error[inside] = previous._errors_of_parts(
                parent[inside], self.width[inside], missed[inside]
            )

    def _errors_of_parts(self, piece: Indices, width: Floats, missed: Floats) -> Floats:
        """For the parts of our pieces, from their widths and from what we `missed` on each."""
        share = width / self.width[piece]
        siblings = piece[:, None] == piece
        is_tested = (siblings * share).max(axis=1, initial=0) <= CENTRAL
        measured = (siblings * missed).max(axis=1, initial=0)
        return np.where(is_tested, measured, np.maximum(missed, share * self.piece_error[piece]))

    def error(self, x: Floats) -> Floats:
        """It vanishes quadratically at the points, where the value and the slope are known."""
        error = np.maximum(np.maximum(self.x[0] - x, x - self.x[-1]), 0)
        error = BENDING * error**2 / (1 + error)
        if not len(self.width):
            return error
        piece = self.x[1:-1].searchsorted(x)
        t = (x - self.x[piece]) / self.width[piece]
        # Twice as steep as the 4 t (1 - t) of a smooth curve, for a bend that lies near one end.
        return error + self.piece_error[piece] * (8 * t * (1 - t)).clip(0, 1) ** 2
