"""The fluid of one transition, and the tasks that many transitions share."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..phases.branches import Branch, minima_on
from ..phases.continuation import End
from ..phases.diagram import PhaseDiagram
from ..phases.minima import Minima
from ..phases.model import ThermalModel
from ..phases.scheduler import Priority, Task, batched, concurrently
from ..phases.symmetry import Reflections
from ..runtime.core.arrays import Floats
from ..runtime.core.batches import Batched
from .errors import NoFlowError
from .flows import Equilibria, Flows, solve_equilibria, solve_flows
from .junctions import limits_of
from .states import PhaseFluid, PhasePair, radiation_energy, radiation_enthalpy
from .tables import PhaseTable, tabulate

# Factors in T. No flow of the bag model leaves them, whatever its strength, unless it is all but
# too slow to exist.
HOTTEST = 2.5  # times the temperature at which radiation holds the released energy too
COLDEST = 4.0  # below T*, for the true phase
SHIFT = 1.3  # by which T* may change while the same tables serve
FLUID_ROWS = 2000


class Medium(NamedTuple):
    """Both phases, around a transition at T."""

    false: PhaseTable
    true: PhaseTable
    T: float
    g_star: float

    @property
    def strength(self) -> float:
        """The difference in (e - 3p) / 4, over the false phase's radiation."""
        with np.errstate(all="ignore"):  # V alone has no speed of sound.
            both = PhaseFluid.of([self.false, self.true], np.full(2, self.T)).at(np.zeros(2))
        upper, lower = both.w / 4 - both.p
        return float((upper - lower) / radiation_energy(self.g_star))

    def serves_at(self, T: float) -> bool:
        return 1 / SHIFT < T / self.T < SHIFT

    def as_row(self) -> NDArray[np.object_]:
        """Wrap this medium in an array, so that the scheduler can join it with others."""
        row = np.empty(1, object)
        row[0] = self
        return row


def plasma_of(media: Any) -> PhasePair:
    false, true, T, g_star = zip(*media, strict=True)
    return PhasePair.of(false, true, np.array(T), np.array(g_star))


def medium_between(
    model: ThermalModel, false: Branch, true: Branch, T: float, g_star: float
) -> Task[Medium]:
    """Tabulate both phases around T. They are traced anew if these branches stop short."""
    minima = yield from minima_on([(branch, np.array([T])) for branch in (false, true)])
    upper, lower = minima
    depth, heat = model.energy_gap(upper.T, upper.value - lower.value, upper.heat - lower.heat)
    enthalpy = float(radiation_enthalpy(g_star))
    strength = max(float(depth[0] - heat[0] / 4) / (radiation_energy(g_star) * T**4), 0)
    high = HOTTEST * T * (1 + strength) ** 0.25
    tracks = [false.track(), true.track()]
    if any(_stops_short(track, T / SHIFT, high) for track in tracks):
        branches = yield from traced(model, [one.as_minima() for one in minima], T / COLDEST, high)
        tracks = [branch.track() for branch in branches]
    tables = yield from concurrently(
        [
            tabulate(model, track, T / factor, high, T, enthalpy)
            for track, factor in zip(tracks, (SHIFT, COLDEST), strict=True)
        ]
    )
    return Medium(tables[0], tables[1], T, g_star)


def _stops_short(track: list[Branch], low: float, high: float) -> bool:
    hottest, coldest = track[0], track[-1]
    return (hottest.hot_end is End.RANGE and hottest.high < high) or (
        coldest.cold_end is End.RANGE and coldest.low > low
    )


def traced(
    model: ThermalModel, minima: list[Minima], low: float, high: float
) -> Task[list[Branch]]:
    """The branches of the false and the true vacuum, in a phase diagram of their own."""
    n = len(model.code.fields)
    diagram = PhaseDiagram(
        model, low, high, Reflections(np.ones((1, n)), np.ones(n)), minima[0][:0]
    )
    branches = []
    for minimum in minima:
        branches.append((yield from diagram.locate(minimum)))
    if None in branches or branches[0] is branches[1]:
        raise NoFlowError(f"At T = {minima[0].T[0]:.7g} the two vacua are not two phases.")
    return [branch for branch in branches if branch]


@dataclass
class FluidSummary(Batched):
    """What holds for every wall speed. A number is NaN if the true phase ends before it."""

    reheating_temperature: Floats
    jouguet_speed: Floats
    equilibrium: Equilibria


@batched(Priority.FLUID, FLUID_ROWS)
def survey(model: ThermalModel, media: Any) -> FluidSummary:
    """Compute the reheating, the Jouguet speed and the equilibrium wall of each medium."""
    plasma = plasma_of(media)
    limits = limits_of(plasma)
    reheated = np.array([medium.T for medium in media]) * np.exp(limits.x_reheated)
    return FluidSummary(
        np.where(plasma.true.holds(limits.x_reheated), reheated, math.nan),
        np.where(plasma.true.holds(limits.x_jouguet), limits.jouguet_speed, math.nan),
        solve_equilibria(plasma, limits),
    )


@batched(Priority.FLOW, FLUID_ROWS)
def flows_at(model: ThermalModel, media: Any, speed: Floats) -> Flows:
    """Solve the flow of each medium around a wall of its `speed`."""
    plasma = plasma_of(media)
    return solve_flows(plasma, limits_of(plasma), speed)
