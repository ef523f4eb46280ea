"""Which routes the screening drops: those whose action is too high, or that repeat another."""

import numpy as np

from ..core.arrays import Floats, Indices, Mask, length
from ..corrections.loop import Corrected
from ..corrections.options import Progress
from ..mesh.kinetic import kinetic_term
from ..potential.shifted import ShiftedPotential
from ..vacua.routes import Routes
from .selection import LARGEST_LOG_ACTION

# A route without rivals moves on to a higher degree after an undamped step with this decrement.
LONE_HANDOVER = 0.15
# In ln S. A route is out if it trails by more than this, plus so many times its last decrement.
LEAST_LAG = 0.1
CATCH_UP = 8.0
# A profile that needs damping may rest on a ridge, and fall much further once it steps off.
RIDGE_DAMPING = 1e-3
RIDGE_FALL = 3.0
# Two routes have met if their actions and their centres agree to these fractions, and they have
# almost stopped falling.
SAME_ACTION = 0.02
SAME_CENTRE = 0.04
# A change of signs is a symmetry if V keeps this many of its digits at these parts of the centre.
MIRROR_ACCURACY = 1e-11
MIRROR_FRACTIONS = np.array([1.0, 0.61, 0.23])


class Ranking:
    """The actions of all routes so far.

    `floor` is the least ln S that a dropped route might have reached, and else -infinity.
    """

    def __init__(self, shifted: ShiftedPotential, routes: Routes, known: Floats) -> None:
        count = len(routes.owner)
        self.shifted = shifted
        self.routes = routes
        self.owner = routes.owner
        self.known = known
        self.log_action = np.full(count, np.inf)
        self.decrement = np.full(count, np.inf)
        self.centre = np.full(routes.end.shape, np.nan)
        self.has_pace = np.zeros(count, bool)
        self.on_ridge = np.zeros(count, bool)
        self.floor = np.full(count, -np.inf)

    @property
    def dropped(self) -> Mask:
        return self.floor > -np.inf

    def record(self, routes: Indices, latest: Corrected) -> None:
        """Take in the latest correction of these routes."""
        self.log_action[routes] = np.nan_to_num(latest.log_action, nan=np.inf, neginf=np.inf)
        # A first step says little of the next, unless it has already converged.
        self.has_pace[routes] = (latest.corrections > 1) | (latest.progress == Progress.CONVERGED)
        self.decrement[routes] = latest.remaining
        self.on_ridge[routes] = latest.damping > RIDGE_DAMPING
        self.centre[routes] = latest.phi[:, 0]

    def drop_hopeless(self) -> None:
        """Drop the routes that cannot fall to the lowest of their point, or repeat another."""
        leader = self.routes.least_at_each_point(np.minimum(self.log_action, self.known))
        floor = self.log_action - LEAST_LAG - CATCH_UP * self.decrement - RIDGE_FALL * self.on_ridge
        hopeless = self.has_pace & np.isfinite(floor) & (floor > leader) & ~self.dropped
        self.floor[hopeless] = floor[hopeless]
        self.floor[self._repeats()] = LARGEST_LOG_ACTION

    def may_stop(self) -> Mask:
        """Select the routes that are dropped, or have no rival and are nearly converged."""
        running = np.bincount(self.owner, np.isfinite(self.log_action) & ~self.dropped)
        alone = (running[self.owner] == 1) & np.isinf(self.known)
        near = self.has_pace & (self.decrement < LONE_HANDOVER) & ~self.on_ridge
        return self.dropped | (alone & near)

    def _repeats(self) -> Indices:
        """The routes that have met an earlier one of their point, or its mirror image.

        Earlier routes are those to minima, whose meshes suit the bounce best.
        """
        steady = self.has_pace & ~self.on_ridge & (self.decrement < SAME_ACTION)
        slow = np.flatnonzero(steady & ~self.dropped)
        slow = slow[self.owner[slow].argsort(kind="stable")]
        repeats = [slow[:0]]
        for gap in range(1, np.bincount(self.owner[slow]).max(initial=0)):
            earlier, later = slow[:-gap], slow[gap:]
            close = np.abs(self.log_action[later] - self.log_action[earlier]) < SAME_ACTION
            close &= self.owner[earlier] == self.owner[later]
            close &= ~self.routes.is_side[earlier]  # It may yet end in another vacuum.
            earlier, later = earlier[close], later[close]
            if len(later):
                repeats.append(later[self._have_met(later, earlier)])
        return np.concatenate(repeats)

    def _have_met(self, routes: Indices, others: Indices) -> Mask:
        """Tell whether two routes have one centre, up to a reflection that is a symmetry."""
        n = self.routes.end.shape[1]
        units = length(kinetic_term(self.shifted[routes]).orthonormal(np.eye(n)))
        one, other = units * self.centre[routes], units * self.centre[others]
        tolerance = SAME_CENTRE * length(one)
        flips = (one * other < 0) & (np.abs(one - other) > tolerance[:, None] / 2)
        met = length(np.where(flips, -one, one) - other) < tolerance
        if len(rows := np.flatnonzero(met & flips.any(axis=1))):
            met[rows] = is_symmetry(
                self.shifted[routes[rows]], self.centre[routes[rows]], flips[rows]
            )
        return met


def is_symmetry(shifted: ShiftedPotential, centre: Floats, flips: Mask) -> Mask:
    """Whether changing these signs leaves V and the kinetic term as they are.

    Under a symmetry that is only nearly exact, both bounces must be solved to tell the lower one.
    """
    points, images = (
        MIRROR_FRACTIONS[:, None] * point[:, None]
        for point in (centre, np.where(flips, -centre, centre))
    )
    same = np.ones(len(centre), bool)
    for function in (shifted.value, kinetic_term(shifted).distance):
        own = function(points)
        same &= length(own - function(images)) <= MIRROR_ACCURACY * length(own)
    return same
