"""The searches for minima at the ends of a range of temperatures, and within it."""

import math
from dataclasses import replace

import numpy as np

from ...runtime.core.arrays import Floats, length
from ...runtime.core.batches import stacked
from ...runtime.vacua.search import Seeds, seed_count, settle, sow
from .minima import Minima, to_minima
from .model import ThermalModel
from .together import Steps, Turn, batched

# In ln T. The outer searches keep off the range's ends, which users often put at a special point.
INSET = 1.7e-5
SEARCH_SPACING = 0.7
SEARCH_COUNTS = (6, 30)  # the fewest and the most within the range
INNER_SEEDS = 2  # of each kind, in each of those
# Their rays span these multiples of the scale of the minima at the ends. The first shrinks with T.
INNER_REACH = np.array([3e-3, 30])
INNER_RADII = 40
OTHER_SCALE = 3.0  # if the furthest minimum is this far from the best dip, both scales are searched
MOST_OUTER_SEEDS = 48
SURVEYED_ROWS = 400


def search_range(low: float, high: float, searches: int | None) -> Steps[Minima]:
    """At the range's ends on all of V's scales, and within it around the scale seen at the ends.

    The best dip tells that scale before any seed has rolled, so all of them can roll together.
    """
    span = math.log(high / low)
    inset = math.exp(min(INSET, span / 4))
    if searches is None:
        searches = int(np.clip(span / SEARCH_SPACING, *SEARCH_COUNTS))
    inner = low * np.exp(span * (np.arange(searches, 0, -1) - 0.5) / searches)
    outer = np.array([high / inset, low * inset])

    def sow_within(scale: float) -> Steps[Seeds]:
        if not scale:
            return _seeds_at(inner, count=INNER_SEEDS)
        first, last = INNER_REACH * scale
        radii = np.geomspace(first * inner / outer[0], last, INNER_RADII, axis=1)
        return _seeds_at(inner, radii, count=INNER_SEEDS)

    at_ends = yield from _seeds_at(outer, count=None)
    scale = np.nan_to_num(length(at_ends.points[:, 0])).max()
    sown = stacked([at_ends, (yield from sow_within(scale))])
    seen = yield from _settled(np.concatenate([outer, inner]), sown.points, sown.size)
    furthest = length(seen.point[:2][seen.found[:2]]).max(initial=0)
    if not furthest / OTHER_SCALE <= scale <= furthest * OTHER_SCALE:
        sown = yield from sow_within(furthest)
        seen = stacked([seen, (yield from _settled(inner, sown.points, sown.size))])
    return seen


def runaways_among(seen: Minima) -> Minima:
    """The points that were still falling, and lay below every minimum of their search."""
    deepest = np.where(seen.found, seen.value, np.inf).min(axis=1, keepdims=True)
    return seen[(~seen.found & (seen.value < deepest - np.abs(deepest))).nonzero()]


def _outer_seeds(fields: int) -> int:
    """Of each kind. Changes of sign give a phase up to 2^n copies, and each may take one."""
    return max(seed_count(fields), min(3 * 2**fields - 2, MOST_OUTER_SEEDS))


@batched(Turn.SOW, SURVEYED_ROWS)
def _seeds_at(
    model: ThermalModel, T: Floats, radii: Floats | None = None, *, count: int | None
) -> Seeds:
    """On rays from the origin. Without `radii`, those span all of V's own scales.

    They are padded to one number, so that all can be settled together.
    """
    n = len(model.code.fields)
    count = count or _outer_seeds(n)
    seeds = sow(model.at(T), np.zeros((len(T), n)), None, count, radii)
    missing = 2 * (_outer_seeds(n) - count)
    points = np.concatenate([np.full((len(T), missing, n), np.nan), seeds.points], axis=1)
    size = np.concatenate([np.full((len(T), missing), np.nan), seeds.size], axis=1)
    return replace(seeds, points=points, size=size)


@batched(Turn.SURVEY, SURVEYED_ROWS)
def _settled(model: ThermalModel, T: Floats, points: Floats, size: Floats) -> Minima:
    """Arrays (temperatures, seeds, ...) of where these seeds came to rest."""
    potential = model.at(T)
    seen = settle(potential, Seeds(0 * points[:, -1], points, size, points[:, :0]))
    each_T = np.broadcast_to(T[:, None], seen.minimum.shape)
    # A seed that repeats another's minimum is no runaway.
    seen.rest.value[seen.rest.stationary & ~seen.minimum] = np.inf
    return to_minima(potential, each_T, seen.rest, seen.minimum)
