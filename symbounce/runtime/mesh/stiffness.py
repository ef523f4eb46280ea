"""The second derivative of the kinetic energy T on a mesh, in the layouts of the linear solvers.

Damping multiplies its positive part, the one that is quadratic in the slopes of a correction, by
`stiffening`. The band has shape (batch, nodes, fields, diagonals), and the elements' matrices
(nodes, fields, nodes, fields, elements, batch), with the nodes in the `order` given.
"""

from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats, Indices, amplitude_of
from ..core.batches import Batched
from .elements import lobatto
from .mesh import Mesh


class UniformStiffness:
    """That of a canonical kinetic term: the mesh's own K for each field."""

    def momenta(self, slopes: Floats) -> Floats:
        return slopes

    def amplitude(self, phi: Floats) -> Floats:
        """The largest entry of each profile, as the kinetic term measures it."""
        return amplitude_of(phi)

    def by_element(self, mesh: Mesh) -> Floats:
        """The size of each element's entries, (batch, elements, 1 or degree * fields)."""
        return mesh.slope_weights.sum(axis=2)

    def band(self, mesh: Mesh, stiffening: Floats, n: int) -> Floats:
        stiffness = stiffening[:, None, None] * mesh.band
        band = np.zeros((*stiffness.shape[:2], n, mesh.degree * n + 1))
        band[..., ::n] = stiffness[:, :, None]
        return band

    def fill(self, matrices: Floats, mesh: Mesh, stiffening: Floats, order: list[int]) -> None:
        derivative = mesh.element.derivative[:, order].T
        weights = mesh.slope_weights[..., 0].T * stiffening
        stiffness = np.tensordot(derivative[:, None] * derivative, weights, axes=1)
        stiffness[-1, -1, -1] += mesh.exterior[:, 0] * stiffening
        np.einsum("iajaeb->aijeb", matrices)[...] = stiffness


@dataclass
class MetricStiffness(Batched):
    """That of the density k = slope . metric . slope / 2, from its Hessian at each node.

    Those have shape (batch, elements, degree + 1, fields, fields).
    """

    metric: Floats  # d^2 k / d slope^2
    mixed: Floats  # d^2 k / (d phi d slope)
    curvature: Floats  # d^2 k / d phi^2. Only its upper triangle is read.
    exterior: Floats  # (batch, fields, fields): the metric beyond the mesh
    units: Floats  # (batch, nodes, fields): the length that the metric gives to a unit of each

    def momenta(self, slopes: Floats) -> Floats:
        return np.vecdot(self.metric, slopes[..., None, :])

    def amplitude(self, phi: Floats) -> Floats:
        return amplitude_of(self.units * phi)

    def by_element(self, mesh: Mesh) -> Floats:
        units = self.units[:, :-1].reshape(len(self.units), mesh.elements, -1)
        return mesh.slope_weights.sum(axis=2) * units**2

    def band(self, mesh: Mesh, stiffening: Floats, n: int) -> Floats:
        metric = stiffening[:, None, None, None, None] * self.metric
        parts = np.stack([metric, self.mixed, self.mixed.mT, self.curvature], axis=2)
        matrices = element_matrices(parts * mesh.slope_weights[:, :, None, ..., None])
        matrices[:, -1, -1, -1] += self._beyond(mesh, stiffening)
        batch, elements = matrices.shape[:2]
        entries, inside = _band_entries(mesh.degree, n)
        by_row = matrices.reshape(batch, elements, -1).take(entries, axis=2) * inside
        band = mesh.assemble(by_row)
        return band.reshape(batch, band.shape[1], n, -1)

    def fill(self, matrices: Floats, mesh: Mesh, stiffening: Floats, order: list[int]) -> None:
        """As `element_matrices`, but with the batch last, so that the products are large."""
        nodes, n = matrices.shape[:2]
        weights = mesh.slope_weights[..., 0].T
        parts = np.empty((n, n, 4, nodes, *matrices.shape[4:]))
        np.multiply(self.metric.transpose(3, 4, 2, 1, 0), weights * stiffening, out=parts[:, :, 0])
        np.multiply(self.mixed.transpose(3, 4, 2, 1, 0), weights, out=parts[:, :, 1])
        parts[:, :, 2] = parts[:, :, 1].swapaxes(0, 1)
        np.multiply(self.curvature.transpose(3, 4, 2, 1, 0), weights, out=parts[:, :, 3])
        products = _products(mesh.degree).reshape(nodes, 1, 1, nodes, -1)[order][..., order, :]
        target = matrices.reshape(nodes, n, nodes, n, -1).swapaxes(2, 3)
        np.matmul(np.ascontiguousarray(products), parts.reshape(n, n, 4 * nodes, -1), out=target)
        matrices[-1, :, -1, :, -1] += self._beyond(mesh, stiffening).transpose(1, 2, 0)

    def _beyond(self, mesh: Mesh, stiffening: Floats) -> Floats:
        return (stiffening * mesh.exterior[:, 0])[:, None, None] * self.exterior


Stiffness: TypeAlias = UniformStiffness | MetricStiffness
UNIFORM = UniformStiffness()


def element_matrices(parts: Floats) -> Floats:
    """The matrices (..., nodes, nodes, n, n) of the form v' P u' + v Q u' + v' R u + v S u.

    `parts` (..., 4, nodes, n, n) holds P, Q, R and S at the nodes, times the quadrature weights.
    """
    *batch, _, nodes, n, _ = parts.shape
    matrices = _products(nodes - 1) @ parts.reshape(*batch, 4 * nodes, n * n)
    return matrices.reshape(*batch, nodes, nodes, n, n)


@cache
def _products(degree: int) -> Floats:
    """At each node, v' u', v u', v' u and v u for each pair of basis functions v and u."""
    slope = lobatto(degree).derivative.T
    value = np.eye(degree + 1)
    pairs = [(slope, slope), (value, slope), (slope, value), (value, value)]
    return np.hstack([(v[:, None] * u).reshape(-1, degree + 1) for v, u in pairs])


@cache
def _band_entries(degree: int, n: int) -> tuple[Indices, Floats]:
    """Where an element's matrix has each row from its diagonal on, and 0 past the row's end."""
    size = (degree + 1) * n
    row = np.arange(size)[:, None]
    column = row + np.arange(size)
    (node, field), (other_node, other_field) = divmod(row, n), divmod(column % size, n)
    entries = ((node * (degree + 1) + other_node) * n + field) * n + other_field
    return entries.reshape(degree + 1, -1), 1.0 * (column < size).reshape(degree + 1, -1)
