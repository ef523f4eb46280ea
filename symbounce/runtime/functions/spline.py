"""A function that is known from a table of values."""

from collections.abc import Sequence

from scipy.interpolate import PPoly, make_interp_spline

from ..core.arrays import Floats

# Newton's method needs a smooth second derivative, and the mesh converges fast only on more.
SPLINE_DEGREE = 5
TERM_SIZES = -1  # in place of the order of a derivative


class TableSpline:
    """The spline through some points. It is NaN outside them."""

    def __init__(self, x: Sequence[float], y: Sequence[float]) -> None:
        spline = make_interp_spline(x, y, k=SPLINE_DEGREE)
        self._pieces = PPoly.from_spline(spline, extrapolate=False)
        self._term_sizes = PPoly(abs(self._pieces.c), self._pieces.x, extrapolate=False)

    def __call__(self, x: Floats | float, order: int) -> Floats:
        """A derivative, or for TERM_SIZES the sum of the terms that its rounding comes from."""
        return self._term_sizes(x) if order == TERM_SIZES else self._pieces(x, order)

    def pieces(self) -> tuple[Floats, Floats]:
        """Their edges, and the terms of each in rising powers. The knots at the ends repeat."""
        inner = slice(SPLINE_DEGREE, -SPLINE_DEGREE)
        return self._pieces.x[inner], self._pieces.c[::-1, inner].T
