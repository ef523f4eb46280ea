"""The linear equation of a correction in band storage, for few rows or many fields.

A band has shape (batch, nodes, fields, diagonals). LAPACK takes the batch as one long matrix.
"""

from functools import cache

import numpy as np

from ..core.arrays import TINY, Floats, Integers
from ..mesh.mesh import Mesh
from ..mesh.stiffness import UNIFORM, Stiffness
from .bands import IndefiniteBand, cholesky_in_place, cholesky_solve
from .operator import PIN_STIFFNESS, PinnedOperator
from .system import UNCOUNTED


def solve_banded(operator: PinnedOperator, sources: Floats) -> tuple[Floats, Integers]:
    """The responses to `sources` (count, batch, nodes, fields), and each row's negative modes.

    Cholesky's method only tells whether there are none.
    """
    band = _pinned_band(operator)
    batch, nodes, n, _ = band.shape
    negative = np.zeros(batch, int)
    diagonals = _diagonals(band)
    first = 0
    while first < batch:
        stop = cholesky_in_place(diagonals[:, first * nodes * n :])
        if stop is None:
            break
        row = first + stop // (nodes * n)
        negative[row] = UNCOUNTED
        if negative.all():
            return np.full(sources.shape, np.nan), negative
        band[row] = 0
        band[row, :, :, 0] = 1
        first = row + 1
    responses = cholesky_solve(diagonals, sources)
    # One row's NaN spreads to all, through the zeros that separate them in the long matrix.
    if batch > 1 and not np.isfinite(responses).all():
        for row in range(batch):
            one = slice(row, row + 1)
            responses[:, one], negative[one] = solve_banded(operator[one], sources[:, one])
        negative[~np.isfinite(responses).all(axis=(0, 2, 3))] = UNCOUNTED
    return responses, negative


def solve_counting_modes(operator: PinnedOperator, sources: Floats) -> tuple[Floats, int]:
    """For one row, count the modes that one pin leaves, as it may when the bubble has two walls.

    The negative mode overlaps the second source, which is the gradient of U. So springs P along
    that on every element make B = A + P P^T positive. Woodbury's formula takes them off again:

        A^-1 = B^-1 + B^-1 P C^-1 P^T B^-1,    C = 1 - P^T B^-1 P,

    and C has as many negative eigenvalues as A.
    """
    elements = operator.mesh.elements
    band = _pinned_band(operator)
    width = operator.pin.shape[1]
    springs = sources[1, 0, :-1].reshape(elements, width)
    springs = springs / np.maximum(np.abs(springs).sum(axis=1, keepdims=True), TINY)
    springs *= np.sqrt(PIN_STIFFNESS * operator.stiffness.by_element(operator.mesh)[0])
    _diagonal_blocks(band, elements, width)[0] += _upper_outer(springs)
    if cholesky_in_place(_diagonals(band)) is not None:
        return sources, UNCOUNTED
    columns = np.zeros((elements, sources[0].size))
    own = np.arange(elements * width)
    columns[own // width, own] = springs.ravel()
    count = len(sources)
    every_source = np.concatenate([sources.reshape(count, -1), columns])
    solved = cholesky_solve(_diagonals(band), every_source)
    overlaps = solved @ columns.T
    if not np.isfinite(overlaps).all():
        return sources, UNCOUNTED
    values, vectors = np.linalg.eigh(np.eye(elements) - overlaps[count:])
    release = (overlaps[:count] @ vectors / values) @ vectors.T @ solved[count:]
    return (solved[:count] + release).reshape(sources.shape), int((values < 0).sum())


def solve_indefinite(operator: PinnedOperator, source: Floats) -> Floats:
    """The response to one `source` with no pin, whatever the signs of the modes."""
    responses = [
        IndefiniteBand(_diagonals(band)).solve(one.reshape(-1, 1))
        for band, one in zip(_unpinned_band(operator), source, strict=True)
    ]
    return np.reshape(responses, source.shape)


def operator_diagonals(mesh: Mesh, masses: Floats, stiffness: Stiffness = UNIFORM) -> Floats:
    """K + masses in LAPACK's layout."""
    band = stiffness.band(mesh, np.ones(len(masses)), masses.shape[-1])
    return _diagonals(_with_masses(band, masses))


def _pinned_band(operator: PinnedOperator) -> Floats:
    band = _unpinned_band(operator)
    blocks = _diagonal_blocks(band, operator.mesh.elements, operator.pin.shape[1])
    blocks[np.arange(len(band)), operator.wall] += _upper_outer(operator.pin)
    return band


def _unpinned_band(operator: PinnedOperator) -> Floats:
    band = operator.stiffness.band(operator.mesh, operator.stiffening, operator.masses.shape[-1])
    return _with_masses(band, operator.masses)


def _with_masses(band: Floats, masses: Floats) -> Floats:
    """Add the upper triangles `masses` (batch, nodes, fields, fields), in place."""
    _diagonal_blocks(band, *masses.shape[1:3])[...] += masses
    return band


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
