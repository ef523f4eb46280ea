"""Starting profiles: a kink along a path to lower potential, on a mesh fitted to it."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .kinks import Kink
from .line import PATH
from .mesh import Mesh
from .potential import Array, eigenmodes, from_modes, length, rotation_onto, symmetric, to_modes
from .well import Well

# Offsets over widths. Thick shapes are tried at every amplitude, thin ones at the path's end.
THICK_SHAPES = (-0.7, 0.3, 0.9, 1.4, 2.0, 2.8, 4.0, 5.5, 8.0)
THIN_SHAPES = tuple(8.0 * 1.4**k for k in range(1, 72))
ELEMENT_SPACING = 0.62  # in asinh(distance from the wall / width): neighbours differ by under 2
BEND_STEPS = 25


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
    spring: Array | None = None  # (batch, len(PATH)): how firmly a bent path is tied to the line


def mesh_starts(
    well: Well, path: Path, dim: int, degree: int, rtol: float, spacing: float = ELEMENT_SPACING
) -> Iterator[Start]:
    """Lay graded meshes around each wall, and group the rows by their number of elements."""
    amplitude, offset, width = path.kink
    wall = np.maximum(offset / width, 0.0)
    # The cut tail costs exp(-2 m rho). A longer tail than this limit is added once it is seen.
    decay = (3.5 - 0.5 * np.log(rtol)) / (np.sqrt(np.abs(well.curvature[:, 0])) * width)
    reach = np.minimum(np.maximum(decay, 5.0), 30 * (1 + wall))
    low, high = -np.arcsinh(wall), np.arcsinh(reach)
    counts = np.ceil((high - low) / spacing)
    for count in sorted({c for c in counts.tolist() if 0 < c < np.inf}):
        rows = np.flatnonzero(counts == count)
        steps = low[rows, None] + (high - low)[rows, None] * (np.arange(count + 1) / count)
        size = 1 + wall[rows]
        edges = (wall[rows, None] + np.sinh(steps)) / size[:, None]
        edges[:, 0] = 0
        mesh, unit = Mesh(edges, degree, dim), size * width[rows]
        u = Kink(amplitude[rows], offset[rows] / unit, 1 / size).profile(mesh.rho)
        if path.spring is None:
            phi = u[..., None] * path.end[rows, None]
        else:
            springs = [np.interp(at, PATH, k) for at, k in zip(u, path.spring[rows], strict=True)]
            phi = _bend(well.take(rows), path.end[rows], u, np.array(springs))[0]
        yield Start(rows, mesh, phi, unit * unit)


def best_kink(well: Well, end: Array, dim: int, *, bend: bool, last_dip: Array) -> Path:
    """The kink of least action along the path to `end`, among a table of sizes and shapes.

    Rows marked in `last_dip` aim past every barrier on the way. The others take any dip.
    A row on which no kink encloses negative energy gets NaN.
    """
    u = np.broadcast_to(PATH, (len(end), len(PATH)))
    phi, spring = u[..., None] * end[:, None], None
    if bend and end.shape[1] > 1:
        phi, spring = _bend(well, end, u, None)
    value = well.value(phi) + well.noise(phi)
    undefined = np.logical_or.accumulate(~np.isfinite(value), axis=1)
    value[undefined] = 0
    index, shape, kinetic, volumes = _kink_table(dim)
    kinetic = kinetic * np.vecdot(phi, phi)[:, index]
    potential = value @ volumes
    if dim > 2:
        scale = (2 / dim - 1) * kinetic / potential
    else:
        scale = np.where(potential < 0, kinetic / (np.maximum(value, 0) @ volumes), np.nan)
    merit = np.log(kinetic) + (dim / 2 - 1) * np.log(scale)
    merit[~np.isfinite(merit) | undefined[:, index]] = np.inf
    last_rise = len(PATH) - 2 - (np.diff(value, axis=1) > 0)[:, ::-1].argmax(axis=1)
    merit += 1e4 * (last_dip[:, None] & (index <= last_rise[:, None]))
    best = merit.argmin(axis=1)
    chosen = np.arange(len(end)), best
    width = np.sqrt(scale[chosen]) / np.maximum(shape[best], 1)
    width[np.isinf(merit[chosen])] = np.nan
    return Path(Kink(PATH[index[best]], shape[best] * width, width), end, spring)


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


def _bend(well: Well, end: Array, u: Array, spring: Array | None) -> tuple[Array, Array]:
    """Let the points u * end sink sideways into a valley, against a spring to the line.

    The spring is as stiff as the barrier met so far, so only heavier fields give way.
    """
    across = rotation_onto(well.potential.code, end)[:, 1:]
    line = u[..., None] * end[:, None]
    shift = np.zeros((*u.shape, end.shape[1] - 1))
    reach = 0.5 * length(line)
    adapt = spring is None
    value, gradient, hessian = well.derivatives(line)
    for _ in range(BEND_STEPS):
        if adapt or spring is None:
            phi = line + shift @ across
            height = np.maximum(np.abs(value) - well.noise(phi), 0)
            spring = np.fmax.accumulate(2 * height / np.vecdot(phi, phi), axis=1)
        curvature, modes = eigenmodes(
            across[:, None] @ symmetric(hessian) @ across[:, None].swapaxes(-1, -2)
        )
        force = to_modes(modes, gradient @ across.swapaxes(1, 2) + spring[..., None] * shift)
        step = np.nan_to_num(from_modes(modes, -force / (np.abs(curvature) + spring[..., None])))
        step *= np.fmin(1, reach / length(step))[..., None]
        moved = shift + step
        new = well.derivatives(line + moved @ across)
        stretch = 0.5 * spring * (np.vecdot(moved, moved) - np.vecdot(shift, shift))
        better = new[0] + stretch <= value
        shift[better], value[better] = moved[better], new[0][better]
        gradient[better], hessian[better] = new[1][better], new[2][better]
        reach = np.where(better, reach, reach / 3)
        if not (length(step) > 1e-6 * length(line)).any():
            break
    assert spring is not None
    return line + shift @ across, spring
