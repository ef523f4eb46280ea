"""A thermal history in words, as a table for notebooks, and as plain data."""

import math
from dataclasses import asdict
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ...runtime.core.errors import describe

if TYPE_CHECKING:
    from .results import History, Phase, PhaseTransition

MILESTONES = ("nucleation", "percolation", "completion")
HEADINGS = ("", "T", "error", "S3/T", "beta/H", "strength", "separation")


def phase_name(phase: "Phase | None") -> str:
    return "runaway" if phase is None else phase.name


def _headline(transition: "PhaseTransition") -> str:
    order = "first" if transition.order == 1 else "second"
    critical = "with no Tc" if math.isnan(transition.Tc) else f"Tc = {transition.Tc:.7g}"
    ends = f"{transition.false_phase.name} -> {phase_name(transition.true_phase)}"
    return f"{ends}: {order} order, {critical}."


def _rows(transition: "PhaseTransition") -> list[tuple[str, ...]]:
    if transition.nucleation is None:
        return []
    rows: list[tuple[str, ...]] = [HEADINGS]
    for name in MILESTONES:
        if (at := getattr(transition, name)) is None:
            rows.append((name, "not reached"))
            continue
        numbers = (at.action_over_T, at.beta_over_H, at.strength, at.separation)
        rows.append((name, f"{at.T:.7g}", f"{at.T_error:.0e}", *(f"{x:.4g}" for x in numbers)))
    return rows


def transition_text(transition: "PhaseTransition") -> str:
    table = [
        f"  {name:<12}" + "".join(f"{x:>12}" for x in rest) for name, *rest in _rows(transition)
    ]
    return "\n".join([_headline(transition), *table])


def _opening(history: "History") -> str:
    first = history.sequence[0]
    top = history.T_range[1]
    return f"At T = {top:g} the universe is in the phase {first.name}, at {describe(first(top))}."


def _ending(history: "History") -> list[str]:
    if history.final_vacuum is None:
        return ["The fields run away.", *history.notes]
    state = "trapped" if history.trapped else "still" if not history.transitions else ""
    where = f"in the phase {history.sequence[-1].name}, at {describe(history.final_vacuum)}"
    return [f"At T = {history.T_range[0]:g} it is {f'{state} {where}'.strip()}.", *history.notes]


def history_text(history: "History") -> str:
    return "\n".join(
        [_opening(history), *map(transition_text, history.transitions), *_ending(history)]
    )


def history_html(history: "History") -> str:
    def tagged(tag: str, *texts: str) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    items = []
    for transition in history.transitions:
        rows = [tagged("td" if i else "th", *row) for i, row in enumerate(_rows(transition))]
        table = "<table><tr>" + "</tr><tr>".join(rows) + "</tr></table>" if rows else ""
        items.append(f"<li>{escape(_headline(transition))}{table}</li>")
    return (
        f"{tagged('p', _opening(history))}<ol>{''.join(items)}</ol>{tagged('p', *_ending(history))}"
    )


def history_record(history: "History") -> dict[str, Any]:
    transitions = [
        {
            "order": t.order,
            "Tc": t.Tc,
            "Tc_error": t.Tc_error,
            "false_phase": t.false_phase.name,
            "true_phase": phase_name(t.true_phase),
            **{name: getattr(t, name) and asdict(getattr(t, name)) for name in MILESTONES},
            "false_vacuum_shrinks": t.false_vacuum_shrinks,
            "overlaps": t.overlaps,
        }
        for t in history.transitions
    ]
    names = ("T_range", "fields", "parameters", "final_vacuum", "trapped", "notes")
    return _plain(
        {name: getattr(history, name) for name in names}
        | {
            "phases": [{"name": phase.name, "T_range": phase.T_range} for phase in history.phases],
            "sequence": [phase.name for phase in history.sequence],
            "transitions": transitions,
        }
    )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
