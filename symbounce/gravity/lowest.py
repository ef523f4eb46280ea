"""Choosing the lowest instanton among the bubbles and the sphere, and checking that choice."""

from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats
from ..runtime.core.errors import NotConvergedError, describe
from ..runtime.vacua.routes import Routes
from ..solvers.notes import Flag, Note
from .action import action_of, near_action
from .checks import holds_its_path
from .continuation import (
    LIMIT_ACCURACY,
    BranchEnd,
    InstantonBranch,
)
from .hawking_moss import Saddle, saddle_near, sphere_difference
from .instanton import FalseVacuum, Instanton
from .meshes import hubble_rate
from .refinement import Refined, refined

# A pass lies below the top of a bubble's path, but hardly by this factor.
SADDLE_DOUBT = 0.1
SMALL_BUBBLE = 0.3  # in H R. De Sitter space changes the action of such a bubble only a little.
NEAR_VACUUM = np.geomspace(1, 1e-12, 120)  # of a path's end. A running quartic's top is that near.


class Sphere(NamedTuple):
    saddle: Saddle
    action: float
    error: float


class Solution(NamedTuple):
    """The bubble and the sphere of one point. At least one of them is there."""

    vacuum: FalseVacuum
    bubble: Refined | None  # that of Coleman and De Luccia
    sphere: Sphere | None  # that of Hawking and Moss
    flat_action: float  # NaN if there is no bounce without gravity
    routes: Routes
    notes: tuple[Note, ...]

    @property
    def sphere_wins(self) -> bool:
        """Whether the sphere's action is below the bubble's by more than its error."""
        if self.bubble is None or self.sphere is None:
            return self.bubble is None
        return self.sphere.action < self.bubble.action - self.bubble.error


def sphere_wins_at(fold: Instanton) -> bool:
    """Whether the lower instanton beside a fold may be that of Hawking and Moss."""
    sphere = lowest_sphere(fold.vacuum, [whole_path(fold)], fold.kappa)
    return sphere is not None and sphere.action < action_of(fold)


def bubble_that_counts(
    branches: list[InstantonBranch], kappa: float, rtol: float
) -> tuple[Refined | None, tuple[Note, ...]]:
    """The lowest bubble. It may fail where the sphere is far cheaper, which a note then says."""
    try:
        return lowest_bubble(branches, rtol), ()
    except NotConvergedError:
        vacuum = branches[0].first.vacuum
        starts = [branch.first for branch in branches]
        sphere = lowest_sphere(vacuum, [whole_path(start) for start in starts], kappa)
        radius = max(start.a[start.wall, 0] for start in starts)
        rough = min(map(near_action, starts))
        is_small = hubble_rate(vacuum, kappa) * radius < SMALL_BUBBLE
        if not (sphere and is_small and sphere.action < SADDLE_DOUBT * rough):
            raise
        text = f"No bubble converged. One would cost about {rough:.2g}, which is far more."
        return None, (Note(Flag.NO_BUBBLE, text),)


def lowest_bubble(branches: list[InstantonBranch], rtol: float) -> Refined | None:
    """Refine the branches that have arrived, and return the one of least action."""
    for branch in branches:
        if branch.end is BranchEnd.LOST:
            raise NotConvergedError(
                f"The bounce towards {describe(_centre(branch))} could not be followed past "
                f"planck_mass={branch.last.kappa**-0.5:.6g}."
            )
    arrived = [branch for branch in branches if branch.end is BranchEnd.ARRIVED]
    for branch in arrived:
        # On a sharply bent path, even the flat bounce's own negative mode may lie across it.
        if not holds_its_path(branch.last) and holds_its_path(branch.first):
            raise NotConvergedError(
                f"Gravity makes the path to {describe(_centre(branch))} unstable, so a lower "
                "bounce lies beside it. Break the symmetry that holds the path a little."
            )
    bubbles = [refined(branch.last, rtol) for branch in arrived]
    return min(bubbles, key=lambda bubble: bubble.action, default=None)


def whole_path(instanton: Instanton) -> Floats:
    """From the centre to the far end, and on to the false vacuum, in case that passed the top."""
    phi = instanton.values[:, :-1]
    return np.concatenate([phi, NEAR_VACUUM[:, None] * phi[-1]])


def _centre(branch: InstantonBranch) -> Floats:
    return branch.last.vacuum.shifted.false_vacuum[0, 0] + branch.last.values[0, :-1]


def lowest_sphere(vacuum: FalseVacuum, paths: list[Floats], kappa: float) -> Sphere | None:
    """Find the Hawking-Moss instanton of the lowest saddle near these paths, if V_false > 0."""
    if not vacuum.energy > 0:
        return None
    saddles = [saddle for path in paths if (saddle := saddle_near(vacuum, path))]
    if not saddles:
        return None
    saddle = min(saddles, key=lambda one: one.height)
    return Sphere(saddle, *sphere_difference(vacuum, kappa, saddle.phi))


def without_saddle(
    vacuum: FalseVacuum, paths: list[Floats], bubble: Refined | None, kappa: float
) -> Note:
    """Note that there is no saddle, as at a cusp, or raise if the sphere might have won."""
    tops = [path[vacuum.shifted.value(path[None])[0].argmax()] for path in paths]
    rough = min(sphere_difference(vacuum, kappa, top)[0] for top in tops)
    if bubble is None or bubble.action > SADDLE_DOUBT * rough:
        raise NotConvergedError("No saddle was found, and the Hawking-Moss instanton may win.")
    text = "No saddle was found, but the barrier is too high for the Hawking-Moss instanton to win."
    return Note(Flag.NO_SADDLE, text)


def is_unstable(vacuum: FalseVacuum, sphere: Sphere, kappa: float) -> bool:
    """Whether it has further negative modes, and so a lower bubble beside it."""
    return bool(np.log(sphere.saddle.joining_kappa(vacuum) / kappa) > LIMIT_ACCURACY)


def checked(solution: Solution, kappa: float, rtol: float) -> Solution:
    """Raise if the sphere wins but is unstable or inaccurate, and else return the solution."""
    sphere = solution.sphere
    if sphere is None or not solution.sphere_wins:
        return solution
    if is_unstable(solution.vacuum, sphere, kappa):
        raise NotConvergedError(
            "The Hawking-Moss instanton has several negative modes, and no lower bounce was found."
        )
    if not sphere.error <= rtol * sphere.action:
        raise NotConvergedError(
            f"The Hawking-Moss action did not reach rtol={rtol:g}: rounding in V is larger."
        )
    return solution
