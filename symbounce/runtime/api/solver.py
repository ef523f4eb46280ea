"""The functions that a generated module offers."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import OtherVacuumWarning
from ..core.modes import is_massive, symmetric
from ..pipeline.driver import find_bounces
from ..pipeline.options import Ansatz, Guess, Method, Options
from ..potential.backends import by_backend
from ..potential.bound import Potential
from ..potential.model_code import Kernel, ModelCode
from ..vacua.descent import Descent
from ..vacua.minima import all_minima, measured_from, polish
from .arguments import (
    ByName,
    FieldValues,
    Params,
    check_method,
    check_switches,
    checked_options,
    field_array,
    one_point,
    one_vacuum,
)
from .bounce import Bounce, lowest_bounce
from .declared import searching_for, with_declared_vacua
from .points import broadcast_points
from .scan import Scan, solve_points


class Vacuum(NamedTuple):
    """A local minimum of the potential.

    Its `value` is V with its constant term, and its `depth` is how far it lies below the highest
    minimum found. The `masses` ascend. They are zero along a flat direction, and NaN if the kinetic
    term fails.
    """

    point: Floats
    value: float
    depth: float
    masses: Floats


class Solver:
    """The functions of a generated module, such as `solver.solve`."""

    def __init__(self, code: ModelCode) -> None:
        self.code = code

    def solve(
        self,
        params: Params | None = None,
        false_vacuum: FieldValues | None = None,
        true_vacuum: FieldValues | None = None,
        *,
        dim: int = 3,
        rtol: float = 1e-6,
        method: Method = "direct",
        ansatz: Ansatz = "refit",
        guess: Bounce | None = None,
        regions: int | None = None,
        seeds: FieldValues | None = None,
    ) -> Bounce:
        """Find the bounce, with its action right to a relative error of `rtol`.

        A `guess` is dropped if the true vacuum or the action differs by over 20%, or if it could
        lead to a higher bounce. `rtol` is at least 1e-12. The paper's ansatz needs 0.51 <= alpha <=
        0.73.

        Args:
            params: values by parameter name. The model's defaults fill the gaps.
            false_vacuum, true_vacuum: rough guesses, as lists or as dicts by field. None takes the
                model's, or else searches for the lowest action. "search" searches in any case.
            dim: 3 for thermal transitions, 4 for vacuum decay, or any integer from 2 up.
            method, regions: "direct", or "semi-analytic" (dim=3) with any fixed number of regions.
            ansatz: "refit", or "paper" (dim=3) for the published fits.
            guess: a Bounce of this model at a nearby point, to start from.
            seeds: further points from which a search starts, such as the `seeds` of
                `symbounce.stationary_points`.

        Raises:
            BounceError: there is no trustworthy action. A malformed argument is a ValueError or a
                TypeError instead.
        """
        code = searching_for(self.code, false_vacuum, true_vacuum)
        options = checked_options(dim, rtol, method, ansatz, regions)
        check_method(self.code, options)
        values = one_point(code, params)
        false = one_vacuum(code, false_vacuum, "false_vacuum")
        true = one_vacuum(code, true_vacuum, "true_vacuum")
        start = self._warm_start(guess)
        solver = self if seeds is None else self._seeded(seeds)
        with np.errstate(all="ignore"):
            false, true, absent = with_declared_vacua(code, values, false, true)
            if absent:
                raise absent[0]
            bounce = solver.find_bounce(values, false, true, options, start)
        if bounce.note:
            warnings.warn(bounce.note, OtherVacuumWarning, stacklevel=2)
        return bounce

    @by_backend
    def find_bounce(
        self,
        values: Floats,
        false: Floats | None,
        true: Floats | None,
        options: Options,
        guess: Guess | None,
    ) -> Bounce:
        """Do the work of `solve`, with checked arguments and the declared vacua filled in."""
        potential = Potential.bind(self.code, values)
        return lowest_bounce(
            find_bounces(potential, false, true, 1, options, guess, keep_history=True)
        )

    def solve_many(
        self,
        params: Params | None = None,
        false_vacuum: FieldValues | None = None,
        true_vacuum: FieldValues | None = None,
        *,
        dim: int = 3,
        rtol: float = 1e-6,
        method: Method = "direct",
        ansatz: Ansatz = "refit",
        guess: Bounce | None = None,
        regions: int | None = None,
        gradient: bool = False,
    ) -> Scan:
        """Compute the action for arrays of parameters and of vacua (..., fields) that broadcast.

        A point that fails marks only its own `status`. `gradient=True` computes `action_gradient`
        along the way.
        """
        check_switches(gradient=gradient)
        options = checked_options(dim, rtol, method, ansatz, regions)
        check_method(self.code, options)
        points = broadcast_points(self.code, params, false_vacuum, true_vacuum)
        code = searching_for(self.code, false_vacuum, true_vacuum)
        return solve_points(code, points, options, self._warm_start(guess), bool(gradient))

    def find_vacua(self, params: Params | None = None) -> list[Vacuum]:
        """List the local minima that a deterministic search finds, deepest first.

        Minima joined by a flat direction are listed once.
        """
        values = one_point(self.code, params)
        with np.errstate(all="ignore"):
            potential = Potential.bind(self.code, values)
            return self._vacua(values, all_minima(potential, np.zeros(len(self.code.fields))).found)

    def polish_vacuum(self, guess: FieldValues, params: Params | None = None) -> Vacuum:
        """Find the minimum downhill from `guess`, or raise NoFalseVacuumError."""
        values = one_point(self.code, params)
        point = one_vacuum(self.code, guess, "guess")
        if point is None:
            raise TypeError("guess must be a point in field space, not None.")
        with np.errstate(all="ignore"):
            return self._vacua(values, polish(Potential.bind(self.code, values), point))[0]

    def declared_vacua(self, params: Params | None = None) -> tuple[Floats | None, Floats | None]:
        """Return the false and the true vacuum as the model declares them, unpolished."""
        values = one_point(self.code, params)
        with np.errstate(all="ignore"):
            false, true, _ = with_declared_vacua(self.code, values, None, None)
        return None if false is None else false[0], None if true is None else true[0]

    def potential(self, phi: FieldValues, params: Params | None = None) -> Floats:
        """V at `phi` (..., fields), with shape (...). NaN where V is undefined."""
        value = self._evaluate(self.code.potential, phi, params)[..., 0]
        with np.errstate(all="ignore"):
            return value + self.code.offset(one_point(self.code, params)[0])[0]

    def gradient(self, phi: FieldValues, params: Params | None = None) -> Floats:
        """The exact gradient of V, (..., fields)."""
        n = len(self.code.fields)
        return self._evaluate(self.code.derivatives, phi, params)[..., 1 : n + 1]

    def hessian(self, phi: FieldValues, params: Params | None = None) -> Floats:
        """The exact Hessian of V, (..., fields, fields)."""
        n = len(self.code.fields)
        out = self._evaluate(self.code.derivatives, phi, params)
        return symmetric(out[..., n + 1 :].reshape(*out.shape[:-1], n, n))

    def parameter_gradient(self, phi: FieldValues, params: Params | None = None) -> Floats:
        """dV/dp for each parameter, (..., parameters), without the terms that no field enters."""
        return self._evaluate(self.code.parameter_gradient, phi, params)

    def kinetic(self, phi: FieldValues, params: Params | None = None) -> Floats:
        """The kinetic term's matrix K at `phi`, (..., fields, fields). By default it is 1."""
        points = field_array(self.code, phi, "phi")
        n = points.shape[-1]
        values = one_point(self.code, params)
        if self.code.kinetic is None:
            return np.zeros((*points.shape, n)) + np.eye(n)
        with np.errstate(all="ignore"):
            density = Potential.bind(self.code, values).kinetic
            out = density.evaluate(density.code.metric, points.reshape(1, -1, n), infinite=True)
        return out.reshape(*points.shape, n)

    def couplings(self, params: Params | None = None) -> dict[str, float]:
        """The parameters, and all that the model defines by them, such as its counterterms."""
        with np.errstate(all="ignore"):
            (values,) = self.code.couplings(one_point(self.code, params)).tolist()
        return ByName(zip(self.code.parameters + self.code.defined, values, strict=True))

    def _evaluate(self, kernel: Kernel, phi: FieldValues, params: Params | None) -> Floats:
        points = field_array(self.code, phi, "phi")
        with np.errstate(all="ignore"):
            potential = Potential.bind(self.code, one_point(self.code, params))
            out = potential.evaluate(kernel, points.reshape(1, -1, points.shape[-1]), infinite=True)
            if kernel is self.code.parameter_gradient:
                out = potential.by_parameters(out)
        return out.reshape(*points.shape[:-1], out.shape[-1])

    def _vacua(self, values: Floats, found: Descent) -> list[Vacuum]:
        """Give each minimum its value, depth and physical masses."""
        offset = self.code.offset(values[0])[0]
        shifted, ghosts = measured_from(Potential.bind(self.code, values), found)
        masses = np.sqrt(np.where(is_massive(shifted.mass2), shifted.mass2, 0.0))
        masses[list(ghosts)] = np.nan
        return [
            Vacuum(point, float(value + offset), float(found.value.max() - value), mass)
            for point, value, mass in zip(found.point, found.value, masses, strict=True)
        ]

    def _seeded(self, seeds: FieldValues) -> "Solver":
        points = field_array(self.code, seeds, "seeds").reshape(1, -1, len(self.code.fields))
        if not np.isfinite(points).all():
            raise ValueError("seeds must be finite.")
        return Solver(replace(self.code, seeds=lambda values: points))

    def _warm_start(self, guess: Bounce | None) -> Guess | None:
        """Read a guess. It is only a hint, so one of another model or of 0.1 is passed over."""
        if guess is None:
            return None
        if not hasattr(guess, "as_guess"):
            raise TypeError(f"guess must be a Bounce, not a {type(guess).__name__}.")
        usable = hasattr(guess, "warm_start") and len(guess.fields) == len(self.code.fields)
        return guess.warm_start() if usable else None
