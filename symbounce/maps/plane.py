"""A scan of two parameters that spends its points where something changes."""

import math
import os
from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..history.scans import HistoryTable, scan_histories
from ..runtime.api.arguments import Params, check_switches, name_of, real_array
from ..runtime.api.points import broadcast_points
from ..runtime.core.arrays import Floats
from ..scans.executors import check_execution, progress_bar, worker_count
from ..scans.frames import Labels
from ..solvers.adapter import model_code
from ..solvers.dimensions import parameter_units
from .lattice import Cell, Node, fine_axis, first_cells, nodes_of, refined
from .outcomes import numeric_names, outcome_of, results_of, rows_of
from .store import Point, Row, Store, open_store
from .table import PlaneTable

MAX_REFINEMENTS = 8  # each coarse cell is then 256 by 256, which is finer than any figure
BATCH = 100  # points for each worker between two entries of the journal: the most that a kill costs

Levels = dict[str, tuple[float, ...]]


def scan_plane(
    solver: ModuleType,
    axes: Mapping[Any, ArrayLike],
    params: Params | None = None,
    *,
    levels: Mapping[str, ArrayLike] | None = None,
    refinements: int = 4,
    outcome: str | None = None,
    scan: Callable[..., Any] = scan_histories,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **options: Any,
) -> PlaneTable:
    """Scan a coarse grid, and halve each cell in which the outcome changes or a level is crossed.

    A region is found only if it holds a point of the coarse grid, or touches a boundary that is
    followed. A small island between the coarse points can be missed.

    Args:
        solver: a generated module, such as `model.load()`.
        axes: two parameters, each with the rising values of the coarse grid, in the model's units.
            Values in a geometric series, as from `numpy.geomspace`, are refined in their logarithm.
        params: one value for each other parameter that needs one.
        levels: one or more levels for each column whose contours are wanted, as in `{"snr": 10}`.
        refinements: how often a cell may be halved.
        outcome: a column, such as "phases", that stands for the outcome of points that do not fail.
        scan: `scan_histories`, `scan`, `scan_lifetimes` or `scan_gravitational_bounces`.
        executor: any `concurrent.futures.Executor`.
        journal: a file that keeps each batch of points. The same call then resumes, and so does one
            with more refinements or other levels.
        progress: whether to show a bar on a terminal.
        **options: those of `scan`, such as `T_range`.

    Returns:
        The table of all computed points. One that fails has its status as its outcome.

    Raises:
        ValueError: an axis, a parameter, a column or an option is wrong. Nothing has run by then.
        FileExistsError: the journal belongs to another scan, or is in use.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, m, k = sp.symbols("x m k")
        >>> solver = symbounce.Model(m * x**2 - x**3 + k * x**4, [x], [m, k]).load()
        >>> plane = symbounce.scan_plane(
        ...     solver, {"m": [0.5, 1.0], "k": [0.1, 0.4]}, levels={"action": 100},
        ...     scan=symbounce.scan, false_vacuum=[0],
        ... )
        >>> sorted(set(plane.outcome)), len(plane) < plane.grid_size
        (['no_bounce', 'ok'], True)
    """
    check_switches(progress=progress)
    check_execution(executor, None)
    fine = _fine_axes(axes, refinements)
    fixed = _fixed_values(params, fine)
    run = partial(scan, solver, executor=executor, progress=False, **options)
    # A scan of no points checks every name and option, and tells the columns.
    blank = run(fixed | dict.fromkeys(fine, np.empty(0)))
    if unused := [name for name in fine if name not in blank.parameters]:
        raise ValueError(f"This scan sets {unused[0]!r} itself, so that cannot be an axis.")
    columns = results_of(blank)
    followed = _checked_levels(levels, columns)
    if outcome is not None and outcome not in columns:
        raise ValueError(f"outcome must be one of the columns {list(columns)}, not {outcome!r}.")
    plane = _Plane(fine, fixed, followed, outcome, run, BATCH * worker_count(executor))
    path = None if journal is None else Path(journal)
    identity = [list(fine), fixed, getattr(scan, "__name__", scan)]
    with open_store(path, solver.FINGERPRINT, identity, options) as store:
        cells = plane.explore(store, refinements, progress)
    nodes = nodes_of(cells)
    points = [plane.point(node) for node in nodes]
    rows = [store.rows[point] for point in points]
    results = {name: _column(rows, name, like) for name, like in columns.items()}
    results["outcome"] = np.array([plane.outcome(row) for row in rows], object)
    parameters = dict(zip(fine, np.transpose(points), strict=True))
    parameters |= {name: np.full(len(rows), value) for name, value in fixed.items()}
    centre = fixed | {name: float(values[len(values) // 2]) for name, values in fine.items()}
    units = getattr(blank, "units", {}) | _parameter_units(solver, blank, centre, options)
    return PlaneTable(parameters, results, Labels(), fine, followed, units, np.array(nodes), cells)


@dataclass(frozen=True)
class _Plane:
    axes: dict[str, Floats]
    fixed: dict[str, float]
    levels: Levels
    outcome_column: str | None
    run: Callable[[dict[str, Any]], Any]
    batch: int

    def point(self, node: Node) -> Point:
        first, second = self.axes.values()
        return float(first[node[0]]), float(second[node[1]])

    def outcome(self, row: Row) -> str:
        if self.outcome_column is None or row["status"] != "ok":
            return outcome_of(row)
        return str(row[self.outcome_column])

    def kind(self, row: Row) -> Hashable:
        """Two points of one kind have no boundary between them that is of interest."""
        sides = [
            None if math.isnan(row[name]) else bisect_right(levels, row[name])
            for name, levels in self.levels.items()
        ]
        return self.outcome(row), *sides

    def explore(self, store: Store, refinements: int, progress: bool) -> list[Cell]:
        """The final cells. They depend on the results alone, and not on what `store` began with."""
        first, second = self.axes.values()
        cells = first_cells((len(first), len(second)), refinements)
        kinds: dict[Node, Hashable] = {}
        with progress_bar(0, 0, progress) as bar:
            while True:
                new = {node: self.point(node) for node in nodes_of(cells) if node not in kinds}
                missing = [point for point in new.values() if point not in store.rows]
                bar.total += len(missing)
                for start in range(0, len(missing), self.batch):
                    points = missing[start : start + self.batch]
                    store.add(points, self._rows_at(points))
                    bar.update(len(points))
                kinds |= {node: self.kind(store.rows[point]) for node, point in new.items()}
                finer = refined(cells, kinds)
                if len(finer) == len(cells):
                    return cells
                cells = finer

    def _rows_at(self, points: list[Point]) -> list[Row]:
        values = dict(zip(self.axes, np.transpose(points), strict=True))
        return rows_of(self.run(self.fixed | values))


def _parameter_units(
    solver: ModuleType, table: Any, centre: dict[str, float], options: Mapping[str, Any]
) -> dict[str, str]:
    """Only a scan of histories is told the model's unit of energy."""
    code = model_code(solver)
    if not isinstance(table, HistoryTable):
        return {}
    temperature = {n: options["T_range"][1] for n in code.parameters if n not in table.parameters}
    (values,) = broadcast_points(code, centre | temperature, None, None).table()
    reduced = options.get("dimensionally_reduced", False)
    return parameter_units(solver, values, table.units["Tc"], reduced)


def _column(rows: list[Row], name: str, like: Any) -> Any:
    return np.array([row[name] for row in rows], object if like.dtype.kind in "OU" else like.dtype)


def _fine_axes(axes: Any, refinements: Any) -> dict[str, Floats]:
    if not isinstance(axes, Mapping) or len(set(map(name_of, axes))) != 2:
        raise ValueError("axes must give two parameters, each with the values of the coarse grid.")
    if type(refinements) is not int or not 0 <= refinements <= MAX_REFINEMENTS:
        raise ValueError(
            f"refinements must be an integer from 0 to {MAX_REFINEMENTS}, not {refinements!r}."
        )
    return {name_of(key): fine_axis(v, name_of(key), refinements) for key, v in axes.items()}


def _fixed_values(params: Any, axes: Mapping[str, Any]) -> dict[str, float]:
    fixed = {name_of(key): real_array(v, name_of(key)) for key, v in dict(params or {}).items()}
    for name, value in fixed.items():
        if name in axes:
            raise ValueError(f"{name!r} is an axis, so it cannot be in params too.")
        if value.ndim:
            raise ValueError(f"In a plane, params[{name!r}] must be one number. Only axes vary.")
    return {name: float(value) for name, value in fixed.items()}


def _checked_levels(levels: Any, columns: Mapping[str, Any]) -> Levels:
    if not isinstance(levels, Mapping | None):
        raise TypeError(f'levels must be a dict such as {{"snr": 10}}, not {levels!r:.60}.')
    numeric = numeric_names(columns)
    checked = {}
    for name, given in (levels or {}).items():
        if name not in numeric:
            raise ValueError(f"levels names {name!r}, but the columns of numbers are {numeric}.")
        values = np.unique(real_array(given, f"levels[{name!r}]"))
        if not (values.size and np.isfinite(values).all()):
            raise ValueError(f"levels[{name!r}] must be one or more finite numbers.")
        checked[name] = tuple(values.tolist())
    return checked
