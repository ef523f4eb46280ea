"""The promising points on rays: dips, which may lie near minima, and cheap ways past a barrier."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.batches import Batched, row_blocks, stacked
from ..potential.backends import by_backend
from ..potential.bound import Potential
from .rays import Rays

CACHED_HEIGHTS = 100_000  # that are computed and examined at once, so that they stay in the cache
SEED_CONE = 0.9  # the cosine within which a seed stands for the dips of other rays
SEED_REACH = 2  # and the number of radii on either side for which it does
MAX_EXITS = 8  # fewer fields get 2 n
EXIT_CONE = 0.8  # the cosine within which an exit stands for other rays
THICK_WALL_TENSION = 0.1  # of the depth: what takes the barrier's place once that has vanished
RUNAWAY_POINTS = 12  # radii past the cheapest, a factor 15, which leaves room for a thick wall


class Landmarks(NamedTuple):
    """Offsets (batch, count, fields) from the centre, well apart, and padded with NaN."""

    dips: Floats  # the deepest first
    exits: Floats  # past the barrier, the cheapest first


@dataclass
class _Spots(Batched):
    """A list of points on rays, in the order of their rows."""

    row: Indices
    step: Indices  # the place among the radii
    ray: Indices
    score: Floats  # the lower the better


def exit_count(fields: int) -> int:
    return min(2 * fields, MAX_EXITS)


@by_backend
def find_landmarks(potential: Potential, rays: Rays, dips: int, dim: int | None) -> Landmarks:
    """Find the best dips on the rays, and if `dim` is given, the cheapest ways past a barrier."""
    batch, count, n = rays.directions.shape
    all_dips, all_exits = [], []
    for rows in row_blocks(batch, CACHED_HEIGHTS // (count * rays.radii.shape[1])):
        block = rays[rows]
        height = block.heights(potential[rows])
        all_dips.append(_dips(block, height, rows.start))
        if dim is not None:
            all_exits.append(_cheapest_aims(block, height, rows.start, dim))
    exits: Floats = np.empty((batch, 0, n))
    if all_exits:
        exits = _best_apart(rays, stacked(all_exits), exit_count(n), EXIT_CONE, np.inf)
    reach = SEED_REACH if n > 1 else 0
    return Landmarks(_best_apart(rays, stacked(all_dips), dips, SEED_CONE, reach), exits)


def _dips(rays: Rays, height: Floats, first_row: int) -> _Spots:
    """List the local minima of V along each ray, scored by V / radius^2.

    A ray without a dip offers the places where that is least, which a narrow valley shows up as.
    """
    stiffness = height * rays.radii[:, : height.shape[1], None] ** -2
    row, step, ray = _troughs(rays, height)
    real = height[row, step, ray] < height[row, step - 1, ray] - rays.rounding[row]
    dips = _Spots(row, step, ray, stiffness[row, step, ray])[real]
    has_dip = np.zeros(height[:, 0].shape, bool)
    has_dip[dips.row, dips.ray] = True
    row, step, ray = _troughs(rays, stiffness)
    real = ~has_dip[row, ray] & (np.abs(height[row, step, ray]) > rays.rounding[row])
    spots = stacked([dips, _Spots(row, step, ray, stiffness[row, step, ray])[real]])
    spots.row += first_row
    return spots[spots.row.argsort(kind="stable")]


def _troughs(rays: Rays, values: Floats) -> tuple[Indices, Indices, Indices]:
    """Where `values` (batch, points, rays) stop falling, short of a ray's end."""
    falls = values[:, 1:] < values[:, :-1]
    stops = falls[:, :-1] & ~falls[:, 1:]
    row, before, ray = np.unravel_index(np.flatnonzero(stops), stops.shape)
    inside = before + 2 < rays.counts[row]
    return row[inside], before[inside] + 1, ray[inside]


def tunnelling_cost(radii: Floats, height: Floats, dim: int) -> Floats:
    """An estimate of S^(2/d) for a bubble that reaches each point along rays (..., points).

    A thin wall has S ~ tension^d / depth^(d-1), and tension^2 ~ radius^2 * barrier.
    """
    barrier = np.maximum.accumulate(np.maximum(height, 0), axis=-1)
    tension2 = radii**2 * (barrier - THICK_WALL_TENSION * height)
    return tension2 / np.abs(height) ** (2 - 2 / dim)


def _cheapest_aims(rays: Rays, heights: Floats, first_row: int, dim: int) -> _Spots:
    """Where to aim on each ray that leads below the centre, scored by its least cost."""
    row, ray = np.nonzero(heights.min(axis=1) < -rays.rounding[:, None])
    height = heights[row, :, ray]
    cost = tunnelling_cost(rays.radii[row, : height.shape[1]], height, dim)
    cost = np.where((height < -rays.rounding[row, None]) & np.isfinite(cost), cost, np.inf)
    # Go on to the bottom of that dip, or well beyond on a ray that has none.
    rising = np.diff(height, axis=1, append=np.inf) >= 0
    beyond = np.arange(height.shape[1]) - cost.argmin(axis=1)[:, None]
    step = ((beyond >= 0) & (rising | (beyond >= RUNAWAY_POINTS))).argmax(axis=1)
    return _Spots(first_row + row, step, ray, cost.min(axis=1))


def _best_apart(rays: Rays, spots: _Spots, count: int, cone: float, reach: float) -> Floats:
    """Take the best spot of each row, drop those near it, and repeat."""
    batch, _, n = rays.directions.shape
    rows = np.arange(batch)
    place = np.arange(len(spots.row)) - np.searchsorted(spots.row, spots.row)
    score = np.full((batch, place.max(initial=0) + 1), np.inf)
    step, ray = np.zeros((2, *score.shape), int)
    for table, values in ((score, spots.score), (step, spots.step), (ray, spots.ray)):
        table[spots.row, place] = values
    directions = rays.directions[rows[:, None], ray]
    chosen = np.full((batch, count, n), np.nan)
    for index in range(count):
        best = rows, score.argmin(axis=1)
        if not (found := score[best] < np.inf).any():
            break
        chosen[found, index] = (directions[best] * rays.radii[rows, step[best], None])[found]
        same_cone = (directions @ directions[best][..., None])[..., 0] > cone
        score[same_cone & (np.abs(step - step[best][:, None]) <= reach)] = np.inf
    return chosen
