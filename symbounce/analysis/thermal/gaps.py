"""Checking that a minimum also exists between the temperatures at which it was traced."""

import numpy as np

from ...runtime.core.arrays import Floats, Indices
from ...runtime.core.batches import stacked
from .minima import Minima, newton
from .model import ThermalModel

# In ln T. It exceeds the first steps of a trace, so one that begins again at a gap gets further.
CHECK_SPACING = 0.1
CHECK_ACCURACY = 0.01  # of the way from the node before


def first_gaps(model: ThermalModel, paths: list[Minima], size: Floats) -> Indices:
    """For each path, the node after which the minimum is first missing, or -1 if it never is."""
    nodes = stacked(paths)
    counts = np.array([len(path.T) for path in paths])
    owner = np.repeat(np.arange(len(paths)), counts)
    span = np.log(nodes.T[1:] / nodes.T[:-1])
    checks = (np.abs(span) // CHECK_SPACING).astype(int) * (owner[1:] == owner[:-1])
    step = np.repeat(np.arange(len(span)), checks)
    gaps = np.full(len(paths), -1)
    if not len(step):
        return gaps
    before, after = nodes[step], nodes[step + 1]
    place = 1 + np.arange(len(step)) - np.searchsorted(step, step)
    T = before.T * np.exp(span[step] * place / (checks[step] + 1))
    share = (T**2 - before.T**2) / (after.T**2 - before.T**2)
    point = before.point + share[:, None] * (after.point - before.point)
    guess = Minima(T, point, before.value, before.mass2, before.found)
    potential = model[owner[step]].at(T)
    found = newton(potential, guess, before.point, size[owner[step]], CHECK_ACCURACY).minima.found
    rows, first = np.unique(owner[step[~found]], return_index=True)
    gaps[rows] = step[~found][first] - (counts.cumsum() - counts)[rows]
    return gaps
