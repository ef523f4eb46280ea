"""Scans of the action, spread over an executor."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime.api.arguments import FieldValues, Params, checked_options, is_search
from ..runtime.api.points import broadcast_points
from ..runtime.api.scan import MAX_CHUNK, Scan, ScanRows
from ..runtime.core.arrays import Floats
from ..runtime.pipeline.options import Ansatz, Method
from ..runtime.potential.backends import NUMPY
from .adapter import model_code, vacuum_arguments
from .executors import balanced_chunk_size, check_execution, progress_bar, run_chunks, worker_count
from .frames import Labels, split_labels

if TYPE_CHECKING:
    import pandas


@dataclass(repr=False, eq=False)
class ScanTable(Scan):
    """The result of `scan`."""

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

    `params` may be a DataFrame, whose other columns are labels. One that resembles a parameter
    which would take its default is refused, unless `use_defaults` is set.
    """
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
