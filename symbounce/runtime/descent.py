"""Rolling downhill to a minimum of V, and telling a minimum from what only looks like one."""

from typing import NamedTuple

import numpy as np

from .potential import (
    ROUNDOFF,
    Array,
    Potential,
    eigenmodes,
    every,
    from_modes,
    generic_directions,
    length,
    to_modes,
    where_true,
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
    potential: Potential,
    start: Array,
    size: Array,
    *,
    leave_saddles: Array,
    horizon: float = 1e6,
    exact_rows: int | None = None,
) -> Descent:
    """Newton's method in a trust region, from `start` (batch, fields).

    `size` is the expected distance between vacua, or 0 if that is unknown. A row that gets further
    than `horizon` times it is running away, and stops. If `exact_rows` is given, only that many
    rows reach the last digit, and the others stop at about ten digits.
    """
    batch = len(start)
    rows: Array = np.arange(batch)
    point, active, leave = start, potential, leave_saddles
    value, gradient, hessian = _derivatives(potential, point)
    curvature, modes = eigenmodes(hessian)
    convex, previous = np.ones(batch, bool), np.zeros(batch)
    radius = 0.4 * size if every(size) else np.where(size > 0, 0.4 * size, np.inf)
    accuracy = np.empty(batch)
    accuracy[:], accuracy[:exact_rows] = 1e-10, 1e-17
    out = None
    for count in range(MAX_DESCENT_STEPS + 1):
        force = to_modes(modes, gradient)
        if every(curvature[:, 0] > 1e-8 * curvature[:, -1]):
            move = -force / curvature
        else:
            move = _flat_or_unstable_move(point, force, curvature, radius, leave)
            convex = convex & (curvature[:, 0] >= -FLAT * curvature[:, -1])
        distance, far = length(move), length(point)
        if count == 0:
            size = size if every(size) else np.where(size > 0, size, np.maximum(distance, far))
            limit = horizon * size + far + 0 * value  # NaN where V is undefined
        extent = size + far
        # Stop when rounding, or the step after this one in quadratic convergence, is negligible.
        negligible = np.maximum(1e-15 * extent, np.cbrt(accuracy * extent * previous * previous))
        going = (np.minimum(distance, radius) > negligible) & (far <= limit)
        if count == MAX_DESCENT_STEPS:
            going[:] = False
        if not every(going):
            keep = where_true(going)
            # A trust region that has shrunk to nothing ends a descent at a kink, or in rounding.
            rest = (distance <= np.maximum(negligible, 1e-6 * extent)) & (far <= limit)
            last = move * (distance <= negligible)[:, None]
            final, lowest = point + from_modes(modes, last), value + 0.5 * np.vecdot(force, last)
            ended = Descent(final, lowest, curvature, modes, rest, convex, 0 * rows + count)
            if out is None:
                out = ended
            else:
                out.put(rows, ended)
            if not len(keep):
                break
            active = active.take(keep)
            state = (rows, point, value, gradient, curvature, modes, force, move, distance)
            rows, point, value, gradient, curvature, modes, force, move, distance = (
                a[keep] for a in state
            )
            bounds = (radius, size, limit, convex, leave, extent, accuracy)
            radius, size, limit, convex, leave, extent, accuracy = (a[keep] for a in bounds)
        taken = np.minimum(distance, radius)
        move *= (taken / distance)[:, None]
        trial = point + from_modes(modes, move)
        new_value, new_gradient, new_hessian = _derivatives(active, trial)
        ratio = (new_value - value) / np.vecdot(force + 0.5 * curvature * move, move)
        faithful = good = np.abs(ratio - 1) < 0.5
        if every(faithful):
            radius = np.maximum(radius, 2.5 * taken)
        else:
            # Rounding hides the change of V over a short step, but not that of its gradient.
            faithful |= (taken < 1e-4 * extent) & (length(new_gradient) < 0.8 * length(gradient))
            good = (faithful | (ratio > 0.1)) & np.isfinite(new_value)
            convex = convex & (faithful | ~good | (taken < 1e-7 * extent))
            radius = np.where(faithful & good, np.maximum(radius, 2.5 * taken), taken)
        previous = taken * (good & (taken == distance))
        if every(good):
            point, value, gradient, hessian = trial, new_value, new_gradient, new_hessian
            curvature, modes = eigenmodes(hessian)
        else:
            radius[~good] = taken[~good] / 4
            point, value = np.where(good[:, None], trial, point), np.where(good, new_value, value)
            gradient = np.where(good[:, None], new_gradient, gradient)
            curvature, modes = curvature.copy(), modes.copy()
            curvature[good], modes[good] = eigenmodes(new_hessian[good])
    assert out is not None
    return out if every((out.point == start)[:exact_rows]) else _snapped(potential, out, start)


def _derivatives(potential: Potential, point: Array) -> tuple[Array, Array, Array]:
    value, gradient, hessian = potential.derivatives(point[:, None])
    return value[:, 0], gradient[:, 0], hessian[:, 0]


def _flat_or_unstable_move(
    point: Array, force: Array, curvature: Array, radius: Array, leave: Array
) -> Array:
    """A downhill step by mode, where Newton's would climb or diverge."""
    largest = np.abs(curvature).max(axis=1)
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
    point = np.where(np.isfinite(out.point), out.point, start)
    tiny = np.abs(point) < 1e-9 * (length(point) + length(start))[:, None]
    zeroed = np.where(tiny, 0.0, point)
    value, gradient, hessian = _derivatives(potential, zeroed)
    if not every(zeroed == point):
        plain = _derivatives(potential, point)
        worse = ~(np.abs(gradient * tiny).sum(axis=1) <= np.abs(plain[1] * tiny).sum(axis=1))
        zeroed[worse], value[worse], hessian[worse] = point[worse], plain[0][worse], plain[2][worse]
    return Descent(zeroed, value, *eigenmodes(hessian), *out[4:])


def are_minima(potential: Potential, rest: Descent) -> Array:
    """Which rows are local minima. Flat directions are allowed if V does not fall along them."""
    lowest, largest = rest.curvature[:, 0], np.abs(rest.curvature[:, -1])
    if every((lowest > FLAT * largest) & (rest.steps <= SLOW_DESCENT)):
        return rest.stationary.copy()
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
