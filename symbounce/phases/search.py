"""The searches for minima, at the ends of a range of temperatures and within it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, Mask, length
from ..runtime.core.batches import stacked
from ..runtime.core.errors import NotConvergedError
from ..runtime.potential.noise import NOISE_MESSAGE, is_noisy_minimum
from ..runtime.vacua.search import Seeds, choose_seeds, seed_count, settle
from .minima import Minima, to_minima
from .model import ThermalModel
from .saddles import minima_near_saddles
from .scheduler import Priority, Task, batched
from .symmetry import Reflections, candidate_signs, leave_alone
from .valleys import repeats_a_valley

# In ln T. The outer searches keep off the range's ends, which users often put at a special point.
INSET = 1.7e-5
SEARCH_SPACING = 0.7
SEARCH_COUNTS = (6, 30)  # the fewest and the most within the range, by default
MOST_SEEDS = 48
SAME_SEED = (
    0.25  # of the distance from the origin: a seed so near an earlier one's image is dropped
)
INFLECTIONS = 2  # on each half of an axis
INFLECTION_RADII = 64
INFLECTION_REACH = 5.0  # times the furthest seed
SEARCHED_ROWS = 400


class SearchResult(NamedTuple):
    minima: Minima
    runaways: Minima  # points that were still falling, below every minimum of their search
    reflections: Reflections


def search_temperatures(low: float, high: float, searches: int | None) -> Floats:
    """Hottest first."""
    span = math.log(high / low)
    inset = math.exp(min(INSET, span / 4))
    if searches is None:
        searches = int(np.clip(span / SEARCH_SPACING, *SEARCH_COUNTS))
    inner = low * np.exp(span * (np.arange(searches, 0, -1) - 0.5) / searches)
    return np.array([high / inset, *inner, low * inset])


def search_range(T: Floats, preferred: Floats | None) -> Task[SearchResult]:
    """Scan rays on V's own scales at each temperature, and roll down from their dips.

    `preferred` gives the signs for Reflections. Without it, no symmetry is used.
    """
    seeds = yield from _seeds(T)
    n = seeds.points.shape[-1]
    reflections = Reflections(np.ones((1, n)), np.ones(n))
    if preferred is not None:
        holds = yield from leave_alone(T, seeds.points)
        reflections = Reflections(candidate_signs(n)[holds.all(axis=0)], preferred)
    size = np.where(_repeats(seeds.points, reflections), np.nan, seeds.size)
    seen = yield from _settled(T, seeds.points, size)
    if (noisy := (yield from _is_noisy_origin(T))).any():
        raise NotConvergedError(f"At T = {T[noisy][0]:.6g}: {NOISE_MESSAGE.format('the origin')}")
    deepest = np.where(seen.found, seen.value, np.inf).min(axis=1, keepdims=True)
    runaways = seen[(~seen.found & (seen.value < deepest - np.abs(deepest))).nonzero()]
    inflections = yield from _inflections(T, seeds.size[:, -1], np.nanmax(seeds.size, axis=1))
    starts = np.hstack([np.where(np.isnan(size)[..., None], np.nan, seeds.points), inflections])
    others = yield from minima_near_saddles(T, starts, reflections)
    minima = stacked([seen[seen.found.nonzero()], others])
    minima = minima[reflections.distinct(minima)]
    return SearchResult(minima[~repeats_a_valley(minima)], runaways, reflections)


def _repeats(points: Floats, reflections: Reflections) -> Mask:
    """Which seeds (temperatures, seeds) lie near an image of an earlier one."""
    folded = points * reflections.to_preferred(points)
    near = length(folded[:, :, None] - folded[:, None]) < SAME_SEED * length(folded)[..., None]
    near[:, -1] = False  # The last one stands for all padding.
    return np.asarray(np.tril(near, -1).any(axis=2))


@batched(Priority.SCAN, SEARCHED_ROWS)
def _seeds(model: ThermalModel, T: Floats) -> Seeds:
    """Choose starting points at each T. A phase may have 2^n copies, and each may take a seed."""
    n = len(model.code.fields)
    count = max(seed_count(n), min(3 * 2**n - 2, MOST_SEEDS))
    potential = model.at(T)
    # Heights are measured from the centre of the rays, so V must be finite there.
    at_origin = potential.evaluate(model.code.potential, np.zeros((len(T), 1, n)), infinite=True)
    centre = np.where(np.isfinite(at_origin[:, 0]), np.zeros(n), model.thermal_field(T)[:, None])
    seeds = choose_seeds(potential, centre, None, count)
    inside = np.fmin(1, model.field_limit / length(seeds.points))
    return replace(seeds, points=seeds.points * inside[..., None], size=seeds.size * inside)


@batched(Priority.SCAN, SEARCHED_ROWS)
def _inflections(model: ThermalModel, T: Floats, nearest: Floats, furthest: Floats) -> Floats:
    """Points on the axes, just beyond where dV/d(r^2) is least. They are padded with NaN.

    A minimum that is too shallow to show as a dip still has such an inflection before it.
    """
    n = len(model.code.fields)
    axes = np.concatenate([np.eye(n), -np.eye(n)])
    span = INFLECTION_REACH * furthest / nearest
    radii = nearest[:, None] * span[:, None] ** (
        np.arange(INFLECTION_RADII) / (INFLECTION_RADII - 1)
    )
    points = axes[:, None] * radii[:, None, :, None]
    value = model.at(T).value(points.reshape(len(T), -1, n)).reshape(points.shape[:3])
    slope = np.diff(value) / np.diff(radii**2)[:, None]
    is_least = (slope[..., 1:-1] < slope[..., :-2]) & (slope[..., 1:-1] < slope[..., 2:])
    outermost = np.sort(is_least * np.arange(1, INFLECTION_RADII - 2))[..., -INFLECTIONS:]
    beyond = np.take_along_axis(points, outermost[..., None] + 2, axis=2)
    return np.where(outermost[..., None] > 0, beyond, np.nan).reshape(len(T), -1, n)


@batched(Priority.SEARCH, SEARCHED_ROWS)
def _settled(model: ThermalModel, T: Floats, points: Floats, size: Floats) -> Minima:
    """Arrays (temperatures, seeds, ...) of where these seeds came to rest."""
    potential = model.at(T)
    seen = settle(potential, Seeds(0 * points[:, -1], points, size, points[:, :0]))
    each_T = np.broadcast_to(T[:, None], seen.minimum.shape)
    inside = length(seen.rest.point) <= model.field_limit
    # A seed that repeats another's minimum is no runaway.
    seen.rest.value[seen.rest.stationary & ~seen.minimum & inside] = np.inf
    return to_minima(potential, each_T, seen.rest, seen.minimum & inside)


@batched(Priority.EVALUATION)
def _is_noisy_origin(model: ThermalModel, T: Floats) -> Mask:
    origin = np.zeros((len(T), len(model.code.fields)))
    return is_noisy_minimum(model.at(T), origin, model.thermal_field(T))
