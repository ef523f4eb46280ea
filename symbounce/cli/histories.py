"""`symbounce history`, for one point or for a table of them."""

import json
import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ..cosmology.degrees import DEFAULT_G_STAR
from ..cosmology.expansion import STANDARD_MODEL
from ..history.columns import blank_point, blank_transition
from ..history.cooling.records import History
from ..history.cooling.walls import EQUILIBRIUM, WallRules
from ..history.driver import thermal_history
from ..history.scans import check_columns, scan_histories
from ..history.signal import gravitational_waves
from ..report.flows import plot_flow
from ..report.histories import plot_false_fraction, plot_phases, plot_spectrum
from ..waves.spectra import GravitationalWaves
from . import outputs
from .inputs import parameter_options, read_solver, vacuum_options
from .scanning import Cells, Task, cells_of, scan_table

POINT_COLUMNS = ("status", "flags", "message")  # which stand beside each transition


def history(args: Namespace) -> int:
    if (args.points is None) != (args.output is None):
        raise ValueError("A table of points and -o go together. For one point, give neither.")
    if args.points and (args.json or args.plot):
        raise ValueError("--json and --plot are for one point, not for a table.")
    if args.per_transition and not args.points:
        raise ValueError("--per-transition is for a table of points.")
    if args.plot:
        outputs.check_plot(Path(args.plot), args.force)
    params = parameter_options(args)
    if args.temperature in params:
        raise ValueError(f"--T-range sets {args.temperature}, so -p cannot.")
    solver = read_solver(args)
    options = _options(args)
    if args.points:
        scan_table(solver, params, _task(solver, options, args), args)
    else:
        _report(thermal_history(solver, params, **options), args)
    return 0


def _options(args: Namespace) -> dict[str, Any]:
    """Those that are not given are left out, so that a journal of release 0.2 still matches."""
    names = ("temperature", "T_range", "unit_GeV", "dimensionally_reduced")
    options = {
        name: getattr(args, name)
        for name in (*names, "rtol", "searches", "field_limit", "prefactor")
    }
    options |= {name: _number_or(STANDARD_MODEL, args, name) for name in ("g_star", "g_entropy")}
    if args.g_star is None:
        options["g_star"] = DEFAULT_G_STAR
    options["wall_speed"] = _number_or(EQUILIBRIUM, args, "wall_speed")
    options |= {name: True for name in ("flows", "reheating") if getattr(args, name)}
    options |= vacuum_options(args, ("initial_vacuum",))
    return {name: value for name, value in options.items() if value is not None}


def _number_or(word: str, args: Namespace, name: str) -> float | str | None:
    text = getattr(args, name)
    try:
        return text if text in (None, word) else float(text)
    except ValueError:
        raise ValueError(
            f"--{name.replace('_', '-')} takes a number or {word}, not {text!r}."
        ) from None


def _has_flows(options: dict[str, Any]) -> bool:
    asked = (options.get(name, False) for name in ("flows", "reheating"))
    return WallRules.checked(options["wall_speed"], *asked).has_flows


def _task(solver: ModuleType, options: dict[str, Any], args: Namespace) -> Task:
    def check_header(header: list[str]) -> list[str]:
        if args.use_defaults:
            return []
        return check_columns(header, solver.PARAMETERS, args.temperature, "pass --use-defaults")

    columns = tuple(blank_point(solver.FIELDS, _has_flows(options)))
    task = Task(columns, _history_cells, options, (args.temperature,), check_header=check_header)
    if not args.per_transition:
        return task
    blank = blank_transition(solver.FIELDS, _has_flows(options))
    parts = [name for name in blank if name not in ("point", "message")]
    return replace(
        task,
        columns=POINT_COLUMNS,
        work=_transition_cells,
        options=options | {"parts": parts},
        part_columns=tuple(parts),
    )


def _history_cells(solver: ModuleType, arguments: dict[str, Any]) -> Cells:
    return cells_of(
        scan_histories(solver, **arguments, progress=False),
        blank_point(solver.FIELDS, _has_flows(arguments)),
    )


def _transition_cells(solver: ModuleType, arguments: dict[str, Any]) -> Cells:
    options = {name: value for name, value in arguments.items() if name != "parts"}
    table = scan_histories(solver, **options, progress=False)
    parts: list[Cells] = [[] for _ in range(len(table))]
    transitions = cells_of(table.transitions, arguments["parts"])
    for point, cells in zip(table.transitions["point"], transitions, strict=True):
        parts[point].append(cells)
    points = cells_of(table, POINT_COLUMNS)
    return [[*cells, json.dumps(own)] for cells, own in zip(points, parts, strict=True)]


def _report(found: History, args: Namespace) -> None:
    strongest = found.strongest
    waves = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if strongest and strongest.percolation and strongest.percolation.strength > 0:
            waves = gravitational_waves(strongest)
    cautions = [str(warning.message) for warning in caught]
    if args.plot:
        panels: list[tuple[Any, Any]] = [
            (plot_phases, found),
            (plot_false_fraction, strongest),
            (plot_spectrum, waves),
        ]
        panels.append((plot_flow, strongest and strongest.flow))
        outputs.write_panels(Path(args.plot), [panel for panel in panels if panel[1]])
    if args.json:
        outputs.print_json({"status": "ok", **found.to_dict(), "waves": _record(waves, cautions)})
    else:
        print(found, *([waves] if waves else []), *cautions, sep="\n")


def _record(waves: GravitationalWaves | None, cautions: list[str]) -> dict[str, Any] | None:
    if waves is None:
        return None
    return {
        "peak_frequency": float(waves.peak_frequency),
        "peak_amplitude": float(waves.peak_amplitude),
        "snr": float(waves.snr()),
        "warnings": cautions,
    }
