"""Sorting the columns of a pandas DataFrame into parameters and labels."""

import warnings
from typing import Any

from ..runtime.api.arguments import Params, name_of
from .kinds import ScanKind
from .lookalikes import MODEL_OPTIONS, named_options, refuse_lookalikes, refuse_option_columns
from .tables import Labels

REMEDY = "pass use_defaults=True"


def split_labels(
    kind: ScanKind, params: Params | None, use_defaults: bool
) -> tuple[Params | None, Labels]:
    """Return the inputs among the columns of a DataFrame, and the rest as labels."""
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
    inputs = kind.code.parameters
    values = {name_of(key): v for key, v in frame.items() if name_of(key) in inputs}
    others = {key: v for key, v in frame.items() if name_of(key) not in inputs}
    if not use_defaults:
        labels = {name_of(key): column.dropna().tolist() for key, column in others.items()}
        for notice in _check_options(kind, labels) + unused_inputs(kind, names):
            warnings.warn(notice, stacklevel=4)
        numeric = [name_of(key) for key, column in others.items() if _is_numeric(column)]
        numeric += [name_of(name) for name in frame.index.names if name is not None]
        defaulted = [name for name in kind.code.defaults if name not in (*values, *kind.swept)]
        refuse_lookalikes(defaulted, numeric, REMEDY)
    scanned = [name for name in inputs if name not in kind.swept]
    if not values.keys() & scanned:
        raise ValueError(f"No column of the table is one of the parameters {scanned}.")
    return values, Labels(frame.index, {key: column.array for key, column in others.items()})


def unused_inputs(kind: ScanKind, header: list[str]) -> list[str]:
    """Return a notice for each column that gives an input which the scan sweeps itself."""
    return [
        f"The column {name!r} is not used: each history runs over the whole T_range."
        for name in kind.swept
        if name in header
    ]


def _check_options(kind: ScanKind, labels: dict[str, list[Any]]) -> list[str]:
    """Refuse a column that contradicts an option, and return notices on those that may.

    A solver does not tell how its model was made. So a column such as `daisy` is surely wrong only
    if it varies.
    """
    of_model = named_options(labels, MODEL_OPTIONS)
    first_values = {option: next(iter(labels[column]), None) for column, option in of_model.items()}
    refuse_option_columns(labels, {**first_values, **kind.options}, REMEDY)
    return [
        f"The column {column!r} is not used. Check that the model was made with this {option}."
        for column, option in of_model.items()
    ]


def _is_numeric(column: Any) -> bool:
    return bool(column.infer_objects().dtype.kind in "fiu")
