"""One correction: Newton's step for the profile and its scale, damped where it must be.

With the residual r = K phi + scale * weights * grad V, the correction e and the relative change s
of the scale solve the bordered system

    [ A     c ] [ e ]     [ r ]         A = K + scale * weights * Hessian of V
    [ c^T  -k ] [ s ] = - [ b ],        c = (d/2 - 1) r + scale * weights * grad V
                                        k = (d/2 - 1) T

where b = scale * U in two dimensions, and otherwise zero, since the scale is at its best there.
Two solves with A eliminate e:

    s = (b - c A^-1 r) / (c A^-1 c + k),        e = -A^-1 r - s A^-1 c.

Moving the wall is the same as changing the scale, so A may have its wall pinned. If the action is
still not convex, A + damping * K takes its place (Levenberg and Marquardt).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask, generic_directions, inner, length
from ..core.batches import Batched
from ..linear.system import LinearSystem
from ..mesh.action import Trial
from ..mesh.mesh import Mesh
from .damping import Undamped, is_convex, least_damping
from .options import CorrectionOptions

STRETCH_RANGE = (-0.5, 1.0)  # in two dimensions, the multiplier may at most halve or double

ESCAPE_STEP = 0.1  # of the amplitude, along a second negative mode
STEADY_DAMPING = 0.9  # of the last: near a zero mode the damping dies out, and on a saddle it stays
SADDLE_DECREMENT = 1e-3  # of damping^2: the damped steps have come to rest


@dataclass
class Step(Batched):
    correction: Floats
    size: Floats  # of the correction, relative to the amplitude
    stretch: Floats  # the relative change of `scale`
    change: Floats  # the predicted relative change of the action
    decrement: Floats  # twice its size: the square of Newton's decrement
    damping: Floats
    escape: Mask  # whether the correction steps off a second negative mode
    softness: Floats  # see `_softness`; infinite where it was not measured


class _Responses(NamedTuple):
    to_residual: Floats
    to_coupling: Floats
    to_probe: Floats  # zero on rows without damping
    schur: Floats  # c A^-1 c + k
    damping: Floats
    softness: Floats


def newton_step(
    mesh: Mesh,
    trial: Trial,
    options: CorrectionOptions,
    last_damping: Floats,
    near: Mask,
    *,
    measure_softness: bool,
) -> Step:
    """Solve the system above. Rows `near` a solution get no more damping than they need."""
    sources = _sources(mesh, trial, measure_softness)
    system = options.system(mesh, trial, sources)
    responses = _respond(system, mesh, trial, sources, options.zero_mode, last_damping, near)
    stretch = _stretch(mesh.dim, trial, sources[1], responses)
    correction = -responses.to_residual - stretch[:, None, None] * responses.to_coupling
    change, decrement = _prediction(mesh.dim, trial, inner(sources[0], correction), stretch)
    if not system.exact:  # Near convergence the slope r . e is noise, of either sign.
        decrement += mesh.energy(correction) / trial.kinetic
    amplitude_of = trial.stiffness.amplitude
    amplitude = amplitude_of(trial.phi)
    escape = _rests_on_saddle(responses.damping, last_damping, decrement, options.zero_mode)
    if escape.any():
        reach = options.side * ESCAPE_STEP * amplitude / amplitude_of(responses.to_probe)
        correction[escape] += (reach[:, None, None] * responses.to_probe)[escape]
    size = amplitude_of(correction) / amplitude
    return Step(
        correction, size, stretch, change, decrement, responses.damping, escape, responses.softness
    )


def _sources(mesh: Mesh, trial: Trial, measure_softness: bool) -> Floats:
    """Return the right-hand sides r and c, and for `_softness` a generic force."""
    gradient = trial.measure * trial.gradient
    residual = trial.force + gradient
    sources = [residual, (mesh.dim / 2 - 1) * residual + gradient]
    if measure_softness:
        strength = mesh.weights * length(trial.phi)
        sources.append(strength[..., None] * generic_directions(1, trial.phi.shape[2]))
    return np.array(sources)


def _respond(
    system: LinearSystem,
    mesh: Mesh,
    trial: Trial,
    sources: Floats,
    zero_mode: float,
    last_damping: Floats,
    near: Mask,
) -> _Responses:
    """Solve all rows at once, and then with damping those on which the action is not convex."""
    solved, negative = system.solve_all()
    size_stiffness = (mesh.dim / 2 - 1) * trial.kinetic
    schur = inner(sources[1], solved[1]) + size_stiffness
    convex = is_convex(negative, schur)
    softness = np.full(len(convex), np.inf)
    if len(solved) > 2:
        softness = np.where(convex, _softness(trial, sources[2], solved, schur), np.inf)
    responses = _Responses(
        solved[0], solved[1], np.zeros(trial.phi.shape), schur, np.zeros(len(convex)), softness
    )
    if len(rows := (~convex).nonzero()[0]):
        undamped = Undamped(
            rows,
            trial.phi[rows],
            sources[1, rows],
            size_stiffness[rows],
            last_damping[rows],
            near[rows],
        )
        responses.damping[rows], damped = least_damping(system, undamped, zero_mode)
        responses.to_residual[rows], responses.to_coupling[rows], responses.to_probe[rows] = damped
        schur[rows] = inner(undamped.coupling, damped[1]) + undamped.size_stiffness
    return responses


def _softness(trial: Trial, force: Floats, solved: Floats, schur: Floats) -> Floats:
    """The response to a generic force f, over what it would be for a mode as stiff as the profile.

    Once the scale has adjusted, that is f A^-1 f - (f A^-1 c)^2 / (c A^-1 c + k).
    """
    response = inner(solved[2], force) - inner(solved[1], force) ** 2 / schur
    return response * trial.kinetic / np.vecdot(length(force), length(trial.phi)) ** 2


def _stretch(dim: int, trial: Trial, coupling: Floats, responses: _Responses) -> Floats:
    """Return the relative change of the scale, s = (b - c A^-1 r) / (c A^-1 c + k)."""
    drive = -inner(coupling, responses.to_residual)
    if dim > 2:
        return drive / responses.schur
    # Damping weakens the response, and must not drive the multiplier up in return.
    drive += trial.scale * trial.potential / (1 + responses.damping) ** 2
    return np.clip(drive / responses.schur, *STRETCH_RANGE)


def _prediction(dim: int, trial: Trial, slope: Floats, stretch: Floats) -> tuple[Floats, Floats]:
    """The relative change of the action, (r . e / 2) / (2 T / d), and the decrement."""
    change = slope / (4 / dim * trial.kinetic)
    decrement = 2 * np.abs(change)
    if dim == 2:  # The constraint U = 0 is not yet met.
        violation = trial.scale * trial.potential / trial.kinetic
        change += violation * (1 + stretch / 2)
        decrement += (np.abs(stretch) + np.abs(violation)) * np.abs(violation)
    return change, decrement


def _rests_on_saddle(
    damping: Floats, last_damping: Floats, decrement: Floats, zero_mode: float
) -> Mask:
    """Where damped steps have converged on a solution with a second negative mode."""
    if not damping.any():
        return np.zeros(len(damping), bool)
    steady = STEADY_DAMPING * last_damping
    at_rest = decrement < SADDLE_DECREMENT * np.minimum(damping, 1) ** 2
    return (damping >= steady) & (steady > zero_mode) & at_rest
