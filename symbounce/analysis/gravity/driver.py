"""One solve with gravity: from the flat bounces, along their branches, to the lowest action."""

from typing import NamedTuple

import numpy as np

from ...runtime.ansatz.line import PATH
from ...runtime.core.arrays import ROUNDOFF, Floats, length
from ...runtime.core.errors import BounceError, NoBounceError, NotConvergedError, describe
from ...runtime.mesh.profiles import Profiles
from ...runtime.pipeline.best import BestResults
from ...runtime.pipeline.driver import bounces_on_routes
from ...runtime.pipeline.frozen_paths import frozen_failures
from ...runtime.pipeline.options import Options
from ...runtime.potential.bound import Potential
from ...runtime.potential.shifted import ROUNDING_MARGIN, ShiftedPotential
from ...runtime.vacua.descent import descend
from ...runtime.vacua.routes import BACK_AT_FALSE_VACUUM, Routes
from ...runtime.vacua.setting import prepare
from .action import action_of, near_action
from .checks import decays_along_line, holds_its_path
from .continuation import (
    LIMIT_ACCURACY,
    Branch,
    End,
    branch_from_flat_space,
    branch_from_saddle,
    branch_from_shot,
)
from .hawking_moss import Saddle, saddle_near, sphere_difference
from .instanton import FalseVacuum, Instanton
from .meshes import hubble_rate
from .refinement import Refined, refined
from .shooting import PLANCK_REACH, shot_starts

QUENCHED = "Gravity quenches this decay"
ONLY_WITH_GRAVITY = (
    "Flat space has no bounce here. This bubble was found by shooting along straight lines, and "
    "has the least action among those of nearby sizes. Far smaller ones may be cheaper."
)
NO_BUBBLE = "No bubble was found, with gravity or without. Small ones may be cheaper."
# A pass lies below the top of a bubble's path, but hardly by this factor.
SADDLE_DOUBT = 0.1
SMALL_BUBBLE = 0.3  # in H R. De Sitter space changes the action of such a bubble only a little.
NEAR_VACUUM = np.geomspace(1, 1e-12, 120)  # of a path's end. A running quartic's top is that near.
ROUGH_ACTION = 1.01  # before it is refined, an action may be too low by this factor at most


class Sphere(NamedTuple):
    saddle: Saddle
    action: float
    error: float


class Solution(NamedTuple):
    """At least one of the two instantons is there."""

    vacuum: FalseVacuum
    bubble: Refined | None  # that of Coleman and De Luccia
    sphere: Sphere | None  # that of Hawking and Moss
    flat_action: float  # NaN if there is no bounce without gravity
    routes: Routes
    notes: tuple[str, ...]

    @property
    def sphere_wins(self) -> bool:
        """Not within the error bar, where the bubble has merely come close to it."""
        if self.bubble is None or self.sphere is None:
            return self.bubble is None
        return self.sphere.action < self.bubble.action - self.bubble.error


def solve_with_gravity(
    potential: Potential, false: Floats | None, true: Floats | None, kappa: float, rtol: float
) -> Solution:
    """For one row. `false` and `true` are guesses (1, fields), or None for a search."""
    setting = prepare(potential, false, true, 1, 4)
    if setting.failures and not isinstance(setting.failures[0], NoBounceError):
        raise setting.failures[0]
    vacuum = _false_vacuum(setting.shifted)
    if setting.failures:
        nothing = BestResults(setting.routes, rtol), np.array([-1]), setting.failures
        for error in frozen_failures(setting, *nothing, searched=true is None).values():
            raise error
        routes = _route_upwards(vacuum, false, true, setting.failures[0])
        sphere = _lowest_sphere(vacuum, [PATH[:, None] * routes.end], kappa)
        if sphere is None:
            raise NotConvergedError("No saddle was found between the vacua.")
        bubble = _lowest_bubble([branch_from_saddle(vacuum, sphere.saddle, kappa)], rtol)
        return _checked(Solution(vacuum, bubble, sphere, np.nan, routes, ()), kappa, rtol)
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
    """On a runaway, flat bubbles may shrink without end. Gravity can stop that."""
    if routes.is_minimum.all():
        raise failure
    reach = length(routes.end)
    reach = np.where(routes.is_minimum, reach, np.maximum(reach, PLANCK_REACH / np.sqrt(kappa)))
    branches = [
        branch_from_shot(start)
        for end, far in zip(routes.end, reach.tolist(), strict=True)
        for start in shot_starts(vacuum, kappa, end, far)
    ]
    bubble, notes = _bubble_that_counts(branches, kappa, rtol)
    if bubble and not holds_its_path(bubble.instanton):
        raise NotConvergedError("The bounce that gravity creates is unstable across its path.")
    paths = [PATH[:, None] * end for end in routes.end]
    paths += [_whole_path(branch.last) for branch in branches]
    sphere = _lowest_sphere(vacuum, paths, kappa) if vacuum.energy > 0 else None
    if bubble:
        notes += (ONLY_WITH_GRAVITY,)
        if vacuum.energy > 0 and sphere is None:
            notes += (_without_saddle(vacuum, paths, bubble, kappa),)
        return _checked(Solution(vacuum, bubble, sphere, np.nan, routes, notes), kappa, rtol)
    if not (notes or isinstance(failure, NoBounceError)):
        raise failure
    if sphere and not _is_unstable(vacuum, sphere, kappa):
        notes = notes or (NO_BUBBLE,)
        return _checked(Solution(vacuum, None, sphere, np.nan, routes, notes), kappa, rtol)
    raise NotConvergedError(
        f"Shooting found no bounce with gravity, and there is no flat one to start from. {failure}"
    )


def _false_vacuum(shifted: ShiftedPotential) -> FalseVacuum:
    """An energy that is within rounding of zero is zero."""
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
    """De Sitter space also decays into a vacuum that is no lower, if both are named."""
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
    flats = _distinct_bounces(best)
    vacuum = vacuum._replace(shifted=vacuum.shifted.mirrored_at_edges(flats[0].phi[:, 0]))
    branches = _branches(vacuum, flats, kappa)
    bubble, notes = _bubble_that_counts(branches, kappa, rtol)
    flat_action = float(np.exp(flats[0].log_action[0]))
    if vacuum.energy <= 0:
        if bubble is None:
            raise _quenching(vacuum, branches, best.routes, kappa)
        return Solution(vacuum, bubble, None, flat_action, best.routes, ())
    paths = [_whole_path(branch.last) for branch in branches]
    sphere = _lowest_sphere(vacuum, paths, kappa)
    if sphere is None:
        notes += (_without_saddle(vacuum, paths, bubble, kappa),)
    elif any(branch.end is End.QUENCHED for branch in branches) or (
        _is_unstable(vacuum, sphere, kappa) and not (bubble and bubble.action < sphere.action)
    ):
        other = _lowest_bubble([branch_from_saddle(vacuum, sphere.saddle, kappa)], rtol)
        bubble = min(filter(None, [bubble, other]), key=lambda one: one.action, default=None)
    return _checked(Solution(vacuum, bubble, sphere, flat_action, best.routes, notes), kappa, rtol)


def _distinct_bounces(best: BestResults) -> list[Profiles]:
    """The lowest first. Gravity may change their order, so each may count."""
    solved = np.flatnonzero(best.solved)
    solved = solved[best.log_action[solved].argsort()]
    is_new = np.diff(best.log_action[solved], prepend=-np.inf) > 2 * best.error[solved].max()
    return [best.attempt(route).profiles for route in solved[is_new]]


def _branches(vacuum: FalseVacuum, flats: list[Profiles], kappa: float) -> list[Branch]:
    """Those that may hold the lowest bounce.

    Unless V_false is positive, gravity only raises an action (Espinosa, arXiv:1808.00420).
    """
    branches: list[Branch] = []
    lowest = np.inf
    for flat in flats:
        if flat.log_action[0] > np.log(lowest):
            break
        branch = branch_from_flat_space(vacuum, flat, kappa)
        if branch.end is End.ARRIVED and vacuum.energy <= 0:
            lowest = min(lowest, ROUGH_ACTION * action_of(branch.last))
        if not (branch.end is End.LOST and action_of(branch.last) > lowest):
            branches.append(branch)
    if all(branch.fold and not _sphere_wins_at(branch.fold) for branch in branches):
        raise NotConvergedError(
            "As gravity grows, the bounce ends in a fold. A lower one lies beside it, which flat "
            "space does not have."
        )
    return branches


def _sphere_wins_at(fold: Instanton) -> bool:
    """Whether the lower instanton beside a fold may be that of Hawking and Moss."""
    vacuum = fold.vacuum
    path = _whole_path(fold)
    sphere = _lowest_sphere(vacuum, [path], fold.kappa) if vacuum.energy > 0 else None
    return sphere is not None and sphere.action < action_of(fold)


def _bubble_that_counts(
    branches: list[Branch], kappa: float, rtol: float
) -> tuple[Refined | None, tuple[str, ...]]:
    """The lowest bubble. It may fail where the sphere is far cheaper, which a note then says."""
    try:
        return _lowest_bubble(branches, rtol), ()
    except NotConvergedError:
        vacuum = branches[0].first.vacuum
        if not vacuum.energy > 0:
            raise
        starts = [branch.first for branch in branches]
        sphere = _lowest_sphere(vacuum, [_whole_path(start) for start in starts], kappa)
        radius = max(start.a[start.wall, 0] for start in starts)
        rough = min(map(near_action, starts))
        is_small = hubble_rate(vacuum, kappa) * radius < SMALL_BUBBLE
        if not (sphere and is_small and sphere.action < SADDLE_DOUBT * rough):
            raise
        return None, (f"No bubble converged. One would cost about {rough:.2g}, which is far more.",)


def _lowest_bubble(branches: list[Branch], rtol: float) -> Refined | None:
    for branch in branches:
        if branch.end is End.LOST:
            raise NotConvergedError(
                f"The bounce towards {describe(_centre(branch))} could not be followed past "
                f"planck_mass={branch.last.kappa**-0.5:.6g}."
            )
    arrived = [branch for branch in branches if branch.end is End.ARRIVED]
    for branch in arrived:
        # On a sharply bent path, even the flat bounce's own negative mode may lie across it.
        if not holds_its_path(branch.last) and holds_its_path(branch.first):
            raise NotConvergedError(
                f"Gravity makes the path to {describe(_centre(branch))} unstable, so a lower "
                "bounce lies beside it. Break the symmetry that holds the path a little."
            )
    bubbles = [refined(branch.last, rtol) for branch in arrived]
    return min(bubbles, key=lambda bubble: bubble.action, default=None)


def _whole_path(instanton: Instanton) -> Floats:
    """From the centre to the far end, and on to the false vacuum, in case that passed the top."""
    phi = instanton.values[:, :-1]
    return np.concatenate([phi, NEAR_VACUUM[:, None] * phi[-1]])


def _centre(branch: Branch) -> Floats:
    return branch.last.vacuum.shifted.false_vacuum[0, 0] + branch.last.values[0, :-1]


def _quenching(
    vacuum: FalseVacuum, branches: list[Branch], routes: Routes, kappa: float
) -> BounceError:
    """Every branch has ended, but a deeper vacuum may have a bounce that flat space lacks."""
    for end in routes.end:
        if decays_along_line(vacuum, kappa, end):
            return NotConvergedError(
                "Gravity quenches every flat bounce, yet allows a decay towards "
                f"{describe(vacuum.shifted.false_vacuum[0, 0] + end)}, whose bounce was not found."
            )
    least = np.exp(-np.nanmax([branch.log_limit for branch in branches]) / 2)
    return NoBounceError(
        f"{QUENCHED}: the bubble's radius diverges as planck_mass falls to about {least:.3g}."
    )


def _lowest_sphere(vacuum: FalseVacuum, paths: list[Floats], kappa: float) -> Sphere | None:
    saddles = [saddle for path in paths if (saddle := saddle_near(vacuum, path))]
    if not saddles:
        return None
    saddle = min(saddles, key=lambda one: one.height)
    return Sphere(saddle, *sphere_difference(vacuum, kappa, saddle.phi))


def _without_saddle(
    vacuum: FalseVacuum, paths: list[Floats], bubble: Refined | None, kappa: float
) -> str:
    """A note, if the sphere could not have won. The top of a barrier may be a cusp."""
    tops = [path[vacuum.shifted.value(path[None])[0].argmax()] for path in paths]
    rough = min(sphere_difference(vacuum, kappa, top)[0] for top in tops)
    if bubble is None or bubble.action > SADDLE_DOUBT * rough:
        raise NotConvergedError("No saddle was found, and the Hawking-Moss instanton may win.")
    return "No saddle was found, but the barrier is too high for the Hawking-Moss instanton to win."


def _is_unstable(vacuum: FalseVacuum, sphere: Sphere, kappa: float) -> bool:
    """Whether it has further negative modes, and so a lower bubble beside it."""
    return bool(np.log(sphere.saddle.joining_kappa(vacuum) / kappa) > LIMIT_ACCURACY)


def _checked(solution: Solution, kappa: float, rtol: float) -> Solution:
    sphere = solution.sphere
    if sphere is None or not solution.sphere_wins:
        return solution
    if _is_unstable(solution.vacuum, sphere, kappa):
        raise NotConvergedError(
            "The Hawking-Moss instanton has several negative modes, and no lower bounce was found."
        )
    if not sphere.error <= rtol * sphere.action:
        raise NotConvergedError(
            f"The Hawking-Moss action did not reach rtol={rtol:g}: rounding in V is larger."
        )
    return solution
