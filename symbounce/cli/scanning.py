"""From a table of points to a table of results, resumably."""

import csv
import hashlib
import io
import json
import math
import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import accumulate, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ..files import as_written, guard_overwrite, require_regular, write_atomically
from ..history.scans import TRANSITIONS
from ..runtime.api.scan import appended
from ..runtime.core.errors import BAD_INPUT, NotConvergedError
from ..scans.bounded import only_bounded
from ..scans.driver import Driver, progress_bar
from ..scans.executors import check_execution
from ..scans.frames import unused_inputs
from ..scans.identity import Identity
from ..scans.journal import Journal, locked_journal, refusal
from ..scans.kinds import REQUIREMENT, ScanKind
from ..scans.lookalikes import refuse_option_columns
from ..scans.tables import Row, as_rows
from .inputs import model_options
from .outputs import STANDARD_OUTPUT, check_csv_name, csv_text, write_output
from .tables import PointTable, read_table
from .workers import worker_pool

JOURNAL_SUFFIX = ".journal"
FORCE_REMEDY = "Choose another output, or pass --force to start again"
SAVE_SHARE = 0.05  # of the time, at most, goes to rewriting the output while the scan runs
SAME_RESULT = 1e-5  # relative, beyond the tolerance: two releases agree so well on one point
ALIASES = {"n_dims": "dim", "local_minimum": "false_vacuum", "global_minimum": "true_vacuum"}


def read_points(args: Namespace, inputs: Sequence[str], fixed: dict[str, float]) -> PointTable:
    """Check the flags that every scan has, and read its table."""
    if args.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, not {args.jobs}.")
    check_execution(None, args.chunk_size)
    check_csv_name(args.output)
    spelling = {"encoding": args.encoding, "decimal": args.decimal}
    return read_table(Path(args.points), inputs, fixed, use_defaults=args.use_defaults, **spelling)


@dataclass
class TableScan:
    """A scan of the command line. It writes the `columns` of its kind, in their order.

    With `transition_columns`, each transition of a point gets a line of its own.
    """

    args: Namespace
    table: PointTable
    fixed: dict[str, float]
    kind: ScanKind
    options: dict[str, Any]  # by which a journal knows it
    transition_columns: Sequence[str] = ()

    def run(self) -> None:
        self._check_columns()
        if self.args.require_bounded:
            self.kind = only_bounded(self.kind)
            self.options = self.options | {REQUIREMENT: True}
        self._points = self.kind.points(self.fixed | self.table.values)
        if self.args.output == STANDARD_OUTPUT:
            journal = Journal()
            for _ in self._solve(journal):
                pass
            write_output(STANDARD_OUTPUT, self._content(journal))
        else:
            journal = self._run_into(Path(self.args.output))
        counts = Counter(journal.rows[row]["status"] for row in self._keys).most_common()
        summary = "".join(f", {count} {status}" for status, count in counts)
        self._tell(f"{self.args.output}: {len(self._keys)} rows{summary}")

    @property
    def _keys(self) -> range:
        return range(len(self.table.rows))

    def _check_columns(self) -> None:
        """Refuse a column that is named as an option, and would have no effect."""
        if self.args.use_defaults:
            return
        table = self.table
        options = {**self.kind.options, **model_options(self.args)}
        options |= {alias: options[name] for alias, name in ALIASES.items() if name in options}
        unused = {
            name: [row[index] for row in table.rows]
            for index, name in enumerate(table.header)
            if index not in table.used and name not in self.kind.swept
        }
        refuse_option_columns(unused, options, "pass --use-defaults")
        table.notices.extend(unused_inputs(self.kind, table.header))

    def _tell(self, message: str) -> None:
        if not self.args.quiet:
            print(message, file=sys.stderr)

    def _solve(self, journal: Journal) -> Generator[object, None, None]:
        """Add the missing rows to the journal, and yield after each chunk."""
        for notice in self.table.notices:  # A guess about the input is told even when quiet.
            print(notice, file=sys.stderr)
        given = {*self.table.values, *self.fixed, *self.kind.swept, *self.kind.preset}
        if unset := [f"{n} = {v:g}" for n, v in self.kind.code.defaults.items() if n not in given]:
            self._tell(f"Using the defaults {', '.join(unset)}.")
        with worker_pool(self.args.jobs) as pool, progress_bar(not self.args.quiet) as bar:
            driver = Driver(self.kind, pool, self.args.chunk_size, journal, bar)
            yield from driver.chunks(self._points, self._keys)

    def _run_into(self, output: Path) -> Journal:
        inputs = (self.args.points, self.args.file)
        if output.is_file() and any(Path(one).exists() and output.samefile(one) for one in inputs):
            raise ValueError(f"{output} is an input of this scan. Choose another output.")
        require_regular(output)
        path = output.with_name(output.name + JOURNAL_SUFFIX)
        with locked_journal(path, output) as journal:
            self._resume(journal, path, output)
            next_save = 0.0
            with closing(self._solve(journal)) as chunks:
                for _ in chunks:
                    if (start := time.monotonic()) >= next_save and 0 in journal.rows:
                        self._save(output, journal)
                        next_save = start + (time.monotonic() - start) / SAVE_SHARE
            if not self._save(output, journal):
                raise PermissionError(
                    f"{output} cannot be replaced. Is it open in a spreadsheet? Every row is "
                    "solved and kept in its journal: close it, and run the same command again."
                )
        return journal

    def _resume(self, journal: Journal, path: Path, output: Path) -> None:
        """Take over what an earlier run left, unless the journal or the output is another's."""
        table = self.table
        identity = Identity(
            self.kind.solver.FINGERPRINT,
            hashlib.sha256(json.dumps([table.header, table.rows]).encode()).hexdigest(),
            [self.options, self.fixed, self.args.decimal],
        )
        if problem := journal.read(identity) or self._read_format_1(journal, output):
            if not self.args.force:
                raise refusal(path, problem, FORCE_REMEDY)
            journal.forget()
        stored = next(iter(journal.rows.values()), self.kind.columns)
        if self.kind.columns.keys() - stored:
            kept = {name: blank for name, blank in self.kind.columns.items() if name in stored}
            self.kind = replace(self.kind, columns=kept)
            self._tell("This scan was begun by an earlier release, so it keeps that one's columns.")
        # The output is ours if it is the beginning of what the journal holds.
        content = self._content(journal)
        is_ours = as_written(content).startswith
        guard_overwrite(output, is_ours, self.args.force)
        if output.exists() and not is_ours(as_written(output.read_bytes())):
            write_atomically(output, content)
        journal.begin(identity)
        if journal.rows:
            self._tell(f"Resuming: {len(journal.rows)} of {len(table.rows)} rows are done.")

    def _read_format_1(self, journal: Journal, output: Path) -> str:
        """Give keys to the rows of an earlier journal. Returns why that is impossible, or "".

        Those rows are known only by their order. The output confirms as many as it holds, and of
        each later chunk the first and the last row are solved again.
        """
        rows = [self._from_cells(cells) for line in journal.earlier_lines for cells in line]
        if len(rows) > len(self._keys):
            return f"holds {len(rows)} rows for a table of {len(self._keys)}"
        written = output.read_text("utf-8", "replace") if rows and output.exists() else ""
        lines = sum(1 for _ in csv.reader(io.StringIO(written))) - 1
        ends_of_rows = list(accumulate(len(self._lines(row)) for row in rows))
        if rows and lines > ends_of_rows[-1]:
            return f"holds fewer rows than {output}, which may have been edited"
        confirmed = sum(end <= lines for end in ends_of_rows)
        ends = list(accumulate(map(len, journal.earlier_lines), initial=0))
        doubtful = [
            row for row in {*ends, *(end - 1 for end in ends)} if confirmed <= row < len(rows)
        ]
        if doubtful:
            again = self.kind.work(self.kind.solver, self._points.take(np.array(doubtful)))
            tolerance = SAME_RESULT + 2 * self.kind.options["rtol"]
            for row, new in zip(doubtful, as_rows(again), strict=True):
                if not _same_result(rows[row], new, tolerance):
                    return (
                        f"has lost or repeated a line: its row {row + 1} is not that of the table"
                    )
        journal.rows |= enumerate(rows)
        return ""

    def _from_cells(self, cells: list[str]) -> Row:
        row: Row = dict(zip(self.kind.columns, cells, strict=False))
        if self.transition_columns:
            parts = json.loads(row[TRANSITIONS])
            row[TRANSITIONS] = [dict(zip(self.transition_columns, p, strict=True)) for p in parts]
        return row

    def _save(self, output: Path, journal: Journal) -> bool:
        """Write the output. Returns False if it is locked, as by a spreadsheet on Windows."""
        try:
            write_atomically(output, self._content(journal))
        except PermissionError:
            return False
        return True

    def _content(self, journal: Journal) -> bytes:
        """Return the CSV of the rows that are finished, up to the first that is not."""
        names = [name for name in self.kind.columns if name != TRANSITIONS]
        lines = [appended(self.table.header, [*names, *self.transition_columns])]
        for key in takewhile(journal.rows.__contains__, self._keys):
            row = journal.rows[key]
            if key in self.table.faults and row["status"] == BAD_INPUT:
                row = row | {"message": self.table.faults[key]}
            lines += [self.table.rows[key] + cells for cells in self._lines(row)]
        return csv_text(lines).encode()

    def _lines(self, row: Row) -> list[list[str]]:
        """Return the cells that a point adds: one line, or one for each of its transitions."""
        cells = [
            str(row[name]) for name in self.kind.columns if name in row and name != TRANSITIONS
        ]
        parts = row.get(TRANSITIONS) or [{}]
        return [
            cells + [str(one.get(name, "")) for name in self.transition_columns] for one in parts
        ]


def _same_result(old: Row, new: Row, tolerance: float) -> bool:
    """Tell whether two rows have the same action or Tc. An earlier failure to converge may heal."""
    if TRANSITIONS in old:
        old, new = (row | (row[TRANSITIONS] or [{"Tc": math.nan}])[-1] for row in (old, new))
    name = "action" if "action" in old else "Tc"
    is_same = np.isclose(float(old[name]), new[name], tolerance, 0, equal_nan=True)
    return bool(is_same) or old["status"] == NotConvergedError.status
