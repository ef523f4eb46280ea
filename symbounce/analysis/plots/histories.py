"""Pictures of a thermal history and of its gravitational waves."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...runtime.core.arrays import Floats, length
from ..thermal.results import History, Phase, PhaseTransition
from ..thermal.story import MILESTONES
from ..waves.detectors import Noise, lisa_noise, noise_curve
from ..waves.spectra import GravitationalWaves
from .style import axes_or_new, finish, name_text, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 300
LOGARITHMIC_RANGE = 2000  # a range of temperatures that spans more gets a logarithmic axis
SYMBOLS = {"nucleation": "T_n", "percolation": "T_p", "completion": "T_f"}
SPECTRUM_DECADES = 2.5  # on either side of the peak, and of the detector's best frequency


def plot_phases(history: History, ax: "Axes | None" = None, *, field: Any = None) -> "Axes":
    """Each phase against T, and the universe's way through them.

    It shows the distance from the origin, or else the size of one `field`.
    """
    name = getattr(field, "name", field)
    if name is not None and name not in history.fields:
        raise ValueError(f"The model has no field {name!r}. It has {list(history.fields)}.")
    ax = axes_or_new(ax)
    low, high = history.T_range
    logarithmic = high > LOGARITHMIC_RANGE * low

    def curve(phase: Phase, bottom: float, top: float) -> tuple[Floats, Floats]:
        share = (1 - np.cos(np.linspace(0, math.pi, POINTS))) / 2  # The ends are steep.
        T = bottom * (top / bottom) ** share if logarithmic else bottom + (top - bottom) * share
        T = T.clip(*phase.T_range)
        fields = phase(T)
        return T, length(fields) if name is None else np.abs(fields[:, history.fields.index(name)])

    for phase in history.phases:
        label = (
            "origin" if phase.name == "origin" else ", ".join(map(name_text, phase.name.split("+")))
        )
        ax.plot(*curve(phase, *phase.T_range), label=label)
    way = [curve(*stay) for stay in _stays(history)[::-1]]
    ax.plot(*np.concatenate(way, axis=1), color="0.85", linewidth=7, zorder=1, label="the universe")
    for transition in history.transitions:
        if transition.order == 1 and math.isfinite(transition.Tc):
            label = f"$T_c = {number(transition.Tc)}$"
            ax.axvline(transition.Tc, color="0.4", linestyle=":", linewidth=1, label=label)
    ylabel = r"$|\phi|$" if name is None else f"|{name_text(name)}|"
    ax.set(xlabel="$T$", ylabel=ylabel, xscale="log" if logarithmic else "linear")
    return finish(ax)


def _stays(history: History) -> list[tuple[Phase, float, float]]:
    """Each phase that the universe occupies, with the bottom and top of its stay."""
    low, top = history.T_range
    stays = []
    for transition in history.transitions:
        if transition.percolation or not transition.nucleation:
            phase = transition.false_phase
            leaves = transition.percolation.T if transition.percolation else phase.T_range[0]
            stays.append((phase, leaves, top))
            top = leaves
    return stays + [(history.sequence[-1], low, top)] * (history.final_vacuum is not None)


def plot_false_fraction(transition: PhaseTransition, ax: "Axes | None" = None) -> "Axes":
    """The fraction of space in the false vacuum, while bubbles fill it."""
    marks = {name: at.T for name in MILESTONES if (at := getattr(transition, name))}
    if not marks:
        raise ValueError("This transition has no bubbles, so the fraction just jumps from 1 to 0.")
    ax = axes_or_new(ax)
    hottest = max(marks.values())
    coldest = marks.get("completion", transition.false_phase.T_range[0])
    room = (hottest / coldest) ** 0.15
    T = np.geomspace(coldest / room if transition.completion else coldest, hottest * room, POINTS)
    ax.plot(T, transition.false_fraction(T), color="0.2")
    for name, at in marks.items():
        label = f"${SYMBOLS[name]} = {number(at, 5)}$"
        ax.plot(at, transition.false_fraction(at), "o", label=label)
    ax.set(xlabel="$T$", ylabel="fraction in the false vacuum", ylim=(-0.04, 1.04))
    return finish(ax)


def plot_spectrum(
    waves: GravitationalWaves, ax: "Axes | None" = None, *, noise: Noise | None = lisa_noise
) -> "Axes":
    """The spectrum and its sources, over a detector's noise."""
    if waves.strength.ndim:
        raise ValueError(f"Plot one transition at a time. These waves hold {waves.strength.size}.")
    ax = axes_or_new(ax)
    landmarks = [(float(waves.peak_frequency), float(waves.peak_amplitude))]
    if noise is not None:
        f, level = noise_curve(noise, None, POINTS // 10)
        landmarks.append((f[level.argmin()], level.min()))
        label = "LISA noise" if noise is lisa_noise else "noise"
        ax.loglog(
            f, level, color="0.6", label=f"{label}, SNR ${number(float(waves.snr(noise)), 3)}$"
        )
    frequencies, heights = np.array(landmarks).T
    margin = 10**SPECTRUM_DECADES
    f = np.geomspace(frequencies.min() / margin, frequencies.max() * margin, POINTS)
    ax.loglog(f, waves(f), color="0.1", label=" + ".join(waves.sources))
    for source in waves.sources if len(waves.sources) > 1 else ():
        ax.loglog(f, getattr(waves, source)(f), "--", label=source)
    ax.set(
        xlabel="$f$ in Hz",
        ylabel=r"$h^2\,\Omega$",
        xlim=f[[0, -1]],
        ylim=(heights.min() / margin**2, heights.max() * margin),
    )
    return finish(ax)
