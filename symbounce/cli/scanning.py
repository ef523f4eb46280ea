"""The scan command: from a table of points to a table of results, resumably."""

import hashlib
import json
import multiprocessing
import os
import signal
import sys
import threading
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..analysis.scans import CHUNKS_PER_WORKER, MIN_CHUNK, progress_bar, solve_chunks
from ..files import write_atomically
from ..runtime.api.scan import ScanRows
from .journal import open_journal
from .outputs import csv_text, refuse_foreign
from .tables import Table, read_table

RESULT_COLUMNS = ("action", "action_error", "status", "message")
MAX_ROWS = 500  # in a chunk, which is the most that a kill can cost each process
SAVE_SHARE = 0.05  # of the time, at most, goes to rewriting the output while the scan runs


def scan_table(
    solver: ModuleType, fixed: dict[str, float], options: dict[str, Any], args: Namespace
) -> None:
    points, output = Path(args.points), Path(args.output)
    table = read_table(
        points, solver.PARAMETERS, fixed, encoding=args.encoding, decimal=args.decimal
    )
    if output.exists() and any(output.samefile(source) for source in (points, args.file)):
        raise ValueError(f"{output} is an input of this scan. Choose another output.")
    # A scan of no points checks every name and option before a file is touched.
    solver.solve_many(fixed | {name: np.empty(0) for name in table.values}, **options)
    digest = hashlib.sha256(json.dumps([table.header, table.rows]).encode()).hexdigest()
    identity = {
        "model": solver.FINGERPRINT,
        "input": digest,
        "options": [options, fixed, args.decimal],
    }

    def tell(message: str) -> None:
        if not args.quiet:
            print(message, file=sys.stderr)

    with open_journal(output) as journal:
        journal.resume(identity, restart=args.force)

        def content() -> bytes:
            rows = (row + cells for row, cells in zip(table.rows, journal.results, strict=False))
            return csv_text([_header(table), *rows]).encode()

        # The output is ours if it is the beginning of what the journal holds.
        refuse_foreign(output, lambda found: content().startswith(found), args.force)
        if output.exists() and not content().startswith(output.read_bytes()):
            write_atomically(output, content())
        journal.begin()
        if unset := [
            f"{n} = {v:g}" for n, v in solver.DEFAULTS.items() if n not in {*table.values, *fixed}
        ]:
            tell(f"Using the defaults {', '.join(unset)}.")
        done, total = len(journal.results), len(table.rows)
        if done:
            tell(f"Resuming: {done} of {total} rows are done.")
        size = min(max((total - done) // (CHUNKS_PER_WORKER * args.jobs), MIN_CHUNK), MAX_ROWS)
        chunks = (
            options
            | {"params": fixed | {n: v[first : first + size] for n, v in table.values.items()}}
            for first in range(done, total, size)
        )
        next_save = 0.0
        with (
            _pool(args.jobs) as pool,
            closing(solve_chunks(solver, chunks, pool)) as solved,
            progress_bar(total, done, not args.quiet) as bar,
        ):
            for chunk in solved:
                journal.append(_cells(chunk, table, len(journal.results)))
                bar.update(len(chunk.action))
                if (start := time.monotonic()) >= next_save:
                    write_atomically(output, content())
                    next_save = start + (time.monotonic() - start) / SAVE_SHARE
        write_atomically(output, content())
    counts = Counter(cells[2] for cells in journal.results).most_common()
    tell(f"{output}: {total} rows" + "".join(f", {count} {status}" for status, count in counts))


def _header(table: Table) -> list[str]:
    header = list(table.header)
    for name in RESULT_COLUMNS:
        while name in header:
            name = f"bounce_{name}"
        header.append(name)
    return header


def _cells(chunk: ScanRows, table: Table, first: int) -> list[list[str]]:
    results = zip(
        chunk.action.tolist(),
        chunk.action_error.tolist(),
        chunk.status.tolist(),
        chunk.message,
        strict=True,
    )
    return [
        [repr(action), repr(error), status, table.faults.get(row, message)]
        for row, (action, error, status, message) in enumerate(results, first)
    ]


@contextmanager
def _pool(jobs: int) -> Iterator[Executor | None]:
    if jobs == 1:
        yield None
        return
    # Spawned workers do not inherit the journal's lock, as forked ones would.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _tie_to_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _tie_to_parent() -> None:
    """Leave Ctrl-C to the parent, and die with it even if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
