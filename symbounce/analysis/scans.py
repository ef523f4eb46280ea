"""Scans spread over an executor."""

import os
import sys
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, Future
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..codegen.loading import SolverSource, load_source, source_of
from ..runtime.api.arguments import FieldValues, Params, checked_options
from ..runtime.api.points import broadcast_points
from ..runtime.api.scan import MAX_CHUNK, Scan, ScanRows
from ..runtime.core.arrays import Floats
from ..runtime.pipeline.options import Ansatz, Method
from .adapter import model_code

if TYPE_CHECKING:
    import pandas

MIN_CHUNK = 16
CHUNKS_PER_WORKER = 4  # so that workers finish together
IN_FLIGHT = 256  # chunks submitted ahead: enough for a cluster, with memory bounded


class ScanTable(Scan):
    """The result of `scan`."""

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row for each point, with its parameters and its results."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError(
                'This needs pandas. Install symbounce with its "pandas" extra.'
            ) from error
        return pandas.DataFrame(self.columns())


def _solve_chunk(solver: ModuleType | SolverSource, arguments: dict[str, Any]) -> ScanRows:
    """Results as plain arrays, which need no generated module to unpickle."""
    module = load_source(solver) if isinstance(solver, SolverSource) else solver
    with threadpool_limits(1):
        found = module.solve_many(**arguments)
    columns = [np.ravel(x) for x in (found.action, found.action_error, found.status, found.message)]
    slopes = list(found.action_gradient.values()) if arguments.get("gradient") else []
    action, error, status, message = columns
    return ScanRows(
        action, error, status, message, np.reshape(slopes, (len(slopes), len(action))).T
    )


def solve_chunks(
    solver: ModuleType, chunks: Iterable[dict[str, Any]], executor: Executor | None
) -> Generator[ScanRows, None, None]:
    """Call `solve_many` with each set of arguments, and yield the results in order."""
    if executor is None:
        yield from (_solve_chunk(solver, arguments) for arguments in chunks)
        return
    source = source_of(solver)
    pending: deque[Future[ScanRows]] = deque()
    try:
        # Threads share this process's BLAS, and only this thread can hold it for all of them.
        with threadpool_limits(1):
            for arguments in chunks:
                pending.append(executor.submit(_solve_chunk, source, arguments))
                if len(pending) >= IN_FLIGHT:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def progress_bar(total: int, done: int, shown: bool) -> tqdm:
    """A bar on a terminal or in a notebook, and nothing in a log file."""
    notebook = "ipykernel" in sys.modules
    disable = (False if notebook else None) if shown else True
    return tqdm(
        total=total,
        initial=done,
        unit="point",
        disable=disable,
        file=sys.stdout if notebook else None,
    )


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
) -> ScanTable:
    """`solver.solve_many` in chunks, on any `concurrent.futures.Executor` or in this process.

    Workers need symbounce, but not the generated file: its source travels with each chunk.
    """
    code = model_code(solver)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor()."
        )
    if chunk_size is not None and not (isinstance(chunk_size, int) and chunk_size > 0):
        raise ValueError(f"chunk_size must be a positive integer, not {chunk_size!r}.")
    options = checked_options(dim, rtol, method, ansatz, regions)._asdict()
    points = broadcast_points(code, params, false_vacuum, true_vacuum)
    count = points.count
    workers = 1 if executor is None else getattr(executor, "_max_workers", os.cpu_count() or 1)
    size = chunk_size or min(max(-(-count // (CHUNKS_PER_WORKER * workers)), MIN_CHUNK), MAX_CHUNK)
    chunks = (
        {
            "params": chunk.params,
            "false_vacuum": chunk.false_vacuum,
            "true_vacuum": chunk.true_vacuum,
            "gradient": gradient,
            **options,
        }
        for _, chunk in points.chunks(size)
    )
    rows = ScanRows.blank(count, bool(gradient) * len(code.parameters))
    with progress_bar(count, 0, progress) as bar:
        for index, solved in enumerate(solve_chunks(solver, chunks, executor)):
            rows[index * size : (index + 1) * size] = solved
            bar.update(len(solved.action))
    action, error, status, message = rows.shaped(points.shape)
    slopes = rows.gradient_by_name(points) if gradient else _not_computed
    return ScanTable(points.params, action, error, status, message, slopes)


def _not_computed() -> dict[str, Floats]:
    raise ValueError("Pass gradient=True to scan to get action_gradient.")
