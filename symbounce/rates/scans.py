"""Lifetimes by the estimate, at many points."""

from concurrent.futures import Executor
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..gravity.driver import QUENCHED
from ..gravity.scans import scan_gravitational_bounces
from ..runtime.api.arguments import (
    SEARCH,
    FieldValues,
    Params,
    check_switches,
    checked_options,
    is_search,
)
from ..runtime.api.declared import searching_for
from ..runtime.api.points import ScanPoints, broadcast_points
from ..runtime.api.scan import MAX_CHUNK, ScanRows, solve_rows
from ..runtime.pipeline.options import Options
from ..scans.executors import (
    balanced_chunk_size,
    check_execution,
    progress_bar,
    run_chunks,
    worker_count,
)
from ..scans.frames import split_labels
from ..scans.tables import ResultTable
from ..solvers.adapter import model_code
from ..solvers.checks import positive_number
from .fate import ESTIMATE_SPREAD, NOTHING_LOWER, estimated_log_rate, fate


def _solve_chunk(solver: ModuleType, task: tuple[ScanPoints, Options, Any]) -> ScanRows:
    points, options, false_vacuum = task
    code = searching_for(model_code(solver), false_vacuum, SEARCH)
    return solve_rows(
        code,
        points,
        options,
        None,
        lambda shifted, profiles: (profiles.wall_radius(shifted) * profiles.scale**0.5)[:, None],
        1,
    )


def scan_lifetimes(
    solver: ModuleType,
    params: Params | None = None,
    unit_GeV: float = 1.0,
    *,
    false_vacuum: FieldValues | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    rtol: float = 1e-6,
    chunk_size: int | None = None,
    use_defaults: bool = False,
    planck_mass: ArrayLike | None = None,
) -> ResultTable:
    """`lifetime` by the estimate, for arrays or a DataFrame.

    Args:
        solver, params, false_vacuum, executor, progress, rtol, chunk_size, use_defaults: as in
            `scan`.
        unit_GeV, planck_mass: as in `lifetime`.

    Returns:
        A table with the numbers of a Lifetime, and each point's `status`, `action` and `settled`.

    Raises:
        ValueError: an argument is wrong at every point.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> print(symbounce.scan_lifetimes(solver, {"k": [0.1, 0.45]}).verdict)
        ['short-lived' 'long-lived']
    """
    check_switches(progress=progress, use_defaults=use_defaults)
    unit = positive_number(unit_GeV, "unit_GeV")
    shared: dict[str, Any] = {
        "false_vacuum": false_vacuum,
        "executor": executor,
        "progress": progress,
        "rtol": rtol,
        "chunk_size": chunk_size,
        "use_defaults": use_defaults,
    }
    if planck_mass is None:
        table = _scan_flat_bounces(solver, params, **shared)
    else:
        table = scan_gravitational_bounces(
            solver, params, planck_mass, true_vacuum=SEARCH, **shared
        )
    columns = table._results
    stable, quenched = (
        np.strings.startswith(table.message.astype(str)[..., None], words).any(axis=-1)
        for words in ([*NOTHING_LOWER], [QUENCHED])
    )
    log_rate = estimated_log_rate(table.action, table.radius, columns.get("kind"))
    log_rate = np.where(stable | quenched, -np.inf, log_rate)
    verdicts = [fate(log_rate + sign * ESTIMATE_SPREAD, unit)["verdict"] for sign in (-1, 1)]
    settled = {"settled": (verdicts[0] == verdicts[1]) & ~np.isnan(log_rate)}
    status = {"status": np.where(stable | quenched, "ok", table.status)}
    message = {"message": np.where(stable, "", table.message)}
    return replace(
        table, _results=status | fate(log_rate, unit) | columns | status | message | settled
    )


def _scan_flat_bounces(
    solver: ModuleType,
    params: Params | None,
    *,
    false_vacuum: FieldValues | None,
    executor: Executor | None,
    progress: bool,
    rtol: float,
    chunk_size: int | None,
    use_defaults: bool,
) -> ResultTable:
    code = model_code(solver)
    check_execution(executor, chunk_size)
    options = checked_options(4, rtol, "direct", "refit", None)
    params, labels = split_labels(code, params, use_defaults)
    points = broadcast_points(code, params, false_vacuum, None)
    size = chunk_size or balanced_chunk_size(points.count, worker_count(executor), MAX_CHUNK)
    switch = SEARCH if is_search(false_vacuum) else None
    tasks = ((chunk, options, switch) for _, chunk in points.chunks(size))
    rows = ScanRows.blank(points.count, 1)
    with progress_bar(points.count, 0, progress) as bar:
        for index, solved in enumerate(run_chunks(_solve_chunk, solver, tasks, executor)):
            rows[index * size : (index + 1) * size] = solved
            bar.update(len(solved.action))
    results: dict[str, Any] = {
        "status": rows.status,
        "action": rows.action,
        "action_error": rows.action_error,
    }
    results |= {"radius": rows.measured[:, 0], "message": rows.message}
    return ResultTable(
        points.params, {k: v.reshape(points.shape) for k, v in results.items()}, labels
    )
