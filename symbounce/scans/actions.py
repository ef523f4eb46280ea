"""Scans of the action, spread over an executor."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime.api.arguments import FieldValues, Params, check_switches, checked_options, is_search
from ..runtime.api.points import broadcast_points
from ..runtime.api.scan import MAX_CHUNK, Scan, ScanRows
from ..runtime.core.arrays import Floats
from ..runtime.pipeline.options import Ansatz, Method
from ..runtime.potential.backends import NUMPY
from ..solvers.adapter import model_code, vacuum_arguments
from .executors import balanced_chunk_size, check_execution, progress_bar, run_chunks, worker_count
from .frames import Labels, split_labels

if TYPE_CHECKING:
    import pandas


@dataclass(repr=False, eq=False)
class ScanTable(Scan):
    """The result of `scan`. Each column has the broadcast shape of the parameters.

    Attributes:
        action: in the model's units, within `action_error`. Both are NaN where a point fails.
        status: "ok", or the kind of failure.
        message: the cause of a failure, or a note on the bounce.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> symbounce.scan(solver, {"k": [0.4, 1]}, false_vacuum=[0])
        Scan of 2 points: 1 no_bounce, 1 ok
    """

    _labels: Labels = field(default_factory=Labels)

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row for each point. A DataFrame that was scanned lends its index and its labels."""
        return self._labels.frame(self.columns())


def solve_chunk(solver: ModuleType, arguments: dict[str, Any]) -> ScanRows:
    """`solve_many`, with results as plain arrays that need no generated module to unpickle."""
    found = solver.solve_many(**arguments)
    columns = [np.ravel(x) for x in (found.action, found.action_error, found.status, found.message)]
    slopes = list(found.action_gradient.values()) if arguments.get("gradient") else []
    action, error, status, message = columns
    gradient = np.reshape(slopes, (len(slopes), len(action))).T
    # The modules of earlier releases do not say.
    backend = np.ravel(getattr(found, "backend", np.where(status == "ok", NUMPY, "")))
    return ScanRows(action, error, status, message, gradient, backend)


def scan(
    solver: ModuleType,
    params: Params | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    *,
    false_vacuum: FieldValues | None = None,
    true_vacuum: FieldValues | None = None,
    dim: int = 3,
    rtol: float = 1e-6,
    method: Method = "direct",
    ansatz: Ansatz = "refit",
    regions: int | None = None,
    gradient: bool = False,
    chunk_size: int | None = None,
    use_defaults: bool = False,
) -> ScanTable:
    """`solver.solve_many` in chunks, on any `concurrent.futures.Executor` or in this process.

    Workers need symbounce, but not the generated file: its source travels with each chunk.

    Args:
        solver: a generated module, such as `model.load()`.
        params: arrays by name, which broadcast together, or a DataFrame, whose other columns are
            labels.
        executor: where the chunks run. BLAS is held to one thread.
        progress: whether to show a bar on a terminal or in a notebook.
        false_vacuum, true_vacuum: guesses (..., fields). By default they are the model's, or are
            searched for.
        dim: 3 for thermal transitions, and 4 for the decay of a vacuum.
        rtol: the relative error that each action may have.
        method, ansatz, regions: as in a solver's `solve`.
        gradient: whether to compute `action_gradient`.
        chunk_size: the number of points in a chunk. By default the workers finish together.
        use_defaults: go on even if a column resembles a parameter that takes its default.

    Returns:
        The actions, in the model's units. A point that fails marks only its own row.

    Raises:
        ValueError: an argument is wrong at every point.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> print(symbounce.scan(solver, {"k": [0.3, 0.4]}).action.round(2))
        [11.12 23.74]
    """
    check_switches(progress=progress, gradient=gradient, use_defaults=use_defaults)
    code = model_code(solver)
    check_execution(executor, chunk_size)
    options = checked_options(dim, rtol, method, ansatz, regions)._asdict()
    params, labels = split_labels(code, params, use_defaults)
    points = broadcast_points(code, params, false_vacuum, true_vacuum)
    given = vacuum_arguments(solver, false_vacuum, true_vacuum)
    options |= {name: vacuum for name, vacuum in given.items() if is_search(vacuum)}
    size = chunk_size or balanced_chunk_size(points.count, worker_count(executor), MAX_CHUNK)
    chunks = (
        {
            "params": dict(chunk.params),
            "false_vacuum": chunk.false_vacuum,
            "true_vacuum": chunk.true_vacuum,
            "gradient": gradient,
            **options,
        }
        for _, chunk in points.chunks(size)
    )
    rows = ScanRows.blank(points.count, bool(gradient) * len(code.parameters))
    with progress_bar(points.count, 0, progress) as bar:
        for index, solved in enumerate(run_chunks(solve_chunk, solver, chunks, executor)):
            rows[index * size : (index + 1) * size] = solved
            bar.update(len(solved.action))
    action, error, status, message = rows.shaped(points.shape)
    slopes = rows.gradient_by_name(points) if gradient else _not_computed
    backend = rows.backend.reshape(points.shape)
    return ScanTable(points.params, action, error, status, message, slopes, labels, backend=backend)


def _not_computed() -> dict[str, Floats]:
    raise ValueError("Pass gradient=True to scan to get action_gradient.")
