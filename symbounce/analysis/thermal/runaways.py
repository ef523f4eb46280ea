"""Which runaways are worth a solve.

Most one-loop potentials fall without bound at fields far above the temperature. Bubbles that reach
so far cost far too much, and are slow to solve for.
"""

import numpy as np

from ...runtime.core.arrays import Floats, length, unit_vectors
from ...runtime.vacua.landmarks import tunnelling_cost
from ...runtime.vacua.rays import HEIGHT_MARGIN
from .branches import Branch
from .minima import Minima
from .model import ThermalModel
from .together import Steps, Turn, batched

FRACTIONS = np.geomspace(1e-20, 1, 100)  # of the way to the runaway point
DIRECTIONS = 3  # steps of each component, within which two directions count as one
TEMPERATURES = 6
# S3 over the estimate cost^(3/2) is 69 for a quartic fall. A runaway has no thin wall.
ACTION_PER_COST = 50.0
HOPELESS = 3000.0  # in S3/T. It leaves a factor of 20 for a path that bends.


@batched(Turn.ROLL, most_rows=1000)
def _estimated_action(model: ThermalModel, T: Floats, false: Floats, aim: Floats) -> Floats:
    """S3/T on the straight line, roughly."""
    offsets = FRACTIONS[:, None] * (aim - false)[:, None]
    potential = model.at(T)
    height = potential.value(false[:, None] + offsets) - potential.value(false[:, None])
    rounding = potential.rounding(false[:, None])
    cost = tunnelling_cost(length(offsets), height, 3)
    # Only the last fall is the runaway's. A dip before it is a phase.
    falling = np.logical_and.accumulate((np.diff(height) < 0)[:, ::-1], axis=1)[:, ::-1]
    lower = falling & (height[:, 1:] < -HEIGHT_MARGIN * rounding)
    action = ACTION_PER_COST * np.where(lower, cost[:, 1:], np.inf).min(axis=1) ** 1.5
    return action if model.reduced else action / T


def has_open_runaway(false: Branch, runaways: Minima) -> Steps[bool]:
    """Whether any is within reach of this branch, at any of its temperatures."""
    if not len(runaways.T):
        return False
    # The furthest point in each direction lies beyond the fall at every temperature.
    points = runaways.point[(-length(runaways.point)).argsort()]
    _, distinct = np.unique(np.rint(DIRECTIONS * unit_vectors(points)), axis=0, return_index=True)
    T = np.geomspace(false.low, false.high, TEMPERATURES).repeat(len(distinct))
    aims = np.tile(points[distinct], (TEMPERATURES, 1))
    action = yield from _estimated_action(T, false.guess(T), aims)
    return bool((action < HOPELESS).any())
