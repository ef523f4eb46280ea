"""Profiles on a mesh, and their continuation beyond it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kve

from ..core.arrays import Floats, Indices
from ..core.batches import Batched
from ..core.bisection import bisect
from ..potential.shifted import ShiftedPotential
from .kinetic import kinetic_term
from .mesh import Mesh

# A massless mode is given this mass, over the mesh's radius. It keeps the power law to 1e-7.
TAIL_LEAST_MASS = 1e-7
WALL_HALVINGS = 45  # from the distance between two nodes to rounding
EDGE_ROUNDING = 1e-12  # a radius this little beyond the mesh is its last node, rescaled and back


@dataclass
class Profiles(Batched):
    """One profile for each of some routes."""

    routes: Indices
    mesh: Mesh
    phi: Floats  # (batch, nodes, fields), measured from the false vacuum
    scale: Floats
    log_action: Floats  # NaN while the size is held fixed, as it is in the ansatz

    @classmethod
    def start(cls, routes: Indices, mesh: Mesh, phi: Floats, scale: Floats) -> "Profiles":
        return cls(routes, mesh, phi, scale, np.full(len(scale), np.nan))

    @classmethod
    def joined(cls, groups: list["Profiles"]) -> "Profiles":
        """One batch from several whose meshes have the same shape."""
        first = groups[0].mesh
        mesh = Mesh(np.concatenate([group.mesh.edges for group in groups]), first.degree, first.dim)
        parts = [(group.routes, group.phi, group.scale, group.log_action) for group in groups]
        routes, *rest = map(np.concatenate, zip(*parts, strict=True))
        return cls(routes, mesh, *rest)

    def with_degree(self, degree: int) -> "Profiles":
        """Interpolate the profiles onto the same elements with another degree."""
        if degree == self.mesh.degree:
            return self
        mesh = self.mesh.of_degree(degree)
        phi = mesh.join(self.mesh.resampled(self.phi, degree))
        return Profiles(self.routes, mesh, phi, self.scale, self.log_action)

    def with_flat_centre(self) -> "Profiles":
        """Replace the central value by the one that makes phi'(0) exactly zero.

        The centre has no volume, so the action hardly fixes that value, and this is a better one.
        """
        phi = self.phi.copy()
        phi[:, 0] -= self.mesh.slopes(phi)[:, 0, 0] / self.mesh.element.derivative[0, 0]
        return Profiles(self.routes, self.mesh, phi, self.scale, self.log_action)

    def wall_radius(self, shifted: ShiftedPotential) -> Floats:
        """Find where the distance from the false vacuum has halved, in the mesh's units."""
        rows = np.arange(len(self.phi))[:, None]
        distance = kinetic_term(shifted).distance
        half = distance(self.phi[:, :1]) / 2
        rho = self.mesh.rho
        inside = distance(self.phi) >= half
        last = (inside * np.arange(rho.shape[1]))[:, :-1].max(axis=1, keepdims=True)
        wall, _ = bisect(
            lambda at: distance(self.mesh.sample(self.phi, at)) >= half,
            rho[rows, last],
            rho[rows, last + 1],
            WALL_HALVINGS,
        )
        return wall[:, 0]

    def at(self, shifted: ShiftedPotential, rho: Floats, derivative: int = 0) -> Floats:
        """The profiles or a derivative at any radii (batch, points), in the mesh's units."""
        values = self.mesh.sample(self.phi, rho, derivative)
        radius = self.mesh.edges[:, -1:]
        beyond = rho > radius * (1 + EDGE_ROUNDING)
        if not beyond.any():
            return values
        tail = self._free_tail(shifted, np.maximum(rho, radius)[..., None], derivative)
        return np.where(beyond[..., None], tail, values)

    def _free_tail(self, shifted: ShiftedPotential, rho: Floats, derivative: int) -> Floats:
        """Each mode of mass m continues from the last node as rho^-nu K_nu(m rho), nu = d/2 - 1."""
        dim = self.mesh.dim
        order = dim / 2 - 1
        radius = self.mesh.edges[:, -1:, None]
        mass = np.sqrt(np.abs(shifted.mass2) * self.scale[:, None])[:, None]
        mass = np.maximum(mass, TAIL_LEAST_MASS / radius)

        def decay(bessel_order: float) -> Floats:
            ratio = kve(bessel_order, mass * rho) / kve(order, mass * radius)
            return np.nan_to_num(ratio * (radius / rho) ** order * np.exp(mass * (radius - rho)))

        value = decay(order)
        slope = -mass * decay(order + 1)
        factor = (value, slope, mass**2 * value - (dim - 1) / rho * slope)[derivative]
        last = kinetic_term(shifted).lowered(self.phi[:, -1:])
        return (last @ shifted.modes * factor) @ shifted.modes.swapaxes(1, 2)
