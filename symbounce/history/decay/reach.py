"""Which runaways and far minima are worth a solve.

At a fixed scale, most one-loop potentials fall again at fields far above the temperature, without
bound or into a far minimum. Bubbles that reach so far cost far too much, and are slow to solve for.
"""

import numpy as np

from ...phases.branches import Branch
from ...phases.minima import Minima
from ...phases.model import ThermalModel
from ...phases.scales import extent
from ...phases.scheduler import Priority, Task, batched
from ...runtime.core.arrays import Floats, Mask, length, unit_vectors
from ...runtime.potential.bound import Potential
from ...runtime.vacua.landmarks import tunnelling_cost
from ...runtime.vacua.rays import HEIGHT_MARGIN

LINE_POINTS = 200  # on the way to an aim, evenly spaced in the logarithm of the distance
NEAREST = 0.01  # of T: where that line begins
FAR = (
    30.0  # times the false vacuum's extent. A nearer aim is always tried, since its path may bend.
)
DIRECTIONS = 3  # steps of each component, within which two directions count as one
TEMPERATURES = 6
# S3 over the estimate cost^(3/2) is 69 for a quartic fall. A runaway has no thin wall.
ACTION_PER_COST = 50.0
HOPELESS = 3000.0  # in S3/T. It leaves a factor of 20 for a path that bends.


def _last_fall(
    model: ThermalModel, potential: Potential, T: Floats, false: Floats, aim: Floats
) -> tuple[Floats, Floats, Mask]:
    """On the straight line to each aim: the points, V there, and where it is in its last fall.

    That fall lies below the false vacuum and within the field limit. A dip before it is a phase.
    """
    way = aim - false
    furthest = np.minimum(length(way), model.field_limit + length(false))
    nearest = NEAREST * np.minimum(model.thermal_field(T), furthest)
    radii = np.geomspace(nearest, furthest, LINE_POINTS, axis=1)
    points = false[:, None] + radii[..., None] * unit_vectors(way)[:, None]
    height = potential.value(points) - potential.value(false[:, None])
    falls = np.diff(height, prepend=0) < 0
    is_last = np.logical_and.accumulate(falls[:, ::-1], axis=1)[:, ::-1]
    is_lower = height < -HEIGHT_MARGIN * potential.rounding(false[:, None])
    return points, height, is_last & is_lower & (length(points) <= model.field_limit)


def is_hopeless(model: ThermalModel, T: Floats, false: Floats, aim: Floats) -> Mask:
    """Whether S3/T on the straight line is, roughly, far too large for any bubble to form."""
    points, height, falling = _last_fall(model, model.at(T), T, false, aim)
    cost = tunnelling_cost(model.separation(T, false, points), height, 3)
    action = ACTION_PER_COST * np.where(falling, cost, np.inf).min(axis=1) ** 1.5
    return ~((action if model.reduced else action / T) < HOPELESS)


def is_far(model: ThermalModel, T: Floats, false: Floats, aim: Floats) -> Mask:
    return model.separation(T, false, aim[:, None])[:, 0] > FAR * extent(model, T, false)


_is_hopeless = batched(Priority.DESCENT, most_rows=500)(is_hopeless)


@batched(Priority.DESCENT, most_rows=500)
def _instability_scale(model: ThermalModel, T: Floats, false: Floats, aim: Floats) -> Floats:
    points, _, falling = _last_fall(model, model.at(T), T, false, aim)
    return np.where(falling, length(points), np.inf).min(axis=1)


def _distinct_aims(runaways: Minima) -> Floats:
    """The furthest point in each direction, which lies beyond the fall at every temperature."""
    points = runaways.point[(-length(runaways.point)).argsort()]
    _, distinct = np.unique(np.rint(DIRECTIONS * unit_vectors(points)), axis=0, return_index=True)
    return points[distinct]


def reaches_runaway(false: Branch, runaways: Minima) -> Task[bool]:
    """Whether any is within reach of this branch, at any of its temperatures."""
    if not len(runaways.T):
        return False
    aims = _distinct_aims(runaways)
    T = np.geomspace(false.low, false.high, TEMPERATURES).repeat(len(aims))
    hopeless = yield from _is_hopeless(T, false.guess(T), np.tile(aims, (TEMPERATURES, 1)))
    return not hopeless.all()


def reaches_phase(
    model: ThermalModel, false: Branch, true: Branch, top: float, bottom: float
) -> Task[bool]:
    """Whether a lower phase is near, or else within reach, anywhere between these temperatures."""
    T = np.geomspace(bottom, top, TEMPERATURES)
    ends = false.guess(T), true.guess(T)
    return not (is_far(model, T, *ends).all() and (yield from _is_hopeless(T, *ends)).all())


def instability_scale(T: float, vacuum: Floats, runaways: Minima) -> Task[float]:
    """The least distance from the origin at which a runaway lies below `vacuum`, or infinity."""
    if not len(runaways.T):
        return np.inf
    aims = _distinct_aims(runaways)
    count = len(aims)
    scales = yield from _instability_scale(np.full(count, T), np.tile(vacuum, (count, 1)), aims)
    return float(scales.min())
