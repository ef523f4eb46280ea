"""The linear equation of a correction, solved directly in band storage.

The operator is A = K + scale * weights * Hessian. A spring on one element pins the wall, which
removes the bounce's negative mode. So a Cholesky factorisation both solves the equation and
proves that there is no second negative mode.
"""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from .action import Trial
from .bands import IndefiniteBand
from .mesh import Mesh
from .potential import Array

# The pin's stiffness over the wall's own: rigid in effect, at a cost of four digits in a step.
PIN_STIFFNESS = 1e4


@cache
def _upper_triangle(size: int) -> Array:
    return np.triu(np.ones((size, size)))


def _blocks(band: Array, count: int, size: int) -> Array:
    """A writable view (batch, count, size, size) of diagonal blocks. Only add upper triangles."""
    row = band.strides[2]
    strides = (band.strides[0], size * row, row - band.itemsize, band.itemsize)
    return np.ndarray((len(band), count, size, size), band.dtype, band, 0, strides)


def _springs(vectors: Array) -> Array:
    return vectors[..., None] * vectors[..., None, :] * _upper_triangle(vectors.shape[-1])


def _lapack_view(band: Array) -> Array:
    return band.reshape(-1, band.shape[-1]).T


def _back_substitute(factor: Array, sources: Array) -> Array:
    columns = sources.reshape(len(sources), -1).T
    return dpbtrs(_lapack_view(factor), columns, lower=1)[0].T.reshape(sources.shape)


class DirectSystem:
    """Solves A x = source for a batch. `sources` has shape (count, batch, nodes, fields)."""

    exact = True  # its corrections solve the equations of the mesh itself

    def __init__(self, mesh: Mesh, trial: Trial, sources: Array) -> None:
        self.mesh, self.trial, self.sources = mesh, trial, sources
        self._undamped: tuple[int, Array] | None = None

    def solve_all(self) -> tuple[Array, list[int]]:
        """The responses to the sources, and the rows on which A is not positive."""
        band = self._assemble(slice(None))
        batch, nodes, n, _ = band.shape
        failed, start = [], 0
        while start < batch:  # The batch is one long band, and LAPACK stops at each failure.
            info = dpbtrf(_lapack_view(band[start:]), lower=1, overwrite_ab=1)[1]
            if not info:
                break
            start += (info - 1) // (nodes * n) + 1
            failed.append(start - 1)
            band[start - 1] = 0
            band[start - 1, :, :, 0] = 1
        responses = _back_substitute(band, self.sources)
        if batch > 1 and not np.isfinite(responses).all():  # One row's overflow spreads to all.
            failed = list(range(batch))
        return responses, failed

    def solve_row(
        self, row: int, damping: float, probe: Array, *, count_modes: bool
    ) -> tuple[Array, int] | None:
        """Solve with A + damping * K for one row, for two sources and for the density `probe`.

        Returns the responses and the number of negative modes, or None if there are too many.
        """
        mesh = self.mesh
        if self._undamped is None or self._undamped[0] != row:
            self._undamped = row, self._assemble(slice(row, row + 1))
        band = self._undamped[1].copy()
        n = band.shape[2]
        band[..., ::n] += damping * mesh.band[row, :, None]
        sources = np.concatenate([self.sources[:2, row], [mesh.weights[row, :, None] * probe]])
        if count_modes:
            return self._solve_indefinite(row, band, sources)
        if dpbtrf(_lapack_view(band), lower=1, overwrite_ab=1)[1]:
            return None
        return _back_substitute(band, sources), 0

    def solve_plain(self) -> Array:
        """The response to the first source with no pin, whatever the signs of the modes."""
        lower = np.nan_to_num(
            _lapack_view(self._assemble(slice(None), pinned=False)), posinf=0, neginf=0
        )
        source = np.nan_to_num(self.sources[0].reshape(-1, 1))
        return IndefiniteBand(lower).solve(source).reshape(self.sources[0].shape)

    def _assemble(self, rows: slice, pinned: bool = True) -> Array:
        mesh, trial = self.mesh, self.trial
        slopes, hessian = trial.slopes[rows], trial.hessian[rows]
        batch, nodes, n, _ = hessian.shape
        width = mesh.degree * n
        band = np.zeros((batch, nodes, n, width + 1))
        band[..., ::n] = mesh.band[rows, :, None]
        masses = _blocks(band, nodes, n)
        masses += trial.measure[rows, ..., None] * hessian
        if not pinned:
            return band
        flux = (mesh.conductance[rows] * slopes).reshape(batch, mesh.elements, -1)
        energies = np.vecdot(flux, slopes.reshape(flux.shape))
        element = (energies / mesh.half[rows, :, 0]).argmax(axis=1)
        wall = (0, element[0]) if batch == 1 else (np.arange(batch), element)
        pin = flux[wall][..., :width] * np.sqrt(PIN_STIFFNESS / energies[wall])[..., None]
        _blocks(band, mesh.elements, width)[wall] += _springs(pin)
        return band

    def _solve_indefinite(self, row: int, band: Array, sources: Array) -> tuple[Array, int] | None:
        """Count the modes that one pin leaves, as it may when the bubble has two walls.

        The negative mode overlaps the gradient of U, so springs along that gradient on every
        element remove it. Woodbury's formula takes them off again, and its small matrix has as
        many negative eigenvalues as A.
        """
        mesh = self.mesh
        elements, width = mesh.elements, band.shape[-1] - 1
        springs = sources[1, :-1].reshape(elements, width)
        springs = springs / np.maximum(np.abs(springs).sum(axis=1, keepdims=True), 1e-300)
        springs *= np.sqrt(PIN_STIFFNESS * mesh.conductance[row].sum(axis=1))
        _blocks(band, elements, width)[0] += _springs(springs)
        if dpbtrf(_lapack_view(band), lower=1, overwrite_ab=1)[1]:
            return None
        columns = np.zeros((elements, sources[0].size))
        own = np.arange(elements * width)
        columns[own // width, own] = springs.ravel()
        solved = _back_substitute(band, np.concatenate([sources.reshape(3, -1), columns]))
        overlaps = solved @ columns.T
        if not np.isfinite(overlaps).all():
            return None
        values, vectors = np.linalg.eigh(np.eye(elements) - overlaps[3:])
        responses = solved[:3] + (overlaps[:3] @ vectors / values) @ vectors.T @ solved[3:]
        return responses.reshape(sources.shape), int((values < 0).sum())
