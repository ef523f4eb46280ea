"""V in one phase against ln T, as polynomial pieces through exact values and slopes.

A piece is split until its last Chebyshev terms no longer move the speed of sound. That closes in on
cusps, and on spinodals, where the heat capacity diverges.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..phases.branches import Branch, try_minima
from ..phases.continuation import End
from ..phases.model import ThermalModel
from ..phases.scheduler import Task
from ..runtime.core.arrays import Floats, Mask
from ..runtime.core.errors import NotConvergedError

NODES = chebyshev.chebpts1(12)
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, len(NODES) - 1)).T
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True)).T
# Lengths in ln T.
WIDEST_PIECE = 0.4
NARROWEST_PIECE = 2e-5  # and so a phase counts as ending this far short of its spinodal
OFFSET_STEP = 1e-3  # for the slope of the terms that no field enters, which is then good to 1e-12
TOWARDS_SPINODAL = 0.4 ** np.arange(1, 11) * WIDEST_PIECE  # the first edges, measured from it
PARTS = np.linspace(0, 1, 4)  # of a piece that is split
CAPACITY_ACCURACY = 1e-7  # relative
MAX_PIECES = 600


class PhaseTable(NamedTuple):
    """The pieces of one phase, in rising order."""

    edges: Floats  # (pieces, 2), in ln T
    terms: Floats  # (pieces, 3, powers): V, and two derivatives by ln T, on (-1, 1)


def tabulate(
    model: ThermalModel, track: list[Branch], low: float, high: float, T: float, enthalpy: float
) -> Task[PhaseTable]:
    """For branches that turn into each other, hottest first, as far as they reach within a range.

    Two tables with the same T have the same zero of V. `enthalpy` is that of the plasma over T^4,
    against which errors count.
    """
    pending = [(branch, _first_pieces(branch, low, high, branch is track[0])) for branch in track]
    tables = []
    count = 0
    while pending := [(branch, edges) for branch, edges in pending if len(edges)]:
        if (count := count + sum(len(edges) for _, edges in pending)) > MAX_PIECES:
            near = math.exp(pending[0][1][0, 0])
            raise NotConvergedError(f"The pressure is too rough to tabulate near T = {near:.6g}.")
        temperatures = [np.exp(_nodes(edges)).ravel() for _, edges in pending]
        minima = yield from try_minima(
            [(one, nodes) for (one, _), nodes in zip(pending, temperatures, strict=True)]
        )
        split: list[tuple[Branch, Floats]] = []
        for (branch, edges), found in zip(pending, minima, strict=True):
            offset, offset_heat = _offset(model, found.T, T)
            value, heat = model.energy_gap(found.T, found.value + offset, found.heat + offset_heat)
            heat = np.where(found.found, heat, np.nan).reshape(len(edges), -1)
            table = _fitted(edges, value.reshape(heat.shape), heat)
            is_final = _is_resolved(table, heat, enthalpy) | (
                np.diff(edges)[:, 0] < NARROWEST_PIECE
            )
            # A neighbour stands in for a narrowest piece on which the minimum was not found.
            kept = is_final & np.isfinite(heat).all(axis=1)
            tables.append(PhaseTable(edges[kept], table.terms[kept]))
            cuts = edges[~is_final, :1] + np.diff(edges[~is_final]) * PARTS
            split.append((branch, np.column_stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])))
        pending = split
    if not sum(len(table.edges) for table in tables):
        raise NotConvergedError(
            "A phase exists over too short a range to have an equation of state."
        )
    edges, terms = map(np.concatenate, zip(*tables, strict=True))
    order = edges[:, 0].argsort()
    return PhaseTable(edges[order], terms[order])


def _first_pieces(branch: Branch, low: float, high: float, is_hottest: bool) -> Floats:
    start = math.log(max(branch.nodes.T[0], low))
    end = math.log(min(branch.nodes.T[-1], high))
    cuts = [math.log(step.T) for step in branch.steps]
    if is_hottest and branch.high < high and branch.hot_end in (End.MASSLESS, End.CUSP):
        cuts += (end - TOWARDS_SPINODAL).tolist()
        end -= NARROWEST_PIECE
    if end <= start:
        return np.empty((0, 2))
    pieces: list[tuple[float, float]] = []
    for first, last in pairwise(sorted([start, *(x for x in cuts if start < x < end), end])):
        count = math.ceil((last - first) / WIDEST_PIECE)
        pieces += pairwise(first + (last - first) * k / count for k in range(count + 1))
    return np.array(pieces)


def _nodes(edges: Floats) -> Floats:
    return edges[:, :1] + np.diff(edges) * (NODES + 1) / 2


def _offset(model: ThermalModel, T: Floats, reference: float) -> tuple[Floats, Floats]:
    """The terms of V that no field enters, and their slope in ln T. A constant would drop out."""
    around = T * np.exp(OFFSET_STEP * np.arange(-2, 3))[:, None]
    values = np.repeat(model.values.T, around.size + 1, axis=1)
    values[model.column] = np.append(around, reference)
    (offset,) = model.code.offset(values)
    offset = (offset[:-1] - (0 if model.reduced else offset[-1])).reshape(around.shape)
    return offset[2], np.array([1, -8, 0, 8, -1]) @ offset / (12 * OFFSET_STEP)


def _fitted(edges: Floats, value: Floats, heat: Floats) -> PhaseTable:
    terms = np.zeros((len(edges), 3, len(NODES)))
    for order, values in enumerate((value, heat)):
        # Without its mean, rounding in the change of basis is that of the differences.
        mean = values.mean(axis=1)
        terms[:, order] = (values - mean[:, None]) @ TO_POWERS
        terms[:, order, 0] += mean
    terms[:, 2, :-1] = terms[:, 1, 1:] * np.arange(1, len(NODES)) * 2 / np.diff(edges)
    return PhaseTable(edges, terms)


def _is_resolved(table: PhaseTable, heat: Floats, enthalpy: float) -> Mask:
    last_terms = np.abs(heat @ TO_CHEBYSHEV[:, -2:]).sum(axis=1)
    capacity_error = last_terms * 2 / np.diff(table.edges)[:, 0]
    capacity = 4 * enthalpy * np.exp(4 * table.edges[:, 0]) + np.abs(table.terms[:, 2, 0])
    return capacity_error < CAPACITY_ACCURACY * capacity
