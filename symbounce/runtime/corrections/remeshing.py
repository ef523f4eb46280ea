"""Moving profiles to better meshes, with rough elements split and the tail extended."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.batches import Batched
from ..mesh.mesh import Mesh
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential

MAX_ELEMENTS = 120
MAX_BAND_BYTES = 3e8  # per profile; this lowers the limit on elements for very many fields
TAIL_GROWTH = 2.0  # each new element of the tail is this much longer than the last
MAX_TAIL_ELEMENTS = 4  # added at a time
CUSP_DEGREE = 16  # its nodes place a cusp to a tenth of an element, which allows for its moving
ISOLATED_CUSP = 0.5  # of half an element: cusps that spread over more are not worth enclosing
SMALLEST_CUT = 1e-3  # likewise: a cut this near to an edge is that edge
POWER_LAW_GAIN = 1.5  # the fall of ln(error) over one new element, if the tail is massless


@dataclass
class MeshChange(Batched):
    """How to improve each row's mesh."""

    kept: int  # the elements that there are
    cuts: Floats  # (batch, count): the new edges within them, padded with NaN
    added: Integers  # elements for the tail
    degree: Integers

    @property
    def elements(self) -> Integers:
        return self.kept + np.isfinite(self.cuts).sum(axis=1) + self.added


def most_elements(fields: int, degree: int) -> float:
    return min(MAX_ELEMENTS, MAX_BAND_BYTES / (8 * (fields * degree) ** 2))


def cusp_brackets(shifted: ShiftedPotential, points: Floats, radii: Floats) -> Floats:
    """In each element, the radii between which all changes of sign of a switch lie."""
    signs = np.sign(shifted.switches(points)).reshape(*radii.shape, -1)
    crosses = np.logical_or.reduce(signs[:, :, 1:] != signs[:, :, :-1], axis=3)
    first = np.where(crosses, radii[..., :-1], np.nan)
    last = np.where(crosses, radii[..., 1:], np.nan)
    return np.stack([np.fmin.reduce(first, axis=2), np.fmax.reduce(last, axis=2)], axis=2)


def cuts_around_cusps(shifted: ShiftedPotential, profiles: Profiles) -> Floats:
    """Return the radii that give each lone cusp a small element of its own."""
    mesh = profiles.mesh
    points = mesh.resampled(profiles.phi, CUSP_DEGREE).reshape(
        len(mesh.edges), -1, profiles.phi.shape[2]
    )
    cusps = cusp_brackets(shifted, points, mesh.of_degree(CUSP_DEGREE).radii)
    return cuts_in(mesh, _is_isolated(mesh, cusps), cusps)


def _is_isolated(mesh: Mesh, cusps: Floats) -> Mask:
    return cusps[..., 1] - cusps[..., 0] < ISOLATED_CUSP * mesh.half[..., 0]


def cuts_in(mesh: Mesh, split: Mask, cusps: Floats | None = None) -> Floats:
    """Halve the elements marked in `split`, or give a cusp a small element of its own."""
    middles = np.where(split, mesh.edges[:, :-1] + mesh.half[..., 0], np.nan)
    if cusps is None:
        return middles
    isolated = split & _is_isolated(mesh, cusps)
    margin = SMALLEST_CUT * mesh.half
    inside = (mesh.edges[:, :-1, None] + margin < cusps) & (
        cusps < mesh.edges[:, 1:, None] - margin
    )
    around = np.where(isolated[..., None] & inside, cusps, np.nan)
    return np.concatenate([np.where(isolated, np.nan, middles), *np.moveaxis(around, 2, 0)], axis=1)


def tail_elements(shifted: ShiftedPotential, profiles: Profiles, excess: Floats) -> Integers:
    """How many elements to add where the tail's error is `excess` times too large.

    That error falls as exp(-2 m rho).
    """
    last = 2 * profiles.mesh.half[:, -1, 0]
    mass = np.sqrt(np.abs(shifted.mass2[:, 0]) * profiles.scale)
    needed = np.ceil(np.log(excess) / (2 * mass * TAIL_GROWTH * last + POWER_LAW_GAIN))
    return np.where(excess > 1, np.clip(np.nan_to_num(needed), 1, MAX_TAIL_ELEMENTS), 0).astype(int)


def remeshed(shifted: ShiftedPotential, profiles: Profiles, change: MeshChange) -> Profiles:
    """The profiles after a change that gives every row the same degree and number of elements."""
    mesh = profiles.mesh
    further = np.arange(1, MAX_TAIL_ELEMENTS + 1)
    tails = mesh.edges[:, -1:] + 2 * mesh.half[:, -1] * np.cumsum(TAIL_GROWTH**further)
    added = np.where(further <= change.added[:, None], tails, np.nan)
    edges = [mesh.edges, change.cuts, added]
    ordered = np.sort(np.concatenate(edges, axis=1), axis=1)
    finer = Mesh(ordered[:, : change.elements[0] + 1], int(change.degree[0]), mesh.dim)
    return Profiles.start(profiles.routes, finer, profiles.at(shifted, finer.rho), profiles.scale)
