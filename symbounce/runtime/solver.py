"""The functions that a generated module offers."""

from functools import partial
from typing import Any

import numpy as np

from .action import action_gradient
from .arguments import broadcast_points, checked_options, field_array, one_point, one_vacuum
from .attempts import Guess, Options
from .errors import BounceError, NoBounceError, NoFalseVacuumError, NotConvergedError
from .potential import Array, Kernel, ModelCode, Potential, symmetric
from .results import Bounce, Scan
from .tactics import Progress
from .vacua import Vacuum, all_minima, polish
from .verdict import Verdict, find_bounces

# Numbers that the kernels of one chunk may hold at once. This keeps a scan's memory flat.
CHUNK_NUMBERS = 8e6
MAX_CHUNK = 1000
MESH_POINTS, SEARCH_POINTS = 250, 1500  # evaluated together for each point, roughly
# glibc keeps freed memory up to twice the largest block freed so far, if that is under 32 MiB.
# Freeing one such block, untouched, spares each chunk the page faults of taking its memory anew.
RETAINED_BYTES = 32_000_000


class Solver:
    """The solver of one model."""

    def __init__(self, code: ModelCode) -> None:
        self.code = code

    def solve(
        self,
        params: Any = None,
        false_vacuum: Any = None,
        true_vacuum: Any = None,
        *,
        dim: int = 3,
        rtol: float = 1e-6,
        method: str = "direct",
        ansatz: str = "refit",
        guess: Bounce | None = None,
        regions: int | None = None,
    ) -> Bounce:
        """Find the bounce, with its action right to a relative error of `rtol`.

        params: values by parameter name. The model's defaults fill the gaps.
        false_vacuum, true_vacuum: rough guesses. None takes the model's, or else searches. Without
            a true vacuum, the bounce of lowest action is returned.
        dim: 3 for thermal transitions, 4 for vacuum decay, or any integer from 2 up.
        method: "direct", or "semi-analytic" (dim=3), for which `regions` may fix their number.
        ansatz: "refit", or "paper" (dim=3) for the published fits.
        guess: a Bounce of this model at a nearby point, to start from.

        Raises ValueError or TypeError for a malformed argument, and otherwise a BounceError.
        """
        code = self.code
        options = checked_options(dim, rtol, method, ansatz, regions)
        values = one_point(code, params)
        false = one_vacuum(code, false_vacuum, "false_vacuum")
        true = one_vacuum(code, true_vacuum, "true_vacuum")
        start = self._guess(guess)
        with np.errstate(all="ignore"):
            false, true, errors = self._declared(values, false, true)
            if errors:
                raise errors[0]
            potential = Potential.bind(code, values)
            verdict = find_bounces(potential, false, true, 1, options, start, keep_history=True)
            return _single(verdict, dict(zip(code.parameters, values[0].tolist(), strict=True)))

    def solve_many(
        self,
        params: Any = None,
        false_vacuum: Any = None,
        true_vacuum: Any = None,
        *,
        dim: int = 3,
        rtol: float = 1e-6,
        method: str = "direct",
        ansatz: str = "refit",
        guess: Bounce | None = None,
        regions: int | None = None,
        gradient: bool = False,
    ) -> Scan:
        """`solve` for arrays of parameters and of vacua (..., fields), which broadcast together.

        A point that fails marks only its own `status`. `gradient=True` computes `action_gradient`
        along the way.
        """
        code = self.code
        options = checked_options(dim, rtol, method, ansatz, regions)
        start = self._guess(guess)
        shape, values, vacua = broadcast_points(code, params, false_vacuum, true_vacuum)
        count, n = int(np.prod(shape)), len(code.fields)
        numbers = np.full((2 + gradient * len(values), count), np.nan)
        status, message = np.full(count, "ok", "U15"), np.full(count, "", object)
        searching = vacua[1] is None and code.true_vacuum is None
        points = SEARCH_POINTS * n if searching else MESH_POINTS
        size = CHUNK_NUMBERS / (points * (code.temporaries + 3 * n) + MESH_POINTS * 2 * n * n)
        size = min(max(int(size), 1), MAX_CHUNK)
        np.empty(RETAINED_BYTES, np.uint8)
        for first in range(0, count, size):
            rows = np.arange(first, min(first + size, count))
            index = np.unravel_index(rows, shape or (1,))
            columns = [np.atleast_1d(value)[index] for value in values.values()]
            chunk = np.array(columns).reshape(len(values), len(rows)).T
            false, true = (None if v is None else np.atleast_2d(v)[index] for v in vacua)
            with np.errstate(all="ignore"):
                errors = self._solve_chunk(chunk, false, true, options, start, numbers[:, first:])
            for row, error in errors.items():
                status[first + row] = getattr(error, "status", "bad_input")
                message[first + row] = str(error)
        action, error_bar, *slopes = numbers.reshape(len(numbers), *shape)
        again = partial(_gradients, self, values, vacua, options._asdict() | {"guess": guess})
        return Scan(
            values,
            np.asarray(action),
            np.asarray(error_bar),
            status.reshape(shape),
            message.reshape(shape),
            dict(zip(values, slopes, strict=True)) if gradient else again,
        )

    def find_vacua(self, params: Any = None) -> list[Vacuum]:
        """The local minima that a deterministic search finds, deepest first.

        Minima joined by a flat direction are listed once.
        """
        values = one_point(self.code, params)
        with np.errstate(all="ignore"):
            potential = Potential.bind(self.code, values)
            found = all_minima(potential, np.zeros(len(self.code.fields)))[0]
            return self._vacua(values, found.point, found.value, found.curvature)

    def polish_vacuum(self, guess: Any, params: Any = None) -> Vacuum:
        """The minimum that lies downhill from `guess`. Raises NoFalseVacuumError without one."""
        values = one_point(self.code, params)
        point = one_vacuum(self.code, guess, "guess")
        if point is None:
            raise TypeError("guess must be a point in field space, not None.")
        with np.errstate(all="ignore"):
            found = polish(Potential.bind(self.code, values), point)
            return self._vacua(values, found.point, found.value, found.curvature)[0]

    def declared_vacua(self, params: Any = None) -> tuple[Array | None, Array | None]:
        """The false and the true vacuum as the model declares them, unpolished."""
        values = one_point(self.code, params)[0]
        with np.errstate(all="ignore"):
            false, true = self.code.false_vacuum, self.code.true_vacuum
            return false(values) if false else None, true(values) if true else None

    def potential(self, phi: Any, params: Any = None) -> Array:
        """V at `phi` (..., fields), with shape (...). NaN where V is undefined."""
        value = self._evaluate(self.code.potential, phi, params)[..., 0]
        with np.errstate(all="ignore"):
            return value + self.code.offset(one_point(self.code, params)[0])[0]

    def gradient(self, phi: Any, params: Any = None) -> Array:
        """The exact gradient of V, (..., fields)."""
        return self._evaluate(self.code.derivatives, phi, params)[
            ..., 1 : len(self.code.fields) + 1
        ]

    def hessian(self, phi: Any, params: Any = None) -> Array:
        """The exact Hessian of V, (..., fields, fields)."""
        n = len(self.code.fields)
        out = self._evaluate(self.code.derivatives, phi, params)
        return symmetric(out[..., n + 1 :].reshape(*out.shape[:-1], n, n))

    def parameter_gradient(self, phi: Any, params: Any = None) -> Array:
        """dV/dp for each parameter, (..., parameters), without the terms that no field enters."""
        return self._evaluate(self.code.parameter_gradient, phi, params)

    def _evaluate(self, kernel: Kernel, phi: Any, params: Any) -> Array:
        points = field_array(self.code, phi, "phi")
        with np.errstate(all="ignore"):
            potential = Potential.bind(self.code, one_point(self.code, params))
            out = potential.evaluate(kernel, points.reshape(1, -1, points.shape[-1]), infinite=True)
        return out.reshape(*points.shape[:-1], out.shape[-1])

    def _vacua(
        self, values: Array, points: Array, heights: Array, curvature: Array
    ) -> list[Vacuum]:
        offset = self.code.offset(values[0])[0]
        masses = np.sqrt(np.where(curvature > 1e-13 * curvature[:, -1:], curvature, 0.0))
        return [
            Vacuum(point, float(height + offset), float(heights.max() - height), mass)
            for point, height, mass in zip(points, heights, masses, strict=True)
        ]

    def _guess(self, guess: Any) -> Guess | None:
        if guess is None:
            return None
        if not hasattr(guess, "as_guess"):
            raise TypeError(f"guess must be a Bounce, not a {type(guess).__name__}.")
        return guess.as_guess() if len(guess.fields) == len(self.code.fields) else None

    def _declared(
        self, values: Array, false: Array | None, true: Array | None
    ) -> tuple[Array | None, Array | None, dict[int, Exception]]:
        """Fill in the model's own vacua, and name the rows on which those are not real."""
        errors: dict[int, Exception] = {}
        vacua = []
        for name, given, failure in (
            ("true_vacuum", true, NoBounceError),
            ("false_vacuum", false, NoFalseVacuumError),
        ):
            declared = getattr(self.code, name)
            if given is not None or declared is None:
                vacua.append(given)
                continue
            vacua.append(points := declared(values.T).reshape(len(self.code.fields), -1).T)
            for row in np.flatnonzero(~np.isfinite(points).all(axis=1)).tolist():
                errors[row] = failure(
                    f"The model's {name} is not real at these parameters, so that vacuum does not "
                    f"exist. Pass {name} to use another."
                )
        return vacua[1], vacua[0], errors

    def _solve_chunk(
        self,
        values: Array,
        false: Array | None,
        true: Array | None,
        options: Options,
        guess: Guess | None,
        numbers: Array,
    ) -> dict[int, Exception]:
        """Fill the first columns of `numbers` with action, error and gradient."""
        inputs = {"false_vacuum": false, "true_vacuum": true}
        inputs |= {f"Parameter {n!r}": values[:, [i]] for i, n in enumerate(self.code.parameters)}
        false, true, errors = self._declared(values, false, true)
        for name, array in inputs.items():
            if array is not None:
                for row in np.flatnonzero(~np.isfinite(array).all(axis=1)).tolist():
                    errors[row] = ValueError(f"{name} is not a finite number.")
        rows = np.delete(np.arange(len(values)), list(errors))
        if not len(rows):
            return errors
        potential = Potential.bind(self.code, values[rows])
        false, true = (None if vacuum is None else vacuum[rows] for vacuum in (false, true))
        attempts, route, failures = find_bounces(
            potential, false, true, len(rows), options, guess, keep_history=False
        )
        errors |= {rows[row]: error for row, error in failures.items()}
        rows, route = np.delete(rows, list(failures)), np.delete(route, list(failures))
        action = np.exp(attempts.log_action[route])
        numbers[0, rows], numbers[1, rows] = action, action * attempts.error[route]
        if len(numbers) > 2:
            source, within = attempts.outcome[route], attempts.place[route]
            for index in np.unique(source):
                well, (_, mesh, phi, scale, _) = (
                    attempts.outcomes[index].well,
                    attempts.outcomes[index].last,
                )
                slopes = action_gradient(well, mesh, phi, scale)
                numbers[2:, rows[source == index]] = slopes[within[source == index]].T
        return errors


def _gradients(
    solver: Solver, values: dict[str, Array], vacua: list[Any], options: dict[str, Any]
) -> dict[str, Array]:
    return solver.solve_many(values, *vacua, **options, gradient=True).action_gradient


def _single(verdict: Verdict, parameters: dict[str, float]) -> Bounce:
    """The bounce of a one-point batch with its alternatives attached, or its failure."""
    attempts, (route,), errors = verdict
    if errors:
        error: BounceError = errors[0]
        if isinstance(error, NotConvergedError) and route >= 0 and attempts.outcome[route] >= 0:
            error.last_iterate = Bounce(attempts, route, parameters)
        raise error
    found = [Bounce(attempts, route, parameters, lowest=True)]
    if len(attempts.progress) > 1:
        for other in np.argsort(attempts.log_action):
            if attempts.progress[other] == Progress.CONVERGED:
                bounce, last = Bounce(attempts, other, parameters), found[-1]
                if bounce.action - last.action > bounce.action_error + last.action_error:
                    found.append(bounce)
        found[0].alternatives = tuple(found[1:])
    return found[0]
