"""What all pictures share: their axes, their mathematics and their legends."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...latex.printer import number_latex
from ...latex_names import math_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MATPLOTLIB_MISSING = 'Plots need matplotlib. Install symbounce with its "plot" extra.'
LEGEND_DIGITS = 4
# A legend has as many columns as its entries allow. One of n characters is about n + 6 wide.
CHARACTERS_PER_INCH = 13
HANDLE_CHARACTERS = 6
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
    return " " * name.startswith("_") + name.replace("$", r"\$")


def number(value: float, digits: int = LEGEND_DIGITS) -> str:
    """To stand inside mathematics."""
    return number_latex(value, digits)


def finish(ax: "Axes", labels: Sequence[str] | None = None) -> "Axes":
    """Set powers of ten as mathematics, and put the legend above the axes, clear of every curve.

    `labels` replace those of the last lines. An empty list leaves the legend out.
    """
    from matplotlib.ticker import ScalarFormatter

    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useMathText(True)
            formatter.set_powerlimits(TICK_POWERS)
    handles, own = ax.get_legend_handles_labels()
    if labels is not None:
        handles = list(ax.lines[len(ax.lines) - len(labels) :])
        own = list(labels)
    if not own:
        return ax
    visible = max(len(text) - 2 * text.count("\\") - 2 * text.count("$") for text in own)
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    most = max(int(CHARACTERS_PER_INCH * inches / (visible + HANDLE_CHARACTERS)), 1)
    rows = -(-len(own) // most)
    ax.legend(
        handles,
        own,
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        borderaxespad=1.3,  # room for the power of ten
        borderpad=0,
        ncols=-(-len(own) // rows),
        frameon=False,
        fontsize="small",
    )
    return ax
