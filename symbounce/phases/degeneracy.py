"""Critical temperatures: where two branches have the same V."""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, Mask, length
from .branches import SAME_TEMPERATURE, Branch, try_minima
from .hermite import Hermite
from .model import ThermalModel
from .scheduler import Priority, Task, batched

DEGENERATE = 1e-13  # of V's terms: a smaller difference in depth may be rounding
BETWEEN_NODES = np.linspace(0, 1, 9)[1:-1]
MAX_ROOT_STEPS = 50
ROOT_GRID = 200
TC_ACCURACY = 1e-9  # the last Newton step in ln T. It is still taken.


class Critical(NamedTuple):
    T: float
    error: float


NEVER_DEGENERATE = Critical(math.nan, math.nan)


class LowerRange(NamedTuple):
    """One branch is lower than another from `top` down to `bottom`."""

    top: float
    bottom: float
    critical: Critical  # the top, if the two are degenerate there


class _Depths(NamedTuple):
    """V(false) - V(true), at those of some temperatures where both minima were found."""

    T: Floats
    depth: Floats
    slope: Floats  # by ln T
    is_lower: Mask  # by more than rounding
    points: Floats  # (temperatures, 2, fields)


def _depths(false: Branch, true: Branch, T: Floats) -> Task[_Depths]:
    """Compute V(false) - V(true) and its slope, at those T where both minima are found."""
    upper, lower = yield from try_minima([(false, T), (true, T)])
    found = upper.found & lower.found
    upper = upper[found]
    lower = lower[found]
    depth = upper.value - lower.value
    terms = np.abs(upper.value) + upper.mass2[:, 0] * length(upper.point - lower.point) ** 2
    points = np.stack([upper.point, lower.point], axis=1)
    return _Depths(upper.T, depth, upper.heat - lower.heat, depth > DEGENERATE * terms, points)


def _order_of(false: Branch, true: Branch) -> Task[tuple[Mask, list[Critical]]]:
    """Whether `true` is lower at some rising temperatures, and where that changes between them."""
    bottom = max(false.nodes.T[0], true.nodes.T[0])
    top = min(false.nodes.T[-1], true.nodes.T[-1])
    if top <= bottom * (1 + SAME_TEMPERATURE):
        return np.zeros(0, bool), []
    T = np.union1d(false.nodes.T, true.nodes.T)
    at = yield from _depths(false, true, T[(bottom <= T) & (T <= top)])
    if len(at.T) < 2:
        return at.is_lower, []
    # The order of the two may change and change back between nodes.
    s = np.log(at.T)
    between = s[:-1, None] + np.diff(s)[:, None] * BETWEEN_NODES
    hidden = (Hermite(s, at.depth, at.slope)(between) > 0) != at.is_lower[1:, None]
    hidden &= (at.is_lower[1:] == at.is_lower[:-1])[:, None]
    if hidden.any():
        at = yield from _depths(false, true, np.union1d(at.T, np.exp(between[hidden])))
    crossings = []
    for i in np.flatnonzero(at.is_lower[1:] != at.is_lower[:-1]).tolist():
        bracket = _Depths._make(column[i : i + 2] for column in at)
        crossings.append((yield from _crossing(false, true, bracket)))
    return at.is_lower, crossings


def critical_temperatures(first: Branch, second: Branch) -> Task[list[Critical]]:
    """Solve V(first) = V(second) for every T, hottest first."""
    _, crossings = yield from _order_of(first, second)
    return crossings[::-1]


def lower_ranges(false: Branch, true: Branch) -> Task[list[LowerRange]]:
    """Find the ranges of T in which `true` lies below `false`."""
    is_lower, edges = yield from _order_of(false, true)
    if is_lower[:1].any():
        edges.insert(0, Critical(max(false.low, true.low), 0.0))
    ranges = [LowerRange(b.T, a.T, b) for a, b in zip(edges[::2], edges[1::2], strict=False)]
    if is_lower[-1:].any():
        ranges.append(LowerRange(min(false.high, true.high), edges[-1].T, NEVER_DEGENERATE))
    return ranges


def _crossing(false: Branch, true: Branch, bracket: _Depths) -> Task[Critical]:
    """Solve V(false) = V(true) by Newton's method in ln T, kept within the bracket.

    The error of the root is mostly the rounding of V over the slope.
    """
    cold, hot = np.log(bracket.T).tolist()
    grid = np.linspace(cold, hot, ROOT_GRID)
    s = float(grid[np.abs(Hermite(np.log(bracket.T), bracket.depth, bracket.slope)(grid)).argmin()])
    for _ in range(MAX_ROOT_STEPS):
        at = yield from _depths(false, true, np.exp([s]))
        if not len(at.T) or hot - cold < TC_ACCURACY:
            break
        step = float(-at.depth[0] / at.slope[0])
        if abs(step) < TC_ACCURACY:
            (rounding,) = yield from _rounding(at.T, at.points)
            T = math.exp(s + step)
            return Critical(T, T * float(TC_ACCURACY + rounding / abs(at.slope[0])))
        if (at.depth[0] > 0) == bracket.is_lower[0]:
            cold = s
        else:
            hot = s
        s = s + step if cold < s + step < hot else (cold + hot) / 2
    return Critical(math.exp(s), math.exp(s) * max(hot - cold, TC_ACCURACY))


@batched(Priority.EVALUATION)
def _rounding(model: ThermalModel, T: Floats, points: Floats) -> Floats:
    return model.at(T).rounding(points).sum(axis=1)
