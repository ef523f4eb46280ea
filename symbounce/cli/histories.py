"""`symbounce history`, for one point or for a table of them."""

import warnings
from argparse import Namespace
from pathlib import Path
from types import ModuleType
from typing import Any

from ..analysis.plots.histories import plot_false_fraction, plot_phases, plot_spectrum
from ..analysis.thermal.cosmology import STANDARD_MODEL
from ..analysis.thermal.history import thermal_history
from ..analysis.thermal.results import History
from ..analysis.thermal.scans import BLANK, scan_histories
from ..analysis.waves.sources import gravitational_waves
from ..analysis.waves.spectra import GravitationalWaves
from . import outputs
from .inputs import parameter_options, read_solver
from .scanning import Cells, Task, scan_table


def history(args: Namespace) -> int:
    if (args.points is None) != (args.output is None):
        raise ValueError("A table of points and -o go together. For one point, give neither.")
    if args.points and (args.json or args.plot):
        raise ValueError("--json and --plot are for one point, not for a table.")
    if args.plot:
        outputs.check_plot(Path(args.plot), args.force)
    params = parameter_options(args)
    if args.temperature in params:
        raise ValueError(f"--T-range sets {args.temperature}, so -p cannot.")
    solver = read_solver(args)
    options = _options(args)
    if args.points:
        task = Task(tuple(BLANK), _history_cells, options, given_elsewhere=(args.temperature,))
        scan_table(solver, params, task, args)
    else:
        _report(thermal_history(solver, params, **options), args)
    return 0


def _options(args: Namespace) -> dict[str, Any]:
    try:
        g_star = args.g_star if args.g_star == STANDARD_MODEL else float(args.g_star)
    except ValueError:
        raise ValueError(
            f"--g-star takes a number or {STANDARD_MODEL}, not {args.g_star!r}."
        ) from None
    names = ("temperature", "T_range", "wall_speed", "unit_GeV", "dimensionally_reduced")
    return {name: getattr(args, name) for name in names} | {"g_star": g_star}


def _history_cells(solver: ModuleType, arguments: dict[str, Any]) -> Cells:
    table = scan_histories(solver, **arguments, progress=False)
    columns = (table[name].ravel().tolist() for name in BLANK)
    return [[str(cell) for cell in row] for row in zip(*columns, strict=True)]


def _report(found: History, args: Namespace) -> None:
    strongest = found.strongest
    waves = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if strongest and strongest.percolation and strongest.percolation.strength > 0:
            waves = gravitational_waves(strongest)
    cautions = [str(warning.message) for warning in caught]
    if args.plot:
        panels = [(plot_phases, found), (plot_false_fraction, strongest), (plot_spectrum, waves)]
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
