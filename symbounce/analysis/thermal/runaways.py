"""Which runaways are worth a solve.

Most one-loop potentials fall without bound at fields far above the temperature. Bubbles that reach
so far cost far too much, and are slow to solve for.
"""

import numpy as np

from ...runtime.core.arrays import Floats, length
from ...runtime.vacua.rays import HEIGHT_MARGIN
from ...runtime.vacua.search import tunnelling_cost
from .branches import Branch
from .minima import Minima
from .model import ThermalModel
from .together import Steps, Turn, batched

FRACTIONS = np.geomspace(1e-15, 1, 150)  # of the way to the runaway point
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


def open_runaways(false: Branch, runaways: Minima) -> Steps[Minima]:
    """All of them if any is within reach of this branch, and otherwise none."""
    if not len(runaways.T):
        return runaways
    T = false.nodes.T
    aims = nearest_runaways(runaways, T)
    action = yield from _estimated_action(T, false.nodes.point, aims)
    return runaways if (action < HOPELESS).any() else runaways[:0]


def nearest_runaways(runaways: Minima, T: Floats) -> Floats:
    """The point that was seen at the nearest temperature to each."""
    return runaways.point[np.abs(np.log(runaways.T / T[:, None])).argmin(axis=1)]
