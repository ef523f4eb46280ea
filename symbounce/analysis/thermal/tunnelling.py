"""The lowest thermal bounce out of a phase, at chosen temperatures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...runtime.core.arrays import Floats, Indices, length
from ...runtime.core.batches import Batched
from ...runtime.core.errors import NoBounceError
from ...runtime.mesh.action import action_gradient
from ...runtime.pipeline.driver import find_bounces
from ...runtime.pipeline.options import Options
from ...runtime.vacua.arrival import arrivals
from .branches import minima_on
from .model import ThermalModel
from .stretches import Stretch
from .together import Steps, Turn, batched

SOLVED_ROWS = 600
SEARCHED_ROWS = 150
LOOSER_RTOLS = (1e-5, 1e-3)  # for where rounding forbids the one asked for. Error bars carry it.
CHECK_RTOL = 1e-4  # of a search that only checks a result
NO_DECAY = 30.0  # stands for ln(S3/T) where there is no bounce


@dataclass
class Samples(Batched):
    T: Floats
    log_action: Floats  # ln(S3/T)
    slope: Floats  # its derivative by ln T
    error: Floats
    true: Floats  # where the bubble's centre rolls to; NaN for a runaway
    depth: Floats  # V(false) - V(true), as an energy density
    heat: Floats  # its derivative by ln T
    failure: NDArray[np.object_]  # a BounceError, or None

    @property
    def failed(self) -> Indices:
        return np.flatnonzero([error is not None for error in self.failure])


def energy_gap(reduced: bool, T: Floats, depth: Floats, heat: Floats) -> tuple[Floats, Floats]:
    """A difference in V and its slope in ln T, as energy densities even in a 3d theory."""
    return (T * depth, T * (depth + heat)) if reduced else (depth, heat)


def _solve(
    model: ThermalModel, T: Floats, false: Floats, true: Floats | None, rtol: float
) -> Samples:
    count = len(T)
    potential = model.at(T)
    options = Options(3, rtol, "direct", "refit", None)
    best, route, failures, _ = find_bounces(
        potential, false, true, count, options, None, keep_history=False
    )
    log_action, slope, error = np.full(count, NO_DECAY), np.zeros(count), np.zeros(count)
    ends = np.stack([false, np.full(false.shape, np.nan)], axis=1)
    solved = np.delete(np.arange(count), list(failures))
    for place, attempt in best.attempts(route[solved]):
        rows = solved[place]
        shifted, profiles = attempt.shifted, attempt.profiles
        action = np.exp(best.log_action[route[rows]])
        gradient = action_gradient(shifted, profiles)[:, model.column]
        log_action[rows] = np.log(action if model.reduced else action / T[rows])
        slope[rows] = T[rows] * gradient / action - (not model.reduced)
        error[rows] = best.error[route[rows]]
        reached = arrivals(shifted, profiles.phi[:, 0], best.routes[route[rows]]).end
        ends[rows, 1] = shifted.false_vacuum[:, 0] + reached
    value, heat = potential.value(ends), model.heat(potential, T, ends)
    gap = energy_gap(model.reduced, T, value[:, 0] - value[:, 1], heat[:, 0] - heat[:, 1])
    failure = np.array([failures.get(row) for row in range(count)], object)
    return Samples(T, log_action, slope, error, ends[:, 1], *gap, failure)


@batched(Turn.SOLVE, SOLVED_ROWS)
def _aimed(model: ThermalModel, T: Floats, false: Floats, true: Floats, *, rtol: float) -> Samples:
    return _solve(model, T, false, true, rtol)


@batched(Turn.SOLVE, SEARCHED_ROWS)
def _searched(model: ThermalModel, T: Floats, false: Floats, *, rtol: float) -> Samples:
    return _solve(model, T, false, None, rtol)


def _patiently(T: Floats, false: Floats, true: Floats | None, rtol: float) -> Steps[Samples]:
    """Solve, and loosen the tolerance for the rows that do not reach it."""

    def solve(rows: Indices, rtol: float) -> Steps[Samples]:
        if true is None:
            return _searched(T[rows], false[rows], rtol=rtol)
        return _aimed(T[rows], false[rows], true[rows], rtol=rtol)

    samples = yield from solve(np.arange(len(T)), rtol)
    for looser in LOOSER_RTOLS:
        rows = np.flatnonzero(
            [getattr(e, "status", "") == "not_converged" for e in samples.failure]
        )
        if len(rows) and looser > rtol:
            samples[rows] = yield from solve(rows, looser)
    return samples


def lowest_bounces(
    stretch: Stretch, T: Floats, rtol: float, *, search: bool, may_search: bool = True
) -> Steps[Samples]:
    """Aim at the nearest copy of each lower phase, and keep the lowest action.

    With `search`, and wherever an aim fails, the solver's own search competes with those.
    """
    (false,) = yield from minima_on([(stretch.false, T)])
    if not stretch.lower:
        return (yield from _search(T, false.point, rtol))
    rows, aims = _aims(stretch, T, false.point)
    tried = yield from _patiently(T[rows], false.point[rows], aims, rtol)
    order = np.lexsort([tried.log_action, rows])
    lowest = tried[order[np.diff(rows[order], prepend=-1) > 0]]
    doubtful = np.arange(len(T)) if search else np.unique(rows[tried.failed])
    if len(doubtful) and may_search:
        found = yield from _search(T[doubtful], false.point[doubtful], rtol)
        better = found.log_action + found.error < (lowest.log_action - lowest.error)[doubtful]
        lowest[doubtful[better]] = found[better]
        tried = lowest
    if len(tried.failed):
        raise _at_its_temperature(tried, tried.failed[0])
    return lowest


def _search(T: Floats, false: Floats, rtol: float) -> Steps[Samples]:
    """It is no failure to find nothing: a runaway seen at one temperature may close at another."""
    found = yield from _patiently(T, false, None, rtol)
    for row in found.failed.tolist():
        if not isinstance(found.failure[row], NoBounceError):
            raise _at_its_temperature(found, row)
        found.failure[row] = None
    return found


def finds_lower_bounce(stretch: Stretch, sample: Samples, rtol: float) -> Steps[bool]:
    """Whether a search beats one sample, by another path or to a minimum that is not yet known."""
    (false,) = yield from minima_on([(stretch.false, sample.T)])
    found = yield from _search(sample.T, false.point, max(rtol, CHECK_RTOL))
    return bool((found.log_action + found.error < sample.log_action - sample.error - rtol)[0])


def _aims(stretch: Stretch, T: Floats, false: Floats) -> tuple[Indices, Floats]:
    """Pairs of a place in `T` and a point to aim at."""
    rows, aims = [], []
    covered = np.zeros(len(T), bool)
    # Between two ranges that join lies a gap of rounding, which the colder one takes.
    for below in sorted(stretch.lower, key=lambda below: -below.top):
        inside = np.flatnonzero((below.bottom <= T) & ((T <= below.top) | ~covered))
        covered[inside] = True
        points = np.array([copy.guess(T[inside]) for copy in below.copies])
        distance = length(points - false[inside]).astype(np.float32)  # Rounding must not choose.
        rows.append(inside)
        aims.append(points[distance.argmin(axis=0), np.arange(len(inside))])
    return np.concatenate(rows), np.concatenate(aims)


def _at_its_temperature(samples: Samples, row: int) -> Exception:
    error = samples.failure[row]
    return type(error)(f"At T = {samples.T[row]:.8g}: {error}")
