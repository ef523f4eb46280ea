"""Checking a history against the fields that its model holds at zero.

Each phase that the universe is in must be a minimum in those fields, each bounce that counts must
have no negative mode in them, and they must lead to nothing lower that is within reach.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from ...phases.branches import Branch, try_minima
from ...phases.diagram import PhaseDiagram
from ...phases.model import ThermalModel
from ...phases.scales import extent
from ...phases.scheduler import Priority, Task, batched, concurrently
from ...phases.stability import are_dips
from ...runtime.core.arrays import Floats, length
from ...runtime.core.errors import BounceError, FrozenFieldError, describe
from ...runtime.pipeline.frozen_paths import unstable_paths
from ...runtime.potential.model_code import ModelCode
from ...runtime.vacua.frozen import (
    Freed,
    frozen_modes,
    lower_failure,
    lower_off_background,
    padded,
    ways_off,
)
from .bounces import Samples
from .reach import is_far, is_hopeless

FROZEN_SPACING = 0.12  # in ln T. A squared mass is nearly linear in T^2, so its dips are far wider.
FROZEN_DIP = 2.0  # a squared mass that has a neighbour this much larger gets a closer look
FROZEN_ZOOMS = 4  # each quarters the spacing in a dip
DIP_POINTS = np.array([1, 2, 3]) / 4  # of a step
CHECKED_ROWS = 3000


class Visit(NamedTuple):
    """The universe is on this branch from `top` down to `bottom`."""

    name: str
    branch: Branch
    top: float
    bottom: float


class Harmless(NamedTuple):
    """What the frozen fields do at some T, without changing the history."""

    T: float
    saddles: list[Branch]  # phases that are no minima of the whole theory
    far: Floats  # (count, all fields): lower minima that are out of reach


def check_bounce(sample: Samples) -> None:
    """Raise if the bounce of one sample would leave the background."""
    if (bounce := sample.bounce[0]) is not None:
        for error in unstable_paths(bounce.shifted, bounce.profiles).values():
            raise _at(float(sample.T[0]), error)


def _at(T: float, error: BounceError) -> FrozenFieldError:
    return FrozenFieldError(f"At T = {T:.6g}: {error}")


def check_visits(diagram: PhaseDiagram, visits: Sequence[Visit]) -> Task[list[Harmless]]:
    """Raise unless the universe stays on the background throughout these visits, in their order.

    Lower minima are sought where each visit ends, since they deepen as the universe cools, and
    where the last one begins.
    """
    if diagram.model.code.freed is None or not visits:
        return []
    failures = yield from concurrently([_instability(diagram.model, visit) for visit in visits])
    for failure in filter(None, failures):
        raise failure
    places = [(visit, visit.bottom) for visit in visits] + [(visits[-1], visits[-1].top)]
    return (yield from _beside(diagram, places))


def _within_nodes(branch: Branch, T: Any) -> Floats:
    return np.clip(T, branch.nodes.T[0], branch.nodes.T[-1])


@batched(Priority.EVALUATION, CHECKED_ROWS)
def _frozen_masses(model: ThermalModel, T: Floats, points: Floats) -> Floats:
    """Return each minimum's way off the background, and then its frozen fields' squared masses."""
    frozen = frozen_modes(Freed.of(model.at(T)), points[:, None])
    return np.hstack(
        [ways_off(frozen, extent(model, T, points)[:, None])[:, 0], frozen.mass2[:, 0]]
    )


def check_minima(model: ThermalModel, T: Floats, points: Floats) -> Task[None]:
    """Raise if any of these minima would leave the background."""
    if model.code.freed is not None:
        ways, _ = np.split((yield from _frozen_masses(T, points)), 2, axis=1)
        for row in np.flatnonzero(ways.any(axis=1)).tolist():
            what = f"The vacuum at {describe(points[row])} is no minimum"
            raise _at(T[row], Freed.of(model.at(T[:1])).failure(what, ways[row]))


def _instability(model: ThermalModel, visit: Visit) -> Task[FrozenFieldError | None]:
    """Sample a phase's frozen masses, and ever more finely in each dip that may reach zero."""
    top, bottom = _within_nodes(visit.branch, [visit.top, visit.bottom])
    new = np.geomspace(top, bottom, 3 + int(np.log(top / bottom) / FROZEN_SPACING))
    T = np.empty(0)
    results = []
    for _ in range(1 + FROZEN_ZOOMS):
        (minima,) = yield from try_minima([(visit.branch, new)])
        minima = minima[minima.found]
        T = np.append(T, minima.T)
        results.append((yield from _frozen_masses(minima.T, minima.point)))
        order = (-T).argsort()
        ways, mass2 = np.split(np.concatenate(results)[order], 2, axis=1)
        if len(unstable := np.flatnonzero(ways.any(axis=1))):
            what = f"The phase {visit.name} is no minimum"
            failure = Freed.of(model.at(T[:1])).failure(what, ways[unstable[0]])
            return _at(T[order][unstable[0]], failure)
        if not len(new := _in_dips(T[order], mass2)):
            break
    return None


def _in_dips(T: Floats, mass2: Floats) -> Floats:
    """Return temperatures around each least squared mass that may be far smaller nearby."""
    dips = 1 + np.flatnonzero(are_dips(mass2, FROZEN_DIP))
    steps = np.union1d(dips - 1, dips)[:, None]
    return (T[steps] * (T[steps + 1] / T[steps]) ** DIP_POINTS).ravel()


def _beside(diagram: PhaseDiagram, places: list[tuple[Visit, float]]) -> Task[list[Harmless]]:
    """Look for what lies lower off the background than each visit's phase, at its temperature."""
    T = np.array([float(_within_nodes(visit.branch, at)) for visit, at in places])
    present = []
    for (visit, _), at in zip(places, T.tolist(), strict=True):
        others = (one for one in diagram.branches if one is not visit.branch)
        present.append([visit.branch, *(one for one in others if _within_nodes(one, at) == at)])
    requests = [(one, T[[row]]) for row, branches in enumerate(present) for one in branches]
    points = iter(one.point[0] for one in (yield from try_minima(requests)))
    minima = np.fromiter(([next(points) for _ in branches] for branches in present), object)
    largest = max(float(length(visit.branch.nodes.point).max()) for visit, _ in places)
    harmless = []
    for row, found in enumerate((yield from _search(T, minima, np.full(len(T), largest)))):
        if isinstance(found, FrozenFieldError):
            raise _at(T[row], found)
        is_saddle, far = found
        saddles = [one for one, leaves in zip(present[row], is_saddle, strict=False) if leaves]
        harmless.append(Harmless(float(T[row]), saddles, far))
    return harmless


@batched(Priority.SEARCH, CHECKED_ROWS // 30)
def _search(model: ThermalModel, T: Floats, known: Any, largest: Floats) -> list[Any]:
    """By row: the failure, or else which `known` minima are saddles, and the far lower minima."""
    freed = Freed.of(model.at(T))
    minima = padded([*known])
    scale = np.maximum(largest, extent(model, T, minima[:, 0]))
    ways = ways_off(frozen_modes(freed, minima), scale[:, None])
    lower = lower_off_background(freed, minima, ways, scale, model.field_limit)
    counts = np.zeros(len(lower.row), bool)
    if len(rows := lower.row):
        whole = replace(
            model, code=cast(ModelCode, model.code.freed), values=model.code.couplings(model.values)
        )
        way = whole[rows], T[rows], freed.embedded(minima[rows, 0]), lower.point
        counts = ~is_hopeless(*way) | (lower.is_minimum & ~is_far(*way))
    results: list[Any] = [
        (ways[row].any(axis=1), lower.point[lower.is_minimum & (rows == row)])
        for row in range(len(T))
    ]
    for row, point in zip(rows[counts].tolist(), lower.point[counts], strict=True):
        results[row] = lower_failure(freed, "the universe's phase", point)
    return results
