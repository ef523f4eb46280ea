"""The thermodynamics of a transition at one of its moments."""

import math

import numpy as np

from ...runtime.core.arrays import length
from .atlas import Atlas
from .branches import Branch, minima_on
from .bubbles import Moment
from .cosmology import Cosmology
from .minima import roll
from .results import Milestone
from .together import Steps
from .tunnelling import energy_gap

FIRST_ROLL = 0.1  # of the distance between the vacua, since the guess is already close
HEAT_STEP = 1e-4  # in ln T, for the heat capacity
REHEATING_STEPS = 20


def true_branch(atlas: Atlas, moment: Moment) -> Steps[Branch | None]:
    """Where the bubbles of this moment lead. None for a runaway."""
    sample = moment.curve.nearest(moment.x)
    if not np.isfinite(sample.true).all():
        return None
    T = moment.curve.temperature(np.array([moment.x]))
    size = FIRST_ROLL * length(sample.true - moment.curve.stretch.false.guess(T))
    rest = yield from roll(T, sample.true, size, off_saddles=True)
    return (yield from atlas.locate(rest)) if rest.found[0] else None


def milestone(
    moment: Moment, true: Branch | None, cosmology: Cosmology, reduced: bool
) -> Steps[Milestone]:
    curve = moment.curve
    false = curve.stretch.false
    x = np.array([moment.x])
    T = float(curve.temperature(x)[0])
    action = float(np.exp(curve.log_action(x))[0])
    strength = pseudo_trace = math.nan
    if true is None:
        (upper,) = yield from minima_on([(false, np.full(3, T))])
    else:
        hottest = max(min(false.nodes.T[-1], true.nodes.T[-1]), T)
        coldest = min(max(false.nodes.T[0], true.nodes.T[0]), T)
        around = (T * np.exp([-HEAT_STEP, 0, HEAT_STEP])).clip(coldest, hottest)
        upper, lower = yield from minima_on([(false, around), (true, around)])
        depth, heat = energy_gap(
            reduced, around, upper.value - lower.value, upper.heat - lower.heat
        )
        strength = float(cosmology.strength(T, depth[1], heat[1]))
        capacity = (heat[2] - heat[0]) / math.log(around[2] / around[0])
        pseudo_trace = _pseudo_trace(cosmology, T, depth[1], heat[1], capacity)
    return Milestone(
        T=T,
        T_error=T * moment.T_error,
        action_over_T=action,
        beta_over_H=float(-action * (curve.log_action.slope(x) / curve.cooling(x))[0]),
        strength=strength,
        pseudo_trace_strength=pseudo_trace,
        separation=moment.separation,
        reheating_temperature=_reheated(cosmology, T, strength),
        false_vacuum=upper.point[1],
        true_vacuum=None if true is None else lower.point[1],
    )


def _pseudo_trace(
    cosmology: Cosmology, T: float, depth: float, heat: float, capacity: float
) -> float:
    """(Delta e - Delta p / c^2) / 3w, with c the speed of sound in the true vacuum.

    It is the strength of Giese, Konstandin and van de Vis. The false vacuum is taken to hold the
    radiation, with enthalpy w, and the true one's pressure is higher by `depth`. `heat` and
    `capacity` are the first two derivatives of that by ln T.
    """
    enthalpy = 4 / 3 * cosmology.radiation(T)
    true_enthalpy = enthalpy + heat
    if not true_enthalpy > 0:  # The plasma has fewer states than the transition makes heavy.
        return math.nan
    inverse_sound2 = (3 * cosmology.expansion(T) * enthalpy + capacity - heat) / true_enthalpy
    return float((depth - heat + depth * inverse_sound2) / (3 * enthalpy))


def _reheated(cosmology: Cosmology, T: float, strength: float) -> float:
    """The temperature at which radiation holds (1 + strength) times its energy."""
    if not strength > -1:
        return math.nan
    energy = (1 + strength) * cosmology.radiation(T)
    for _ in range(REHEATING_STEPS if callable(cosmology.g_star) else 1):
        T *= float(energy / cosmology.radiation(T)) ** (0.25 / cosmology.expansion(T))
    return T
