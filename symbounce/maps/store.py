"""The points of a plane that have been computed, and the journal that keeps them.

After its first line, the journal holds lists of rows. A row is `[x, y, {column: value}]`.
"""

import dataclasses
import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..runtime.api.arguments import name_of
from ..scans.journal import Journal, locked_journal

Point: TypeAlias = tuple[float, float]
Row: TypeAlias = dict[str, Any]

REMEDY = "Choose another journal, or delete this one to start again"
NO_EFFECT = ("chunk_size",)  # on the results


class Store:
    """A point is known by its two values, so a later run may be finer or follow other levels."""

    def __init__(self, journal: Journal | None) -> None:
        self._journal = journal
        stored = journal.results if journal else []
        self.rows: dict[Point, Row] = {(x, y): row for x, y, row in stored}

    def add(self, points: list[Point], rows: list[Row]) -> None:
        self.rows |= zip(points, rows, strict=True)
        if self._journal:
            self._journal.append([[*point, row] for point, row in zip(points, rows, strict=True)])


@contextmanager
def open_store(
    path: Path | None, fingerprint: str, plane: list[Any], options: Mapping[str, Any]
) -> Iterator[Store]:
    """Raises FileExistsError if `path` is the journal of anything else."""
    if path is None:
        yield Store(None)
        return
    effective = {name: value for name, value in options.items() if name not in NO_EFFECT}
    identity = {"model": fingerprint, "input": plane, "options": effective}
    with locked_journal(path, path) as journal:
        # As text, since a NaN would not equal itself.
        described = {k: json.dumps(_described(v), sort_keys=True) for k, v in identity.items()}
        journal.resume(described, restart=False, remedy=REMEDY)
        journal.begin()
        yield Store(journal)


def _described(value: Any, within: tuple[int, ...] = ()) -> Any:
    """As JSON can hold it. A function is its source and the values that it refers to."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool | str | None):
        return value
    if isinstance(value, int | float):
        return float(value)
    if id(value) in within:
        return "itself"
    within += (id(value),)
    if isinstance(value, Mapping):
        return {name_of(key): _described(entry, within) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_described(entry, within) for entry in value]
    if dataclasses.is_dataclass(value):
        return [_described(getattr(value, f.name), within) for f in dataclasses.fields(value)]
    if inspect.isfunction(value):
        outer = inspect.getclosurevars(value)
        numbers = {k: v for k, v in {**outer.globals, **outer.nonlocals}.items() if not callable(v)}
        return [_source(value), _described([value.__defaults__, numbers], within)]
    if hasattr(value, "func"):  # a functools.partial
        return _described([value.func, value.args, value.keywords], within)
    return getattr(value, "__name__", None) or str(value).partition(" at 0x")[0]


def _source(function: Any) -> str:
    try:
        return inspect.getsource(function).strip()
    except OSError:  # It was typed at a prompt.
        return function.__qualname__
