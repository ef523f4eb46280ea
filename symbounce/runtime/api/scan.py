"""Solving arrays of points, in chunks, and what that returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.batches import Batched
from ..core.errors import BAD_INPUT, LONGEST_STATUS
from ..mesh.action import action_gradient
from ..mesh.profiles import Profiles
from ..pipeline.driver import find_bounces
from ..pipeline.options import Guess, Options
from ..potential.backends import NUMPY
from ..potential.bound import Potential
from ..potential.model_code import ModelCode
from ..potential.shifted import ShiftedPotential
from .arguments import ByName
from .declared import rows_not_finite, with_declared_vacua
from .points import ScanPoints

Measure: TypeAlias = Callable[[ShiftedPotential, Profiles], Floats]

CHUNK_NUMBERS = 1.6e7  # that one chunk may hold at once, so that memory stays flat
MAX_CHUNK = 1000  # larger batches are no faster
# What each point holds, roughly, as a polynomial in the number of fields.
NUMBERS_TO_SOLVE = (3000, 250, 500)
NUMBERS_TO_SEARCH = (8000, 1500, 1000)


@dataclass(repr=False, eq=False)
class Scan:
    """Results for many points, in the broadcast shape of the parameters.

    Numbers are NaN wherever `status` is not "ok", and `message` then gives the cause. Where it
    is "ok", a message says that the bounce ends elsewhere than at the true vacuum given.
    """

    parameters: dict[str, Floats]
    action: Floats
    action_error: Floats
    status: NDArray[np.str_]
    message: NDArray[np.object_]
    _gradient: dict[str, Floats] | Callable[[], dict[str, Floats]] = field(default_factory=dict)
    # Which one solved each point, as in a Bounce. It is empty where none did.
    backend: NDArray[np.str_] = field(default_factory=lambda: np.array(""), kw_only=True)

    @property
    def action_gradient(self) -> dict[str, Floats]:
        """dS/dp by parameter. Without `gradient=True`, the first use solves every point again."""
        if callable(self._gradient):
            self._gradient = self._gradient()
        return self._gradient

    def columns(self) -> dict[str, NDArray[Any]]:
        """Flat columns for `pandas.DataFrame`."""
        results = {
            name: getattr(self, name) for name in ("action", "action_error", "status", "message")
        }
        if not callable(self._gradient):
            results |= {f"dS/d({name})": values for name, values in self._gradient.items()}
        return flat_columns(self.parameters, results)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns()[name].reshape(self.status.shape)

    def __len__(self) -> int:
        return self.status.size

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"Scan of {self.status.size} points: " + ", ".join(f"{n} {s}" for s, n in counts)


def flat_columns(
    parameters: dict[str, Floats], results: dict[str, NDArray[Any]]
) -> dict[str, NDArray[Any]]:
    """Join parameters and results as flat columns. A clashing result gets the prefix bounce_."""
    names = appended(parameters, results)
    columns = zip(names, [*parameters.values(), *results.values()], strict=True)
    return {name: values.ravel() for name, values in columns}


def appended(given: Iterable[Any], results: Iterable[str]) -> list[Any]:
    """Append the names of results to those given. One that is taken gets "bounce_" before it."""
    names = list(given)
    for name in results:
        while name in names:
            name = f"bounce_{name}"
        names.append(name)
    return names


@dataclass
class ScanRows(Batched):
    """Results for a flat list of points."""

    action: Floats
    action_error: Floats
    status: NDArray[np.str_]
    message: NDArray[np.object_]
    measured: Floats  # (points, count): what else was asked of each bounce, such as its gradient
    backend: NDArray[np.str_]
    reason: NDArray[np.object_]  # why there is no bounce, or None

    @classmethod
    def blank(cls, count: int, measured: int) -> "ScanRows":
        return cls(
            action=np.full(count, np.nan),
            action_error=np.full(count, np.nan),
            status=np.full(count, "ok", f"U{LONGEST_STATUS}"),
            message=np.full(count, "", object),
            measured=np.full((count, measured), np.nan),
            backend=np.full(count, "", f"U{len(NUMPY)}"),
            reason=np.full(count, None),
        )


def solve_points(
    code: ModelCode, points: ScanPoints, options: Options, guess: Guess | None, gradient: bool
) -> Scan:
    """Solve all points, and return the results in their broadcast shape."""
    rows = solve_rows(
        code, points, options, guess, action_gradient, gradient * len(code.parameters)
    )
    on_demand = partial(_gradient_of_scan, code, points, options, guess)
    action, error = rows.action.reshape(points.shape), rows.action_error.reshape(points.shape)
    status, message = rows.status.reshape(points.shape), rows.message.reshape(points.shape)
    by_name = zip(points.params, rows.measured.T, strict=False)
    slopes = ByName({name: slope.reshape(points.shape) for name, slope in by_name})
    backend = rows.backend.reshape(points.shape)
    known = slopes if gradient else on_demand
    return Scan(points.params, action, error, status, message, known, backend=backend)


def solve_rows(
    code: ModelCode,
    points: ScanPoints,
    options: Options,
    guess: Guess | None,
    measure: Measure,
    count: int,
) -> ScanRows:
    """Solve in chunks of bounded memory. `measure` takes `count` more numbers from each bounce."""
    rows = ScanRows.blank(points.count, count)
    searching = points.true_vacuum is None and code.true_vacuum is None
    size = _chunk_size(code, searching)
    for first in range(0, points.count, size):
        place = np.arange(first, min(first + size, points.count))
        with np.errstate(all="ignore"):
            rows[place] = _solve_chunk(code, points.take(place), options, guess, measure, count)
    return rows


def _gradient_of_scan(
    code: ModelCode, points: ScanPoints, options: Options, guess: Guess | None
) -> dict[str, Floats]:
    return solve_points(code, points, options, guess, gradient=True).action_gradient


def _chunk_size(code: ModelCode, searching: bool) -> int:
    """Count the points whose arrays fit into CHUNK_NUMBERS."""
    n = len(code.fields)
    constant, linear, square = NUMBERS_TO_SEARCH if searching else NUMBERS_TO_SOLVE
    numbers = constant + linear * n + square * n * n
    return min(max(int(CHUNK_NUMBERS / numbers), 1), MAX_CHUNK)


def _solve_chunk(
    code: ModelCode,
    chunk: ScanPoints,
    options: Options,
    guess: Guess | None,
    measure: Measure,
    count: int,
) -> ScanRows:
    """Solve one batch. A point that is refused or fails gets a status and a message."""
    results = ScanRows.blank(chunk.count, count)
    values = chunk.table()
    false, true, absent = with_declared_vacua(code, values, chunk.false_vacuum, chunk.true_vacuum)
    failures: dict[int, Exception] = {**absent, **code.unmet_requirements(values)}
    failures |= _not_finite(chunk)
    rows = np.delete(np.arange(chunk.count), list(failures))
    if len(rows):
        best, routes, unsolved, notes = find_bounces(
            Potential.bind(code, values[rows]),
            None if false is None else false[rows],
            None if true is None else true[rows],
            len(rows),
            options,
            guess,
            keep_history=False,
        )
        failures |= {int(rows[row]): error for row, error in unsolved.items()}
        rows = np.delete(rows, list(unsolved))
        routes = np.delete(routes, list(unsolved))
        results.action[rows] = np.exp(best.log_action[routes])
        results.action_error[rows] = results.action[rows] * best.error[routes]
        results.backend[rows] = best.backend[routes]
        results.message[rows] = [notes.get(route, "") for route in routes.tolist()]
        for place, attempt in best.attempts(routes) if count else ():
            results.measured[rows[place]] = measure(attempt.shifted, attempt.profiles)
    for row, error in failures.items():
        results.status[row] = getattr(error, "status", BAD_INPUT)
        results.message[row] = str(error)
        results.reason[row] = getattr(error, "reason", None)
    return results


def _not_finite(chunk: ScanPoints) -> dict[int, Exception]:
    """Return an error for each row whose parameters or guesses are not finite."""
    inputs = {"false_vacuum": chunk.false_vacuum, "true_vacuum": chunk.true_vacuum}
    inputs |= {f"Parameter {name!r}": value[:, None] for name, value in chunk.params.items()}
    return {
        row: ValueError(f"{name} is not a finite number.")
        for name, array in inputs.items()
        if array is not None
        for row in rows_not_finite(array)
    }
