"""The reduction of V to (E, alpha) along the line between the vacua."""

import numpy as np

from .potential import Array
from .well import Well

# Fractions of the way to the true vacuum. The geometric part finds the thinnest barriers.
PATH = np.concatenate([0.16 * 1.15 ** np.arange(-180.0, 0), np.linspace(0.16, 1, 36)])
BARRIER_ZOOMS = 6


def reduce_line(well: Well, end: Array) -> tuple[Array, Array]:
    """E and alpha for the line to `end` (batch, fields), which is measured from the false vacuum.

    They are exact for a quartic. Otherwise they belong to the quartic with the same depth and
    the same barrier height.
    """
    potential = well.potential
    if potential.code.reduction is not None:
        ends = np.concatenate([well.origin, end[:, None]], axis=2)
        reduced = potential.evaluate(potential.code.reduction, ends)
        return reduced[:, 0, 0], reduced[:, 0, 1]
    rows = np.arange(len(end))
    u = np.broadcast_to(PATH, (len(end), len(PATH)))
    for _ in range(BARRIER_ZOOMS):
        value = np.nan_to_num(well.value(u[..., None] * end[:, None]), nan=-np.inf)
        top = np.clip(value.argmax(axis=1), 1, u.shape[1] - 2)
        u = np.linspace(u[rows, top - 1], u[rows, top + 1], 33, axis=1)
    return match_quartic(-well.value(end[:, None])[:, 0], value.max(axis=1))


def match_quartic(depth: Array, barrier: Array) -> tuple[Array, Array]:
    """E and alpha of the reduced quartic with this depth and barrier height."""
    # With the barrier at u = b, barrier / depth = b^3 (2 - b) / (1 - 2b), which grows with b.
    low, high = np.zeros(depth.shape), np.full(depth.shape, 0.5)
    for _ in range(80):
        b = (low + high) / 2
        above = b**3 * (2 - b) * depth > (1 - 2 * b) * barrier
        low, high = np.where(above, low, b), np.where(above, b, high)
    alpha = 0.75 / (1 + b)
    return -4 * (1 + b) * (depth + barrier) / ((1 - b) ** 3 * (1 + b)), alpha
