"""From the attempts on every route to one action, or one named failure, for each point."""

from typing import NamedTuple

import numpy as np

from .attempts import Attempts, Guess, Options
from .errors import BounceError, NoBounceError, NotConvergedError
from .potential import Array, Potential, every
from .refinement import MAX_ELEMENTS
from .routes import Routes, prepare
from .search import pohozaev_forbids
from .tactics import Progress
from .vacua import describe
from .well import Well

LARGEST_LOG_ACTION = 709.0  # of a float64

CAUSES = {
    Progress.UNFINISHED: "the corrections did not settle within their limit. The action may have "
    "only an infimum, with no bounce. Try a looser rtol, or guess= from a nearby point.",
    Progress.STALLED: "no correction lowers the action further. Check that V is smooth and "
    "defined along the bubble, or try guess= from a nearby point.",
    Progress.NOISY: "rounding in V is larger than that. Ask for a looser rtol, or write V so that "
    "its terms cancel less, for example in fields measured from the false vacuum.",
    Progress.NO_START: "no trial bubble encloses negative energy. V may be undefined between the "
    "vacua, or they are degenerate to within rounding.",
    Progress.MESH_FULL: f"the mesh reached its limit ({MAX_ELEMENTS} elements, or fewer with very "
    "many fields). Ask for a looser rtol, and check that V is smooth.",
}


class Verdict(NamedTuple):
    """The results of a batch."""

    attempts: Attempts
    route: Array  # by point: the route of the result or of the failure; -1 if there is none
    errors: dict[int, BounceError]


def find_bounces(
    potential: Potential,
    false: Array | None,
    true: Array | None,
    batch: int,
    options: Options,
    guess: Guess | None,
    *,
    keep_history: bool,
) -> Verdict:
    """The whole pipeline: vacua, routes, ansatz, corrections, refinement, and the choice."""
    well, routes, errors = prepare(potential, false, true, batch)
    if not every(routes.is_minimum):
        routes = _without_forbidden(well, routes, options.dim, errors)
    owner = routes.owner
    one_each = len(owner) == batch and true is not None
    attempts = Attempts(well if one_each else well.take(owner), routes, options, keep_history)
    if len(owner):
        attempts.run(guess)
    solved = attempts.progress == Progress.CONVERGED
    if one_each and every(solved & (attempts.log_action < LARGEST_LOG_ACTION)):
        return Verdict(attempts, owner, errors)
    # A failed route whose profile has a lower action shows that the best bounce is not the lowest.
    merit = attempts.log_action + np.where(solved, 0, options.rtol + np.fmin(attempts.error, 1e-2))
    # Of several routes to one bounce, prefer that which aimed at its true vacuum.
    merit += np.where(solved, np.where(routes.is_minimum, -attempts.error, attempts.error), 0)
    # A route that the chosen method or ansatz could not follow might be the lowest of all.
    merit[[index for index in attempts.notes if not solved[index]]] = -np.inf
    order = np.lexsort([merit, owner])
    first = order[np.diff(owner[order], prepend=-1) > 0]
    route = np.full(batch, -1)
    route[owner[first]] = first
    for index in first[~solved[first] | ~(merit[first] < LARGEST_LOG_ACTION)]:
        errors[owner[index]] = _failure(
            attempts, index, np.flatnonzero(solved & (owner == owner[index]))
        )
    return Verdict(attempts, route, errors)


def _without_forbidden(
    well: Well, routes: Routes, dim: int, errors: dict[int, BounceError]
) -> Routes:
    """Drop the points that have only runaway directions, and no bounce along any of them."""
    for row in np.setdiff1d(routes.owner, routes.owner[routes.is_minimum]):
        one = well.take(np.array([row]))
        if pohozaev_forbids(one.potential, one.origin[:, 0], routes.end[routes.owner == row], dim):
            errors[row] = NoBounceError(
                f"No bounce exists in {dim} dimensions: smaller and taller bubbles always have a "
                "lower action (Pohozaev's identity). Add terms that stabilise V at large fields."
            )
    keep = ~np.isin(routes.owner, list(errors))
    return Routes(*(array[keep] for array in routes))


def _failure(attempts: Attempts, route: int, solved: Array) -> BounceError:
    options, progress = attempts.options, attempts.progress[route]
    if progress == Progress.CONVERGED:
        return NotConvergedError("The action overflows a float. Use other units.")
    if route in attempts.notes:
        return NotConvergedError(attempts.notes[route])
    is_minimum = attempts.routes.is_minimum[route]
    if options.ansatz == "paper" and not is_minimum:
        return NotConvergedError('The paper\'s ansatz needs a true vacuum. Use ansatz="refit".')
    aims = attempts.well.origin[:, 0] + attempts.routes.end
    aim = describe(aims[route])
    message = f"The bounce towards {aim} did not reach rtol={options.rtol:g}: {CAUSES[progress]}"
    if np.isfinite(attempts.error[route]):
        message += f" The relative error stood at {attempts.error[route]:.1e}."
    if not is_minimum:
        message += " If V falls steeply without bound that way, it has no bounce there."
    if len(solved):
        other = solved[attempts.log_action[solved].argmin()]
        action, way = np.exp(attempts.log_action[other]), describe(aims[other])
        message += f" A higher bounce, of {action:.6g}, did converge: true_vacuum={way} gives it."
    return NotConvergedError(message)
