"""Thermal histories for arrays of parameter points."""

from concurrent.futures import Executor
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...runtime.api.arguments import Params
from ...runtime.api.points import broadcast_points
from ...runtime.core.arrays import Floats
from ...runtime.core.errors import BounceError
from ..adapter import model_code
from ..executors import check_execution, progress_bar, run_chunks, worker_count
from ..frames import split_labels
from ..tables import ResultTable
from ..waves.sources import FLUID, numbers_of, outside_templates, spectrum
from .cooling import Settings, cool
from .cosmology import Degrees
from .history import checked_settings
from .model import ThermalModel, temperature_name, with_temperature
from .results import History
from .together import run_together

CHUNK = 500  # points that advance together. More are hardly faster.
Columns: TypeAlias = dict[str, NDArray[Any]]

# Each column, and what it holds for a point that has no such result.
BLANK: dict[str, Any] = {
    "status": "ok",
    "phases": "",
    "orders": "",
    "trapped": False,
    **dict.fromkeys(("Tc", "Tn", "Tp", "Tp_error", "Tf", "reheating_temperature"), np.nan),
    **dict.fromkeys(("strength", "beta_over_H", "separation"), np.nan),
    **dict.fromkeys(("peak_frequency", "peak_amplitude", "snr"), np.nan),
    "message": "",
}


def scan_histories(
    solver: ModuleType,
    params: Params | None = None,
    temperature: Any = "T",
    *,
    T_range: tuple[float, float],
    executor: Executor | None = None,
    progress: bool = True,
    g_star: Degrees = 106.75,
    g_entropy: Degrees | None = None,
    wall_speed: float = 1.0,
    unit_GeV: float = 1.0,
    dimensionally_reduced: bool = False,
    rtol: float = 1e-6,
    searches: int | None = None,
    chunk_size: int | None = None,
    use_defaults: bool = False,
) -> ResultTable:
    """`thermal_history` for arrays of parameters or a DataFrame. The rest is as in `scan`.

    A point that fails marks only its own `status`. The numbers are those of the strongest
    transition, at its percolation, and NaN without one.
    """
    code = model_code(solver)
    check_execution(executor, chunk_size)
    name = temperature_name(code, temperature)
    settings = checked_settings(T_range, g_star, g_entropy, wall_speed, unit_GeV, rtol, searches)
    _waves_of(np.empty(0), [], settings)  # It refuses a sonic wall before any work is done.
    params, labels = split_labels(code, params, use_defaults, given_elsewhere=(name,))
    points = broadcast_points(code, with_temperature(params, name, settings.high), None, None)
    size = chunk_size or min(max(-(-points.count // worker_count(executor)), 1), CHUNK)
    column = code.parameters.index(name)
    tasks = (
        (chunk.table(), column, bool(dimensionally_reduced), settings)
        for _, chunk in points.chunks(size)
    )
    results = _blank(points.count)
    with progress_bar(points.count, 0, progress) as bar:
        for index, part in enumerate(run_chunks(history_chunk, solver, tasks, executor)):
            for key, values in part.items():
                results[key][index * size : (index + 1) * size] = values
            bar.update(len(part["status"]))
    parameters = {key: values for key, values in points.params.items() if key != name}
    return ResultTable(parameters, {k: v.reshape(points.shape) for k, v in results.items()}, labels)


def _blank(count: int) -> Columns:
    return {
        name: np.full(count, value, object if isinstance(value, str) else None)
        for name, value in BLANK.items()
    }


def history_chunk(solver: ModuleType, task: tuple[Floats, int, bool, Settings]) -> Columns:
    values, column, reduced, settings = task
    model = ThermalModel.of(solver, values, column, reduced)
    columns = _blank(len(values))
    outcomes: dict[int, Any] = dict(model.code.unmet_requirements(values))
    for row, index in np.argwhere(~np.isfinite(values)).tolist():
        name = model.code.parameters[index]
        outcomes[row] = ValueError(f"Parameter {name!r} is not a finite number.")
    rows = np.delete(np.arange(len(values)), list(outcomes))
    tasks = [cool(model[[row]], settings) for row in rows.tolist()]
    outcomes |= zip(rows.tolist(), run_together(model[rows], tasks), strict=True)
    sources = {}
    for row, outcome in outcomes.items():
        if isinstance(outcome, BounceError | ValueError):
            cells = {"status": getattr(outcome, "status", "bad_input"), "message": str(outcome)}
        else:
            cells = _cells(outcome)
            if cells.get("strength", 0) > 0:
                sources[row] = numbers_of(outcome.strongest)
        for name, cell in cells.items():
            columns[name][row] = cell
    _add_waves(columns, sources, settings)
    return columns


def _cells(history: History) -> dict[str, Any]:
    names = [phase.name for phase in history.sequence] + ["runaway"] * (
        history.final_vacuum is None
    )
    cells: dict[str, Any] = {
        "phases": " -> ".join(names),
        "orders": " ".join(str(transition.order) for transition in history.transitions),
        "trapped": history.trapped,
        "message": " ".join(history.notes),
    }
    if (strongest := history.strongest) and (at := strongest.percolation):
        cells |= {"Tc": strongest.Tc, "Tp": at.T, "Tp_error": at.T_error}
        for name, mark in (("Tn", strongest.nucleation), ("Tf", strongest.completion)):
            cells[name] = mark.T if mark else np.nan
        for name in ("reheating_temperature", "strength", "beta_over_H", "separation"):
            cells[name] = getattr(at, name)
    return cells


def _waves_of(strength: Floats, sources: list[dict[str, float]], settings: Settings) -> Any:
    names = ("separation", "temperature", "g_star", "g_entropy")
    numbers = {name: [source[name] for source in sources] for name in names}
    speed = np.array([settings.cosmology.wall_speed])
    return spectrum(numbers | {"strength": strength, "wall_speed": speed}, FLUID)


def _add_waves(columns: Columns, sources: dict[int, dict[str, float]], settings: Settings) -> None:
    rows = np.array(list(sources), int)
    waves = _waves_of(columns["strength"][rows], list(sources.values()), settings)
    columns["peak_frequency"][rows] = waves.peak_frequency
    columns["peak_amplitude"][rows] = waves.peak_amplitude
    columns["snr"][rows] = waves.snr()
    for words, outside in outside_templates(waves).items():
        for row in rows[np.broadcast_to(outside, rows.shape)]:
            columns["message"][row] = f"{columns['message'][row]} {words}.".strip()
