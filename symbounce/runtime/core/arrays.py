"""The kinds of array, and geometry in field space. The last axis runs over fields."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.integer[Any]]  # counts and codes
Indices: TypeAlias = NDArray[np.intp]  # positions in another array

ROUNDOFF = 2.0**-53
TINY = 1e-300  # keeps a divisor off zero, and is below every number that matters
DIRECTIONS_SEED = 1608  # any seed would do, but results must not change between releases


def length(vectors: Floats) -> Floats:
    return np.sqrt(np.vecdot(vectors, vectors))


def unit_vectors(vectors: Floats) -> Floats:
    return vectors / length(vectors)[..., None]


def inner(left: Floats, right: Floats) -> Floats:
    """The dot product over every axis but the batch."""
    return np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1))


def interpolated_rows(known: Floats, values: Floats, u: Floats) -> Floats:
    """From `values` (batch, points, entries) at the places `known`, to each row's own `u`."""
    place = np.interp(np.nan_to_num(u), known, np.arange(len(known)))
    left = np.minimum(place.astype(int), len(known) - 2)
    weight = (place - left)[..., None]
    rows = np.arange(len(u))[:, None]
    return (1 - weight) * values[rows, left] + weight * values[rows, left + 1]


def amplitude_of(phi: Floats) -> Floats:
    """The largest entry of each profile in `phi` (batch, points, fields)."""
    return np.maximum.reduce(np.abs(phi), axis=(1, 2))


@cache
def generic_directions(count: int, n: int) -> Floats:
    """Fixed unit vectors (count, n) that respect no symmetry.

    NumPy keeps the stream of RandomState frozen, so they are the same in every release.
    """
    return unit_vectors(np.random.RandomState(DIRECTIONS_SEED).standard_normal((count, n)))
