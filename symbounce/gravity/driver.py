"""One solve with gravity: from the flat bounces, along their branches, to the lowest action."""

import numpy as np

from ..runtime.ansatz.line import PATH
from ..runtime.core.arrays import ROUNDOFF, Floats, length
from ..runtime.core.errors import BounceError, NoBounceError, NotConvergedError, Reason, describe
from ..runtime.mesh.profiles import Profiles
from ..runtime.pipeline.best import BestResults
from ..runtime.pipeline.driver import bounces_on_routes
from ..runtime.pipeline.frozen_paths import false_stability, frozen_failures
from ..runtime.pipeline.options import Options
from ..runtime.potential.bound import Potential
from ..runtime.potential.shifted import ROUNDING_MARGIN, ShiftedPotential
from ..runtime.vacua.descent import descend
from ..runtime.vacua.routes import BACK_AT_FALSE_VACUUM, Routes
from ..runtime.vacua.setting import prepare
from ..solvers.notes import Flag, Note
from .action import action_of
from .checks import decays_along_line, holds_its_path
from .continuation import (
    BranchEnd,
    InstantonBranch,
    branch_from_flat_space,
    branch_from_saddle,
    branch_from_shot,
)
from .instanton import FalseVacuum
from .lowest import (
    Solution,
    bubble_that_counts,
    checked,
    is_unstable,
    lowest_bubble,
    lowest_sphere,
    sphere_wins_at,
    whole_path,
    without_saddle,
)
from .shooting import PLANCK_REACH, shot_starts

ONLY_WITH_GRAVITY = Note(
    Flag.NEEDS_GRAVITY,
    "Flat space has no bounce here. This bubble was found by shooting along straight lines, and "
    "has the least action among those of nearby sizes. Far smaller ones may be cheaper.",
)
NO_BUBBLE = Note(
    Flag.NO_BUBBLE, "No bubble was found, with gravity or without. Small ones may be cheaper."
)
ROUGH_ACTION = 1.01  # before it is refined, an action may be too low by this factor at most


def solve_with_gravity(
    potential: Potential, false: Floats | None, true: Floats | None, kappa: float, rtol: float
) -> Solution:
    """Find the lowest instanton of one point. The guesses are (1, fields), or None."""
    setting = prepare(potential, false, true, 1, 4)
    if setting.failures and not isinstance(setting.failures[0], NoBounceError):
        raise setting.failures[0]
    vacuum = _false_vacuum(setting.shifted)
    if setting.failures:
        if true is None and (unstable := false_stability(setting, setting.failures)):
            raise unstable[0]
        routes = _route_upwards(vacuum, false, true, setting.failures[0])
        sphere = lowest_sphere(vacuum, [PATH[:, None] * routes.end], kappa)
        if sphere is None:
            raise NotConvergedError("No saddle was found between the vacua.")
        bubble = lowest_bubble([branch_from_saddle(vacuum, sphere.saddle, kappa)], rtol)
        return checked(Solution(vacuum, bubble, sphere, np.nan, routes, ()), kappa, rtol)
    options = Options(4, rtol, "direct", "refit", None)
    best, route, failures, _ = bounces_on_routes(setting, true, 1, options, None, keep_history=True)
    for error in frozen_failures(setting, best, route, failures, searched=true is None).values():
        raise error
    if not failures:
        return _from_flat_bounces(vacuum, best, kappa, rtol)
    return _without_flat_bounce(vacuum, setting.routes, failures[0], kappa, rtol)


def _without_flat_bounce(
    vacuum: FalseVacuum, routes: Routes, failure: BounceError, kappa: float, rtol: float
) -> Solution:
    """Shoot for a bubble on a runaway, where gravity can keep it from shrinking."""
    if routes.is_minimum.all():
        raise failure
    reach = length(routes.end)
    reach = np.where(routes.is_minimum, reach, np.maximum(reach, PLANCK_REACH / np.sqrt(kappa)))
    branches = [
        branch_from_shot(start)
        for end, far in zip(routes.end, reach.tolist(), strict=True)
        for start in shot_starts(vacuum, kappa, end, far)
    ]
    bubble, notes = bubble_that_counts(branches, kappa, rtol)
    if bubble and not holds_its_path(bubble.instanton):
        raise NotConvergedError("The bounce that gravity creates is unstable across its path.")
    paths = [PATH[:, None] * end for end in routes.end]
    paths += [whole_path(branch.last) for branch in branches]
    sphere = lowest_sphere(vacuum, paths, kappa)
    if bubble:
        notes += (ONLY_WITH_GRAVITY,)
        if vacuum.energy > 0 and sphere is None:
            notes += (without_saddle(vacuum, paths, bubble, kappa),)
        return checked(Solution(vacuum, bubble, sphere, np.nan, routes, notes), kappa, rtol)
    if not (notes or isinstance(failure, NoBounceError)):
        raise failure
    if sphere and not is_unstable(vacuum, sphere, kappa):
        notes = notes or (NO_BUBBLE,)
        return checked(Solution(vacuum, None, sphere, np.nan, routes, notes), kappa, rtol)
    raise NotConvergedError(
        f"Shooting found no bounce with gravity, and there is no flat one to start from. {failure}"
    )


def _false_vacuum(shifted: ShiftedPotential) -> FalseVacuum:
    """Add the constant term to V(false). An energy within rounding of zero is zero."""
    potential = shifted.potential
    constant = potential.code.offset(potential.table.parameters[0])[0]
    energy = shifted.false_value[0, 0] + constant
    error = potential.rounding(shifted.false_vacuum)[0, 0] + 2 * ROUNDOFF * abs(constant)
    if not np.isfinite(energy):
        raise NotConvergedError("V's constant term is not finite, and gravity depends on it.")
    return FalseVacuum(
        shifted, energy if abs(energy) > ROUNDING_MARGIN * error else 0 * energy, error
    )


def _route_upwards(
    vacuum: FalseVacuum, false: Floats | None, true: Floats | None, failure: BounceError
) -> Routes:
    """Make a route into a vacuum that is no lower, which de Sitter space allows."""
    if false is None or true is None or not vacuum.energy > 0:
        raise failure
    start = vacuum.shifted.false_vacuum[:, 0]
    size = np.linalg.norm(true - start, axis=1)
    rest = descend(vacuum.shifted.potential, true, size, leave_saddles=True)
    end = rest.point - start
    if not (rest.stationary[0] and np.linalg.norm(end) > BACK_AT_FALSE_VACUUM * size[0]):
        raise failure
    return Routes(np.zeros(1, np.intp), end, rest.stationary, ~rest.stationary)


def _from_flat_bounces(
    vacuum: FalseVacuum, best: BestResults, kappa: float, rtol: float
) -> Solution:
    """Follow the flat bounces up to this kappa, and compare them with the sphere."""
    flats = _distinct_bounces(best)
    vacuum = vacuum._replace(shifted=vacuum.shifted.mirrored_at_edges(flats[0].phi[:, 0]))
    branches = _branches(vacuum, flats, kappa)
    bubble, notes = bubble_that_counts(branches, kappa, rtol)
    flat_action = float(np.exp(flats[0].log_action[0]))
    if vacuum.energy <= 0:
        if bubble is None:
            raise _quenching(vacuum, branches, best.routes, kappa)
        return Solution(vacuum, bubble, None, flat_action, best.routes, ())
    paths = [whole_path(branch.last) for branch in branches]
    sphere = lowest_sphere(vacuum, paths, kappa)
    if sphere is None:
        notes += (without_saddle(vacuum, paths, bubble, kappa),)
    elif any(branch.end is BranchEnd.QUENCHED for branch in branches) or (
        is_unstable(vacuum, sphere, kappa) and not (bubble and bubble.action < sphere.action)
    ):
        other = lowest_bubble([branch_from_saddle(vacuum, sphere.saddle, kappa)], rtol)
        bubble = min(filter(None, [bubble, other]), key=lambda one: one.action, default=None)
    return checked(Solution(vacuum, bubble, sphere, flat_action, best.routes, notes), kappa, rtol)


def _distinct_bounces(best: BestResults) -> list[Profiles]:
    """List the different flat bounces, lowest first. Gravity may change their order."""
    solved = np.flatnonzero(best.solved)
    solved = solved[best.log_action[solved].argsort()]
    is_new = np.diff(best.log_action[solved], prepend=-np.inf) > 2 * best.error[solved].max()
    return [best.attempt(route).profiles for route in solved[is_new]]


def _branches(vacuum: FalseVacuum, flats: list[Profiles], kappa: float) -> list[InstantonBranch]:
    """Follow each flat bounce that may become the lowest one.

    Unless V_false is positive, gravity only raises an action (Espinosa, arXiv:1808.00420).
    """
    branches: list[InstantonBranch] = []
    lowest = np.inf
    for flat in flats:
        if flat.log_action[0] > np.log(lowest):
            break
        branch = branch_from_flat_space(vacuum, flat, kappa)
        if branch.end is BranchEnd.ARRIVED and vacuum.energy <= 0:
            lowest = min(lowest, ROUGH_ACTION * action_of(branch.last))
        if not (branch.end is BranchEnd.LOST and action_of(branch.last) > lowest):
            branches.append(branch)
    if all(branch.fold and not sphere_wins_at(branch.fold) for branch in branches):
        raise NotConvergedError(
            "As gravity grows, the bounce ends in a fold. A lower one lies beside it, which flat "
            "space does not have."
        )
    return branches


def _quenching(
    vacuum: FalseVacuum, branches: list[InstantonBranch], routes: Routes, kappa: float
) -> BounceError:
    """Explain why no branch arrives, unless a deeper vacuum may have a bounce of its own."""
    for end in routes.end:
        if decays_along_line(vacuum, kappa, end):
            return NotConvergedError(
                "Gravity quenches every flat bounce, yet allows a decay towards "
                f"{describe(vacuum.shifted.false_vacuum[0, 0] + end)}, whose bounce was not found."
            )
    least = np.exp(-np.nanmax([branch.log_limit for branch in branches]) / 2)
    return NoBounceError(
        "Gravity quenches this decay: the bubble's radius diverges as planck_mass falls to about "
        f"{least:.3g}.",
        Reason.QUENCHED,
    )
