"""The metastable intervals of a phase: the ranges of temperature in which it can decay."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...phases.branches import SAME_TEMPERATURE, Branch, CuspStep
from ...phases.degeneracy import NEVER_DEGENERATE, Critical, lower_ranges
from ...phases.diagram import PhaseDiagram
from ...phases.scales import WEAK_JUMP
from ...phases.scheduler import Task, concurrently
from ...phases.symmetry import Reflections
from .reach import reaches_phase, reaches_runaway

FLEETING = 0.02  # of T


class Channel(NamedTuple):
    """A phase that is lower than the false vacuum from `top` down to `bottom`."""

    copies: list[Branch]
    top: float
    bottom: float
    critical: Critical  # the top, if the two are degenerate there


@dataclass
class Interval:
    """The same channels are open throughout."""

    false: Branch
    top: float
    bottom: float
    channels: list[Channel]
    has_runaway: bool
    reflections: Reflections
    is_fleeting: bool  # the jump is weak and the false phase ends at once, whatever bubbles do
    copies_differ: bool = False  # as they may if a kinetic term lacks a symmetry of V


class Decays(NamedTuple):
    """The ways out of one branch."""

    channels: list[Channel]  # those out of reach too
    intervals: list[Interval]  # hottest first

    def critical(self, true: Branch | None, T: float) -> Critical:
        """The nearest Tc above T at which `true`, or what turns into it, became the lower one."""
        ancestors = {branch.phase for branch in true.heating()} if true else set()
        above = [
            channel.critical
            for channel in self.channels
            if channel.critical.T >= T and channel.copies[0].phase in ancestors
        ]
        return min(above, default=NEVER_DEGENERATE)


def channels_of(false: Branch, phases: list[list[Branch]]) -> Task[list[Channel]]:
    """Find each range of T in which one of the other `phases` lies below `false`."""
    others = [copies for copies in phases if copies[0].phase != false.phase]
    found = yield from concurrently([lower_ranges(false, copies[0]) for copies in others])
    return [
        Channel(copies, *lower)
        for copies, ranges in zip(others, found, strict=True)
        for lower in ranges
    ]


def decays_of(diagram: PhaseDiagram, false: Branch, top: float) -> Task[Decays]:
    """Find the ways out of `false` below `top`, into any phase or runaway within reach."""
    channels = yield from channels_of(false, diagram.phases())
    within_reach = []
    for one in channels:
        if (yield from reaches_phase(diagram.model, false, one.copies[0], one.top, one.bottom)):
            within_reach.append(one)
    has_runaway = yield from reaches_runaway(false, diagram.runaways)
    return Decays(channels, intervals_of(diagram, false, top, within_reach, has_runaway))


def intervals_of(
    diagram: PhaseDiagram, false: Branch, top: float, channels: list[Channel], has_runaway: bool
) -> list[Interval]:
    """Cut the range below `top` wherever a channel opens or closes, since S3 may jump there."""
    top = min(top, false.high)
    ends = {T for channel in channels for T in (channel.top, channel.bottom)}
    edges = sorted({top, false.low} | {T for T in ends if false.low < T < top}, reverse=True)
    intervals = []
    for upper, lower in pairwise(edges):
        are_open = [one for one in channels if one.bottom <= lower and upper <= one.top]
        if upper > lower * (1 + SAME_TEMPERATURE) and (are_open or has_runaway):
            is_fleeting = upper < false.low * (1 + FLEETING) and not has_runaway
            is_fleeting = is_fleeting and all(
                _is_weak(diagram, false, one, upper) for one in are_open
            )
            facts = are_open, has_runaway, diagram.reflections, is_fleeting
            copies_differ = diagram.model.code.kinetic is not None
            intervals.append(Interval(false, upper, lower, *facts, copies_differ=copies_differ))
    return intervals


def _is_weak(diagram: PhaseDiagram, false: Branch, channel: Channel, T: float) -> bool:
    at = np.array([T])
    ends = np.concatenate([one.guess(at) for one in channel.copies])
    return diagram.reflections.jump(diagram.model, T, false.guess(at), ends) < WEAK_JUMP


def decays_at_step(diagram: PhaseDiagram, step: CuspStep) -> Decays:
    """Return the one way out at a step: from its hot side to its cold one."""
    channel = Channel([step.cold], step.T, step.hot.low, Critical(step.T, step.T_error))
    return Decays([channel], intervals_of(diagram, step.hot, step.T, [channel], False))
