"""The routes out of the false vacuum: to the true vacuum given, or to all that lies lower."""

from typing import NamedTuple

import numpy as np

from .descent import FLAT, Descent, descend
from .errors import BounceError, NoBounceError
from .potential import Array, Potential, every, length, to_modes, where_true
from .search import SAME_DIRECTION, Survey, survey
from .vacua import all_minima, check_false, choose_false, describe
from .well import Well

MAX_ROUTES = 24  # from one false vacuum: the nearest lower minima first


class Routes(NamedTuple):
    """Points below the false vacuum, each the aim of one starting profile."""

    owner: Array  # the row of the batch
    end: Array  # measured from the false vacuum
    is_minimum: Array


class Setting(NamedTuple):
    """The vacua of a batch. Rows with an error have no route."""

    well: Well
    routes: Routes
    errors: dict[int, BounceError]


def prepare(potential: Potential, false: Array | None, true: Array | None, batch: int) -> Setting:
    """Polish or find the vacua. `false` and `true` are guesses (batch, fields) or None."""
    errors: dict[int, BounceError] = {}
    seen, lower = None, None
    if false is not None and true is not None:
        # One descent serves both, at half the overhead.
        size = length(true - false)
        twice = potential if potential.shared else potential.take(np.arange(2 * batch) % batch)
        both = descend(
            twice,
            np.concatenate([false, true]),
            np.concatenate([size, size]),
            leave_saddles=np.arange(2 * batch) >= batch,
            exact_rows=batch,
        )
        upper, lower = both.take(slice(batch)), both.take(slice(batch, None))
    elif false is not None:
        upper = descend(potential, false, np.zeros(batch), leave_saddles=np.zeros(batch, bool))
    else:
        upper, seen = choose_false(potential, true, batch, errors)
    if false is not None:
        check_false(potential, upper, false, true, errors)
    well = Well(potential, upper.point[:, None], upper.value[:, None], upper.curvature, upper.modes)
    well = well.mirrored_at_edges()
    if true is None:
        return Setting(well, _search_routes(well, seen, errors), errors)
    if lower is None:
        lower = descend(
            potential, true, length(true - upper.point), leave_saddles=np.ones(batch, bool)
        )
    return Setting(well, _given_routes(well, lower, true, errors), errors)


def _given_routes(
    well: Well, lower: Descent, guess: Array, errors: dict[int, BounceError]
) -> Routes:
    origin = well.origin[:, 0]
    end = lower.point - origin
    is_minimum = lower.stationary.copy()
    depth = well.floor[:, 0] - lower.value
    below = depth > 1e-6 * (np.abs(lower.value) + lower.curvature[:, -1] * np.vecdot(end, end))
    if not every(below & is_minimum):
        below = (well.value(end[:, None]) + 4 * well.noise(end[:, None]))[:, 0] < 0
    for row in where_true(~(below & is_minimum)):
        if row in errors:
            continue
        one = well.take(np.array([row]))
        aim = guess[row] - origin[row]
        ray = aim * 2.0 ** np.arange(20)[None, :, None]
        ahead = (one.value(ray) + 4 * one.noise(ray))[0] < 0
        if below[row] or ahead[0]:  # The guess runs away downhill: keep its direction and size.
            end[row] = aim * 2.0 ** (ahead.argmax() + 3) if ahead.any() else end[row]
            is_minimum[row] = False
            continue
        if not length(end[row]) > 1e-3 * length(aim):
            # The guess lies on the false vacuum's side of the barrier, or where V is undefined.
            found = all_minima(one.potential, origin[row])[0]
            ends = found.point - origin[row]
            ends = ends[one.value(ends[None])[0] + 4 * one.noise(ends[None])[0] < 0]
            ends = ends[length(ends - aim) < 0.75 * length(ends)]
            if len(ends):
                end[row], is_minimum[row] = ends[length(ends - aim).argmin()], True
                continue
            cause = f"No minimum below the false vacuum is near true_vacuum={describe(guess[row])}."
        else:
            cause = (
                f"The minimum at {describe(lower.point[row])} is not below the false vacuum at "
                f"{describe(origin[row])}: it is higher, or degenerate within rounding."
            )
        errors[row] = NoBounceError(
            f"{cause} With no true_vacuum given or declared, a search is made."
        )
    owner = np.arange(len(end))
    if not errors:
        return Routes(owner, end, is_minimum)
    owner = np.delete(owner, list(errors))
    return Routes(owner, end[owner], is_minimum[owner])


def _search_routes(well: Well, seen: Survey | None, errors: dict[int, BounceError]) -> Routes:
    """Every lower minimum, runaway direction and promising ray."""
    potential, origin = well.potential, well.origin
    surveys = [seen or survey(potential, origin[:, 0])]
    if origin.any():  # Symmetry often puts vacua on the axes, which pass through zero.
        other = survey(potential, 0 * origin[:, 0])
        # Rows at the origin have seen all this, and no row may depend on the rest of its batch.
        surveys.append(other._replace(exits=other.exits[:, :0]))
    ends = np.concatenate([s.rest.point for s in surveys] + [surveys[0].exits], axis=1) - origin
    rests = np.concatenate([s.rest.stationary for s in surveys], axis=1)
    minima = np.concatenate([s.minimum for s in surveys], axis=1)
    padding = ((0, 0), (0, surveys[0].exits.shape[1]))
    kind = np.where(np.pad(minima, padding), 0, np.pad(2 + rests, padding, constant_values=1))
    height = well.value(ends)
    noise = 4 * well.noise(ends)
    distance = length(ends)
    # The false vacuum, found again to another last digit, may well be a little lower.
    force = to_modes(well.modes, potential.derivatives(origin)[1][:, 0])
    blur = length(
        np.where(well.curvature > FLAT * well.curvature[:, -1:], force / well.curvature, 0)
    )
    kind[~(height + noise < 0) | ~(distance > 100 * blur[:, None])] = 3
    # Minima first, then rays, then runaways. Each is dropped if an earlier one stands for it.
    order = np.lexsort(
        [-ends[..., 0].astype(np.float32), distance.astype(np.float32), kind], axis=1
    )
    rows = np.arange(len(ends))[:, None]
    order = order[:, : max((kind < 3).sum(axis=1).max(), 1)]
    ends, kind, height, noise, distance = (
        array[rows, order] for array in (ends, kind, height, noise, distance)
    )
    unit = ends / distance[..., None]
    keep = kind < 3
    for i in range(1, keep.shape[1]):
        copy = (
            np.abs(height[:, :i] - height[:, i, None])
            <= 1e-9 * np.abs(height[:, :i]) + noise[:, :i]
        )
        copy &= np.abs(distance[:, :i] - distance[:, i, None]) <= 1e-6 * distance[:, :i]
        along = np.vecdot(unit[:, :i], unit[:, i, None]) > SAME_DIRECTION + 0.07
        keep[:, i] &= ~(keep[:, :i] & (copy | (along & (kind[:, i, None] > 0)))).any(axis=1)
    keep &= np.cumsum(keep & (kind == 0), axis=1) * (kind == 0) <= MAX_ROUTES // 2
    keep &= np.cumsum(keep, axis=1) <= MAX_ROUTES
    for row in where_true(~keep.any(axis=1)):
        message = (
            f"Nothing was found below the false vacuum at {describe(origin[row, 0])}, so it is "
            "stable or degenerate. If you know of a lower vacuum, give it as true_vacuum."
        )
        errors.setdefault(row, NoBounceError(message))
    keep[list(errors)] = False
    return Routes(np.nonzero(keep)[0], ends[keep], kind[keep] == 0)
