"""The linear equation of a correction, solved directly in band storage.

The operator is A = K + scale * weights * Hessian. A spring on one element pins the wall, which
removes the bounce's negative mode. So a Cholesky factorisation both solves the equation and
proves that there is no second negative mode.

A band has shape (batch, nodes, fields, diagonals). LAPACK takes the batch as one long matrix.
"""

from functools import cache

import numpy as np

from ..core.arrays import TINY, Floats, Mask
from ..mesh.action import Trial
from ..mesh.mesh import Mesh
from .bands import IndefiniteBand, cholesky_in_place, cholesky_solve
from .system import DampedSolution

# The pin's stiffness over the wall's own: rigid in effect, at a cost of four digits in a step.
PIN_STIFFNESS = 1e4
CACHED_ENTRIES = 100_000  # of a band that is built, factorised and used while it is in the cache


class DirectSystem:
    """A LinearSystem for a batch. `sources` has shape (count, batch, nodes, fields)."""

    exact = True

    def __init__(self, mesh: Mesh, trial: Trial, sources: Floats) -> None:
        self.mesh = mesh
        self.trial = trial
        self.sources = sources
        self._undamped: dict[int, Floats] = {}  # the band of the row that was last damped

    def solve_all(self) -> tuple[Floats, Mask]:
        _, batch, nodes, n = self.sources.shape
        size = max(CACHED_ENTRIES // (nodes * n * n * self.mesh.degree), 1)
        if batch <= size:
            return self._solve_rows(slice(None))
        blocks = [self._solve_rows(slice(first, first + size)) for first in range(0, batch, size)]
        responses, failed = zip(*blocks, strict=True)
        return np.concatenate(responses, axis=1), np.concatenate(failed)

    def _solve_rows(self, rows: slice) -> tuple[Floats, Mask]:
        band = self._pinned_band(rows)
        batch, nodes, n, _ = band.shape
        failed = np.zeros(batch, bool)
        diagonals = _diagonals(band)
        first = 0
        while first < batch:
            stop = cholesky_in_place(diagonals[:, first * nodes * n :])
            if stop is None:
                break
            row = first + stop // (nodes * n)
            failed[row] = True
            band[row] = 0
            band[row, :, :, 0] = 1
            first = row + 1
        responses = cholesky_solve(diagonals, self.sources[:, rows])
        # One row's NaN spreads to all, through the zeros that separate them in the long matrix.
        if batch > 1 and not np.isfinite(responses).all():
            failed[:] = True
        return responses, failed

    def solve_unpinned(self) -> Floats:
        responses = [
            IndefiniteBand(_diagonals(band)).solve(source.reshape(-1, 1))
            for band, source in zip(self._band(slice(None)), self.sources[0], strict=True)
        ]
        return np.reshape(responses, self.sources[0].shape)

    def solve_damped(
        self, row: int, damping: float, probe: Floats, *, count_modes: bool
    ) -> DampedSolution | None:
        if row not in self._undamped:
            self._undamped = {row: self._pinned_band(slice(row, row + 1))}
        band = self._undamped[row].copy()
        band[..., :: band.shape[2]] += damping * self.mesh.band[row, :, None]
        probe_source = self.mesh.weights[row, :, None] * probe
        sources = np.concatenate([self.sources[:2, row], [probe_source]])
        if count_modes:
            return self._solve_counting_modes(row, band, sources)
        if cholesky_in_place(_diagonals(band)) is not None:
            return None
        return DampedSolution(cholesky_solve(_diagonals(band), sources), 0)

    def _band(self, rows: slice) -> Floats:
        masses = self.trial.measure[rows, ..., None] * self.trial.hessian[rows]
        return _operator_band(self.mesh.band[rows], masses)

    def _pinned_band(self, rows: slice) -> Floats:
        """A + p p^T, where p measures a shift of the wall in its steepest element."""
        mesh = self.mesh
        band = self._band(rows)
        width = band.shape[-1] - 1
        slopes = self.trial.slopes[rows]
        flux = (mesh.slope_weights[rows] * slopes).reshape(len(band), mesh.elements, -1)
        energies = np.vecdot(flux, slopes.reshape(flux.shape))
        wall = np.arange(len(band)), (energies / mesh.half[rows, :, 0]).argmax(axis=1)
        pin = flux[wall][..., :width] * np.sqrt(PIN_STIFFNESS / energies[wall])[..., None]
        _diagonal_blocks(band, mesh.elements, width)[wall] += _upper_outer(pin)
        return band

    def _solve_counting_modes(
        self, row: int, band: Floats, sources: Floats
    ) -> DampedSolution | None:
        """Count the modes that one pin leaves, as it may when the bubble has two walls.

        The negative mode overlaps the gradient of U, so springs P along that gradient on every
        element make B = A + P P^T positive. Woodbury's formula takes them off again:

            A^-1 = B^-1 + B^-1 P C^-1 P^T B^-1,    C = 1 - P^T B^-1 P,

        and C has as many negative eigenvalues as A.
        """
        elements = self.mesh.elements
        width = band.shape[-1] - 1
        springs = sources[1, :-1].reshape(elements, width)
        springs = springs / np.maximum(np.abs(springs).sum(axis=1, keepdims=True), TINY)
        springs *= np.sqrt(PIN_STIFFNESS * self.mesh.slope_weights[row].sum(axis=1))
        _diagonal_blocks(band, elements, width)[0] += _upper_outer(springs)
        if cholesky_in_place(_diagonals(band)) is not None:
            return None
        columns = np.zeros((elements, sources[0].size))
        own = np.arange(elements * width)
        columns[own // width, own] = springs.ravel()
        count = len(sources)
        every_source = np.concatenate([sources.reshape(count, -1), columns])
        solved = cholesky_solve(_diagonals(band), every_source)
        overlaps = solved @ columns.T
        if not np.isfinite(overlaps).all():
            return None
        values, vectors = np.linalg.eigh(np.eye(elements) - overlaps[count:])
        release = (overlaps[:count] @ vectors / values) @ vectors.T @ solved[count:]
        responses = (solved[:count] + release).reshape(sources.shape)
        return DampedSolution(responses, int((values < 0).sum()))


def _operator_band(stiffness: Floats, masses: Floats) -> Floats:
    """K for each field, plus the upper triangles `masses` (batch, nodes, fields, fields)."""
    batch, nodes, n, _ = masses.shape
    band = np.zeros((batch, nodes, n, (stiffness.shape[-1] - 1) * n + 1))
    band[..., ::n] = stiffness[:, :, None]
    _diagonal_blocks(band, nodes, n)[...] += masses
    return band


def operator_diagonals(mesh: Mesh, masses: Floats) -> Floats:
    """The same in LAPACK's layout."""
    return _diagonals(_operator_band(mesh.band, masses))


def _diagonals(band: Floats) -> Floats:
    """A view in LAPACK's layout."""
    return band.reshape(-1, band.shape[-1]).T


def _diagonal_blocks(band: Floats, count: int, size: int) -> Floats:
    """A writable view (batch, count, size, size) of diagonal blocks. Only add upper triangles."""
    row = band.strides[2]
    strides = (band.strides[0], size * row, row - band.itemsize, band.itemsize)
    return np.ndarray((len(band), count, size, size), band.dtype, band, 0, strides)


@cache
def _upper_triangle(size: int) -> Floats:
    return np.triu(np.ones((size, size)))


def _upper_outer(vectors: Floats) -> Floats:
    return vectors[..., None] * vectors[..., None, :] * _upper_triangle(vectors.shape[-1])
