"""Bisection of many intervals at once. It needs only signs, so it also finds a jump or a cusp."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Mask

HALVINGS = 55  # from the length of an interval to its last digit


def bisect(
    is_before: Callable[[Floats], Mask], start: Floats, end: Floats, halvings: int = HALVINGS
) -> tuple[Floats, Floats]:
    """Narrow each interval to where `is_before` turns from True at `start` to False at `end`."""
    for _ in range(halvings if start.size else 0):
        middle = (start + end) / 2
        before = is_before(middle)
        start, end = np.where(before, middle, start), np.where(before, end, middle)
    return start, end
