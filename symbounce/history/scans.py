"""Thermal histories for arrays of parameter points."""

import warnings
from collections.abc import Collection, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from ..cosmology.degrees import DEFAULT_G_STAR
from ..cosmology.expansion import Degrees
from ..phases.scheduler import run_tasks
from ..runtime.api.arguments import FieldValues, Params, check_switches, name_of
from ..runtime.api.points import broadcast_points
from ..runtime.core.arrays import Floats
from ..runtime.core.errors import BAD_INPUT
from ..scans.executors import check_execution, progress_bar, run_chunks, worker_count
from ..scans.frames import split_labels
from ..scans.tables import Columns, ResultTable, joined
from ..solvers.adapter import model_code
from ..solvers.units import history_units
from ..waves.sources import check_wall_speed
from .columns import (
    add_waves,
    as_columns,
    blank_point,
    blank_transition,
    point_row,
    transition_row,
)
from .cooling.records import History
from .cooling.walls import WallSpeed
from .driver import history_of
from .settings import Settings, checked_settings

CHUNK = 500  # points that advance together. More are hardly faster.
# They are the same for a whole scan, though a table might well hold a value for each row.
NO_COLUMNS = ("wall_speed", "g_star", "g_entropy", "unit_GeV", "field_limit")


@dataclass(repr=False, eq=False)
class HistoryTable(ResultTable):
    """The result of `scan_histories`, with a row for each point.

    Attributes:
        transitions: a table with a row for each transition, and its parameters.
        units: of each column that has one.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, T, E = sp.symbols("h T E")
        >>> V = (T**2 - 80**2) * h**2 / 5 - E * T * h**3 + h**4 / 40
        >>> solver = symbounce.Model(V, [h], {T: None, E: 0.04}).load()
        >>> table = symbounce.scan_histories(solver, {"E": [0.03, 0.04]}, T_range=(1, 200))
        >>> print(table.Tc.round(2), table.units["Tc"], len(table.transitions))
        [81.86 83.41] GeV 2
    """

    transitions: ResultTable
    units: dict[str, str] = field(default_factory=dict)


def scan_histories(
    solver: ModuleType,
    params: Params | None = None,
    temperature: Any = "T",
    *,
    T_range: tuple[float, float],
    executor: Executor | None = None,
    progress: bool = True,
    g_star: Degrees = DEFAULT_G_STAR,
    g_entropy: Degrees | None = None,
    wall_speed: WallSpeed = 1.0,
    flows: bool = False,
    reheating: bool = False,
    unit_GeV: float = 1.0,
    dimensionally_reduced: bool = False,
    rtol: float = 1e-6,
    searches: int | None = None,
    initial_vacuum: FieldValues | None = None,
    field_limit: float | None = None,
    prefactor: str = "estimate",
    chunk_size: int | None = None,
    use_defaults: bool = False,
) -> HistoryTable:
    """`thermal_history` for arrays of parameters or a DataFrame.

    Args:
        solver, params, executor, progress, chunk_size, use_defaults: as in `scan`.
        temperature, T_range, g_star, g_entropy, wall_speed, flows, reheating, unit_GeV: as in
            `thermal_history`.
        dimensionally_reduced, rtol, searches, initial_vacuum, field_limit, prefactor: likewise.

    Returns:
        A table whose numbers are those of the strongest transition, at its percolation, and NaN
        without one. Its `transitions` has all of them. A point that fails marks only its own
        `status`.

    Raises:
        ValueError: an argument is wrong at every point.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, T, E = sp.symbols("h T E")
        >>> V = (T**2 - 80**2) * h**2 / 5 - E * T * h**3 + h**4 / 40
        >>> solver = symbounce.Model(V, [h], {T: None, E: 0.04}).load()
        >>> table = symbounce.scan_histories(solver, {"E": [0.03, 0.04]}, T_range=(1, 200))
        >>> print(table.Tp.round(2))
        [81.64 82.92]
    """
    check_switches(progress=progress, use_defaults=use_defaults)
    code = model_code(solver)
    check_execution(executor, chunk_size)
    settings = checked_settings(
        solver,
        temperature,
        T_range,
        g_star=g_star,
        g_entropy=g_entropy,
        wall_speed=wall_speed,
        flows=flows,
        reheating=reheating,
        unit_GeV=unit_GeV,
        dimensionally_reduced=dimensionally_reduced,
        rtol=rtol,
        searches=searches,
        initial_vacuum=initial_vacuum,
        field_limit=field_limit,
        prefactor=prefactor,
    )
    has_flows = settings.walls.has_flows
    if not has_flows:
        check_wall_speed(settings.walls.first_speed)
    name = code.parameters[settings.column]
    if hasattr(params, "columns") and not use_defaults:
        header = [name_of(column) for column in getattr(params, "columns", ())]
        for notice in check_columns(header, code.parameters, name, "pass use_defaults=True"):
            warnings.warn(notice, stacklevel=2)
    params, labels = split_labels(code, params, use_defaults, given_elsewhere=(name,))
    points = broadcast_points(code, settings.with_temperature(code, params), None, None)
    size = chunk_size or min(max(-(-points.count // worker_count(executor)), 1), CHUNK)
    tasks = ((chunk.table(), settings) for _, chunk in points.chunks(size))
    by_point = [as_columns([], blank_point(code.fields, has_flows))]
    by_transition = [as_columns([], blank_transition(code.fields, has_flows))]
    with progress_bar(points.count, 0, progress) as bar:
        for index, (rows, transitions) in enumerate(
            run_chunks(history_chunk, solver, tasks, executor)
        ):
            by_point.append(rows)
            by_transition.append(transitions | {"point": transitions["point"] + index * size})
            bar.update(len(rows["status"]))
    parameters = {key: values for key, values in points.params.items() if key != name}
    results = {key: values.reshape(points.shape) for key, values in joined(by_point).items()}
    transitions = joined(by_transition)
    owners = transitions["point"]
    of_owners = {key: values.ravel()[owners] for key, values in parameters.items()}
    return HistoryTable(
        parameters,
        results,
        labels,
        ResultTable(of_owners, transitions, labels.of_rows(owners, points.count)),
        history_units(code.fields, settings.cosmology.unit_GeV, dimensionally_reduced),
    )


def check_columns(
    header: Collection[str], parameters: Collection[str], temperature: str, remedy: str
) -> list[str]:
    """Refuse a column that should have an effect and has none. Returns notices on others."""
    for column in header:
        spelling = column.strip().replace("-", "_").casefold()
        for option in NO_COLUMNS:
            if spelling == option.casefold() and column not in parameters:
                raise ValueError(
                    f"The table has the column {column!r}, but {option} is one option for the "
                    f"whole scan. Scan each value apart, and drop the column or {remedy}."
                )
    unused = f"The column {temperature!r} is not used: each history runs over the whole T_range."
    return [unused] * (temperature in header)


def history_chunk(solver: ModuleType, task: tuple[Floats, Settings]) -> tuple[Columns, Columns]:
    """The columns of some points, and those of their transitions."""
    values, settings = task
    model = settings.model(solver, values)
    fields = model.code.fields
    outcomes: dict[int, Any] = dict(model_code(solver).unmet_requirements(values))
    for row, index in np.argwhere(~np.isfinite(values)).tolist():
        name = model.code.parameters[index]
        outcomes[row] = ValueError(f"Parameter {name!r} is not a finite number.")
    rows = np.delete(np.arange(len(values)), list(outcomes))
    tasks = [history_of(model[[row]], settings) for row in rows.tolist()]
    outcomes |= zip(rows.tolist(), run_tasks(model[rows], tasks), strict=True)
    transitions = {
        transition: transition_row(transition, fields) | {"point": row}
        for row in rows.tolist()
        for transition in getattr(outcomes[row], "transitions", ())
    }
    add_waves(transitions)
    points = [_row_of(outcomes[row], transitions) for row in range(len(values))]
    return (
        as_columns(points, blank_point(fields, settings.walls.has_flows)),
        as_columns(list(transitions.values()), blank_transition(fields, settings.walls.has_flows)),
    )


def _row_of(
    outcome: History | Exception, transitions: Mapping[Any, dict[str, Any]]
) -> dict[str, Any]:
    if isinstance(outcome, Exception):
        return {"status": getattr(outcome, "status", BAD_INPUT), "message": str(outcome)}
    return point_row(outcome, transitions.get(outcome.strongest, {}))
