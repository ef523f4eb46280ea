"""Other ways into a true vacuum that was given.

The straight line need not lead to the lowest bounce. A bubble that sets out along a light field
can be cheaper, and still roll into the same vacuum.
"""

import numpy as np

from ..core.arrays import Floats, Mask, length, unit_vectors
from ..mesh.kinetic import kinetic_term
from ..potential.shifted import ShiftedPotential
from .descent import ROUGH_ACCURACY, descend
from .landmarks import tunnelling_cost
from .routes import ROUTE_CONE, Routes
from .search import SAME_POINT

SIDE_MODES = 2  # the lightest ones of the false vacuum, each in both directions
SIDE_RADII = 1.6 ** np.arange(-7.0, 1)  # of the distance between the vacua
# The estimates of two rays' actions are good to about this factor.
SIDE_COST_MARGIN = 3.0


def side_routes(shifted: ShiftedPotential, given: Routes, dim: int) -> Routes | None:
    """Rays that look as cheap as the given routes, and end in the same vacuum.

    `shifted` has a row for each given route.
    """
    count, n = given.end.shape
    if n == 1 or not count:
        return None
    light = shifted.modes[:, :, :SIDE_MODES].swapaxes(1, 2)
    term = kinetic_term(shifted)
    distance = term.distance(given.end)[:, None]
    line = (given.end / distance)[:, None]
    directions = np.concatenate([line, light, -light], axis=1)
    radii = distance * SIDE_RADII
    points = directions[:, :, None] * radii[:, None, :, None]
    height = shifted.value(points.reshape(count, -1, n)).reshape(points.shape[:3])
    lower = (height[:, 1:] < 0).any(axis=2)
    if not lower.any():
        return None
    cost = np.where(height < 0, tunnelling_cost(radii[:, None], height, dim), np.inf)
    cheap = cost[:, 1:].min(axis=2) < SIDE_COST_MARGIN ** (2 / dim) * cost[:, :1].min(axis=2)
    headings = unit_vectors(term.orthonormal(directions))
    distinct = np.vecdot(headings[:, 1:], headings[:, :1]) < ROUTE_CONE
    rows, rays = np.nonzero(cheap & distinct & given.is_minimum[:, None])
    if not len(rows):
        return None
    ends = points[rows, 1 + rays, np.nanargmin(height[rows, 1 + rays], axis=1)]
    same = _rolls_to(shifted[rows], ends, given.end[rows])
    no = np.zeros(len(rows), bool)
    return Routes(given.owner[rows], ends, is_minimum=no, is_side=~no)[same]


def _rolls_to(shifted: ShiftedPotential, start: Floats, end: Floats) -> Mask:
    false = shifted.false_vacuum[:, 0]
    rest = descend(
        shifted.potential, false + start, length(end), leave_saddles=True, accuracy=ROUGH_ACCURACY
    )
    return length(rest.point - false - end) < SAME_POINT * length(end)
