"""One profile, as the user sees it."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..mesh.action import evaluate_trial, log_solid_angle
from ..mesh.kinetic import kinetic_term
from ..mesh.profiles import Profiles
from ..pipeline.selection import LARGEST_LOG_ACTION
from ..potential.shifted import ShiftedPotential

# Of the first node's radius. Within it, slope / rho has more rounding than its limit has error.
AT_CENTRE = 1e-5


class Iterate:
    """One profile: the ansatz, or the result of a correction. Units and basis are the user's."""

    def __init__(self, shifted: ShiftedPotential, profiles: Profiles) -> None:
        self._shifted = shifted
        self._profiles = profiles
        self._unit = float(profiles.scale[0]) ** 0.5
        self.dim: int = profiles.mesh.dim
        self.false_vacuum: Floats = shifted.false_vacuum[0, 0].copy()

    @cached_property
    def action(self) -> float:
        """The Euclidean action."""
        profiles = self._profiles
        log_action = float(profiles.log_action[0])
        if not math.isnan(log_action):
            return math.exp(log_action) if log_action < LARGEST_LOG_ACTION else math.inf
        with np.errstate(all="ignore"):  # The size was held fixed, as in the ansatz.
            trial = evaluate_trial(self._shifted, profiles.mesh, profiles.phi, profiles.scale)
            total = (trial.kinetic + profiles.scale * trial.potential)[0]
            return float(np.exp(log_solid_angle(self.dim)) * total * self._unit ** (self.dim - 2))

    @cached_property
    def rho(self) -> Floats:
        """The radii of the mesh's nodes, (points,)."""
        return self._profiles.mesh.rho[0] * self._unit

    @cached_property
    def profile(self) -> Floats:
        """The fields at `rho`, (points, fields)."""
        return self._shifted.fields(self._smooth.phi)[0]

    @cached_property
    def _smooth(self) -> Profiles:
        return self._profiles.with_flat_centre()

    def __call__(self, rho: ArrayLike, derivative: int = 0) -> Floats:
        """The fields, or their first or second derivative, at any radii: (*rho.shape, fields)."""
        if derivative not in (0, 1, 2):
            raise ValueError(f"derivative must be 0, 1 or 2, not {derivative!r}.")
        radii = np.asarray(rho, dtype=float)
        if not (radii >= 0).all():
            raise ValueError("rho must be zero or positive, and not NaN.")
        with np.errstate(all="ignore"):
            at = radii.reshape(1, -1) / self._unit
            phi = self._smooth.at(self._shifted, at, int(derivative))
        values = phi / self._unit**derivative if derivative else self._shifted.fields(phi)
        return values.reshape(*radii.shape, len(self.false_vacuum))

    def potential(self, phi: ArrayLike) -> Floats:
        """V - V(false vacuum) at `phi` (..., fields), at this bounce's parameters."""
        offsets = np.asarray(phi, dtype=float) - self.false_vacuum
        with np.errstate(all="ignore"):
            value = self._shifted.value(offsets.reshape(1, -1, offsets.shape[-1]))
        return value.reshape(offsets.shape[:-1])

    def distance_to(self, phi: ArrayLike) -> Floats:
        """The length of the straight line from the false vacuum to `phi` (..., fields).

        It is measured by the kinetic term.
        """
        offsets = np.asarray(phi, dtype=float) - self.false_vacuum
        with np.errstate(all="ignore"):
            return kinetic_term(self._shifted).distance(offsets[None])[0]

    def source(self, rho: ArrayLike) -> Floats:
        """B = grad V - phi'' - (dim - 1) phi' / rho, which vanishes on the exact bounce.

        A kinetic term adds its own terms to that equation.
        """
        radii = np.asarray(rho, dtype=float)
        phi, slope, curve = (self(radii, derivative) for derivative in range(3))
        with np.errstate(all="ignore"):
            offsets = (phi - self.false_vacuum).reshape(1, -1, phi.shape[-1])
            gradient = self._shifted.derivatives(offsets).gradient
            off_centre = radii > AT_CENTRE * self.rho[1]
            friction = np.where(off_centre[..., None], slope / radii[..., None], curve)
            laplacian = (curve + (self.dim - 1) * friction).reshape(offsets.shape)
            term = kinetic_term(self._shifted)
            inertia = term.inertia(offsets, slope.reshape(offsets.shape), laplacian)
        return (gradient - inertia).reshape(phi.shape)

    @cached_property
    def residual(self) -> float:
        """The largest `|B|` on the nodes. The centre, with no volume, is left out."""
        return float(np.abs(self.source(self.rho[1:])).max())

    def __repr__(self) -> str:
        return f"Iterate(action={self.action:.10g}, residual={self.residual:.2g})"
