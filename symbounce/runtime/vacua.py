"""Listing minima, and choosing the false vacuum among them."""

from typing import NamedTuple

import numpy as np

from .descent import Descent, are_minima, descend
from .errors import BounceError, NoBounceError, NoFalseVacuumError
from .potential import Array, Potential, every, length, where_true
from .search import SAME_POINT, Survey, survey

MAX_LISTED = 8


class Vacuum(NamedTuple):
    """A local minimum of the potential."""

    point: Array
    value: float  # V, with its constant term
    depth: float  # how far it lies below the highest minimum found
    masses: Array  # ascending; zero along a flat direction


def describe(point: Array) -> str:
    entries = [f"{x + 0.0:.6g}" for x in point[:MAX_LISTED]]
    return "(" + ", ".join(entries + ["..."] * (len(point) > MAX_LISTED)) + ")"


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
    others = [
        point for point in found.point[[0, -1][: len(found.point)]] if (point != centre).any()
    ]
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


def choose_false(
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
        ends = descend(potential, true, length(true), leave_saddles=np.ones(batch, bool))[0][
            :, None
        ]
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


def check_false(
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
        near = (near | (moved < 0.25 * length(true - guess))) & (
            moved <= length(upper.point - true)
        )
    for row in where_true(~(minimum & near)):
        where = f"false_vacuum={describe(guess[row])}"
        one = potential.take(np.array([row]))
        if not np.isfinite(one.value(guess[row, None, None])).all():
            errors[row] = NoFalseVacuumError(f"V is undefined at {where}. Give another guess.")
            continue
        found = all_minima(one, guess[row])[0]
        if minimum[row]:
            found = Descent(
                *map(np.concatenate, zip(upper.take(np.array([row])), found, strict=True))
            )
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
