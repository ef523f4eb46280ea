"""The requirement that V is bounded below, for any kind of scan."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType

import numpy as np

from ..runtime.api.points import ScanPoints
from ..runtime.core.errors import describe
from ..solvers.adapter import model_code
from ..stationary.seeds import SeedFinder
from .kinds import ScanKind
from .tables import Columns, Row, as_columns

UNBOUNDED = "unbounded"


def only_bounded(kind: ScanKind) -> ScanKind:
    """Let a scan label the points at which V, or else its tree, is proved to fall without bound."""
    if refusal := SeedFinder(kind.solver, model_code(kind.solver), prove=True).refusal:
        raise ValueError(f"require_bounded cannot be decided. {refusal}")
    return replace(kind, work=partial(_bounded_work, work=kind.work, blanks=kind.columns))


def _bounded_work(
    solver: ModuleType,
    chunk: ScanPoints,
    work: Callable[[ModuleType, ScanPoints], Columns],
    blanks: Row,
) -> Columns:
    code = model_code(solver)
    values = chunk.table()[:, : len(code.parameters)]
    subject = "V" if code.is_polynomial else "The tree of V"
    labelled = [
        {}
        if one.falling_direction is None
        else {
            "status": UNBOUNDED,
            "message": f"{subject} falls without bound along {describe(one.falling_direction)}.",
        }
        for one in SeedFinder(solver, code, prove=True).evidence(values)
    ]
    columns = as_columns(labelled, blanks)
    if len(rows := np.flatnonzero([not row for row in labelled])):
        solved = work(solver, chunk.take(rows))
        for name, column in columns.items():
            column[rows] = solved[name]
    return columns
