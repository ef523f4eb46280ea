"""Roots of many functions at once. A function takes rows of its batch, and a point for each."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..runtime.core.arrays import Floats, Indices, Mask

Function: TypeAlias = Callable[[Indices, Floats], Floats]
MAX_ROOT_STEPS = 80  # bisection alone would need about 45
ZOOMS = 3
ZOOM_POINTS = 11


class Roots(NamedTuple):
    x: Floats  # NaN where the function is undefined on the way
    too_low: Mask  # The function is positive at the first point already, and `x` is that point.
    too_high: Mask  # It is still negative at the last, likewise.


def first_root(function: Function, grid: Floats, tolerance: float, zooms: int = ZOOMS) -> Roots:
    """Where each function first rises through zero, on its row of the `grid` (batch, points).

    One that peaks below zero between two points may pass it there, so the peak gets a finer grid.
    """
    batch, points = grid.shape
    rows = np.arange(batch)
    values = function(rows.repeat(points), grid.ravel()).reshape(grid.shape)
    is_past = ~(values < 0)
    after = is_past.argmax(axis=1)
    too_low = is_past[:, 0]
    too_high = is_past.sum(axis=1) == 0
    x = np.where(too_high, grid[:, -1], grid[:, 0])
    rows = np.flatnonzero(after)
    ends = [(table[rows, after[rows] - 1], table[rows, after[rows]]) for table in (grid, values)]
    x[rows] = _refined(function, rows, *ends[0], *ends[1], tolerance)
    peak = values.argmax(axis=1)
    if zooms and len(peaked := np.flatnonzero(too_high & (peak > 0) & (peak < points - 1))):
        before, beyond = (grid[peaked, peak[peaked] + side] for side in (-1, 1))
        finer = np.linspace(before, beyond, ZOOM_POINTS, axis=1)
        closer = first_root(lambda rows, x: function(peaked[rows], x), finer, tolerance, zooms - 1)
        too_high[peaked] = closer.too_high
        x[peaked] = np.where(closer.too_high, x[peaked], closer.x)
    return Roots(np.where(np.isnan(values[:, 0]), np.nan, x), too_low, too_high)


def _refined(
    function: Function,
    rows: Indices,
    a: Floats,
    b: Floats,
    fa: Floats,
    fb: Floats,
    tolerance: float,
) -> Floats:
    """Chandrupatla's method: inverse quadratic interpolation where it is safe, else bisection.

    `a` is the newest point, `b` the other end of the bracket, and `c` the point dropped last.
    """
    roots = np.full(len(rows), np.nan)
    active = np.arange(len(rows))
    share = np.nan_to_num(fa / (fa - fb), nan=0.5).clip(0.01, 0.99)
    for _ in range(MAX_ROOT_STEPS):
        if not len(active):
            break
        x = a + share * (b - a)
        fx = function(rows[active], x)
        stays = (fx < 0) == (fa < 0)
        c, fc = np.where(stays, a, b), np.where(stays, fa, fb)
        b, fb = np.where(stays, b, a), np.where(stays, fb, fa)
        a, fa = x, fx
        place = (a - b) / (c - b)
        height = (fa - fb) / (fc - fb)
        is_safe = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
        share = fa / (fb - fa) * fc / (fb - fc)
        share += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = np.where(is_safe, share, 0.5)
        # Interpolation converges faster than linearly, so a step this short leaves far less.
        step = share * (b - a)
        roots[active] = np.where(np.isnan(fx), np.nan, a + step)
        going = (np.abs(step) > tolerance) & ~np.isnan(fx)
        active, a, b, fa, fb, share = (one[going] for one in (active, a, b, fa, fb, share))
    roots[active] = np.nan
    return roots
