"""What `solve` and `solve_many` return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .action import action_gradient, evaluate_trial, log_solid_angle
from .attempts import Attempts, Guess
from .descent import descend
from .line import reduce_line
from .mesh import Mesh
from .potential import Array, length, rotation_onto
from .refinement import Snapshot, continued
from .vacua import describe
from .well import Well


class Iterate:
    """One profile: the ansatz, or the result of a correction. Units and basis are the user's."""

    def __init__(self, well: Well, snapshot: Snapshot, row: int) -> None:
        self._well, self._snapshot, self._row = well, snapshot, row
        self._phi = snapshot.phi[row : row + 1]
        self._scale = snapshot.scale[row : row + 1]
        self._unit = float(self._scale[0]) ** 0.5
        self.dim: int = snapshot.mesh.dim
        self.false_vacuum: Array = well.origin[0, 0].copy()

    @cached_property
    def _mesh(self) -> Mesh:
        return self._snapshot.mesh.take(np.array([self._row]))

    @cached_property
    def action(self) -> float:
        """The Euclidean action."""
        log_action = self._snapshot.log_action[self._row]
        with np.errstate(all="ignore"):
            if np.isnan(log_action):  # The size was held fixed, as in the ansatz.
                trial = evaluate_trial(self._well, self._mesh, self._phi, self._scale)
                total = (trial.kinetic + self._scale * trial.potential)[0]
                return float(
                    np.exp(log_solid_angle(self.dim)) * total * self._unit ** (self.dim - 2)
                )
            return float(np.exp(log_action))

    @cached_property
    def rho(self) -> Array:
        """The radii of the mesh's nodes, (points,)."""
        return self._mesh.rho[0] * self._unit

    @cached_property
    def profile(self) -> Array:
        """The fields at `rho`, (points, fields)."""
        return self._well.fields(self._phi)[0]

    def __call__(self, rho: ArrayLike, derivative: int = 0) -> Array:
        """The fields, or their first or second derivative, at any radii: (*rho.shape, fields)."""
        if derivative not in (0, 1, 2):
            raise ValueError(f"derivative must be 0, 1 or 2, not {derivative!r}.")
        radii = np.asarray(rho, dtype=float)
        if not (radii >= 0).all():
            raise ValueError("rho must be zero or positive, and not NaN.")
        with np.errstate(all="ignore"):
            at = radii.reshape(1, -1) / self._unit
            phi = continued(self._well, self._mesh, self._phi, self._scale, at, int(derivative))
        values = phi / self._unit**derivative if derivative else self._well.fields(phi)
        return values.reshape(*radii.shape, len(self.false_vacuum))

    def potential(self, phi: ArrayLike) -> Array:
        """V - V(false vacuum) at `phi` (..., fields), at this bounce's parameters."""
        shifted = np.asarray(phi, dtype=float) - self.false_vacuum
        with np.errstate(all="ignore"):
            return self._well.value(shifted.reshape(1, -1, shifted.shape[-1])).reshape(
                shifted.shape[:-1]
            )

    def source(self, rho: ArrayLike) -> Array:
        """B = grad V - phi'' - (dim - 1) phi' / rho, which vanishes on the exact bounce."""
        radii = np.asarray(rho, dtype=float)
        phi, slope, curve = (self(radii, derivative) for derivative in range(3))
        with np.errstate(all="ignore"):
            shifted = (phi - self.false_vacuum).reshape(1, -1, phi.shape[-1])
            gradient = self._well.derivatives(shifted)[1].reshape(phi.shape)
            friction = np.where(radii[..., None] > 0, slope / radii[..., None], curve)
        return gradient - curve - (self.dim - 1) * friction

    @cached_property
    def residual(self) -> float:
        """The largest |B| on the nodes. The centre, with no volume, is left out."""
        return float(np.abs(self.source(self.rho[1:])).max())

    def __repr__(self) -> str:
        return f"Iterate(action={self.action:.10g}, residual={self.residual:.2g})"


class Bounce(Iterate):
    """A bounce with exactly one negative mode. `action_error` bounds the error of `action`.

    `alternatives` holds the other bounces that the search found, in order of rising action.
    """

    def __init__(
        self, attempts: Attempts, route: int, parameters: dict[str, float], lowest: bool = False
    ) -> None:
        index, row = attempts.outcome[route], attempts.place[route]
        outcome = attempts.outcomes[index]
        well = outcome.well if len(outcome.error) == 1 else outcome.well.take(np.array([row]))
        super().__init__(well, outcome.last, row)
        self.action_error: float = float(attempts.error[route]) * self.action
        self.parameters = parameters
        self.fields: tuple[str, ...] = well.potential.code.fields
        self.alternatives: tuple[Bounce, ...] = ()
        self._sole = lowest and not attempts.escaped[route]
        self._twins = attempts.rays_to(route)
        self._route, self._snapshots = route, attempts.histories[index] or []
        self._end, self._end_is_minimum = (
            attempts.routes.end[route],
            attempts.routes.is_minimum[route],
        )

    @cached_property
    def history(self) -> tuple[Iterate, ...]:
        """The ansatz, then the profile after each correction."""
        return tuple(
            Iterate(self._well, snapshot, row)
            for snapshot in self._snapshots
            for row in np.flatnonzero(snapshot.rows == self._route).tolist()
        )

    @cached_property
    def true_vacuum(self) -> Array | None:
        """The minimum into which the bubble's centre rolls; None if it runs away.

        This is not the vacuum asked for if the bounce ends at another one on the way there.
        """
        potential, centre, leave = self._well.potential, self.profile[:1], np.ones(1, bool)
        with np.errstate(all="ignore"):
            if self._end_is_minimum:
                size = length(self._end)[None]
                aim = descend(
                    potential, self._well.origin[0] + self._end, size, leave_saddles=leave
                ).point
                line = centre + np.linspace(0, 1, 65)[None, :, None] * (aim - centre)
                if (np.diff(potential.value(line)) <= 4 * potential.noise(line)[:, 1:]).all():
                    return aim[0]
            size = 0.3 * length(centre - self.false_vacuum)
            rest = descend(potential, centre, size, leave_saddles=leave, horizon=1e12)
        return rest.point[0] if rest.stationary[0] else None

    @cached_property
    def _reduction(self) -> tuple[float, float]:
        if self.true_vacuum is None:
            return np.nan, np.nan
        with np.errstate(all="ignore"):
            energy, alpha = reduce_line(self._well, (self.true_vacuum - self.false_vacuum)[None])
        return float(energy[0]), float(alpha[0])

    @property
    def E(self) -> float:
        """E of the quartic along, or matched to, the line between the vacua. NaN without one."""
        return self._reduction[0]

    @property
    def alpha(self) -> float:
        """Alpha of that quartic: 1/2 for degenerate vacua, 3/4 where the barrier vanishes."""
        return self._reduction[1]

    @property
    def rotation(self) -> Array:
        """The rotation whose first row points to the true vacuum, or else to the centre."""
        aim = self.profile[0] if self.true_vacuum is None else self.true_vacuum
        return rotation_onto(self._well.potential.code, (aim - self.false_vacuum)[None])[0]

    @cached_property
    def _wall(self) -> tuple[float, float]:
        mesh, phi = self._mesh, self._phi
        rho, half = mesh.rho[0], length(phi[0, 0]) / 2
        for _ in range(9):
            inside = np.flatnonzero(length(mesh.sample(phi, rho[None])[0]) >= half)
            last = min(inside[-1] if len(inside) else 0, len(rho) - 2)
            rho = np.linspace(rho[last], rho[last + 1], 33)
        slope = length(mesh.sample(phi, rho[None, :1], 1))[0, 0]
        return float(rho[0] * self._unit), float(half / slope * self._unit)

    @property
    def radius(self) -> float:
        """Where the distance from the false vacuum is half of that at the centre."""
        return self._wall[0]

    @property
    def wall_width(self) -> float:
        """L of the kink tanh((rho - radius) / L) that is as steep as the wall at `radius`."""
        return self._wall[1]

    @cached_property
    def action_gradient(self) -> dict[str, float]:
        """dS/dp for every parameter p."""
        with np.errstate(all="ignore"):
            gradient = action_gradient(self._well, self._mesh, self._phi, self._scale)[0]
        return dict(zip(self.parameters, gradient.tolist(), strict=True))

    def as_guess(self) -> Guess | None:
        """What `guess=` takes from this bounce. None if following it might miss a lower one."""
        if not self._sole:
            return None
        known = self._end_is_minimum or self.true_vacuum is None
        end = self._end if known else self.true_vacuum - self.false_vacuum
        rays = self._twins / length(self._twins)[:, None]
        return Guess(self._mesh, self._phi, self._scale, float(np.log(self.action)), end, rays)

    def __repr__(self) -> str:
        true = "none (runaway)" if self.true_vacuum is None else describe(self.true_vacuum)
        wall = f"radius {self.radius:.6g}, wall width {self.wall_width:.6g}"
        lines = [
            f"Bounce in d = {self.dim}: action {self.action:.12g} +- {self.action_error:.1e}",
            f"  false vacuum {describe(self.false_vacuum)}, true vacuum {true}",
            f"  centre {describe(self.profile[0])}, {wall}",
        ]
        if self.true_vacuum is not None:
            lines.append(f"  E {self.E:.8g}, alpha {self.alpha:.8g}")
        if self.alternatives:
            others = ", ".join(f"{other.action:.6g}" for other in self.alternatives)
            lines.append(f"  other bounces: {others}")
        return "\n".join(lines)


@dataclass(repr=False, eq=False)
class Scan:
    """Results for many points, in the broadcast shape of the parameters.

    Numbers are NaN wherever `status` is not "ok", and `message` then gives the cause.
    """

    parameters: dict[str, Array]
    action: Array
    action_error: Array
    status: Array
    message: Array
    _gradient: dict[str, Array] | Callable[[], dict[str, Array]] = field(default_factory=dict)

    @property
    def action_gradient(self) -> dict[str, Array]:
        """dS/dp by parameter. Without `gradient=True`, the first use solves every point again."""
        if callable(self._gradient):
            self._gradient = self._gradient()
        return self._gradient

    def columns(self) -> dict[str, Array]:
        """Flat columns for `pandas.DataFrame`. A result yields its name to a parameter."""
        results = {
            name: getattr(self, name) for name in ("action", "action_error", "status", "message")
        }
        if not callable(self._gradient):
            results |= {f"dS/d({name})": values for name, values in self._gradient.items()}
        columns: dict[str, Any] = dict(self.parameters)
        for name, values in results.items():
            while name in columns:
                name = f"bounce_{name}"
            columns[name] = values
        return {name: values.ravel() for name, values in columns.items()}

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"Scan of {self.status.size} points: " + ", ".join(f"{n} {s}" for s, n in counts)
