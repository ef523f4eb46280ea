"""The action of trial profiles, with the bubble's size left to float.

With T the kinetic and U the potential integral on the mesh, stretching the radius by sqrt(scale)
gives S = Omega scale^(dim/2-1) (T + scale U). Above two dimensions S has a maximum in `scale`, and
the bounce is the minimum of that maximum (Coleman, Glaser and Martin). In two dimensions
`scale` is the Lagrange multiplier that holds U at zero.
"""

import math
from functools import cache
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
    gradient: Array
    hessian: Array
    kinetic: Array  # T
    potential: Array  # U
    scale: Array
    measure: Array  # (batch, nodes, 1): the weights times `scale`
    log_action: Array  # not finite where the profile cannot be a bubble

    def take(self, rows: Array) -> "Trial":
        return Trial(*(array[rows] for array in self))

    def put(self, rows: Array, other: "Trial") -> None:
        for array, new in zip(self, other, strict=True):
            array[rows] = new


@cache
def log_solid_angle(dim: int) -> float:
    return math.log(2) + dim / 2 * math.log(math.pi) - math.lgamma(dim / 2)


def inner(left: Array, right: Array) -> Array:
    """The dot product over nodes and fields."""
    return np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1))


def scaled_action(dim: int, kinetic: Array, potential: Array, scale: Array) -> tuple[Array, Array]:
    """The best scale, and ln S there. The given `scale` is used in two dimensions only."""
    if dim == 2:
        return scale, np.log(2 * np.pi * kinetic)
    scale = (2 / dim - 1) * kinetic / potential
    constant = log_solid_angle(dim) + math.log(2 / dim)
    return scale, np.log(kinetic) + (dim / 2 - 1) * np.log(scale) + constant


def evaluate_trial(well: Well, mesh: Mesh, phi: Array, scale: Array) -> Trial:
    value, gradient, hessian = well.derivatives(phi)
    slopes = mesh.slopes(phi)
    force = mesh.force(phi, slopes)
    kinetic, potential = 0.5 * inner(force, phi), np.vecdot(mesh.weights, value)
    scale, log_action = scaled_action(mesh.dim, kinetic, potential, scale)
    if well.potential.code.degree is None or mesh.dim == 2:
        log_action[~np.isfinite(potential + hessian.sum(axis=(1, 2, 3)) + log_action)] = np.nan
    measure = (scale[:, None] * mesh.weights)[..., None]
    return Trial(
        phi, slopes, force, gradient, hessian, kinetic, potential, scale, measure, log_action
    )


def pohozaev_density(dim: int, phi: Array, value: Array, gradient: Array) -> Array:
    """By Pohozaev's identity, this integrates to zero over any bounce."""
    return dim * value - (dim / 2 - 1) * np.vecdot(phi, gradient)


def balances_pohozaev(well: Well, mesh: Mesh, phi: Array) -> Array:
    """Whether the positive and negative parts of that density match.

    They do not on a bubble that is shrinking to a point, however little its action still changes.
    """
    density = pohozaev_density(mesh.dim, phi, *well.derivatives(phi)[:2])
    net, gross = np.vecdot(mesh.weights, density), np.vecdot(mesh.weights, np.abs(density))
    return np.abs(net) + 4 * mesh.dim * np.vecdot(mesh.weights, well.noise(phi)) < 0.5 * gross


def action_gradient(well: Well, mesh: Mesh, phi: Array, scale: Array) -> Array:
    """dS/dp for each parameter, (batch, parameters).

    S is stationary, so only the explicit dependence of V - V(false vacuum) on p counts.
    """
    potential = well.potential
    kernel = potential.code.parameter_gradient
    change = potential.evaluate(kernel, well.fields(phi)) - potential.evaluate(kernel, well.origin)
    total = (mesh.weights[:, None] @ change)[:, 0]
    # If the vacuum moves with p, the integrand is linear in the tail and decays slowly. The force
    # that leaks through the end of the mesh tells how much of the tail's integral is missing.
    leak = mesh.exterior * phi[:, -1] / scale[:, None]
    massive = well.curvature > 1e-10 * well.curvature[:, -1:]
    compliance = np.where(massive, 1 / well.curvature, 0.0)[:, None]
    missing = (leak[:, None] @ well.modes * compliance) @ well.modes.swapaxes(1, 2)
    size = np.abs(missing).max(axis=(1, 2), keepdims=True)
    step = 1e-5 * np.abs(phi).max(axis=(1, 2), keepdims=True) / np.maximum(size, 1e-200)
    ahead, behind = (potential.evaluate(kernel, well.fields(s * step * missing)) for s in (1, -1))
    total += ((ahead - behind) / (2 * step))[:, 0]
    log_volume = log_solid_angle(mesh.dim) + mesh.dim / 2 * np.log(scale)
    return np.exp(log_volume)[:, None] * total
