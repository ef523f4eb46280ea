"""From an instanton on its branch to an action with an error bar."""

from typing import NamedTuple

import numpy as np

from ..runtime.core.errors import NotConvergedError
from ..runtime.corrections.error_bar import SAFETY_FACTOR, TAIL_FACTOR
from ..runtime.corrections.refinement import (
    ELEMENTS_SHARE,
    LOOSEST_TOLERANCE,
    ROUNDING_ROOM,
    ROUNDING_SHARE,
    TAIL_SHARE,
    WITHIN_RTOL,
    WORST_ELEMENTS,
)
from ..runtime.corrections.remeshing import MAX_ELEMENTS
from .action import action_of, between_nodes, estimates
from .equations import Linearised
from .instanton import LOG_KAPPA, Instanton
from .meshes import split, with_outer_end

FINE_DEGREE = 12
MAX_ROUNDS = 40  # each halves the elements at a cusp, or lengthens a massless tail by one
MAX_POLISHING = 12
SHORT_CHANGE = 1e-3  # only after such a correction does a steady action mean convergence
POLISH_SHARE = 1 / 50  # of the tolerance


class Refined(NamedTuple):
    instanton: Instanton
    action: float
    error: float


def refined(instanton: Instanton, rtol: float) -> Refined:
    """The result is that of a higher degree. Its distance from the lower one counts as error.

    So do the estimates by element, since two results may agree by chance.
    """
    tolerance = min(WITHIN_RTOL * rtol, LOOSEST_TOLERANCE)
    error = np.inf
    for _ in range(MAX_ROUNDS):
        instanton, _ = _polished(instanton, tolerance)
        coarse = estimates(instanton)
        if not instanton.is_closed and TAIL_FACTOR * coarse.cut_at[-1] > TAIL_SHARE * tolerance:
            instanton = with_outer_end(instanton, is_short=True)
            continue
        finer, unfinished = _polished(instanton.with_degree(FINE_DEGREE), tolerance)
        fine = estimates(finer)
        tolerance = min(WITHIN_RTOL * rtol, LOOSEST_TOLERANCE + ROUNDING_ROOM * fine.rounding)
        moved = max(abs(coarse.action / fine.action - 1) - fine.rounding, 0)
        unseen = between_nodes(finer)
        error = SAFETY_FACTOR * (moved + unfinished + (fine.by_element + unseen).sum())
        error += fine.rounding
        error += 0 if finer.is_closed else TAIL_FACTOR * fine.cut_at[-1]
        if error <= tolerance:
            return Refined(finer, fine.action, error * fine.action)
        # An unresolved tail inflates the bound on rounding, so that counts only once it leads.
        if fine.rounding > ROUNDING_SHARE * max(rtol, error):
            raise NotConvergedError(
                f"The bounce with gravity did not reach rtol={rtol:g}: rounding leaves a relative "
                f"error of {fine.rounding:.1e}. The wall is very thin, the decay is all but "
                "quenched, or the terms of V cancel."
            )
        by_element = coarse.by_element + unseen
        worst = by_element.max()
        allowed = max(ELEMENTS_SHARE * tolerance / len(instanton.edges), WORST_ELEMENTS * worst)
        instanton = split(instanton, by_element >= min(allowed, worst))
        if len(instanton.edges) > MAX_ELEMENTS or not np.isfinite(error):
            break
    raise NotConvergedError(
        f"The bounce with gravity did not reach rtol={rtol:g}: its relative error stood at "
        f"{error:.1e}. Check that V is smooth, or ask for a looser rtol."
    )


def _polished(instanton: Instanton, tolerance: float) -> tuple[Instanton, float]:
    """After Newton's method at a fixed kappa, with the last relative change of the action."""
    action = action_of(instanton)
    for _ in range(MAX_POLISHING):
        change = Linearised(instanton).step(instanton.axis(LOG_KAPPA), instanton.log_kappa)
        if not change.size < 1:
            return instanton, np.inf
        instanton = change.applied(instanton)
        before, action = action, action_of(instanton)
        moved = abs(before / action - 1) + change.size**2
        if change.size < SHORT_CHANGE and moved < POLISH_SHARE * tolerance:
            break
    return instanton, moved
