"""The direction of a step downhill.

In the eigenbasis of the Hessian, with gradient g and squared masses m^2, it is -g / |m^2|. Where V
is convex that is Newton's step, for which no eigenbasis is needed.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import ROUNDOFF, Floats, Mask, length
from ..core.batches import Batched
from ..core.elimination import eliminate, substitute
from ..core.modes import MASSLESS, all_massive, eigenmodes, from_modes, has_tachyon, to_modes

LEAST_ELIMINATED_ROWS = 40  # for fewer, diagonalising all is quicker
PLAINLY_CONVEX = 1e-6  # each pivot, over the largest diagonal entry: far from a flat direction
MAX_FLAT_MOVE = 1e3  # trust radii. Along a mode with no mass, Newton's step would be infinite.
FORCE_ROUNDING = 30 * ROUNDOFF  # of (largest squared mass) * |point|
SADDLE_CAPTURE = 0.03  # a move this short, for its instability, is converging on a saddle
SADDLE_KICK = 0.5  # of the trust radius, along the unstable mode


@dataclass
class Quadratic(Batched):
    """V to second order about a point."""

    point: Floats
    value: Floats
    gradient: Floats
    hessian: Floats


@dataclass
class Move(Batched):
    step: Floats  # before it is cut to the trust radius
    curvature: Floats  # the second derivative of V along the whole step
    tachyonic: Mask  # whether a squared mass is negative where it starts


def downhill_move(here: Quadratic, radius: Floats, leave_saddles: Mask, hurry: bool) -> Move:
    """Return the step -g / |m^2| in each mode of the Hessian, for the gradient g."""
    if len(radius) < LEAST_ELIMINATED_ROWS:
        return _by_modes(here, radius, leave_saddles, hurry)
    step, convex = _newton(here)
    move = Move(step, -np.vecdot(here.gradient, step), ~convex)
    if len(rows := np.flatnonzero(~convex)):
        move[rows] = _by_modes(here[rows], radius[rows], leave_saddles[rows], hurry)
    return move


def _newton(here: Quadratic) -> tuple[Floats, Mask]:
    """-H^-1 g, and the rows on which H is plainly positive."""
    batch, n = here.point.shape
    system = np.empty((n, n + 1, batch))
    system[:, :n] = here.hessian.transpose(1, 2, 0)
    system[:, n] = -here.gradient.T
    largest = np.einsum("iib->ib", system[:, :n]).max(axis=0)
    inverse = eliminate(system, n)
    step = np.empty((n, 1, batch))
    substitute(system, inverse, step)
    convex = (inverse > 0) & (inverse * largest < 1 / PLAINLY_CONVEX)
    return step[:, 0].T, convex.all(axis=0)


def _by_modes(here: Quadratic, radius: Floats, leave_saddles: Mask, hurry: bool) -> Move:
    mass2, modes = eigenmodes(here.hessian)
    slope = to_modes(modes, here.gradient)
    move = -slope / mass2
    convex = all_massive(mass2)
    tachyonic = ~convex
    if not convex.all():
        tachyonic = has_tachyon(mass2)
        cautious = _without_climbing(here.point, slope, mass2, radius, leave_saddles)
        if hurry:
            cautious = _unstable_to_radius(cautious, mass2, radius)
        move = np.where(convex[:, None], move, cautious)
    return Move(from_modes(modes, move), np.vecdot(mass2 * move, move), tachyonic)


def _without_climbing(
    point: Floats, slope: Floats, mass2: Floats, radius: Floats, leave_saddles: Mask
) -> Floats:
    """Limit the step in massless and unstable modes, and kick rows off their saddles."""
    force = np.abs(slope)
    stiffness = np.abs(mass2)
    largest = np.maximum(stiffness[:, :1], stiffness[:, -1:])
    from_origin = length(point)[:, None]
    reach = np.where(np.isfinite(radius)[:, None], radius[:, None], np.maximum(from_origin, 1.0))
    move = -slope / np.maximum(stiffness, force / (MAX_FLAT_MOVE * reach))
    # Along a Goldstone direction both the force and the mass are rounding errors.
    rounding = FORCE_ROUNDING * largest * from_origin
    goldstone = (stiffness <= MASSLESS * largest) & (force <= rounding)
    move[goldstone | (force == 0)] = 0.0
    instability = -mass2[:, 0] / largest[:, 0]
    captured = length(move) < SADDLE_CAPTURE * instability * reach[:, 0]
    saddle = leave_saddles & (instability > MASSLESS) & captured
    downhill = np.where(slope[saddle, 0] > 0, -1.0, 1.0)
    move[saddle, 0] = SADDLE_KICK * downhill * reach[saddle, 0]
    return move


def _unstable_to_radius(move: Floats, mass2: Floats, radius: Floats) -> Floats:
    """Lengthen the part along the tachyonic modes, which alone would only double in each step."""
    unstable = mass2 < -MASSLESS * np.abs(mass2[:, -1:])
    factor = (radius / length(move * unstable))[:, None]
    return np.where(unstable & (factor > 1) & (factor < np.inf), move * factor, move)
