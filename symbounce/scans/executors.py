"""Running chunks of a scan on an executor, with a progress bar."""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from types import ModuleType
from typing import TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..codegen.loading import SolverSource, load_source, source_of

MIN_CHUNK = 16
CHUNKS_PER_WORKER = 4  # so that workers finish together
IN_FLIGHT = 256  # chunks submitted ahead: enough for a cluster, with memory bounded

Task = TypeVar("Task")
Result = TypeVar("Result")


def check_execution(executor: Executor | None, chunk_size: int | None) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor()."
        )
    if chunk_size is not None and not (isinstance(chunk_size, int) and chunk_size > 0):
        raise ValueError(f"chunk_size must be a positive integer, not {chunk_size!r}.")


def worker_count(executor: Executor | None) -> int:
    """No public interface tells this, so it is read from the executors that we know."""
    if executor is None:
        return 1
    if client := getattr(executor, "_client", None):  # Dask's may be far from this machine.
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def balanced_chunk_size(count: int, workers: int, largest: int) -> int:
    return min(max(-(-count // (CHUNKS_PER_WORKER * workers)), MIN_CHUNK), largest)


def _run(
    work: Callable[[ModuleType, Task], Result], solver: ModuleType | SolverSource, task: Task
) -> Result:
    module = load_source(solver) if isinstance(solver, SolverSource) else solver
    with threadpool_limits(1):
        return work(module, task)


def run_chunks(
    work: Callable[[ModuleType, Task], Result],
    solver: ModuleType,
    tasks: Iterable[Task],
    executor: Executor | None,
) -> Generator[Result, None, None]:
    """Yield `work(solver, task)` for each task, in order. Workers get the solver as text."""
    if executor is None:
        yield from (_run(work, solver, task) for task in tasks)
        return
    source = source_of(solver)
    in_flight = max(IN_FLIGHT, 2 * worker_count(executor))
    pending: deque[Future[Result]] = deque()
    try:
        # Threads share this process's BLAS, and only this thread can hold it for all of them.
        with threadpool_limits(1):
            for task in tasks:
                pending.append(executor.submit(_run, work, source, task))
                if len(pending) >= in_flight:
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
