"""The action of trial profiles, with the bubble's size left to float.

With T the kinetic and U the potential integral on the mesh, stretching the radius by sqrt(scale)
gives S = Omega scale^(dim/2-1) (T + scale U). Above two dimensions S has a maximum in `scale`, and
the bounce is the minimum of that maximum (Coleman, Glaser and Martin). In two dimensions
`scale` is the Lagrange multiplier that holds U at zero.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..core.arrays import TINY, Floats, Mask, amplitude_of
from ..core.batches import Batched
from ..core.modes import is_massive
from ..potential.backends import by_backend
from ..potential.shifted import ROUNDING_MARGIN, ShiftedPotential, pohozaev_density
from .kinetic import kinetic_term
from .mesh import Mesh
from .profiles import Profiles
from .stiffness import Stiffness

POHOZAEV_IMBALANCE = 0.5  # a bounce has none, and a shrinking bubble's density has one sign
TAIL_DIFFERENCE = 1e-5  # of the amplitude: a central difference this wide is good to 1e-10


@dataclass
class Trial(Batched):
    """A batch of profiles, with all that a correction needs."""

    phi: Floats  # (batch, nodes, fields), measured from the false vacuum
    slopes: Floats
    force: Floats  # the gradient of T
    stiffness: Stiffness  # its second derivative
    gradient: Floats  # of V
    hessian: Floats
    kinetic: Floats  # T
    potential: Floats  # U
    scale: Floats
    measure: Floats  # (batch, nodes, 1): the weights times `scale`
    log_action: Floats  # not finite where the profile cannot be a bubble


@cache
def log_solid_angle(dim: int) -> float:
    return math.log(2) + dim / 2 * math.log(math.pi) - math.lgamma(dim / 2)


def scaled_action(
    dim: int, kinetic: Floats, potential: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    """The best scale, (2/d - 1) T / U, and ln S there, where S = Omega (2/d) scale^(d/2-1) T.

    The given `scale` is used in two dimensions only.
    """
    if dim == 2:
        return scale, np.log(2 * np.pi * kinetic)
    scale = (2 / dim - 1) * kinetic / potential
    constant = log_solid_angle(dim) + math.log(2 / dim)
    return scale, np.log(kinetic) + (dim / 2 - 1) * np.log(scale) + constant


def evaluate_trial(shifted: ShiftedPotential, mesh: Mesh, phi: Floats, scale: Floats) -> Trial:
    """Compute T, U and their derivatives for profiles `phi`, and the best `scale` for each."""
    value, gradient, hessian = shifted.derivatives(phi)
    slopes = mesh.slopes(phi)
    kinetic, force, stiffness = kinetic_term(shifted).on_mesh(mesh, phi, slopes)
    potential = np.vecdot(mesh.weights, value)
    scale, log_action = scaled_action(mesh.dim, kinetic, potential, scale)
    if not shifted.potential.code.is_polynomial or mesh.dim == 2:
        log_action[~np.isfinite(potential + hessian.sum(axis=(1, 2, 3)) + log_action)] = np.nan
    measure = (scale[:, None] * mesh.weights)[..., None]
    return Trial(
        phi, slopes, force, stiffness, gradient, hessian, kinetic, potential, scale, measure,
        log_action,
    )  # fmt: skip


def balances_pohozaev(shifted: ShiftedPotential, profiles: Profiles) -> Mask:
    """Whether the positive and negative parts of Pohozaev's density match.

    They do not on a bubble that is shrinking to a point, however little its action still changes.
    """
    mesh = profiles.mesh
    value, gradient, _ = shifted.derivatives(profiles.phi)
    dilatation = kinetic_term(shifted).dilatation(mesh, profiles.phi)
    density = pohozaev_density(mesh.dim, dilatation, value, gradient)
    rounding = ROUNDING_MARGIN * mesh.dim * shifted.rounding(profiles.phi)
    net = np.abs(np.vecdot(mesh.weights, density)) + np.vecdot(mesh.weights, rounding)
    return net < POHOZAEV_IMBALANCE * np.vecdot(mesh.weights, np.abs(density))


def action_gradient(shifted: ShiftedPotential, profiles: Profiles) -> Floats:
    """dS by each parameter, (batch, parameters)."""
    return shifted.potential.by_parameters(coupling_gradient(shifted, profiles))


@by_backend
def coupling_gradient(shifted: ShiftedPotential, profiles: Profiles) -> Floats:
    """dS/dp = integral of dV/dp - dV/dp(false vacuum) over space, (batch, couplings).

    S is stationary, so only this explicit dependence on each coupling p counts, and that of T.
    """
    mesh = profiles.mesh
    change = _parameter_slopes(shifted, profiles.phi)
    change -= _parameter_slopes(shifted, 0 * profiles.phi[:, :1])
    total = (mesh.weights[:, None] @ change)[:, 0] + _gradient_from_tail(shifted, profiles)
    total += kinetic_term(shifted).coupling_slopes(mesh, profiles.phi) / profiles.scale[:, None]
    log_volume = log_solid_angle(mesh.dim) + mesh.dim / 2 * np.log(profiles.scale)
    return np.exp(log_volume)[:, None] * total


def _parameter_slopes(shifted: ShiftedPotential, phi: Floats) -> Floats:
    potential = shifted.potential
    return potential.evaluate(potential.code.parameter_gradient, shifted.fields(phi))


def _gradient_from_tail(shifted: ShiftedPotential, profiles: Profiles) -> Floats:
    """The part of that integral beyond the mesh.

    If the vacuum moves with p, the integrand is linear in the tail and decays slowly. There
    Laplacian(phi) = m^2 phi, so the integral of phi is the flux through the mesh's end over m^2.
    """
    flux = profiles.mesh.exterior * profiles.phi[:, -1] / profiles.scale[:, None]
    lowered = kinetic_term(shifted).lowered(flux[:, None])
    inverse_mass2 = np.where(is_massive(shifted.mass2), 1 / shifted.mass2, 0.0)[:, None]
    integral = (lowered @ shifted.modes * inverse_mass2) @ shifted.modes.swapaxes(1, 2)
    size = np.maximum(amplitude_of(integral), math.sqrt(TINY))
    step = (TAIL_DIFFERENCE * amplitude_of(profiles.phi) / size)[:, None, None]
    ahead = _parameter_slopes(shifted, step * integral)
    behind = _parameter_slopes(shifted, -step * integral)
    return ((ahead - behind) / (2 * step))[:, 0]
