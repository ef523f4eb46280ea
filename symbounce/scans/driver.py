"""The one loop that runs every scan: from Python, for a map, and for the command line."""

import os
import sys
from collections.abc import Callable, Generator, Hashable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

import numpy as np
from tqdm import tqdm

from ..runtime.api.arguments import Params, check_switches
from ..runtime.api.points import ScanPoints
from ..runtime.core.arrays import Indices
from .bounded import only_bounded
from .executors import Chunking, check_execution, is_elastic, run_chunks
from .frames import split_labels
from .identity import identify
from .journal import Journal, resumed_journal
from .kinds import REQUIREMENT, ScanKind
from .tables import Columns, ResultTable, as_columns, dtype_of


def run_scan(
    describe: Callable[..., ScanKind],
    solver: Any,
    params: Params | None,
    executor: Executor | None,
    progress: bool,
    chunk_size: int | None,
    use_defaults: bool,
    journal: str | os.PathLike[str] | None,
    require_bounded: bool,
    **options: Any,
) -> ResultTable:
    """Run the kind of scan `describe(solver, **options)`, with the arguments of a public scan."""
    check_switches(progress=progress, use_defaults=use_defaults, require_bounded=require_bounded)
    kind = describe(solver, **options)
    if require_bounded:
        kind = only_bounded(kind)
        options[REQUIREMENT] = True
    check_execution(executor, chunk_size)
    params, labels = split_labels(kind, params, use_defaults)
    points = kind.points(params)
    identity = journal and identify(solver, [describe.__name__, points], options)
    with resumed_journal(journal, identity) as opened, progress_bar(progress) as bar:
        driver = Driver(kind, executor, chunk_size, opened if journal else None, bar)
        columns = driver.results(points, range(points.count))
    parameters = type(points.params)(
        {n: v for n, v in points.params.items() if n not in kind.swept}
    )
    return kind.table(parameters, {n: v.reshape(points.shape) for n, v in columns.items()}, labels)


class Driver:
    """Solves the points that a journal lacks, and adds them to it. Each point has a key there."""

    def __init__(
        self,
        kind: ScanKind,
        executor: Executor | None,
        chunk_size: int | None,
        journal: Journal | None,
        bar: tqdm,
    ) -> None:
        self.kind = kind
        self.executor = executor
        self.journal = journal
        self.bar = bar
        is_timed = is_elastic(executor) or bool(journal and journal.is_on_disk)
        self.chunking = Chunking(*kind.chunk_sizes, chunk_size, is_timed)

    def chunks(
        self, points: ScanPoints, keys: Sequence[Hashable]
    ) -> Generator[tuple[Indices, Columns], None, None]:
        """Yield the rows and the columns of each new chunk, once the journal has it."""
        missing = np.arange(len(keys))
        if self.journal:
            missing = missing[[not self.journal.has(key, self.kind.columns) for key in keys]]
        self.bar.total += len(missing)
        with closing(run_chunks(self.kind, points, missing, self.executor, self.chunking)) as new:
            for rows, columns in new:
                if self.journal:
                    self.journal.append([keys[row] for row in rows.tolist()], columns)
                self.bar.update(len(rows))
                yield rows, columns

    def results(self, points: ScanPoints, keys: Sequence[Hashable]) -> Columns:
        """Return the flat columns of all points."""
        results = {name: np.empty(len(keys), dtype_of(v)) for name, v in self.kind.columns.items()}
        for rows, columns in self.chunks(points, keys):
            for name, values in columns.items():
                results[name][rows] = values
        if self.journal:
            return as_columns([self.journal.rows[key] for key in keys], self.kind.columns)
        return results


def progress_bar(shown: bool) -> tqdm:
    """Make a bar that shows on a terminal or in a notebook, but not in a log file."""
    notebook = "ipykernel" in sys.modules
    disable = (False if notebook else None) if shown else True
    return tqdm(total=0, unit="point", disable=disable, file=sys.stdout if notebook else None)
