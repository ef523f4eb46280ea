"""Checking that a minimum also exists between the nodes of its path.

A squared mass can dip below zero and recover within one step of the continuation. So the masses are
sampled on a fine grid in ln T, and ever more finely in each dip. The unstable interval may be as
narrow as it likes, as long as the dip around it shows on the first grid.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, Indices, Mask
from ..runtime.core.batches import stacked
from .continuation import End, Path, follow
from .minima import Minima, newton
from .model import ThermalModel
from .scales import resolution
from .scheduler import Priority, batched

CHECK_SPACING = 0.025  # in ln T
CHECK_ACCURACY = 0.01  # of the way from the node before
DIP = 1.1  # a squared mass that has a neighbour this much larger may be far smaller in between
ABRUPT_DIP = 2.0  # the first grid barely resolves a dip like this, so it may miss a narrower one
ZOOMS = 7  # each quarters the spacing, which ends at 2e-6
ZOOM_POINTS = 3
MAX_ALARMS = 4  # on one path, that turn out to come from a poor guess
TRACED_ROWS = 1000


class Trace(NamedTuple):
    path: Path
    abrupt_T: float | None  # where a mass changes faster than the first grid can follow


def are_dips(mass2: Floats, depth: float) -> Mask:
    """The inner points at which a squared mass is least, and `depth` times below a neighbour."""
    least = mass2[1:-1] <= np.minimum(mass2[:-2], mass2[2:])
    least &= depth * mass2[1:-1] < np.maximum(mass2[:-2], mass2[2:])
    return np.asarray(least.any(axis=1))


class _Grid(NamedTuple):
    """The points of all paths, one path after another."""

    points: Minima
    path: Indices

    def with_more(self, model: ThermalModel, counts: Indices) -> "_Grid":
        """With so many new points after each old one but the last."""
        step = np.repeat(np.arange(len(counts)), counts)
        if not len(step):
            return self
        before = self.points[step]
        after = self.points[step + 1]
        place = 1 + np.arange(len(step)) - np.searchsorted(step, step)
        T = before.T * (after.T / before.T) ** (place / (counts[step] + 1))
        share = (T**2 - before.T**2) / (after.T**2 - before.T**2)
        point = before.point + share[:, None] * (after.point - before.point)
        guess = Minima(T, point, before.value, before.mass2, before.found)
        size = resolution(model, T, point)
        new = newton(model[self.path[step]].at(T), guess, before.point, size, CHECK_ACCURACY).minima
        order = np.append(np.arange(len(self.path)), step).argsort(kind="stable")
        return _Grid(
            stacked([self.points, new])[order], np.append(self.path, self.path[step])[order]
        )

    def dips(self, model: ThermalModel, depth: float) -> Indices:
        """The points at which a squared mass is least, and `depth` times less than a neighbour."""
        found = self.points.found
        usable = (self.path[:-2] == self.path[2:]) & found[:-2] & found[1:-1] & found[2:]
        dips = 1 + np.flatnonzero(are_dips(self.points.mass2, depth) & usable)
        if not len(dips):
            return dips
        # Every cusp has a dip beside it, and the continuation has dealt with those.
        before, after = (
            model[self.path[dips]].cusp_sides(self.points.T[side], self.points.point[side])
            for side in (dips - 1, dips + 1)
        )
        return dips[(before == after).all(axis=1)]


@batched(Priority.CONTINUATION, TRACED_ROWS)
def trace(
    model: ThermalModel, T: Floats, point: Floats, value: Floats, mass2: Floats, goal: Floats
) -> list[Trace]:
    """Follow each minimum towards its `goal` temperature, up to where it first ceases to exist."""
    paths = follow(model, Minima(T, point, value, mass2, T > 0), goal)
    owner = np.repeat(np.arange(len(paths)), [len(path.nodes.T) for path in paths])
    grid = _Grid(stacked([path.nodes for path in paths]), owner)
    spans = np.abs(np.diff(np.log(grid.points.T))) * (owner[1:] == owner[:-1])
    grid = grid.with_more(model, (spans // CHECK_SPACING).astype(int))
    abrupt = grid.dips(model, ABRUPT_DIP)
    abrupt_T = dict(zip(grid.path[abrupt].tolist(), grid.points.T[abrupt].tolist(), strict=True))
    for _ in range(ZOOMS):
        if not len(dips := grid.dips(model, DIP)):
            break
        counts = np.zeros(len(grid.path) - 1, int)
        counts[dips - 1] = ZOOM_POINTS
        counts[dips] = ZOOM_POINTS
        grid = grid.with_more(model, counts)
    paths = _cut_at_gaps(model, paths, grid)
    return [Trace(path, abrupt_T.get(row)) for row, path in enumerate(paths)]


def _cut_at_gaps(model: ThermalModel, paths: list[Path], grid: _Grid) -> list[Path]:
    """Walk towards each first point without a minimum. If the walk gets there, it has one."""
    paths = paths.copy()
    found = grid.points.found
    gaps = 1 + np.flatnonzero(found[:-1] & ~found[1:])
    for _ in range(MAX_ALARMS):
        if not len(gaps):
            break
        rows, first = np.unique(grid.path[gaps], return_index=True)
        starts = grid.points[gaps[first] - 1]
        walks = follow(model[rows], starts, grid.points.T[gaps[first]])
        cut = []
        for row, start, walk in zip(rows.tolist(), starts.T.tolist(), walks, strict=True):
            if walk.end is not End.RANGE:
                nodes = paths[row].nodes
                kept = nodes[np.abs(nodes.T - nodes.T[0]) < abs(start - nodes.T[0])]
                paths[row] = walk._replace(nodes=stacked([kept, walk.nodes]))
                cut.append(row)
        gaps = np.delete(gaps, first)
        gaps = gaps[~np.isin(grid.path[gaps], cut)]
    return paths
