"""A picture of the potential as the universe cools."""

import math
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..history.cooling.records import History
from ..history.cooling.transitions import PhaseTransition
from ..history.nucleation import Transition
from ..runtime.api.arguments import real_array
from ..runtime.core.arrays import Floats, length
from ..solvers.units import energy_unit, field_unit, power
from .style import LINE_STYLES, axes_or_new, finish, labelled, name_text, temperature_text
from .subjects import landmarks_of, transition_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 400
BEYOND = (-0.1, 1.2)  # of the way between the vacua: enough to see that both are minima
MOVES = 1e-3  # of the whole step. A field that changes less is not on the line.
HEADROOM = 0.5  # of the range between the barriers' tops and the lowest vacuum


def plot_potential(
    transition: PhaseTransition | History | Transition,
    ax: "Axes | None" = None,
    *,
    temperatures: ArrayLike | None = None,
) -> "Axes":
    """V against the field at several temperatures, measured from the false vacuum.

    With several fields, it is V on the straight line between the two phases at each temperature.
    Where a phase does not exist, the line keeps the end that it last had.

    Args:
        transition: one of either order. A history stands for its strongest one.
        ax: where to draw. By default that is a new figure.
        temperatures: in the model's units. By default they are Tc, Tn and Tp.

    Returns:
        The axes.

    Raises:
        TypeError: `transition` is some other result.
        ValueError: a history has no first-order transition, or it is a runaway, or a temperature is
            negative.

    Example:
        >>> import symbounce
        >>> solver = symbounce.models.dark_photon().load()
        >>> point = {"g": 1, "v": 100, "m_phi": 30}
        >>> history = symbounce.thermal_history(solver, point, T_range=(1, 100))
        >>> ax = symbounce.plot_potential(history, temperatures=[20, 30, 40])
    """
    transition = transition_in(transition, "plot_potential")
    if transition.true_phase is None:
        raise ValueError(
            "A runaway has no true vacuum to draw V towards. Use plot_reduced_potential."
        )
    model, unit = transition.false_phase._model, energy_unit(transition.cosmology.unit_GeV)
    curves = _temperatures(transition, temperatures)
    T = np.array([T for _, T in curves])
    phases = transition.false_phase, transition.true_phase
    sides = transition._sides or [phase._branch for phase in phases]
    false, true = (side.guess(T.clip(side.low, side.high)) for side in sides)
    reach = length(true - false)
    if not reach.any():
        raise ValueError("At these temperatures both phases are at one point. Add a lower one.")
    # Above a second-order point the phases have merged, and the longest line lends its direction.
    steps = (true - false)[np.where(reach > MOVES * reach.max(), range(len(T)), reach.argmax())]
    directions = steps / length(steps)[:, None]
    # Each curve is as long as the longest, so that all of them span the axis.
    distance = reach.max() * np.linspace(*BEYOND, POINTS)
    line = false[:, None] + distance[:, None] * directions[:, None]
    with np.errstate(all="ignore"):
        potential = model[np.zeros(len(T), int)].at(T)
        height = potential.value(line) - potential.value(false[:, None])
    (moving,) = np.nonzero((np.abs(directions) > MOVES).any(axis=0))
    ax = axes_or_new(ax)
    styles = cycle(LINE_STYLES)  # The curves at Tn and Tp often lie on each other.
    for (symbol, at), fields, values in zip(curves, line, height, strict=True):
        x = fields[:, moving[0]] if len(moving) == 1 else distance
        ax.plot(x, values, next(styles), label=temperature_text(symbol, at, unit))
    ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    name = "distance from the false vacuum"
    if len(moving) == 1:
        name = name_text(model.code.fields[moving[0]])
    ax.set(
        xlabel=labelled(name, field_unit(transition.cosmology.unit_GeV, model.reduced)),
        ylabel=labelled(r"$V - V_\mathrm{false}$", power(unit, 3 if model.reduced else 4)),
        ylim=_limits(height[(distance >= 0) & (distance <= reach[:, None])]),
    )
    return finish(ax)


def _temperatures(transition: PhaseTransition, given: Any) -> list[tuple[str, float]]:
    if given is None:
        marks = [(symbol, T) for symbol, T in landmarks_of(transition).items() if symbol != "T_f"]
        if not marks:
            raise ValueError("This transition has no Tc, Tn or Tp. Give temperatures=.")
        return marks
    T = np.ravel(real_array(given, "temperatures"))
    if not (T.size and ((T >= 0) & (T < math.inf)).all()):
        raise ValueError("temperatures must be one or more finite numbers, none of them negative.")
    return [("T", value) for value in T.tolist()]


def _limits(between: Floats) -> tuple[float, float]:
    """From V between the vacua, since beyond them it soon dwarfs the barrier."""
    low, high = float(np.nanmin(between)), float(np.nanmax(between))
    return low - 0.1 * (high - low), high + HEADROOM * (high - low)
