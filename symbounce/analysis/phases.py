"""Following a false and a true vacuum through temperature."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..codegen.loading import load_source, source_of
from ..runtime.api.arguments import one_point
from ..runtime.api.solver import Vacuum
from ..runtime.core.arrays import Floats, length
from ..runtime.core.errors import describe
from ..runtime.potential.bound import Potential
from .adapter import model_code

STEPS = 32  # across the range, where nothing happens
RESOLUTION = 1e-7  # relative: how closely the end of a phase is found
SOFT_STEP = 1e-6  # relative: the step that passes a point where a mass vanishes
MAX_TRIES = 2000
MAX_JUMP = 0.15  # of the distance between the vacua, in one step


class State(NamedTuple):
    """Vacua at one temperature."""

    temperature: float
    points: Floats  # (2, fields): the false vacuum, then the true one
    mass2: float = np.nan  # the lightest at the false vacuum, flat directions aside


@dataclass(frozen=True)
class Thermal:
    """A solver with all its parameters fixed but the temperature."""

    solver: ModuleType
    params: dict[str, float]
    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return Thermal, (load_source(source_of(self.solver)), self.params, self.name)

    def at(self, temperature: float) -> dict[str, float]:
        return self.params | {self.name: temperature}

    def polish(self, temperature: float, guess: Floats) -> Vacuum | None:
        try:
            return self.solver.polish_vacuum(guess, self.at(temperature))
        except self.solver.BounceError:
            return None

    def depth(self, state: State) -> float:
        """How far the true vacuum lies below the false one, without V's constant term."""
        code = model_code(self.solver)
        with np.errstate(all="ignore"):
            potential = Potential.bind(code, one_point(code, self.at(state.temperature)))
            false, true = potential.value(state.points[None])[0]
        return float(false - true)

    def move(self, state: State, temperature: float) -> State | None:
        """Both vacua at a nearby temperature, or None if either is lost or jumps."""
        false, true = (self.polish(temperature, point) for point in state.points)
        if false is None or true is None:
            return None
        points = np.array([false.point, true.point])
        if length(points - state.points).max() > MAX_JUMP * length(np.diff(state.points, axis=0)):
            return None
        lightest = false.masses[false.masses >= 1e-5 * false.masses[-1]][0]
        return State(temperature, points, float(lightest) ** 2)


def follow(
    start: State, goal: float, largest: float, move: Callable[[State, float], State | None]
) -> list[State]:
    """States from `start` towards `goal`. They crowd where a vacuum ends or a mass vanishes."""
    states, step = [start], min(largest, SOFT_STEP * max(start.temperature, largest))
    for _ in range(MAX_TRIES):
        old = states[-1]
        here = old.temperature
        if here == goal or step < RESOLUTION * max(here, largest):
            break
        new = move(old, float(np.clip(goal, here - step, here + step)))
        if new is None:
            step /= 3
            continue
        states.append(new)
        if new.mass2 < old.mass2:
            ahead = abs(new.temperature - here) * new.mass2 / (old.mass2 - new.mass2)
            step = min(step, max(ahead / 4, SOFT_STEP * here))
        step = min(3 * step, largest)
    return states


def soft_temperatures(states: list[State]) -> list[float]:
    """Just above each point where the false vacuum passes through masslessness, highest first.

    The barrier may vanish there, and with it the action, in a dip too narrow to come upon.
    """
    mass2 = np.array([state.mass2 for state in states])
    dips = (mass2[1:-1] <= np.minimum(mass2[:-2], mass2[2:])) & (
        mass2[1:-1] < 1e-3 * np.nanmax(mass2)
    )
    return [states[index + 2].temperature for index in np.flatnonzero(dips)[::-1]]


def coexistence(
    thermal: Thermal, low: float, high: float, false: Floats | None, true: Floats | None
) -> list[State]:
    """States in rising temperature, over the stretch of the range where both vacua exist."""
    step = (high - low) / STEPS
    anchor = _anchor(thermal, low, high, false, true)
    anchor = thermal.move(anchor, anchor.temperature) or anchor
    below, above = (follow(anchor, goal, step, thermal.move) for goal in (low, high))
    return below[:0:-1] + above


def _anchor(
    thermal: Thermal, low: float, high: float, false: Floats | None, true: Floats | None
) -> State:
    """Some temperature at which both vacua exist. The false one need not at the low end."""
    solver, merges = thermal.solver, False
    for start in np.linspace(low, high, STEPS + 1).tolist():
        if true is None:
            lowest = solver.find_vacua(thermal.at(start))
            point = lowest[0].point if lowest else None
        else:
            point = found.point if (found := thermal.polish(start, true)) else None
        if point is None or (
            false is not None and length(point - false) < 1e-3 * length(point + false)
        ):
            continue
        if (
            true is not None
            and false is not None
            and length(point - false) < 0.1 * length(true - false)
        ):
            continue
        track = _follow_true(
            thermal, State(start, np.array([0 * point if false is None else false, point])), high
        )
        for state in _spread(track):
            if (other := _false_at(thermal, state, false)) is not None:
                return State(state.temperature, np.array([other, state.points[1]]))
        gaps = [length(np.diff(state.points, axis=0)) for state in (track[0], track[-1])]
        merges = bool(gaps[1] < 0.1 * gaps[0])
        break
    else:
        raise solver.NoBounceError(
            f"No true vacuum apart from the false one was found for {low:g} <= T <= {high:g}. "
            "Lower T_range, or give true_vacuum at its low end."
        )
    if merges:
        raise solver.NoBounceError(
            f"The vacua merge near T = {track[-1].temperature:.6g} and never coexist: the "
            "transition is of second order or a crossover, and has no bubbles."
        )
    where = "" if false is None else f" near {describe(false)}"
    raise solver.NoFalseVacuumError(
        f"No false vacuum{where} coexists with the true one for {low:g} <= T <= {high:g}. "
        "Widen T_range, or give another false_vacuum."
    )


def _follow_true(thermal: Thermal, start: State, high: float) -> list[State]:
    """The true vacuum alone. The first point of each state is only a landmark for its jumps."""

    def move(state: State, temperature: float) -> State | None:
        landmark, old = state.points
        new = thermal.polish(temperature, old)
        if new is None or length(new.point - old) > MAX_JUMP * length(old - landmark):
            return None
        return State(temperature, np.array([landmark, new.point]))

    return follow(start, high, max(high - start.temperature, RESOLUTION * high) / STEPS, move)


def _spread(track: list[State]) -> Iterator[State]:
    """The low end first, as the guesses belong there, then down from where the true vacuum ends."""
    yield track[0]
    # At the very end its mass vanishes, and a second-order transition could pass for coexistence.
    end = track[-1].temperature
    yield from (state for state in track[:0:-1] if end - state.temperature > 20 * RESOLUTION * end)


def _false_at(thermal: Thermal, state: State, guess: Floats | None) -> Floats | None:
    temperature, true = state.temperature, state.points[1]
    if guess is not None:
        found = thermal.polish(temperature, guess)
        near = found and length(found.point - guess) < 0.5 * length(found.point - true)
        return found.point if found and near else None
    own = thermal.solver.polish_vacuum(true, thermal.at(temperature))

    def alike(first: Vacuum, second: Vacuum) -> bool:
        masses = np.abs(first.masses - second.masses).max() <= 1e-5 * second.masses.max()
        return bool(masses) and math.isclose(first.value, second.value, rel_tol=1e-9)

    others = [v for v in thermal.solver.find_vacua(thermal.at(temperature)) if not alike(v, own)]
    others = [v for v in others if not v.point.any()] or others
    if not all(alike(v, others[0]) for v in others):
        raise thermal.solver.NoFalseVacuumError(
            f"Several minima could be the false vacuum at T = {temperature:g}: "
            f"{', '.join(describe(v.point) for v in others)}. Give one as false_vacuum.",
            tuple(v.point for v in others),
        )
    return min((v.point for v in others), key=lambda point: length(point - true), default=None)


def state_at(thermal: Thermal, states: list[State], temperature: float) -> State:
    """The vacua between two followed states."""
    known = [state.temperature for state in states]
    points = np.array([state.points.ravel() for state in states])
    guess = np.array([np.interp(temperature, known, column) for column in points.T]).reshape(2, -1)
    if state := thermal.move(State(temperature, guess), temperature):
        return state
    raise thermal.solver.NoFalseVacuumError(f"A vacuum was lost at T = {temperature:.8g}.")
