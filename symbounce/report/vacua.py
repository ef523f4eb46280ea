"""The minima of a polynomial, and the passes that join them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime.api.arguments import name_of
from ..runtime.core.arrays import Floats
from ..stationary.points import StationaryPoints
from .style import axes_or_new, finish, in_unit, name_text
from .subjects import wrong_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOGARITHMIC_RANGE = 300  # of the heights over their least gap. More get a logarithmic axis.
LINK_POINTS = 30
STYLES: dict[str, dict[str, Any]] = {
    "minimum": {"marker": "o", "color": "C0"},
    "pass": {"marker": "^", "color": "C1"},
    "degenerate": {"marker": "s", "color": "C3"},
}


def plot_vacua(
    points: StationaryPoints,
    ax: "Axes | None" = None,
    *,
    field: Any = None,
    unit: str | None = None,
) -> "Axes":
    """Draw V at each minimum and at each pass, with a line from a pass to the minima that it joins.

    The lines only show which points are joined, and are not V along the way.

    Args:
        points: the result of `stationary_points`.
        ax: where to draw. By default that is a new figure.
        field: the one on the horizontal axis. By default the points differ most in it.
        unit: the name of the model's unit of energy, such as "GeV", for the axes.

    Returns:
        The axes.

    Raises:
        TypeError: `points` is some other result.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, y = sp.symbols("x y")
        >>> V = (x**2 - 1) ** 2 + (y**2 - 1) ** 2 + x * y + x / 3
        >>> solver = symbounce.Model(V, [x, y]).load()
        >>> ax = symbounce.plot_vacua(symbounce.stationary_points(solver))
    """
    if not isinstance(points, StationaryPoints):
        raise wrong_kind("plot_vacua", "the result of stationary_points", points)
    shown = [one for one in points if one.negative_modes <= 1]
    if not shown:
        raise ValueError("V has no minimum and no pass to draw.")
    if field is not None and name_of(field) not in points.fields:
        raise ValueError(f"There is no field {field!r}. The fields are {list(points.fields)}.")
    widest = np.ptp([one.point for one in shown], axis=0).argmax()
    index = widest if field is None else points.fields.index(name_of(field))
    ax = axes_or_new(ax)
    _set_height_scale(ax, np.unique([one.value for one in shown]))
    scale = ax.yaxis.get_transform()
    share = np.linspace(0, 1, LINK_POINTS)
    for top, ends in points.passes.items():
        start = points[top]
        for end in (points[end] for end in ends if end is not None):
            high, low = scale.transform(np.array([start.value, end.value]))
            height = scale.inverted().transform(
                high + (low - high) * (1 - np.cos(np.pi * share)) / 2
            )
            x = start.point[index] + share * (end.point - start.point)[index]
            ax.plot(x, height, color="0.6", linewidth=0.8)
    for label, style in STYLES.items():
        own = [one for one in shown if ("pass" if one.negative_modes else one.kind) == label]
        if own:
            x, values = np.transpose([(one.point[index], one.value) for one in own])
            ax.plot(x, values, linestyle="", markersize=5, label=label, **style)
    if doubts := _doubts(points):
        ax.plot([], [], " ", label=doubts)
    ax.set(xlabel=in_unit(name_text(points.fields[index]), unit, 1), ylabel=in_unit("$V$", unit, 4))
    return finish(ax)


def _set_height_scale(ax: "Axes", heights: Floats) -> None:
    """A far vacuum may be a million times deeper than ours, and both should be seen."""
    sizes = np.abs(heights[np.abs(heights) > 1e-12 * np.abs(heights).max()])
    if len(sizes) and sizes.max() > LOGARITHMIC_RANGE * sizes.min():
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(sizes.min())))


def _doubts(points: StationaryPoints) -> str:
    if points.bounded is False:
        return "$V$ is not bounded below"
    return "not proved" if points.doubt else ""
