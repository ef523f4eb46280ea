"""Minima from a rough guess, by rolling downhill."""

from typing import Any

import numpy as np

from ..runtime.core.arrays import Floats, Mask, generic_directions, length
from ..runtime.core.modes import eigenmodes
from ..runtime.potential.bound import Potential
from ..runtime.potential.reframed import Reframed
from ..runtime.vacua.descent import Descent, descend
from ..runtime.vacua.rays import SCALE_RADII
from ..runtime.vacua.stability import are_minima
from .minima import Minima, newton, to_minima
from .model import ThermalModel
from .scales import FINE, extent
from .scheduler import Priority, batched

RUNAWAY = 10.0  # of the extent: a roll that stops short of this without a minimum is merely stuck
KICK = 0.1  # of a roll's first step, so that the fields do not stay on a saddle
SECOND_PUSH = 30.0  # times the first, for a roll that is stuck
# Where the fields roll on from the end of a minimum, in ln T. The second is for where the masses
# change so slowly with T that rounding hides the way down at the first.
PAST_THE_END = (1e-5, 1e-3)
# A descent takes a squared mass below 1e-12 of the largest for zero, so it is given none such.
STIFFEST = 1e9


def _softened(potential: Potential, centre: Floats) -> Reframed:
    """V in coordinates in which no mode is far too heavy at `centre`."""
    mass2, modes = eigenmodes(potential.derivatives_at(centre).hessian)
    stiffness = np.abs(mass2)
    lightest = stiffness.min(axis=1, keepdims=True)
    # A flat direction has no scale to compare with.
    excess = np.where(lightest > 0, stiffness / (STIFFEST * lightest), 0)
    shrinkage = 1 - np.maximum(excess, 1) ** -0.5
    axes = np.eye(centre.shape[1]) - (modes * shrinkage[:, None]) @ modes.mT
    return Reframed.of(potential, centre[:, None], axes)


def _descend(
    model: ThermalModel, potential: Potential, start: Floats, size: Floats, off_saddles: bool
) -> Descent:
    furthest = min(model.field_limit, SCALE_RADII[-1])
    horizon: Any = furthest / np.where(size > 0, size, length(start) + FINE * furthest)
    return descend(
        potential,
        start,
        size,
        leave_saddles=off_saddles,
        horizon=horizon,
        watch_barriers=not off_saddles,
        hurry=off_saddles,
    )


def has_run_away(model: ThermalModel, start: Floats, rest: Minima) -> Mask:
    """Tell which rolls went far, or past the field limit, without finding a minimum."""
    far = length(rest.point - start) > RUNAWAY * extent(model, rest.T, start)
    return ~rest.found & (far | (length(rest.point) > model.field_limit))


def rolled(
    model: ThermalModel, T: Floats, start: Floats, size: Floats, *, off_saddles: bool
) -> Minima:
    """Roll downhill to the first minimum, with first steps of about `size`."""
    potential = model.at(T)
    rest = _descend(model, potential, start, size, off_saddles)
    minima = to_minima(potential, T, rest, are_minima(potential, rest))
    # Where a mass is about to vanish, rounding can hide the fall of V, but not its gradient.
    stuck = ~minima.found & ~has_run_away(model, start, minima) & (off_saddles | ~rest.stationary)
    if len(rows := np.flatnonzero(stuck)):
        soft = _softened(potential[rows], rest.point[rows])
        again = _descend(model, soft, rest.point[rows], SECOND_PUSH * size[rows], off_saddles)
        guess = minima[rows]
        guess.point = soft.fields(again.point[:, None])[:, 0]
        minima[rows] = newton(potential[rows], guess, guess.point, size[rows]).minima
    minima.found &= length(minima.point) <= model.field_limit
    return minima


roll = batched(Priority.DESCENT)(rolled)


@batched(Priority.DESCENT)
def roll_on(model: ThermalModel, T: Floats, point: Floats, goal: Floats) -> Minima:
    """Find where the fields roll from minima that end at `T`, a little further towards `goal`."""
    size = FINE * extent(model, T, point)
    start = point + KICK * size[:, None] * generic_directions(1, point.shape[1])
    to_goal = np.log(goal / T)
    rest = None
    rows = np.arange(len(T))
    for step in PAST_THE_END:
        past = np.where(np.abs(to_goal) > step, T * np.exp(np.sign(to_goal) * step), goal)
        new = rolled(model[rows], past[rows], start[rows], size[rows], off_saddles=True)
        rest = rest or new
        rest[rows] = new
        rows = np.flatnonzero(~rest.found & ~has_run_away(model, point, rest))
        if not len(rows):
            break
    return rest or new
