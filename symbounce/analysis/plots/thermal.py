"""Pictures of phase transitions."""

from typing import TYPE_CHECKING

import numpy as np

from ..nucleation import Transition
from .style import axes_or_new, finish, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_nucleation(
    transition: Transition, ax: "Axes | None" = None, *, points: int = 60
) -> "Axes":
    """S3/T against T, wherever the false vacuum is metastable."""
    ax = axes_or_new(ax)
    low, high = transition.metastable_range
    temperatures = np.union1d(
        high - (high - low) * np.linspace(0.03, 1, points) ** 2, [transition.Tn]
    )
    ax.semilogy(temperatures, transition.action_over_T(temperatures), label="$S_3/T$")
    ax.axhline(
        transition.threshold,
        color="0.5",
        linestyle=":",
        label=f"threshold ${number(transition.threshold)}$",
    )
    ax.plot(transition.Tn, transition.threshold, "o", label=f"$T_n = {number(transition.Tn, 5)}$")
    if np.isfinite(transition.Tc):
        ax.axvline(
            transition.Tc, color="0.5", linestyle="--", label=f"$T_c = {number(transition.Tc, 5)}$"
        )
    ax.set(
        xlabel="$T$",
        ylabel="$S_3/T$",
        ylim=(max(ax.get_ylim()[0], transition.threshold / 100), 100 * transition.threshold),
    )
    return finish(ax)
