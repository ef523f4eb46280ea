"""The processes of a scan. They leave Ctrl-C to their parent, and die with it."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any


class _Pool(ProcessPoolExecutor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """This starts the workers, which take a second of imports to reach their own handler."""
        with _interrupts_held():
            return super().submit(function, *args, **kwargs)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts meanwhile inherits this. Ours gets its Ctrl-C afterwards."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows has no such thing.
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def worker_pool(jobs: int) -> Iterator[Executor | None]:
    if jobs == 1:
        yield None
        return
    pool = _Pool(jobs, multiprocessing.get_context("spawn"), _tie_to_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _tie_to_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
