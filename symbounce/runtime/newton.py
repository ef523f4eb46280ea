"""One correction: Newton's step for the profile and its scale, damped where it must be."""

from typing import NamedTuple

import numpy as np

from .action import Trial, inner
from .mesh import Mesh
from .potential import Array, generic_directions, length
from .tactics import LinearSystem, Tactics

MAX_DAMPING = 1e14  # a plateau of radius R on a saddle needs (R / wall width)^2
ESCAPE_STEP = 0.1  # of the amplitude, along a second negative mode


class Step(NamedTuple):
    correction: Array
    size: Array  # relative to the amplitude
    stretch: Array  # the relative change of `scale`
    change: Array  # the predicted relative change of the action
    decrement: Array  # twice its size
    damping: Array
    escape: Array
    softness: Array  # infinite where it was not measured


def newton_step(
    mesh: Mesh, trial: Trial, tactics: Tactics, last_damping: Array, near: Array, *, probing: bool
) -> Step:
    """Solve for the profile's correction and the change of scale together."""
    dim, batch = mesh.dim, len(trial.phi)
    sources = np.empty((2 + probing, *trial.phi.shape))
    residual, coupling = sources[0], sources[1]
    pull = trial.measure * trial.gradient
    np.add(trial.force, pull, out=residual)
    np.add((dim / 2 - 1) * residual, pull, out=coupling)
    slack = (dim / 2 - 1) * trial.kinetic
    if probing:
        height = length(trial.phi)
        weighted = mesh.weights * height
        np.multiply(weighted[..., None], generic_directions(1, trial.phi.shape[2]), out=sources[2])
    system = tactics.system(mesh, trial, sources)
    responses, failed = system.solve_all()
    damping, probes = np.zeros(batch), {}
    if probing and system.exact:
        softness = (
            inner(responses[2], sources[2]) * trial.kinetic / np.vecdot(weighted, height) ** 2
        )
    else:
        softness = damping + np.inf
    for row in failed:
        softness[row] = np.inf
        first = tactics.zero_mode if near[row] else max(last_damping[row] / 4, 0.05)
        found = _least_damping(system, row, trial, coupling[row], slack[row], first, near[row])
        damping[row], (responses[0, row], responses[1, row], probes[row]) = found
    overlaps = np.vecdot(responses[:2].reshape(2, batch, -1), coupling.reshape(batch, -1))
    if dim > 2:
        stretch = -overlaps[0] / (overlaps[1] + slack)
    else:
        imbalance = trial.scale * trial.potential
        # Damping weakens the response, and must not drive the multiplier up in return.
        stretch = np.clip((imbalance / (1 + damping) ** 2 - overlaps[0]) / overlaps[1], -0.5, 1.0)
    correction = -responses[0] - stretch[:, None, None] * responses[1]
    change = inner(residual, correction) / (4 / dim * trial.kinetic)
    decrement = np.abs(change + change)
    if dim == 2:
        imbalance = imbalance / trial.kinetic
        change += imbalance * (1 + stretch / 2)
        decrement += (np.abs(stretch) + np.abs(imbalance)) * np.abs(imbalance)
    if not system.exact:  # Near convergence its slope is noise, of either sign.
        decrement += mesh.energies(mesh.slopes(correction)).sum(axis=1) / trial.kinetic
    amplitude, escape = _largest(trial.phi), np.zeros(batch, bool)
    for row, probe in probes.items():
        # Near a zero mode the damping dies out with the decrement. On a saddle it stays.
        stays = damping[row] >= 0.9 * last_damping[row] > tactics.zero_mode
        if stays and decrement[row] < 1e-3 * min(damping[row], 1) ** 2:
            correction[row] += (
                tactics.side * ESCAPE_STEP * amplitude[row] / np.abs(probe).max() * probe
            )
            escape[row] = True
    size = _largest(correction) / amplitude
    return Step(correction, size, stretch, change, decrement, damping, escape, softness)


def _largest(phi: Array) -> Array:
    return np.maximum.reduce(np.abs(phi), axis=(1, 2))


def _least_damping(
    system: LinearSystem,
    row: int,
    trial: Trial,
    coupling: Array,
    slack: float,
    first: float,
    near: bool,
) -> tuple[float, Array]:
    """Find how much of K must be added to leave no negative mode but the bubble's size.

    The third response returned is to a force without symmetry. Any further mode dominates it.
    """
    phi = trial.phi[row]
    height = np.abs(phi).max(axis=1, keepdims=True) / np.abs(phi).max()
    inside, outside = generic_directions(2, phi.shape[1])
    probe = height * (outside + height * inside)

    def attempt(damping: float) -> Array | None:
        found = system.solve_row(row, damping, probe, count_modes=near)
        if found is None:
            return None
        responses, negative = found
        lifted = negative == 1 and np.vdot(coupling, responses[1]) + slack < 0
        return responses if negative == 0 or lifted else None

    low, high = first, first
    while (responses := attempt(high)) is None:
        if high > MAX_DAMPING:
            return np.inf, np.full((3, *phi.shape), np.nan)
        low, high = high, high * (100 if near or high > 10 else 4)
    while high > 4.01 * low:
        middle = np.sqrt(low * high)
        if (better := attempt(middle)) is None:
            low = middle
        else:
            high, responses = middle, better
    return high, responses
