"""Whether a bounce of the background is one of the whole theory.

The frozen fields' fluctuations obey -Laplacian + W, with their squared mass matrix W along the
bounce. If that operator has a negative mode, the bounce has two, and a lower one lies beside it.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Indices, length
from ..core.errors import Failures, FrozenFieldError, NoBounceError, describe
from ..core.modes import symmetric
from ..linear.banded import operator_diagonals
from ..linear.bands import cholesky_in_place
from ..mesh.profiles import Profiles
from ..potential.shifted import ROUNDING_MARGIN, ShiftedPotential
from ..vacua.frozen import (
    FROZEN_FLAT,
    OFF_BACKGROUND,
    Freed,
    frozen_modes,
    is_pulled,
    lower_failure,
    lower_off_background,
    padded,
    ways_off,
)
from ..vacua.minima import all_minima
from ..vacua.setting import Setting
from .best import BestResults

# Of W's largest entry, within the bubble. A profile is good to about this, so a zero mode may seem
# negative by as much.
ZERO_MODE_ALLOWANCE = 1e-4


def unstable_paths(shifted: ShiftedPotential, profiles: Profiles) -> Failures:
    """Find the bounces, by row, that would leave the background."""
    freed = Freed.of(shifted.potential)
    mesh = profiles.mesh
    with_vacuum = np.concatenate([profiles.phi, 0 * profiles.phi[:, :1]], axis=1)
    frozen = frozen_modes(freed, shifted.fields(with_vacuum))
    distance = length(profiles.phi)
    pulled = is_pulled(frozen, distance.max(axis=1, keepdims=True))
    W = symmetric(frozen.hessian[:, :-1])
    size = np.abs(W).max(axis=(1, 2, 3))[:, None]
    allowance = size * (ZERO_MODE_ALLOWANCE * distance / distance[:, :1] + FROZEN_FLAT**1.5)
    W = W + allowance[..., None, None] * np.eye(W.shape[-1])
    masses = (profiles.scale[:, None] * mesh.weights)[..., None, None] * W
    # A flat direction of the false vacuum costs nothing to turn, so no tail holds it.
    flat = frozen.modes[:, -1] * (frozen.mass2[:, -1, None] == 0)
    masses[:, -1] -= mesh.exterior[..., None] * (flat @ flat.mT)
    failures: Failures = {}
    for row in range(len(masses)):
        if pulled[row].any():
            force = frozen.force[row, length(frozen.force[row]).argmax()]
            failures[row] = freed.failure("The bounce is pulled", force)
            continue
        own = replace(mesh, edges=mesh.edges[[row % len(mesh.edges)]])
        if cholesky_in_place(operator_diagonals(own, np.triu(masses[[row]]))) is not None:
            softest = (frozen.mass2[row, :-1, 0] * own.weights[0]).argmin()
            direction = frozen.modes[row, softest, :, 0]
            failures[row] = freed.failure("The bounce has a second negative mode", direction)
    return failures


def frozen_failures(
    setting: Setting, best: BestResults, route: Indices, failures: Failures, *, searched: bool
) -> Failures:
    """Check the results of a batch against the frozen fields, and return the new failures.

    A search answers for every way down, so there a lower minimum off the background fails too.
    """
    found = false_stability(setting, failures) if searched else {}
    solved = np.delete(np.arange(len(route)), list(failures))
    if setting.shifted.code.freed is None or not len(solved):
        return found
    for place, attempt in best.attempts(route[solved]):
        unstable = unstable_paths(attempt.shifted, attempt.profiles)
        found |= {int(solved[place][row]): error for row, error in unstable.items()}
    minima = {row: _minima_on_routes(setting, row, searched) for row in solved.tolist()}
    return found | _vacuum_failures(setting, minima, searched=searched, is_stable=False)


def false_stability(setting: Setting, failures: Failures) -> Failures:
    """Find the rows on which a search saw nothing lower, although frozen fields lead down."""
    shifted = setting.shifted
    if shifted.code.freed is None:
        return {}
    stable = [row for row, error in failures.items() if isinstance(error, NoBounceError)]
    found: Failures = {}
    minima = {}
    for row in np.setdiff1d(stable, setting.routes.owner).astype(int).tolist():
        false = shifted.false_vacuum[row, 0]
        if len(points := all_minima(shifted.potential[[row]], false).found.point):
            minima[row] = points
        if error := _lower_in_whole_theory(shifted[[row]]):
            found[row] = error
    return found | _vacuum_failures(setting, minima, searched=True, is_stable=True)


def _lower_in_whole_theory(shifted: ShiftedPotential) -> FrozenFieldError | None:
    """For one row. A stable vacuum sets no scale for a few rays, so it gets a full search."""
    freed = Freed.of(shifted.potential)
    false = freed.embedded(shifted.false_vacuum)
    deepest = all_minima(freed.potential, false[0, 0]).found[:1]
    level = freed.potential.value(false) - ROUNDING_MARGIN * freed.potential.rounding(false)
    is_off = length(deepest.point[:, freed.background :]) > OFF_BACKGROUND * length(deepest.point)
    depth = deepest.value + ROUNDING_MARGIN * freed.potential.rounding(deepest.point[None])[0]
    lower = deepest.point[is_off & (depth < level[0])]
    return lower_failure(freed, "the false vacuum", lower[0]) if len(lower) else None


def _minima_on_routes(setting: Setting, row: int, searched: bool) -> Floats:
    """Return one row's false vacuum, and then the minima that its search has found below."""
    routes = setting.routes
    ends = routes.end[(routes.owner == row) & routes.is_minimum & searched]
    false = setting.shifted.false_vacuum[row]
    return np.concatenate([false, false + ends])


def _vacuum_failures(
    setting: Setting, by_row: dict[int, Floats], *, searched: bool, is_stable: bool
) -> Failures:
    """Check the minima (count, fields) of some rows. The first of each is the false vacuum."""
    if not by_row:
        return {}
    rows = [*by_row]
    shifted, minima = setting.shifted[np.array(rows)], padded([*by_row.values()])
    freed = Freed.of(shifted.potential)
    # Where all minima lie at the origin, a mass stands in for their size.
    scale = length(minima).max(axis=1)
    scale = np.where(scale > 0, scale, np.sqrt(np.abs(shifted.mass2[:, -1])))
    ways = ways_off(frozen_modes(freed, minima), scale[:, None])
    failures: Failures = {}
    if searched:
        lower = lower_off_background(freed, minima, ways, scale)
        # Far out, loops at a fixed scale fall in most directions. That only refutes stability.
        lower = lower[lower.is_minimum | is_stable]
        for row, point in zip(lower.row.tolist(), lower.point, strict=True):
            failures[rows[row]] = lower_failure(freed, "the false vacuum", point)
    for row in np.flatnonzero(ways[:, 0].any(axis=1)).tolist():
        what = f"The vacuum at {describe(minima[row, 0])} is no minimum"
        failures[rows[row]] = freed.failure(what, ways[row, 0])
    return failures
