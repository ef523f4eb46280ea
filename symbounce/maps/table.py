"""The result of a scan of a plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.core.arrays import Floats, Indices
from ..scans.tables import ResultTable
from .lattice import Cell


@dataclass(repr=False, eq=False)
class PlaneTable(ResultTable):
    """A row for each point that `scan_plane` computed, with its scan's columns and `outcome`.

    Attributes:
        axes: the values of the finest grid, for each of the two parameters, in the model's units.
        levels: the levels that were followed, by column.
        units: of each parameter and column that is known to have one, such as "GeV^2".

    Example:
        >>> import sympy as sp, symbounce
        >>> x, m, k = sp.symbols("x m k")
        >>> solver = symbounce.Model(m * x**2 - x**3 + k * x**4, [x], [m, k]).load()
        >>> axes = {"m": [0.5, 1.0], "k": [0.1, 0.4]}
        >>> plane = symbounce.scan_plane(solver, axes, scan=symbounce.scan, false_vacuum=[0])
        >>> plane.grid("action").shape
        (17, 17)
    """

    axes: dict[str, Floats]
    levels: dict[str, tuple[float, ...]]
    units: dict[str, str]
    _nodes: Indices  # (rows, 2): each row's place in the finest grid
    _cells: list[Cell]

    @property
    def grid_size(self) -> int:
        """The number of points of a plain grid that is as fine."""
        first, second = self.axes.values()
        return len(first) * len(second)

    def grid(self, column: str) -> NDArray[Any]:
        """A column on the finest grid, with the first axis as its first index.

        Between the computed points, numbers are interpolated, in their logarithm if all are
        positive. Anything else is taken from the nearest corner. Raises KeyError for a column that
        the table lacks.
        """
        values = self._results[column]
        grid = np.empty([len(axis) for axis in self.axes.values()], values.dtype)
        grid[*self._nodes.T] = values
        computed = grid.copy()
        in_logarithm = values.dtype == float and not (values <= 0).any()
        for i, j, size in self._cells:
            corners = computed[i : i + size + 1 : size, j : j + size + 1 : size]
            grid[i : i + size + 1, j : j + size + 1] = _filled(corners, size, in_logarithm)
        grid[*self._nodes.T] = values
        return grid

    def __repr__(self) -> str:
        names, counts = np.unique(self.outcome.astype(str), return_counts=True)
        shares = "".join(f", {n} {name}" for name, n in zip(names, counts, strict=True))
        return f"Plane of {len(self)} points in place of {self.grid_size}{shares}"


def _filled(corners: NDArray[Any], size: int, in_logarithm: bool) -> NDArray[Any]:
    share = np.linspace(0, 1, size + 1)
    if corners.dtype != float or not np.isfinite(corners).all():
        nearest = (share > 0.5).astype(int)
        return corners[np.ix_(nearest, nearest)]
    weights = np.column_stack([1 - share, share])
    if in_logarithm:
        return np.exp(weights @ np.log(corners) @ weights.T)
    return weights @ corners @ weights.T
