"""The routes out of the false vacuum: to the true vacuum given, or to all that lies lower."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices, Integers, Mask, length, unit_vectors
from ..core.batches import Batched
from ..core.errors import Failures, NoBounceError, Reason, describe
from ..core.modes import is_massive, to_modes
from ..mesh.kinetic import kinetic_term
from ..potential.bound import Potential
from ..potential.shifted import ROUNDING_MARGIN, ShiftedPotential
from .descent import Descent
from .minima import all_minima
from .search import MAX_DETOURS, Survey, given_seeds, survey

MAX_ROUTES = 24  # from one false vacuum, which bounds the work on a periodic potential
MAX_MINIMA = 12  # of those routes, the nearest first, so that rays and runaways get their turn
# A depth above this fraction of the terms that make it up needs no bound on its rounding.
PLAINLY_DEEPER = 1e-6
RUNAWAY_DOUBLINGS = 20  # of a guess that runs away, in search of a lower point
SEED_REACHES = 1.25 ** np.arange(8)  # multiples of its distance
RUNAWAY_ROOM = 8  # the aim is this many times further out, since a thick wall overshoots
BACK_AT_FALSE_VACUUM = 1e-3  # of the guess's distance: the guess has rolled back
NEAR_GUESS = 0.75  # of a minimum's distance: a guess nearer than this to it may have meant it
FALSE_VACUUM_MARGIN = 100  # over its own error, for a point to be another one
# Two ends are symmetric copies if their depths and distances agree to these fractions.
COPY_DEPTH = 1e-9
COPY_DISTANCE = 1e-6
ROUTE_CONE = 0.97  # the cosine within which a ray or a runaway repeats an earlier route

# What an end is, in the order in which ends are preferred.
_MINIMUM, _RAY, _RUNAWAY, _USELESS = range(4)


@dataclass
class Routes(Batched):
    """Points below the false vacuum, each the aim of one starting profile."""

    owner: Indices  # the parameter point
    end: Floats  # measured from the false vacuum
    is_minimum: Mask
    is_side: Mask  # see side_routes.py

    def least_at_each_point(self, values: Floats) -> Floats:
        """For each route, the least value among its point's. Side routes may end elsewhere."""
        least = np.full(self.owner.max() + 1, np.inf)
        np.minimum.at(least, self.owner, np.where(self.is_side, np.inf, values))
        return least[self.owner]

    def without(self, failures: Failures) -> "Routes":
        return self[~np.isin(self.owner, list(failures))] if failures else self


def given_routes(
    shifted: ShiftedPotential, rest: Descent, guess: Floats, wanted: Mask
) -> tuple[Routes, Failures]:
    """Make a route for each `wanted` row, to where its `guess` of the true vacuum came to rest."""
    end = rest.point - shifted.false_vacuum[:, 0]
    terms = np.abs(rest.value) + rest.mass2[:, -1] * np.vecdot(end, end)
    good = rest.stationary & (shifted.false_value[:, 0] - rest.value > PLAINLY_DEEPER * terms)
    if not good.all():
        good = rest.stationary & shifted.is_lower(end[:, None])[:, 0]
    routes = Routes(np.arange(len(end)), end, rest.stationary.copy(), np.zeros(len(end), bool))
    failures: Failures = {}
    for row in (wanted & ~good).nonzero()[0].tolist():
        try:
            end[row], routes.is_minimum[row] = _other_aim(shifted[[row]], end[row], guess[row])
        except NoBounceError as error:
            failures[row] = error
    return routes[wanted].without(failures), failures


def _other_aim(shifted: ShiftedPotential, end: Floats, guess: Floats) -> tuple[Floats, bool]:
    """Find what a guess meant that rolled to no lower minimum, and whether that is a minimum."""
    false = shifted.false_vacuum[0, 0]
    aim = guess - false
    ray = aim * 2.0 ** np.arange(RUNAWAY_DOUBLINGS)[:, None]
    lower = shifted.is_lower(ray[None])[0]
    if lower[0] or shifted.is_lower(end[None, None])[0, 0]:  # It runs away: keep its direction.
        return (RUNAWAY_ROOM * ray[lower.argmax()] if lower.any() else end), False
    if length(end) > BACK_AT_FALSE_VACUUM * length(aim):
        reason = Reason.NOT_LOWER
        cause = (
            f"The minimum at {describe(false + end)} is not below the false vacuum at "
            f"{describe(false)}: it is higher, or degenerate within rounding."
        )
    else:  # The guess lies on the false vacuum's side of the barrier, or where V is undefined.
        ends = all_minima(shifted.potential, false).found.point - false
        near = length(ends - aim) < NEAR_GUESS * length(ends)
        ends = ends[near & shifted.is_lower(ends[None])[0]]
        if len(ends):
            return ends[length(ends - aim).argmin()], True
        reason = Reason.NO_TRUE_VACUUM
        cause = f"No minimum below the false vacuum is near true_vacuum={describe(guess)}."
    raise NoBounceError(f'{cause} To look for any way to decay, pass true_vacuum="search".', reason)


@dataclass
class _Candidates(Batched):
    """Possible ends, in arrays (batch, count, ...)."""

    end: Floats
    kind: Integers
    height: Floats
    rounding: Floats


def searched_routes(
    shifted: ShiftedPotential, seen: Survey | None, wanted: Mask, dim: int
) -> tuple[Routes, Failures]:
    """Make routes to every lower minimum, promising ray and runaway of each `wanted` row."""
    candidates = _in_order_of_preference(_candidates(shifted, seen, dim))
    is_minimum = candidates.kind == _MINIMUM
    given = given_seeds(shifted.potential, len(wanted)).shape[1]  # No limit may drop one of those.
    keep = _without_repeats(shifted, candidates)
    keep &= ~is_minimum | (np.cumsum(keep & is_minimum, axis=1) <= MAX_MINIMA + given)
    keep &= (np.cumsum(keep, axis=1) <= MAX_ROUTES + 2 * given) & wanted[:, None]
    failures: Failures = {
        row: NoBounceError(
            f"Nothing was found below the false vacuum at {describe(shifted.false_vacuum[row, 0])}"
            ", so it is stable or degenerate. If you know of a lower vacuum, give it as "
            "true_vacuum.",
            Reason.NOTHING_LOWER,
        )
        for row in np.flatnonzero(wanted & ~keep.any(axis=1)).tolist()
    }
    owner = np.nonzero(keep)[0]
    return Routes(
        owner, candidates.end[keep], is_minimum[keep], np.zeros(len(owner), bool)
    ), failures


def _candidates(shifted: ShiftedPotential, seen: Survey | None, dim: int) -> _Candidates:
    """Survey V, and classify each point found as a minimum, a ray, a runaway or useless."""
    false = shifted.false_vacuum
    term = kinetic_term(shifted)
    potential = term.in_orthonormal(shifted.potential)
    if seen and potential is shifted.potential:
        surveys = [seen]
    else:
        surveys = _surveys(potential, term.orthonormal(false)[:, 0], dim)
    exits = surveys[0].exits
    kinds = [
        np.where(one.minimum, _MINIMUM, np.where(one.rest.stationary, _USELESS, _RUNAWAY))
        for one in surveys
    ]
    beyond = _beyond_other_minima(potential, surveys, term.orthonormal(false), shifted.false_value)
    kinds.append(np.full(beyond.shape[:2], _MINIMUM))
    points = np.concatenate([*(one.rest.point for one in surveys), beyond, exits], axis=1)
    end = np.concatenate([term.from_orthonormal(points) - false, _through_seeds(shifted)], axis=1)
    kind = np.full(end.shape[:2], _RAY)
    kind[:, : points.shape[1] - exits.shape[1]] = np.concatenate(kinds, axis=1)
    height = shifted.value(end)
    rounding = ROUNDING_MARGIN * shifted.rounding(end)
    # The false vacuum, found again to another last digit, may well be a little lower.
    elsewhere = length(end) > FALSE_VACUUM_MARGIN * _false_vacuum_error(shifted)[:, None]
    kind[~((height + rounding < 0) & elsewhere)] = _USELESS
    return _Candidates(end, kind, height, rounding)


def _beyond_other_minima(
    potential: Potential, surveys: list[Survey], false: Floats, false_value: Floats
) -> Floats:
    """Where only higher minima were found, search again from those. Returns the deepest, or NaN.

    A deep vacuum often lies far down a curved valley, which no ray from the false vacuum meets.
    """
    points = np.concatenate([one.rest.point for one in surveys], axis=1)
    values = np.concatenate([np.where(one.minimum, one.rest.value, np.nan) for one in surveys], 1)
    is_higher = values - false_value > COPY_DEPTH * np.abs(false_value)
    is_higher &= length(points - false) > BACK_AT_FALSE_VACUUM * length(points)
    is_higher &= ~(false_value - values > COPY_DEPTH * np.abs(values)).any(axis=1, keepdims=True)
    if false.shape[2] == 1 or not is_higher.any():
        return false[:, :0]
    by_distance = (-length(points - false) * is_higher).argsort(axis=1).argsort(axis=1)
    rows, columns = np.nonzero(is_higher & (by_distance < MAX_DETOURS))
    seen = survey(potential[rows], points[rows, columns])
    depths = np.where(seen.minimum, seen.rest.value, np.inf)
    deepest = np.full((len(false), MAX_DETOURS, false.shape[2]), np.nan)
    best = np.arange(len(rows)), depths.argmin(axis=1)
    found = np.where(seen.minimum[best][:, None], seen.rest.point[best], np.nan)
    deepest[rows, by_distance[rows, columns]] = found
    return deepest


def _through_seeds(shifted: ShiftedPotential) -> Floats:
    """Return the first lower point on the ray through each given seed, such as a pass.

    A seed that is itself lower is that point, so it always leads to a route.
    """
    offsets = given_seeds(shifted.potential, len(shifted.mass2)) - shifted.false_vacuum
    if not offsets.size:
        return offsets
    rays = offsets[:, :, None] * SEED_REACHES[:, None]
    lower = shifted.is_lower(rays.reshape(len(rays), -1, rays.shape[3])).reshape(rays.shape[:3])
    return offsets * SEED_REACHES[lower.argmax(axis=2), None]


def _surveys(potential: Potential, false: Floats, dim: int) -> list[Survey]:
    """Survey V from the false vacuum, and from the origin, since symmetry favours the axes.

    Rows whose false vacuum is the origin only see again what they have seen, so no row depends on
    the rest of its batch.
    """
    if not false.any():
        return [survey(potential, false, dim)]
    return [survey(potential, centre, dim) for centre in (false, 0 * false)]


def _false_vacuum_error(shifted: ShiftedPotential) -> Floats:
    """The length of the Newton step that rounding leaves at the false vacuum."""
    gradient = shifted.potential.derivatives_at(shifted.false_vacuum[:, 0]).gradient
    step = to_modes(shifted.modes, gradient) / shifted.mass2
    return length(np.where(is_massive(shifted.mass2), step, 0.0) * length(shifted.modes.mT))


def _in_order_of_preference(candidates: _Candidates) -> _Candidates:
    """Sort by kind and distance. Single precision keeps rounding from ordering copies."""
    end = candidates.end
    keys = [-end[..., 0].astype(np.float32), length(end).astype(np.float32), candidates.kind]
    useful = max((candidates.kind < _USELESS).sum(axis=1).max(), 1)
    return candidates[np.arange(len(end))[:, None], np.lexsort(keys, axis=1)[:, :useful]]


def _without_repeats(shifted: ShiftedPotential, candidates: _Candidates) -> Mask:
    """Select the useful ends that are no copy of an earlier one, nor in its direction."""
    height = candidates.height
    term = kinetic_term(shifted)
    distance = term.distance(candidates.end)
    direction = unit_vectors(term.orthonormal(candidates.end))
    depth_tolerance = COPY_DEPTH * np.abs(height) + candidates.rounding
    keep = candidates.kind < _USELESS
    for i in range(1, keep.shape[1]):
        copy = np.abs(height[:, :i] - height[:, i, None]) <= depth_tolerance[:, :i]
        copy &= np.abs(distance[:, :i] - distance[:, i, None]) <= COPY_DISTANCE * distance[:, :i]
        aligned = np.vecdot(direction[:, :i], direction[:, i, None]) > ROUTE_CONE
        repeats = copy | (aligned & (candidates.kind[:, i, None] != _MINIMUM))
        keep[:, i] &= ~(keep[:, :i] & repeats).any(axis=1)
    return keep
