"""Minima that live between the temperatures of two searches, or in a basin too small to roll into.

Both betray themselves by a stationary point. A saddle whose unstable mode is turning stable becomes
a minimum at another temperature. Squared masses are nearly linear in T^2, which says where.
"""

from dataclasses import dataclass

import numpy as np

from ..runtime.core.arrays import Floats, Mask, length
from ..runtime.core.batches import Batched, Iteration, stacked
from ..runtime.core.modes import eigenmodes, from_modes, to_modes
from ..runtime.potential.backends import by_backend
from ..runtime.potential.bound import Potential
from ..runtime.vacua.flat import NEARLY_FLAT
from .minima import FLAT, Minima
from .model import ThermalModel
from .scales import extent
from .scheduler import Priority, Task, batched
from .symmetry import Reflections

MAX_NEWTON_STEPS = 16
LONGEST_STEP = 0.3  # of the extent, so that a seed finds a stationary point near itself
LAST_STEP = 1e-6  # of the extent
T_STEP = 1e-3  # in T^2, relative, for the slopes of the masses
FORECASTS = 3  # each starts from where the last one led
FURTHEST_FORECAST = 2.1  # as a factor in T. Beyond it, another search is nearer.


@dataclass
class _NewtonToStationaryPoint(Iteration[Minima]):
    """phi -> phi - H^-1 grad V, whatever the signs of the masses. `found` means stationary."""

    potential: Potential
    here: Minima
    extent: Floats
    was_short: Mask  # the step before. After a second one, the masses too are those at the point.
    steps: int = 0

    def advance(self) -> None:
        value, gradient, hessian = self.potential.derivatives_at(self.here.point)
        mass2, modes = eigenmodes(hessian)
        move = from_modes(modes, to_modes(modes, gradient) / mass2)
        step = length(move) / self.extent
        point = self.here.point - move * np.fmin(1, LONGEST_STEP / step)[:, None]
        self.here = Minima(self.here.T, point, value, mass2, self.was_short & (step < LAST_STEP))
        self.was_short = step < LAST_STEP
        self.steps += 1
        self.finished = self.here.found | ~np.isfinite(step) | (self.steps == MAX_NEWTON_STEPS)

    def result(self) -> Minima:
        return self.here


@dataclass
class _Forecast(Batched):
    stationary: Minima
    stable_T2: Floats  # (batch, 2): the interval of T^2 in which all its masses should be positive
    velocity: Floats  # d(phi)/d(T^2)


@by_backend
def stationary_points(potential: Potential, T: Floats, guess: Floats, extent: Floats) -> Minima:
    unfinished = np.zeros(len(T), bool)
    start = Minima(T, guess, T, guess, unfinished)
    return _NewtonToStationaryPoint(unfinished, potential, start, extent, unfinished).run()


def _stationary(model: ThermalModel, T: Floats, guess: Floats) -> Minima:
    return stationary_points(model.at(T), T, guess, extent(model, T, guess))


@batched(Priority.DESCENT)
def _forecast(model: ThermalModel, T: Floats, guess: Floats) -> _Forecast:
    here = _stationary(model, T, guess)
    # A degenerate point is left to the descents, which can tell a flat direction from a saddle.
    stiffness = np.abs(here.mass2)
    light = here.found & (stiffness.min(axis=1) < NEARLY_FLAT * stiffness.max(axis=1))
    if light.any():
        hessian = model[light].at(T[light]).derivatives_at(here.point[light]).hessian
        stiffness[light] = np.minimum(stiffness[light], np.abs(eigenmodes(hessian)[0]))
    here.found &= stiffness.min(axis=1) > FLAT * stiffness.max(axis=1)
    here.found &= length(here.point) <= model.field_limit
    forecast = _Forecast(here, np.full((len(T), 2), np.nan), np.zeros(guess.shape))
    rows = np.flatnonzero(here.found & (here.mass2[:, 0] < 0))
    if len(rows):
        saddle = here[rows]
        change = T_STEP * saddle.T[:, None] ** 2
        warmer = _stationary(model[rows], saddle.T * np.sqrt(1 + T_STEP), saddle.point)
        slope = (warmer.mass2 - saddle.mass2) / change
        zero = saddle.T[:, None] ** 2 - saddle.mass2 / slope
        forecast.stable_T2[rows, 0] = np.where(slope >= 0, zero, 0).max(axis=1)
        forecast.stable_T2[rows, 1] = np.where(slope < 0, zero, np.inf).min(axis=1)
        forecast.velocity[rows] = (warmer.point - saddle.point) / change
    return forecast


def minima_near_saddles(searches: Floats, seeds: Floats, reflections: Reflections) -> Task[Minima]:
    """From `seeds` (searches, count, fields), which are padded with NaN."""
    rows, columns = np.isfinite(seeds[..., 0]).nonzero()
    seeds = seeds[rows, columns]
    T = searches[rows]
    minima = []
    for _ in range(1 + FORECASTS):
        forecast = yield from _forecast(T, seeds)
        forecast = forecast[np.flatnonzero(forecast.stationary.found)]
        forecast = forecast[reflections.distinct(forecast.stationary)]
        here = forecast.stationary
        minima.append(here[here.mass2[:, 0] > 0])
        coldest = np.maximum(here.T / FURTHEST_FORECAST, searches[-1])
        hottest = np.minimum(here.T * FURTHEST_FORECAST, searches[0])
        low = np.maximum(forecast.stable_T2[:, 0], coldest**2)
        high = np.minimum(forecast.stable_T2[:, 1], hottest**2)
        hopeful = np.flatnonzero(low < high)
        if not len(hopeful):
            break
        # A third of the way into the interval, from the side on which it was seen.
        T2 = np.where(here.T**2 < low, 2 * low + high, low + 2 * high)[hopeful] / 3
        shift = forecast.velocity[hopeful] * (T2 - here.T[hopeful] ** 2)[:, None]
        seeds = here.point[hopeful] + shift
        T = np.sqrt(T2)
    return stacked(minima)
