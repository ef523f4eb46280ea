"""What all pictures share: their axes, their mathematics and their legends."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..latex.printer import number_latex
from ..latex_names import math_name
from ..solvers.units import power

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MATPLOTLIB_MISSING = 'Plots need matplotlib. Install symbounce with its "plot" extra.'
LEGEND_DIGITS = 4
LEGEND_WIDTH = 0.8  # of a panel. The rest is for the label of its vertical axis.
LEGEND_STYLE: dict[str, Any] = {
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1.0),
    "borderaxespad": 1.7,  # room for the power of ten
    "borderpad": 0,
    "handlelength": 1.6,
    "handletextpad": 0.5,
    "columnspacing": 1.0,
    "labelspacing": 0.2,
    "frameon": False,
    "fontsize": "small",
}
LINE_STYLES = ("-", "--", ":", "-.")
TICK_POWERS = (-3, 4)  # outside them, an axis takes a common power of ten


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(MATPLOTLIB_MISSING) from error
        return pyplot.subplots(layout="constrained")[1]
    return ax


def name_text(name: str) -> str:
    """A user's name as mathematics, or else as text that matplotlib neither parses nor hides."""
    if math := math_name(name):
        return f"${math}$"
    return plain_text(name)


def plain_text(text: str) -> str:
    return " " * text.startswith("_") + text.replace("$", r"\$")


def unit_text(unit: str) -> str:
    """With its exponents raised, as in "GeV^-1" or "1e+10 GeV"."""
    text = re.sub(r"\^(-?[\d/]+)", r"$^{\1}$", plain_text(unit))
    text = re.sub(r"\d[\d.]*e[+-]\d+", lambda found: f"${number(float(found[0]))}$", text)
    return text.replace(r"$1 \times ", "$")


def labelled(quantity: str, unit: str | None) -> str:
    """For an axis."""
    return f"{quantity} [{unit_text(unit)}]" if unit else quantity


def in_unit(quantity: str, unit: str | None, dimension: int) -> str:
    """For an axis of a bounce, which does not know its model's unit of energy."""
    if not isinstance(unit, str | None):
        raise TypeError(f'unit must be a name such as "GeV", not {unit!r:.60}.')
    return labelled(quantity, power(unit, dimension) if unit else "model units")


def temperature_text(symbol: str, T: float, unit: str, digits: int = LEGEND_DIGITS) -> str:
    """For a legend."""
    return f"${symbol} = {number(T, digits)}$ " + r"$\times$ " * unit[0].isdigit() + unit_text(unit)


def colour_bar(ax: "Axes", shown: Any, label: str, **options: Any) -> Any:
    return ax.figure.colorbar(shown, ax=ax, label=label, pad=0.03, **options)


def number(value: float, digits: int = LEGEND_DIGITS) -> str:
    """To stand inside mathematics."""
    return number_latex(value, digits)


def finish(
    ax: "Axes", labels: Sequence[str] | None = None, handles: Sequence[Any] | None = None
) -> "Axes":
    """Set powers of ten as mathematics, and put the legend above the axes, clear of every curve.

    `labels` replace those of the last lines. An empty list leaves the legend out. `handles`
    are the legend's entries, if those are not the lines.
    """
    from matplotlib.ticker import ScalarFormatter

    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useMathText(True)
            formatter.set_powerlimits(TICK_POWERS)
    if handles is None:
        handles = ax.get_legend_handles_labels()[0]
    own = [str(handle.get_label()) for handle in handles]
    if labels is not None:
        handles = list(ax.lines[len(ax.lines) - len(labels) :])
        own = list(labels)
    if not own:
        return ax
    # As many columns as fit, so that a figure of a journal's width keeps its height for the data.
    place = ax.get_subplotspec()
    share = LEGEND_WIDTH / place.get_geometry()[1] if place else ax.get_position().width
    for rows in range(1, len(own) + 1):
        legend = ax.legend(handles, own, ncols=-(-len(own) // rows), **LEGEND_STYLE)
        if legend.get_window_extent().width <= share * ax.figure.bbox.width:
            break
    return ax
