"""A mesh of spectral elements in the radius, with weight rho^(dim-1).

The kinetic energy of a profile is T = phi K phi / 2, with K the stiffness matrix, and the potential
energy is U = weights . V(phi).

Radii are in the mesh's own units. The physical radius is sqrt(scale) times larger, where `scale`
is an unknown of the problem, so a bubble can grow without a new mesh.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.batches import Batched, Rows
from .elements import change_of_degree, interpolation, lobatto

MAX_PLAIN_DIM = 5  # above it, rho^(dim-1) is too small near the centre to hold the profile in place
FINER_DEGREES = 4  # a rule this much higher shows the quadrature error of a polynomial
FINEST_FACTOR = 3  # times the nodes, in a second rule for other functions


@cache
def _numbering(elements: int, degree: int) -> tuple[Indices, Indices]:
    """The node of each element's entries, and one entry (flat index) for each node."""
    nodes = np.arange(elements * degree + 1)
    entry = nodes + np.minimum(nodes // degree, elements - 1)
    return degree * np.arange(elements)[:, None] + np.arange(degree + 1), entry


@dataclass(eq=False)
class Mesh(Batched):
    """A batch of meshes with equally many elements.

    Arrays by node have shape (batch, nodes, k), and by element (batch, elements, degree + 1, k).
    """

    edges: Floats  # (batch, elements + 1)
    degree: int
    dim: int

    def __post_init__(self) -> None:
        self.elements = self.edges.shape[1] - 1
        self.element = lobatto(self.degree)
        self._node, self._entry = _numbering(self.elements, self.degree)
        # Single solves share their starting meshes, and so all that is derived from them.
        self._other_degrees: dict[int, Mesh] = {}

    def __getitem__(self, rows: Rows) -> Self:
        same = len(self.edges) == 1 and len(self.edges[rows]) == 1
        return self if same else super().__getitem__(rows)

    @cached_property
    def half(self) -> Floats:
        """Half the length of each element, (batch, elements, 1)."""
        return 0.5 * (self.edges[:, 1:, None] - self.edges[:, :-1, None])

    @cached_property
    def radii(self) -> Floats:
        """The radius of each element's nodes, (batch, elements, degree + 1)."""
        return self.edges[:, :-1, None] + self.half * (self.element.nodes + 1)

    @cached_property
    def rho(self) -> Floats:
        """The radii by node."""
        return self.join(self.radii[..., None])[..., 0]

    @cached_property
    def volumes(self) -> Floats:
        """The quadrature weights by element."""
        density = self.radii ** (self.dim - 1)
        if self.dim > MAX_PLAIN_DIM:
            # The core is so small that phi = a + b rho^2 in it. Weights that go as rho^2 have that
            # solution too, and keep a grip on the centre.
            core_radius = self.edges[:, 1:2]
            density[:, 0] = 3 / self.dim * self.radii[:, 0] ** 2 * core_radius ** (self.dim - 3)
        return density * (self.half * self.element.weights)

    @cached_property
    def weights(self) -> Floats:
        """The quadrature weights by node."""
        return self.assemble(self.volumes[..., None])[..., 0]

    @cached_property
    def slope_weights(self) -> Floats:
        """The weights by element of the squared `slopes` in 2 T."""
        weights = (self.volumes / (self.half * self.half))[..., None]
        if self.dim > MAX_PLAIN_DIM:
            weights[:, 0] *= self.dim / 3
        return weights

    @cached_property
    def exterior(self) -> Floats:
        """The weight (batch, 1) of the last node's phi^2 in 2 T, from beyond the mesh.

        There the field falls as rho^(2-dim). That is exact for a massless field, and a massive one
        has died out.
        """
        return (self.dim - 2) * self.edges[:, -1:] ** (self.dim - 2)

    @cached_property
    def band(self) -> Floats:
        """K by diagonals, (batch, nodes, degree + 1), the main one first."""
        by_element = self.slope_weights[..., 0] @ self.element.stiffness
        band = self.assemble(by_element.reshape(*self.radii.shape, -1))
        band[:, -1, :1] += self.exterior
        return band

    def split(self, values: Floats) -> Floats:
        """Rearrange values by node into values by element."""
        return values.take(self._node, axis=1)

    def join(self, local: Floats) -> Floats:
        """Rearrange values by element into values by node. They must agree where elements meet."""
        return local.reshape(len(local), -1, local.shape[-1]).take(self._entry, axis=1)

    def assemble(self, local: Floats) -> Floats:
        """Sum values by element into values by node."""
        total = self.join(local)
        total[:, self.degree : -1 : self.degree] += local[:, :-1, -1]
        return total

    def slopes(self, phi: Floats) -> Floats:
        """Derivatives by element, with respect to each element's own coordinate."""
        return self.element.derivative @ self.split(phi)

    def energies(self, slopes: Floats) -> Floats:
        """Twice the canonical kinetic energy of each element."""
        shape = (len(slopes), self.elements, -1)
        return np.vecdot((self.slope_weights * slopes).reshape(shape), slopes.reshape(shape))

    def energy(self, phi: Floats) -> Floats:
        """Twice the canonical kinetic energy within the mesh."""
        return self.energies(self.slopes(phi)).sum(axis=1)

    def unresolved_slopes(self, phi: Floats) -> Floats:
        """The part of the `slopes` that is in each element's two highest Legendre terms."""
        return self.element.top_derivative @ self.split(phi)

    def force(self, phi: Floats, slopes: Floats) -> Floats:
        """K phi, the gradient of the kinetic energy."""
        force = self.assemble(self.element.derivative.T @ (self.slope_weights * slopes))
        force[:, -1] += self.exterior * phi[:, -1]
        return force

    def of_degree(self, degree: int) -> "Mesh":
        """The same elements with another degree."""
        if degree == self.degree:
            return self
        if degree not in self._other_degrees:
            self._other_degrees[degree] = Mesh(self.edges, degree, self.dim)
        return self._other_degrees[degree]

    def resampled(self, phi: Floats, degree: int) -> Floats:
        """The profile by element, on the nodes of another degree."""
        return change_of_degree(self.degree, degree) @ self.split(phi)

    def element_at(self, rho: Floats) -> Indices:
        return (rho[..., None] >= self.edges[:, None, 1:-1]).sum(axis=-1)

    def sample(
        self, phi: Floats, rho: Floats, derivative: int = 0, element: Indices | None = None
    ) -> Floats:
        """The profile or a derivative at `rho` (batch, points), clipped to the mesh.

        `element` chooses the side for a point on an edge.
        """
        rows = np.arange(len(phi))[:, None]
        element = self.element_at(rho) if element is None else element
        local = self.split(phi)
        for _ in range(derivative):
            local = self.element.derivative @ local / self.half[..., None]
        position = (rho - self.edges[rows, element]) / self.half[rows, element, 0] - 1
        basis = interpolation(self.degree, np.clip(position, -1, 1))
        return (basis[..., None, :] @ local[rows, element])[..., 0, :]
