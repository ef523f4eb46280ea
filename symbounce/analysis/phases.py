"""Following a false and a true vacuum through temperature."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..runtime.potential import Array, length
from ..runtime.vacua import describe

STEPS = 32  # across the range, where nothing happens
RESOLUTION = 1e-7  # relative: how closely the end of a phase is found
MAX_TRIES = 2000
MAX_JUMP = 0.15  # of the distance between the vacua, in one step


class State(NamedTuple):
    """Vacua at one temperature."""

    temperature: float
    points: Array  # (2, fields): the false vacuum, then the true one


@dataclass(frozen=True)
class Thermal:
    """A solver with all its parameters fixed but the temperature."""

    solver: ModuleType
    params: dict[str, float]
    name: str

    def at(self, temperature: float) -> dict[str, float]:
        return self.params | {self.name: temperature}

    def polish(self, temperature: float, guess: Array) -> Array | None:
        try:
            return self.solver.polish_vacuum(guess, self.at(temperature)).point
        except self.solver.BounceError:
            return None

    def depth(self, state: State) -> float:
        """How far the true vacuum lies below the false one, without V's constant term."""
        code = self.solver.MODEL_CODE._replace(offset=lambda _: np.zeros(1))
        false, true = self.solver.Solver(code).potential(state.points, self.at(state.temperature))
        return float(false - true)

    def move(self, state: State, temperature: float) -> State | None:
        """Both vacua at a nearby temperature, or None if either is lost or jumps."""
        false, true = (self.polish(temperature, point) for point in state.points)
        if false is None or true is None:
            return None
        points = np.array([false, true])
        jump = length(points - state.points).max()
        return (
            State(temperature, points)
            if jump <= MAX_JUMP * length(np.diff(state.points, axis=0))
            else None
        )


def follow(
    start: State, goal: float, step: float, move: Callable[[State, float], State | None]
) -> list[State]:
    """States from `start` towards `goal`, crowding towards the end if that comes first."""
    states, largest = [start], step
    for _ in range(MAX_TRIES):
        here = states[-1].temperature
        if here == goal or step < RESOLUTION * max(here, largest):
            break
        new = move(states[-1], float(np.clip(goal, here - step, here + step)))
        states += [new] if new else []
        step = min(1.5 * step, largest) if new else step / 3
    return states


def coexistence(
    thermal: Thermal, low: float, high: float, false: Array | None, true: Array | None
) -> list[State]:
    """States in rising temperature, over the stretch of the range where both vacua exist."""
    step = (high - low) / STEPS
    anchor = _anchor(thermal, low, high, false, true)
    below, above = (follow(anchor, goal, step, thermal.move) for goal in (low, high))
    return below[:0:-1] + above


def _anchor(
    thermal: Thermal, low: float, high: float, false: Array | None, true: Array | None
) -> State:
    """Some temperature at which both vacua exist. The false one need not at the low end."""
    solver, merges = thermal.solver, False
    for start in np.linspace(low, high, STEPS + 1).tolist():
        if true is None:
            lowest = solver.find_vacua(thermal.at(start))
            point = lowest[0].point if lowest else None
        else:
            point = thermal.polish(start, true)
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
            if (found := _false_at(thermal, state, false)) is not None:
                return State(state.temperature, np.array([found, state.points[1]]))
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
        if new is None or length(new - old) > MAX_JUMP * length(old - landmark):
            return None
        return State(temperature, np.array([landmark, new]))

    return follow(start, high, max(high - start.temperature, RESOLUTION * high) / STEPS, move)


def _spread(track: list[State]) -> Iterator[State]:
    """The low end first, as the guesses belong there, then down from where the true vacuum ends."""
    yield track[0]
    # At the very end its mass vanishes, and a second-order transition could pass for coexistence.
    end = track[-1].temperature
    yield from (state for state in track[:0:-1] if end - state.temperature > 20 * RESOLUTION * end)


def _false_at(thermal: Thermal, state: State, guess: Array | None) -> Array | None:
    temperature, true = state.temperature, state.points[1]
    if guess is not None:
        point = thermal.polish(temperature, guess)
        near = point is not None and length(point - guess) < 0.5 * length(point - true)
        return point if near else None
    own = thermal.solver.polish_vacuum(true, thermal.at(temperature))

    def alike(first: tuple, second: tuple) -> bool:
        return bool(
            np.allclose(first[3], second[3], rtol=1e-5, atol=1e-6 * second[3].max())
            and np.isclose(first[1], second[1], rtol=1e-9, atol=0)
        )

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
