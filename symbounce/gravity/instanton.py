"""The fields and the geometry ds^2 = dxi^2 + a^2 dOmega^2 of one trial solution.

The scale factor is held as psi = ln(a / s). In an open space s = xi, and in a closed one of length
L it is (L / pi) sin(pi xi / L). So psi vanishes at each pole, and keeps its digits when it is tiny.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats
from ..runtime.mesh.kinetic import kinetic_term
from ..runtime.mesh.mesh import Mesh
from ..runtime.potential.metric import Density, FieldMetric
from ..runtime.potential.shifted import ShiftedPotential

LOG_KAPPA, LOG_RADIUS, LOG_AMPLITUDE = range(3)  # the first of an instanton's `coordinates`


class FalseVacuum(NamedTuple):
    shifted: ShiftedPotential  # with one row
    energy: float  # V there, with its constant
    energy_error: float

    def kinetic(self, phi: Floats, slopes: Floats) -> Density:
        """The kinetic density k and its derivatives, for arrays (..., fields)."""
        if self.shifted.code.kinetic is not None:
            return Density(
                *(x[0] for x in FieldMetric(self.shifted).derivatives(phi[None], slopes[None]))
            )
        zero = np.zeros((*phi.shape, phi.shape[-1]))
        unit = zero + np.eye(phi.shape[-1])
        return Density(np.vecdot(slopes, slopes) / 2, 0 * phi, slopes, zero, zero, unit)

    def lengths(self, phi: Floats, vectors: Floats) -> Floats:
        return kinetic_term(self.shifted).lengths(phi[None], vectors[None])[0]

    def distance(self, phi: Floats) -> Floats:
        return kinetic_term(self.shifted).distance(phi[None])[0]

    def orthonormal(self, vectors: Floats) -> Floats:
        return kinetic_term(self.shifted).orthonormal(vectors[None])[0]

    def lowered(self, vector: Floats) -> Floats:
        return kinetic_term(self.shifted).lowered(vector[None, None])[0, 0]


class Reference(NamedTuple):
    """The function s, by element. Each array has a leading axis, like the edges that it is for."""

    s: Floats
    inverse: Floats  # 1 / s, and zero at a pole
    slope: Floats
    curvature: Floats  # -s'' / s

    @classmethod
    def on(cls, mesh: Mesh, is_closed: bool) -> "Reference":
        """The edges may be complex, for a derivative by the complex step."""
        first, last = mesh.edges[:, :1, None], mesh.edges[:, -1:, None]
        xi = mesh.radii - first
        xi[:, 0, 0] = 0
        s, slope, wavenumber = xi, np.ones(xi.shape), 0 * first
        if is_closed:
            remaining = last - mesh.radii
            remaining[:, -1, -1] = 0
            wavenumber = np.pi / (last - first)
            is_far = remaining.real < xi.real
            angle = wavenumber * np.where(is_far, remaining, xi)
            s = np.sin(angle) / wavenumber
            slope = np.where(is_far, -1, 1) * np.cos(angle)
        return cls(s, np.where(s == 0, 0, 1 / s), slope, wavenumber**2)


@dataclass(frozen=True, eq=False)
class Instanton:
    """Arrays by element have shape (elements, degree + 1, ...)."""

    vacuum: FalseVacuum
    edges: Floats  # in xi, measured from the wall, which is one of them
    degree: int
    values: Floats  # (nodes, fields + 1): the fields from the false vacuum, and then psi
    log_kappa: float
    is_closed: bool

    @cached_property
    def mesh(self) -> Mesh:
        """Its weights are those of a plain integral over xi."""
        return Mesh(self.edges[None], self.degree, 1)

    @property
    def kappa(self) -> float:
        return np.exp(self.log_kappa)

    @property
    def wall(self) -> int:
        """The element that begins there."""
        return int(self.edges.searchsorted(0.0))

    @cached_property
    def local(self) -> Floats:
        """`values` by element."""
        return self.mesh.split(self.values[None])[0]

    @cached_property
    def slopes(self) -> Floats:
        """Their derivatives by xi."""
        return self.mesh.element.derivative @ self.local / self.mesh.half[0, ..., None]

    @cached_property
    def speed(self) -> Floats:
        """|phi'| by element."""
        return self.vacuum.lengths(self.local[..., :-1], self.slopes[..., :-1])

    @cached_property
    def reference(self) -> Reference:
        return Reference(*(part[0] for part in Reference.on(self.mesh, self.is_closed)))

    @cached_property
    def a(self) -> Floats:
        return self.reference.s * np.exp(self.local[..., -1])

    @cached_property
    def expansion(self) -> Floats:
        """a' by element."""
        reference = self.reference
        return np.exp(self.local[..., -1]) * (reference.slope + reference.s * self.slopes[..., -1])

    @cached_property
    def span(self) -> Floats:
        """The fields at the centre, less those at the other end."""
        return self.values[0, :-1] - self.values[-1, :-1]

    @cached_property
    def amplitude(self) -> float:
        return np.sqrt(np.dot(self.span, self.vacuum.lowered(self.span)))

    @cached_property
    def coordinates(self) -> Floats:
        """Its place on a branch: ln kappa, ln a at the wall, ln(amplitude), and its direction."""
        logs = [self.log_kappa, np.log(self.a[self.wall, 0]), np.log(self.amplitude)]
        return np.concatenate([logs, self.vacuum.orthonormal(self.span[None])[0] / self.amplitude])

    def axis(self, index: int) -> Floats:
        """The unit vector along one of those coordinates."""
        return np.eye(len(self.span) + 3)[index]

    def at(self, x: Floats) -> Floats:
        """`values` at any distances from the wall. Beyond the mesh they are those of its end."""
        return self.mesh.sample(self.values[None], x[None])[0]

    def with_degree(self, degree: int) -> "Instanton":
        local = self.mesh.resampled(self.values[None], degree)
        return replace(self, degree=degree, values=self.mesh.of_degree(degree).join(local)[0])

    def stretched(self, inside: Floats, outside: Floats) -> Floats:
        """Edges (count, elements + 1), for these logarithms of a stretch of the furthest elements.

        The others stretch in proportion to their distance, so a thin wall keeps its own mesh.
        """
        wall = self.wall
        lengths = np.diff(self.edges)
        within = lengths[:wall] * np.exp(inside[:, None] * self.edges[:wall] / self.edges[0])
        beyond = lengths[wall:] * np.exp(outside[:, None] * self.edges[wall + 1 :] / self.edges[-1])
        sides = [-within[:, ::-1].cumsum(axis=1)[:, ::-1], 0 * within[:, :1], beyond.cumsum(axis=1)]
        return np.hstack(sides)
