"""From the user's guesses to the false vacuum and the routes out of it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, length
from ..core.errors import Failures
from ..potential.bound import Potential
from ..potential.shifted import ShiftedPotential
from .descent import EXACT_ACCURACY, ROUGH_ACCURACY, Descent, descend
from .false_vacuum import check_false_vacua, choose_false_vacua
from .minima import measured_from
from .routes import Routes, given_routes, searched_routes


class Setting(NamedTuple):
    """The vacua of a batch. Rows with a failure have no route."""

    shifted: ShiftedPotential
    routes: Routes
    failures: Failures


def prepare(
    potential: Potential, false: Floats | None, true: Floats | None, batch: int, dim: int
) -> Setting:
    """Polish or find the vacua. `false` and `true` are guesses (batch, fields) or None."""
    lower = None
    if false is None:
        upper, failures, seen = choose_false_vacua(potential, true, batch, dim)
    else:
        if true is None:
            upper = descend(potential, false, np.zeros(batch), leave_saddles=False)
        else:
            upper, lower = _descend_both(potential, false, true)
        upper, failures, seen = check_false_vacua(potential, upper, false, true)
    shifted, ghosts = measured_from(potential, upper)
    failures = ghosts | failures
    shifted = shifted.mirrored_at_edges(np.zeros(upper.point.shape))
    wanted = np.ones(batch, bool)
    wanted[list(failures)] = False
    if true is None:
        routes, no_route = searched_routes(shifted, seen, wanted, dim)
    else:
        lower = lower or descend(potential, true, length(true - upper.point), leave_saddles=True)
        routes, no_route = given_routes(shifted, lower, true, wanted)
    return Setting(shifted, routes, failures | no_route)


def _descend_both(potential: Potential, false: Floats, true: Floats) -> tuple[Descent, Descent]:
    """Polish both guesses as one batch, which halves the overhead of a single solve."""
    batch = len(false)
    rows = np.arange(2 * batch)
    is_true = rows >= batch
    both = descend(
        potential[rows % batch],
        np.concatenate([false, true]),
        length(true - false)[rows % batch],
        leave_saddles=is_true,
        accuracy=np.where(is_true, ROUGH_ACCURACY, EXACT_ACCURACY),
    )
    return both[:batch], both[batch:]
