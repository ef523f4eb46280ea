"""Records that hold a batch of problems, and loops that drop the rows that have finished."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import Any, Generic, Self, TypeAlias, TypeVar

import numpy as np

from .arrays import Indices, Mask

Rows: TypeAlias = Indices | Mask | slice | list[int] | tuple[Indices, ...]


@dataclass
class Batched:
    """A dataclass whose arrays, and nested records, all have the batch as their leading axis.

    It is indexed as an array is: `record[rows]` selects, and `record[rows] = other` assigns. Other
    fields hold for the whole batch. A selection by slice or by mask may share memory with the
    record, and one by indices does not.
    """

    def __getitem__(self, rows: Rows) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.ndim == 1:
            indices = rows.nonzero()[0]
            if len(indices) == len(rows):
                return self
            rows = indices
        parts = self._parts()
        return type(self)(*[part[rows] if isinstance(part, _HAS_ROWS) else part for part in parts])

    def __setitem__(self, rows: Rows, other: Self) -> None:
        for part, new in zip(self._parts(), other._parts(), strict=True):
            if isinstance(part, _HAS_ROWS):
                part[rows] = new

    def _parts(self) -> tuple[Any, ...]:
        kind: type = type(self)
        return _reader(kind)(self)


@cache
def _reader(kind: Any) -> Callable[[Batched], tuple[Any, ...]]:
    """It reads all fields of a record at once. Every record has several."""
    return attrgetter(*kind.__dataclass_fields__)


Record = TypeVar("Record", bound=Batched)
_HAS_ROWS = (np.ndarray, Batched)


def merged(mask: Mask, chosen: Record, other: Record) -> Record:
    """Take the rows of `chosen` where `mask` holds, and those of `other` elsewhere."""
    if mask.all():
        return chosen
    result = other[np.arange(len(mask))]
    result[mask] = chosen[mask]
    return result


def row_blocks(batch: int, most_rows: int) -> list[slice]:
    """The fewest about equal parts of a batch that have at most so many rows, or else one."""
    count = -(-batch // max(most_rows, 1))
    return [slice(batch * part // count, batch * (part + 1) // count) for part in range(count)]


def stacked(records: list[Record]) -> Record:
    """Join records of arrays along their batch."""
    columns = zip(*(record._parts() for record in records), strict=True)
    return type(records[0])(*map(np.concatenate, columns))


@dataclass
class Iteration(Batched, Generic[Record]):
    """The state of an iterative method on a batch, whose rows finish at different times."""

    finished: Mask

    def advance(self) -> None:
        """Take one step on every row, and update `finished`."""
        raise NotImplementedError

    def result(self) -> Record:
        """What each row would return if it stopped now."""
        raise NotImplementedError

    def run(self) -> Record:
        """Advance the unfinished rows until none is left, and gather each row's result."""
        if not self._advance_until_a_row_finishes():
            return self.result()
        rows = np.arange(len(self.finished))
        results = self.result()[rows]
        active = self
        unfinished = True
        while unfinished:
            rows = rows[~active.finished]
            active = active[~active.finished]
            unfinished = active._advance_until_a_row_finishes()
            results[rows] = active.result()
        return results

    def _advance_until_a_row_finishes(self) -> bool:
        """Returns whether others are left."""
        batch = len(self.finished)
        while not (finished := np.count_nonzero(self.finished)) and batch:
            self.advance()
        return bool(finished < batch)
