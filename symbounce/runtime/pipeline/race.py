"""Dropping the routes that cannot give the lowest bounce, before they are solved in full.

A search has many routes, and most end at the same bounce or far above the best. So all take a few
corrections on their coarse meshes, and are then compared. Any profile bounds the lowest action
from above, so each point's leader sets the mark even before it has converged.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Mask, length
from ..corrections.loop import correct
from ..corrections.options import CorrectionOptions, Progress
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential

LAPS = 4
CORRECTIONS_PER_LAP = 2
# In ln S. A route is out if it trails by more than this, plus so many laps at its last pace.
LEAST_LAG = 0.1
LAPS_TO_CATCH_UP = 4.0
# A profile that needs damping may rest on a ridge, and fall much further once it steps off.
RIDGE_DAMPING = 1e-3
RIDGE_FALL = 3.0
# Two routes have met, or are mirror images, if their actions and their centres' distances from the
# false vacuum agree to these fractions, and they have almost stopped falling.
SAME_ACTION = 0.01
SAME_CENTRE = 0.03


class Race(NamedTuple):
    winners: list[Profiles]  # those that are still worth a solve
    dropped: Mask  # by route
    escaped: Mask  # the routes that stepped off a ridge, whose other side is still to be tried


def race(
    shifted: ShiftedPotential,
    starts: Iterable[Profiles],
    owner: Indices,
    known: Floats,
    options: CorrectionOptions,
) -> Race:
    """`known` is each route's ln S if it is already solved, and otherwise infinite."""
    log_action = known.copy()
    fall = np.zeros(len(owner))
    centre = np.full(len(owner), np.nan)
    on_ridge = np.zeros(len(owner), bool)
    dropped = np.zeros(len(owner), bool)
    escaped = np.zeros(len(owner), bool)
    running, resting = list(starts), []
    for _ in range(LAPS):
        moved = []
        for start in running:
            routes = start.routes
            new, _ = correct(shifted[routes], start, options, None, CORRECTIONS_PER_LAP)
            moving = new.progress == Progress.UNFINISHED
            fall[routes] = new.remaining * np.where(moving, CORRECTIONS_PER_LAP, 1)
            log_action[routes] = np.where(np.isfinite(new.log_action), new.log_action, np.inf)
            on_ridge[routes] = new.damping > RIDGE_DAMPING
            escaped[routes] |= new.escaped
            centre[routes] = length(new.phi[:, 0])
            profiles = Profiles(routes, start.mesh, new.phi, new.scale, new.log_action)
            moved.append(profiles[moving])
            resting.append(profiles[~moving])
        dropped |= _outrun(owner, log_action, fall, on_ridge)
        dropped |= _repeated(owner, log_action, fall, centre)
        dropped &= ~np.isfinite(known)
        # A point's last route needs no more laps.
        left = np.bincount(owner, np.isfinite(log_action) & ~dropped)[owner] > 1
        resting += [group[~left[group.routes]] for group in moved]
        running = _remaining(moved, left & ~dropped)
    return Race(_remaining(running + resting, ~dropped), dropped, escaped)


def _remaining(groups: list[Profiles], keep: Mask) -> list[Profiles]:
    return [group[keep[group.routes]] for group in groups if keep[group.routes].any()]


def _outrun(owner: Indices, log_action: Floats, fall: Floats, on_ridge: Mask) -> Mask:
    leader = np.full(owner.max() + 1, np.inf)
    np.minimum.at(leader, owner, log_action)
    lag = log_action - leader[owner]
    return np.isfinite(lag) & (lag > LEAST_LAG + LAPS_TO_CATCH_UP * fall + RIDGE_FALL * on_ridge)


def _repeated(owner: Indices, log_action: Floats, fall: Floats, centre: Floats) -> Mask:
    """The routes that have met the next lower one of their point."""
    order = np.lexsort([log_action, owner])
    lower, higher = order[:-1], order[1:]
    same = (owner[lower] == owner[higher]) & (fall[higher] < SAME_ACTION)
    same &= log_action[higher] - log_action[lower] < SAME_ACTION
    same &= np.abs(centre[higher] / centre[lower] - 1) < SAME_CENTRE
    repeated = np.zeros(len(owner), bool)
    repeated[higher[same]] = True
    return repeated
