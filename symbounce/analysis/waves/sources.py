"""From a transition, or from plain numbers, to its gravitational waves."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.api.arguments import check_switches, real_array
from ...runtime.core.arrays import Floats, Mask
from ..thermal.api.hydrodynamics import flow_of
from ..thermal.fluid.records import Flow
from ..thermal.universe.degrees import DEFAULT_G_STAR, doubt_on_default
from ..thermal.universe.transitions import PhaseTransition
from .efficiency import SOUND_SPEED, jouguet_speed, kinetic_efficiency
from .spectra import SOURCES, GravitationalWaves

FLUID = ("sound", "turbulence")
SHARES = ("wall_speed", "efficiency", "turbulent_share", "kinetic_fraction", "shell_thickness")
TURBULENT_SHARE = 0.1
SONIC = 1e-6  # so close to the speed of sound, the sound shell has no thickness
STRONG = 1.0  # the fluid templates come from simulations of weaker transitions
SLOWEST = 1.0  # in the separation: the templates neglect the expansion over that distance


class TemplateWarning(UserWarning):
    """A transition lies outside the range for which the spectra were fitted.

    Example:
        >>> import warnings, symbounce
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     waves = symbounce.gravitational_waves(strength=5, beta_over_H=100, temperature=100)
        >>> caught[0].category is symbounce.TemplateWarning
        True
    """


def gravitational_waves(
    transition: PhaseTransition | None = None,
    *,
    strength: ArrayLike | None = None,
    separation: ArrayLike | None = None,
    beta_over_H: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    g_star: ArrayLike | None = None,
    g_entropy: ArrayLike | None = None,
    wall_speed: ArrayLike | None = None,
    efficiency: ArrayLike | None = None,
    turbulent_share: ArrayLike = TURBULENT_SHARE,
    sources: str | Iterable[str] = FLUID,
    flow: bool | None = None,
    kinetic_fraction: ArrayLike | None = None,
    shell_thickness: ArrayLike | None = None,
) -> GravitationalWaves:
    """The spectrum of a transition at its percolation, or of arrays of numbers that broadcast.

    Args:
        transition: one of `thermal_history`. Without it, give `strength`, `temperature`, and
            `separation` or `beta_over_H`.
        strength, separation, beta_over_H: as in a Milestone. Either of the last two gives the
            other, by separation = (8 pi)^(1/3) max(wall_speed, c_s) / beta_over_H.
        temperature: after reheating, in GeV.
        g_star, g_entropy: the degrees of freedom. Without a transition they are 106.75 by default.
        wall_speed: in units of that of light. Without a transition it is 1 by default.
        efficiency: the share of the released energy that becomes kinetic. By default it is a fit.
        turbulent_share: of the kinetic energy.
        sources: among "sound", "turbulence" and "collisions".
        flow: whether a transition's kinetic fraction and shell come from its computed flow, and not
            from fits. By default they do if its history has that flow.
        kinetic_fraction, shell_thickness: as a Flow has them, to go with plain numbers.

    Returns:
        The spectrum h^2 Omega, as a function of frequencies in Hz. A TemplateWarning says if it
        lies outside the range of the fits.

    Raises:
        ValueError: a number is missing or out of range, or the transition does not percolate.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, T, E = sp.symbols("h T E")
        >>> V = (T**2 - 80**2) * h**2 / 5 - E * T * h**3 + h**4 / 40
        >>> solver = symbounce.Model(V, [h], {T: None, E: 0.04}).load()
        >>> history = symbounce.thermal_history(solver, T_range=(1, 200))
        >>> print(f"{symbounce.gravitational_waves(history.strongest).peak_frequency:.1e} Hz")
        9.4e-02 Hz
    """
    check_switches(flow=flow)
    given = {
        "strength": strength,
        "separation": separation,
        "beta_over_H": beta_over_H,
        "temperature": temperature,
        "g_star": g_star,
        "g_entropy": g_entropy,
        "wall_speed": wall_speed,
        "kinetic_fraction": kinetic_fraction,
        "shell_thickness": shell_thickness,
    }
    numbers = {name: value for name, value in given.items() if value is not None}
    if transition is None and separation is not None and beta_over_H is not None:
        raise ValueError("Give separation or beta_over_H, not both: each follows from the other.")
    if transition is not None:
        if numbers:
            raise ValueError(
                f"The transition already fixes {next(iter(numbers))}. Give a transition or plain "
                "numbers. Its wall speed and g* are those of its thermal_history."
            )
        numbers = dict(numbers_of(transition))
        if flow or (flow is None and transition.flow):
            numbers |= _numbers_of_flow(flow_of(transition))
    elif flow:
        raise ValueError("flow=True needs a transition. Give kinetic_fraction and shell_thickness.")
    if efficiency is not None:
        if kinetic_fraction is not None:
            raise ValueError("Give efficiency or kinetic_fraction: each follows from the other.")
        numbers.pop("kinetic_fraction", None)
        numbers["efficiency"] = efficiency
    waves = spectrum(numbers | {"turbulent_share": turbulent_share}, sources)
    if words := doubt_on_default(numbers.get("g_star", DEFAULT_G_STAR), waves.temperature):
        warnings.warn(words, TemplateWarning, stacklevel=2)
    for words, outside in outside_templates(waves).items():
        if outside.any():
            which = f" ({outside.sum()} of {outside.size} transitions)" * bool(outside.ndim)
            warnings.warn(f"{words}{which}.", TemplateWarning, stacklevel=2)
    return waves


def numbers_of(transition: PhaseTransition, flow: Flow | None = None) -> dict[str, float]:
    if not isinstance(transition, PhaseTransition):
        raise TypeError(
            f"gravitational_waves takes one of a history's transitions, not a "
            f"{type(transition).__name__}. Plain numbers go by keyword."
        )
    at = transition.percolation
    if at is None:
        kind = "is of second order" if transition.order == 2 else "does not percolate"
        raise ValueError(f"This transition {kind}, so it has no bubbles that collide.")
    if not at.strength > 0:
        raise ValueError(f"The templates need a positive strength, and this one is {at.strength}.")
    cosmology = transition.cosmology
    numbers = {
        "strength": at.strength,
        "separation": at.separation,
        "temperature": at.reheating_temperature * cosmology.unit_GeV,
        "g_star": float(cosmology.degrees("g_star", at.reheating_temperature)),
        "g_entropy": float(cosmology.degrees("g_entropy", at.reheating_temperature)),
        "wall_speed": cosmology.wall_speed,
    }
    if at.beta_over_H > 0:
        numbers["beta_over_H"] = at.beta_over_H
    return numbers | (_numbers_of_flow(flow) if flow else {})


def _numbers_of_flow(flow: Flow) -> dict[str, float]:
    return {"kinetic_fraction": flow.kinetic_fraction, "shell_thickness": flow.shell_thickness}


def spectrum(numbers: dict[str, Any], sources: str | Iterable[str]) -> GravitationalWaves:
    """Check the numbers, and fill in those that follow from the others."""
    sources = (sources,) if isinstance(sources, str) else tuple(dict.fromkeys(sources))
    if not sources or not set(sources) <= set(SOURCES):
        raise ValueError(f"sources must be among {SOURCES}, not {sources!r}.")
    for names in (("strength",), ("temperature",), ("separation", "beta_over_H")):
        if not numbers.keys() & names:
            raise ValueError(f"Give a transition, or else {' or '.join(names)}.")
    numbers = {
        "g_star": DEFAULT_G_STAR,
        "wall_speed": 1.0,
        "turbulent_share": TURBULENT_SHARE,
    } | numbers
    arrays = np.broadcast_arrays(*(_checked(value, name) for name, value in numbers.items()))
    known = dict(zip(numbers, arrays, strict=True))
    speed = known["wall_speed"]
    if "sound" in sources and "shell_thickness" not in known:
        check_wall_speed(speed)
    # H R = (8 pi)^(1/3) max(v_w, c_s) H / beta, as the templates' paper relates the two.
    product = math.cbrt(8 * math.pi) * np.maximum(speed, SOUND_SPEED)
    if "separation" not in known:
        known["separation"] = product / known["beta_over_H"]
    known.setdefault("beta_over_H", product / known["separation"])
    known.setdefault("g_entropy", known["g_star"])
    if "kinetic_fraction" in known:
        known["efficiency"] = known.pop("kinetic_fraction") * (1 + 1 / known["strength"])
    with np.errstate(all="ignore"):
        known.setdefault("efficiency", kinetic_efficiency(known["strength"], speed))
    return GravitationalWaves(**known, sources=sources)


def check_wall_speed(speed: ArrayLike) -> None:
    if (np.abs(np.asarray(speed) - SOUND_SPEED) < SONIC).any():
        raise ValueError("The sound template has no value for a wall_speed equal to that of sound.")


def _checked(value: Any, name: str) -> Floats:
    """NaN passes, since that is what a scan holds for a point without a transition."""
    array = real_array(value, name)
    is_share = name in SHARES
    if (bad := (array <= 0) | np.isinf(array) | (is_share & (array > 1))).any():
        raise ValueError(
            f"{name} must be positive{', and at most 1' * is_share}, not {array[bad][0]}."
        )
    return array


def outside_templates(waves: GravitationalWaves) -> dict[str, Mask]:
    fluid = bool(set(waves.sources) & set(FLUID))
    collisions = "collisions" in waves.sources
    hybrid = (waves.wall_speed > SOUND_SPEED) & (waves.wall_speed < jouguet_speed(waves.strength))
    return {
        "The sound template does not hold for hybrids, which are faster than sound but no "
        "detonations": hybrid & ("sound" in waves.sources and waves.shell_thickness is None),
        'The strength is above 1, where the fluid templates are untested. Consider "collisions"': (
            fluid & (waves.strength > STRONG)
        ),
        "The collision template needs a strength far above 1": collisions
        & (waves.strength < STRONG),
        "Collisions take the place of the fluid's sources, so the sum counts the energy twice": (
            np.array(collisions and fluid)
        ),
        "The bubbles are further apart than the Hubble length": waves.separation > SLOWEST,
    }
