"""Bounces with gravity for arrays of points."""

import os
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.api.arguments import (
    SEARCH,
    FieldValues,
    Params,
    checked_options,
    is_search,
    one_point,
    one_vacuum,
)
from ..runtime.api.declared import searching_for
from ..runtime.api.points import ScanPoints
from ..runtime.core.errors import BAD_INPUT, BounceError
from ..runtime.potential.model_code import ModelCode
from ..scans.driver import run_scan
from ..scans.kinds import ScanKind
from ..scans.tables import NO_WORD, Columns, ResultTable, Row, as_columns
from ..solvers.adapter import model_code
from .bounce import checked_planck_mass, solve_point

PLANCK_MASS = "planck_mass"
NUMBERS = ("action", "action_error", "flat_action", "hawking_moss_action", "radius")
COLUMNS = {"status": NO_WORD, "kind": NO_WORD, **dict.fromkeys(NUMBERS, np.nan), "message": ""}
CHUNK_SIZES = (4, 16)  # Each point is solved by itself, so larger chunks gain nothing.


def scan_gravitational_bounces(
    solver: ModuleType,
    params: Params | None = None,
    planck_mass: ArrayLike | None = None,
    *,
    false_vacuum: FieldValues | None = None,
    true_vacuum: FieldValues | None = None,
    rtol: float = 1e-6,
    executor: Executor | None = None,
    progress: bool = True,
    chunk_size: int | None = None,
    use_defaults: bool = False,
    journal: str | os.PathLike[str] | None = None,
    require_bounded: bool = False,
) -> ResultTable:
    """`gravitational_bounce` for arrays or a DataFrame. A point that fails marks only its own row.

    Args:
        solver, params, executor, progress, chunk_size, use_defaults, journal: as in `scan`.
        planck_mass: the reduced one, in the model's units. It broadcasts with the parameters. With
            None it is the entry of `params`, or the model's parameter, of that name.
        false_vacuum, true_vacuum: guesses (..., fields), as in `scan`.
        rtol: the relative error that each action may have.
        require_bounded: as in `scan`.

    Returns:
        The columns status, kind, action, action_error, flat_action, hawking_moss_action, radius and
        message.

    Raises:
        ValueError: for an argument that is wrong at every point.

    Example:
        >>> import sympy as sp, symbounce
        >>> x = sp.Symbol("x")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + 0.4 * x**4, [x]).load()
        >>> symbounce.scan_gravitational_bounces(solver, planck_mass=[0.3, 3]).status.tolist()
        ['no_bounce', 'ok']
    """
    return run_scan(gravity_kind, **locals())


def gravity_kind(
    solver: ModuleType, planck_mass: Any, false_vacuum: Any, true_vacuum: Any, rtol: float
) -> ScanKind:
    """Describe a scan with gravity. The options are those of `scan_gravitational_bounces`."""
    code = model_code(solver)
    numerics = checked_options(4, rtol, "direct", "refit", None)
    if planck_mass is not None and np.ndim(planck_mass) == 0:
        checked_planck_mass(planck_mass)
    vacua = {"false_vacuum": false_vacuum, "true_vacuum": true_vacuum}
    searched = [SEARCH if is_search(guess) else None for guess in vacua.values()]
    return ScanKind(
        solver,
        replace(code, parameters=tuple(dict.fromkeys([*code.parameters, PLANCK_MASS]))),
        options=numerics._asdict() | vacua | {PLANCK_MASS: planck_mass},
        columns=COLUMNS,
        work=partial(_solve_chunk, rtol=numerics.rtol, searched=searched),
        chunk_sizes=CHUNK_SIZES,
        vacua=(false_vacuum, true_vacuum),
        preset={} if planck_mass is None else {PLANCK_MASS: planck_mass},
    )


def _solve_chunk(
    solver: ModuleType,
    chunk: ScanPoints,
    rtol: float,
    searched: list[Any],
    code: ModelCode | None = None,
) -> Columns:
    """Solve point by point. `searched` holds "search" for each vacuum that is to be sought."""
    code = searching_for(code or model_code(solver), *searched)
    guesses = {"false_vacuum": chunk.false_vacuum, "true_vacuum": chunk.true_vacuum}

    def solve(row: int) -> Row:
        try:
            values = one_point(code, {name: chunk.params[name][row] for name in code.parameters})
            false, true = (
                None if guess is None else one_vacuum(code, guess[row], name)
                for name, guess in guesses.items()
            )
            mass = checked_planck_mass(chunk.params[PLANCK_MASS][row])
            bounce = solve_point(code, values, false, true, mass, rtol)
        except (BounceError, ValueError) as error:
            status, reason = getattr(error, "status", BAD_INPUT), getattr(error, "reason", None)
            return {"status": status, "message": str(error), "reason": reason}
        found = {name: getattr(bounce, name) for name in ("kind", *NUMBERS)}
        return found | {"status": "ok", "message": " ".join(bounce.notes)}

    return as_columns([*map(solve, range(chunk.count))], COLUMNS | {"reason": None})
