"""Parameters from a pandas DataFrame, and the way back to one."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime.api.arguments import Params, name_of
from ..runtime.core.arrays import Indices
from ..runtime.potential.model_code import ModelCode
from .lookalikes import refuse_lookalikes

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Labels:
    """What a table held beside its parameters."""

    index: Any = None
    columns: dict[Any, Any] = field(default_factory=dict)

    def of_rows(self, rows: Indices, points: int) -> "Labels":
        """For a table whose rows belong to these `rows` of a scan of so many `points`."""
        if self.index is None or points % max(len(self.index), 1):
            return Labels()
        own = rows % max(len(self.index), 1)
        return Labels(
            self.index.take(own), {k: values.take(own) for k, values in self.columns.items()}
        )

    def frame(self, results: dict[str, Any]) -> "pandas.DataFrame":
        """The labels, then the `results`, which yield their names to them."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError(
                'This needs pandas. Install symbounce with its "pandas" extra.'
            ) from error
        columns = dict(self.columns)
        for name, values in results.items():
            while name in columns:
                name = f"bounce_{name}"
            columns[name] = values
        # Parameters that broadcast against the table make several rows of each of its own.
        rows = len(next(iter(results.values())))
        if self.index is None or rows % max(len(self.index), 1):
            return pandas.DataFrame(results)
        order = np.arange(rows) % max(len(self.index), 1)
        columns |= {name: values.take(order) for name, values in self.columns.items()}
        return pandas.DataFrame(columns, index=self.index.take(order))


def split_labels(
    code: ModelCode,
    params: Params | None,
    use_defaults: bool,
    given_elsewhere: tuple[str, ...] = (),
) -> tuple[Params | None, Labels]:
    """The parameters among the columns of a DataFrame, and the rest."""
    if params is None or not hasattr(params, "items"):
        return params, Labels()
    if not hasattr(params, "columns"):
        columns: list[Any] = [value for _, value in params.items()]
        indices = [column.index for column in columns if hasattr(column, "iloc")]
        shared = indices and all(index.equals(indices[0]) for index in indices)
        return params, Labels(indices[0] if shared else None)
    frame: Any = params
    names = [name_of(column) for column in frame.columns]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"The table has the column {twice[0]!r} twice. Remove one.")
    values = {name_of(key): v for key, v in frame.items() if name_of(key) in code.parameters}
    others = {key: v for key, v in frame.items() if name_of(key) not in code.parameters}
    if not use_defaults:
        numeric = [name_of(key) for key, column in others.items() if _is_numeric(column)]
        numeric += [name_of(name) for name in frame.index.names if name is not None]
        defaulted = [name for name in code.defaults if name not in (*values, *given_elsewhere)]
        refuse_lookalikes(defaulted, numeric, "pass use_defaults=True")
    scanned = [name for name in code.parameters if name not in given_elsewhere]
    if not values.keys() & scanned:
        raise ValueError(f"No column of the table is one of the parameters {scanned}.")
    return values, Labels(frame.index, {key: column.array for key, column in others.items()})


def _is_numeric(column: Any) -> bool:
    return bool(column.infer_objects().dtype.kind in "fiu")
