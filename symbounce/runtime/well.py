"""The potential as measured from the false vacuum."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import kve

from .potential import ROUNDOFF, Array, Potential, symmetric

# Two Gauss rules, exact up to degree 8 and 10 in the fields. Their difference is the error.
TAYLOR_RULES = (4, 5)


@dataclass(frozen=True, slots=True)
class Well:
    """V(origin + phi) - V(origin) for a batch, with phi of shape (batch, points, fields)."""

    potential: Potential
    origin: Array  # (batch, 1, fields)
    floor: Array  # (batch, 1)
    curvature: Array  # (batch, fields): the squared masses, ascending
    modes: Array  # (batch, fields, fields)
    side: Array | None = None  # (batch, 1, fields): +-1 where V exists on that side only, else 0
    careful: bool = False  # avoid the cancellation in V - V(origin), at ten times the cost

    def take(self, rows: Array) -> "Well":
        return Well(
            self.potential.take(rows),
            self.origin[rows],
            self.floor[rows],
            self.curvature[rows],
            self.modes[rows],
            None if self.side is None else self.side[rows],
            self.careful,
        )

    def mirrored_at_edges(self) -> "Well":
        """Continue V evenly past a vacuum on the edge of its domain, as in x^4 log(x).

        The bounce stays inside, but the polynomials that represent its tail do not.
        """
        if self.potential.code.degree is not None:
            return self
        steps = np.eye(self.origin.shape[-1]) * (1e-18 + 1e-10 * np.abs(self.origin))
        below, above = (np.isnan(self.potential.value(self.origin + s * steps)) for s in (-1, 1))
        side = 1.0 * below - above
        return replace(self, side=side[:, None]) if side.any() else self

    def value(self, phi: Array) -> Array:
        if self.careful:
            return self.derivatives(phi)[0]
        return self.potential.value(self.fields(phi)) - self.floor

    def derivatives(self, phi: Array) -> tuple[Array, Array, Array]:
        """The value, the gradient and the upper triangle of the Hessian."""
        value, gradient, hessian = self.potential.derivatives(self.fields(phi))
        value = value - self.floor
        if self.careful:
            taylor_value, taylor_gradient, taylor_noise = self._from_hessian(phi)
            better = taylor_noise < self._plain_noise(phi)
            value = np.where(better, taylor_value, value)
            gradient = np.where(better[..., None], taylor_gradient, gradient)
        if self.side is not None:
            flip = self._flip(phi)
            gradient = gradient * flip
            hessian = hessian * flip[..., None] * flip[..., None, :]
        return value, gradient, hessian

    def noise(self, phi: Array) -> Array:
        """A bound on the rounding error of `value`."""
        plain = self._plain_noise(phi)
        return np.fmin(plain, self._from_hessian(phi)[2]) if self.careful else plain

    def fields(self, phi: Array) -> Array:
        """The user's fields."""
        return self.origin + phi * self._flip(phi) if self.side is not None else self.origin + phi

    def tail(self, end: Array, radius: Array, rho: Array, dim: int, derivative: int = 0) -> Array:
        """Continue the values `end` at `radius` to `rho` (batch, points) as free fields."""
        order = dim / 2 - 1
        radius, rho = radius[:, None, None], rho[..., None]
        # This mass is small enough to give a massless mode its power law.
        mass = np.maximum(np.sqrt(np.abs(self.curvature[:, None])), 1e-7 / radius)
        decay = kve(order + (derivative == 1), mass * rho) / kve(order, mass * radius)
        decay = np.nan_to_num(decay * (radius / rho) ** order * np.exp(mass * (radius - rho)))
        decay *= (-mass) ** derivative
        tail = (end[:, None] @ self.modes * decay) @ self.modes.swapaxes(1, 2)
        if derivative == 2:
            tail -= (dim - 1) / rho * self.tail(end, radius[:, 0, 0], rho[..., 0], dim, 1)
        return tail

    def _flip(self, phi: Array) -> Array:
        return np.ones(1) if self.side is None else np.where(phi * self.side < 0, -1.0, 1.0)

    def _plain_noise(self, phi: Array) -> Array:
        noise = self.potential.noise(np.concatenate([self.origin, self.fields(phi)], axis=1))
        return noise[:, 1:] + noise[:, :1]

    def _from_hessian(self, phi: Array) -> tuple[Array, Array, Array]:
        """The value, the gradient and the value's error, from Taylor's integral remainder."""
        phi = phi * self._flip(phi)
        values = []
        for count in TAYLOR_RULES:
            value, gradient = np.zeros(phi.shape[:2]), np.zeros(phi.shape)
            for node, weight in zip(*np.polynomial.legendre.leggauss(count), strict=True):
                t = (1 + node) / 2
                hessian = symmetric(self.potential.derivatives(self.origin + t * phi)[2])
                pull = weight / 2 * np.vecdot(hessian, phi[..., None, :])
                gradient += pull
                value += (1 - t) * np.vecdot(pull, phi)
            values.append(value)
        kernel = self.potential.code.gradient_rounding
        slope_noise = sum(self.potential.evaluate(kernel, self.origin + t * phi) for t in (0, 1))
        noise = ROUNDOFF * np.vecdot(slope_noise, np.abs(phi)) + np.abs(values[1] - values[0])
        return value, gradient, noise
