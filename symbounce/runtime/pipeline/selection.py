"""From the results on every route to one action, or one named failure, for each point."""

import math

import numpy as np

from ..ansatz.line import PATH
from ..core.arrays import Floats, Indices, Mask, length
from ..core.errors import Failures, NotConvergedError, describe
from ..corrections.options import Progress
from ..corrections.remeshing import MAX_ELEMENTS
from ..mesh.kinetic import kinetic_term
from ..potential.shifted import ShiftedPotential
from .best import BestResults
from .jumps import jump_on_path
from .options import Options

LARGEST_LOG_ACTION = 709.0  # of a float64
USEFUL_RTOL = 0.1  # a looser one is not worth advising
RTOL_ADVICE_ROOM = 3  # over the error that was reached, since another run gets another error bar
RESOLVED_ERROR = 3e-6  # above it, only rounding is excused by a looser rtol
STRAYED = 2.0  # times a route's length: a trial that went further says nothing of the bubble
ADVICE_DIGITS = 6  # of the distance between the vacua

CAUSES = {
    Progress.UNFINISHED: "the corrections did not settle within their limit.",
    Progress.STALLED: "no correction lowers the action further. Check that V is defined along the "
    "bubble, and has no pole there.",
    Progress.ROUNDING: "rounding in V is larger than that. Write V so that its terms cancel less, "
    "for example in fields measured from the false vacuum.",
    Progress.NO_START: "no trial bubble encloses negative energy. V may be undefined between the "
    "vacua, or they are degenerate to within rounding.",
    Progress.MESH_FULL: f"the mesh reached its limit ({MAX_ELEMENTS} elements, or fewer with very "
    "many fields). Check that V is smooth.",
}


def select_routes(
    best: BestResults, shifted: ShiftedPotential, batch: int, options: Options, *, searched: bool
) -> tuple[Indices, Failures]:
    """Choose each point's deciding route (-1 for none), and name the failure of any that failed.

    `shifted` has a row for each route.
    """
    owner = best.routes.owner
    merit, failed = _merit(best, options.rtol, searched)
    deciding = np.arange(len(owner))
    if (owner[1:] <= owner[:-1]).any():
        order = np.lexsort([best.routes.is_side, best.log_action, merit, owner])
        deciding = order[np.diff(owner[order], prepend=-1) > 0]
    route = np.full(batch, -1)
    route[owner[deciding]] = deciding
    failed |= ~(best.log_action < LARGEST_LOG_ACTION)
    failures: Failures = {
        int(owner[index]): _failure(best, index, shifted.false_vacuum[index, 0], options)
        for index in deciding[failed[deciding]].tolist()
    }
    code = shifted.potential.code
    suspect = failed[deciding] | code.may_jump
    others = np.flatnonzero(~suspect)
    for place, attempt in best.attempts(deciding[others]) if code.kinetic else ():
        suspect[others[place]] = kinetic_term(attempt.shifted).may_fail(attempt.profiles.phi)
    for index in deciding[suspect].tolist():
        path = PATH[:, None] * best.routes.end[index]
        if not failed[index]:
            path = best.attempt(index).profiles.phi[0]
        own = shifted[[index]]
        # Where K vanishes a wall costs nothing, so corrections are drawn there, and stall.
        tried = best.tried_paths(index) if failed[index] and path.shape[1] > 1 else []
        near = [one for one in tried if length(one).max() < STRAYED * length(path).max()]
        faults = (kinetic_term(own).fault(one) for one in [path, *near])
        if fault := jump_on_path(own, path, options.rtol) or next(filter(None, faults), None):
            failures[int(owner[index])] = fault
    return route, failures


def _merit(best: BestResults, rtol: float, searched: bool) -> tuple[Floats, Mask]:
    """What ranks the routes of a point, and whether each would be a failure.

    Any profile bounds the lowest action from above. So a route without a bounce decides if one of
    its profiles lies below the best bounce, which then is not the lowest. A runaway that the user
    named is taken at their word: they mean the bounce before V's fall becomes too steep for one.
    """
    routes = best.routes
    # Of several routes to one bounce, prefer that which aimed at its true vacuum.
    merit = best.log_action + np.where(routes.is_minimum, -best.error, best.error)
    merit[~best.solved] = np.inf
    bound = best.log_bound + rtol
    undercut = (bound < best.log_action - best.error) & (searched | routes.is_minimum)
    failed = ~best.solved | undercut
    merit[failed] = bound[failed]
    # A route that the chosen method or ansatz could not follow might be the lowest of all.
    merit[[route for route in best.refusals if not best.solved[route]]] = -np.inf
    return merit, failed


def _failure(best: BestResults, route: int, false: Floats, options: Options) -> NotConvergedError:
    routes = best.routes
    if best.solved[route] and not best.log_action[route] < LARGEST_LOG_ACTION:
        return NotConvergedError("The action overflows a float. Use other units.")
    if route in best.refusals:
        return NotConvergedError(best.refusals[route])
    if options.ansatz == "paper" and not routes.is_minimum[route]:
        return NotConvergedError('The paper\'s ansatz needs a true vacuum. Use ansatz="refit".')
    aim = describe(false + routes.end[route])
    cause = CAUSES.get(best.progress[route], CAUSES[Progress.UNFINISHED])
    message = f"The bounce towards {aim} did not reach rtol={options.rtol:g}: {cause}"
    if not best.solved[route]:
        message += _advice_on_rtol(best.error[route], best.progress[route], options.rtol)
    if not routes.is_minimum[route]:
        message += (
            " If V falls steeply without bound that way, the action has only an infimum there, "
            "with no bounce."
        )
    return NotConvergedError(message + _advice_on_other_bounce(best, route, false))


def _advice_on_rtol(error: float, progress: int, rtol: float) -> str:
    """Suggest a looser tolerance, if that would have been met."""
    if not math.isfinite(error):
        return ""
    text = f" The relative error stood at {error:.1e}."
    looser = 10.0 ** math.ceil(math.log10(RTOL_ADVICE_ROOM * max(error, rtol)))
    helps = error > rtol and (progress == Progress.ROUNDING or error < RESOLVED_ERROR)
    return f"{text} Ask for rtol={looser:g}." if helps and looser <= USEFUL_RTOL else text


def _advice_on_other_bounce(best: BestResults, route: int, false: Floats) -> str:
    """Name the lowest bounce that did converge, and the true vacuum that gives it."""
    routes = best.routes
    solved = np.flatnonzero(best.solved & (routes.owner == routes.owner[route]))
    if not len(solved):
        return ""
    merit = best.log_action[solved] - (best.error * routes.is_minimum)[solved]
    other = solved[merit.argmin()]
    text = f" A higher bounce, of {np.exp(best.log_action[other]):.6g}, did converge"
    if other == route:
        return text + "."
    end = routes.end[other]
    if not routes.is_minimum[other]:
        end = best.attempt(other).profiles.phi[0, 0]
    digits = ADVICE_DIGITS + max(round(math.log10(length(false) / length(end) + 1)), 0)
    entries = ", ".join(f"{x:.{digits}g}" for x in false + end)
    return f"{text}: true_vacuum=[{entries}] gives it."
