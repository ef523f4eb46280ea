"""The wall's speed, solved together with the percolation temperature, and what follows from it.

A slower wall percolates later, where it is driven harder. The speed moves that temperature only
through a logarithm, so a few rounds settle both.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from ...fluid.errors import CAUSES, NO_FLOW, OK, NoFlowError
from ...fluid.media import Medium, medium_between, survey
from ...fluid.records import Flow, Fluid, checked_speed, flow_or_failure
from ...phases.model import ThermalModel
from ...phases.scheduler import Task
from ...runtime.core.errors import BounceError
from .notes import Note
from .percolation import SPEED_ERROR, Percolation
from .transitions import PhaseTransition

EQUILIBRIUM = "equilibrium"
UNSETTLED = "wall_unsettled"
MAX_ROUNDS = 12
SMOOTH_RULE = 0.9  # the rule moves by less than this share of a change in the speed
WallSpeed: TypeAlias = float | str | Callable[[PhaseTransition], float]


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
    """At percolation. A `known` medium is of the same two phases."""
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


@dataclass
class Wall:
    """That of one set of bubbles."""

    rules: WallRules
    model: ThermalModel
    transition_of: Callable[[Percolation], Task[PhaseTransition]]
    is_settled: bool = False
    wavers: bool = False  # No speed is the one that the rule gives at its own percolation.
    notes: list[Note] = field(default_factory=list)
    _media: dict[Any, Medium] = field(default_factory=dict)  # by the two branches
    _fluids: dict[float, Fluid | BounceError] = field(default_factory=dict)  # by temperature

    def settle(self, bubbles: Percolation) -> Task[None]:
        """Repeat their percolation, until the speed is the one that the rule gives there."""
        if self.rules.is_given or self.is_settled or "percolation" not in bubbles.moments:
            return
        tried: list[tuple[float, float]] = []  # each speed, and the one that it asked for
        for _ in range(MAX_ROUNDS):
            speed = bubbles.cosmology.wall_speed
            if "percolation" not in bubbles.moments:  # A faster wall may still be consistent.
                yield from bubbles.repeat_with((speed + tried[-1][0]) / 2)
                continue
            wanted = yield from self._wanted((yield from self.transition_of(bubbles)))
            if abs(wanted / speed - 1) <= SPEED_ERROR:
                self.is_settled, self.wavers = True, False
                return
            if any(wanted == earlier for earlier, _ in tried[:-1]):
                break
            tried.append((speed, wanted))
            yield from bubbles.repeat_with(_next_speed(tried))
        yield from bubbles.repeat_with(min(wanted for _, wanted in tried[-2:]))
        self.is_settled = "percolation" in bubbles.moments
        self.wavers = True

    def _wanted(self, transition: PhaseTransition) -> Task[float]:
        if callable(self.rules.speed):
            return checked_speed(self.rules.speed(transition), "The result of wall_speed")
        fluid = yield from self._fluid(transition)
        return getattr(fluid, "equilibrium_speed", None) or 1.0

    def _fluid(self, transition: PhaseTransition) -> Task[Fluid | BounceError]:
        assert transition.percolation is not None
        T = transition.percolation.T
        if T not in self._fluids:
            try:
                fluid = yield from fluid_of(
                    self.model, transition, self._media.get(transition._sides)
                )
                self._media.setdefault(transition._sides, fluid._medium)
                self._fluids[T] = fluid
            except BounceError as error:
                self._fluids[T] = error
        return self._fluids[T]

    def completed(self, transition: PhaseTransition) -> Task[PhaseTransition]:
        """With its fluid and its flow, and with the reheating that conserves the energy."""
        at = transition.percolation
        if at is None or not self.rules.has_flows:
            return transition
        if self.wavers:
            words = "no wall speed is the one that the rule gives at its own percolation. The"
            self._note(
                at.T, UNSETTLED, f"{words} slower of the two that it wavers between is used."
            )
        fluid = yield from self._fluid(transition)
        if isinstance(fluid, BounceError):
            self._note(
                at.T,
                NO_FLOW,
                f"there is no fluid, and the wall speed is {transition.wall_speed:g}. {fluid}",
            )
            return replace(transition, wall_status=fluid.status)
        status = UNSETTLED if self.wavers else OK
        if self.rules.speed == EQUILIBRIUM and fluid.equilibrium_speed is None and status == OK:
            status = fluid.equilibrium_status
            self._note(at.T, "no_equilibrium", f"the wall speed is taken as 1: {CAUSES[status]}.")
        flow = yield from flow_or_failure(fluid, transition.wall_speed)
        if not isinstance(flow, Flow):
            status = flow.status
            self.notes.append(Note(NO_FLOW, f"{flow} The spectrum takes the fitted efficiency."))
        reheated = self._reheated(transition, fluid) or at.reheating_temperature
        return replace(
            transition,
            percolation=replace(at, reheating_temperature=reheated),
            fluid=fluid,
            flow=flow if isinstance(flow, Flow) else None,
            wall_status=status,
        )

    def _reheated(self, transition: PhaseTransition, fluid: Fluid) -> float | None:
        """The true phase cannot be heated above Tc, where it would turn back."""
        T = fluid.reheating_temperature
        if T < transition.Tc or (math.isfinite(T) and math.isnan(transition.Tc)):
            return T
        if math.isfinite(transition.Tc) and fluid.strength > 0:
            words = "the latent heat brings the plasma back to Tc. The phases coexist there for a "
            self._note(fluid.T, "coexistence", f"{words}while, which the milestones leave out.")
            return transition.Tc
        words = "the true phase ends below the reheating temperature, which is only estimated."
        self._note(fluid.T, NO_FLOW, words)
        return None

    def _note(self, T: float, flag: str, words: str) -> None:
        self.notes.append(Note(flag, f"At T = {T:.7g} {words}"))


def _next_speed(tried: list[tuple[float, float]]) -> float:
    """By the secant method in the logarithms, where the rule is smooth enough for that."""
    speed, wanted = tried[-1]
    if len(tried) == 1 or tried[-2][0] == speed:
        return wanted
    slope = math.log(wanted / tried[-2][1]) / math.log(speed / tried[-2][0])
    if wanted == 1 or abs(slope) > SMOOTH_RULE:
        return wanted
    return min(speed * (wanted / speed) ** (1 / (1 - slope)), 1.0)
