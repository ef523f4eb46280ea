"""The reduction of V to (E, alpha) along the line between the vacua.

A quartic there is V = E ((4 alpha - 3) u^2 / 2 + u^3 - alpha u^4), with u from 0 to 1.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..core.bisection import bisect
from ..potential.shifted import ShiftedPotential

# Fractions of the way to the true vacuum. The geometric part finds barriers as thin as 1e-12.
PATH = np.concatenate([0.16 * 1.15 ** np.arange(-180.0, 0), np.linspace(0.16, 1, 36)])
# Each zoom narrows the barrier's top by 16, and its height is quadratic in that: 1e-16 in all.
BARRIER_ZOOMS = 6
ZOOM_POINTS = 33
BISECTIONS = 80  # enough for the last digit of a barrier at u = 1e-8


def reduce_line(shifted: ShiftedPotential, end: Floats) -> tuple[Floats, Floats]:
    """E and alpha for the line to `end` (batch, fields), which is measured from the false vacuum.

    They are exact for a quartic. Otherwise they belong to the quartic with the same depth and
    the same barrier height.
    """
    potential = shifted.potential
    if potential.code.reduction is not None:
        ends = np.concatenate([shifted.false_vacuum, end[:, None]], axis=2)
        reduced = potential.evaluate(potential.code.reduction, ends)
        return reduced[:, 0, 0], reduced[:, 0, 1]
    barrier = barrier_height(lambda u: shifted.value(u[..., None] * end[:, None]), len(end))
    return match_quartic(-shifted.value(end[:, None])[:, 0], barrier)


def barrier_height(height: Callable[[Floats], Floats], batch: int) -> Floats:
    """The maximum of `height(u)` for 0 < u < 1, where u has shape (batch, points)."""
    rows = np.arange(batch)
    u = np.broadcast_to(PATH, (batch, len(PATH)))
    for _ in range(BARRIER_ZOOMS):
        value = np.nan_to_num(height(u), nan=-np.inf)
        top = np.clip(value.argmax(axis=1), 1, u.shape[1] - 2)
        u = np.linspace(u[rows, top - 1], u[rows, top + 1], ZOOM_POINTS, axis=1)
    return value.max(axis=1)


def match_quartic(depth: Floats, barrier: Floats) -> tuple[Floats, Floats]:
    """E and alpha of the reduced quartic with this depth and barrier height.

    With the barrier at u = b, barrier / depth = b^3 (2 - b) / (1 - 2b), which grows with b.
    """
    b, _ = bisect(
        lambda b: ~(b**3 * (2 - b) * depth > (1 - 2 * b) * barrier),
        np.zeros(depth.shape),
        np.full(depth.shape, 0.5),
        BISECTIONS,
    )
    return -4 * (depth + barrier) / (1 - b) ** 3, 0.75 / (1 + b)
