"""Listing the minima at one parameter point."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask, length
from ..core.batches import stacked
from ..core.errors import Failures, NoFalseVacuumError, describe
from ..core.modes import has_tachyon
from ..mesh.kinetic import kinetic_term
from ..potential.bound import Potential
from ..potential.shifted import ShiftedPotential
from .descent import ROUGH_ACCURACY, Descent, descend
from .flat import valley_dimensions
from .search import MAX_DETOURS, SAME_POINT, Survey, survey
from .stability import are_minima

# Symmetric copies agree in depth and in squared masses to these fractions. V is stationary at a
# minimum, so its value is far less sensitive to the minimum's position than the masses are.
SAME_DEPTH = 1e-11
SAME_MASSES = 1e-6


class MinimaSearch(NamedTuple):
    found: Descent  # deepest first
    least_value: float  # the least V seen anywhere, on a runaway too


def polish(potential: Potential, guess: Floats) -> Descent:
    """The minimum downhill from one guess (1, fields).

    A guess on an axis of symmetry may come to rest on a saddle, and then rolls on from there. One
    that is itself a saddle or a maximum has no way down that it prefers, and is refused.
    """
    rest = descend(potential, guess, np.zeros(1), leave_saddles=False, watch_barriers=True)
    moved = length(rest.point - guess)
    has_moved = moved > ROUGH_ACCURACY * length(guess)
    if (rest.stationary & has_tachyon(rest.mass2) & has_moved)[0]:
        size = np.maximum(moved, length(rest.point))
        rest = descend(potential, rest.point, size, leave_saddles=True, watch_barriers=True)
    if not are_minima(potential, rest)[0]:
        raise NoFalseVacuumError(f"No local minimum lies downhill from {describe(guess[0])}.")
    return rest


def all_minima(potential: Potential, centre: Floats) -> MinimaSearch:
    """The minima of a potential with one row, as seen from `centre` (fields,)."""
    surveys = [survey(potential, centre[None], 3)]
    points = _distinct_minima(potential, surveys).point
    # Far from the centre, the scales between neighbouring minima are invisible from it.
    furthest = (-length(points - centre)).argsort()[:MAX_DETOURS]
    others = points[np.unique([0, len(points) - 1, *furthest])] if len(points) else points
    if len(others := others[(others != centre).any(axis=1)]):
        surveys.append(survey(potential, others, 3))
    ends = np.concatenate([seen.ends.reshape(-1, len(centre)) for seen in surveys])
    values = potential.value(ends[None])[0]
    return MinimaSearch(_distinct_minima(potential, surveys), float(np.fmin.reduce(values)))


def measured_from(potential: Potential, found: Descent) -> tuple[ShiftedPotential, Failures]:
    """Measure V from each minimum, with its physical masses, unless the kinetic term fails."""
    shifted = ShiftedPotential(
        potential, found.point[:, None], found.value[:, None], found.mass2, found.modes
    )
    return kinetic_term(shifted).with_masses(shifted) if len(found.point) else (shifted, {})


def _distinct_minima(potential: Potential, surveys: list[Survey]) -> Descent:
    """The minima of several surveys of one row, deepest first. A flat valley counts once."""
    found = stacked([seen.rest[seen.minimum.nonzero()] for seen in surveys])
    if not len(found.point):
        return found
    gaps = length(found.point[:, None] - found.point)
    same = gaps <= SAME_POINT * gaps.max() + ROUGH_ACCURACY * length(found.point)
    flat = valley_dimensions(potential[np.zeros(len(gaps), int)], found.point, found.mass2)
    same |= _same_depth(found) & (flat > 0) & (flat[:, None] == flat)
    found = found[~np.tril(same, -1).any(axis=1)]
    # Symmetric copies differ by rounding alone, which must not set their order.
    depth = found.value[are_copies(found).argmax(axis=1)]
    return found[np.lexsort([*-found.point.T[::-1].astype(np.float32), depth])]


def are_copies(found: Descent) -> Mask:
    """Which pairs of minima have the same depth and masses, as symmetric copies do."""
    mass2 = found.mass2
    same_masses = np.abs(mass2[:, None] - mass2).max(axis=2) <= SAME_MASSES * np.abs(mass2[:, -1])
    return _same_depth(found) & same_masses


def _same_depth(found: Descent) -> Mask:
    value = found.value
    return np.abs(value[:, None] - value) <= SAME_DEPTH * (np.abs(value) + np.ptp(value))
