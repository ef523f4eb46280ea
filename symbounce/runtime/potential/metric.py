"""The geometry of field space that a kinetic term K_ij phi_i' phi_j' / 2 defines.

Users call that matrix K. Here it is the metric, since K is the stiffness of a mesh. The generator
writes the term's density k as if it were a potential, whose fields are phi and then the slopes.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask, generic_directions, length
from ..core.elimination import eliminate
from ..core.errors import Failures, KineticTermError, describe
from ..core.modes import eigenmodes, from_modes, symmetric
from .bound import Potential
from .reframed import Reframed
from .shifted import ShiftedPotential

# Of a pivot over its diagonal entry. Below it, rounding decides whether the metric is positive.
LEAST_PIVOT = 1e-13
# A composite Gauss rule on a line, finer towards the ends, where the metric may be near a pole.
CHORD_EDGES = np.array([0, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 1])
CHORD_RULE = np.polynomial.legendre.leggauss(8)
CHORD_HALVES = np.diff(CHORD_EDGES)[:, None] / 2
CHORD_NODES = (CHORD_EDGES[:-1, None] + CHORD_HALVES * (1 + CHORD_RULE[0])).ravel()
CHORD_WEIGHTS = (CHORD_HALVES * CHORD_RULE[1]).ravel()
LOG_SPAN = 1000.0  # above the range of ln(a fraction of a length), so that rows do not overlap
METRIC_DIP = 0.25  # of the determinant to both sides. Resolved nodes come nearer to any zero.
FAULT_ZOOMS = 7  # each narrows the place where the metric is least by 16
FAULT_FRACTIONS = np.linspace(0, 1, 33)
SINGULAR_METRIC = 1e-12  # an eigenvalue this small, beside those to both sides, is a zero


class Density(NamedTuple):
    """k and its derivatives."""

    value: Floats
    force: Floats  # dk/dphi
    momentum: Floats  # dk/dslope
    curvature: Floats  # d^2 k / dphi^2, as its upper triangle
    mixed: Floats  # d^2 k / (dphi dslope)
    metric: Floats  # d^2 k / dslope^2


class FieldMetric:
    """The methods that mesh/kinetic.py describes, as far as they need no mesh."""

    def __init__(self, shifted: ShiftedPotential) -> None:
        self.shifted = shifted
        self.potential = shifted.potential.kinetic
        self.is_constant = self.potential.code.degree == 2

    def at(self, phi: Floats) -> Floats:
        """The metric, (batch, points, fields, fields)."""
        kernel = self.potential.code.metric
        entries = self.potential.evaluate(kernel, self.shifted.fields(phi), infinite=True)
        return entries.reshape(*entries.shape[:2], phi.shape[-1], -1)

    @cached_property
    def in_vacuum(self) -> Floats:
        """(batch, 1, fields, fields)."""
        known = self.shifted.metric
        return self.at(0 * self.shifted.false_vacuum) if known is None else known

    def arguments(self, phi: Floats, slopes: Floats) -> Floats:
        """For the density's kernels, with all axes between the first and the last made one."""
        shape = (len(phi), -1, phi.shape[-1])
        return np.concatenate([self.shifted.fields(phi.reshape(shape)), slopes.reshape(shape)], 2)

    def density(self, phi: Floats, slopes: Floats) -> Floats:
        return self.potential.value(self.arguments(phi, slopes)).reshape(phi.shape[:-1])

    def derivatives(self, phi: Floats, slopes: Floats) -> Density:
        n = phi.shape[-1]
        value, gradient, upper = self.potential.derivatives(self.arguments(phi, slopes))
        if self.shifted.side is not None:  # The metric is continued past an edge as V is.
            mirrored = phi.reshape(len(phi), -1, n) * self.shifted.side < 0
            sign = np.concatenate([np.where(mirrored, -1.0, 1.0), np.ones(mirrored.shape)], axis=2)
            gradient = gradient * sign
            upper = upper * sign[..., None] * sign[..., None, :]
        gradient = gradient.reshape(*phi.shape[:-1], 2 * n)
        hessian = upper.reshape(*gradient.shape, 2 * n)
        return Density(
            value.reshape(phi.shape[:-1]),
            gradient[..., :n],
            gradient[..., n:],
            hessian[..., :n, :n],
            hessian[..., :n, n:],
            symmetric(hessian[..., n:, n:]),
        )

    def with_masses(self, shifted: ShiftedPotential) -> tuple[ShiftedPotential, Failures]:
        hessian = symmetric(shifted.potential.derivatives_at(shifted.false_vacuum[:, 0]).hessian)
        metric = self.in_vacuum[:, 0]
        failures: Failures = {
            row: KineticTermError(
                "The kinetic term is not finite and positive definite in the false vacuum, at "
                f"{describe(shifted.false_vacuum[row, 0])}. If only the coordinates are singular "
                "there, as polar ones are at the origin, use others."
            )
            for row in np.flatnonzero(~is_positive(metric)).tolist()
        }
        mass2, modes = _generalised_modes(metric, hessian)
        return replace(shifted, mass2=mass2, modes=modes, metric=self.in_vacuum), failures

    def modes(self, phi: Floats, hessian: Floats) -> tuple[Floats, Floats]:
        return _generalised_modes(self.at(phi), symmetric(hessian))

    def lowered(self, vectors: Floats) -> Floats:
        return vectors @ self.in_vacuum[:, 0]

    def orthonormal(self, vectors: Floats) -> Floats:
        return vectors @ _square_root(self.in_vacuum[:, 0])

    def from_orthonormal(self, vectors: Floats) -> Floats:
        return vectors @ self._axes

    def in_orthonormal(self, potential: Potential) -> Potential:
        return Reframed.of(potential, 0 * self.shifted.false_vacuum, self._axes)

    @cached_property
    def _axes(self) -> Floats:
        return np.linalg.inv(_square_root(self.in_vacuum[:, 0]))

    def lengths(self, phi: Floats, vectors: Floats) -> Floats:
        return np.sqrt(2 * np.abs(self.density(phi, vectors)))

    def distance(self, phi: Floats) -> Floats:
        points = CHORD_NODES[:, None] * phi[..., None, :]
        steps = np.broadcast_to(phi[..., None, :], points.shape)
        return self.lengths(points, steps) @ CHORD_WEIGHTS

    def stretch(self, path: Floats) -> Floats:
        steps = np.diff(path, axis=1, prepend=0 * path[:, :1])
        lengths = np.sqrt(2 * self.density(path - steps / 2, steps))
        return lengths.cumsum(axis=1) / length(steps).cumsum(axis=1)

    def pace(self, end: Floats, fractions: Floats) -> Floats:
        """Where the metric stops being positive, the way counts as ending."""
        batch = len(end)
        covered = fractions * self.stretch(fractions[:, None] * end[:, None])
        covered = np.fmax.accumulate(covered, axis=1)
        covered = np.nan_to_num(covered / covered[:, -1:], nan=1.0)
        offsets = LOG_SPAN * np.arange(batch)[:, None]
        upper = (np.log(covered) + offsets).ravel().searchsorted(np.log(fractions) + offsets)
        upper = np.clip(upper - len(fractions) * np.arange(batch)[:, None], 0, len(fractions) - 1)
        covered = np.hstack([np.zeros((batch, 1)), covered])
        way = np.append(0.0, fractions)
        low, high = (np.take_along_axis(covered, upper + side, axis=1) for side in (0, 1))
        return way[upper] + (way[upper + 1] - way[upper]) * (fractions - low) / (high - low)

    def inertia(self, phi: Floats, slope: Floats, laplacian: Floats) -> Floats:
        """metric . Laplacian + Gamma_ijk slope_j slope_k, with Christoffel's symbols."""
        k = self.derivatives(phi, slope)
        return from_modes(k.metric, laplacian) + from_modes(k.mixed.mT, slope) - k.force

    def may_fail(self, phi: Floats) -> Mask:
        size = np.linalg.det(self.at(phi) / self.in_vacuum.max(axis=(2, 3), keepdims=True))
        dips = size < METRIC_DIP * _surroundings(size)
        return np.asarray(dips.any(axis=1) | self.potential.code.may_jump)

    def fault(self, path: Floats) -> KineticTermError | None:
        """Zoom in on where the metric first fails, or else on its deepest dip."""
        modes = self.shifted.modes[0]
        around = None
        for _ in range(FAULT_ZOOMS):
            metric = modes.T @ self.at(path[None])[0] @ modes
            least = eigenmodes(np.triu(metric))[0][:, 0]
            around = _surroundings(least[None])[0] if around is None else around
            fails = ~(is_positive(metric) & (least > SINGULAR_METRIC * around))
            index = int(fails.argmax() if fails.any() else (least / around).argmin())
            around = np.full(len(FAULT_FRACTIONS), around[index])
            point = path[index]
            before, after = path[max(index - 1, 0)], path[min(index + 1, len(path) - 1)]
            path = before + FAULT_FRACTIONS[:, None] * ((point if fails.any() else after) - before)
        if not fails.any():
            return None
        return KineticTermError(
            "The kinetic term is not finite and positive definite at "
            f"{describe(self.shifted.false_vacuum[0, 0] + point)}, where the bubble goes."
        )

    def as_potential(self) -> ShiftedPotential | None:
        """The density for one generic slope, which stands after the fields."""
        if not self.potential.code.may_jump:
            return None
        shifted = self.shifted
        slope = from_modes(shifted.modes, generic_directions(1, shifted.modes.shape[1]))
        return replace(
            shifted,
            potential=self.potential,
            false_vacuum=np.concatenate([shifted.false_vacuum, slope[:, None]], axis=2),
            false_value=0 * shifted.false_value,
            side=None,
            from_hessian=False,
        )


def _surroundings(values: Floats) -> Floats:
    """Along each row, the lesser of the largest values before and after each place."""
    before = np.fmax.accumulate(values, axis=1)
    return np.fmin(before, np.fmax.accumulate(values[:, ::-1], axis=1)[:, ::-1])


def is_positive(metric: Floats) -> Mask:
    """Which of the matrices (..., n, n) are finite and positive definite."""
    n = metric.shape[-1]
    system = metric.reshape(-1, n, n).transpose(1, 2, 0).copy()
    diagonal = np.einsum("iib->ib", system).copy()
    inverse = eliminate(system, n)
    positive = (inverse > 0) & (inverse * diagonal < 1 / LEAST_PIVOT)
    return positive.all(axis=0).reshape(metric.shape[:-2])


def _square_root(metric: Floats) -> Floats:
    """Cholesky's factor. A metric that is not positive is taken for the identity."""
    usable = np.where(is_positive(metric)[..., None, None], metric, np.eye(metric.shape[-1]))
    return np.linalg.cholesky(usable)


def _generalised_modes(metric: Floats, hessian: Floats) -> tuple[Floats, Floats]:
    """Solve Hessian v = m^2 metric v."""
    frame = np.linalg.inv(_square_root(metric)).mT
    mass2, modes = eigenmodes(frame.mT @ hessian @ frame)
    return mass2, frame @ modes
