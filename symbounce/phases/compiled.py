"""The inner loops of the tracer of phases, in C."""

import numpy as np

from ..compiled.library import Extension, Library
from ..runtime.core.arrays import Floats, Mask
from ..runtime.core.batches import row_blocks
from ..runtime.potential.bound import Potential
from . import continuation, minima, saddles, scales
from .continuation import MAX_STEPS, Walks, walk_towards
from .minima import MAX_NEWTON_STEPS, Minima, MinimaWithModes, newton
from .model import ThermalModel
from .saddles import stationary_points


def _packed(T: Floats, point: Floats, value: Floats | float, mass2: Floats | float) -> Floats:
    """Rows that are each an sb_minimum."""
    batch, n = point.shape
    rows = np.empty((batch, 2 + 2 * n))
    rows[:, 0] = T
    rows[:, 1] = value
    rows[:, 2 : 2 + n] = point
    rows[:, 2 + n :] = mass2
    return rows


def _unpacked(rows: Floats, found: Mask) -> Minima:
    middle = 1 + rows.shape[1] // 2
    return Minima(rows[:, 0], rows[:, 2:middle], rows[:, 1], rows[:, middle:], found)


def _newton(
    library: Library,
    potential: Potential,
    guess: Minima,
    start: Floats,
    size: Floats,
    of_move: float = 0.0,
) -> MinimaWithModes:
    batch, n = start.shape
    packed = _packed(guess.T, guess.point, 0.0, guess.mass2)
    modes = np.empty((batch, n, n))
    found = np.empty(batch, bool)
    for rows, block in library.blocks(potential, batch, MAX_NEWTON_STEPS * n):
        results = packed[rows], modes[rows], found[rows]
        library.call("correct_minima", *block, start[rows], size[rows], of_move, *results)
    return MinimaWithModes(_unpacked(packed, found), modes.mT)


def _stationary_points(
    library: Library, potential: Potential, T: Floats, guess: Floats, extent: Floats
) -> Minima:
    batch, n = guess.shape
    packed = _packed(T, guess, 0.0, 0.0)
    found = np.empty(batch, bool)
    for rows, block in library.blocks(potential, batch, MAX_NEWTON_STEPS * n):
        library.call("find_stationary", *block, extent[rows], packed[rows], found[rows])
    return _unpacked(packed, found)


def _walk_towards(library: Library, model: ThermalModel, here: Minima, goal: Floats) -> Walks:
    batch, n = here.point.shape
    starts = _packed(here.T, here.point, here.value, here.mass2)
    ends = np.empty((batch, 4))
    records = [
        library.record(
            "follow_minima", model.values[rows], model.values.shape[1], model.column, model.reduced,
            model.field_limit, rows.stop - rows.start, starts[rows], goal[rows], ends[rows],
        )[1]
        for rows in row_blocks(batch, library.rows_per_call(MAX_STEPS * n))
    ]  # fmt: skip
    nodes = np.concatenate(records).reshape(-1, starts.shape[1])
    counts, left, to_zero, to_goal = ends.T
    return Walks(
        _unpacked(nodes, np.ones(len(nodes), bool)), counts.astype(int), left, to_zero, to_goal
    )


TRACER = Extension(
    files=("minima", "continuation", "tracer_exports"),
    modules=(continuation, minima, saddles, scales),
    versions=(
        (newton, _newton),
        (stationary_points, _stationary_points),
        (walk_towards, _walk_towards),
    ),
)
