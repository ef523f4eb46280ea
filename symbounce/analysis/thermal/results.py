"""What `thermal_history` returns."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.api.arguments import real_array
from ...runtime.core.arrays import Floats
from .branches import Branch, try_minima
from .cosmology import Cosmology
from .minima import Polished
from .model import ThermalModel
from .story import MILESTONES, history_html, history_text, transition_text
from .together import run_alone


@dataclass(frozen=True, eq=False)
class Phase:
    """One minimum and its symmetric copies, over the part of the range in which it exists."""

    name: str  # the fields that are not zero in it, or "origin"
    T_range: tuple[float, float]
    flat_directions: int
    _branch: Branch = field(repr=False)
    _model: ThermalModel = field(repr=False)

    def __call__(self, T: ArrayLike) -> Floats:
        """The fields at any temperatures, (..., fields). NaN where the phase does not exist."""
        return self._at(T, "point")

    def potential(self, T: ArrayLike) -> Floats:
        """V in this phase, without the terms that no field enters."""
        return self._at(T, "value")

    def _at(self, T: ArrayLike, name: str) -> Floats:
        T = real_array(T, "T")
        low, high = self.T_range
        inside = (low <= T) & (T <= high)
        result = np.full(T.shape + getattr(self._branch.nodes, name).shape[1:], np.nan)
        if inside.any():
            found: Polished = run_alone(self._model, try_minima([(self._branch, T[inside])]))
            if not found.found.all():  # Within rounding of its end, the last node stands for it.
                lost = ~found.found
                found.point[lost] = self._branch.guess(found.T[lost])
            result[inside] = getattr(found, name)
        return result


@dataclass(frozen=True, eq=False)
class Milestone:
    """A first-order transition at its nucleation, its percolation or its completion."""

    T: float
    T_error: float
    action_over_T: float
    beta_over_H: float  # T d(S3/T)/dT
    strength: float  # the jump in V - (T/4) dV/dT, over the energy density of radiation
    pseudo_trace_strength: float  # the same with the true vacuum's own speed of sound
    separation: float  # the mean distance between bubbles, times H
    reheating_temperature: float
    false_vacuum: Floats
    true_vacuum: Floats | None  # None for a runaway, which has no strength either


@dataclass(frozen=True, eq=False, repr=False)
class PhaseTransition:
    order: int
    Tc: float  # NaN if the two phases are never degenerate within the range
    Tc_error: float
    false_phase: Phase
    true_phase: Phase | None  # None for a runaway
    cosmology: Cosmology
    nucleation: Milestone | None = None
    percolation: Milestone | None = None
    completion: Milestone | None = None
    false_vacuum_shrinks: bool | None = None  # its physical volume, at percolation
    overlaps: bool = False  # it begins before the one before it is complete
    _false_fraction: Floats = field(default_factory=lambda: np.empty((2, 0)))

    def false_fraction(self, T: ArrayLike) -> Floats:
        """The fraction of space that is still in the false phase."""
        T = real_array(T, "T")
        if not self._false_fraction.size:
            return 1.0 * (self.false_phase.T_range[0] <= T)
        known, fraction = self._false_fraction[:, ::-1]
        return np.interp(T, known, fraction, left=0.0 if self.completion else None, right=1.0)

    def to_dict(self) -> dict[str, Any]:
        """Plain numbers, lists and text, ready for JSON."""
        names = ("order", "Tc", "Tc_error", "false_vacuum_shrinks", "overlaps")
        record = {name: getattr(self, name) for name in names}
        record["false_phase"] = self.false_phase.name
        record["true_phase"] = self.true_phase.name if self.true_phase else "runaway"
        record |= {name: getattr(self, name) and asdict(getattr(self, name)) for name in MILESTONES}
        return _plain(record)

    def __repr__(self) -> str:
        return transition_text(self.to_dict())


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """What happens to a universe that cools through `T_range`."""

    T_range: tuple[float, float]
    fields: tuple[str, ...]
    parameters: dict[str, float]
    phases: tuple[Phase, ...]  # every one that was found, hottest first
    transitions: tuple[PhaseTransition, ...]  # those that this universe begins, hottest first
    sequence: tuple[Phase, ...]  # the phases that it passes through
    final_vacuum: Floats | None  # None if the fields have run away
    trapped: bool  # a lower phase exists at the end, and was not reached
    notes: tuple[str, ...]  # what a reader should know before using the numbers

    @property
    def strongest(self) -> PhaseTransition | None:
        """Of the transitions that percolate. A runaway counts as the strongest of all."""
        strengths = {
            np.nan_to_num(t.percolation.strength, nan=np.inf): t
            for t in self.transitions
            if t.percolation
        }
        return strengths[max(strengths)] if strengths else None

    def to_dict(self) -> dict[str, Any]:
        """Plain numbers, lists and text, ready for JSON."""
        names = ("T_range", "fields", "parameters", "final_vacuum", "trapped", "notes")
        record = {name: getattr(self, name) for name in names}
        record["phases"] = [{"name": phase.name, "T_range": phase.T_range} for phase in self.phases]
        record["sequence"] = [phase.name for phase in self.sequence]
        record["transitions"] = [transition.to_dict() for transition in self.transitions]
        return _plain(record)

    def __repr__(self) -> str:
        return history_text(self.to_dict())

    def _repr_html_(self) -> str:
        return history_html(self.to_dict())


def _plain(value: Any) -> Any:
    """JSON has no NaN, so that becomes None."""
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
