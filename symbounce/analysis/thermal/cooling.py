"""One universe, from the deepest phase at the top of the range down to its bottom."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...runtime.core.arrays import Floats
from .action_curve import ActionCurve
from .atlas import Atlas
from .branches import SAME_TEMPERATURE, Branch, try_minima
from .bubbles import Bubbles
from .cosmology import COLDEST_TABULATED, Cosmology, standard_model_g_star
from .milestones import milestone, true_branch
from .model import ThermalModel
from .results import History, Milestone, Phase, PhaseTransition
from .runaways import has_open_runaway
from .story import MILESTONES
from .stretches import TC_ACCURACY, Below, critical_temperature, lower_phases, stretches_of
from .together import Steps, side_by_side
from .tracing import RESOLUTION

ZERO_FIELD = 1e-6  # of a phase's largest field: one that does not enter its name
SLOW = 10.0  # in beta/H


class Settings(NamedTuple):
    low: float
    high: float
    cosmology: Cosmology
    rtol: float
    searches: int | None


def cool(model: ThermalModel, settings: Settings) -> Steps[History]:
    """`model` has this point's row alone."""
    atlas = yield from Atlas.chart(settings.low, settings.high, settings.searches)
    universe = _Universe(model, settings, atlas)
    branch: Branch | None = atlas.at_top()[0]
    T = settings.high
    while branch is not None and T > settings.low:
        branch, T = yield from universe.stay_in(branch, T)
    return (yield from universe.history(branch))


@dataclass
class _Universe:
    model: ThermalModel
    settings: Settings
    atlas: Atlas
    phases: dict[int, Phase] = field(default_factory=dict)
    sequence: list[Phase] = field(default_factory=list)
    transitions: dict[PhaseTransition, float] = field(default_factory=dict)  # when each begins
    notes: list[str] = field(default_factory=list)
    below: list[Below] = field(default_factory=list)  # whatever lies under the present track
    unsettled_until: float = math.inf  # where the last first-order transition was complete

    def stay_in(self, start: Branch, T: float) -> Steps[tuple[Branch | None, float]]:
        """Follow a minimum until bubbles take over or it ends. Returns where to go on, and when."""
        track = list(start.cooling())
        bubbles = yield from self._bubbles_on(track, T)
        if percolation := bubbles.moments.get("percolation"):
            del track[track.index(percolation.curve.stretch.false) + 1 :]
        self.sequence.append(self._phase(start))
        for hotter, colder in pairwise(track):
            if hotter.ends_softly:
                self._record(hotter.low, 2, hotter.low, hotter, colder)
                self.sequence.append(self._phase(colder))
        last = track[-1]
        if bubbles.moments:
            true, T = yield from self._record_bubbles(bubbles)
            if percolation:
                return true, T
        if last.low <= self.settings.low:
            return last, self.settings.low
        Tc = critical_temperature(self.below, last.colder, last.low) if last.colder else math.nan
        self._record(last.low, 1, Tc, last, last.colder)
        self.notes.append(
            f"At T = {last.low:.7g} the phase {self._phase(last).name} ends before bubbles fill "
            "space, and the fields roll down."
        )
        return last.colder, last.low

    def _bubbles_on(self, track: list[Branch], T: float) -> Steps[Bubbles]:
        settings = self.settings
        bubbles = Bubbles(settings.cosmology)
        self.below = []
        for branch in track:
            below = yield from lower_phases(branch, self.atlas.phases())
            self.below += below
            has_runaway = yield from has_open_runaway(branch, self.atlas.runaways)
            for stretch in stretches_of(branch, T, below, has_runaway):
                if stretch.top < T * (1 - 2 * SAME_TEMPERATURE):
                    # Nothing was lower in between, so any earlier bubbles have collapsed.
                    if "percolation" in bubbles.moments:
                        return bubbles
                    if bubbles.moments:
                        yield from self._record_bubbles(bubbles)
                    bubbles = Bubbles(settings.cosmology)
                yield from bubbles.grow(
                    ActionCurve(stretch, settings.low, settings.rtol, may_search=True)
                )
                if "completion" in bubbles.moments:
                    return bubbles
                T = stretch.bottom
        return bubbles

    def _record_bubbles(self, bubbles: Bubbles) -> Steps[tuple[Branch | None, float]]:
        """Returns the true vacuum at percolation, or else at nucleation, and that temperature."""
        decisive = "percolation" if "percolation" in bubbles.moments else "nucleation"
        moment = bubbles.moments[decisive]
        true = yield from true_branch(self.atlas, moment)
        tasks = []
        for other in bubbles.moments.values():
            T = other.curve.temperature(np.array(other.x))
            is_there = true is None or true.nodes.T[0] <= T <= true.nodes.T[-1]
            then = true if is_there else (yield from true_branch(self.atlas, other))
            tasks.append(milestone(other, then, bubbles.cosmology, self.model.reduced))
        marks = dict(zip(bubbles.moments, (yield from side_by_side(tasks)), strict=True))
        at = marks[decisive]
        Tc = critical_temperature(self.below, true, at.T) if true else math.nan
        begins = max(mark.T for mark in marks.values())
        transition = self._record(
            begins,
            1,
            Tc,
            moment.curve.stretch.false,
            true,
            false_vacuum_shrinks=moment.shrinks if decisive == "percolation" else None,
            _false_fraction=np.concatenate(bubbles.false_fraction, axis=1),
            **{name: marks.get(name) for name in MILESTONES},
        )
        self.notes += _cautions(transition, at)
        if decisive == "percolation":
            self.unsettled_until = marks["completion"].T if "completion" in marks else 0.0
        return true, at.T

    def _record(
        self,
        begins: float,
        order: int,
        Tc: float,
        false: Branch,
        true: Branch | None,
        **more: object,
    ) -> PhaseTransition:
        transition = PhaseTransition(
            order,
            Tc,
            Tc * (TC_ACCURACY if order == 1 else RESOLUTION),
            self._phase(false),
            self._phase(true) if true else None,
            self.settings.cosmology,
            overlaps=begins > self.unsettled_until,
            **more,  # type: ignore[arg-type]
        )
        if transition.overlaps:
            self.notes.append(
                f"The transition at T = {begins:.7g} begins before the last one is complete. "
                "Their bubbles are treated as if they came one after the other."
            )
        self.transitions[transition] = begins
        return transition

    def _phase(self, branch: Branch) -> Phase:
        """Its fields are those of the copy that is asked for first, which the universe is in."""
        if branch.phase not in self.phases:
            nodes = branch.nodes
            name = _name(self.model.code.fields, nodes.point, branch.size)
            taken = Counter(phase.name.rstrip("'") for phase in self.phases.values())
            ends = (branch.low, branch.high)
            flat = int(np.isinf(nodes.mass2[0]).sum())
            self.phases[branch.phase] = Phase(
                name + "'" * taken[name], ends, flat, branch, self.model
            )
        return self.phases[branch.phase]

    def history(self, final: Branch | None) -> Steps[History]:
        low, high = self.settings.low, self.settings.high
        vacuum = None
        if final is not None:
            vacuum = (yield from try_minima([(final, np.array([low]))])).point[0]
        if final is not None and len(self.atlas.runaways.T):
            self.notes.append("V falls without bound at large fields, but no bubbles lead there.")
        cosmology = self.settings.cosmology
        if cosmology.g_star is standard_model_g_star and any(
            T * cosmology.unit_GeV < COLDEST_TABULATED for T in self.transitions.values()
        ):
            self.notes.append("The Standard Model's g* is held at its value at 1 MeV below that.")
        by_birth = sorted(self.atlas.phases(), key=lambda copies: (-copies[0].high, -copies[0].low))
        code = self.model.code
        parameters = self.model.parameters_at(high)
        del parameters[code.parameters[self.model.column]]
        return History(
            T_range=(low, high),
            fields=code.fields,
            parameters=parameters,
            phases=tuple(self._phase(copies[0]) for copies in by_birth),
            transitions=tuple(sorted(self.transitions, key=lambda t: -self.transitions[t])),
            sequence=tuple(self.sequence),
            final_vacuum=vacuum,
            trapped=final is not None and any(below.bottom == low for below in self.below),
            notes=tuple(self.notes),
        )


def _name(fields: tuple[str, ...], points: Floats, size: float) -> str:
    largest = np.abs(points).max(axis=0)
    present = (largest > ZERO_FIELD * max(largest.max(), size)).tolist()
    return "+".join(name for name, there in zip(fields, present, strict=True) if there) or "origin"


def _cautions(transition: PhaseTransition, at: Milestone) -> list[str]:
    conditions = {
        "bubbles form, but do not percolate": transition.percolation is None,
        "bubbles percolate, but do not fill space within the range": (
            transition.percolation is not None and transition.completion is None
        ),
        "the volume of the false vacuum is still growing, so the transition may never end": (
            transition.false_vacuum_shrinks is False
        ),
        "beta/H is too small to describe the rate, so use the separation": at.beta_over_H < SLOW,
        "bubbles lead to a runaway, whose energy is left out of the Hubble rate": (
            at.true_vacuum is None
        ),
    }
    return [f"At T = {at.T:.7g} {words}." for words, holds in conditions.items() if holds]
