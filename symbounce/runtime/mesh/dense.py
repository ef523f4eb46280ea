"""Looking between the nodes of a mesh, for a feature of V or K that they step over.

The path is cut into parts of about equal length in field space, and each part gets a Lobatto rule.
A feature shows in two ways: it changes the integral, and it makes the function rough within a part.
The second also holds for one whose integral cancels.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.arrays import Floats, Indices, length
from ..core.batches import row_blocks
from .elements import interpolation, lobatto
from .mesh import Mesh

PATH_PARTS = 512  # so that no two points lie more than 1/2800 of the path apart
LEAST_PARTS = 4  # an element that needs fewer is covered by the error bar's other rules
DENSE_ENTRIES = 500_000  # of the fields that are held at once

# It maps rows of the batch, and the fields and their slopes (rows, points, fields), to values.
Integrand = Callable[[Indices, Floats, Floats], Floats]


@cache
def _to_parts(degree: int, parts: int) -> Floats:
    """Return the matrix from an element's values to those at the nodes of its equal parts."""
    positions = (2 * np.arange(parts)[:, None] + 1 + lobatto(degree).nodes) / parts - 1
    return interpolation(degree, positions.ravel())


def _parts_needed(mesh: Mesh, slopes: Floats) -> Indices:
    """Count the parts of each element by its steepest slope, and round up to a power of two."""
    speed = length(slopes)
    path = (speed @ mesh.element.weights).sum(axis=1, keepdims=True)
    needed = np.nan_to_num(2 * PATH_PARTS * speed.max(axis=2) / path, posinf=0)
    return (2 ** np.ceil(np.log2(needed.clip(1)))).astype(np.intp)


def stepped_over(
    mesh: Mesh, phi: Floats, weights: Floats, own: Floats, rounding: Floats, integrand: Integrand
) -> Floats:
    """Measure what the nodes miss of an integral along the profiles `phi`, (batch, elements).

    By element, `weights` are those of the integral, `own` is its value by the nodes alone, and
    `rounding` bounds the rounding of that.
    """
    local, slopes = mesh.split(phi), mesh.slopes(phi)
    element = mesh.element
    densities = np.broadcast_to(weights / element.weights, local.shape[:3])
    needed = _parts_needed(mesh, slopes)
    missed = np.zeros(needed.shape)
    for parts in np.unique(needed[needed >= LEAST_PARTS]).tolist():
        matrix = _to_parts(mesh.degree, parts)
        rows, columns = np.nonzero(needed == parts)
        for block in row_blocks(len(rows), DENSE_ENTRIES // (len(matrix) * phi.shape[2])):
            at = rows[block], columns[block]
            values = integrand(at[0], matrix @ local[at], matrix @ slopes[at])
            values = values.reshape(-1, parts, mesh.degree + 1)
            volumes = (densities[at] @ matrix.T).reshape(values.shape) * element.weights / parts
            change = (volumes * values).sum(axis=(1, 2)) - own[at]
            roughness = np.abs(volumes * (values @ element.top_derivative.T)).sum(axis=(1, 2))
            # A derivative magnifies rounding by the square of the degree.
            missed[at] = np.maximum(
                np.abs(change) - 2 * rounding[at], roughness - mesh.degree**2 * rounding[at]
            )
    return np.maximum(missed, 0)
