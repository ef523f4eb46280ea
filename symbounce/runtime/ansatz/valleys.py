"""Paths along the floor of a narrow valley, where heavy fields follow the light ones."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, amplitude_of, length, unit_vectors
from ..core.modes import from_modes, to_modes
from ..mesh.action import Trial, evaluate_trial
from ..mesh.kinetic import kinetic_term
from ..mesh.mesh import Mesh
from ..potential.shifted import ShiftedPotential

STIFF_RATIO = 100.0  # a squared mass this far above the others confines the path to a valley
# Off the floor, the direction along the valley borrows some of the heaviest squared mass. A mode
# counts as heavy only above this fraction of it.
BORROWED_MASS = 0.1
FLOOR_PASSES = 3  # Newton steps onto the floor, from a point that is already near it
WALK_STEP = 0.04  # of the distance between the vacua
MAX_WALK_STEPS = 200  # so a valley may be eight times as long as the straight line
WALK_PULL = 0.3  # towards the true vacuum: it steers on a wide floor, and cannot turn a walker back
WALK_ARRIVAL = 1.5  # steps from the true vacuum, so that no walker can step across it
WALK_TILT = 1e-3  # of a step: gives a heading where the valley starts at right angles to the line


@dataclass
class Walk:
    """Points on a valley's floor, from the false vacuum to the true one."""

    points: Floats
    light: int  # how many modes run along the floor

    @property
    def distance(self) -> Floats:
        """Along the floor, to each point."""
        return np.concatenate([[0], np.cumsum(length(np.diff(self.points, axis=0)))])

    def at(self, shifted: ShiftedPotential, u: Floats) -> Floats:
        """The floor (1, points, fields) at the fractions `u` (1, points) of the way."""
        distance = self.distance
        phi = np.stack([np.interp(u[0] * distance[-1], distance, x) for x in self.points.T], axis=1)
        return _onto_floor(shifted, phi[None], self.light)[0]

    def tension(self, shifted: ShiftedPotential) -> float:
        """The integral of sqrt(V) along the floor."""
        height = np.maximum(shifted.value(self.points[None, 1:])[0], 0)
        return float(np.sqrt(height) @ np.diff(self.distance))


def walk_valley(shifted: ShiftedPotential, end: Floats) -> Walk | None:
    """Follow the light modes of one row to `end`, however they wind. None without a valley."""
    vacua = np.stack([0 * end, end])[None]
    (mass2,), (modes,) = kinetic_term(shifted).modes(vacua, shifted.derivatives(vacua).hessian)
    mass2 = np.abs(mass2).max(axis=0)
    gaps = np.flatnonzero(mass2[1:] / mass2[:-1] > STIFF_RATIO)
    if not len(gaps):
        return None
    light = 1 + int(gaps[-1])
    floor = modes[0, :, :light]
    heading = unit_vectors(floor @ (end @ floor + WALK_TILT * WALK_STEP * length(end)))
    # A valley may first lead away from `end`, so try both ways.
    walks = [walk for sign in (1, -1) if (walk := _walk(shifted, end, sign * heading, light))]
    return min(walks, key=lambda walk: walk.tension(shifted), default=None)


def _walk(shifted: ShiftedPotential, end: Floats, heading: Floats, light: int) -> Walk | None:
    step = WALK_STEP * length(end)
    trail = [0 * end]
    for _ in range(MAX_WALK_STEPS):
        point, modes = _onto_floor(shifted, (trail[-1] + step * heading)[None, None], light)
        trail.append(point[0, 0])
        if length(end - trail[-1]) < WALK_ARRIVAL * step:
            return Walk(np.array([*trail, end]), light)
        if not np.isfinite(point).all():
            break
        floor = modes[0, 0, :, :light]
        aim = heading + WALK_PULL * unit_vectors(end - trail[-1])
        heading = unit_vectors(floor @ (aim @ floor))
    return None


def _onto_floor(shifted: ShiftedPotential, phi: Floats, light: int) -> tuple[Floats, Floats]:
    """Minimise V over all but the lightest modes. Returns the points and their modes."""
    for _ in range(FLOOR_PASSES):
        _, gradient, hessian = shifted.derivatives(phi)
        mass2, modes = kinetic_term(shifted).modes(phi, hessian)
        heavy = modes[..., light:]
        phi = phi - from_modes(heavy, to_modes(heavy, gradient) / np.abs(mass2[..., light:]))
    return phi, modes


def settle_in_valley(
    shifted: ShiftedPotential, mesh: Mesh, trial: Trial, target: Floats | float, scale: Floats
) -> Trial:
    """Move the heavy fields at each node until the gradient of V along them is `target`.

    A straight step leaves a curved valley at second order, and a heavy field makes that costly.
    A field is heavy if its mass is far above the inverse width of the wall.
    """
    inverse_width = np.abs(trial.slopes / mesh.half[..., None]).max(axis=(1, 2, 3))
    inverse_width /= amplitude_of(trial.phi)
    least_heavy = (STIFF_RATIO * inverse_width**2 / scale)[:, None, None]
    phi = trial.phi
    gradient = trial.gradient
    hessian = trial.hessian
    for _ in range(FLOOR_PASSES):
        mass2, modes = kinetic_term(shifted).modes(phi, hessian)
        heavy = mass2 > np.maximum(least_heavy, BORROWED_MASS * mass2[..., -1:])
        heavy[..., 0] = False
        if not heavy.any():
            break
        excess = to_modes(modes, gradient - target)
        phi = phi - from_modes(modes, np.where(heavy, excess / mass2, 0.0))
        _, gradient, hessian = shifted.derivatives(phi)
    return trial if phi is trial.phi else evaluate_trial(shifted, mesh, phi, trial.scale)
