"""Minima at given temperatures, by Newton's method from a close guess."""

from dataclasses import dataclass

import numpy as np

from ..runtime.core.arrays import ROUNDOFF, Floats, Integers, Mask, length
from ..runtime.core.batches import Batched, Iteration
from ..runtime.core.modes import eigenmodes, from_modes, to_modes
from ..runtime.potential.backends import by_backend
from ..runtime.potential.bound import Potential
from ..runtime.vacua.descent import Descent

MAX_NEWTON_STEPS = 14
CONTRACTION = 0.75  # each step must shrink so much. At a quartic minimum the factor is 2/3.
LAST_STEP = 1e-8  # of the extent. It is still taken, so the error left is far smaller.
MASS_CHANGE = 0.03  # over the step before it. Convergence is quadratic, so the next is far less.
FLAT = 1e-10  # of the largest squared mass: what rounding leaves of a Goldstone's near Tc
FLAT_PROBE = 0.1  # of the distance from the origin
LEAST_PROBE = 1e-30
FLAT_MARGIN = 1e4  # over rounding, which also moves the minimum


@dataclass
class Minima(Batched):
    T: Floats
    point: Floats
    value: Floats
    mass2: Floats  # ascending, with infinity for each flat direction
    found: Mask  # False where there is no minimum, and `point` is where the attempt stopped

    @property
    def flat(self) -> Integers:
        """The number of flat directions."""
        return np.isinf(self.mass2).sum(axis=-1)


@dataclass
class MinimaWithModes(Batched):
    minima: Minima
    modes: Floats  # columns, in the order of the masses


@dataclass
class _NewtonToMinimum(Iteration[MinimaWithModes]):
    """phi -> phi - H^-1 grad V, without the flat directions. It gives up rather than wander."""

    potential: Potential
    here: Minima
    modes: Floats
    start: Floats
    flat: Integers
    tolerance: Floats
    last_step: Floats
    of_move: float
    steps: int = 0

    def advance(self) -> None:
        point = self.here.point
        value, gradient, hessian = self.potential.derivatives_at(point)
        mass2, modes = eigenmodes(hessian)
        if has_flat := self.flat.any():
            rank = np.abs(mass2).argsort(axis=1).argsort(axis=1)
            mass2 = np.where(rank < self.flat[:, None], np.inf, mass2)
        move = from_modes(modes, to_modes(modes, gradient) / mass2)
        if has_flat:
            modes = np.take_along_axis(modes, mass2.argsort(axis=1)[:, None], axis=2)
            mass2.sort(axis=1)
        step = length(move)
        point = point - move
        convex = mass2[:, 0] > 0
        found = convex & (step <= self.tolerance + self.of_move * length(point - self.start))
        # The masses belong to the point before the step, so they too must have settled.
        settled = ~(np.abs(mass2 / self.here.mass2 - 1) > MASS_CHANGE).any(axis=1) & (
            self.steps > 0
        )
        found &= settled | (step <= LAST_STEP * self.tolerance)
        self.here = Minima(self.here.T, point, value - np.vecdot(gradient, move) / 2, mass2, found)
        self.modes = modes
        self.steps += 1
        # Near the end of a phase, a guess can be unstable by its own error.
        contracts = (convex | (self.steps == 1)) & (
            step <= CONTRACTION * self.last_step + self.tolerance
        )
        self.finished = found | ~contracts | (self.steps == MAX_NEWTON_STEPS)
        self.last_step = step

    def result(self) -> MinimaWithModes:
        return MinimaWithModes(self.here, self.modes)


@by_backend
def newton(
    potential: Potential, guess: Minima, start: Floats, size: Floats, of_move: float = 0.0
) -> MinimaWithModes:
    """Correct guesses until the step is negligible, or is `of_move` times the way from `start`.

    `size` is a small length in field space, for minima at the origin.
    """
    count = len(start)
    tolerance = LAST_STEP * (length(guess.point) + size)
    unfinished = np.zeros(count, bool)
    no_step = np.full(count, np.inf)
    return _NewtonToMinimum(
        unfinished,
        potential,
        guess,
        start[..., None],
        start,
        guess.flat,
        tolerance,
        no_step,
        of_move,
    ).run()


def to_minima(potential: Potential, T: Floats, rest: Descent, found: Mask) -> Minima:
    """Convert points of rest into Minima. A mode is flat if its mass is no more than rounding."""
    flat = np.abs(rest.mass2) <= FLAT * rest.mass2[..., -1:]
    if flat.any():
        *place, mode = flat.nonzero()
        point = rest.point[*place]
        direction = rest.modes.mT[*place, mode]
        # The rounding of a squared mass is that of the force which a short move brings about.
        move = FLAT_PROBE * length(point) + LEAST_PROBE
        probe = (point + move[:, None] * direction)[:, None]
        terms = potential[place[0]].evaluate(potential.code.gradient_rounding, probe)[:, 0]
        rounding = ROUNDOFF * np.vecdot(terms, np.abs(direction)) / move
        flat[flat] = ~(np.abs(rest.mass2[flat]) > FLAT_MARGIN * rounding)
    return Minima(T, rest.point, rest.value, np.sort(np.where(flat, np.inf, rest.mass2)), found)
