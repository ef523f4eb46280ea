"""The highest temperature of a metastable interval at which S3/T falls to a threshold."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...phases.scheduler import Task
from ...runtime.core.errors import NotConvergedError
from .action_curve import ActionCurve

GRID_POINTS = 2000
LEAST_ACCURACY = 1e-5  # in ln(S3/T), of a least value that stays above the threshold
ROOT_ACCURACY = 1e-14  # in the curve's x
MAX_ROUNDS = 50


class Crossing(NamedTuple):
    x: float  # on the curve. Without a crossing, it is where S3/T is least, or the very top.
    excess: float  # ln(S3/T / threshold) there
    found: bool


def highest_crossing(curve: ActionCurve, log_threshold: float) -> Task[Crossing]:
    """Solve ln(S3/T) = `log_threshold` for the highest T, adding solves where needed."""
    yield from curve.begin()
    grid = np.linspace(curve.first, curve.last, GRID_POINTS)

    def excess_at(x: float) -> float:
        return float(curve.log_action(np.array(x))) - log_threshold

    for _ in range(MAX_ROUNDS):
        excess = curve.log_action(grid) - log_threshold
        error = curve.log_action.error(grid)
        below = excess <= 0
        index = int(below.argmax() if below.any() else excess.argmin())
        found = bool(below.any() and index > 0)
        x = float(grid[index])
        if found:
            x = brentq(excess_at, grid[index - 1], x, xtol=ROOT_ACCURACY)
        accuracy = curve.effort.rtol if found else LEAST_ACCURACY
        wanted = [x] if curve.log_action.error(np.array([x]))[0] > accuracy else []
        # A dip may hide where the curve is uncertain, ahead of the crossing or below the least.
        hidden = np.where(error > LEAST_ACCURACY, excess - error - max(excess[index], 0), 0)
        pieces = curve.log_action.piece(grid)
        hidden[pieces >= pieces[index] if below.any() else pieces == pieces[index]] = 0
        if hidden.min() < 0:
            wanted.append(float(grid[hidden.argmin()]))
        if wanted and (yield from curve.add(np.array(wanted))):
            continue
        if (yield from curve.is_confirmed(x)):
            curve.check_frozen_fields(x)
            return Crossing(x, excess_at(x), found)
    T = curve.temperature(np.array(x))
    raise NotConvergedError(f"S3/T is too rough to be interpolated near T = {T:.8g}.")
