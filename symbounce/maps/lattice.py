"""The cells of a plane, and which of them to split.

A node is a pair of indices into the finest grid. A cell is a square of that grid, whose side is a
power of two.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..runtime.api.arguments import real_array
from ..runtime.core.arrays import Floats

Node: TypeAlias = tuple[int, int]

# Neighbours whose ratios agree to this, as from geomspace, are a geometric series.
SAME_RATIO = 1e-9


class Cell(NamedTuple):
    i: int
    j: int
    size: int

    def corners(self) -> list[Node]:
        return list(product((self.i, self.i + self.size), (self.j, self.j + self.size)))

    def rim(self) -> Iterator[Node]:
        """Every node on its sides, which finer neighbours may have computed."""
        for step, side in product(range(self.size + 1), (0, self.size)):
            yield self.i + step, self.j + side
            yield self.i + side, self.j + step

    def quarters(self) -> list["Cell"]:
        half = self.size // 2
        return [Cell(i, j, half) for i, j in Cell(self.i, self.j, half).corners()]


def is_geometric(values: Floats) -> bool:
    """Whether an axis is evenly spaced in its logarithm. Two values alone count as linear."""
    if len(values) < 3 or values[0] <= 0:
        return False
    ratios = values[1:] / values[:-1]
    return bool(np.ptp(ratios) < SAME_RATIO * (ratios[0] - 1))


def middles(values: Floats, geometric: bool) -> Floats:
    low, high = values[:-1], values[1:]
    return np.sqrt(low * high) if geometric else (low + high) / 2


def fine_axis(coarse: Any, name: str, refinements: int) -> Floats:
    """Each interval halved so many times, in the logarithm if the axis is geometric.

    A value is the same float at every number of refinements, so a journal knows it again.
    """
    values = real_array(coarse, f"axes[{name!r}]")
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        raise ValueError(f"axes[{name!r}] must be a list of at least two finite numbers.")
    if (np.diff(values) <= 0).any():
        raise ValueError(f"The values of axes[{name!r}] must rise from each to the next.")
    geometric = is_geometric(values)
    for _ in range(refinements):
        values = np.insert(values, np.arange(1, len(values)), middles(values, geometric))
    return values


def first_cells(shape: tuple[int, int], refinements: int) -> list[Cell]:
    size = 2**refinements
    starts = product(*(range(0, count - 1, size) for count in shape))
    return [Cell(i, j, size) for i, j in starts]


def nodes_of(cells: Iterable[Cell]) -> list[Node]:
    return sorted({node for cell in cells for node in cell.corners()})


def refined(cells: list[Cell], regions: Mapping[Node, Hashable]) -> list[Cell]:
    """Split each cell on whose rim two regions are known to meet.

    Its whole rim counts, and not its corners alone. So a thin band that was met once is followed
    into cells whose corners all miss it.
    """

    def is_mixed(cell: Cell) -> bool:
        return cell.size > 1 and len({regions[node] for node in cell.rim() if node in regions}) > 1

    return [part for cell in cells for part in (cell.quarters() if is_mixed(cell) else [cell])]
