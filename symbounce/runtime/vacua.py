"""Choosing the false vacuum, and the routes out of it."""

from typing import NamedTuple

import numpy as np

from .descent import Descent, are_minima, descend
from .errors import BounceError, NoBounceError, NoFalseVacuumError
from .potential import Array, Potential, every, length, where_true
from .search import SAME_DIRECTION, SAME_POINT, Survey, survey
from .well import Well

MAX_ROUTES = 24  # from one false vacuum: the nearest lower minima first
MAX_LISTED = 8


class Vacuum(NamedTuple):
    """A local minimum of the potential."""

    point: Array
    value: float  # V, with its constant term
    depth: float  # how far it lies below the highest minimum found
    masses: Array  # ascending; zero along a flat direction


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


def describe(point: Array) -> str:
    entries = [f"{x + 0.0:.6g}" for x in point[:MAX_LISTED]]
    return "(" + ", ".join(entries + ["..."] * (len(point) > MAX_LISTED)) + ")"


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
        upper, seen = _choose_false(potential, true, batch, errors)
    if false is not None:
        _check_false(potential, upper, false, true, errors)
    well = Well(potential, upper.point[:, None], upper.value[:, None], upper.curvature, upper.modes)
    well = well.mirrored_at_edges()
    if true is None:
        return Setting(well, _search_routes(well, seen, errors), errors)
    if lower is None:
        lower = descend(potential, true, length(true - upper.point), leave_saddles=np.ones(batch, bool))
    return Setting(well, _given_routes(well, lower, true, errors), errors)


def polish(potential: Potential, guess: Array) -> Descent:
    """The minimum downhill from one guess (1, fields)."""
    rest = descend(potential, guess, np.zeros(1), leave_saddles=np.zeros(1, bool))
    if not are_minima(potential, rest)[0]:
        raise NoFalseVacuumError(f"No local minimum lies downhill from {describe(guess[0])}.")
    return rest


def all_minima(potential: Potential, centre: Array) -> tuple[Descent, float]:
    """One row's minima, deepest first, and the least V seen anywhere."""
    surveys = [survey(potential, centre[None])]
    found = _merged(surveys, 0)
    # Far from the centre, the scales between neighbouring minima are invisible from it.
    others = [point for point in found.point[[0, -1][: len(found.point)]] if (point != centre).any()]
    surveys += [survey(potential, point[None]) for point in others]
    ends = [np.concatenate([seen.rest.point, seen.exits], axis=1) for seen in surveys]
    return _merged(surveys, 0), float(np.fmin.reduce(potential.value(np.hstack(ends))[0]))


def _merged(surveys: list[Survey], row: int) -> Descent:
    """The distinct minima of several surveys, deepest first. A flat orbit counts once."""
    parts = [seen.rest.take(np.array(row)).take(seen.minimum[row]) for seen in surveys]
    found = Descent(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    if not len(found.point):
        return found
    gaps = length(found.point[:, None] - found.point)
    same = gaps <= SAME_POINT * gaps.max() + 1e-10 * length(found.point)
    flat = found.curvature[:, 0] <= 1e-10 * found.curvature[:, -1]
    same |= _alike(found) & flat & (found.curvature[:, -1] > 0)
    found = found.take(~np.tril(same, -1).any(axis=1))
    # Symmetric copies differ in depth by rounding alone, which must not set their order.
    depth = found.value[_alike(found).argmax(axis=1)]
    return found.take(np.lexsort([*-found.point.T[::-1].astype(np.float32), depth]))


def _alike(found: Descent) -> Array:
    """Which pairs of minima have the same depth and masses, as symmetric copies do."""
    value, curvature = found.value, found.curvature
    energy = 1e-11 * (np.abs(value) + np.ptp(value))
    masses = np.abs(curvature[:, None] - curvature).max(axis=2) <= 1e-6 * np.abs(curvature[:, -1])
    return (np.abs(value[:, None] - value) <= energy) & masses


def _choose_false(
    potential: Potential, true: Array | None, batch: int, errors: dict[int, BounceError]
) -> tuple[Descent, Survey | None]:
    """The origin if it is metastable, else the only metastable minimum up to symmetry."""
    origin = np.zeros((batch, len(potential.code.fields)))
    upper = descend(potential, origin, np.zeros(batch), leave_saddles=np.zeros(batch, bool))
    seen = None
    if true is None:
        seen = survey(potential, origin)
        ends = np.concatenate([seen.rest.point, seen.exits], axis=1)
    else:
        ends = descend(potential, true, length(true), leave_saddles=np.ones(batch, bool))[0][:, None]
    noise = 4 * potential.noise(ends)
    lowest = np.fmin.reduce(potential.value(ends) + noise, axis=1)
    metastable = ~upper.point.any(axis=1) & (lowest < upper.value)
    metastable[metastable] = are_minima(
        potential.take(where_true(metastable)), upper.take(metastable)
    )
    for row in where_true(~metastable):
        one = potential.take(np.array([row]))
        found, least = all_minima(one, origin[row])
        least = min(least, lowest[row]) if true is None else lowest[row]
        above = found.value - 8 * one.noise(found.point[None])[0] > least
        if not len(found.point):
            errors[row] = NoFalseVacuumError("No local minimum was found. Give false_vacuum.")
        elif not above.any():
            errors[row] = NoBounceError(
                f"No metastable minimum was found: nothing is known to lie below "
                f"{describe(found.point[-1])}. If the search missed a vacuum, give both vacua."
            )
        elif not _alike(found := found.take(above)).all():
            errors[row] = NoFalseVacuumError(
                f"Several minima are metastable: {_listed(found.point)}. "
                "Give one of them as false_vacuum.",
                tuple(found.point),
            )
        else:
            nearest = 0 if true is None else length(found.point - true[row]).argmin()
            upper.put(np.array([row]), found.take(np.array([nearest])))
    return upper, seen if metastable.all() else None


def _listed(points: Array) -> str:
    more = f" and {len(points) - MAX_LISTED} more" if len(points) > MAX_LISTED else ""
    return ", ".join(describe(point) for point in points[:MAX_LISTED]) + more


def _check_false(
    potential: Potential,
    upper: Descent,
    guess: Array,
    true: Array | None,
    errors: dict[int, BounceError],
) -> None:
    """Keep each polished guess only if it stayed near, and else look for a minimum that is."""
    minimum = are_minima(potential, upper)
    if every(minimum) and every(upper.point == guess):
        return
    moved = length(upper.point - guess)
    near = upper.convex
    if true is not None:
        near = (near | (moved < 0.25 * length(true - guess))) & (moved <= length(upper.point - true))
    for row in where_true(~(minimum & near)):
        where = f"false_vacuum={describe(guess[row])}"
        one = potential.take(np.array([row]))
        if not np.isfinite(one.value(guess[row, None, None])).all():
            errors[row] = NoFalseVacuumError(f"V is undefined at {where}. Give another guess.")
            continue
        found = all_minima(one, guess[row])[0]
        if minimum[row]:
            found = Descent(*map(np.concatenate, zip(upper.take(np.array([row])), found, strict=True)))
        if upper.stationary[row] and not minimum[row]:
            cause = f"{where} leads to {describe(upper.point[row])}, a maximum or saddle of V."
        else:
            cause = f"V has no local minimum near {where}."
            nearest = _nearest_clearly(one, found, guess[row], None if true is None else true[row])
            if nearest is not None:
                upper.put(np.array([row]), found.take(np.array([nearest])))
                continue
        points = found.point[int(minimum[row]) :]
        remedy = f"Minima found: {_listed(points)}." if len(points) else "No minimum was found."
        errors[row] = NoFalseVacuumError(f"{cause} {remedy}", tuple(points))


def _nearest_clearly(
    potential: Potential, found: Descent, guess: Array, true: Array | None
) -> int | None:
    """The minimum nearest to the guess, if it is much nearer than what lies below it."""
    if not len(found.point):
        return None
    distance = length(found.point - guess)
    nearest = int((distance * (1 + 1e-9 * np.arange(len(distance)))).argmin())
    point = found.point[nearest]
    if true is None:
        below = found.point[~_alike(found)[nearest] & (found.value < found.value[nearest])]
        if not len(below):
            below = survey(potential, point[None]).exits[0]
    else:
        below = true[None]
    return nearest if distance[nearest] < 0.5 * np.fmin.reduce(length(below - point)) else None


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
        errors[row] = NoBounceError(f"{cause} Leave true_vacuum out to search for a lower one.")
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
    kind[~(height + noise < 0) | ~(distance > 0)] = 3
    # Minima first, then rays, then runaways. Each is dropped if an earlier one stands for it.
    order = np.lexsort([-ends[..., 0].astype(np.float32), distance.astype(np.float32), kind], axis=1)
    rows = np.arange(len(ends))[:, None]
    order = order[:, : max((kind < 3).sum(axis=1).max(), 1)]
    ends, kind, height, noise, distance = (
        array[rows, order] for array in (ends, kind, height, noise, distance)
    )
    unit = ends / distance[..., None]
    keep = kind < 3
    for i in range(1, keep.shape[1]):
        copy = np.abs(height[:, :i] - height[:, i, None]) <= 1e-9 * np.abs(height[:, :i]) + noise[:, :i]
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
