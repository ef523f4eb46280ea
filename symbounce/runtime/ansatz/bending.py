"""Bending the straight line into a wide valley."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, interpolated_rows, length
from ..core.batches import Batched
from ..core.modes import eigenmodes, from_modes, symmetric, to_modes
from ..potential.shifted import ShiftedPotential

BEND_STEPS = 25
BEND_RADIUS = 0.5  # the first trust radius of a point, over its distance from the false vacuum
BEND_SHRINKAGE = 3  # of that radius, after a step that went uphill
BEND_ACCURACY = 1e-6  # of the same distance. A heavy field magnifies what is left.


@dataclass
class Bend(Batched):
    """How points on a line have moved sideways, and the springs that tie them to it."""

    shift: Floats  # (batch, points, fields - 1)
    spring: Floats  # (batch, points)

    def interpolated(self, known: Floats, u: Floats) -> "Bend":
        """From the fractions `known` (points,) of the way to the fractions `u` (batch, points)."""
        both = np.concatenate([self.shift, self.spring[..., None]], axis=2)
        both = interpolated_rows(known, both, u)
        return Bend(both[..., :-1] * np.minimum(u / known[0], 1)[..., None], both[..., -1])


def bend_line(
    shifted: ShiftedPotential, end: Floats, u: Floats, start: Bend | None
) -> tuple[Floats, Bend]:
    """Minimise V(u end + shift) + spring shift^2 / 2 at each u, over shifts across the line.

    Without a `start`, the springs are as stiff as the barrier met so far, so that only heavier
    fields give way. Returns the points, and how they moved.
    """
    across = shifted.potential.code.rotation_onto(end)[:, 1:]
    line = u[..., None] * end[:, None]
    bend = start or Bend(np.zeros((*u.shape, end.shape[1] - 1)), np.zeros(u.shape))
    radius = BEND_RADIUS * length(line)
    for _ in range(BEND_STEPS):
        phi = line + bend.shift @ across
        value, gradient, hessian = shifted.derivatives(phi)
        if start is None:
            height = np.maximum(np.abs(value) - shifted.rounding(phi), 0)
            bend = Bend(bend.shift, np.fmax.accumulate(2 * height / np.vecdot(phi, phi), axis=1))
        step = _sideways_step(bend, across, gradient, hessian)
        step *= np.fmin(1, radius / length(step))[..., None]
        stretching = bend.spring * np.vecdot(bend.shift + step / 2, step)
        downhill = shifted.value(phi + step @ across) + stretching <= value
        bend = Bend(bend.shift + step * downhill[..., None], bend.spring)
        radius = np.where(downhill, radius, radius / BEND_SHRINKAGE)
        if not (length(step) > BEND_ACCURACY * length(line)).any():
            break
    return line + bend.shift @ across, bend


def _sideways_step(bend: Bend, across: Floats, gradient: Floats, hessian: Floats) -> Floats:
    """Newton's step for the shift, with tachyonic modes turned over so that it leads downhill."""
    spring = bend.spring[..., None]
    projected = across[:, None] @ symmetric(hessian) @ across[:, None].swapaxes(-1, -2)
    mass2, modes = eigenmodes(projected)
    slope = to_modes(modes, gradient @ across.swapaxes(1, 2) + spring * bend.shift)
    return np.nan_to_num(from_modes(modes, -slope / (np.abs(mass2) + spring)))
