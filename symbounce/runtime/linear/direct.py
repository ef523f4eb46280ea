"""The linear equation of a correction, solved directly by whichever factorisation is quicker."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Indices, Integers
from ..core.batches import row_blocks
from ..mesh.action import Trial
from ..mesh.mesh import Mesh
from .banded import solve_banded, solve_counting_modes, solve_indefinite
from .condensed import solve_condensed
from .operator import PinnedOperator

# Condensation makes some hundred array operations, whatever the batch, and a band only a few.
LEAST_CONDENSED_ROWS = 14
LEAST_CONDENSED_DAMPED_ROWS = 3  # it counts their negative modes for free, and a band does not
MOST_CONDENSED_FIELDS = 8  # beyond it, LAPACK's blocked arithmetic wins
# Of the matrices that are built, factorised and used at once, so that they stay in the cache.
CONDENSED_ENTRIES = 2_000_000
BANDED_ENTRIES = 100_000


class DirectSystem:
    """A LinearSystem for a batch. `sources` has shape (count, batch, nodes, fields)."""

    exact = True

    def __init__(self, mesh: Mesh, trial: Trial, sources: Floats) -> None:
        self.mesh = mesh
        self.sources = sources
        self._operator = PinnedOperator.at(mesh, trial)

    def solve_all(self) -> tuple[Floats, Integers]:
        """Solve A x = source with the wall pinned, and count each row's negative modes."""
        return _solve(self._operator, self.sources, LEAST_CONDENSED_ROWS)

    def solve_unpinned(self) -> Floats:
        return solve_indefinite(self._operator, self.sources[0])

    def solve_damped(
        self, rows: Indices, damping: Floats, probe: Floats
    ) -> tuple[Floats, Integers]:
        """Solve (A + damping K) x = source on some rows, as LinearSystem describes."""
        operator = replace(self._operator[rows], stiffening=1 + damping)
        probe_source = self.mesh.weights[rows, :, None] * probe
        sources = np.concatenate([self.sources[:2, rows], probe_source[None]])
        return _solve(operator, sources, LEAST_CONDENSED_DAMPED_ROWS)


def _solve(operator: PinnedOperator, sources: Floats, enough: int) -> tuple[Floats, Integers]:
    """Solve by condensation if there are `enough` rows, and otherwise as a band."""
    _, batch, _, n = sources.shape
    if batch >= enough and n <= MOST_CONDENSED_FIELDS:
        return _in_blocks(solve_condensed, operator, sources, CONDENSED_ENTRIES)
    responses, negative = _in_blocks(solve_banded, operator, sources, BANDED_ENTRIES)
    rows = negative.nonzero()[0]
    if len(rows) >= LEAST_CONDENSED_DAMPED_ROWS and n <= MOST_CONDENSED_FIELDS:
        responses[:, rows], negative[rows] = solve_condensed(operator[rows], sources[:, rows])
        return responses, negative
    for row in rows.tolist():
        one = slice(row, row + 1)
        responses[:, one], negative[row] = solve_counting_modes(operator[one], sources[:, one])
    return responses, negative


def _in_blocks(
    solve: Callable[[PinnedOperator, Floats], tuple[Floats, Integers]],
    operator: PinnedOperator,
    sources: Floats,
    entries: int,
) -> tuple[Floats, Integers]:
    """Solve so many rows at a time that their matrices have about this many `entries`."""
    _, batch, nodes, n = sources.shape
    most_rows = entries // (nodes * n * n * operator.mesh.degree)
    if batch <= max(most_rows, 1):
        return solve(operator, sources)
    solved = [solve(operator[rows], sources[:, rows]) for rows in row_blocks(batch, most_rows)]
    responses, negative = zip(*solved, strict=True)
    return np.concatenate(responses, axis=1), np.concatenate(negative)
