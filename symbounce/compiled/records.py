"""The numbers that pass between the runtime's records and C's structures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, Indices
from ..runtime.mesh.mesh import Mesh
from ..runtime.mesh.profiles import Profiles
from ..runtime.potential.bound import Potential
from ..runtime.potential.shifted import ShiftedPotential

PROFILE_HEAD = 4  # the elements, the degree, the scale and ln S stand before the edges


class Report(NamedTuple):
    """An sb_report, or columns of them."""

    route: Floats
    turn: Floats
    progress: Floats
    escaped: Floats
    error: Floats
    first_iterate: Floats
    end_of_iterates: Floats
    place: Floats


def reports_by_shape(rows: Floats, numbers: Floats) -> list[Report]:
    """In groups that share the shape of their mesh, and in which no route comes twice."""
    whole = Report(*rows.T)
    places = whole.place.astype(int)
    shapes = np.column_stack([whole.turn, numbers[places], numbers[places + 1]])
    groups: dict[tuple[float, ...], list[int]] = {}
    for index, shape in enumerate(shapes.tolist()):
        groups.setdefault(tuple(shape), []).append(index)
    return [Report(*rows[members].T) for _, members in sorted(groups.items())]


def vacuum_rows(shifted: ShiftedPotential) -> Floats:
    """C holds each mode as a row."""
    modes = shifted.modes.mT.reshape(len(shifted.modes), -1)
    return np.hstack([shifted.false_vacuum[:, 0], shifted.false_value, shifted.mass2, modes])


def shifted_from(potential: Potential, row: Floats, n: int) -> ShiftedPotential:
    return ShiftedPotential(
        potential,
        false_vacuum=row[None, None, :n],
        false_value=row[None, n : n + 1],
        mass2=row[None, n + 1 : 2 * n + 1],
        modes=row[2 * n + 1 :].reshape(1, n, n).mT,
    )


def profile_size(numbers: Floats, place: int, fields: int) -> int:
    """Of the profile that begins at this place of a record."""
    elements, degree = map(int, numbers[place : place + 2].tolist())
    return PROFILE_HEAD + elements + 1 + (elements * degree + 1) * fields


def profiles_from(rows: Floats, routes: Indices, fields: int, dim: int) -> Profiles:
    """Each row is one profile of a record, and all have meshes of one shape."""
    first = PROFILE_HEAD + int(rows[0, 0]) + 1
    mesh = Mesh(rows[:, PROFILE_HEAD:first], int(rows[0, 1]), dim)
    return Profiles(
        routes, mesh, rows[:, first:].reshape(len(rows), -1, fields), rows[:, 2], rows[:, 3]
    )


@dataclass
class Iterates:
    """The profiles that some routes passed through. Few callers look, so they are read late."""

    numbers: Floats
    spans: list[tuple[int, int, int]]  # a route, and where its profiles begin and end
    fields: int
    dim: int

    def __iter__(self) -> Iterator[Profiles]:
        for route, place, end in self.spans:
            while place < end:
                size = profile_size(self.numbers, place, self.fields)
                row = self.numbers[None, place : place + size]
                yield profiles_from(row, np.array([route]), self.fields, self.dim)
                place += size
