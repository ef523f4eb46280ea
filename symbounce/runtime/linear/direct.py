"""The linear equation of a correction, solved directly by whichever factorisation is quicker."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Indices, Integers, Mask
from ..mesh.action import Trial
from ..mesh.mesh import Mesh
from .banded import solve_banded, solve_counting_modes, solve_indefinite
from .condensed import solve_condensed
from .operator import PinnedOperator
from .system import UNCOUNTED

# Condensation makes some hundred array operations, whatever the batch, and a band only a few.
LEAST_CONDENSED_ROWS = 20
MOST_CONDENSED_FIELDS = 8  # beyond it, LAPACK's blocked arithmetic wins
# Of the matrices that are built, factorised and used at once, so that they stay in the cache.
CONDENSED_ENTRIES = 2_000_000
BANDED_ENTRIES = 100_000


class DirectSystem:
    """A LinearSystem for a batch. `sources` has shape (count, batch, nodes, fields)."""

    exact = True

    def __init__(self, mesh: Mesh, trial: Trial, sources: Floats) -> None:
        self.mesh = mesh
        self.trial = trial
        self.sources = sources

    @cached_property
    def _operator(self) -> PinnedOperator:
        return PinnedOperator.at(self.mesh, self.trial)

    def solve_all(self) -> tuple[Floats, Mask]:
        responses, negative = _solve_in_blocks(self._operator, self.sources)
        return responses, negative > 0

    def solve_unpinned(self) -> Floats:
        masses = self.trial.measure[..., None] * self.trial.hessian
        return solve_indefinite(self.mesh, masses, self.sources[0])

    def solve_damped(
        self, rows: Indices, damping: Floats, probe: Floats, count_modes: Mask
    ) -> tuple[Floats, Integers]:
        operator = replace(self._operator[rows], damping=damping)
        probe_source = self.mesh.weights[rows, :, None] * probe
        sources = np.concatenate([self.sources[:2, rows], probe_source[None]])
        responses, negative = _solve_in_blocks(operator, sources)
        for row in np.flatnonzero(count_modes & (negative == UNCOUNTED)).tolist():
            one = slice(row, row + 1)
            responses[:, one], negative[row] = solve_counting_modes(operator[one], sources[:, one])
        return responses, negative


def _solve_in_blocks(operator: PinnedOperator, sources: Floats) -> tuple[Floats, Integers]:
    """The responses, and each row's negative modes."""
    _, batch, nodes, n = sources.shape
    condense = batch >= LEAST_CONDENSED_ROWS and n <= MOST_CONDENSED_FIELDS
    solve = solve_condensed if condense else solve_banded
    entries = batch * nodes * n * n * operator.mesh.degree
    blocks = min(1 + entries // (CONDENSED_ENTRIES if condense else BANDED_ENTRIES), batch)
    if blocks == 1:
        return solve(operator, sources)
    size = -(-batch // blocks)
    parts = [slice(first, first + size) for first in range(0, batch, size)]
    solved = [solve(operator[rows], sources[:, rows]) for rows in parts]
    responses, negative = zip(*solved, strict=True)
    return np.concatenate(responses, axis=1), np.concatenate(negative)
