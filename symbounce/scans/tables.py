"""The results of a scan, as named columns."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..runtime.api.scan import flat_columns
from ..runtime.core.arrays import Floats
from .frames import Labels

if TYPE_CHECKING:
    import pandas


Columns: TypeAlias = dict[str, NDArray[Any]]


def joined(parts: list[Columns]) -> Columns:
    """The columns of a scan's chunks, one after another."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@dataclass(repr=False, eq=False)
class ResultTable:
    """Each column has the broadcast shape of the parameters. It is `table.Tc` or `table["Tc"]`.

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
            raise AttributeError(f"The table has no column {name!r}. It has {list(results)}.")
        return results[name]

    def __len__(self) -> int:
        return next(iter(self._results.values())).size

    def columns(self) -> dict[str, NDArray[Any]]:
        return flat_columns(self.parameters, self._results)

    def to_dataframe(self) -> "pandas.DataFrame":
        """One row for each point. A DataFrame that was scanned lends its index and its labels."""
        return self._labels.frame(self.columns())

    def __repr__(self) -> str:
        if "status" not in self._results:
            return f"Table of {len(self)} rows"
        counts = Counter(self.status.ravel().tolist()).most_common()
        return f"Table of {len(self)} points" + "".join(f", {n} {s}" for s, n in counts)
