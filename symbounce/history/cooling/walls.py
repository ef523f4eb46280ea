"""The wall's speed, solved together with the percolation temperature, and what follows from it.

A slower wall percolates later, where it is driven harder. The speed moves that temperature only
through a logarithm, so a few rounds settle both.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from ...fluid.errors import OK, NoFlowError
from ...fluid.media import Medium, medium_between, survey
from ...fluid.records import Flow, Fluid, checked_speed, flow_or_failure
from ...phases.model import ThermalModel
from ...phases.scheduler import Task
from ...runtime.core.errors import BounceError
from ...solvers.notes import Note
from . import notes
from .percolation import SPEED_ERROR, Percolation
from .transitions import PhaseTransition

EQUILIBRIUM = "equilibrium"
UNSETTLED = "wall_unsettled"
MAX_ROUNDS = 12
SMOOTH_RULE = 0.9  # the rule moves by less than this share of a change in the speed
WallSpeed: TypeAlias = float | str | Callable[[PhaseTransition], float]
TransitionOf: TypeAlias = Callable[[Percolation], Task[PhaseTransition]]


class WallRules(NamedTuple):
    """What a history is asked to do about walls."""

    speed: WallSpeed = 1.0
    has_flows: bool = False
    reheats: bool = False

    @classmethod
    def checked(cls, speed: Any, flows: bool, reheating: bool) -> "WallRules":
        if isinstance(speed, str) and speed != EQUILIBRIUM:
            raise ValueError(
                f'wall_speed must be a number, "{EQUILIBRIUM}" or a function of the transition, '
                f"not {speed!r}."
            )
        is_given = not (isinstance(speed, str) or callable(speed))
        speed = checked_speed(speed) if is_given else speed
        return cls(speed, bool(flows or reheating or not is_given), bool(reheating))

    @property
    def is_given(self) -> bool:
        return isinstance(self.speed, float)

    @property
    def first_speed(self) -> float:
        """If bubbles do not percolate at the speed of light, they never do."""
        return self.speed if isinstance(self.speed, float) else 1.0


def fluid_of(
    model: ThermalModel, transition: PhaseTransition, known: Medium | None = None
) -> Task[Fluid]:
    """Return the fluid at percolation. A `known` medium of the same two phases may serve again."""
    assert transition.percolation is not None
    if transition._sides is None:
        raise NoFlowError("The bubbles lead to a runaway, which has no equation of state.")
    T = transition.percolation.T
    g_star = float(transition.cosmology.degrees("g_star", T))
    if known is not None and known.serves_at(T):
        medium = known._replace(T=T, g_star=g_star)
    else:
        medium = yield from medium_between(model, *transition._sides, T, g_star)
    return Fluid.of(model, medium, (yield from survey(medium.as_row())))


@dataclass(frozen=True)
class Walls:
    """Applies the rules on walls to the transitions of one history, and remembers their fluids."""

    rules: WallRules
    model: ThermalModel
    _media: dict[Any, Medium] = field(default_factory=dict)  # by the two branches
    _fluids: dict[Any, Fluid | BounceError] = field(default_factory=dict)  # and by temperature

    def settled(self, bubbles: Percolation, transition_of: TransitionOf) -> Task[Percolation]:
        """Solve v = rule(T_p(v)) for the wall speed v, by repeating the percolation."""
        if self.rules.is_given or bubbles.speed_is_settled or not bubbles.percolates:
            return bubbles
        tried: list[tuple[float, float]] = []  # each speed, and the one that it asked for
        for _ in range(MAX_ROUNDS):
            speed = bubbles.cosmology.wall_speed
            if not bubbles.percolates:  # A faster wall may still be consistent.
                bubbles = yield from bubbles.with_speed((speed + tried[-1][0]) / 2)
                continue
            wanted = yield from self._wanted_speed((yield from transition_of(bubbles)))
            if abs(wanted / speed - 1) <= SPEED_ERROR:
                return replace(bubbles, speed_is_settled=True, speed_wavers=False)
            if any(wanted == earlier for earlier, _ in tried[:-1]):
                break
            tried.append((speed, wanted))
            bubbles = yield from bubbles.with_speed(_next_speed(tried))
        bubbles = yield from bubbles.with_speed(min(wanted for _, wanted in tried[-2:]))
        return replace(bubbles, speed_is_settled=bubbles.percolates, speed_wavers=True)

    def with_flow(
        self, transition: PhaseTransition, speed_wavers: bool
    ) -> Task[tuple[PhaseTransition, list[Note]]]:
        """Give a transition its fluid, its flow, and the reheating that conserves the energy."""
        at = transition.percolation
        if at is None or not self.rules.has_flows:
            return transition, []
        found = [notes.on_wavering_speed(at.T)] if speed_wavers else []
        fluid = yield from self._fluid(transition)
        if isinstance(fluid, BounceError):
            found.append(notes.on_missing_fluid(at.T, transition.wall_speed, fluid))
            return replace(transition, wall_status=fluid.status), found
        status = UNSETTLED if speed_wavers else OK
        if self.rules.speed == EQUILIBRIUM and fluid.equilibrium_speed is None and status == OK:
            status = fluid.equilibrium_status
            found.append(notes.on_missing_equilibrium(at.T, status))
        flow = yield from flow_or_failure(fluid, transition.wall_speed)
        if not isinstance(flow, Flow):
            status = flow.status
            found.append(notes.on_missing_flow(flow))
        reheated, on_reheating = _reheating(fluid, transition.Tc, at.reheating_temperature)
        at = replace(at, reheating_temperature=reheated)
        steady = flow if isinstance(flow, Flow) else None
        completed = replace(
            transition, percolation=at, fluid=fluid, flow=steady, wall_status=status
        )
        return completed, found + on_reheating

    def _wanted_speed(self, transition: PhaseTransition) -> Task[float]:
        if callable(self.rules.speed):
            return checked_speed(self.rules.speed(transition), "The result of wall_speed")
        fluid = yield from self._fluid(transition)
        return getattr(fluid, "equilibrium_speed", None) or 1.0

    def _fluid(self, transition: PhaseTransition) -> Task[Fluid | BounceError]:
        assert transition.percolation is not None
        sides = transition._sides
        key = sides, transition.percolation.T
        if key not in self._fluids:
            try:
                fluid = yield from fluid_of(self.model, transition, self._media.get(sides))
                self._media.setdefault(sides, fluid._medium)
                self._fluids[key] = fluid
            except BounceError as error:
                self._fluids[key] = error
        return self._fluids[key]


def _reheating(fluid: Fluid, Tc: float, estimate: float) -> tuple[float, list[Note]]:
    """Return the reheating temperature. It is at most Tc, where the true phase would turn back."""
    T = fluid.reheating_temperature
    if T < Tc or (math.isfinite(T) and math.isnan(Tc)):
        return T, []
    if math.isfinite(Tc) and fluid.strength > 0:
        return Tc, [notes.on_coexistence(fluid.T)]
    return estimate, [notes.on_estimated_reheating(fluid.T)]


def _next_speed(tried: list[tuple[float, float]]) -> float:
    """Take a secant step in ln v if the rule is smooth, and otherwise the speed that it wants."""
    speed, wanted = tried[-1]
    if len(tried) == 1 or tried[-2][0] == speed:
        return wanted
    slope = math.log(wanted / tried[-2][1]) / math.log(speed / tried[-2][0])
    if wanted == 1 or abs(slope) > SMOOTH_RULE:
        return wanted
    return min(speed * (wanted / speed) ** (1 / (1 - slope)), 1.0)
