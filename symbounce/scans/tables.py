"""The results of a scan, as named columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..runtime.api.scan import appended, flat_columns
from ..runtime.core.arrays import Floats, Indices
from ..runtime.core.errors import LONGEST_STATUS

if TYPE_CHECKING:
    import pandas

Columns: TypeAlias = dict[str, NDArray[Any]]
Row: TypeAlias = dict[str, Any]

NO_WORD = np.array("", f"U{LONGEST_STATUS}")  # the blank of a column of short words


def dtype_of(blank: Any) -> Any:
    """Return the type of a column from its blank value. Free text and lists are objects."""
    return object if isinstance(blank, str | None) else np.asarray(blank).dtype


def as_columns(rows: Sequence[Row], blanks: Row) -> Columns:
    """Gather rows into the columns that `blanks` names, whose values fill any gaps."""
    return {
        name: np.fromiter((row.get(name, blank) for row in rows), dtype_of(blank), len(rows))
        for name, blank in blanks.items()
    }


def as_rows(columns: Columns) -> list[Row]:
    """Split columns of any shape into a row of plain values for each point."""
    lists = [values.ravel().tolist() for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


@dataclass(frozen=True)
class Labels:
    """What a table held beside its parameters."""

    index: Any = None
    columns: dict[Any, Any] = field(default_factory=dict)

    def of_rows(self, rows: Indices, points: int) -> "Labels":
        """Select the labels of some `rows` of a scan that has so many `points`."""
        if self.index is None or points % max(len(self.index), 1):
            return Labels()
        own = rows % max(len(self.index), 1)
        return Labels(
            self.index.take(own), {k: values.take(own) for k, values in self.columns.items()}
        )

    def frame(self, results: dict[str, Any]) -> "pandas.DataFrame":
        """Put the labels and `results` into a DataFrame. A clashing result gets a prefix."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError(
                'This needs pandas. Install symbounce with its "pandas" extra.'
            ) from error
        # Parameters that broadcast against the table make several rows of each of its own.
        rows = len(next(iter(results.values())))
        own = self.of_rows(np.arange(rows), rows)
        values = [*own.columns.values(), *results.values()]
        columns = dict(zip(appended(own.columns, results), values, strict=True))
        return pandas.DataFrame(columns, index=own.index)


@dataclass(repr=False, eq=False)
class ResultTable:
    """The result of any scan. A column is `table.status` or `table["status"]`.

    Each column has the broadcast shape of the parameters, and `len` counts the points. `columns()`
    gives them flat, and `to_dataframe()` as a DataFrame.

    Attributes:
        parameters: the values of each point, by name, in the model's units.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> table = symbounce.scan_lifetimes(solver, {"k": [0.1, 0.45]})
        >>> print(table.verdict, table["k"])
        ['short-lived' 'long-lived'] [0.1  0.45]
    """

    parameters: dict[str, Floats]
    _results: dict[str, NDArray[Any]]
    _labels: Labels

    def __getitem__(self, name: str) -> NDArray[Any]:
        return (self.parameters | self._results)[name]

    def __getattr__(self, name: str) -> NDArray[Any]:
        results = vars(self).get("_results", {})
        if name not in results:
            known = [column for column in results if column[0] != "_"]
            raise AttributeError(f"The table has no column {name!r}. It has {known}.")
        return results[name]

    def __len__(self) -> int:
        return next(iter(self._results.values())).size

    def columns(self) -> dict[str, NDArray[Any]]:
        """Return the parameters and then the results, each as a flat array."""
        return flat_columns(self.parameters, results_of(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row for each point. A DataFrame that was scanned lends its index and its labels."""
        return self._labels.frame(self.columns())

    def __repr__(self) -> str:
        if "status" not in self._results:
            return f"Table of {len(self)} rows"
        counts = Counter(self.status.ravel().tolist()).most_common()
        return f"Table of {len(self)} points" + "".join(f", {n} {s}" for s, n in counts)


def results_of(table: Any) -> Columns:
    """Return the results by their own names, of a ResultTable or of a module's `solve_many`."""
    if isinstance(table, ResultTable):
        return {name: values for name, values in table._results.items() if name[0] != "_"}
    return {name: getattr(table, name) for name in ("action", "action_error", "status", "message")}
