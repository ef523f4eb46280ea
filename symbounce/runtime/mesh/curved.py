"""The kinetic energy of a model with its own metric on field space. See kinetic.py.

T = sum over nodes of slope_weights * k(phi, slope) + exterior * k(false vacuum, last phi)
"""

import numpy as np

from ..core.arrays import Floats
from ..potential.metric import FieldMetric, is_positive
from .dense import stepped_over
from .elements import change_of_degree, integration
from .mesh import FINER_DEGREES, FINEST_FACTOR, Mesh
from .stiffness import MetricStiffness, Stiffness


class CurvedTerm(FieldMetric):
    def on_mesh(self, mesh: Mesh, phi: Floats, slopes: Floats) -> tuple[Floats, Floats, Stiffness]:
        k = self.derivatives(mesh.split(phi), slopes)
        weights = mesh.slope_weights
        force = mesh.assemble(
            mesh.element.derivative.T @ (weights * k.momentum) + weights * k.force
        )
        beyond = mesh.exterior * self.lowered(phi[:, -1:])[:, 0]
        force[:, -1] += beyond
        energy = (weights[..., 0] * k.value).sum(axis=(1, 2)) + np.vecdot(beyond, phi[:, -1]) / 2
        is_sound = is_positive(k.metric).all(axis=(1, 2)) & np.isfinite(force).all(axis=(1, 2))
        units = np.sqrt(mesh.join(np.einsum("...ii->...i", k.metric)))
        exterior = self.in_vacuum[:, 0] + np.zeros((len(phi), 1, 1))
        stiffness = MetricStiffness(k.metric, k.mixed, k.curvature, exterior, units)
        return np.where(is_sound, energy, np.nan), force, stiffness

    def energies(self, mesh: Mesh, phi: Floats, slopes: Floats) -> Floats:
        return 2 * np.vecdot(mesh.slope_weights[..., 0], self.density(mesh.split(phi), slopes))

    def growth(self, mesh: Mesh, phi: Floats, factors: Floats) -> Floats:
        slopes = mesh.slopes(phi)
        energies = [self.energies(mesh, one[:, None, None] * phi, slopes) for one in factors.T]
        return factors**2 * np.sum(energies, axis=2).T

    def errors(self, mesh: Mesh, phi: Floats) -> tuple[Floats | float, ...]:
        """Each element is compared with two finer rules, as it is for V."""
        local = mesh.split(phi)
        slopes = mesh.slopes(phi)
        weights = mesh.slope_weights[..., 0]
        density = self.density(local, slopes)
        rounding = self.potential.rounding(self.arguments(local, slopes)).reshape(density.shape)
        rounding = np.vecdot(weights, rounding)
        error = 2 * rounding
        for degree in (mesh.degree + FINER_DEGREES, FINEST_FACTOR * (mesh.degree + 1)):
            change = change_of_degree(mesh.degree, degree)
            points = change @ local
            finer_weights = mesh.of_degree(degree).slope_weights[..., 0]
            finer = self.density(points, change @ slopes)
            difference = np.vecdot(finer_weights, finer) - np.vecdot(weights, density)
            error = np.maximum(error, np.abs(difference))
        error = np.maximum(error, self.between_nodes(mesh, phi, weights) + 2 * rounding)
        if (switches := self.potential.code.switches) is not None:
            signs = np.sign(self.potential.evaluate(switches, self.arguments(points, points)))
            crosses = np.ptp(signs.reshape(*finer.shape, -1), axis=2).any(axis=2)
            missed = np.vecdot(finer_weights, np.abs(finer - density @ change.T))
            error = np.maximum(error, crosses * missed)
        metric = self.at(points.reshape(len(phi), -1, phi.shape[2]))
        is_sound = is_positive(metric).reshape(finer.shape).all(axis=2)
        last = phi[:, -1:]
        beyond = mesh.exterior * np.abs(self.density(last, last) - self.density(0 * last, last))
        return np.where(is_sound, error - 2 * rounding, np.inf), beyond[:, 0], rounding.sum(axis=1)

    def between_nodes(self, mesh: Mesh, phi: Floats, weights: Floats) -> Floats:
        """Measure what the nodes of each element miss of the sum of `weights` times k."""
        if not self.potential.code.may_be_narrow:
            return np.zeros((len(phi), mesh.elements))
        local, slopes = mesh.split(phi), mesh.slopes(phi)
        density = self.density(local, slopes)
        rounding = self.potential.rounding(self.arguments(local, slopes)).reshape(density.shape)
        return stepped_over(
            mesh, phi, weights, np.vecdot(weights, density), np.vecdot(weights, rounding),
            lambda rows, at, slope: FieldMetric(self.shifted[rows]).density(at, slope),
        )  # fmt: skip

    def coupling_slopes(self, mesh: Mesh, phi: Floats) -> Floats:
        last = phi[:, -1:]
        arguments = [
            self.arguments(mesh.split(phi), mesh.slopes(phi)),
            self.arguments(0 * last, last),
        ]
        kernel = self.potential.code.parameter_gradient
        slopes = self.potential.evaluate(kernel, np.concatenate(arguments, axis=1))
        weights = np.hstack([mesh.slope_weights.reshape(len(mesh.edges), -1), mesh.exterior])
        return (weights[:, None] @ slopes)[:, 0]

    def dilatation(self, mesh: Mesh, phi: Floats) -> Floats:
        """Along the path, by its length from the false vacuum, which is a canonical field."""
        slopes = mesh.slopes(phi)
        speed = self.lengths(mesh.split(phi), slopes)
        covered = speed @ integration(mesh.degree).T
        further = covered[:, ::-1, -1].cumsum(axis=1)[:, ::-1] + self.distance(phi[:, -1:])
        return mesh.join(
            np.nan_to_num(slopes * ((covered - further[..., None]) / speed)[..., None])
        )
