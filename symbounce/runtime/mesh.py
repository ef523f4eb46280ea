"""Gauss-Lobatto spectral elements in the radius, with weight rho^(dim-1).

Radii are in the mesh's own units. The physical radius is sqrt(scale) times larger, where `scale`
is an unknown of the problem, so a bubble can grow without a new mesh.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from .potential import Array


class Rule(NamedTuple):
    """One element on (-1, 1)."""

    nodes: Array
    weights: Array
    derivative: Array  # values -> slopes
    to_legendre: Array  # values -> Legendre coefficients
    stiffness: Array  # weights -> the element's stiffness matrix, row i starting at its diagonal


@cache
def lobatto(degree: int) -> Rule:
    nodes = np.concatenate([[-1.0], roots_jacobi(degree - 1, 1, 1)[0], [1.0]])
    vandermonde = legendre.legvander(nodes, degree)
    top = vandermonde[:, -1]
    derivative = np.outer(top, 1 / top) / (nodes[:, None] - nodes + np.eye(degree + 1))
    # Rows that sum to zero keep the plateau inside a thin wall free of kinetic energy.
    derivative -= np.diag(derivative.sum(axis=1))
    stiffness = np.zeros((degree + 1,) * 3)
    for i in range(degree + 1):
        stiffness[:, i, : degree + 1 - i] = derivative[:, i, None] * derivative[:, i:]
    weights = 2 / (degree * (degree + 1) * top**2)
    return Rule(
        nodes, weights, derivative, np.linalg.inv(vandermonde), stiffness.reshape(degree + 1, -1)
    )


def interpolation(degree: int, points: Array) -> Array:
    """The matrix (..., degree + 1) from an element's values to those at `points` in (-1, 1)."""
    return legendre.legvander(points, degree) @ lobatto(degree).to_legendre


@cache
def _change_of_degree(old: int, new: int) -> Array:
    return interpolation(old, lobatto(new).nodes)


@cache
def _numbering(elements: int, degree: int) -> tuple[Array, Array]:
    """The node of each element's entries, and one entry (flat index) for each node."""
    nodes = np.arange(elements * degree + 1)
    entry = nodes + np.minimum(nodes // degree, elements - 1)
    return degree * np.arange(elements)[:, None] + np.arange(degree + 1), entry


class Mesh:
    """A batch of meshes with equally many elements.

    Arrays by node have shape (batch, nodes, k), and by element (batch, elements, degree + 1, k).
    """

    def __init__(self, edges: Array, degree: int, dim: int) -> None:
        self.edges, self.degree, self.dim = edges, degree, dim
        self.elements = edges.shape[1] - 1
        self.rule = rule = lobatto(degree)
        self._node, self._entry = _numbering(self.elements, degree)
        left = edges[:, :-1, None]
        self.half = half = 0.5 * (edges[:, 1:, None] - left)
        self.radii = left + half * (rule.nodes + 1)
        self.volumes = self.radii ** (dim - 1) * (half * rule.weights)
        self.conductance = (self.volumes / (half * half))[..., None]
        self.weights = self.assemble(self.volumes[..., None])[..., 0]
        # Beyond the mesh the field falls as a massless one would. That is exact for a power-law
        # tail, and a massive tail has died out there.
        self.exterior = (dim - 2) * edges[:, -1:] ** (dim - 2)
        band = self.conductance[..., 0] @ rule.stiffness
        self.band = self.assemble(band.reshape(*self.radii.shape, -1))
        self.band[:, -1, :1] += self.exterior

    @property
    def rho(self) -> Array:
        return self.join(self.radii[..., None])[..., 0]

    def take(self, rows: Array) -> "Mesh":
        return Mesh(self.edges[rows], self.degree, self.dim)

    def split(self, values: Array) -> Array:
        """From nodes to elements."""
        return values.take(self._node, axis=1)

    def join(self, local: Array) -> Array:
        """From elements to nodes, for values that agree where elements meet."""
        return local.reshape(len(local), -1, local.shape[-1]).take(self._entry, axis=1)

    def assemble(self, local: Array) -> Array:
        """From elements to nodes, adding up where elements meet."""
        total = self.join(local)
        total[:, self.degree : -1 : self.degree] += local[:, :-1, -1]
        return total

    def slopes(self, phi: Array) -> Array:
        """Derivatives by element, with respect to each element's own coordinate."""
        return self.rule.derivative @ self.split(phi)

    def energies(self, slopes: Array) -> Array:
        """Twice the kinetic energy of each element."""
        shape = (len(slopes), self.elements, -1)
        return np.vecdot((self.conductance * slopes).reshape(shape), slopes.reshape(shape))

    def force(self, phi: Array, slopes: Array) -> Array:
        """K phi, the gradient of the kinetic energy."""
        force = self.assemble(self.rule.derivative.T @ (self.conductance * slopes))
        force[:, -1] += self.exterior * phi[:, -1]
        return force

    def with_degree(self, phi: Array, degree: int) -> tuple["Mesh", Array]:
        mesh = Mesh(self.edges, degree, self.dim)
        return mesh, mesh.join(_change_of_degree(self.degree, degree) @ self.split(phi))

    def roughness(self, phi: Array, degree: int) -> Array:
        """Twice the kinetic energy, by element, of the Legendre terms above `degree`."""
        kept = _change_of_degree(degree, self.degree) @ _change_of_degree(self.degree, degree)
        local = self.split(phi)
        return self.energies(self.rule.derivative @ (local - kept @ local))

    def sample(self, phi: Array, rho: Array, derivative: int = 0) -> Array:
        """The profile or a derivative at `rho` (batch, points), clipped to the mesh."""
        rows = np.arange(len(phi))[:, None]
        element = (rho[..., None] >= self.edges[:, None, 1:-1]).sum(axis=-1)
        local = self.split(phi)
        for _ in range(derivative):
            local = self.rule.derivative @ local / self.half[..., None]
        position = (rho - self.edges[rows, element]) / self.half[rows, element, 0] - 1
        basis = interpolation(self.degree, np.clip(position, -1, 1))
        return (basis[..., None, :] @ local[rows, element])[..., 0, :]
