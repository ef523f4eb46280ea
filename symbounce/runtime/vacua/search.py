"""A deterministic search for minima and for ways out of a vacuum, from a scan along rays."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Mask, length
from ..core.batches import Batched
from ..potential.bound import Potential
from .descent import Descent, descend
from .rays import RayScan, scan_rays
from .stability import are_minima

SEARCH_HORIZON = 1e4  # seeds already span V's scales, so one that rolls this far runs away
SAME_POINT = 1e-5  # of the distance from the centre: above the error of a degenerate minimum

MAX_SEEDS = 24  # of each kind. Fewer fields get 2 + 4 n.
SEED_CONE = 0.9  # the cosine within which a seed stands for the dips of other rays
SEED_REACH = 2  # and the number of radii on either side for which it does
SPREAD_RANGE = (0.15, 0.85)  # of a ray's radii, whose ends lie outside V's scales
SPREAD_STRIDE = 3  # between the rays of spread seeds. Being odd, it alternates their signs.

MAX_EXITS = 8  # fewer fields get 2 n
EXIT_CONE = 0.8  # the cosine within which an exit stands for other rays
THICK_WALL_TENSION = 0.1  # of the depth: what takes the barrier's place once that has vanished
RUNAWAY_POINTS = 12  # radii past the cheapest, a factor 15, which leaves room for a thick wall


@dataclass
class Survey(Batched):
    """What was seen from one centre in each row. Entries are padded to a common count."""

    rest: Descent  # arrays (batch, seeds, ...): where each seed came to rest
    minimum: Mask  # (batch, seeds): distinct minima
    exits: Floats  # (batch, count, fields): points below the centre on promising rays, or NaN

    @property
    def ends(self) -> Floats:
        """Every point that was reached, (batch, seeds + count, fields)."""
        return np.concatenate([self.rest.point, self.exits], axis=1)


def survey(
    potential: Potential,
    centre: Floats,
    dim: int | None = None,
    *,
    count: int | None = None,
    radii: Floats | None = None,
) -> Survey:
    """Scan rays from `centre` (batch, fields), and roll downhill from their promising points.

    Exits are sought only if their dimension is given. `count` is the number of seeds of each kind.
    """
    batch, n = centre.shape
    rays = scan_rays(potential, centre, radii)
    count = count or min(2 + 4 * n, MAX_SEEDS)
    offsets = np.concatenate([_dips(rays, count), _spread_points(rays, count)], axis=1)
    smallest = rays.radii[:, :1]
    # The centre and the origin are seeds too.
    seeds = np.concatenate([centre[:, None] + offsets, centre[:, None], 0 * centre[:, None]], 1)
    size = np.concatenate([length(offsets), smallest, smallest], axis=1)
    each = potential[np.repeat(np.arange(batch), size.shape[1])]
    flat = descend(
        each, seeds.reshape(-1, n), size.ravel(), leave_saddles=True, horizon=SEARCH_HORIZON
    )
    rest = flat[np.arange(size.size).reshape(size.shape)]
    distinct = _first_arrivals(rest, length(rest.point - centre[:, None]) + smallest).ravel()
    minimum = np.zeros(size.size, bool)
    minimum[distinct] = are_minima(each[distinct], flat[distinct])
    exits = np.empty((batch, 0, n)) if dim is None else centre[:, None] + _exits(rays, dim)
    return Survey(rest, minimum.reshape(size.shape), exits)


def _first_arrivals(rest: Descent, distance: Floats) -> Mask:
    """The seeds that came to rest where no earlier one did."""
    gaps = length(rest.point[:, :, None] - rest.point[:, None])
    same = (gaps <= SAME_POINT * distance[..., None]) & rest.stationary[:, None]
    return rest.stationary & ~np.tril(same, -1).any(axis=2)


def _dips(rays: RayScan, count: int) -> Floats:
    """The deepest dips along the rays, well apart, as offsets (batch, count, fields)."""
    batch, _, n = rays.directions.shape
    rows = np.arange(batch)[:, None]
    score = _dip_scores(rays)
    chosen = []
    for _ in range(count):
        ray, step = np.divmod(score.reshape(batch, -1).argmin(axis=1)[:, None], score.shape[2])
        direction = rays.directions[rows, ray]
        chosen.append(direction * rays.radii[rows, step + 1][..., None])
        same_cone = np.vecdot(rays.directions, direction) > SEED_CONE
        same_radius = np.abs(np.arange(score.shape[2]) - step) <= (SEED_REACH if n > 1 else 0)
        score[same_cone[..., None] & same_radius[:, None]] = np.inf
    return np.concatenate(chosen, axis=1)


def _dip_scores(rays: RayScan) -> Floats:
    """V / radius^2 at each dip, for all radii but the first and last, and infinity elsewhere.

    A ray without a dip offers the place where it is softest, which a narrow valley shows up as.
    """
    height = rays.height
    middle = height[..., 1:-1]
    inside = rays.inside[:, None, 2:]
    dip = (middle < height[..., :-2] - rays.rounding) & (middle <= height[..., 2:]) & inside
    stiffness = height / rays.radii[:, None] ** 2
    softest = stiffness[..., 1:-1] < np.minimum(stiffness[..., :-2], stiffness[..., 2:])
    softest &= ~dip.any(axis=2, keepdims=True) & inside & (np.abs(middle) > rays.rounding)
    return np.where(dip | softest, stiffness[..., 1:-1], np.inf)


def _spread_points(rays: RayScan, count: int) -> Floats:
    """Offsets (batch, count, fields) over all scales, for minima that no ray dips into."""
    rows = np.arange(len(rays.radii))[:, None]
    steps = (rays.inside.sum(axis=1)[:, None] * np.linspace(*SPREAD_RANGE, count)).astype(int)
    chosen = (-1 - SPREAD_STRIDE * np.arange(count)) % rays.directions.shape[1]
    return rays.directions[:, chosen] * rays.radii[rows, steps][..., None]


def _exits(rays: RayScan, dim: int) -> Floats:
    """Offsets past the barrier on the rays, well apart, along which tunnelling looks cheapest."""
    batch, _, n = rays.directions.shape
    rows = np.arange(batch)
    cost, radius = _cheapest_aims(rays, dim)
    exits = []
    for _ in range(min(2 * n, MAX_EXITS)):
        ray = cost.argmin(axis=1)
        direction = rays.directions[rows, ray]
        reach = np.where(np.isfinite(cost[rows, ray]), radius[rows, ray], np.nan)
        exits.append(direction * reach[:, None])
        cost[np.vecdot(rays.directions, direction[:, None]) > EXIT_CONE] = np.inf
    return np.stack(exits, axis=1)


def tunnelling_cost(radii: Floats, height: Floats, dim: int) -> Floats:
    """An estimate of S^(2/d) for a bubble that reaches each point along rays (..., points).

    A thin wall has S ~ tension^d / depth^(d-1), and tension^2 ~ radius^2 * barrier.
    """
    barrier = np.maximum.accumulate(np.maximum(height, 0), axis=-1)
    tension2 = radii**2 * (barrier - THICK_WALL_TENSION * height)
    return tension2 / np.abs(height) ** (2 - 2 / dim)


def _cheapest_aims(rays: RayScan, dim: int) -> tuple[Floats, Floats]:
    """For each ray, its least cost and the radius to aim at."""
    height = rays.height
    cost = tunnelling_cost(rays.radii[:, None], height, dim)
    cost = np.where((height < -rays.rounding) & np.isfinite(cost), cost, np.inf)
    # Go on to the bottom of that dip, or well beyond on a ray that has none.
    rising = np.diff(height, axis=2, append=np.inf) >= 0
    beyond = np.arange(height.shape[2]) - cost.argmin(axis=2)[..., None]
    step = ((beyond >= 0) & (rising | (beyond >= RUNAWAY_POINTS))).argmax(axis=2)
    return cost.min(axis=2), np.take_along_axis(rays.radii, step, axis=1)
