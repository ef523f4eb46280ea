"""The best result so far on each route."""

import numpy as np

from ..core.arrays import Floats, Indices, Mask, length
from ..corrections.options import Progress
from ..corrections.refinement import Attempt
from ..mesh.action import balances_pohozaev
from ..potential.backends import NUMPY
from ..vacua.routes import Routes

# In ln S. A later failure replaces an earlier one that is this little lower, as it has had more
# care and so names the cause better.
LATER_FAILURE_CREDIT = 0.05
OVERSHOOT = 3  # a bubble whose centre is this many times beyond its true vacuum is running away


class BestResults:
    """Each route's lowest bounce, or while it has none, its lowest profile."""

    def __init__(self, routes: Routes, rtol: float) -> None:
        count = len(routes.owner)
        self.routes = routes
        self.progress = np.full(count, Progress.NO_START)
        self.log_action = np.full(count, np.inf)
        self.error = np.full(count, np.inf)
        self.log_bound = np.full(count, np.inf)  # on the lowest action, from any profile
        self.escaped = np.zeros(count, bool)  # the bounce lies to one side of a ridge
        self.hit_rounding = np.zeros(count, bool)  # in any attempt
        self.backend = np.full(count, NUMPY)  # another only if NumPy had no part in the point
        self.refusals: dict[int, str] = {}  # why the chosen method or ansatz cannot take a route
        self._rtol = rtol
        self._attempts: list[Attempt] = []
        self._attempt_of = np.full(count, -1)
        self._row_of = np.full(count, -1)

    @property
    def solved(self) -> Mask:
        return self.progress == Progress.CONVERGED

    @property
    def solved_log_action(self) -> Floats:
        """Infinite on the routes that have no bounce yet."""
        return np.where(self.solved, self.log_action, np.inf)

    @property
    def has_profile(self) -> Mask:
        return self._attempt_of >= 0

    def attempt(self, route: int) -> Attempt:
        """The attempt that gave this route's result, as a batch of one."""
        attempt = self._attempts[self._attempt_of[route]]
        return attempt if len(attempt.error) == 1 else attempt[[self._row_of[route]]]

    def attempts(self, routes: Indices) -> list[tuple[Mask, Attempt]]:
        """Return the attempts behind many routes in batches, each with its place in `routes`."""
        source = self._attempt_of[routes]
        if len(routes) == 1:
            return [(source >= 0, self.attempt(routes[0]))]
        return [
            (source == index, self._attempts[index][self._row_of[routes[source == index]]])
            for index in np.unique(source)
        ]

    def tried_paths(self, route: int) -> list[Floats]:
        """The fields (points, fields) in which each attempt on this route ended."""
        return [
            phi for one in self._attempts for phi in one.profiles.phi[one.profiles.routes == route]
        ]

    def offer(self, attempt: Attempt) -> None:
        """Keep the rows of a finished attempt that improve on their routes."""
        routes = attempt.profiles.routes
        log_action = attempt.profiles.log_action
        infimum = self._is_infimum(attempt)
        progress = np.where(infimum, Progress.UNFINISHED, attempt.progress)
        bound = np.where(infimum, log_action + attempt.error, attempt.log_bound)
        self.log_bound[routes] = np.minimum(self.log_bound[routes], bound)
        solved = progress == Progress.CONVERGED
        self.hit_rounding[routes] |= progress == Progress.ROUNDING
        credit = np.where(solved, -self._rtol, LATER_FAILURE_CREDIT)
        lower = log_action < self.log_action[routes] + credit
        unsolved = ~self.solved[routes]
        rows = np.where(solved, lower | unsolved, lower & unsolved).nonzero()[0]
        routes = routes[rows]
        self.progress[routes] = progress[rows]
        self.log_action[routes] = log_action[rows]
        self.error[routes] = attempt.error[rows]
        self.escaped[routes] = (solved & attempt.escaped)[rows]
        self._attempt_of[routes] = len(self._attempts)
        self._row_of[routes] = rows
        self._attempts.append(attempt)

    def forget(self, routes: Mask) -> None:
        """Discard the results on these routes."""
        self.progress[routes] = Progress.NO_START
        self.log_action[routes] = np.inf
        self.log_bound[routes] = np.inf
        self.escaped[routes] = False
        self._attempt_of[routes] = -1
        self.refusals = {route: why for route, why in self.refusals.items() if not routes[route]}

    def rays_to(self, route: int) -> Floats:
        """The ends of the rays that led to the same bounce as `route`."""
        rays = self.solved & ~self.routes.is_minimum
        if rays.any():
            gap = np.abs(self.log_action - self.log_action[route])
            rays &= gap <= self.error[route] + self.error
        return self.routes.end[rays]

    def _is_infimum(self, attempt: Attempt) -> Mask:
        """Find the rows that only seem to have converged, while they shrink to a point.

        Below a true vacuum a bounce exists. On the way to infinity there may be none.
        """
        profiles = attempt.profiles
        aim = length(self.routes.end[profiles.routes])
        bounded = self.routes.is_minimum[profiles.routes]
        bounded &= length(profiles.phi[:, 0]) < OVERSHOOT * aim
        if bounded.all():
            return ~bounded
        suspect = ~bounded & (attempt.progress == Progress.CONVERGED)
        return suspect & ~balances_pohozaev(attempt.shifted, profiles)
