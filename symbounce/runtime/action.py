"""The action of trial profiles, with the bubble's size left to float.

With T the kinetic and U the potential integral on the mesh, stretching the radius by sqrt(scale)
gives S = Omega scale^(dim/2-1) (T + scale U). Above two dimensions S has a maximum in `scale`, and
the bounce is the minimum of that maximum (Coleman, Glaser and Martin, Commun. Math. Phys. 58
(1978) 211). In two dimensions `scale` is the Lagrange multiplier that holds U at zero.
"""

import math
from typing import NamedTuple

import numpy as np

from .mesh import Mesh
from .potential import Array
from .well import Well


class Trial(NamedTuple):
    """A batch of profiles, with all that a correction needs."""

    phi: Array  # (batch, nodes, fields), measured from the false vacuum
    slopes: Array
    force: Array  # the gradient of T
    value: Array  # V by node
    gradient: Array
    hessian: Array
    kinetic: Array  # T
    potential: Array  # U
    scale: Array
    log_action: Array  # not finite where the profile cannot be a bubble

    def take(self, rows: Array) -> "Trial":
        return Trial(*(array[rows] for array in self))

    def put(self, rows: Array, other: "Trial") -> None:
        for array, new in zip(self, other, strict=True):
            array[rows] = new


def log_solid_angle(dim: int) -> float:
    return math.log(2) + dim / 2 * math.log(math.pi) - math.lgamma(dim / 2)


def inner(left: Array, right: Array) -> Array:
    """The dot product over nodes and fields."""
    return np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1))


def evaluate_trial(well: Well, mesh: Mesh, phi: Array, scale: Array) -> Trial:
    """Measure profiles. The given `scale` is used in two dimensions only."""
    dim = mesh.dim
    value, gradient, hessian = well.derivatives(phi)
    slopes = mesh.slopes(phi)
    force = mesh.force(phi, slopes)
    kinetic = 0.5 * inner(force, phi)
    potential = np.vecdot(mesh.weights, value)
    if dim > 2:
        scale = (2 / dim - 1) * kinetic / potential
    log_action = np.log(kinetic) + (dim / 2 - 1) * np.log(scale)
    log_action += log_solid_angle(dim) + math.log(2 / dim)
    if well.potential.code.degree is None or dim == 2:
        log_action[~np.isfinite(potential + hessian.sum(axis=(1, 2, 3)))] = np.nan
    return Trial(phi, slopes, force, value, gradient, hessian, kinetic, potential, scale, log_action)


def action_noise(well: Well, mesh: Mesh, trial: Trial) -> tuple[Array, Array]:
    """The relative error of the action from rounding in V, and the error of V by node."""
    noise = well.noise(trial.phi)
    return mesh.dim / 2 * trial.scale * np.vecdot(mesh.weights, noise) / trial.kinetic, noise


def action_gradient(well: Well, mesh: Mesh, phi: Array, scale: Array) -> Array:
    """dS/dp for each parameter, (batch, parameters).

    S is stationary, so only the explicit dependence of V - V(false vacuum) on p counts.
    """
    potential = well.potential
    kernel = potential.code.parameter_gradient
    change = potential.evaluate(kernel, well.fields(phi)) - potential.evaluate(kernel, well.origin)
    total = np.vecdot(mesh.weights[..., None], change, axis=1)
    # If the vacuum moves with p, the integrand is linear in the tail and decays slowly. The force
    # that leaks through the end of the mesh tells how much of the tail's integral is missing.
    leak = mesh.exterior * phi[:, -1] / scale[:, None]
    massive = well.curvature > 1e-10 * well.curvature[:, -1:]
    compliance = np.where(massive, 1 / well.curvature, 0.0)[:, None]
    missing = (leak[:, None] @ well.modes * compliance) @ well.modes.swapaxes(1, 2)
    size = np.abs(missing).max(axis=(1, 2), keepdims=True)
    step = 1e-5 * np.abs(phi).max(axis=(1, 2), keepdims=True) / np.maximum(size, 1e-200)
    ahead, behind = (
        potential.evaluate(kernel, well.fields(s * step * missing)) for s in (1, -1)
    )
    total += ((ahead - behind) / (2 * step))[:, 0]
    log_volume = log_solid_angle(mesh.dim) + mesh.dim / 2 * np.log(scale)
    return np.exp(log_volume)[:, None] * total
