"""A picture of the fluid around a bubble."""

from typing import TYPE_CHECKING

from ..fluid.records import Flow
from ..history.cooling.records import History
from ..history.cooling.transitions import PhaseTransition
from ..history.hydrodynamics import flow_of
from ..history.nucleation import Transition
from .style import axes_or_new, finish, number
from .subjects import transition_in, wrong_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARGIN = 0.6  # of the shell's thickness, on either side of it


def plot_flow(
    flow: Flow | PhaseTransition | History | Transition, ax: "Axes | None" = None
) -> "Axes":
    """The fluid's velocity and its heating against r/t.

    Args:
        flow: a fluid's, or a transition or a history, which has its own wall speed.
        ax: where to draw. By default that is a new figure.

    Returns:
        The axes.

    Raises:
        TypeError: `flow` is some other result.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, T, E = sp.symbols("h T E")
        >>> V = (T**2 - 80**2) * h**2 / 5 - E * T * h**3 + h**4 / 40
        >>> solver = symbounce.Model(V, [h], {T: None, E: 0.04}).load()
        >>> history = symbounce.thermal_history(solver, T_range=(1, 200))
        >>> ax = symbounce.plot_flow(symbounce.hydrodynamics(history.strongest).flow(0.5))
    """
    if isinstance(flow, PhaseTransition | History | Transition):
        flow = flow_of(transition_in(flow, "plot_flow"))
    if not isinstance(flow, Flow):
        raise wrong_kind("plot_flow", "the result of a fluid's flow, or a transition", flow)
    ax = axes_or_new(ax)
    ax.plot(flow.xi, flow.velocity, label="velocity $v$")
    ax.plot(flow.xi, flow.temperature / flow.T - 1, "--", label="heating $T/T_* - 1$")
    label = f"wall of a {flow.mode}, $v_w = {number(flow.wall_speed, 3)}$"
    ax.axvline(flow.wall_speed, color="0.5", linestyle=":", linewidth=1, label=label)
    margin = MARGIN * flow.shell_thickness
    ax.set(xlabel=r"$\xi = r/t$ [$c$]", ylabel="$v$ [$c$], heating")
    ax.set(xlim=(max(flow.rear - margin, 0), min(flow.front + margin, 1.02)))
    return finish(ax)
