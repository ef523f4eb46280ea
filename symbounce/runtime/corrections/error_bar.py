"""The action of a corrected profile, and the four parts of its error.

The energy in each element's two highest Legendre terms is the error that a mesh two degrees lower
would make. All of it counts against the result, which makes the error bar generous.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..mesh.action import scaled_action
from ..mesh.dense import stepped_over
from ..mesh.kinetic import kinetic_energy, kinetic_term
from ..mesh.mesh import FINER_DEGREES, FINEST_FACTOR, Mesh
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from .remeshing import MAX_TAIL_ELEMENTS, MeshChange, cusp_brackets, remeshed

# An error that is only estimated, by comparing two results, counts this many times.
SAFETY_FACTOR = 3
TAIL_FACTOR = 4  # on the bound for the tail, which assumes that it is a free field
# The rounding of ln S is this many ulps of its own size, plus that of a few dozen sums.
SUM_ROUNDING = 4e-16
SUM_COUNT = 30


@dataclass
class ErrorBar:
    """Errors are relative to the action."""

    scale: Floats
    log_action: Floats
    by_element: Floats  # (batch, elements): the error of discretisation
    unfinished: Floats  # what further corrections might change
    tail: Floats
    rounding: Floats
    energy: Floats  # twice the kinetic energy within the mesh
    cusps: Floats  # (batch, elements, 2): radii that enclose a cusp, or NaN

    @property
    def discretisation(self) -> Floats:
        return self.by_element.sum(axis=1)

    @property
    def total(self) -> Floats:
        return self.discretisation + self.unfinished + self.tail + self.rounding


def measure_action(shifted: ShiftedPotential, profiles: Profiles, remaining: Floats) -> ErrorBar:
    """Compute the action of corrected profiles, and its error bar.

        S = Omega scale^(d/2 - 1) (T + scale U), at its maximum in the scale

    The profiles hold the action as the last correction predicted it, to within `remaining`.
    """
    mesh = profiles.mesh
    phi = profiles.phi
    value, value_rounding, quadrature, cusps = _quadrature(shifted, mesh, phi)
    term = kinetic_term(shifted)
    kinetic, energy = kinetic_energy(shifted, mesh, phi)
    metric_quadrature, metric_tail, metric_rounding = term.errors(mesh, phi)
    potential = np.vecdot(mesh.weights, value)
    scale, log_action = scaled_action(mesh.dim, kinetic, potential, profiles.scale)
    if mesh.dim == 2:  # The Lagrangian is stationary, and T alone is not.
        log_action += np.log1p(scale * potential / kinetic)
    action = 2 / mesh.dim * kinetic  # in the mesh's units
    rounding = (scale * np.vecdot(mesh.weights, value_rounding) + metric_rounding) / action
    rounding += SUM_ROUNDING * (SUM_COUNT + np.abs(log_action))
    # How far the last correction missed its own prediction measures what it left undone.
    missed = np.maximum(np.abs(log_action - profiles.log_action) - rounding, 0)
    by_element = term.energies(mesh, phi, mesh.unresolved_slopes(phi))
    by_element += scale[:, None] * quadrature + SAFETY_FACTOR * metric_quadrature
    tail = tail_error(shifted, mesh, phi, np.abs(value[:, -1]) - value_rounding[:, -1], scale)
    return ErrorBar(
        scale=scale,
        log_action=log_action,
        by_element=by_element / action[:, None],
        unfinished=remaining + SAFETY_FACTOR * missed,
        tail=(tail + TAIL_FACTOR * metric_tail) / action,
        rounding=rounding,
        energy=energy,
        cusps=cusps,
    )


def log_action_bound(shifted: ShiftedPotential, profiles: Profiles) -> Floats:
    """ln S of profiles that need not be solutions, with every error of U counted against them.

    The lowest bounce lies below that. It is infinite where U may not be negative. A profile may
    have exploited its mesh, so it is measured with a longer tail and twice the degree.
    """
    batch = len(profiles.scale)
    change = MeshChange(
        kept=profiles.mesh.elements,
        cuts=np.zeros((batch, 0)),
        added=np.full(batch, MAX_TAIL_ELEMENTS),
        degree=np.full(batch, 2 * profiles.mesh.degree),
    )
    finer = remeshed(shifted, profiles, change)
    mesh = finer.mesh
    phi = finer.phi
    value, rounding, quadrature, _ = _quadrature(shifted, mesh, phi)
    term = kinetic_term(shifted)
    metric_quadrature, metric_tail, _ = term.errors(mesh, phi)
    kinetic = term.on_mesh(mesh, phi, mesh.slopes(phi))[0] + TAIL_FACTOR * metric_tail
    kinetic += SAFETY_FACTOR * np.broadcast_to(metric_quadrature, quadrature.shape).sum(axis=1)
    potential = np.vecdot(mesh.weights, value + rounding)
    potential += quadrature.sum(axis=1)
    last_height = np.abs(value[:, -1]) - rounding[:, -1]
    potential += tail_error(shifted, mesh, phi, last_height, finer.scale) / finer.scale
    bound = scaled_action(mesh.dim, kinetic, potential, finer.scale)[1]
    if mesh.dim == 2:  # Near U = 0, the Lagrangian stands in.
        bound += np.log1p(np.maximum(finer.scale * potential / kinetic, 0))
    return np.where(np.isfinite(bound), bound, np.inf)


def tail_error(
    shifted: ShiftedPotential, mesh: Mesh, phi: Floats, last_height: Floats, scale: Floats
) -> Floats:
    """Bound the energy beyond the mesh by rho^(d-1) |phi| sqrt(2 V) / 2 at its last node."""
    distance2 = np.vecdot(kinetic_term(shifted).lowered(phi[:, -1:])[:, 0], phi[:, -1])
    flux2 = 2 * scale * np.maximum(last_height, 0) * distance2
    return TAIL_FACTOR / 2 * mesh.edges[:, -1] ** (mesh.dim - 1) * np.sqrt(flux2)


class _Quadrature(NamedTuple):
    value: Floats  # V at the nodes
    rounding: Floats
    error: Floats  # of U, by element
    cusps: Floats  # (batch, elements, 2): radii that enclose a cusp, or NaN


def _quadrature(shifted: ShiftedPotential, mesh: Mesh, phi: Floats) -> _Quadrature:
    """Integrate V on the mesh, and estimate the error from finer rules.

    A smooth profile does not bound that error, least of all at the centre.
    """
    batch, nodes, n = phi.shape
    code = shifted.potential.code
    degrees = [mesh.degree + FINER_DEGREES]
    if not code.is_polynomial:  # One rule could agree by chance.
        degrees.append(FINEST_FACTOR * (mesh.degree + 1))
    points = [mesh.resampled(phi, degree).reshape(batch, -1, n) for degree in degrees]
    values = shifted.value(np.concatenate([phi, *points], axis=1))
    value = values[:, :nodes]
    rounding = shifted.rounding(phi)
    own = np.vecdot(mesh.volumes, mesh.split(value))
    error = of_rounding = 2 * np.vecdot(mesh.volumes, mesh.split(rounding))
    start = nodes
    for degree in degrees:
        finest = mesh.of_degree(degree)
        finer = values[:, start : start + finest.volumes[0].size].reshape(finest.volumes.shape)
        start += finer[0].size
        error = np.maximum(error, np.abs(np.vecdot(finest.volumes, finer) - own))
    error = error - of_rounding
    if code.may_be_narrow:
        between = stepped_over(
            mesh,
            phi,
            mesh.volumes,
            own,
            of_rounding / 2,
            lambda rows, at, _: shifted[rows].value(at),
        )
        error = np.maximum(error, between)
    error *= SAFETY_FACTOR
    cusps = np.full((*error.shape, 2), np.nan)
    if code.switches is not None:
        # Across a cusp, even two rules agree by chance too often. This integral cannot cancel.
        cusps = cusp_brackets(shifted, points[-1], finest.radii)
        missed = np.abs(finer - mesh.resampled(value[..., None], finest.degree)[..., 0])
        bound = (SAFETY_FACTOR if code.has_cusps else 1) * (
            np.vecdot(finest.volumes, missed) - of_rounding
        )
        error = np.maximum(error, np.isfinite(cusps[..., 0]) * bound)
    return _Quadrature(value, rounding, np.fmin(error, np.inf), cusps)  # NaN becomes infinite.
