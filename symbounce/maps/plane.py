"""A scan of two parameters that spends its points where something changes."""

import math
import os
from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from numbers import Integral
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..gravity.scans import gravity_kind, scan_gravitational_bounces
from ..history.scans import HistoryTable, history_kind, scan_histories
from ..rates.scans import lifetime_kind, scan_lifetimes
from ..runtime.api.arguments import Params, check_switches, name_of, real_array
from ..runtime.api.points import ScanPoints, broadcast_points
from ..runtime.core.arrays import Floats
from ..scans import actions
from ..scans.bounded import only_bounded
from ..scans.driver import Driver, progress_bar
from ..scans.executors import check_execution, worker_count
from ..scans.identity import identify
from ..scans.journal import resumed_journal
from ..scans.kinds import REQUIREMENT, ScanKind, with_defaults
from ..scans.tables import Columns, Labels, Row, as_columns, as_rows, results_of
from ..solvers.adapter import model_code
from ..solvers.dimensions import parameter_units
from .lattice import Cell, Node, fine_axis, first_cells, nodes_of, refined
from .outcomes import numeric_names, outcome_of
from .table import PlaneTable

MAX_REFINEMENTS = 8  # each coarse cell is then 256 by 256, which is finer than any figure
MAX_COARSE_POINTS = 10**6  # each is solved, and takes about a kilobyte
MAX_GRID_POINTS = 3 * 10**8  # one column on the finest grid then takes 2.4 GB
OWN_SCAN_POINTS = 100  # for each worker, in one call of a scan that is the user's own
KINDS: dict[Callable[..., Any], Callable[..., ScanKind]] = {
    actions.scan: actions.action_kind,
    scan_histories: history_kind,
    scan_lifetimes: lifetime_kind,
    scan_gravitational_bounces: gravity_kind,
}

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

    The coarse grid may have 1e6 points, and the finest 3e8.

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
        journal: a file that keeps each finished chunk. The same call then resumes, and so does one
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
    chunk_size = options.pop("chunk_size", None)
    check_execution(executor, chunk_size)
    fine = _fine_axes(axes, refinements)
    fixed = _fixed_values(params, fine)
    # A scan of no points checks every name and option, and tells the columns.
    blank = scan(solver, fixed | dict.fromkeys(fine, np.empty(0)), progress=False, **options)
    if unused := [name for name in fine if name not in blank.parameters]:
        raise ValueError(f"This scan sets {unused[0]!r} itself, so that cannot be an axis.")
    columns = results_of(blank)
    followed = _checked_levels(levels, columns)
    if outcome is not None and outcome not in columns:
        raise ValueError(f"outcome must be one of the columns {list(columns)}, not {outcome!r}.")
    blanks = {n: None if v.dtype.kind in "OU" else v.dtype.type() for n, v in columns.items()}
    if scan in KINDS:
        kind = replace(KINDS[scan](solver, **with_defaults(scan, options)), columns=blanks)
        kind = only_bounded(kind) if options.get(REQUIREMENT) else kind
        plane = _Plane(fine, fixed, followed, outcome, kind.points)
    else:
        kind = _kind_of_own_scan(scan, solver, options, executor, blanks)
        plane = _Plane(fine, fixed, followed, outcome, _as_given)
        options, executor = options | {"scan": scan}, None
    identity = journal and identify(
        solver, [list(fine), fixed, getattr(scan, "__name__", "")], options
    )
    with resumed_journal(journal, identity) as opened, progress_bar(progress) as bar:
        opened.rows |= {(x, y): row for line in opened.earlier_lines for x, y, row in line}
        cells = plane.explore(Driver(kind, executor, chunk_size, opened, bar), int(refinements))
    nodes = nodes_of(cells)
    points = [plane.point(node) for node in nodes]
    rows = [opened.rows[point] for point in points]
    results = as_columns(rows, blanks)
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
    scan_points: Callable[[dict[str, Any]], ScanPoints]

    def point(self, node: Node) -> tuple[float, float]:
        first, second = self.axes.values()
        return float(first[node[0]]), float(second[node[1]])

    def outcome(self, row: Row) -> str:
        if self.outcome_column is None or row["status"] != "ok":
            return outcome_of(row)
        return str(row[self.outcome_column])

    def region(self, row: Row) -> Hashable:
        """Label a point by its outcome and its side of each level. Boundaries part the labels."""
        sides = [
            None if math.isnan(row[name]) else bisect_right(levels, row[name])
            for name, levels in self.levels.items()
        ]
        return self.outcome(row), *sides

    def explore(self, driver: Driver, refinements: int) -> list[Cell]:
        """Split cells until none holds a boundary. The result does not depend on a journal."""
        first, second = self.axes.values()
        cells = first_cells((len(first), len(second)), refinements)
        regions: dict[Node, Hashable] = {}
        while True:
            if new := {node: self.point(node) for node in nodes_of(cells) if node not in regions}:
                values = dict(zip(self.axes, np.transpose([*new.values()]), strict=True))
                columns = driver.results(self.scan_points(self.fixed | values), [*new.values()])
                regions |= zip(new, map(self.region, as_rows(columns)), strict=True)
            finer = refined(cells, regions)
            if len(finer) == len(cells):
                return cells
            cells = finer


def _kind_of_own_scan(
    scan: Callable[..., Any],
    solver: ModuleType,
    options: dict[str, Any],
    executor: Executor | None,
    blanks: Row,
) -> ScanKind:
    """Describe a user's own function as a scan. It runs here, and is handed the executor."""

    def work(solver: ModuleType, chunk: ScanPoints) -> Columns:
        return results_of(scan(solver, chunk.params, executor=executor, progress=False, **options))

    sizes = (1, OWN_SCAN_POINTS * worker_count(executor))
    return ScanKind(solver, model_code(solver), options, blanks, work, sizes)


def _as_given(params: dict[str, Any]) -> ScanPoints:
    """Broadcast the inputs of a user's own scan, which need not be the model's parameters."""
    values = np.broadcast_arrays(*params.values())
    return ScanPoints(values[0].shape, dict(zip(params, values, strict=True)), None, None)


def _parameter_units(
    solver: ModuleType, table: Any, centre: dict[str, float], options: Mapping[str, Any]
) -> dict[str, str]:
    """Return the parameters' units. Only a scan of histories knows the model's unit of energy."""
    code = model_code(solver)
    if not isinstance(table, HistoryTable):
        return {}
    temperature = {n: options["T_range"][1] for n in code.parameters if n not in table.parameters}
    (values,) = broadcast_points(code, centre | temperature, None, None).table()
    reduced = options.get("dimensionally_reduced", False)
    return parameter_units(solver, values, table.units["Tc"], reduced)


def _fine_axes(axes: Any, refinements: Any) -> dict[str, Floats]:
    if not isinstance(axes, Mapping) or len(set(map(name_of, axes))) != 2:
        raise ValueError("axes must give two parameters, each with the values of the coarse grid.")
    is_integer = isinstance(refinements, Integral) and not isinstance(refinements, bool)
    if not (is_integer and 0 <= refinements <= MAX_REFINEMENTS):
        raise ValueError(
            f"refinements must be an integer from 0 to {MAX_REFINEMENTS}, not {refinements!r}."
        )
    counts = [real_array(values, f"axes[{name_of(key)!r}]").size for key, values in axes.items()]
    finest = math.prod((count - 1) * 2 ** int(refinements) + 1 for count in counts)
    if math.prod(counts) > MAX_COARSE_POINTS or finest > MAX_GRID_POINTS:
        raise ValueError(
            f"The plane is too large: its coarse grid has {math.prod(counts):.2g} points and its "
            f"finest {finest:.2g}, but the limits are {MAX_COARSE_POINTS:.0e} and "
            f"{MAX_GRID_POINTS:.0e}. Take fewer values on the axes, or fewer refinements."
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
