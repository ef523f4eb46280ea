"""Starts for bubbles that flat space lacks, by overshooting and undershooting on a straight line.

With phi = u x (unit vector), the kinetic density k = K u'^2 / 2, and V from the false vacuum,

    K (u'' + 3 u' a'/a) = dV/du - dk/du,        a'^2 = 1 + kappa a^2 (k - V) / 3.

Between a centre that undershoots and a higher one that overshoots lies a bounce whose action is
least among those of nearby sizes. The other order would give one with a second negative mode.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..runtime.core.arrays import Floats, Mask, length
from .instanton import FalseVacuum, Instanton
from .starts import in_false_vacuum

# Of the furthest centre. They crowd towards it, as they must before a minimum.
CENTRES = np.append(np.geomspace(1e-8, 0.5, 96, endpoint=False), 1 - np.geomspace(0.5, 1e-6, 32))
PLANCK_REACH = 10.0  # in Planck masses: how far a runaway is tried
ZOOMS = 3
ZOOM_SHOTS = 32
FIRST_RADIUS = 0.02  # of the shortest length that V sets at the centre
LOG_STEP = 0.04  # in ln xi
SHOT_STEPS = 450  # to 1e6 times that length, where a massless tail has shown its sign
PARTED = 0.02  # of u: where the two last shots differ by this, the tail takes over
FAINT = 1e-3  # of the centre: there it does so anyway
TAIL_RADII = 3e3  # times the wall's, for a massless field
TAIL_LENGTHS = 20.0  # in Compton wavelengths, for a massive one


class Shots(NamedTuple):
    """Arrays (steps, shots)."""

    xi: Floats
    u: Floats
    a: Floats
    overshoots: Mask
    undershoots: Mask  # A shot that meets an undefined V does neither.


def shot_starts(vacuum: FalseVacuum, kappa: float, end: Floats, reach: float) -> list[Instanton]:
    """Towards `end`, with centres up to `reach` from the false vacuum."""
    direction = end / length(end)
    centres = _on_the_slope(vacuum, direction, reach) * CENTRES
    shots = _shoot(vacuum, kappa, direction, centres)
    starts = []
    for index in np.flatnonzero(shots.undershoots[:-1] & shots.overshoots[1:]).tolist():
        low, high = centres[index : index + 2]
        for _ in range(ZOOMS):
            between = np.linspace(low, high, ZOOM_SHOTS)
            finer = _shoot(vacuum, kappa, direction, between)
            first = max(int(finer.overshoots.argmax()), 1)
            low, high = between[first - 1 : first + 1]
        starts.append(_start(vacuum, kappa, direction, finer, first))
    return starts


def _on_the_slope(vacuum: FalseVacuum, direction: Floats, reach: float) -> float:
    """The lowest point of the line before V is undefined, or first rises from below zero."""
    low, high = 0.0, reach
    for _ in range(ZOOMS):
        u = low + (high - low) * CENTRES
        height = vacuum.shifted.value((u[:, None] * direction)[None])[0]
        stops = ~np.isfinite(height[1:]) | ((height[:-1] < 0) & (height[1:] > height[:-1]))
        if not stops.any():
            return high
        index = int(stops.argmax())
        low, high = u[max(index - 1, 0)], u[index + 1]
    return low


def _shoot(vacuum: FalseVacuum, kappa: float, direction: Floats, centres: Floats) -> Shots:
    """All at once, by Runge and Kutta's method in ln xi, as if the vacuum were Minkowski space."""

    def slopes(xi: Floats, state: Floats) -> Floats:
        u, speed, a = state
        phi = u[:, None] * direction
        height, gradient, _ = (part[0] for part in vacuum.shifted.derivatives(phi[None]))
        k = vacuum.kinetic(phi, speed[:, None] * direction)
        expansion = np.sqrt(1 + kappa * a**2 * (k.value - height) / 3)
        push = (gradient - k.force) @ direction / (direction @ k.metric @ direction)
        return xi * np.array([speed, push - 3 * speed * expansion / a, expansion])

    ones = np.ones(len(centres))
    at_rest = np.array([centres, 0 * ones, ones])
    push = slopes(ones, at_rest)[1]
    height = vacuum.shifted.value((centres[:, None] * direction)[None])[0]
    rate2 = np.abs(push) / centres + np.abs(height) * (kappa + 1 / centres**2)
    xi = FIRST_RADIUS / np.sqrt(rate2)
    state = np.array([centres + push * xi**2 / 8, push * xi / 4, xi])
    overshoots = np.zeros(len(centres), bool)
    undershoots = ~(push < 0) | (height > 0)
    path = []
    for _ in range(SHOT_STEPS):
        path.append([xi, state[0], state[2]])
        middle = xi * np.exp(LOG_STEP / 2)
        first = slopes(xi, state)
        second = slopes(middle, state + LOG_STEP / 2 * first)
        third = slopes(middle, state + LOG_STEP / 2 * second)
        xi = xi * np.exp(LOG_STEP)
        last = slopes(xi, state + LOG_STEP * third)
        state = state + LOG_STEP / 6 * (first + 2 * second + 2 * third + last)
        overshoots |= ~undershoots & (state[0] < 0)
        undershoots |= ~overshoots & (state[1] > 0)
        if (overshoots | undershoots | np.isnan(state[0])).all():
            break
    undershoots |= ~overshoots & (state[0] > 0)
    radii, u, a = np.array(path).swapaxes(0, 1)
    return Shots(radii, u, a, overshoots, undershoots)


def _start(
    vacuum: FalseVacuum, kappa: float, direction: Floats, shots: Shots, over: int
) -> Instanton:
    """From the shot `over` and the one before it, with a free field's tail where they part."""
    xi, u, a = (part[:, over] for part in shots[:3])
    agree = (np.abs(u - shots.u[:, over - 1]) < PARTED * u) & (u > FAINT * u[0])
    count = np.logical_and.accumulate(agree).sum()
    xi, u, a = xi[:count], u[:count], a[:count]
    mass = np.sqrt(max(vacuum.shifted.mass2[0, 0], 0))
    wall = float(np.interp(-u[0] / 2, -u, xi))

    def bubble(at: Floats) -> Floats:
        beyond = np.maximum(at - xi[-1], 0)
        fall = (a[-1] / (a[-1] + beyond)) ** 2 * np.exp(-mass * beyond)
        inside = np.exp(CubicSpline(np.log(xi), np.log(u))(np.log(at.clip(xi[0], xi[-1]))))
        psi = np.log((np.interp(at, xi, a) + beyond) / np.maximum(at, xi[0]))
        return np.column_stack([(inside * fall)[:, None] * direction, psi])

    furthest = wall + 1 / max(1 / (TAIL_RADII * wall), mass / TAIL_LENGTHS)
    outside = wall * 2.0 ** np.arange(1, np.log2(furthest / wall) + 1)
    edges = np.concatenate([wall * np.array([0, 0.5, 1, 1.5]), outside])
    return in_false_vacuum(vacuum, kappa, edges, wall, bubble)
