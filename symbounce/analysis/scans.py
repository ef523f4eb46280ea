"""Scans spread over an executor."""

import os
import sys
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..codegen.loading import load_source, require_solver, source_of
from ..runtime.arguments import broadcast_points, checked_options
from ..runtime.potential import Array
from ..runtime.results import Scan

if TYPE_CHECKING:
    import pandas

MAX_CHUNK = 1000  # larger batches are no faster, and make progress coarse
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


class Chunk(NamedTuple):
    """Results as plain arrays, which need no module to unpickle."""

    action: Array
    action_error: Array
    status: Array
    message: Array
    gradient: dict[str, Array]


def _solve_chunk(solver: ModuleType | str, arguments: dict[str, Any]) -> Chunk:
    module = load_source(solver) if isinstance(solver, str) else solver
    with threadpool_limits(1):
        found = module.solve_many(**arguments)
    gradient = found.action_gradient if arguments.get("gradient") else {}
    return Chunk(found.action, found.action_error, found.status, found.message, gradient)


def solve_chunks(
    solver: ModuleType, chunks: Iterable[dict[str, Any]], executor: Executor | None
) -> Generator[Chunk, None, None]:
    """Call `solve_many` with each set of arguments, and yield the results in order."""
    if executor is None:
        yield from (_solve_chunk(solver, arguments) for arguments in chunks)
        return
    source = source_of(solver)
    pending: deque[Future[Chunk]] = deque()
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
    params: Any = None,
    executor: Executor | None = None,
    progress: bool = True,
    *,
    false_vacuum: Any = None,
    true_vacuum: Any = None,
    dim: int = 3,
    rtol: float = 1e-6,
    method: str = "direct",
    ansatz: str = "refit",
    regions: int | None = None,
    gradient: bool = False,
    chunk_size: int | None = None,
) -> ScanTable:
    """`solver.solve_many` in chunks, on any `concurrent.futures.Executor` or in this process.

    Workers need symbounce, but not the generated file: its source travels with each chunk.
    """
    require_solver(solver)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor()."
        )
    if chunk_size is not None and not (isinstance(chunk_size, int) and chunk_size > 0):
        raise ValueError(f"chunk_size must be a positive integer, not {chunk_size!r}.")
    options = checked_options(dim, rtol, method, ansatz, regions)._asdict()
    shape, values, vacua = broadcast_points(solver.MODEL_CODE, params, false_vacuum, true_vacuum)
    count = int(np.prod(shape))
    workers = 1 if executor is None else getattr(executor, "_max_workers", os.cpu_count() or 1)
    size = chunk_size or min(max(-(-count // (CHUNKS_PER_WORKER * workers)), MIN_CHUNK), MAX_CHUNK)

    def chunks() -> Iterator[dict[str, Any]]:
        for first in range(0, count, size):
            index = np.unravel_index(np.arange(first, min(first + size, count)), shape or (1,))
            false, true = (None if v is None else np.atleast_2d(v)[index] for v in vacua)
            points = {name: np.atleast_1d(value)[index] for name, value in values.items()}
            yield {
                "params": points,
                "false_vacuum": false,
                "true_vacuum": true,
                "gradient": gradient,
                **options,
            }

    columns = [np.empty(count), np.empty(count), np.empty(count, "U15"), np.empty(count, object)]
    slopes = {name: np.empty(count) for name in values if gradient}
    with progress_bar(count, 0, progress) as bar:
        for first, chunk in zip(
            range(0, count, size), solve_chunks(solver, chunks(), executor), strict=True
        ):
            for whole, part in zip(
                [*columns, *slopes.values()], [*chunk[:4], *chunk.gradient.values()], strict=True
            ):
                whole[first : first + size] = part
            bar.update(chunk.action.size)
    action, error, status, message = (column.reshape(shape) for column in columns)
    found = {name: slope.reshape(shape) for name, slope in slopes.items()}
    return ScanTable(values, action, error, status, message, found if gradient else _not_computed)


def _not_computed() -> dict[str, Array]:
    raise ValueError("Pass gradient=True to scan to get action_gradient.")
