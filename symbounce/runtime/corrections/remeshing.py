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
POWER_LAW_GAIN = 1.5  # the fall of ln(error) over one new element, if the tail is massless


@dataclass
class MeshChange(Batched):
    """How to improve each row's mesh."""

    split: Mask  # (batch, elements): the elements to halve
    added: Integers  # elements for the tail
    degree: Integers

    @property
    def elements(self) -> Integers:
        return self.split.shape[1] + self.split.sum(axis=1) + self.added


def most_elements(fields: int, degree: int) -> float:
    return min(MAX_ELEMENTS, MAX_BAND_BYTES / (8 * (fields * degree) ** 2))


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
    middles = mesh.edges[:, :-1] + mesh.half[..., 0]
    tails = mesh.edges[:, -1:] + 2 * mesh.half[:, -1] * np.cumsum(TAIL_GROWTH**further)
    edges = [
        mesh.edges,
        np.where(change.split, middles, np.inf),
        np.where(further <= change.added[:, None], tails, np.inf),
    ]
    ordered = np.sort(np.concatenate(edges, axis=1), axis=1)
    finer = Mesh(ordered[:, : change.elements[0] + 1], int(change.degree[0]), mesh.dim)
    return Profiles.start(profiles.routes, finer, profiles.at(shifted, finer.rho), profiles.scale)
