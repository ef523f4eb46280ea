"""What conservation of energy and momentum asks at the wall.

In its frame E = w gamma^2 v and M = E v + p are the same in the false phase ahead (+) and in the
true one behind (-). Then (M - p) (M + e) = E^2 on both sides, and

    v+ v- = (p+ - p-) / (e+ - e-),      v+ / v- = (e- + p+) / (e+ + p-).
"""

from dataclasses import dataclass

import numpy as np

from ..runtime.core.arrays import Floats, Indices, Mask
from ..runtime.core.batches import Batched
from .roots import first_root
from .states import PhasePair

T_ACCURACY = 1e-12  # in ln T
JUNCTION_STEPS = 12  # Each is exact for a constant speed of sound, so three or four are the rule.
LAST_STEP = 1e-9  # in ln T. It is still taken, and convergence is quadratic.
BEYOND = 1.0  # in ln T: how far past a phase's end a root is sought, to learn that it lies there
# Of the way from reheating to that. A weak transition has its Jouguet point near the start.
JOUGUET_GRID = np.append(0, np.geomspace(1e-5, 1, 40))


@dataclass
class Junction(Batched):
    v_plus: Floats
    v_minus: Floats
    x_plus: Floats
    x_minus: Floats
    exists: Mask

    @property
    def entropy_produced(self) -> Floats:
        """ln(gamma+ T+ / gamma- T-). It vanishes in local equilibrium, and else drives the wall."""
        boosts = np.log1p(-(self.v_minus**2)) - np.log1p(-(self.v_plus**2))
        return self.x_plus - self.x_minus + boosts / 2


@dataclass
class Limits(Batched):
    """Between these two temperatures lie all detonations. Either may be past the phase's end."""

    x_reheated: Floats  # where the true phase has the energy density of the false one
    x_jouguet: Floats
    jouguet_speed: Floats  # NaN if the transition releases no heat


def limits_of(plasma: PhasePair) -> Limits:
    true = plasma.true
    grid = np.column_stack([true.low - BEYOND, true.low, true.high, true.high + BEYOND])
    reheated = first_root(lambda rows, x: true[rows].at(x).e - plasma.e[rows], grid, T_ACCURACY).x

    def sonic(rows: Indices, x: Floats) -> Floats:
        """It has the sign of c^2 - v-^2."""
        behind = true[rows].at(x)
        p, e = plasma.p[rows], plasma.e[rows]
        return behind.c2 * (behind.e - e) * (behind.e + p) - (behind.p - p) * (e + behind.p)

    # Near a spinodal c vanishes, so there may be later roots. The grid also closes in on that end.
    room = np.maximum(true.high - reheated, 0)[:, None]
    shares = np.sort(np.append(JOUGUET_GRID, 1 - JOUGUET_GRID[1:-1:2]))
    grid = reheated[:, None] + np.hstack([room * shares, room + BEYOND * JOUGUET_GRID[1:]])
    jouguet = first_root(sonic, grid, T_ACCURACY)
    behind = true.at(jouguet.x)
    # This needs no c, which may jump across v- where the true phase has a kink.
    p, e = plasma.p, plasma.e
    speed = np.sqrt((behind.p - p) * (behind.e + p) / ((behind.e - e) * (e + behind.p)))
    return Limits(reheated, jouguet.x, np.where(jouguet.too_low | jouguet.too_high, np.nan, speed))


def detonation(plasma: PhasePair, limits: Limits, speed: Floats) -> tuple[Junction, Floats]:
    """The root with v- > c, and the fluid's velocity behind the wall. The speed may be 1."""

    def excess(rows: Indices, x: Floats) -> Floats:
        behind = plasma.true[rows].at(x)
        p, e = plasma.p[rows], plasma.e[rows]
        return speed[rows] ** 2 * (behind.e - e) * (e + behind.p) - (behind.p - p) * (behind.e + p)

    x = first_root(excess, np.column_stack([limits.x_reheated, limits.x_jouguet]), T_ACCURACY).x
    behind = plasma.true.at(x)
    p, e = plasma.p, plasma.e
    v = np.sqrt((behind.p - p) * (behind.e - e) / ((behind.e + p) * (e + behind.p)))
    v_minus = np.minimum(speed * (e + behind.p) / (behind.e + p), 1)
    return Junction(speed, v_minus, np.zeros(len(x)), x, np.isfinite(x)), v


def subsonic_junction(plasma: PhasePair, speed: Floats, x_minus: Floats) -> Junction:
    """The state ahead of a deflagration or a hybrid, from the temperature behind it.

    With e = e0 + (p - p0) / c^2, the condition is a quadratic in p, whose larger root is subsonic.
    """
    behind = plasma.true.at(x_minus)
    v_minus = np.minimum(speed, np.sqrt(behind.c2))
    energy = behind.w * v_minus / (1 - v_minus**2)
    momentum = energy * v_minus + behind.p
    x = x_minus
    for _ in range(JUNCTION_STEPS):
        ahead = plasma.false.at(x)
        push, inertia = momentum - ahead.p, ahead.c2 * (momentum + ahead.e)
        discriminant = (push + inertia) ** 2 - 4 * ahead.c2 * energy**2
        rise = (push - inertia + np.sqrt(np.maximum(discriminant, 0))) / 2
        power = 1 + 1 / ahead.c2
        step = np.log(np.maximum(1 + power * rise / ahead.w, np.exp(-power))) / power
        x = x + step
        if not (np.abs(step) > LAST_STEP).any():
            break
    v_plus = energy / (momentum + plasma.false.at(x).e)
    return Junction(v_plus, v_minus, x, x_minus, (discriminant >= 0) & (np.abs(step) <= LAST_STEP))
