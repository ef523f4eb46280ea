"""Following minima through temperature, by continuation in s = +-T^2 / 2.

Thermal masses are linear in s. Each step extrapolates the last three points, and corrects by
Newton's method. A minimum ends where one of its squared masses vanishes: m^2 ~ (s0 - s) at a
second-order point, and m^4 ~ (s0 - s) at a spinodal. In both cases s is a parabola in m^2, and the
fields are smooth in sqrt(s0 - s). So three points locate s0, and the steps close in on it.
"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, Indices, Integers, Mask, length
from ..runtime.core.batches import Batched, merged, stacked
from ..runtime.core.modes import to_modes
from ..runtime.potential.backends import by_backend
from .minima import Minima, MinimaWithModes, newton
from .model import ThermalModel
from .scales import RESOLVED_JUMP, resolution

# Lengths in ln T.
RESOLUTION = 1e-7  # the last point lies this close to the end, which is extrapolated from there
SOFT = 1e-4  # a mass counts as vanishing at an end if its zero is extrapolated to within this
FIRST_STEP = 1e-6  # it only measures the slopes
FIRST_LIMIT = 0.02  # before anything is known of how the slopes change
LONGEST_STEP = 0.7

MAX_STEPS = 500  # a smooth minimum takes about 3 for each factor of two in T, and 15 for an end
NODE_ACCURACY = 1e-4  # of a step's length in field space. Nodes are polished again before use.
MASS_GROWTH = 10.0  # a step may multiply a squared mass by about this much
# A point that is further from its extrapolation may belong to another minimum.
MASS_SURPRISE = 1.4  # a factor, in each squared mass
MOVE_SURPRISE = 0.3  # of the expected move
SMALL_MOVE = 10.0  # times the resolution, for a minimum that has stood still so far
MASS_BENDING = 0.3  # of a squared mass: how far it may fall below its tangent in a step
DIFFERENCE = 1e-3  # of a step, for the derivative by T
LEAST_SPEED = 0.5  # at the end of a step, over its mean. Fields speed up towards an end.
MOVING_MODE = 0.2  # of a step: a mode that moves less may be turning round
SHRINKAGE = 3.0  # of a step that failed
RECOVERY = 2.5
# The share of the way to the end that a step leaves. The cautious one falls short of a spinodal
# even if that is extrapolated linearly, and so seems twice as far as it is.
BOLD_MARGIN = 0.02
CAUTIOUS_MARGIN = 0.6
PARABOLA_RANGE = 3.0  # a parabola is trusted if it agrees with the straight line to this factor


class End(Enum):
    """Why a minimum is followed no further."""

    RANGE = auto()  # the range of temperatures ends
    MASSLESS = auto()  # a mass vanishes, at a spinodal or a second-order point
    CUSP = auto()  # V is not smooth
    FIELD_LIMIT = auto()
    LOST = auto()  # the numerics failed, and the minimum may well go on


class Path(NamedTuple):
    nodes: Minima  # in the order in which they were reached
    last_T: float  # where it ends, a little beyond the last node
    end: End


class Walks(NamedTuple):
    """Where each of some walks went, and how far it had left to go."""

    nodes: Minima  # one walk after another
    counts: Integers
    left: Floats  # in ln T, to where the minimum ends; NaN if the walk was lost
    to_zero: Floats  # in s, to where a mass vanishes
    to_goal: Floats  # likewise


@dataclass
class _Continuation(Batched):
    """The last three points of each minimum that is being followed."""

    row: Indices
    sign: Floats
    goal: Floats  # the temperature
    here: Minima
    cusp_sides: Floats
    modes: Floats
    s: Floats  # (batch, 3), the latest last
    points: Floats  # (batch, 3, fields)
    mass2: Floats  # (batch, 3, fields), mode by mode
    limit: Floats  # on the next step in ln T, after failures
    to_zero: Floats  # the distance in s to where a mass vanishes; infinite if none falls
    from_zero: Floats  # the same backwards, for a mass that rises
    margin: Floats

    @property
    def to_goal(self) -> Floats:
        return self.sign * self.goal**2 / 2 - self.s[:, 2]

    def next_step(self) -> Floats:
        """Choose a step in s that stops short of the goal and of a mass's zero."""
        step = np.minimum(self.to_zero * (1 - self.margin), MASS_GROWTH * self.from_zero)
        step = np.fmin(step, self.straight_step())
        limit = np.where(np.isnan(self.s[:, 1]), np.minimum(FIRST_STEP, self.limit), self.limit)
        longest = self.s[:, 2] * np.expm1(2 * self.sign * limit)
        return np.minimum(np.minimum(step, longest), self.to_goal)

    def straight_step(self) -> Floats:
        """How far the masses follow their tangents. One that rises may be about to turn over."""
        steps = self.s[:, 1:] - self.s[:, :2]
        slopes = (self.mass2[:, 1:] - self.mass2[:, :2]) / steps[..., None]
        bending = (slopes[:, 0] - slopes[:, 1]) / steps.sum(axis=1, keepdims=True)
        return np.sqrt(MASS_BENDING / np.fmax.reduce(bending / self.mass2[:, 2], axis=1))

    def predicted_point(self, step: Floats) -> Floats:
        """A parabola in w, the square root of the distance from the nearest zero of a mass.

        It is right for the fields that vanish there, and for those that are smooth in s.
        """
        zero = np.where(self.to_zero < self.from_zero, self.to_zero, -self.from_zero)[:, None]
        offset = np.concatenate([self.s[:, :2] - self.s[:, 2:], step[:, None]], axis=1)
        w = offset / (1 + np.sqrt(np.fmax(1 - offset / zero, 0)))
        first, second, new = w.T[..., None]
        before, old, last = self.points.swapaxes(0, 1)
        slope = (old - last) / second
        bend = (new - second) * ((before - last) / first - slope) / (first - second)
        return last + np.where(
            np.isnan(second), 0, new * (slope + np.where(np.isnan(bend), 0, bend))
        )

    def earlier_masses(self, modes: Floats) -> Floats:
        """The last two squared masses of each of these modes. Their order may have changed."""
        if modes.shape[1] == 1:
            return self.mass2[:, 1:]
        same = np.abs(self.modes.swapaxes(1, 2) @ modes).argmax(axis=1)
        same = np.where(np.isnan(self.s[:, 1:2]), np.arange(modes.shape[1]), same)
        return np.take_along_axis(self.mass2[:, 1:], same[:, None], axis=2)

    def moved_to(self, new: MinimaWithModes, step: Floats) -> "_Continuation":
        """Return the state with a new point, and new estimates of where a mass vanishes."""
        here = new.minima
        s = np.concatenate([self.s[:, 1:], (self.sign * here.T**2 / 2)[:, None]], axis=1)
        mass2 = np.concatenate([self.earlier_masses(new.modes), here.mass2[:, None]], axis=1)
        to_zero, from_zero = _distances_to_zero(s, mass2)
        # The better the last estimate of the end has held, and the nearer it has come, the
        # bolder the next step.
        drift = np.abs((to_zero + step) / self.to_zero - 1)
        approach = (to_zero / (to_zero + step)) ** 2
        margin = BOLD_MARGIN + PARABOLA_RANGE * drift + CAUTIOUS_MARGIN * approach
        return replace(
            self,
            here=here,
            modes=new.modes,
            points=np.concatenate([self.points[:, 1:], here.point[:, None]], axis=1),
            s=s,
            mass2=mass2,
            limit=np.minimum(RECOVERY * self.limit, LONGEST_STEP),
            to_zero=to_zero,
            from_zero=from_zero,
            margin=np.fmin(margin, CAUTIOUS_MARGIN),
        )

    def has_expected_masses(self) -> Mask:
        """Whether the latest ones are about where the two before them pointed."""
        before, old, new = self.mass2.swapaxes(0, 1)
        steps = self.s[:, 1:] - self.s[:, :2]
        change = (old - before) * (steps[:, 1:] / steps[:, :1])
        too_light = new < old + change - 2 * MASS_BENDING * np.fmax(old, old + change)
        too_heavy = new > MASS_SURPRISE * np.fmax(old, old + change)
        return ~(too_light | too_heavy).any(axis=1)


def _distances_to_zero(s: Floats, mass2: Floats) -> tuple[Floats, Floats]:
    """Extrapolate the distances in s to the nearest zero of any mass, ahead and behind."""
    slopes = (s[:, 1:] - s[:, :2])[..., None] / (mass2[:, 1:] - mass2[:, :2])
    first, second, third = mass2.swapaxes(0, 1)
    line = -slopes[:, 1] * third
    parabola = line + (slopes[:, 1] - slopes[:, 0]) / (third - first) * third * second
    trusted = (first > second) & (np.abs(np.log(parabola / line)) < np.log(PARABOLA_RANGE))
    ahead = np.where(line > 0, np.where(trusted, parabola, line), np.inf)
    return ahead.min(axis=1), np.where(line < 0, -line, np.inf).min(axis=1)


def follow(model: ThermalModel, here: Minima, goal: Floats) -> list[Path]:
    """Follow each minimum towards its `goal` temperature, and say why it ends where it does."""
    walks = walk_towards(model, here, goal)
    edges = walks.counts.cumsum().tolist()
    return [
        _path(model, walks.nodes[end - count : end], *numbers)
        for end, count, *numbers in zip(
            edges, *(x.tolist() for x in (*walks[1:], goal)), strict=True
        )
    ]


def _path(
    model: ThermalModel, nodes: Minima, left: float, to_zero: float, to_goal: float, goal: float
) -> Path:
    """Classify the end of one walk from what was left of it."""
    T = float(nodes.T[-1])
    if math.isnan(left):
        return Path(nodes, T, End.LOST)
    is_outside = length(nodes.point[-1]) > model.field_limit
    if to_goal / T**2 < (0 if is_outside else left) + RESOLUTION:
        return Path(nodes, goal, End.RANGE)
    if is_outside:
        return Path(nodes, T, End.FIELD_LIMIT)
    end = End.MASSLESS if to_zero < SOFT * T**2 else End.CUSP
    return Path(nodes, T * math.exp(math.copysign(left, goal - T)), end)


@by_backend
def walk_towards(model: ThermalModel, here: Minima, goal: Floats) -> Walks:
    """Step each minimum, by grad V(phi, T) = 0, until it reaches `goal` or ceases to exist."""
    T = here.T
    point = here.point
    mass2 = here.mass2
    count = len(T)
    sign = np.where(goal > T, 1.0, -1.0)
    s = np.full((count, 3), np.nan)
    s[:, 2] = sign * T**2 / 2
    walk = _Continuation(
        row=np.arange(count),
        sign=sign,
        goal=goal,
        here=here,
        cusp_sides=model.cusp_sides(T, point),
        modes=np.zeros((*point.shape, point.shape[1])),
        points=np.repeat(point[:, None], 3, axis=1),
        s=s,
        mass2=np.repeat(mass2[:, None], 3, axis=1),
        limit=np.full(count, FIRST_LIMIT),
        to_zero=np.full(count, np.inf),
        from_zero=np.full(count, np.inf),
        margin=np.full(count, CAUTIOUS_MARGIN),
    )
    rows = [walk.row]
    nodes = [here]
    distances = np.full((3, count), np.nan)
    for _ in range(MAX_STEPS):
        walk, accepted = _take_step(model[walk.row], walk)
        rows.append(walk.row[accepted])
        nodes.append(walk.here[accepted])
        left = np.minimum(walk.to_zero / walk.here.T**2, SHRINKAGE * walk.limit)
        finished = (left < RESOLUTION) | (walk.here.T == walk.goal)
        finished |= length(walk.here.point) > model.field_limit
        if finished.any():
            distances[:, walk.row[finished]] = np.array([left, walk.to_zero, walk.to_goal])[
                :, finished
            ]
            if finished.all():
                break
            walk = walk[~finished]
    owners = np.concatenate(rows)
    return Walks(stacked(nodes)[owners.argsort(kind="stable")], np.bincount(owners), *distances)


def _take_step(model: ThermalModel, walk: _Continuation) -> tuple[_Continuation, Mask]:
    """Predict and correct one step. Returns the new state, and the rows that accepted it."""
    step = walk.next_step()
    here = walk.here
    T = np.where(step == walk.to_goal, walk.goal, np.sqrt(2 * np.abs(walk.s[:, 2] + step)))
    size = resolution(model, here.T, here.point)
    guess = walk.predicted_point(step)
    start = Minima(T, guess, here.value, here.mass2, here.found)
    corrected = newton(model.at(T), start, here.point, size, NODE_ACCURACY)
    new = corrected.minima
    moved = walk.moved_to(corrected, step)
    moved.cusp_sides = model.cusp_sides(T, new.point)
    move = length(new.point - here.point)
    room = MOVE_SURPRISE * length(guess - here.point) + SMALL_MOVE * size
    accepted = new.found & (length(new.point - guess) <= room) & moved.has_expected_masses()
    # A minimum jumps where it crosses a cusp, and a long step would hide that.
    crosses = (moved.cusp_sides != walk.cusp_sides).any(axis=1)
    accepted &= ~crosses | (move < np.maximum(RESOLVED_JUMP / 2 * model.thermal_field(T), size))
    accepted &= length(new.point) <= model.field_limit + SMALL_MOVE * size
    far = accepted & (move > SMALL_MOVE * size)
    if far.any():
        accepted[far] = _keeps_moving(model[far], here[far], corrected[far])
    walk.limit = np.abs(np.log(T / here.T)) / SHRINKAGE
    return merged(accepted, moved, walk), accepted


def _keeps_moving(model: ThermalModel, old: Minima, corrected: MinimaWithModes) -> Mask:
    """Whether the tangent at the new point, -H^-1 d(grad V)/dT, continues the step.

    Just past a second-order point lies another minimum with much the same fields and masses. It
    gives itself away because the field that was vanishing no longer moves. The masses need not
    have warned of that point, since one can rise until shortly before it.
    """
    new, modes = corrected.minima, corrected.modes
    change = DIFFERENCE * (new.T - old.T)
    ahead, here = (model.at(T).derivatives_at(new.point).gradient for T in (new.T + change, new.T))
    tangent = to_modes(modes, here - ahead) / new.mass2 / DIFFERENCE
    chord = to_modes(modes, new.point - old.point)
    moving = (np.abs(chord) > MOVING_MODE * length(chord)[:, None]) & np.isfinite(new.mass2)
    return np.logical_and.reduce(~moving | (tangent / chord > LEAST_SPEED), axis=1)
