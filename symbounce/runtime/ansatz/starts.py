"""Starting profiles: each kink on a mesh that is graded around its wall."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..mesh.mesh import MAX_PLAIN_DIM, Mesh
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from .paths import KinkPath

ELEMENT_SPACING = 0.72  # in asinh(distance from the wall / width): neighbours differ by a factor 2
TAIL_MARGIN = 8.0  # decay lengths, since a bent path makes a larger bubble than its kink
SHORTEST_TAIL = 5.0  # wall widths, however heavy the false vacuum
# In bubble sizes. A kink on a ray often turns into a far smaller bubble with a thick wall, which
# would spill over the end of a shorter mesh and there escape the cost of V.
RAY_TAIL = 6.0
LONGEST_TAIL = 30.0  # bubble sizes. A longer tail is added once it is seen to matter.
POOL_SIZE = 3  # pooled meshes have 4, 7, 10, ... elements
WALL_STEPS = 4  # places for the wall within an element
MAX_START_ELEMENTS = 100  # a kink that needs more has a wall thinner than rounding
# In many dimensions the core is split in four, each part with this share of the next one's volume.
CORE_SHARES = 1e-3 ** np.arange(4, 0, -1)


class MeshPlan(NamedTuple):
    dim: int
    degree: int
    rtol: float
    spacing: float
    pooled: bool  # allow only some numbers of elements, so that routes fall into few large batches


def starting_profiles(
    shifted: ShiftedPotential, path: KinkPath, routes: Indices, to_minimum: Mask, plan: MeshPlan
) -> Iterator[Profiles]:
    """Lay a mesh around each wall, and group the routes by their number of elements."""
    dim, degree, rtol, spacing, pooled = plan
    wall = np.maximum(path.offset / path.width, 0.0)
    spacing *= min(1.0, math.sqrt(MAX_PLAIN_DIM / dim))
    # The cut tail costs exp(-2 m rho).
    decay = (TAIL_MARGIN - 0.5 * math.log(rtol)) / np.sqrt(np.abs(shifted.mass2[:, 0]))
    shortest = np.where(to_minimum, SHORTEST_TAIL, RAY_TAIL * (1 + wall))
    tail = np.minimum(np.maximum(decay / path.width, shortest), LONGEST_TAIL * (1 + wall))
    # Rounding the wall's place lets neighbouring points share a mesh.
    inside = np.rint(np.arcsinh(wall) * (WALL_STEPS / spacing)) / WALL_STEPS
    counts = np.ceil(inside + np.arcsinh(tail) / spacing)
    # This unit puts the kink's wall on the mesh's, to a fraction of its width.
    mesh_wall = np.sinh(inside * spacing)
    unit = path.width * (1 + mesh_wall) * (0.5 + wall) / (0.5 + mesh_wall)
    pools = 1 + POOL_SIZE * np.ceil((counts - 1) / POOL_SIZE) if pooled else counts
    for count in sorted({int(c) for c in pools.tolist() if 0 < c < MAX_START_ELEMENTS}):
        rows = pools == count
        if pooled:
            finer = count / counts[rows]
            mesh = _graded_mesh(inside[rows] * finer, count, spacing / finer[:, None], degree, dim)
        elif len(places := inside[rows]) == 1:
            mesh = _one_graded_mesh(places[0], count, spacing, degree, dim)
        else:
            mesh = _graded_mesh(places, count, spacing, degree, dim)
        phi = path[rows].profile(shifted[rows], unit[rows][:, None] * mesh.rho)
        yield Profiles.start(routes[rows], mesh, phi, unit[rows] ** 2)


def _graded_mesh(
    inside: Floats, count: int, spacing: Floats | float, degree: int, dim: int
) -> Mesh:
    """Lay elements that grow away from the wall, in units of its radius plus its width.

    `inside` of the `count` elements lie within the wall.
    """
    distance = np.sinh(spacing * (np.arange(count + 1) - inside[:, None]))
    edges = (distance - distance[:, :1]) / (1 - distance[:, :1])
    if dim > MAX_PLAIN_DIM:
        core = edges[:, 1:2] * CORE_SHARES ** (1 / dim)
        edges = np.concatenate([edges[:, :1], core, edges[:, 1:]], axis=1)
    return Mesh(edges, degree, dim)


@lru_cache(maxsize=256)
def _one_graded_mesh(inside: float, count: int, spacing: float, degree: int, dim: int) -> Mesh:
    return _graded_mesh(np.array([inside]), count, spacing, degree, dim)
