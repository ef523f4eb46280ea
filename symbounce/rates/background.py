"""The bounce, refined as far as a determinant needs.

An action is second order in the error of the profile, and a determinant is first order. So the
profile is solved again, on smaller elements of a higher degree and with a longer tail.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ..runtime.api.arguments import one_point
from ..runtime.core.arrays import Floats, amplitude_of
from ..runtime.core.modes import all_massive, eigenmodes, symmetric
from ..runtime.linear.banded import operator_diagonals
from ..runtime.linear.bands import IndefiniteBand, cholesky_in_place, cholesky_solve
from ..runtime.mesh.action import log_solid_angle
from ..runtime.mesh.mesh import Mesh
from ..runtime.potential.bound import Potential
from ..runtime.potential.model_code import ModelCode
from ..runtime.potential.shifted import ShiftedPotential
from .cusps import cusp_radii, diverges, graded, require_integrable
from .errors import NEEDS_CANONICAL, NoPrefactorError

NODES_PER_ELEMENT = 4  # of the bounce's own, whose elements have 8 or 12
TAIL_ELEMENT = 4.0  # decay lengths of the lightest field, at most
TAIL_GROWTH = 1.5  # of the radius in one element, where the tail still is a power law
# Added to the Hessian, over the squared radius. It keeps a Goldstone mode from being singular.
NEWTON_SHIFT = 1e-4
MAX_NEWTON_STEPS = 30
CONVERGED = 1e-13  # a step, relative to the bubble's amplitude
STAGNANT = 0.5  # a step that has shrunk less than this is rounding
SAME_MODEL = 1e-6  # of the largest |V| on the profile
TOWARDS_VACUUM = np.array([1e-4, 1e-6, 1e-8])  # shares of the way from there to the bubble's centre
SETTLING = 0.5  # of its change over the first step. Over the second, a logarithm changes as much.
PROFILE_LEVELS = 4  # of grading at a cusp, where the profile itself still has two derivatives
BELOW_SPECTRUM = 1.1  # times the least eigenvalue of the Hessian anywhere


@dataclass(frozen=True, eq=False)
class Background:
    shifted: ShiftedPotential
    mesh: Mesh  # in the user's units
    phi: Floats  # (1, nodes, fields), measured from the false vacuum
    radius: float

    def offsets(self, r: Floats) -> Floats:
        """The fields at radii (points,), measured from the false vacuum."""
        return self.mesh.sample(self.phi, r[None])[0]

    def hessian(self, r: Floats) -> Floats:
        return symmetric(self.shifted.derivatives(self.offsets(r)[None]).hessian[0])

    def fields(self, r: Floats) -> Floats:
        return self.shifted.fields(self.offsets(r)[None])[0]

    @cached_property
    def cusps(self) -> Floats:
        """The radii at which V is not smooth."""
        return cusp_radii(
            lambda r: self.shifted.switches(self.offsets(r)[None])[0], self.mesh.rho[0]
        )

    @cached_property
    def has_thermal_cusp(self) -> bool:
        """Whether the square of the Hessian fails to be integrable, which only d = 3 allows."""
        return diverges(self.hessian, self.cusps, self.mesh.rho[0], self.radius, dim=4)

    @cached_property
    def nodal_hessian(self) -> Floats:
        """At a cusp it is infinite, so the node there takes the mean of its neighbours'."""
        hessian = self.shifted.derivatives(self.phi).hessian
        nearest = np.abs(self.mesh.rho[0] - self.cusps[:, None]).argmin(axis=1)
        nodes = nearest.clip(1, len(hessian[0]) - 2)
        hessian[:, nodes] = (hessian[:, nodes - 1] + hessian[:, nodes + 1]) / 2
        return hessian

    def integral(self, density: Floats) -> Floats:
        """Over all space, of values (..., nodes)."""
        return np.exp(log_solid_angle(self.mesh.dim)) * (density @ self.mesh.weights[0])

    @cached_property
    def action(self) -> float:
        kinetic = np.exp(log_solid_angle(self.mesh.dim)) * self.mesh.energy(self.phi)[0] / 2
        return float(kinetic + self.integral(self.shifted.value(self.phi)[0]))

    def is_stable(self, mass2: Floats) -> bool:
        """Whether -Laplacian + mass2 is positive, for matrices at the nodes."""
        return cholesky_in_place(_shifted_operator(self.mesh, np.triu(mass2)[None], 0.0)) is None

    def negative_eigenvalue(self) -> float:
        """The least of -Laplacian + Hessian, by Lanczos's method on a shifted inverse."""
        hessian = self.nodal_hessian
        least = eigenmodes(hessian)[0][0, :, 0]
        # Beside a cusp the Hessian is far below any eigenvalue, which would slow the method down.
        shift = BELOW_SPECTRUM * least.min() if not len(self.cusps) else -(self.radius**-2)
        while (
            cholesky_in_place(factor := _shifted_operator(self.mesh, hessian, -shift)) is not None
        ):
            shift *= 2
        root = np.sqrt(self.mesh.weights[0]).repeat(self.phi.shape[2])
        inverse = LinearOperator(
            (len(root),) * 2,
            lambda x: root * cholesky_solve(factor, (root * x)[None])[0],
            dtype=float,
        )
        start = root * self.shifted.derivatives(self.phi).gradient.ravel()
        return float(shift + 1 / eigsh(inverse, 1, v0=start, return_eigenvectors=False)[0])


def _shifted_operator(mesh: Mesh, hessian: Floats, shift: float) -> Floats:
    masses = hessian + shift * np.eye(hessian.shape[-1])
    return operator_diagonals(mesh, mesh.weights[..., None, None] * masses)


def potential_of(code: ModelCode, bounce: Any) -> ShiftedPotential:
    """The solver's potential about this bounce's false vacuum. It must be the bounce's own."""
    if not hasattr(bounce, "action_error"):
        raise TypeError(f"bounce must be a result of solve, not a {type(bounce).__name__}.")
    other_model = ValueError(
        f"This bounce is not one of the model {code.name!r}. Pass the solver that found it."
    )
    if (tuple(bounce.fields), tuple(bounce.parameters)) != (code.fields, code.parameters):
        raise other_model
    potential = Potential.bind(code, one_point(code, bounce.parameters))
    false = bounce.false_vacuum[None]
    shifted = ShiftedPotential.around(potential, false)
    offsets = bounce.profile - false
    shifted = shifted.mirrored_at_edges(offsets[:1])
    own = bounce.potential(bounce.profile)
    allowed = SAME_MODEL * np.abs(own).max() + 2 * shifted.rounding(offsets[None])[0]
    if not (np.abs(shifted.value(offsets[None])[0] - own) <= allowed).all():
        raise other_model
    _require_determinant(shifted, bounce)
    return shifted


def _require_determinant(shifted: ShiftedPotential, bounce: Any) -> None:
    code = shifted.potential.code
    if code.kinetic is not None:
        raise NoPrefactorError(NEEDS_CANONICAL)
    if not all_massive(shifted.mass2)[0]:
        raise NoPrefactorError(
            "A field is massless in the false vacuum, and the determinant needs every mass to be "
            "positive. Give it a mass, or leave a Goldstone boson out of the fields."
        )
    if not _hessian_settles(shifted, bounce):
        raise NoPrefactorError(
            "The Hessian of V has no limit in the false vacuum, so the determinant is infinite. At "
            "T = 0 the loops of Goldstone bosons do that. Give them a regulator, or leave them out."
        )
    if code.has_cusps and code.switches is None:
        raise NoPrefactorError("V has a cusp that cannot be located. Smooth V.")
    require_integrable(
        lambda r: shifted.derivatives((bounce(r) - bounce.false_vacuum)[None]),
        _cusps_of(shifted, bounce),
        bounce,
    )


def _hessian_settles(shifted: ShiftedPotential, bounce: Any) -> bool:
    """Check that the Hessian tends to that of the false vacuum, on the way from the bubble."""
    offsets = TOWARDS_VACUUM[:, None] * (bounce.profile[0] - bounce.false_vacuum)
    far, middle, near = shifted.derivatives(offsets[None]).hessian[0]
    first, second = np.abs(middle - far).max(), np.abs(near - middle).max()
    return bool(second <= SETTLING * first + SAME_MODEL * shifted.mass2[0, -1])


def _cusps_of(shifted: ShiftedPotential, bounce: Any) -> Floats:
    return cusp_radii(
        lambda r: shifted.switches((bounce(r) - bounce.false_vacuum)[None])[0], bounce.rho
    )


def refined(
    shifted: ShiftedPotential, bounce: Any, degree: int, decay_lengths: float
) -> Background:
    """From the bounce as it is. Its cusps move a little, so then the mesh is laid once more."""
    edges = _edges(bounce, float(np.sqrt(shifted.mass2[0, 0])), decay_lengths)

    def on_mesh(cusps: Floats, offsets: Callable[[Floats], Floats]) -> Background:
        mesh = Mesh(graded(edges, cusps, PROFILE_LEVELS)[None], degree, bounce.dim)
        return _corrected(Background(shifted, mesh, offsets(mesh.rho[0])[None], bounce.radius))

    first = on_mesh(_cusps_of(shifted, bounce), lambda r: bounce(r) - bounce.false_vacuum)
    return on_mesh(first.cusps, first.offsets) if len(first.cusps) else first


def _corrected(start: Background) -> Background:
    """Newton's method for K phi + weights * grad V = 0."""
    shifted = start.shifted
    mesh = start.mesh
    phi = start.phi
    shift = NEWTON_SHIFT * min(start.radius**-2, shifted.mass2[0, 0])
    jacobian = IndefiniteBand(_shifted_operator(mesh, start.nodal_hessian, shift))
    last = np.inf
    for _ in range(MAX_NEWTON_STEPS):
        gradient = shifted.derivatives(phi).gradient
        residual = mesh.force(phi, mesh.slopes(phi)) + mesh.weights[..., None] * gradient
        step = jacobian.solve(residual.reshape(-1, 1)).reshape(phi.shape)
        size = (amplitude_of(step) / amplitude_of(phi))[0]
        if not size < STAGNANT * last:
            break
        phi, last = phi - step, size
        if size < CONVERGED:
            break
    return replace(start, phi=phi)


def _edges(bounce: Any, mass: float, decay_lengths: float) -> Floats:
    """Those of the bounce, halved, and then a tail that lasts until the fields have died out."""
    longest = TAIL_ELEMENT / mass
    own = bounce.rho[::NODES_PER_ELEMENT]
    too_long = (np.diff(own) > longest) & (own[1:] > bounce.radius + longest)
    edges = own[: too_long.argmax() + 1 if too_long.any() else None].tolist()
    end = bounce.radius + decay_lengths * max(1 / mass, bounce.wall_width / 2)
    while edges[-1] < end:
        edges.append(min(TAIL_GROWTH * edges[-1], edges[-1] + longest))
    return np.array(edges)
