"""The stretches of temperature in which something lies below a given minimum."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...runtime.core.arrays import Floats, Mask, length
from .branches import SAME_TEMPERATURE, Branch, minima_on
from .cubics import Cubics
from .together import Steps, side_by_side

DEGENERATE = 1e-13  # of V's terms: a smaller difference in depth may be rounding
BETWEEN_NODES = np.linspace(0, 1, 9)[1:-1]
MAX_ROOT_STEPS = 50
TC_ACCURACY = 1e-9  # the last Newton step in ln T. It is still taken.


class Below(NamedTuple):
    """A phase that is lower than the false vacuum from `top` down to `bottom`."""

    copies: list[Branch]
    top: float
    bottom: float
    Tc: float  # the top, if the two are degenerate there; else NaN


@dataclass
class Stretch:
    false: Branch
    top: float
    bottom: float
    lower: list[Below]
    has_runaway: bool


def lower_phases(false: Branch, phases: list[list[Branch]]) -> Steps[list[Below]]:
    others = [copies for copies in phases if copies[0].phase != false.phase]
    found = yield from side_by_side([_ranges_below(false, copies) for copies in others])
    return [below for ranges in found for below in ranges]


def stretches_of(false: Branch, top: float, below: list[Below], has_runaway: bool) -> list[Stretch]:
    """Under `top`, hottest first. Where V has a runaway, they cover the whole branch."""
    top = min(top, false.high)
    ranges: list[list[float]] = []
    for one in sorted(below, key=lambda one: -one.top):
        if ranges and one.top >= ranges[-1][1] * (1 - SAME_TEMPERATURE):
            ranges[-1][1] = min(ranges[-1][1], one.bottom)
        else:
            ranges.append([one.top, one.bottom])
    edges = [false.high, *(T for ends in ranges for T in ends), false.low]
    return [
        Stretch(false, min(upper, top), lower, below if index % 2 else [], has_runaway)
        for index, (upper, lower) in enumerate(pairwise(edges))
        if min(upper, top) > lower * (1 + SAME_TEMPERATURE) and (index % 2 or has_runaway)
    ]


def critical_temperature(below: list[Below], true: Branch, T: float) -> float:
    """The nearest above T at which `true`, or a phase that turns into it, became the lower one."""
    ancestors = {branch.phase for branch in true.heating()}
    above = [one.Tc for one in below if one.Tc >= T and one.copies[0].phase in ancestors]
    return min(above, default=math.nan)


def _depths(false: Branch, true: Branch, T: Floats) -> Steps[tuple[Floats, Floats, Mask]]:
    """V(false) - V(true), its slope in ln T, and where it is clearly positive."""
    upper, lower = yield from minima_on([(false, T), (true, T)])
    depth = upper.value - lower.value
    terms = np.abs(upper.value) + upper.mass2[:, 0] * length(upper.point - lower.point) ** 2
    return depth, upper.heat - lower.heat, depth > DEGENERATE * terms


def _ranges_below(false: Branch, copies: list[Branch]) -> Steps[list[Below]]:
    true = copies[0]
    bottom = max(false.nodes.T[0], true.nodes.T[0])
    top = min(false.nodes.T[-1], true.nodes.T[-1])
    if top <= bottom * (1 + SAME_TEMPERATURE):
        return []
    T = np.union1d(false.nodes.T, true.nodes.T)
    T = T[(bottom <= T) & (T <= top)]
    depth, slope, lower = yield from _depths(false, true, T)
    # The order of the two may change and change back between nodes.
    s = np.log(T)
    between = s[:-1, None] + np.diff(s)[:, None] * BETWEEN_NODES
    hidden = (Cubics(s, depth, slope)(between) > 0) != lower[1:, None]
    hidden &= (lower[1:] == lower[:-1])[:, None]
    if hidden.any():
        T = np.union1d(T, np.exp(between[hidden]))
        depth, slope, lower = yield from _depths(false, true, T)
    edges = [max(false.low, true.low)] if lower[0] else []
    for i in np.flatnonzero(lower[1:] != lower[:-1]).tolist():
        pair = slice(i, i + 2)
        edges.append((yield from _crossing(false, true, T[pair], depth[pair], slope[pair])))
    ranges = [Below(copies, b, a, b) for a, b in zip(edges[::2], edges[1::2], strict=False)]
    if lower[-1]:
        ranges.append(Below(copies, min(false.high, true.high), edges[-1], math.nan))
    return ranges


def _crossing(false: Branch, true: Branch, T: Floats, depth: Floats, slope: Floats) -> Steps[float]:
    """Newton's method in ln T, kept within the bracket."""
    cold, hot = np.log(T).tolist()
    grid = np.linspace(cold, hot, 200)
    s = float(grid[np.abs(Cubics(np.log(T), depth, slope)(grid)).argmin()])
    lower_when_cold = depth[0] > depth[1]
    for _ in range(MAX_ROOT_STEPS):
        (here,), (tangent,), _ = yield from _depths(false, true, np.exp([s]))
        step = -here / tangent
        if abs(step) < TC_ACCURACY:
            return math.exp(s + step)
        cold, hot = (s, hot) if (here > 0) == lower_when_cold else (cold, s)
        s = s + step if cold < s + step < hot else (cold + hot) / 2
    return math.exp(s)
