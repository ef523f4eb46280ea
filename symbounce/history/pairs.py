"""Which false and which true vacuum `nucleation` follows."""

from typing import NamedTuple

import numpy as np

from ..phases.branches import Branch
from ..phases.diagram import PhaseDiagram
from ..phases.minima import Minima
from ..phases.rolling import roll
from ..phases.scales import FINE, extent
from ..phases.scheduler import Task
from ..runtime.core.arrays import Floats, length
from ..runtime.core.errors import NoBounceError, NoFalseVacuumError, Reason, describe
from .decay.intervals import channels_of

TC_REACH = 10.0  # phases are followed up to this multiple of the top of T_range, if need be
TRIALS = 33  # temperatures at which a guess is tried, from the low end up
SAME_GUESS = 0.1  # of the distance between the guesses: the true one has rolled to the false one
NEAR_GUESS = 0.5  # of the distance between the vacua


class Pair(NamedTuple):
    false: list[Branch]  # a minimum and what it turns into, hottest first
    true: list[Branch] | None  # None stands for everything that is lower


def choose_pair(diagram: PhaseDiagram, false: Floats | None, true: Floats | None) -> Task[Pair]:
    """Find the branches for which the guesses stand. Either guess may be None."""
    target = None if true is None else (yield from _true_branch(diagram, true, false))
    if false is not None:
        start = yield from _false_branch(diagram, false, target)
    else:
        start = yield from _occupied_branch(diagram, target)
    return Pair(start.track(), None if target is None else target.track())


def _roll_from(guess: Floats, T: Floats) -> Task[Minima]:
    return roll(T, np.tile(guess, (len(T), 1)), np.zeros(len(T)), off_saddles=False)


def _true_branch(diagram: PhaseDiagram, true: Floats, false: Floats | None) -> Task[Branch | None]:
    """Find the branch of the true vacuum's guess, or None if that runs away."""
    rest = yield from _roll_from(true, np.linspace(diagram.low, diagram.high, TRIALS))
    apart = rest.found
    if false is not None:
        apart = apart & (length(rest.point - false) > SAME_GUESS * length(true - false))
    if apart.any():
        return (yield from diagram.locate(rest[[int(apart.argmax())]]))
    if len(diagram.runaways.T):
        return None
    raise no_true_vacuum(diagram)


def _false_branch(diagram: PhaseDiagram, false: Floats, true: Branch | None) -> Task[Branch]:
    """Find the branch of the false vacuum's guess, trying the low end of the range first."""
    T = np.linspace(diagram.low, diagram.high, TRIALS) if true is None else true.nodes.T
    T = np.roll(T[::-1], 1)
    rest = yield from _roll_from(false, T)
    moved = length(rest.point - false)
    if true is None:
        room = NEAR_GUESS * length(false) + FINE * extent(diagram.model, T, false)
        near = rest.found & (moved <= room)
        near = near if near.any() else rest.found
    else:
        near = rest.found & (moved < NEAR_GUESS * length(rest.point - true.guess(T)))
    if near.any() and (branch := (yield from diagram.locate(rest[[int(near.argmax())]]))):
        return branch
    if true is not None and len(chain := [*true.heating()]) > 1:
        raise vacua_merge(chain[0].high)
    raise NoFalseVacuumError(
        f"No false vacuum near {describe(false)} coexists with the true one for {_range(diagram)}. "
        "Widen T_range, or give another false_vacuum."
    )


def _occupied_branch(diagram: PhaseDiagram, true: Branch | None) -> Task[Branch]:
    """The deepest phase at the top, unless the range begins below Tc and nothing is lower."""
    deepest, *others = diagram.at_top()
    if true is not None and true.phase in {branch.phase for branch in deepest.cooling()}:
        if not others:
            return deepest
    else:
        for branch in deepest.cooling():
            if not others or (yield from channels_of(branch, diagram.phases())):
                return deepest
    hotter = yield from PhaseDiagram.of(
        diagram.model, diagram.high, TC_REACH * diagram.high, None, diagram.reflections.preferred
    )
    *_, last = hotter.at_top()[0].cooling()
    if last.low > diagram.high:
        return deepest
    return (yield from diagram.locate(last.nodes[:1])) or deepest


def _range(diagram: PhaseDiagram) -> str:
    return f"{diagram.low:g} <= T <= {diagram.high:g}"


def no_true_vacuum(diagram: PhaseDiagram) -> NoBounceError:
    return NoBounceError(
        f"No true vacuum apart from the false one was found for {_range(diagram)}. "
        "Widen T_range, or give true_vacuum at its low end.",
        Reason.NO_TRUE_VACUUM,
    )


def vacua_merge(T: float) -> NoBounceError:
    return NoBounceError(
        f"The vacua merge near T = {T:.6g}, and nothing lies below them: the transition is of "
        "second order, and has no bubbles.",
        Reason.SECOND_ORDER,
    )


def nothing_lower(diagram: PhaseDiagram, pair: Pair) -> NoBounceError:
    """Why a pair has no interval with a bounce."""
    own = {branch.phase for branch in pair.false}
    if len(pair.false) > 1 and (pair.true is None or pair.true[-1].phase in own):
        return vacua_merge(pair.false[-1].high)
    if all(branch.phase in own for branch in pair.true or diagram.branches):
        return NoBounceError(
            f"{no_true_vacuum(diagram)} If the one minimum moves with T, that is a crossover.",
            Reason.NO_TRUE_VACUUM,
        )
    return NoBounceError(
        f"The true vacuum is never below the false one for {_range(diagram)}. "
        "Tc may lie below T_range, or the vacua may be swapped.",
        Reason.NOT_LOWER,
    )
