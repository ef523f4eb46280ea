"""The potential as measured from the false vacuum."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from ..core.arrays import ROUNDOFF, Floats, Mask
from ..core.batches import Batched
from ..core.modes import eigenmodes, symmetric
from .bound import Derivatives, Potential
from .model_code import ModelCode

# Two Gauss rules, exact up to degree 8 and 10 in the fields. Their difference is the error.
TAYLOR_RULES = [np.polynomial.legendre.leggauss(count) for count in (4, 5)]
TAYLOR_NODES = (1 + np.concatenate([nodes for nodes, _ in TAYLOR_RULES])) / 2
TAYLOR_WEIGHTS = block_diag(*(weights / 2 for _, weights in TAYLOR_RULES))
TAYLOR_ENTRIES = 100_000  # of the Hessians that are held at once
# The edge of V's domain is sought this far from the vacuum: (absolute, relative to the field).
# That is well beyond the vacuum's own error, and far below any scale of the bubble.
EDGE_DISTANCE = (1e-18, 1e-10)
EDGE_BEHIND = 1e-4  # of the bubble's amplitude: a change of V so near the vacuum is second order
ROUNDING_MARGIN = 4  # a difference in V is real if it is this many times the bound on rounding


@dataclass(eq=False)
class ShiftedPotential(Batched):
    """V(false_vacuum + phi) - V(false_vacuum), with phi of shape (batch, points, fields)."""

    potential: Potential
    false_vacuum: Floats  # (batch, 1, fields)
    false_value: Floats  # (batch, 1)
    mass2: Floats  # (batch, fields), ascending
    modes: Floats  # (batch, fields, fields)
    side: Floats | None = None  # (batch, 1, fields): +-1 where V exists on that side only, else 0
    from_hessian: bool = False  # avoid the cancellation in the difference, at ten times the cost
    metric: Floats | None = None  # (batch, 1, fields, fields): a kinetic term's, if it is known

    @classmethod
    def around(cls, potential: Potential, point: Floats) -> Self:
        """Measure V from any `point` (batch, fields), with the Hessian there for masses."""
        value, _, hessian = potential.derivatives_at(point)
        return cls(potential, point[:, None], value[:, None], *eigenmodes(hessian))

    @property
    def code(self) -> ModelCode:
        return self.potential.code

    def mirrored_at_edges(self, centre: Floats) -> Self:
        """Continue V evenly past a vacuum on the edge of its domain, as in x^4 log(x).

        The bounce stays inside, but the polynomials that represent its tail do not. For a bubble
        with this `centre` (batch, fields), an edge just behind the vacuum counts too.
        """
        if not self.potential.code.has_edges:
            return self
        vacuum = self.false_vacuum
        absolute, relative = EDGE_DISTANCE
        nearest = absolute + relative * np.abs(vacuum)
        axes = np.eye(vacuum.shape[-1])
        below = -axes * np.maximum(nearest, EDGE_BEHIND * centre[:, None])
        above = axes * np.maximum(nearest, -EDGE_BEHIND * centre[:, None])
        undefined = np.isnan(self.potential.value(vacuum + np.concatenate([below, above], axis=1)))
        side = 1.0 * undefined[:, : len(axes)] - undefined[:, len(axes) :]
        return replace(self, side=side[:, None]) if side.any() else self

    def fields(self, phi: Floats) -> Floats:
        """Convert offsets from the false vacuum into the user's fields."""
        return self.false_vacuum + self._mirrored(phi)

    def value(self, phi: Floats) -> Floats:
        if self.from_hessian:
            return self.derivatives(phi).value
        return self.potential.value(self.fields(phi)) - self.false_value

    def derivatives(self, phi: Floats) -> Derivatives:
        """Return V - V(false), its gradient and its Hessian at the offsets `phi`."""
        value, gradient, hessian = self.potential.derivatives(self.fields(phi))
        value = value - self.false_value
        if self.from_hessian:
            taylor_value, taylor_gradient, taylor_error = self._taylor_remainder(phi)
            better = taylor_error < self._rounding_of_difference(phi)
            value = np.where(better, taylor_value, value)
            gradient = np.where(better[..., None], taylor_gradient, gradient)
        if self.side is not None:
            sign = np.where(phi * self.side < 0, -1.0, 1.0)
            gradient = gradient * sign
            hessian = hessian * sign[..., None] * sign[..., None, :]
        return Derivatives(value, gradient, hessian)

    def rounding(self, phi: Floats) -> Floats:
        """A bound on the rounding error of `value`."""
        plain = self._rounding_of_difference(phi)
        return np.fmin(plain, self._taylor_remainder(phi)[2]) if self.from_hessian else plain

    def switches(self, phi: Floats) -> Floats:
        """The expressions (batch, points, count) at whose zeros V is not smooth."""
        kernel = self.potential.code.switches
        if kernel is None:
            return phi[..., :0]
        return self.potential.evaluate(kernel, self.fields(phi))

    def is_lower(self, phi: Floats) -> Mask:
        """Where V lies below the false vacuum by more than rounding could explain."""
        return self.value(phi) + ROUNDING_MARGIN * self.rounding(phi) < 0

    def _mirrored(self, phi: Floats) -> Floats:
        return phi if self.side is None else np.where(phi * self.side < 0, -phi, phi)

    def _rounding_of_difference(self, phi: Floats) -> Floats:
        both = np.concatenate([self.false_vacuum, self.fields(phi)], axis=1)
        rounding = self.potential.rounding(both)
        return rounding[:, 1:] + rounding[:, :1]

    def _taylor_remainder(self, phi: Floats) -> tuple[Floats, Floats, Floats]:
        """The value, the gradient and the value's error, from the Hessian H alone.

        gradient = integral of H(t phi) phi dt, and value = integral of (1 - t) phi H(t phi) phi dt,
        for t from 0 to 1.
        """
        phi = self._mirrored(phi)
        batch, points, n = phi.shape
        together = max(TAYLOR_ENTRIES // (batch * points * n * n), 1)
        forces = []
        for first in range(0, len(TAYLOR_NODES), together):
            scaled = TAYLOR_NODES[first : first + together, None, None] * phi[:, None]
            fields = self.false_vacuum + scaled.reshape(batch, -1, n)
            hessian = symmetric(self.potential.derivatives(fields).hessian)
            forces.append(np.vecdot(hessian.reshape(*scaled.shape, n), phi[:, None, :, None]))
        force = np.concatenate(forces, axis=1)
        gradient = np.einsum("t,btpi->bpi", TAYLOR_WEIGHTS[1], force)
        work = np.vecdot(force, phi[:, None])
        rougher, value = np.einsum("rt,btp->rbp", TAYLOR_WEIGHTS * (1 - TAYLOR_NODES), work)
        kernel = self.potential.code.gradient_rounding
        at_ends = sum(self.potential.evaluate(kernel, self.false_vacuum + t * phi) for t in (0, 1))
        error = ROUNDOFF * np.vecdot(at_ends, np.abs(phi)) + np.abs(value - rougher)
        return value, gradient, error


def pohozaev_density(dim: int, phi: Floats, value: Floats, gradient: Floats) -> Floats:
    """d V - (d/2 - 1) phi . grad V, which integrates to zero over any bounce (Pohozaev)."""
    return dim * value - (dim / 2 - 1) * np.vecdot(phi, gradient)
