"""A flat valley: a connected set of degenerate minima, such as a ring.

Unless a symmetry of V moves along it, its points differ in their masses and in their bounces. So a
valley is walked, and a cost is minimised over it.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import TINY, Floats, Integers, Mask, generic_directions, length, unit_vectors
from ..core.batches import Batched, merged, stacked
from ..core.errors import NotConvergedError, describe
from ..core.modes import MASSLESS, eigenmodes, from_modes, symmetric, to_modes
from ..potential.bound import Potential

NEARLY_FLAT = 1e-5  # of the largest squared mass: a valley's may be this a step before its floor
# Lengths are in units of the valley's size.
VALLEY_STRIDE = 0.4  # a sixteenth of a ring around the origin
VALLEY_STRIDES = 8  # in each direction, which closes such a ring
VALLEY_SETBACKS = 8  # strides that may fail, each of which halves the next
VALLEY_BEND = 0.3  # of a stride: how far the valley may leave its tangent
VALLEY_NEWTON_STEPS = 6
ON_VALLEY = 1e-9  # the distance from the floor that the remaining force amounts to
LEVEL_MARGIN = 1e4  # over V's rounding. A direction that rises by more is light, and not flat.
TRIED_SPACING = 0.45  # between the points at which a cost is first taken
NEGLIGIBLE_FIELD = 1e-3  # a component of the best point that is tried as zero
FINEST_STENCIL = 3e-3  # on a finer one, a cost's rounding would hide its curvature
VALLEY_ROUNDS = 20


class Outcome(Enum):
    LEVEL = auto()  # The cost is the same everywhere.
    LEAST = auto()
    FALLING = auto()  # It has not stopped falling.


Minimisation: TypeAlias = Generator[Floats, Floats, tuple[Floats, Outcome]]


@dataclass
class Floor(Batched):
    """Points of a valley."""

    point: Floats
    tangents: Floats  # (batch, fields, flat directions)
    mass2: Floats  # across the valley, ascending
    softest: Floats  # the mode of the least of them
    is_on: Mask  # False where the valley was not found again


def valley_dimensions(potential: Potential, points: Floats, mass2: Floats) -> Integers:
    """Count the flat directions of minima. It is zero if there are no walls to hold a valley.

    Just off a ring, the direction along it has the squared mass |grad V| / |phi|.
    """
    flat = np.zeros(len(points), int)
    if len(rows := np.flatnonzero(mass2[:, 0] < NEARLY_FLAT * mass2[:, -1])):
        _, gradient, hessian = potential[rows].derivatives_at(points[rows])
        own = np.abs(eigenmodes(hessian)[0])
        off_floor = (
            2 * np.abs(np.vecdot(gradient, points[rows])) / (length(points[rows]) ** 2 + TINY)
        )
        flat[rows] = (own <= (MASSLESS * own.max(axis=1) + off_floor)[:, None]).sum(axis=1)
    return flat % points.shape[1]


class Valley(NamedTuple):
    potential: Potential  # one row
    start: Floats
    flat: int  # the number of its directions
    size: float

    def floor_at(self, points: Floats) -> Floor:
        """For `points` that lie on the valley, or else are marked as off it."""
        (value,), (gradient,), (hessian,) = self.potential.derivatives(points[None])
        mass2, modes = eigenmodes(hessian)
        order = np.abs(mass2).argsort(axis=1)
        order[:, self.flat :].sort(axis=1)
        mass2 = np.take_along_axis(mass2, order, axis=1)[:, self.flat :]
        modes = np.take_along_axis(modes, order[:, None], axis=2)
        is_on = length(gradient) <= ON_VALLEY * self.size * np.abs(mass2).max(axis=1)
        start = self.start[None, None]
        rounding = self.potential.rounding(points[None])[0] + self.potential.rounding(start)[0]
        is_on &= np.abs(value - self.potential.value(start)[0]) <= LEVEL_MARGIN * rounding
        return Floor(points, modes[..., : self.flat], mass2, modes[..., self.flat], is_on)

    def moved(self, floor: Floor, steps: Floats) -> Floor:
        """Step along the tangents, and return to the floor by Newton's method across them."""
        along = floor.tangents @ floor.tangents.mT
        across = np.eye(len(self.start)) - along
        stiffness = np.abs(floor.mass2).max(axis=1)[:, None, None]
        points = aims = floor.point + steps
        for _ in range(VALLEY_NEWTON_STEPS):
            _, (gradient,), (hessian,) = self.potential.derivatives(points[None])
            mass2, modes = eigenmodes(across @ symmetric(hessian) @ across + stiffness * along)
            force = to_modes(modes, from_modes(across, gradient))
            points = points - from_modes(modes, force * mass2 / (mass2**2 + TINY))
        new = self.floor_at(points)
        new.is_on &= length(points - aims) <= VALLEY_BEND * length(steps) + ON_VALLEY * self.size
        return new

    def survey(self) -> Floor:
        """The start, and then points on walks from it that go as straight as the valley lets."""
        seen = [self.floor_at(self.start[None])]
        mixtures = generic_directions(2 * self.flat - 2, self.flat)
        headings = np.concatenate([np.eye(self.flat), mixtures]) @ seen[0].tangents[0].T
        headings = unit_vectors(np.concatenate([headings, -headings]))
        here = seen[0][np.zeros(len(headings), int)]
        stride = np.full(len(headings), VALLEY_STRIDE * self.size)
        taken = np.zeros(len(headings), int)
        for _ in range(VALLEY_STRIDES + VALLEY_SETBACKS):
            new = self.moved(here, stride[:, None] * headings)
            seen.append(new[new.is_on & (taken < VALLEY_STRIDES)])
            taken += new.is_on
            if (taken >= VALLEY_STRIDES).all():
                break
            stride = np.where(new.is_on, stride, stride / 2)
            here = merged(new.is_on, new, here)
            headings = unit_vectors(from_modes(here.tangents, to_modes(here.tangents, headings)))
        return stacked(seen)

    def minimise(self, survey: Floor, accuracy: float, signs: Floats) -> Minimisation:
        """Yield points and take their costs, until the least is known to `accuracy`.

        Returns that point, which is the start unless another beats it. `signs` (reflections,
        fields) leave the cost alone.
        """
        breadth = min(float(length(survey.point - self.start).max()) / 2, self.size)
        survey = survey[_spread(survey.point, signs, TRIED_SPACING * breadth)]
        costs = yield survey.point
        if not np.ptp(costs) > accuracy:
            return self.start, Outcome.LEVEL
        best, least = survey[[int(costs.argmin())]], costs.min()
        width = widest = VALLEY_STRIDE * breadth / 2
        for _ in range(VALLEY_ROUNDS):
            stencil = self._around(best, width * _stencil(self.flat))
            around = np.where(stencil.is_on, (yield stencil.point), np.nan)
            step, gain = _parabola_step(np.nan_to_num(around - least, posinf=0.0), self.flat)
            if gain <= accuracy and width <= FINEST_STENCIL * self.size:
                break
            trial = self._tidied(self._around(best, width * step[None]))
            if trial.is_on[0] and (cost := (yield trial.point)[0]) < least:
                best, least = trial, cost
                width = min(width * float(length(step)), widest)
            else:
                width /= 4
            width = max(width, FINEST_STENCIL * self.size)
        else:
            return best.point[0], Outcome.FALLING
        return (best.point[0] if least < costs[0] - accuracy else self.start), Outcome.LEAST

    def _around(self, centre: Floor, offsets: Floats) -> Floor:
        """At `offsets` (count, flat directions) from one point."""
        return self.moved(centre[np.zeros(len(offsets), int)], offsets @ centre.tangents[0].T)

    def _tidied(self, floor: Floor) -> Floor:
        """With its tiny fields at zero, where a reflection would put an extremum exactly."""
        tiny = floor.point * (np.abs(floor.point) < NEGLIGIBLE_FIELD * self.size)
        if not tiny.any():
            return floor
        tidy = self.floor_at(self.moved(self.floor_at(floor.point - tiny), 0 * tiny).point)
        is_near = length(tidy.point - floor.point) < 2 * length(tiny)
        return tidy if (is_near & tidy.is_on)[0] else floor

    def endless(self) -> NotConvergedError:
        return NotConvergedError(
            f"The false vacuum at {describe(self.start)} lies in a flat valley, and no cheapest "
            "point to leave it from was found. Lift the valley, or keep only one of its fields."
        )


def _spread(points: Floats, signs: Floats, spacing: float) -> list[int]:
    """Choose points, the first among them, until each other one is near an image of those."""
    chosen = [0]
    gaps = np.full(len(points), np.inf)
    while True:
        gaps = np.minimum(gaps, length(points[:, None] - points[chosen[-1]] * signs).min(axis=1))
        if not gaps.max() > spacing:
            return chosen
        chosen.append(int(gaps.argmax()))


def _stencil(flat: int) -> Floats:
    """Each axis forwards, each backwards, and then the sum of each pair."""
    axes = np.eye(flat)
    return np.array([*axes, *-axes, *(one + other for one, other in combinations(axes, 2))])


def _parabola_step(rise: Floats, flat: int) -> tuple[Floats, float]:
    """From a cost's `rise` on the stencil: the step to its least, at most 2 long, and the gain."""
    forwards, backwards, pairs = np.split(rise, [flat, 2 * flat])
    hessian = np.diag(forwards + backwards)
    first, second = np.triu_indices(flat, 1)
    hessian[first, second] = pairs - forwards[first] - forwards[second]
    (curvature,), (modes,) = eigenmodes(hessian[None])
    slope = (forwards - backwards) / 2 @ modes
    step = -slope / np.maximum(np.abs(curvature), np.abs(slope) / 2 + TINY)
    return modes @ step, float(-slope @ step / 2)


def driven(minimisation: Minimisation, cost: Callable[[Floats], Floats]) -> tuple[Floats, Outcome]:
    """Run a minimisation with a plain function for its cost."""
    try:
        points = next(minimisation)
        while True:
            points = minimisation.send(cost(points))
    except StopIteration as stop:
        return stop.value
