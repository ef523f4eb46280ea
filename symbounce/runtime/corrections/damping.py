"""How much of K a correction needs, to leave no negative mode but the bubble's size.

With the notation of newton.py, the action is convex once the scale has adjusted if A + damping * K
is positive, or if it has one negative mode and a negative Schur complement c A^-1 c + k.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Integers, Mask, amplitude_of, generic_directions, inner
from ..linear.system import LinearSystem

MAX_DAMPING = 1e14  # a plateau of radius R on a saddle needs (R / wall width)^2
LEAST_FAR_DAMPING = 0.05  # far from a solution, less would only make the line search work
DAMPING_RATIO = 4  # the least damping is found to this factor, starting as far below the last one
DAMPING_LEAP = 100  # the search's stride where the damping may be many decades away
LARGE_DAMPING = 10  # above it, that is so


class Undamped(NamedTuple):
    """The rows of a system on which the action is not convex."""

    rows: Indices
    phi: Floats
    coupling: Floats  # c
    size_stiffness: Floats  # k
    last_damping: Floats
    near: Mask  # a solution, where even the least damping is worth finding


def is_convex(negative: Integers, schur: Floats) -> Mask:
    """Tell whether the action is convex: A has no negative mode, or one and c A^-1 c + k < 0."""
    return negative <= (schur < 0)


def least_damping(
    system: LinearSystem, failed: Undamped, zero_mode: float
) -> tuple[Floats, Floats]:
    """Each row's damping, by bisection, and its three responses. They are NaN if none is enough."""
    rows, phi, coupling, size_stiffness, last, near = failed
    probe = _probe(phi)
    floor = np.where(near, zero_mode, np.maximum(last / DAMPING_RATIO, LEAST_FAR_DAMPING))
    too_little = np.zeros(len(rows))
    enough = np.full(len(rows), np.inf)
    responses = np.full((3, *phi.shape), np.nan)
    damping: Floats = np.clip(last / DAMPING_RATIO, floor, MAX_DAMPING)
    while len(pending := np.flatnonzero(~np.isnan(damping))):
        tried = damping[pending]
        found, negative = system.solve_damped(rows[pending], tried, probe[pending])
        convex = is_convex(negative, inner(coupling[pending], found[1]) + size_stiffness[pending])
        too_little[pending[~convex]] = tried[~convex]
        enough[pending[convex]] = tried[convex]
        responses[:, pending[convex]] = found[:, convex]
        damping = _next_damping(too_little, enough, floor, last)
    return enough, responses


def _next_damping(too_little: Floats, enough: Floats, floor: Floats, last: Floats) -> Floats:
    """What to try next, or NaN if the search is over."""
    far_off = (too_little > LARGE_DAMPING) | (too_little < LEAST_FAR_DAMPING)
    more = too_little * np.where(far_off & (too_little >= last), DAMPING_LEAP, DAMPING_RATIO)
    between = np.where(too_little > 0, np.sqrt(too_little * enough), floor)
    bracketed = enough <= np.maximum(DAMPING_RATIO * too_little, floor)
    over = bracketed | (too_little > MAX_DAMPING)
    return np.where(over, np.nan, np.where(np.isinf(enough), more, between))


def _probe(phi: Floats) -> Floats:
    """A force without symmetry. A mode that is barely damped away dominates the response to it."""
    height = np.abs(phi).max(axis=2, keepdims=True) / amplitude_of(phi)[:, None, None]
    inside, outside = generic_directions(2, phi.shape[2])
    return height * (outside + height * inside)
