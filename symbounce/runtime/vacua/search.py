"""A deterministic search for minima and for ways out of a vacuum, from a scan along rays."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Mask, length
from ..core.batches import Batched
from ..potential.bound import Potential
from .descent import Descent, Stop, measured, roll_down
from .landmarks import find_landmarks
from .rays import Rays
from .stability import are_minima

SEARCH_HORIZON = 1e4  # seeds already span V's scales, so one that rolls this far runs away
SAME_POINT = 1e-5  # of the distance from the centre: above the error of a degenerate minimum

MAX_SEEDS = 24  # of each kind. Fewer fields get 2 + 4 n.
MAX_DETOURS = 8  # minima from which a search goes on, the furthest first
OUTER_RADII = 10  # the last of a ray lie outside V's scales, and a seed there only takes longer
SPREAD_RANGE = (0.15, 1.0)  # of the other radii
SPREAD_STRIDE = 3  # between the rays of spread seeds. Being odd, it alternates their signs.


@dataclass
class Survey(Batched):
    """What was seen from one centre in each row. Entries are padded to a common count."""

    rest: Descent  # (batch, seeds, ...): where each came to rest. Only the first there has modes.
    minimum: Mask  # (batch, seeds): distinct minima
    exits: Floats  # (batch, count, fields): points below the centre on promising rays, or NaN

    @property
    def ends(self) -> Floats:
        """Every point that was reached, (batch, seeds + count, fields)."""
        return np.concatenate([self.rest.point, self.exits], axis=1)


@dataclass
class Seeds(Batched):
    """Where a survey starts. Entries are padded with NaN, but the last seed is always there."""

    centre: Floats
    points: Floats  # (batch, seeds, fields): the dips first, then others
    size: Floats  # (batch, seeds): the scale on which each may roll
    exits: Floats


def survey(potential: Potential, centre: Floats, dim: int | None = None) -> Survey:
    """Scan rays from `centre` (batch, fields), and roll downhill from their promising points.

    Exits are sought only if their dimension is given.
    """
    return settle(potential, choose_seeds(potential, centre, dim))


def seed_count(fields: int) -> int:
    """Count the seeds of each kind: dips, and points that are spread over all scales."""
    return min(2 + 4 * fields, MAX_SEEDS)


def choose_seeds(
    potential: Potential,
    centre: Floats,
    dim: int | None = None,
    count: int | None = None,
    radii: Floats | None = None,
) -> Seeds:
    """Choose `count` starting points of each kind, on rays that span V's scales or `radii`."""
    rays = Rays.around(potential, centre, radii)
    count = count or seed_count(centre.shape[1])
    dips, exits = find_landmarks(potential, rays, count, dim)
    smallest = rays.radii[:, :1]
    given = given_seeds(potential, len(centre)) - centre[:, None]
    given[length(given) < smallest] = np.nan  # The centre is a seed anyway.
    offsets = np.concatenate([dips, _spread_points(rays, count), given], axis=1)
    # The origin and the centre are seeds too.
    at_origin = np.where(centre.any(axis=1, keepdims=True), smallest, np.nan)
    size = np.concatenate([length(offsets), at_origin, smallest], axis=1)
    offsets = np.concatenate([offsets, -centre[:, None], 0 * centre[:, None]], axis=1)
    return Seeds(centre, centre[:, None] + offsets, size, centre[:, None] + exits)


def given_seeds(potential: Potential, batch: int) -> Floats:
    """Return the starting points that the caller knows of, as (batch, count, fields)."""
    if potential.code.seeds is None:
        return np.empty((batch, 0, len(potential.code.fields)))
    seeds = potential.code.seeds(potential.table.parameters[potential.points])
    return np.broadcast_to(seeds, (batch, *seeds.shape[1:]))


def settle(potential: Potential, starts: Seeds) -> Survey:
    """Roll down from each seed, and test each distinct point of rest for a minimum."""
    seeds, size = starts.points, starts.size
    real = ~np.isnan(size)
    stop = _roll_seeds(potential, seeds, size, real)
    distance = length(stop.point - starts.centre[:, None]) + size[:, -1:]
    distinct = _first_arrivals(stop, real, distance).nonzero()
    each = potential[distinct[0]]
    found = measured(each, stop[distinct], seeds[distinct])
    no_masses = np.full(seeds.shape, np.nan)
    no_modes = np.full(stop.hessian.shape, np.nan)
    rest = Descent(
        stop.point, stop.value, no_masses, no_modes, stop.stationary, stop.convex, stop.steps
    )
    rest[distinct] = found
    minimum = np.zeros(size.shape, bool)
    minimum[distinct] = are_minima(each, found)
    return Survey(rest, minimum, starts.exits)


def _roll_seeds(potential: Potential, seeds: Floats, size: Floats, real: Mask) -> Stop:
    """Roll all seeds down. One that is only padding gets the result of the next."""
    each = potential[real.nonzero()[0]]
    stop = roll_down(
        each, seeds[real], size[real], leave_saddles=True, horizon=SEARCH_HORIZON, hurry=True
    )
    stop.point[:] = np.where(np.isfinite(stop.point), stop.point, seeds[real])
    return stop[real.cumsum().reshape(real.shape) - real]


def _first_arrivals(stop: Stop, real: Mask, distance: Floats) -> Mask:
    """The seeds that came to rest where no earlier one did."""
    rows = np.arange(len(distance))
    first = np.zeros(distance.shape, bool)
    left = stop.stationary & real
    while left.any():
        earliest = rows, left.argmax(axis=1)
        first[earliest] |= left[earliest]
        left &= length(stop.point - stop.point[earliest][:, None]) > SAME_POINT * distance
    return first


def _spread_points(rays: Rays, count: int) -> Floats:
    """Offsets (batch, count, fields) over all scales, for minima that no ray dips into."""
    rows = np.arange(len(rays.radii))[:, None]
    steps = ((rays.counts[:, None] - OUTER_RADII) * np.linspace(*SPREAD_RANGE, count)).astype(int)
    chosen = (-1 - SPREAD_STRIDE * np.arange(count)) % rays.directions.shape[1]
    return rays.directions[:, chosen] * rays.radii[rows, steps][..., None]
