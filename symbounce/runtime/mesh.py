"""Gauss-Lobatto spectral elements in the radius, with weight rho^(dim-1).

Radii are in the mesh's own units. The physical radius is sqrt(scale) times larger, where `scale`
is an unknown of the problem, so a bubble can grow without a new mesh.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from .potential import Array

MAX_PLAIN_DIM = 5  # above it, rho^(dim-1) is too small near the centre to hold the profile in place


class Rule(NamedTuple):
    """One element on (-1, 1)."""

    nodes: Array
    weights: Array
    derivative: Array  # values -> slopes
    top_derivative: Array  # values -> slopes of what two degrees less cannot represent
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
    to_legendre = np.linalg.inv(vandermonde)
    # The slope's own top terms: dropping them leaves the element's end values as they are.
    top_derivative = vandermonde[:, -3:-1] @ to_legendre[-3:-1] @ derivative
    return Rule(
        nodes, weights, derivative, top_derivative, to_legendre, stiffness.reshape(degree + 1, -1)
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
        self._other_degrees: dict[int, Mesh] = {}
        self._finer_volumes: dict[int, Array] = {}
        self.rule = rule = lobatto(degree)
        self._node, self._entry = _numbering(self.elements, degree)
        self.half = half = 0.5 * (edges[:, 1:, None] - edges[:, :-1, None])
        self.radii, self.volumes = self._quadrature(degree)
        self.conductance = (self.volumes / (half * half))[..., None]
        if dim > MAX_PLAIN_DIM:
            self.conductance[:, 0] *= dim / 3
        self.weights = self.assemble(self.volumes[..., None])[..., 0]
        # Beyond the mesh the field falls as a massless one would. That is exact for a power-law
        # tail, and a massive tail has died out there.
        self.exterior = (dim - 2) * edges[:, -1:] ** (dim - 2)
        band = self.conductance[..., 0] @ rule.stiffness
        self.band = self.assemble(band.reshape(*self.radii.shape, -1))
        self.band[:, -1, :1] += self.exterior

    def _quadrature(self, degree: int) -> tuple[Array, Array]:
        """The radii and the volumes of each element's nodes."""
        rule, dim = lobatto(degree), self.dim
        radii = self.edges[:, :-1, None] + self.half * (rule.nodes + 1)
        density = radii ** (dim - 1)
        if dim > MAX_PLAIN_DIM:
            # The core is so small that phi = a + b rho^2 in it. Weights that go as rho^2 have that
            # solution too, and keep a grip on the centre.
            density[:, 0] = 3 / dim * radii[:, 0] ** 2 * self.edges[:, 1:2] ** (dim - 3)
        return radii, density * (self.half * rule.weights)

    def on_finer_rule(self, phi: Array, degree: int) -> tuple[Array, Array]:
        """The profile by element on the nodes of a higher degree, and their volumes."""
        if degree not in self._finer_volumes:
            self._finer_volumes[degree] = self._quadrature(degree)[1]
        return _change_of_degree(self.degree, degree) @ self.split(phi), self._finer_volumes[degree]

    @cached_property
    def rho(self) -> Array:
        return self.join(self.radii[..., None])[..., 0]

    def take(self, rows: Array) -> "Mesh":
        if len(rows) == len(self.edges) == 1:
            return self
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
        if degree not in self._other_degrees:
            self._other_degrees[degree] = Mesh(self.edges, degree, self.dim)
        mesh = self._other_degrees[degree]
        return mesh, mesh.join(_change_of_degree(self.degree, degree) @ self.split(phi))

    def energy_parts(self, phi: Array, other: Array) -> tuple[Array, Array, Array]:
        """Twice the kinetic energy: of phi, by element of its two highest terms, and of `other`."""
        local = self.split(phi)
        slopes = np.empty((3, *local.shape))
        np.matmul(self.rule.derivative, local, out=slopes[0])
        np.matmul(self.rule.top_derivative, local, out=slopes[1])
        np.matmul(self.rule.derivative, self.split(other), out=slopes[2])
        shape = (3, len(phi), self.elements, -1)
        energies = np.vecdot((self.conductance * slopes).reshape(shape), slopes.reshape(shape))
        totals = np.add.reduce(energies, axis=2)
        return totals[0], energies[1], totals[2]

    def element_at(self, rho: Array) -> Array:
        return (rho[..., None] >= self.edges[:, None, 1:-1]).sum(axis=-1)

    def sample(
        self, phi: Array, rho: Array, derivative: int = 0, element: Array | None = None
    ) -> Array:
        """The profile or a derivative at `rho` (batch, points), clipped to the mesh.

        `element` chooses the side for a point on an edge.
        """
        rows = np.arange(len(phi))[:, None]
        element = self.element_at(rho) if element is None else element
        local = self.split(phi)
        for _ in range(derivative):
            local = self.rule.derivative @ local / self.half[..., None]
        position = (rho - self.edges[rows, element]) / self.half[rows, element, 0] - 1
        basis = interpolation(self.degree, np.clip(position, -1, 1))
        return (basis[..., None, :] @ local[rows, element])[..., 0, :]
