"""What `solve` returns."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..ansatz.line import reduce_line
from ..core.arrays import Floats, length, unit_vectors
from ..core.errors import NotConvergedError, describe
from ..mesh.action import action_gradient
from ..mesh.kinetic import kinetic_term
from ..mesh.profiles import Profiles
from ..pipeline.best import BestResults
from ..pipeline.driver import Solutions
from ..pipeline.options import Guess
from ..potential.shifted import ShiftedPotential
from ..vacua.arrival import arrivals
from ..vacua.descent import descend
from ..vacua.routes import Routes
from .arguments import ByName
from .iterate import Iterate


class Found(NamedTuple):
    """One route's result. Each record is a batch of one."""

    shifted: ShiftedPotential
    profiles: Profiles
    error: float  # relative
    route: Routes
    history: Iterable[Profiles]  # of this route, and perhaps of others
    is_safe_as_guess: bool
    rays: Floats  # the ends of other routes that led to it
    backend: str

    @classmethod
    def on(cls, best: BestResults, route: int, is_lowest: bool = False) -> "Found":
        attempt = best.attempt(route)
        return cls(
            attempt.shifted,
            attempt.profiles,
            float(best.error[route]),
            best.routes[route : route + 1],
            attempt.history,
            is_lowest and not best.escaped[route],
            best.rays_to(route),
            str(best.backend[route]),
        )


class Bounce(Iterate):
    """A bounce with exactly one negative mode, in the model's own units and fields.

    It keeps the `parameters`, `fields` and `dim` that were solved for. Its `note` is a sentence if
    it ends elsewhere than at the true vacuum that was given or declared, which `solve` also issues
    as an OtherVacuumWarning. `action_gradient` is keyed by names or symbols, and comes from this
    one solution.

    Called with radii, it gives the fields there.

    Attributes:
        action: S. In three dimensions it is an energy, which has not been divided by T.
        action_error: a bound on its absolute error.
        alternatives: the other bounces that the search found, in order of rising action.
        backend: "c" if the C back end finished the solve alone, and else "numpy".

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> bounce = solver.solve()
        >>> print(f"{bounce.action:.3f}", bounce([0.0, 5.0]).round(3).ravel())
        23.740 [1.371 0.254]
    """

    def __init__(self, found: Found) -> None:
        super().__init__(found.shifted, found.profiles)
        potential = found.shifted.potential
        values = potential.table.parameters[potential.points[0]].tolist()
        self.action_error: float = found.error * self.action
        self.parameters: dict[str, float] = ByName(
            zip(potential.code.parameters, values, strict=True)
        )
        self.fields: tuple[str, ...] = potential.code.fields
        self.backend: str = found.backend
        self.alternatives: tuple[Bounce, ...] = ()
        self.note = ""  # says so if the bounce ends elsewhere than at the true vacuum given
        self._safe_as_guess = found.is_safe_as_guess
        self._rays = found.rays
        self._history = found.history
        self._routes = found.route

    @cached_property
    def history(self) -> tuple[Iterate, ...]:
        """The ansatz, then the profile after each correction."""
        (route,) = self._profiles.routes
        return tuple(
            Iterate(self._shifted, profiles[profiles.routes == route])
            for profiles in self._history
            if route in profiles.routes
        )

    @cached_property
    def true_vacuum(self) -> Floats | None:
        """The minimum into which the bubble's centre rolls; None if it runs away.

        This is not the vacuum asked for if the bounce ends at another one on the way there.
        """
        with np.errstate(all="ignore"):
            end = arrivals(self._shifted, self._profiles.phi[:, 0], self._routes).end
            if not np.isfinite(end).all():
                return None
            start = self.false_vacuum + end
            return descend(self._shifted.potential, start, length(end), leave_saddles=True).point[0]

    @cached_property
    def _reduction(self) -> tuple[float, float]:
        if self.true_vacuum is None:
            return np.nan, np.nan
        with np.errstate(all="ignore"):
            energy, alpha = reduce_line(self._shifted, self.true_vacuum[None] - self.false_vacuum)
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
    def distance(self) -> float:
        """The length of the line between the vacua, as the kinetic term measures it, or NaN."""
        return np.nan if self.true_vacuum is None else float(self.distance_to(self.true_vacuum))

    @property
    def rotation(self) -> Floats:
        """The rotation whose first row points to the true vacuum, or else to the centre."""
        aim = self.profile[0] if self.true_vacuum is None else self.true_vacuum
        return self._shifted.potential.code.rotation_onto((aim - self.false_vacuum)[None])[0]

    @cached_property
    def _wall(self) -> tuple[float, float]:
        mesh = self._profiles.mesh
        phi = self._smooth.phi
        term = kinetic_term(self._shifted)
        with np.errstate(all="ignore"):
            half = term.distance(phi[:, :1])[0, 0] / 2
            rho = self._smooth.wall_radius(self._shifted)
            slope = term.lengths(mesh.sample(phi, rho[None]), mesh.sample(phi, rho[None], 1))[0, 0]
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
            gradient = action_gradient(self._shifted, self._profiles)[0]
        return ByName(zip(self.parameters, gradient.tolist(), strict=True))

    def warm_start(self) -> Guess | None:
        """What `guess=` takes from this bounce. None if following it might miss a lower one."""
        if not self._safe_as_guess:
            return None
        end = self._routes.end[0]
        if not self._routes.is_minimum[0] and self.true_vacuum is not None:
            end = self.true_vacuum - self.false_vacuum
        profiles = self._profiles
        return Guess(
            profiles.mesh.edges,
            profiles.mesh.degree,
            self.dim,
            profiles.phi,
            profiles.scale,
            float(np.log(self.action)),
            end,
            unit_vectors(self._rays),
        )

    def as_guess(self) -> None:
        """Modules of release 0.1 ask this of a guess. None tells them to start from a kink."""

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
        if self.note:
            lines.append(f"  {self.note}")
        return "\n".join(lines)


def lowest_bounce(solutions: Solutions) -> Bounce:
    """The bounce of a one-point batch with its alternatives attached. Raises its failure."""
    best, (route,), failures, notes = solutions
    if failures:
        error = failures[0]
        if isinstance(error, NotConvergedError) and route >= 0 and best.has_profile[route]:
            error.last_iterate = Bounce(Found.on(best, route))
        raise error
    found = [Bounce(Found.on(best, route, is_lowest=True))]
    for other in best.log_action.argsort().tolist():
        if other != route and best.solved[other]:
            bounce = Bounce(Found.on(best, other))
            if bounce.action - found[-1].action > bounce.action_error + found[-1].action_error:
                found.append(bounce)
    found[0].alternatives = tuple(found[1:])
    found[0].note = notes.get(route, "")
    return found[0]
