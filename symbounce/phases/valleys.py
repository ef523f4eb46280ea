"""Phases that are flat valleys.

The fields move along a valley at no cost. So it is a phase only while all of it is stable, and its
branch follows the point that gives way first as the universe cools.
"""

from collections.abc import Callable

import numpy as np

from ..runtime.core.arrays import Floats, Mask
from ..runtime.vacua.flat import Floor, Minimisation, Outcome, Valley
from ..runtime.vacua.minima import SAME_DEPTH
from .minima import Minima
from .model import ThermalModel
from .rolling import KICK, roll
from .scales import extent
from .scheduler import Priority, Task, batched, concurrently
from .stability import trace

SAME_MASSES = 1e-7  # of the largest: the points of a symmetry's orbit agree far better
END_ACCURACY = 1e-7  # in ln T, to which the end of a branch is known
MOST_FALLS = 4  # from one valley into the next


@batched(Priority.SEARCH)
def surveyed(
    model: ThermalModel, T: Floats, points: Floats, flat: Floats
) -> list[tuple[Valley, Floor]]:
    """The valley through each minimum, which has `flat` directions, and points all over it."""
    potential = model.at(T)
    sizes = extent(model, T, points)
    valleys = [
        Valley(potential[[row]], points[row], int(flat[row]), float(sizes[row]))
        for row in range(len(T))
    ]
    return [(valley, valley.survey()) for valley in valleys]


def minimised(
    minimisation: Minimisation, cost: Callable[[Floats], Task[Floats]]
) -> Task[tuple[Floats, Outcome]]:
    """Run a minimisation over a valley, with a task for its cost."""
    try:
        points = next(minimisation)
        while True:
            points = minimisation.send((yield from cost(points)))
    except StopIteration as stop:
        return stop.value


def is_valley(minima: Minima) -> Mask:
    """A minimum with no mass at all has no walls to hold a valley."""
    return (minima.flat > 0) & (minima.flat < minima.point.shape[1])


def repeats_a_valley(minima: Minima) -> Mask:
    """Which of them lie in a valley as deep as that of an earlier one, at its temperature."""
    same = (minima.T[:, None] == minima.T) & (minima.flat[:, None] == minima.flat)
    same &= np.abs(minima.value[:, None] - minima.value) <= SAME_DEPTH * np.abs(minima.value)
    return np.tril(same, -1).any(axis=1) & is_valley(minima)


def anchored(seeds: Minima, coldest: float, signs: Floats) -> Task[Minima]:
    """Move each seed in a valley to its weakest point, or to where that has fallen already.

    The range of temperatures ends at `coldest`, and V has the reflections `signs`.
    """
    rows = np.flatnonzero(is_valley(seeds))
    moved = yield from concurrently(
        [_anchored(seeds[[row]], coldest, signs) for row in rows.tolist()]
    )
    for row, seed in zip(rows.tolist(), moved, strict=True):
        seeds[[row]] = seed
    return seeds


def _anchored(seed: Minima, coldest: float, signs: Floats) -> Task[Minima]:
    for _ in range(MOST_FALLS):
        ((valley, survey),) = yield from surveyed(seed.T, seed.point, seed.flat)
        if np.ptp(survey.mass2, axis=0).max() <= SAME_MASSES * survey.mass2.max():
            return seed
        weakest = survey[[int(survey.mass2[:, 0].argmin())]]
        if weakest.mass2[0, 0] > 0:
            return (yield from _first_to_end(seed, valley, survey, coldest, signs))
        size = np.array([KICK * valley.size])
        start = weakest.point + KICK * size * weakest.softest
        fallen = yield from roll(seed.T, start, size, off_saddles=True)
        if not fallen.found[0]:
            break
        seed = fallen
        if not is_valley(seed)[0]:
            break
    return seed


def _first_to_end(
    seed: Minima, valley: Valley, survey: Floor, coldest: float, signs: Floats
) -> Task[Minima]:
    """If all last equally long, the softest point stands for the valley."""

    def at(points: Floats) -> Minima:
        minima = seed[np.zeros(len(points), int)]
        minima.point = points
        minima.mass2[:, : -valley.flat] = valley.floor_at(points).mass2
        return minima

    def lasting(points: Floats) -> Task[Floats]:
        one = at(points)
        traces = yield from trace(one.T, points, one.value, one.mass2, 0 * one.T + coldest)
        return -np.log([each.path.last_T for each in traces])

    def stiffness(points: Floats) -> Task[Floats]:
        yield from ()
        return np.log(np.abs(valley.floor_at(points).mass2)).sum(axis=1)

    for cost in (lasting, stiffness):
        point, outcome = yield from minimised(valley.minimise(survey, END_ACCURACY, signs), cost)
        if outcome is not Outcome.LEVEL:
            break
    return at(point[None])
