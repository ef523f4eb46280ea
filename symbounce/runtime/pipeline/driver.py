"""The whole solve, for a batch of parameter points."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.errors import Failures, NoBounceError
from ..potential.bound import Potential
from ..potential.shifted import ShiftedPotential
from ..vacua.rays import pohozaev_forbids
from ..vacua.routes import Routes
from ..vacua.setting import prepare
from .best import BestResults
from .ladder import Ladder
from .options import Guess, Options
from .selection import select_routes


class Solutions(NamedTuple):
    best: BestResults
    route: Indices  # by point: the route of the result or of the failure; -1 if there is none
    failures: Failures


def find_bounces(
    potential: Potential,
    false: Floats | None,
    true: Floats | None,
    batch: int,
    options: Options,
    guess: Guess | None,
    *,
    keep_history: bool,
) -> Solutions:
    """Find the vacua and the routes, correct a kink on each route, and choose among them."""
    shifted, routes, failures = prepare(potential, false, true, batch)
    failures |= _forbidden_by_pohozaev(shifted, routes, options.dim)
    routes = routes.without(failures)
    best = Ladder(shifted[routes.owner], routes, options, keep_history).climb(guess)
    route, not_converged = select_routes(best, shifted.false_vacuum[:, 0], options)
    return Solutions(best, route, failures | not_converged)


def _forbidden_by_pohozaev(shifted: ShiftedPotential, routes: Routes, dim: int) -> Failures:
    """The points that have only runaway directions, and no bounce along any of them."""
    if routes.is_minimum.all():
        return {}
    return {
        row: NoBounceError(
            f"No bounce exists in {dim} dimensions: smaller and taller bubbles always have a "
            "lower action (Pohozaev's identity). Add terms that stabilise V at large fields."
        )
        for row in np.setdiff1d(routes.owner, routes.owner[routes.is_minimum]).tolist()
        if pohozaev_forbids(
            shifted.potential[[row]],
            shifted.false_vacuum[row],
            routes.end[routes.owner == row],
            dim,
        )
    }
