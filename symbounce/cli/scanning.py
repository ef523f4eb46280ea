"""From a table of points to a table of results, resumably."""

import hashlib
import json
import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..files import as_written, guard_overwrite, require_regular, write_atomically
from ..scans.actions import solve_chunk
from ..scans.executors import balanced_chunk_size, progress_bar, run_chunks
from ..scans.journal import Journal, open_journal
from ..scans.tables import ResultTable
from .outputs import STANDARD_OUTPUT, check_csv_name, csv_text, write_output
from .tables import Table, read_table
from .workers import worker_pool

MAX_ROWS = 500  # in a chunk, which is the most that a kill can cost each process
SAVE_SHARE = 0.05  # of the time, at most, goes to rewriting the output while the scan runs

Cells = list[list[str]]


@dataclass(frozen=True)
class Task:
    """What is computed for each row."""

    columns: tuple[str, ...]  # they include "status" and "message"
    work: Callable[[ModuleType, dict[str, Any]], Cells]  # from `options`, with "params" added
    options: dict[str, Any]
    given_elsewhere: tuple[str, ...] = ()  # parameters that need neither a column nor a default
    # With these columns, a row's last cell is a JSON list of parts, and each part gets a line.
    part_columns: tuple[str, ...] = ()
    # It may refuse the table's header, and returns notices about it.
    check_header: Callable[[list[str]], list[str]] = lambda header: []

    def lines(self, cells: list[str]) -> Cells:
        if not self.part_columns:
            return [cells]
        parts = json.loads(cells[-1]) or [[""] * len(self.part_columns)]
        return [cells[:-1] + part for part in parts]


def cells_of(table: ResultTable, names: Iterable[str]) -> Cells:
    columns = (table[name].ravel().tolist() for name in names)
    return [[str(cell) for cell in row] for row in zip(*columns, strict=True)]


def _action_cells(solver: ModuleType, arguments: dict[str, Any]) -> Cells:
    found = solve_chunk(solver, arguments)
    columns = (found.action, found.action_error, found.status, found.message)
    return [
        [repr(action), repr(error), status, message]
        for action, error, status, message in zip(*(c.tolist() for c in columns), strict=True)
    ]


def action_task(options: dict[str, Any]) -> Task:
    return Task(("action", "action_error", "status", "message"), _action_cells, options)


def scan_table(solver: ModuleType, fixed: dict[str, float], task: Task, args: Namespace) -> None:
    if args.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, not {args.jobs}.")
    check_csv_name(args.output)
    table = read_table(
        Path(args.points),
        [name for name in solver.PARAMETERS if name not in task.given_elsewhere],
        fixed,
        encoding=args.encoding,
        decimal=args.decimal,
        use_defaults=args.use_defaults,
    )
    table.notices.extend(task.check_header(table.header))
    # A scan of no points checks every name and option before a file is touched.
    task.work(solver, task.options | {"params": fixed | dict.fromkeys(table.values, np.empty(0))})
    scan = _TableScan(solver, table, fixed, task, args)
    results = scan.to_standard_output() if args.output == STANDARD_OUTPUT else scan.to_file()
    counts = Counter(cells[task.columns.index("status")] for cells in results).most_common()
    scan.tell(f"{args.output}: {len(results)} rows" + "".join(f", {n} {s}" for s, n in counts))


@dataclass
class _TableScan:
    solver: ModuleType
    table: Table
    fixed: dict[str, float]
    task: Task
    args: Namespace

    def tell(self, message: str) -> None:
        if not self.args.quiet:
            print(message, file=sys.stderr)

    def to_standard_output(self) -> Cells:
        with closing(self._solve(0)) as chunks:
            results = [cells for chunk in chunks for cells in chunk]
        write_output(STANDARD_OUTPUT, self._content(results))
        return results

    def to_file(self) -> Cells:
        output = Path(self.args.output)
        inputs = (self.args.points, self.args.file)
        if output.is_file() and any(Path(one).exists() and output.samefile(one) for one in inputs):
            raise ValueError(f"{output} is an input of this scan. Choose another output.")
        require_regular(output)
        with open_journal(output) as journal:
            self._resume(journal, output)
            next_save = 0.0
            with closing(self._solve(len(journal.results))) as chunks:
                for chunk in chunks:
                    journal.append(chunk)
                    if (start := time.monotonic()) >= next_save:
                        self._save(output, journal.results)
                        next_save = start + (time.monotonic() - start) / SAVE_SHARE
            if not self._save(output, journal.results):
                raise PermissionError(
                    f"{output} cannot be replaced. Is it open in a spreadsheet? Every row is "
                    "solved and kept in its journal: close it, and run the same command again."
                )
        return journal.results

    def _resume(self, journal: Journal, output: Path) -> None:
        table = self.table
        identity = {
            "model": self.solver.FINGERPRINT,
            "input": hashlib.sha256(json.dumps([table.header, table.rows]).encode()).hexdigest(),
            "options": [self.task.options, self.fixed, self.args.decimal],
        }
        journal.resume(identity, restart=self.args.force)
        if journal.results and (width := len(journal.results[0])) < len(self.task.columns):
            self.task = replace(self.task, columns=self.task.columns[:width])
            self.tell("This scan was begun by an earlier release, so it keeps that one's columns.")
        # The output is ours if it is the beginning of what the journal holds.
        content = self._content(journal.results)
        is_ours = as_written(content).startswith
        guard_overwrite(output, is_ours, self.args.force)
        if output.exists() and not is_ours(as_written(output.read_bytes())):
            write_atomically(output, content)
        journal.begin()
        if journal.results:
            self.tell(f"Resuming: {len(journal.results)} of {len(table.rows)} rows are done.")

    def _save(self, output: Path, results: Cells) -> bool:
        """Returns False if the output is locked, as a spreadsheet locks it on Windows."""
        try:
            write_atomically(output, self._content(results))
        except PermissionError:
            return False
        return True

    def _solve(self, done: int) -> Generator[Cells, None, None]:
        """The cells of the rows from `done` on, chunk by chunk."""
        table = self.table
        self._tell_assumptions()
        total = len(table.rows)
        size = balanced_chunk_size(total - done, self.args.jobs, MAX_ROWS)
        starts = range(done, total, size)
        columns = ({n: v[i : i + size] for n, v in table.values.items()} for i in starts)
        tasks = (self.task.options | {"params": self.fixed | params} for params in columns)
        message = self.task.columns.index("message")
        width = len(self.task.columns) + bool(self.task.part_columns)
        with (
            worker_pool(self.args.jobs) as pool,
            closing(run_chunks(self.task.work, self.solver, tasks, pool)) as solved,
            progress_bar(total, done, not self.args.quiet) as bar,
        ):
            for first, chunk in zip(starts, solved, strict=True):
                for row, cells in enumerate(chunk, first):
                    cells[message] = table.faults.get(row, cells[message])
                bar.update(len(chunk))
                yield [cells[:width] for cells in chunk]

    def _tell_assumptions(self) -> None:
        for notice in self.table.notices:  # A guess about the input is told even when quiet.
            print(notice, file=sys.stderr)
        given = {*self.table.values, *self.fixed, *self.task.given_elsewhere}
        if unset := [f"{n} = {v:g}" for n, v in self.solver.DEFAULTS.items() if n not in given]:
            self.tell(f"Using the defaults {', '.join(unset)}.")

    def _content(self, results: Cells) -> bytes:
        header = list(self.table.header)
        for name in (*self.task.columns, *self.task.part_columns):
            while name in header:
                name = f"bounce_{name}"
            header.append(name)
        done = zip(self.table.rows, results, strict=False)
        rows = (row + line for row, cells in done for line in self.task.lines(cells))
        return csv_text([header, *rows]).encode()
