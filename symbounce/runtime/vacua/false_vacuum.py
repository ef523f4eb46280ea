"""Choosing the false vacuum, or checking that a guess leads to one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, length
from ..core.batches import stacked
from ..core.errors import (
    BounceError,
    Failures,
    NoBounceError,
    NoFalseVacuumError,
    NotConvergedError,
    Reason,
    describe,
    describe_all,
)
from ..potential.bound import Potential
from ..potential.noise import NOISE_MESSAGE, is_noisy_minimum
from ..potential.shifted import ROUNDING_MARGIN
from .descent import Descent, descend
from .minima import all_minima, are_copies, measured_from
from .search import Survey, survey
from .stability import are_minima

# A guess may have rolled over uneven ground by this fraction of its distance to the true vacuum.
# Further on, it may have crossed a barrier.
ROUGH_GUESS = 0.25
CLEARLY_NEAREST = 0.5  # a guess picks out a minimum if it is nearer than this to it, on that scale
TIE_BREAK = 1e-9  # above rounding, so that of two equally distant minima the first is taken


class FalseVacua(NamedTuple):
    rest: Descent
    failures: Failures
    survey: Survey | None = None  # from these vacua, if one was made on the way


def choose_false_vacua(
    potential: Potential, true: Floats | None, batch: int, dim: int
) -> FalseVacua:
    """Take the origin if it is metastable, else the only metastable minimum up to symmetry."""
    origin = np.zeros((batch, len(potential.code.fields)))
    rest = descend(potential, origin, np.zeros(batch), leave_saddles=False)
    seen = None
    if true is None:
        seen = survey(potential, origin, dim)
        ends = seen.ends
    else:
        ends = descend(potential, true, length(true), leave_saddles=True).point[:, None]
    values = potential.value(ends) + ROUNDING_MARGIN * potential.rounding(ends)
    lowest = np.fmin.reduce(values, axis=1)
    metastable = ~rest.point.any(axis=1) & (lowest < rest.value)
    metastable &= are_minima(potential, rest)
    failures: Failures = {}
    for row in np.flatnonzero(~metastable).tolist():
        try:
            aim = None if true is None else true[row]
            rest[[row]] = _only_metastable_minimum(potential[[row]], lowest[row], aim)
        except BounceError as error:
            failures[row] = error
    return FalseVacua(rest, failures, seen if metastable.all() else None)


def _only_metastable_minimum(potential: Potential, lowest: float, true: Floats | None) -> Descent:
    """Find one row's minimum above `lowest`. Of copies, take the nearest to `true`."""
    found, least_value = all_minima(potential, np.zeros(len(potential.code.fields)))
    if not len(found.point):
        raise NoFalseVacuumError("No local minimum was found. Give false_vacuum.")
    if true is None:
        lowest = min(least_value, lowest)
    # Both values have their rounding, which doubles the margin.
    above = found.value - 2 * ROUNDING_MARGIN * potential.rounding(found.point[None])[0] > lowest
    if not above.any():
        raise NoBounceError(
            f"No metastable minimum was found: nothing is known to lie below "
            f"{describe(found.point[-1])}. If the search missed a vacuum, give both vacua.",
            Reason.NOTHING_LOWER,
        )
    found = found[above]
    if not are_copies(replace(found, mass2=measured_from(potential, found)[0].mass2)).all():
        raise NoFalseVacuumError(
            f"Several minima are metastable: {describe_all(found.point)}. "
            "Give one of them as false_vacuum.",
            tuple(found.point),
        )
    return found[[0 if true is None else int(length(found.point - true).argmin())]]


def check_false_vacua(
    potential: Potential, rest: Descent, guess: Floats, true: Floats | None
) -> FalseVacua:
    """Keep each polished guess only if it stayed near, and else look for a minimum that is."""
    near = rest.convex
    if true is not None:
        moved = length(rest.point - guess)
        near = near | (moved < ROUGH_GUESS * length(true - guess))
        near &= moved <= length(rest.point - true)
    good = near & are_minima(potential, rest)
    if good.all():
        return FalseVacua(rest, {})
    checked = rest[np.arange(len(good))]
    failures: Failures = {}
    for row in np.flatnonzero(~good).tolist():
        try:
            aim = None if true is None else true[row]
            checked[[row]] = _minimum_near(potential[[row]], rest[[row]], guess[row], aim)
        except BounceError as error:
            failures[row] = error
    return FalseVacua(checked, failures)


def _minimum_near(
    potential: Potential, rest: Descent, guess: Floats, true: Floats | None
) -> Descent:
    """Find the minimum that one row's guess clearly stands for, or say why there is none."""
    where = f"false_vacuum={describe(guess)}"
    if not np.isfinite(potential.value(guess[None, None])).all():
        raise NoFalseVacuumError(f"V is undefined at {where}. Give another guess.")
    found = all_minima(potential, guess).found
    scale = length(found.point - guess).max(initial=0)
    if scale and is_noisy_minimum(potential, guess[None], np.array([scale]))[0]:
        raise NotConvergedError(NOISE_MESSAGE.format(where))
    is_minimum = are_minima(potential, rest)[0]
    if rest.stationary[0] and not is_minimum:
        cause = f"{where} leads to {describe(rest.point[0])}, a maximum or saddle of V."
    else:
        cause = f"V has no local minimum near {where}."
        candidates = stacked([rest, found]) if is_minimum else found
        nearest = _clearly_nearest(potential, candidates, guess, true)
        if nearest is not None:
            return candidates[[nearest]]
    listed = describe_all(found.point)
    remedy = f"Minima found: {listed}." if listed else "No minimum was found."
    raise NoFalseVacuumError(f"{cause} {remedy}", tuple(found.point))


def _clearly_nearest(
    potential: Potential, found: Descent, guess: Floats, true: Floats | None
) -> int | None:
    """The minimum nearest to the guess, if it is much nearer than what lies below it."""
    if not len(found.point):
        return None
    distance = length(found.point - guess)
    nearest = int((distance * (1 + TIE_BREAK * np.arange(len(distance)))).argmin())
    point = found.point[nearest]
    if true is None:
        below = found.point[~are_copies(found)[nearest] & (found.value < found.value[nearest])]
        if not len(below):
            below = survey(potential, point[None], 3).exits[0]
    else:
        below = true[None]
    clear = distance[nearest] < CLEARLY_NEAREST * np.fmin.reduce(length(below - point))
    return nearest if clear else None
