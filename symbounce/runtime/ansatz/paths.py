"""A kink along a path to lower potential: from the fits for a quartic, or the best of a table."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Mask, interpolated_rows, length
from ..core.batches import Batched
from ..mesh.kinetic import kinetic_term
from ..potential.shifted import ShiftedPotential
from .bending import Bend, bend_line
from .kinks import Kink
from .line import PATH
from .valleys import Walk

# Offsets over widths. Thick shapes are tried at every other amplitude, thin ones at the path's end.
THICK_SHAPES = (-0.7, 0.3, 0.9, 1.4, 2.0, 2.8, 4.0, 5.5, 8.0)
THIN_SHAPES = tuple(8.0 * 1.4**k for k in range(1, 72))
LEAST_AMPLITUDE_INDEX = 20  # in PATH: a kink needs points below its amplitude to integrate V on
KINETIC_POINTS = 100  # of the midpoint rule for a trial kink's kinetic energy
SHORT_AIM_PENALTY = 1e4  # on ln S: such a kink is taken only if no other is a bubble


@dataclass
class KinkPath(Batched):
    """A kink in physical lengths, along the line to `end` or along a valley beside that line."""

    amplitude: Floats
    offset: Floats
    width: Floats
    end: Floats
    bend: Bend | None = None  # at the points of PATH
    walk: Walk | None = None  # for a batch of one
    pace: Floats | None = None  # how far along the line each fraction PATH of its length is

    def profile(self, shifted: ShiftedPotential, rho: Floats) -> Floats:
        """The fields at `rho` (batch, points), measured from the false vacuum."""
        u = Kink(self.amplitude, self.offset, self.width).profile(rho)
        if self.walk is not None:
            return self.walk.at(shifted, u)
        along = u
        if self.pace is not None:
            along = u * interpolated_rows(PATH, (self.pace / PATH)[..., None], u)[..., 0]
        if self.bend is not None:
            return bend_line(shifted, self.end, along, self.bend.interpolated(PATH, u))[0]
        return along[..., None] * self.end[:, None]


class _KinkTable(NamedTuple):
    """Trial kinks, with their energies for unit amplitude and size."""

    reach: Indices  # the place of the amplitude in PATH
    shape: Floats
    kinetic: Floats
    volumes: Floats  # (PATH, kinks): U is V on PATH times this


def fitted_path(shifted: ShiftedPotential, kink: Kink, energy: Floats, end: Floats) -> KinkPath:
    """A kink of the reduced quartic with E = -1, rescaled to E = `energy` on the line to `end`."""
    term = kinetic_term(shifted)
    unit = term.distance(end) / np.sqrt(-energy)
    pace = term.pace(end, PATH)
    return KinkPath(kink.amplitude, kink.offset * unit, kink.width * unit, end, pace=pace)


def best_path(
    shifted: ShiftedPotential,
    end: Floats,
    dim: int,
    last_dip: Mask,
    *,
    bent: bool = False,
    walk: Walk | None = None,
) -> KinkPath:
    """The kink of least action along the path to `end`, among a table of sizes and shapes.

    Rows marked in `last_dip` aim past every barrier on the way. The others take any dip.
    A row on which no kink encloses negative energy gets NaN.
    """
    term = kinetic_term(shifted)
    pace = term.pace(end, PATH) if walk is None else None
    u = np.broadcast_to(PATH, (len(end), len(PATH))) if pace is None else pace
    phi = u[..., None] * end[:, None]
    bend = None
    if walk is not None:
        phi = walk.at(shifted, u)
    elif bent and end.shape[1] > 1:
        phi, bend = bend_line(shifted, end, u, None)
    distance = length(phi) if walk is None else u * walk.distance[-1]
    height = shifted.value(phi) + shifted.rounding(phi)
    kink = _least_action_kink(height, distance * term.stretch(phi), dim, last_dip)
    return KinkPath(*kink, end, bend, walk, pace)


def _least_action_kink(height: Floats, distance: Floats, dim: int, last_dip: Mask) -> Kink:
    """From V at the points of PATH, and their distance along it."""
    table = _kink_table(dim)
    undefined = np.logical_or.accumulate(~np.isfinite(height), axis=1)
    height = np.where(undefined, 0.0, height)
    kinetic = table.kinetic * distance[:, table.reach] ** 2
    potential = height @ table.volumes
    if dim > 2:
        scale = (2 / dim - 1) * kinetic / potential
    else:  # The size is free, so let the kinetic energy match the gross potential energy.
        scale = np.where(potential < 0, 2 * kinetic / (np.abs(height) @ table.volumes), np.nan)
    log_action = np.log(kinetic) + (dim / 2 - 1) * np.log(scale)
    log_action[~np.isfinite(log_action) | undefined[:, table.reach]] = np.inf
    last_rise = len(PATH) - 2 - (np.diff(height, axis=1) > 0)[:, ::-1].argmax(axis=1)
    log_action += SHORT_AIM_PENALTY * (last_dip[:, None] & (table.reach <= last_rise[:, None]))
    best = log_action.argmin(axis=1)
    width = np.sqrt(scale[np.arange(len(best)), best]) / np.maximum(table.shape[best], 1)
    width[np.isinf(log_action.min(axis=1))] = np.nan
    return Kink(PATH[table.reach[best]], table.shape[best] * width, width)


@cache
def _kink_table(dim: int) -> _KinkTable:
    last = len(PATH) - 1
    pairs = [(k, shape) for k in range(last, LEAST_AMPLITUDE_INDEX, -2) for shape in THICK_SHAPES]
    pairs += [(last, shape) for shape in THIN_SHAPES]
    index, shape = (np.array(column) for column in zip(*pairs, strict=True))
    rho, slope = _kink_inverse(shape, (np.arange(KINETIC_POINTS) + 0.5) / KINETIC_POINTS)
    kinetic = 0.5 * (rho ** (dim - 1) * slope).mean(axis=1)
    # Each point of PATH stands for the shell in which the kink is nearest to it.
    borders = np.concatenate([PATH[:1] / 2, (PATH[1:] + PATH[:-1]) / 2, [2.0]])
    enclosed = _kink_inverse(shape, borders / PATH[index, None])[0] ** dim / dim
    return _KinkTable(index, shape, kinetic, -np.diff(enclosed, axis=1).T)


def _kink_inverse(shape: Floats, u: Floats) -> tuple[Floats, Floats]:
    """The radius at which each kink of unit amplitude has fallen to u, and its slope there.

    The unit of length is the offset, or the width if that is larger.
    """
    shape = shape[:, None]
    q = np.exp(-2 * shape)
    size = np.maximum(shape, 1)
    y = (1 + 2 * q) / u - 1
    root = np.sqrt(np.maximum(1 - (2 * q / y) ** 2, 0))
    rho = shape + 0.5 * np.log(y * (1 + root) / 2)
    return np.where(u < 1, rho / size, 0.0), 2 * u * u * y * root / (1 + 2 * q) * size
