"""The flow around a wall of given speed, and the speed in local thermal equilibrium.

A detonation meets fluid at rest at T*. A slower wall sends a compression wave ahead, and the
temperature behind the wall is the one for which that wave's shock meets such fluid.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..runtime.core.arrays import Floats, Indices, Mask
from ..runtime.core.batches import Batched
from .errors import NO_EQUILIBRIUM, NO_FLOW, NOT_CONVERGED, OK, PHASE_ENDS
from .junctions import T_ACCURACY, Junction, Limits, detonation, subsonic_junction
from .roots import first_root
from .states import PhaseFluid, PhasePair
from .waves import Wave, follow_wave, relative_velocity

DEFLAGRATION, HYBRID, DETONATION = "deflagration", "hybrid", "detonation"
# Shares of the way from T* to each end of the true phase. Near a spinodal the speed of sound falls,
# and the shock weakens again.
TO_COLD_END = np.array([1, 0.3])
TO_HOT_END = np.array([0, 0.4, 0.8, 0.96, 1])
SHOCK_ACCURACY = 1e-10  # in ln T behind the wall, as far as the waves allow
MATCHED = 1e-6  # a larger mismatch at a root means that it is a jump, and no solution
OF_JOUGUET = np.array([1e-4, 0.3, 0.55, 0.75, 0.9, 1])  # the speeds that bracket an equilibrium
SPEED_ACCURACY = 1e-7


@dataclass
class Flows(Batched):
    """The numbers mean nothing unless the `status` is "ok"."""

    status: NDArray[np.object_]
    mode: NDArray[np.object_]
    speed: Floats
    junction: Junction
    v_ahead: Floats  # the fluid's velocity at the wall, in the bubble's frame
    v_behind: Floats
    front: Floats  # xi of the shock, or else of the wall
    rear: Floats  # xi of the rarefaction's end, or else of the wall
    x_centre: Floats
    kinetic: Floats  # the mean density of kinetic energy, over the bubble's volume


@dataclass
class Equilibria(Batched):
    status: NDArray[np.object_]
    speed: Floats  # NaN unless that is "ok"


def _statuses(*cases: tuple[NDArray[np.bool_], str]) -> NDArray[np.object_]:
    """The first that applies to each row."""
    conditions, names = zip(*cases, strict=True)
    return np.select(conditions, names, OK).astype(object)


def _is_too_cold(speed: Floats, junction: Junction) -> Mask:
    """Mark the trial junctions, below T*, at which the wall would not push the fluid ahead of it.

    With c^2 above 1/3 the true phase can lose its lead in pressure as it cools. The junction then
    has no meaning, and the functions whose roots are sought get the sign of their cold side.
    """
    is_pushed = (junction.v_plus > 0) & (junction.v_plus < speed)
    return ~is_pushed & (junction.x_minus < 0)


def _shock_wave(plasma: PhasePair, speed: Floats, junction: Junction) -> tuple[Wave, Floats]:
    """Follow the wave ahead of a wall, and measure how far its shock is from matching.

    The mismatch is the logarithm of the energy flux behind the shock, over that of fluid at rest at
    T*. It rises with the temperature behind the wall.
    """
    v = np.where(_is_too_cold(speed, junction), 0.0, relative_velocity(speed, junction.v_plus))
    wave = follow_wave(plasma.false, speed, junction.x_plus, v, is_ahead=True)
    mu = relative_velocity(wave.xi, wave.v)
    flux = plasma.false.at(wave.x).w * mu / (1 - mu**2)
    return wave, np.log(flux * (1 - wave.xi**2) / (plasma.w * wave.xi))


def solve_flows(plasma: PhasePair, limits: Limits, speed: Floats) -> Flows:
    count = len(speed)
    v_plus, v_minus, x_plus, x_minus, *others = np.full((10, count), np.nan)
    junction = Junction(v_plus, v_minus, x_plus, x_minus, np.zeros(count, bool))
    status, mode = (np.full(count, name, object) for name in (NO_FLOW, ""))
    flows = Flows(status, mode, speed.copy(), junction, *others)
    if len(rows := np.flatnonzero(speed >= limits.jouguet_speed)):
        flows[rows] = _detonations(plasma[rows], limits[rows], speed[rows])
    if len(rows := np.flatnonzero(speed < limits.jouguet_speed)):
        flows[rows] = _slower_flows(plasma[rows], speed[rows])
    return flows


def _detonations(plasma: PhasePair, limits: Limits, speed: Floats) -> Flows:
    junction, v = detonation(plasma, limits, speed)
    is_too_hot = junction.x_minus > plasma.true.high
    behind = follow_wave(plasma.true, speed, junction.x_minus, v * ~is_too_hot, is_ahead=False)
    status = _statuses(
        (is_too_hot, PHASE_ENDS),
        (np.isnan(behind.x), NOT_CONVERGED),
        (behind.folds | ~plasma.true.holds(behind.x), NO_FLOW),
    )
    mode = np.full(len(speed), DETONATION, object)
    kinetic = 3 * behind.kinetic / speed**3
    return Flows(status, mode, speed, junction, 0 * v, v, speed, behind.xi, behind.x, kinetic)


def _behind_wall(true: PhaseFluid) -> Floats:
    """Values of x that bracket its temperature there. They end on the phase's ends exactly."""
    low, high = true.low[:, None], true.high[:, None]
    start = np.clip(0, low, high)
    colder = low + (start - low) * (1 - TO_COLD_END)
    return np.hstack([colder, high - (high - start) * (1 - TO_HOT_END)])


def _slower_flows(plasma: PhasePair, speed: Floats) -> Flows:
    def mismatch(rows: Indices, x_minus: Floats) -> Floats:
        some = plasma[rows]
        return _shock_wave(some, speed[rows], subsonic_junction(some, speed[rows], x_minus))[1]

    true = plasma.true
    root = first_root(mismatch, _behind_wall(true), SHOCK_ACCURACY)
    junction = subsonic_junction(plasma, speed, root.x)
    ahead, missed = _shock_wave(plasma, speed, junction)
    v_ahead = relative_velocity(speed, junction.v_plus)
    v_behind = relative_velocity(speed, junction.v_minus)
    behind = follow_wave(true, speed, root.x, v_behind, is_ahead=False)
    status = _statuses(
        (root.too_high | (~root.too_low & (junction.x_plus > plasma.false.high)), PHASE_ENDS),
        (np.isnan(root.x), NOT_CONVERGED),
        (root.too_low | ~junction.exists | ~(v_ahead > 0), NO_FLOW),
        (~(np.abs(missed) < MATCHED) | np.isnan(behind.x), NOT_CONVERGED),
        (behind.folds | ~true.holds(behind.x), NO_FLOW),
    )
    mode = np.where(v_behind > 0, HYBRID, DEFLAGRATION).astype(object)
    kinetic = 3 * (ahead.kinetic + behind.kinetic) / speed**3
    return Flows(
        status, mode, speed, junction, v_ahead, v_behind, ahead.xi, behind.xi, behind.x, kinetic
    )


def _in_equilibrium(plasma: PhasePair, speed: Floats) -> Junction:
    """The junction that produces no entropy, or else the one at that end of the phase's range."""

    def obstruction(rows: Indices, x_minus: Floats) -> Floats:
        junction = subsonic_junction(plasma[rows], speed[rows], x_minus)
        return np.where(_is_too_cold(speed[rows], junction), -1.0, -junction.entropy_produced)

    root = first_root(obstruction, _behind_wall(plasma.true), T_ACCURACY)
    return subsonic_junction(plasma, speed, root.x)


def solve_equilibria(plasma: PhasePair, limits: Limits) -> Equilibria:
    """The first speed at which gamma T is the same on both sides (arXiv:2303.10171).

    That condition fixes the junction at any speed without a wave. If the wave from there meets
    fluid hotter than T*, the real flow is colder, and still drives the wall.
    """
    result = Equilibria(np.full(len(plasma.w), NO_FLOW, object), np.full(len(plasma.w), np.nan))
    if not len(usable := np.flatnonzero(np.isfinite(limits.jouguet_speed))):
        return result
    plasma, limits = plasma[usable], limits[usable]

    def obstruction(rows: Indices, speed: Floats) -> Floats:
        some = plasma[rows]
        return -_shock_wave(some, speed, _in_equilibrium(some, speed))[1]

    root = first_root(obstruction, limits.jouguet_speed[:, None] * OF_JOUGUET, SPEED_ACCURACY)
    junction = _in_equilibrium(plasma, root.x)
    is_balanced = np.abs(junction.entropy_produced) < MATCHED
    # Without an equilibrium, all hybrids up to the Jouguet speed must have been possible.
    has_jouguet_point = limits.x_jouguet <= plasma.true.high
    ends = np.where(
        root.too_high, ~has_jouguet_point, ~is_balanced & (junction.x_minus == plasma.true.high)
    )
    # On a cusp of the pressure the entropy jumps through zero, and the junction tells nothing.
    is_inside = (plasma.true.low < junction.x_minus) & (junction.x_minus < plasma.true.high)
    is_on_cusp = is_inside & junction.exists & ~is_balanced
    status = _statuses(
        (np.isnan(root.x) | is_on_cusp, NOT_CONVERGED),
        (ends, PHASE_ENDS),
        (root.too_high, NO_EQUILIBRIUM),
        (junction.x_plus > plasma.false.high, PHASE_ENDS),
        (root.too_low | ~is_balanced | ~junction.exists, NO_FLOW),
    )
    result[usable] = Equilibria(status, np.where(status == OK, root.x, np.nan))
    return result
