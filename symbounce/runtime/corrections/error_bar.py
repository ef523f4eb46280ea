"""The action of a corrected profile, and the four parts of its error.

The energy in each element's two highest Legendre terms is the error that a mesh two degrees lower
would make. All of it counts against the result, which makes the error bar generous.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Mask, inner
from ..mesh.action import scaled_action
from ..mesh.mesh import Mesh
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from .remeshing import MAX_TAIL_ELEMENTS, MeshChange, remeshed

# An error that is only estimated, by comparing two results, counts this many times.
SAFETY_FACTOR = 3
TAIL_FACTOR = 4  # on the bound for the tail, which assumes that it is a free field
# The rounding of ln S is this many ulps of its own size, plus that of a few dozen sums.
SUM_ROUNDING = 4e-16
SUM_COUNT = 30
# The Hessian lacks a cusp's delta function, so corrections stop wherever the quadrature error
# leaves a dip. On thick walls that was up to eight times the error itself.
CUSP_FACTOR = 4
FINER_DEGREES = 4  # a rule this much higher shows the quadrature error of a polynomial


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

    @property
    def discretisation(self) -> Floats:
        return self.by_element.sum(axis=1)

    @property
    def total(self) -> Floats:
        return self.discretisation + self.unfinished + self.tail + self.rounding


def measure_action(shifted: ShiftedPotential, profiles: Profiles, remaining: Floats) -> ErrorBar:
    """`profiles` hold the action as the last correction predicted it, to within `remaining`."""
    mesh = profiles.mesh
    phi = profiles.phi
    value = shifted.value(phi)
    value_rounding = shifted.rounding(phi)
    energy = mesh.energy(phi)
    kinetic = 0.5 * (energy + mesh.exterior[:, 0] * np.vecdot(phi[:, -1], phi[:, -1]))
    potential = np.vecdot(mesh.weights, value)
    scale, log_action = scaled_action(mesh.dim, kinetic, potential, profiles.scale)
    if mesh.dim == 2:  # The Lagrangian is stationary, and T alone is not.
        log_action += np.log1p(scale * potential / kinetic)
    action = 2 / mesh.dim * kinetic  # in the mesh's units
    quadrature = scale[:, None] * _quadrature_error(shifted, mesh, phi, value, value_rounding)
    rounding = scale * np.vecdot(mesh.weights, value_rounding) / action
    rounding += SUM_ROUNDING * (SUM_COUNT + np.abs(log_action))
    # How far the last correction missed its own prediction measures what it left undone.
    missed = np.maximum(np.abs(log_action - profiles.log_action) - rounding, 0)
    return ErrorBar(
        scale=scale,
        log_action=log_action,
        by_element=(mesh.unresolved_energies(phi) + quadrature) / action[:, None],
        unfinished=remaining + SAFETY_FACTOR * missed,
        tail=tail_error(mesh, phi, np.abs(value[:, -1]) - value_rounding[:, -1], scale) / action,
        rounding=rounding,
        energy=energy,
    )


def log_action_bound(shifted: ShiftedPotential, profiles: Profiles) -> Floats:
    """ln S of profiles that need not be solutions, with every error of U counted against them.

    The lowest bounce lies below that. It is infinite where U may not be negative. A profile may
    have exploited its mesh, so it is measured with a longer tail and twice the degree.
    """
    batch = len(profiles.scale)
    change = MeshChange(
        split=np.zeros((batch, profiles.mesh.elements), bool),
        added=np.full(batch, MAX_TAIL_ELEMENTS),
        degree=np.full(batch, 2 * profiles.mesh.degree),
    )
    finer = remeshed(shifted, profiles, change)
    mesh = finer.mesh
    phi = finer.phi
    value = shifted.value(phi)
    rounding = shifted.rounding(phi)
    kinetic = 0.5 * inner(mesh.force(phi, mesh.slopes(phi)), phi)
    potential = np.vecdot(mesh.weights, value + rounding)
    potential += _quadrature_error(shifted, mesh, phi, value, rounding).sum(axis=1)
    last_height = np.abs(value[:, -1]) - rounding[:, -1]
    potential += tail_error(mesh, phi, last_height, finer.scale) / finer.scale
    bound = scaled_action(mesh.dim, kinetic, potential, finer.scale)[1]
    if mesh.dim == 2:  # Near U = 0, the Lagrangian stands in.
        bound += np.log1p(np.maximum(finer.scale * potential / kinetic, 0))
    return np.where(np.isfinite(bound), bound, np.inf)


def tail_error(mesh: Mesh, phi: Floats, last_height: Floats, scale: Floats) -> Floats:
    """The energy beyond the mesh is at most rho^(dim-1) |phi| sqrt(2 V) / 2 at its last node."""
    flux2 = 2 * scale * np.maximum(last_height, 0) * np.vecdot(phi[:, -1], phi[:, -1])
    return TAIL_FACTOR / 2 * mesh.edges[:, -1] ** (mesh.dim - 1) * np.sqrt(flux2)


def _quadrature_error(
    shifted: ShiftedPotential, mesh: Mesh, phi: Floats, value: Floats, rounding: Floats
) -> Floats:
    """The error of U by element. A smooth profile does not bound it, least of all at the centre."""
    own = np.vecdot(mesh.volumes, mesh.split(value))
    error = of_rounding = 2 * np.vecdot(mesh.volumes, mesh.split(rounding))
    degrees = [mesh.degree + FINER_DEGREES]
    if not shifted.potential.code.is_polynomial:  # One rule could agree by chance.
        degrees = [2 * mesh.degree + 1, 3 * mesh.degree + 3]
    for degree in degrees:
        volumes = mesh.of_degree(degree).volumes
        points = mesh.resampled(phi, degree).reshape(len(phi), -1, phi.shape[2])
        finer = shifted.value(points).reshape(volumes.shape)
        error = np.maximum(error, np.abs(np.vecdot(volumes, finer) - own))
    if shifted.potential.code.switches is not None:
        # Across a cusp, even two rules agree by chance too often. This cannot.
        missed = np.abs(finer - mesh.resampled(value[..., None], degree)[..., 0])
        cusp = _crosses_switch(shifted, points, volumes.shape)
        error = np.maximum(error, CUSP_FACTOR * cusp * np.vecdot(volumes, missed))
    return SAFETY_FACTOR * np.fmin(error - of_rounding, np.inf)  # NaN becomes infinite.


def _crosses_switch(shifted: ShiftedPotential, points: Floats, shape: tuple[int, ...]) -> Mask:
    """The elements in which V is not smooth. `shape` arranges the points by element."""
    switches = shifted.switches(points).reshape(*shape, -1)
    crosses = (switches.min(axis=2) < 0) & (switches.max(axis=2) > 0)
    return np.logical_or.reduce(crosses, axis=2)
