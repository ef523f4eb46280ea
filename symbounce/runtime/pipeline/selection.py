"""From the results on every route to one action, or one named failure, for each point."""

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.errors import Failures, NotConvergedError, describe
from ..corrections.options import Progress
from ..corrections.remeshing import MAX_ELEMENTS
from .best import BestResults
from .options import Options

LARGEST_LOG_ACTION = 709.0  # of a float64
UNMEASURED_ERROR = 1e-2  # the most by which a failed route's action is taken to be too low

CAUSES = {
    Progress.UNFINISHED: "the corrections did not settle within their limit. The action may have "
    "only an infimum, with no bounce. Try a looser rtol, or guess= from a nearby point.",
    Progress.STALLED: "no correction lowers the action further. Check that V is smooth and "
    "defined along the bubble, or try guess= from a nearby point.",
    Progress.ROUNDING: "rounding in V is larger than that. Ask for a looser rtol, or write V so "
    "that its terms cancel less, for example in fields measured from the false vacuum.",
    Progress.NO_START: "no trial bubble encloses negative energy. V may be undefined between the "
    "vacua, or they are degenerate to within rounding.",
    Progress.MESH_FULL: f"the mesh reached its limit ({MAX_ELEMENTS} elements, or fewer with very "
    "many fields). Ask for a looser rtol, and check that V is smooth.",
}


def select_routes(
    best: BestResults, false_vacua: Floats, options: Options
) -> tuple[Indices, Failures]:
    """Each point's deciding route (-1 if it has none), and the points where that route failed.

    A failed route decides if its profile has the lowest action, since that shows that the best
    bounce found is not the lowest.
    """
    owner = best.routes.owner
    deciding = np.arange(len(owner))
    if (owner[1:] == owner[:-1]).any():
        order = np.lexsort([_merit(best, options.rtol), owner])
        deciding = order[np.diff(owner[order], prepend=-1) > 0]
    route = np.full(len(false_vacua), -1)
    route[owner[deciding]] = deciding
    good = best.solved & (best.log_action < LARGEST_LOG_ACTION)
    failures: Failures = {
        int(owner[index]): _failure(best, index, false_vacua[owner[index]], options)
        for index in deciding[~good[deciding]].tolist()
    }
    return route, failures


def _merit(best: BestResults, rtol: float) -> Floats:
    """ln S, with ties broken."""
    # Of several routes to one bounce, prefer that which aimed at its true vacuum.
    if_solved = np.where(best.routes.is_minimum, -best.error, best.error)
    if_failed = rtol + np.fmin(best.error, UNMEASURED_ERROR)
    merit = best.log_action + np.where(best.solved, if_solved, if_failed)
    # A route that the chosen method or ansatz could not follow might be the lowest of all.
    merit[[route for route in best.refusals if not best.solved[route]]] = -np.inf
    return merit


def _failure(best: BestResults, route: int, false: Floats, options: Options) -> NotConvergedError:
    routes = best.routes
    if best.solved[route]:
        return NotConvergedError("The action overflows a float. Use other units.")
    if route in best.refusals:
        return NotConvergedError(best.refusals[route])
    if options.ansatz == "paper" and not routes.is_minimum[route]:
        return NotConvergedError('The paper\'s ansatz needs a true vacuum. Use ansatz="refit".')
    aim = describe(false + routes.end[route])
    cause = CAUSES[best.progress[route]]
    message = f"The bounce towards {aim} did not reach rtol={options.rtol:g}: {cause}"
    if np.isfinite(best.error[route]):
        message += f" The relative error stood at {best.error[route]:.1e}."
    if not routes.is_minimum[route]:
        message += " If V falls steeply without bound that way, it has no bounce there."
    solved = np.flatnonzero(best.solved & (routes.owner == routes.owner[route]))
    if len(solved):
        other = solved[best.log_action[solved].argmin()]
        message += (
            f" A higher bounce, of {np.exp(best.log_action[other]):.6g}, did converge: "
            f"true_vacuum={describe(false + routes.end[other])} gives it."
        )
    return NotConvergedError(message)
