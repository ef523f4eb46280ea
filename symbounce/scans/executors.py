"""Cutting a scan into chunks, and running them here or on an executor."""

import os
import time
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from numbers import Integral
from types import ModuleType

from threadpoolctl import threadpool_limits

from ..codegen.loading import SolverSource, load_source, source_of
from ..runtime.api.points import ScanPoints
from ..runtime.core.arrays import Indices
from .kinds import ScanKind
from .tables import Columns

CHUNKS_PER_WORKER = 4  # so that workers finish together
CHUNK_SECONDS = 10.0  # what a kill may cost each worker
GROWTH = 8  # of a chunk over the last one, whose points may have been unusually cheap
MOST_WAITING = 256  # chunks submitted ahead: enough for a cluster, with memory bounded
WAITING_PER_WORKER = 2  # the same where a later chunk can be sized better than an earlier one
RECOUNT_SECONDS = 1.0  # a worker that joins a cluster waits so long for work, at most


def check_execution(executor: Executor | None, chunk_size: int | None) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor()."
        )
    if chunk_size is not None and not (isinstance(chunk_size, int | Integral) and chunk_size > 0):
        raise ValueError(f"chunk_size must be a positive integer, not {chunk_size!r}.")


def is_elastic(executor: Executor | None) -> bool:
    """Tell whether this is Dask's executor, whose workers come and go."""
    return hasattr(executor, "_client")


def worker_count(executor: Executor | None) -> int:
    """Count the present workers. No public interface does, so we read the executors we know."""
    if executor is None:
        return 1
    if client := getattr(executor, "_client", None):
        return max(sum(client.nthreads().values()), 1)
    known = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return known or os.cpu_count() or 1


@dataclass
class Chunking:
    """Chooses how many points go into the next chunk.

    If it `is_timed`, it starts from one point and then aims at CHUNK_SECONDS by the cost of the
    last chunk. Points do not influence each other, so results depend on this only by rounding.
    """

    fewest: int
    most: int
    chosen: int | None  # by the user
    is_timed: bool
    affordable: float = 1.0  # points in CHUNK_SECONDS

    def size(self, total: int, workers: int) -> int:
        if self.chosen:
            return int(self.chosen)
        share = -(-total // workers)
        balanced = share if workers == 1 else max(-(-share // CHUNKS_PER_WORKER), self.fewest)
        size = min(share, balanced, self.most)
        return max(int(min(size, self.affordable)), 1) if self.is_timed else size

    def waiting(self, workers: int) -> int:
        """Return how many chunks may be submitted and unfinished."""
        return max(WAITING_PER_WORKER * workers, 0 if self.is_timed else MOST_WAITING)

    def learn(self, points: int, seconds: float) -> None:
        self.affordable = points * CHUNK_SECONDS / max(seconds, CHUNK_SECONDS / GROWTH)


def run_chunks(
    kind: ScanKind, points: ScanPoints, rows: Indices, executor: Executor | None, chunking: Chunking
) -> Generator[tuple[Indices, Columns], None, None]:
    """Work on these `rows` of the points. Yield each chunk's rows and columns once it is done."""
    total = len(rows)
    solver = kind.solver if executor is None else source_of(kind.solver)  # Workers get it as text.
    pending: dict[Future[tuple[Columns, float]], Indices] = {}
    submit = _run_here if executor is None else executor.submit
    try:
        # Threads share this process's BLAS, and only this thread can hold it for all of them.
        with threadpool_limits(1):
            while len(rows) or pending:
                workers = worker_count(executor)
                while len(rows) and len(pending) < (chunking.waiting(workers) if executor else 1):
                    size = chunking.size(total, workers)
                    chunk, rows = rows[:size], rows[size:]
                    pending[submit(_timed, kind.work, solver, points.take(chunk))] = chunk
                for future in wait(pending, RECOUNT_SECONDS, FIRST_COMPLETED).done:
                    columns, seconds = future.result()
                    chunk = pending.pop(future)
                    chunking.learn(len(chunk), seconds)
                    yield chunk, {name: columns[name] for name in kind.columns}
    finally:
        for future in pending:
            future.cancel()


def _run_here(
    function: Callable[..., tuple[Columns, float]], *arguments: object
) -> Future[tuple[Columns, float]]:
    future: Future[tuple[Columns, float]] = Future()
    future.set_result(function(*arguments))
    return future


def _timed(
    work: Callable[[ModuleType, ScanPoints], Columns],
    solver: ModuleType | SolverSource,
    chunk: ScanPoints,
) -> tuple[Columns, float]:
    """Do the work on one chunk, and measure its seconds."""
    module = load_source(solver) if isinstance(solver, SolverSource) else solver
    with threadpool_limits(1):
        start = time.monotonic()
        return work(module, chunk), time.monotonic() - start
