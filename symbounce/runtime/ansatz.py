"""Starting profiles: a kink along a path to lower potential, on a mesh fitted to it."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .kinks import Kink
from .line import PATH
from .mesh import MAX_PLAIN_DIM, Mesh
from .potential import Array, where_true
from .valleys import Bend, Walk, bend_line
from .well import Well

# Offsets over widths. Thick shapes are tried at every amplitude, thin ones at the path's end.
THICK_SHAPES = (-0.7, 0.3, 0.9, 1.4, 2.0, 2.8, 4.0, 5.5, 8.0)
THIN_SHAPES = tuple(8.0 * 1.4**k for k in range(1, 72))
ELEMENT_SPACING = 0.72  # in asinh(distance from the wall / width): neighbours differ by a factor 2
TAIL_MARGIN = 8.0  # decay lengths, since a bent path makes a larger bubble than its kink
WALL_STEPS = 4  # places for the wall within an element
MAX_START_ELEMENTS = 100


class Start(NamedTuple):
    """Profiles on one mesh, for the given rows of a batch."""

    rows: Array
    mesh: Mesh
    phi: Array
    scale: Array


class Path(NamedTuple):
    """A kink in physical lengths, along the line to `end` or along a valley beside that line."""

    kink: Kink
    end: Array
    bend: Bend | None = None  # at the points of PATH
    walk: Walk | None = None  # for a batch of one


def mesh_starts(
    well: Well, path: Path, dim: int, degree: int, rtol: float, spacing: float = ELEMENT_SPACING
) -> Iterator[Start]:
    """Lay graded meshes around each wall, and group the rows by their number of elements."""
    amplitude, offset, width = path.kink
    wall = np.maximum(offset / width, 0.0)
    spacing *= min(1.0, math.sqrt(MAX_PLAIN_DIM / dim))
    # The cut tail costs exp(-2 m rho). A longer tail than this limit is added once it is seen.
    decay = (TAIL_MARGIN - 0.5 * math.log(rtol)) / (np.sqrt(np.abs(well.curvature[:, 0])) * width)
    reach = np.minimum(np.maximum(decay, 5.0), 30 * (1 + wall))
    # Rounding the wall's place lets neighbouring points share a mesh.
    inside = np.rint(np.arcsinh(wall) * (WALL_STEPS / spacing))
    counts = np.ceil(inside / WALL_STEPS + np.arcsinh(reach) / spacing)
    for count in sorted({c for c in counts.tolist() if 0 < c < MAX_START_ELEMENTS}):
        rows = where_true(counts == count)
        if len(rows) == 1:
            mesh = _one_graded_mesh(inside[rows[0]], count, spacing, degree, dim)
        else:
            mesh = _graded_mesh(inside[rows, None], count, spacing, degree, dim)
        # This unit puts the kink's wall on the mesh's, to a fraction of its width.
        nominal = np.sinh(inside[rows] * (spacing / WALL_STEPS))
        kink = Kink(amplitude[rows], offset[rows], width[rows])
        unit = kink.width * (1 + nominal) * (0.5 + wall[rows]) / (0.5 + nominal)
        u = kink.profile(unit[:, None] * mesh.rho)
        if path.walk is not None:
            phi = path.walk.at(well, u)
        elif path.bend is not None:
            start = path.bend.interpolated(rows, PATH, u)
            phi = bend_line(well.take(rows), path.end[rows], u, start)[0]
        else:
            phi = u[..., None] * path.end[rows, None]
        yield Start(rows, mesh, phi, unit * unit)


def _graded_mesh(inside: Array, count: float, spacing: float, degree: int, dim: int) -> Mesh:
    """Elements that grow away from the wall, in units of the wall's radius plus its width."""
    distance = np.sinh(spacing * (np.arange(count + 1) - inside / WALL_STEPS))
    edges = (distance - distance[:, :1]) / (1 - distance[:, :1])
    if dim > MAX_PLAIN_DIM:  # The core gets 1e-12 of the volume, in steps of 1e-3.
        core = edges[:, 1:2] * 1e-3 ** (np.arange(4, 0, -1) / dim)
        edges = np.concatenate([edges[:, :1], core, edges[:, 1:]], axis=1)
    return Mesh(edges, degree, dim)


@lru_cache(maxsize=256)
def _one_graded_mesh(inside: float, count: float, spacing: float, degree: int, dim: int) -> Mesh:
    return _graded_mesh(np.array([[inside]]), count, spacing, degree, dim)


def best_kink(
    well: Well,
    end: Array,
    dim: int,
    last_dip: Array,
    *,
    bend: bool = False,
    walk: Walk | None = None,
) -> Path:
    """The kink of least action along the path to `end`, among a table of sizes and shapes.

    Rows marked in `last_dip` aim past every barrier on the way. The others take any dip.
    A row on which no kink encloses negative energy gets NaN.
    """
    u = np.broadcast_to(PATH, (len(end), len(PATH)))
    phi, bent = u[..., None] * end[:, None], None
    if walk is not None:
        phi = walk.at(well, u)
    elif bend and end.shape[1] > 1:
        phi, bent = bend_line(well, end, u, None)
    value = well.value(phi) + well.noise(phi)
    undefined = np.logical_or.accumulate(~np.isfinite(value), axis=1)
    value[undefined] = 0
    index, shape, kinetic, volumes = _kink_table(dim)
    squares = np.vecdot(phi, phi) if walk is None else (u * walk.distance[-1]) ** 2
    kinetic = kinetic * squares[:, index]
    potential = value @ volumes
    if dim > 2:
        scale = (2 / dim - 1) * kinetic / potential
    else:
        scale = np.where(potential < 0, 2 * kinetic / (np.abs(value) @ volumes), np.nan)
    merit = np.log(kinetic) + (dim / 2 - 1) * np.log(scale)
    merit[~np.isfinite(merit) | undefined[:, index]] = np.inf
    last_rise = len(PATH) - 2 - (np.diff(value, axis=1) > 0)[:, ::-1].argmax(axis=1)
    merit += 1e4 * (last_dip[:, None] & (index <= last_rise[:, None]))
    best = merit.argmin(axis=1)
    chosen = np.arange(len(end)), best
    width = np.sqrt(scale[chosen]) / np.maximum(shape[best], 1)
    width[np.isinf(merit[chosen])] = np.nan
    return Path(Kink(PATH[index[best]], shape[best] * width, width), end, bent, walk)


@cache
def _kink_table(dim: int) -> tuple[Array, Array, Array, Array]:
    """For each trial kink: its amplitude's index in PATH, its shape, T, and U's weights on PATH."""
    last = len(PATH) - 1
    pairs = [(k, shape) for k in range(last, 20, -2) for shape in THICK_SHAPES]
    pairs += [(last, shape) for shape in THIN_SHAPES]
    index, shape = (np.array(column) for column in zip(*pairs, strict=True))
    q, size = np.exp(-2 * shape[:, None]), np.maximum(shape[:, None], 1)

    def invert(u: Array) -> tuple[Array, Array]:
        """The radius at which the kink has fallen to u, and its slope there."""
        y = (1 + 2 * q) / u - 1
        root = np.sqrt(np.maximum(1 - (2 * q / y) ** 2, 0))
        rho = shape[:, None] + 0.5 * np.log(y * (1 + root) / 2)
        return np.where(u < 1, rho / size, 0.0), 2 * u * u * y * root / (1 + 2 * q) * size

    rho, slope = invert((np.arange(100) + 0.5) / 100)
    kinetic = 0.5 * (rho ** (dim - 1) * slope).mean(axis=1)
    borders = np.concatenate([PATH[:1] / 2, (PATH[1:] + PATH[:-1]) / 2, [2.0]])
    enclosed = invert(borders / PATH[index, None])[0] ** dim / dim
    return index, shape, kinetic, -np.diff(enclosed, axis=1).T
