"""Bounces with gravity for arrays of points."""

from concurrent.futures import Executor
from dataclasses import replace
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.api.arguments import (
    SEARCH,
    FieldValues,
    Params,
    check_switches,
    checked_options,
    is_search,
    name_of,
    one_point,
    one_vacuum,
)
from ..runtime.api.declared import searching_for
from ..runtime.api.points import ScanPoints, broadcast_points
from ..runtime.core.errors import BAD_INPUT, LONGEST_STATUS, BounceError
from ..scans.executors import (
    balanced_chunk_size,
    check_execution,
    progress_bar,
    run_chunks,
    worker_count,
)
from ..scans.frames import split_labels
from ..scans.tables import Columns, ResultTable, joined
from ..solvers.adapter import model_code
from .bounce import checked_planck_mass, solve_point

PLANCK_MASS = "planck_mass"
NUMBERS = ("action", "action_error", "flat_action", "hawking_moss_action", "radius")
MOST_POINTS = 50  # in a chunk. Each is solved by itself, so larger ones gain nothing.


def blank_columns(count: int) -> Columns:
    columns: Columns = {
        name: np.full(count, "", f"U{LONGEST_STATUS}") for name in ("status", "kind")
    }
    columns |= {name: np.full(count, np.nan) for name in NUMBERS}
    return columns | {"message": np.full(count, "", object)}


def solve_chunk(solver: ModuleType, task: tuple[ScanPoints, float, list[str | None]]) -> Columns:
    """The last part of the task holds "search" for each declared vacuum that is switched off."""
    points, rtol, switches = task
    code = searching_for(model_code(solver), *switches)
    columns = blank_columns(points.count)
    for row in range(points.count):
        try:
            values = one_point(code, {name: points.params[name][row] for name in code.parameters})
            false, true = (
                None if guess is None else one_vacuum(code, guess[row], name)
                for name, guess in [
                    ("false_vacuum", points.false_vacuum),
                    ("true_vacuum", points.true_vacuum),
                ]
            )
            mass = checked_planck_mass(points.params[PLANCK_MASS][row])
            bounce = solve_point(code, values, false, true, mass, rtol)
        except (BounceError, ValueError) as error:
            found = {"status": getattr(error, "status", BAD_INPUT), "message": str(error)}
        else:
            found = {name: getattr(bounce, name) for name in ("kind", *NUMBERS)}
            found |= {"status": "ok", "message": " ".join(bounce.notes)}
        for name, value in found.items():
            columns[name][row] = value
    return columns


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
) -> ResultTable:
    """`gravitational_bounce` for arrays or a DataFrame. A point that fails marks only its own row.

    Args:
        solver: a generated module, such as `model.load()`.
        params: arrays by parameter name, which broadcast together, or a DataFrame.
        planck_mass: the reduced one, in the model's units. It broadcasts with the parameters. With
            None it is the entry of `params`, or the model's parameter, of that name.
        false_vacuum: guesses (..., fields), as in `scan`.
        true_vacuum: likewise.
        rtol: the relative error that each action may have.
        executor: any `concurrent.futures.Executor`, or None for this process.
        progress: whether to show a bar on a terminal.
        chunk_size: how many points a worker gets at once.
        use_defaults: go on even if a column resembles a parameter that takes its default.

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
    check_switches(progress=progress, use_defaults=use_defaults)
    code = model_code(solver)
    check_execution(executor, chunk_size)
    rtol = checked_options(4, rtol, "direct", "refit", None).rtol
    code = replace(code, parameters=tuple(dict.fromkeys([*code.parameters, PLANCK_MASS])))
    params, labels = split_labels(code, params, use_defaults)
    if planck_mass is not None:
        given = {name_of(key): value for key, value in (params.items() if params else ())}
        if PLANCK_MASS in given:
            raise ValueError(
                "planck_mass is given twice: as an argument, and among the parameters."
            )
        if np.ndim(planck_mass) == 0:
            checked_planck_mass(planck_mass)
        params = given | {PLANCK_MASS: planck_mass}
    points = broadcast_points(code, params, false_vacuum, true_vacuum)
    size = chunk_size or balanced_chunk_size(points.count, worker_count(executor), MOST_POINTS)
    switches = [SEARCH if is_search(guess) else None for guess in (false_vacuum, true_vacuum)]
    tasks = ((chunk, rtol, switches) for _, chunk in points.chunks(size))
    parts = [blank_columns(0)]
    with progress_bar(points.count, 0, progress) as bar:
        for part in run_chunks(solve_chunk, solver, tasks, executor):
            parts.append(part)
            bar.update(len(part["status"]))
    columns = {name: values.reshape(points.shape) for name, values in joined(parts).items()}
    return ResultTable(points.params, columns, labels)
