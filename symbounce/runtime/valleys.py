"""Paths along the floor of a narrow valley, where heavy fields follow the light ones."""

from typing import NamedTuple

import numpy as np

from .action import Trial, evaluate_trial
from .mesh import Mesh
from .potential import Array, eigenmodes, from_modes, length, rotation_onto, symmetric, to_modes
from .well import Well

STIFF_RATIO = 100.0  # a squared mass this far above the others confines the path to a valley
FLOOR_PASSES = 3
BEND_STEPS = 25
WALK_STEP = 0.04  # of the distance between the vacua
MAX_WALK_STEPS = 200


class Walk(NamedTuple):
    """Points on a valley's floor, from the false vacuum to the true one."""

    points: Array
    distance: Array  # along the floor, to each point
    light: int  # how many modes run along the floor

    def at(self, well: Well, u: Array) -> Array:
        """The floor (1, points, fields) at the fractions `u` (1, points) of the way."""
        along = u[0] * self.distance[-1]
        phi = np.stack([np.interp(along, self.distance, x) for x in self.points.T], axis=1)
        return _onto_floor(well, phi[None], self.light)[0]


def walk_valley(well: Well, end: Array) -> Walk | None:
    """Follow the light modes of one row to `end`, however they wind. None without a valley."""
    curvature, modes = eigenmodes(well.derivatives(np.stack([0 * end, end])[None])[2][0])
    curvature = np.abs(curvature).max(axis=0)
    gaps = curvature[1:] / curvature[:-1]
    if not (gaps > STIFF_RATIO).any():
        return None
    light = 1 + int(np.flatnonzero(gaps > STIFF_RATIO)[-1])
    step = WALK_STEP * length(end)
    # Two walkers set out in opposite directions, since a valley may first lead away from `end`.
    heading = modes[0, :, :light] @ (end @ modes[0, :, :light] + 1e-3 * step)
    heading = np.stack([heading, -heading])[None] / length(heading)
    trail, walks = [0 * heading], []
    walking = np.ones(2, bool)
    for _ in range(MAX_WALK_STEPS):
        point, modes = _onto_floor(well, trail[-1] + step * heading, light)
        trail.append(point)
        aim = heading + 0.3 * (end - point) / length(end - point)[..., None]
        heading = from_modes(modes[..., :light], to_modes(modes[..., :light], aim))
        heading /= length(heading)[..., None]
        for walker in np.flatnonzero(walking & (length(end - point[0]) < 1.5 * step)):
            walking[walker] = False
            points = np.array([*(p[0, walker] for p in trail), end])
            steps = length(np.diff(points, axis=0))
            tension = np.sqrt(np.maximum(well.value(points[None, 1:])[0], 0)) @ steps
            walks.append((tension, Walk(points, np.concatenate([[0], np.cumsum(steps)]), light)))
        if not (walking & np.isfinite(length(point[0]))).any():
            break
    return min(walks, key=lambda walk: walk[0])[1] if walks else None


def _onto_floor(well: Well, phi: Array, light: int) -> tuple[Array, Array]:
    """Minimise V over all but the lightest modes. Returns the points and their modes."""
    for _ in range(FLOOR_PASSES):
        _, gradient, hessian = well.derivatives(phi)
        curvature, modes = eigenmodes(hessian)
        heavy = modes[..., light:]
        phi = phi - from_modes(heavy, to_modes(heavy, gradient) / np.abs(curvature[..., light:]))
    return phi, modes


class Bend(NamedTuple):
    """How points on a line have moved sideways, and the springs that tie them to it."""

    shift: Array  # (batch, points, fields - 1)
    spring: Array  # (batch, points)

    def interpolated(self, rows: Array, known: Array, u: Array) -> "Bend":
        place = np.interp(u, known, np.arange(len(known)))
        left = np.minimum(place.astype(int), len(known) - 2)
        weight = (place - left)[..., None]
        both = np.concatenate([self.shift[rows], self.spring[rows, :, None]], axis=2)
        each = np.arange(len(rows))[:, None]
        both = (1 - weight) * both[each, left] + weight * both[each, left + 1]
        return Bend(both[..., :-1] * np.minimum(u / known[0], 1)[..., None], both[..., -1])


def bend_line(well: Well, end: Array, u: Array, start: Bend | None) -> tuple[Array, Bend]:
    """Let the points u * end sink sideways into a valley, against springs to the line.

    Without a `start`, the springs are as stiff as the barrier met so far, so that only heavier
    fields give way.
    """
    across = rotation_onto(well.potential.code, end)[:, 1:]
    line = u[..., None] * end[:, None]
    shift, spring = start or (np.zeros((*u.shape, end.shape[1] - 1)), np.zeros(u.shape))
    reach = 0.5 * length(line)
    value, gradient, hessian = well.derivatives(line + shift @ across)
    for _ in range(BEND_STEPS):
        if start is None:
            phi = line + shift @ across
            height = np.maximum(np.abs(value) - well.noise(phi), 0)
            spring = np.fmax.accumulate(2 * height / np.vecdot(phi, phi), axis=1)
        curvature, modes = eigenmodes(
            across[:, None] @ symmetric(hessian) @ across[:, None].swapaxes(-1, -2)
        )
        force = to_modes(modes, gradient @ across.swapaxes(1, 2) + spring[..., None] * shift)
        step = np.nan_to_num(from_modes(modes, -force / (np.abs(curvature) + spring[..., None])))
        step *= np.fmin(1, reach / length(step))[..., None]
        moved = shift + step
        new = well.derivatives(line + moved @ across)
        stretch = 0.5 * spring * (np.vecdot(moved, moved) - np.vecdot(shift, shift))
        better = new[0] + stretch <= value
        shift[better], value[better] = moved[better], new[0][better]
        gradient[better], hessian[better] = new[1][better], new[2][better]
        reach = np.where(better, reach, reach / 3)
        if not (length(step) > 1e-6 * length(line)).any():
            break
    return line + shift @ across, Bend(shift, spring)


def settle_in_valley(
    well: Well, mesh: Mesh, trial: Trial, gradient: Array | float, scale: Array
) -> Trial:
    """Move the heavy fields at each node until the force on them is `gradient`.

    A straight step leaves a curved valley at second order, and a heavy field makes that costly.
    """
    amplitude = np.abs(trial.phi).max(axis=(1, 2))
    steepest = np.abs(trial.slopes / mesh.half[..., None]).max(axis=(1, 2, 3))
    heavy = (STIFF_RATIO * (steepest / amplitude) ** 2 / scale)[:, None, None]
    phi, force, hessian = trial.phi, trial.gradient, trial.hessian
    for _ in range(FLOOR_PASSES):
        curvature, modes = eigenmodes(hessian)
        # Off the floor, the direction along the valley borrows some of the heavy field's mass.
        stiff = curvature > np.maximum(heavy, 0.1 * curvature[..., -1:])
        stiff[..., 0] = False
        if not stiff.any():
            break
        excess = to_modes(modes, force - gradient)
        phi = phi - from_modes(modes, np.where(stiff, excess / curvature, 0.0))
        _, force, hessian = well.derivatives(phi)
    return trial if phi is trial.phi else evaluate_trial(well, mesh, phi, trial.scale)
