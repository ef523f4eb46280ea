"""A history as a row of a table, and each of its transitions as a row of another."""

from collections.abc import Sequence

import numpy as np

from ..runtime.core.arrays import Floats
from ..scans.tables import Row
from ..solvers.notes import Flag
from ..solvers.units import VACUA
from ..waves.sources import FLUID, outside_templates, spectrum
from .cooling.records import History
from .cooling.transitions import PhaseTransition
from .signal import numbers_of

AT_PERCOLATION = ("reheating_temperature", "strength", "beta_over_H", "separation")
OF_WAVES = ("peak_frequency", "peak_amplitude", "snr")
OF_FLOWS = ("kinetic_fraction", "efficiency", "shell_thickness")
_OF_BUBBLES = dict.fromkeys(
    ("Tc", "Tn", "Tp", "Tp_error", "Tf", *AT_PERCOLATION, *OF_WAVES), np.nan
)


_OF_WALLS = {"v_wall": np.nan, "wall_status": "", "wall_mode": ""}
_OF_WALLS |= dict.fromkeys(("jouguet_speed", "equilibrium_speed", *OF_FLOWS), np.nan)


def blank_point(fields: Sequence[str], has_flows: bool = False) -> Row:
    """Each column, and what it holds for a point that has no such result.

    New columns go at the end, so that a stored scan can resume with the ones that it began with.
    """
    row = {"status": "ok", "phases": "", "orders": "", "trapped": False, **_OF_BUBBLES}
    row |= {"message": "", "flags": "", "jump": np.nan, "instability_scale": np.nan}
    for vacuum in VACUA:
        row |= _by_field(vacuum, fields, None)
    return row | (_OF_WALLS if has_flows else {})


def blank_transition(fields: Sequence[str], has_flows: bool = False) -> Row:
    row = {"point": 0, "false_phase": "", "true_phase": "", "order": 0, "jump": np.nan}
    row |= {"weak": False, **_OF_BUBBLES, "Tc_error": np.nan, "message": ""}
    row |= _by_field("false", fields, None) | _by_field("true", fields, None)
    return row | (_OF_WALLS if has_flows else {})


def _by_field(vacuum: str, fields: Sequence[str], point: Floats | None) -> Row:
    values = [np.nan] * len(fields) if point is None else point.tolist()
    return {f"{vacuum}_{name}": value for name, value in zip(fields, values, strict=True)}


def transition_row(transition: PhaseTransition, fields: Sequence[str]) -> Row:
    """Return the numbers of one transition, at its percolation."""
    row = {name: getattr(transition, name) for name in ("order", "jump", "weak", "Tc", "Tc_error")}
    row["false_phase"] = transition.false_phase.name
    row["true_phase"] = transition.true_phase.name if transition.true_phase else "runaway"
    for name, mark in (("Tn", transition.nucleation), ("Tf", transition.completion)):
        row[name] = mark.T if mark else np.nan
    if at := transition.percolation:
        row |= {"Tp": at.T, "Tp_error": at.T_error}
        row |= {name: getattr(at, name) for name in AT_PERCOLATION}
        row |= _by_field("false", fields, at.false_vacuum)
        row |= _by_field("true", fields, at.true_vacuum)
        row |= {"v_wall": transition.wall_speed, "wall_status": transition.wall_status}
    if fluid := transition.fluid:
        row["jouguet_speed"] = fluid.jouguet_speed
        row["equilibrium_speed"] = fluid.equilibrium_speed or np.nan
    if flow := transition.flow:
        row |= {"wall_mode": flow.mode} | {name: getattr(flow, name) for name in OF_FLOWS}
    return row


def add_waves(rows: dict[PhaseTransition, Row]) -> None:
    """Add the peak and the SNR to the rows of all transitions that have a spectrum."""
    sources = [one for one, row in rows.items() if row.get("strength", 0) > 0]
    for has_flow in (False, True):
        if alike := [one for one in sources if bool(one.flow) == has_flow]:
            _add_spectra(alike, rows)


def _add_spectra(sources: list[PhaseTransition], rows: dict[PhaseTransition, Row]) -> None:
    numbers = [numbers_of(transition, transition.flow) for transition in sources]
    names = numbers[0].keys() - {"beta_over_H"}
    waves = spectrum({name: [one[name] for one in numbers] for name in names}, FLUID)
    cautions = {
        f"{words}.": np.broadcast_to(outside, len(sources))
        for words, outside in outside_templates(waves).items()
    }
    results = np.transpose([waves.peak_frequency, waves.peak_amplitude, waves.snr()]).tolist()
    for index, transition in enumerate(sources):
        rows[transition] |= zip(OF_WAVES, results[index], strict=True)
        rows[transition]["message"] = " ".join(w for w, where in cautions.items() if where[index])


def point_row(history: History, strongest: Row) -> Row:
    """Return the row of a history. `strongest` is the row of that transition, or empty."""
    names = [phase.name for phase in history.sequence]
    if history.final_vacuum is None:
        names.append("runaway")
    caution = strongest.get("message", "")
    flags = [*history.flags, Flag.TEMPLATE] if caution else history.flags
    return strongest | {
        "phases": " -> ".join(names),
        "orders": " ".join(str(transition.order) for transition in history.transitions),
        "trapped": history.trapped,
        "message": " ".join([*history.notes, caution]).strip(),
        "flags": " ".join(flags),
        "instability_scale": history.instability_scale,
        **_by_field("initial", history.fields, history.initial_vacuum),
        **_by_field("final", history.fields, history.final_vacuum),
    }
