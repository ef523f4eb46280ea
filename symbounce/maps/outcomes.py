"""What happens at a point of a scan, in one word."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

# Of the other kinds of scan: a lifetime's verdict, and the instanton that wins with gravity.
DECISIVE_COLUMNS = ("verdict", "kind")


def numeric_names(columns: Mapping[str, Any]) -> list[str]:
    return [name for name, values in columns.items() if values.dtype.kind in "fi"]


def outcome_of(row: Mapping[str, Any]) -> str:
    """Return a row's outcome: the status of a failure, or else what the scan found."""
    if row["status"] != "ok":
        return row["status"]
    if "phases" in row:
        return _fate(row)
    return next((row[name] for name in DECISIVE_COLUMNS if row.get(name)), "ok")


def _fate(row: Mapping[str, Any]) -> str:
    """Name what happens to the universe, or failing that to its strongest transition."""
    if row["phases"].endswith("runaway"):
        return "runaway"
    if row["trapped"]:
        return "trapped"
    if isfinite(row["Tp"]):
        return "completes" if isfinite(row["Tf"]) else "incomplete"
    if not row["orders"]:
        return "no_transition"
    return "no_percolation" if "1" in row["orders"].split() else "second_order"
