"""Rolling downhill to a minimum of V, and telling a minimum from what only looks like one."""

from typing import NamedTuple

import numpy as np

from .potential import (
    ROUNDOFF,
    Array,
    Potential,
    eigenmodes,
    from_modes,
    generic_directions,
    length,
    to_modes,
)

MAX_DESCENT_STEPS = 150  # a quartic minimum gains a factor 2/3 a step, and needs 85
FLAT = 1e-10  # a squared mass below this fraction of the largest says nothing about stability
SLOW_DESCENT = 30  # more steps than this suggest a degenerate point
PROBE_RADII = 10.0 ** np.arange(-24, 24, 0.5)


class Descent(NamedTuple):
    """Where a batch of points came to rest."""

    point: Array
    value: Array
    curvature: Array  # squared masses, ascending
    modes: Array
    stationary: Array
    convex: Array  # V was close to its quadratic model all the way, so no barrier was crossed
    steps: Array

    def take(self, rows: Array | slice) -> "Descent":
        return Descent(*(array[rows] for array in self))

    def put(self, rows: Array, other: "Descent") -> None:
        for array, new in zip(self, other, strict=True):
            array[rows] = new


def descend(
    potential: Potential, start: Array, size: Array, *, leave_saddles: Array, horizon: float = 1e6
) -> Descent:
    """Newton's method in a trust region, from `start` (batch, fields).

    `size` is the expected distance between vacua, or 0 if that is unknown. A row that gets further
    than `horizon` times it is running away, and stops.
    """
    batch = len(start)
    point = start.copy()
    value, gradient, hessian = _derivatives(potential, point)
    curvature, modes = eigenmodes(hessian)
    out = Descent(
        point, value, curvature, modes, np.zeros(batch, bool), np.ones(batch, bool), np.zeros(batch)
    )
    rows, active, leave = np.arange(batch), potential, leave_saddles
    convex, previous = np.ones(batch, bool), np.zeros(batch)
    radius = np.where(size > 0, 0.3 * size, np.inf)
    for count in range(MAX_DESCENT_STEPS + 1):
        force = to_modes(modes, gradient)
        largest = np.abs(curvature).max(axis=1)
        positive = curvature[:, 0] > 1e-8 * largest
        if positive.all():
            move = -force / curvature
            distance = length(move)
        else:
            move = _flat_or_unstable_move(point, force, curvature, largest, radius, leave)
            distance = length(move)
            convex = convex & (curvature[:, 0] >= -FLAT * largest)
        if count == 0:
            size = np.where(size > 0, size, np.maximum(distance, length(point)))
            limit = horizon * size + length(point)
        # Stop when rounding, or the step after this one in quadratic convergence, is negligible.
        extent = size + length(point)
        settled = (distance <= 1e-15 * extent) | (distance**3 <= 1e-17 * extent * previous**2)
        stuck = radius < 1e-15 * extent
        stop = settled | stuck | ~(extent - size <= limit) | ~np.isfinite(value + distance)
        if count == MAX_DESCENT_STEPS:
            stop[:] = True
        if stop.any():
            final = np.where(settled[:, None], point + from_modes(modes, move), point)
            rest = np.isfinite(value) & (settled | (stuck & (distance < 1e-6 * extent)))
            ended = Descent(final, value, curvature, modes, rest, convex, np.full(len(rows), count))
            if count == 0 and stop.all() and not distance.any():
                return ended
            out.put(rows[stop], ended.take(stop))
            if stop.all():
                break
            keep = np.flatnonzero(~stop)
            active = active.take(keep)
            rows, point, value, gradient = rows[keep], point[keep], value[keep], gradient[keep]
            curvature, modes, force, move = curvature[keep], modes[keep], force[keep], move[keep]
            distance, radius, size, limit = distance[keep], radius[keep], size[keep], limit[keep]
            convex, leave, extent = convex[keep], leave[keep], extent[keep]
        taken = np.minimum(distance, radius)
        move *= (taken / distance)[:, None]
        trial = point + from_modes(modes, move)
        new_value, new_gradient, new_hessian = _derivatives(active, trial)
        ratio = (new_value - value) / np.vecdot(force + 0.5 * curvature * move, move)
        # Rounding hides the change of V over a short step, but not that of its gradient.
        short = (taken < 1e-4 * extent) & (length(new_gradient) < 0.8 * length(gradient))
        good = ((ratio > 0.1) | short) & np.isfinite(new_value)
        faithful = np.abs(ratio - 1) < 0.5
        convex = convex & (faithful | short | ~good | (taken < 1e-7 * extent))
        radius = np.where(faithful | short, np.maximum(radius, 2.5 * taken), taken)
        previous = np.where(good & (taken == distance), taken, 0.0)
        if good.all():
            point, value, gradient = trial, new_value, new_gradient
            curvature, modes = eigenmodes(new_hessian)
        else:
            radius[~good] = taken[~good] / 4
            point, value, gradient = point.copy(), value.copy(), gradient.copy()
            point[good], value[good] = trial[good], new_value[good]
            gradient[good] = new_gradient[good]
            curvature, modes = curvature.copy(), modes.copy()
            curvature[good], modes[good] = eigenmodes(new_hessian[good])
    return _snapped(potential, out, start)


def _derivatives(potential: Potential, point: Array) -> tuple[Array, Array, Array]:
    value, gradient, hessian = potential.derivatives(point[:, None])
    return value[:, 0], gradient[:, 0], hessian[:, 0]


def _flat_or_unstable_move(
    point: Array, force: Array, curvature: Array, largest: Array, radius: Array, leave: Array
) -> Array:
    """A downhill step by mode, where Newton's would climb or diverge."""
    reach = np.where(np.isfinite(radius), radius, np.maximum(length(point), 1.0))[:, None]
    stiffness = np.maximum(np.abs(curvature), np.abs(force) / (1e3 * reach))
    # Along a Goldstone direction both the force and the mass are rounding errors.
    noise = 30 * ROUNDOFF * largest * length(point)
    idle = (np.abs(curvature) <= 1e-8 * largest[:, None]) & (np.abs(force) <= noise[:, None])
    idle &= np.abs(curvature) <= 1e3 * np.abs(force) / reach + 1e-13 * largest[:, None]
    move = np.where(idle | (force == 0), 0.0, -force / stiffness)
    instability = -curvature[:, 0] / largest
    saddle = leave & (instability > 1e-8) & (length(move) < 0.03 * instability * reach[:, 0])
    move[saddle, 0] = np.where(force[saddle, 0] > 0, -0.5, 0.5) * reach[saddle, 0]
    return move


def _snapped(potential: Potential, out: Descent, start: Array) -> Descent:
    """Measure the final points, with fields that a symmetry sets to zero made exactly zero."""
    point = out.point
    tiny = np.abs(point) < 1e-9 * (length(point) + length(start))[:, None]
    zeroed = np.where(tiny, 0.0, point)
    value, gradient, hessian = _derivatives(potential, zeroed)
    if (zeroed != point).any():
        plain = _derivatives(potential, point)
        worse = ~(np.abs(gradient * tiny).sum(axis=1) <= np.abs(plain[1] * tiny).sum(axis=1))
        zeroed[worse], value[worse], hessian[worse] = point[worse], plain[0][worse], plain[2][worse]
    return Descent(zeroed, value, *eigenmodes(hessian), *out[4:])


def are_minima(potential: Potential, rest: Descent) -> Array:
    """Which rows are local minima. Flat directions are allowed if V does not fall along them."""
    lowest, largest = rest.curvature[:, 0], np.abs(rest.curvature[:, -1])
    minimum = rest.stationary & (lowest >= -FLAT * largest)
    unsure = minimum & ((lowest <= FLAT * largest) | (rest.steps > SLOW_DESCENT))
    for row in np.flatnonzero(unsure):
        one = potential.take(np.array([row]))
        minimum[row] = _rises_along_flat_modes(one, *(array[row] for array in rest[:4]))
    return minimum


def _rises_along_flat_modes(
    potential: Potential, point: Array, value: float, curvature: Array, modes: Array
) -> bool:
    flat = curvature <= max(FLAT * curvature[-1], curvature[0])
    count = int(flat.sum())
    mixtures = np.concatenate([np.eye(count)[:8], generic_directions(24 * (count > 1), count)])
    directions = np.concatenate([mixtures, -mixtures]) @ modes[:, flat].T
    probes = point + PROBE_RADII[:, None] * directions[:, None]
    noise = potential.noise(probes) + potential.noise(point[None, None])
    clear = np.abs(potential.value(probes) - value) > 1e4 * noise
    # The nearest probe that rounding does not hide decides, once the massive fields have relaxed.
    nearest = probes[np.arange(len(probes)), clear.argmax(axis=1)][clear.any(axis=1)]
    if not len(nearest):
        return bool(count < len(point))
    height, gradient, _ = _derivatives(potential, nearest)
    relief = 0.5 * ((gradient @ modes[:, ~flat]) ** 2 / curvature[~flat]).sum(axis=1)
    return bool((height - value - relief > -0.02 * np.abs(height - value)).all())
