"""The model's own functions, in C."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..runtime.core.arrays import Floats
from ..runtime.potential.bound import Potential
from .library import Library


class _InLibrary:
    def __init__(self, library: Library, role: str) -> None:
        self.library = library
        self.index = library.sizes[f"{role.upper()}_INDEX"]
        self.size = library.sizes[f"{role.upper()}_SIZE"]


class OfParameters(_InLibrary):
    def __call__(self, values: Floats) -> Floats:
        """From (parameters, ...) to (outputs, ...). A point's outputs lie together."""
        out = np.empty((*values.shape[:0:-1], self.size))
        count = math.prod(values.shape[1:])
        self.library.call("of_parameters", self.index, count, len(values), values.T, self.size, out)
        return out.T


class Kernel(_InLibrary):
    def __call__(self, fields: Floats, coefficients: Floats | Sequence[float]) -> Floats:
        """From (fields, ...) to (outputs, ...), at one parameter point."""
        out = np.empty((*fields.shape[:0:-1], self.size))
        shape = (1, fields.size // len(fields), len(fields))
        self.library.call("kernel", coefficients, 0, self.index, *shape, fields.T, self.size, out)
        return out.T


def _run(library: Library, potential: Potential, kernel: Kernel, phi: Floats) -> Floats:
    batch, points, inputs = phi.shape
    out = np.empty((batch, points, kernel.size))
    most = library.rows_per_call(1)
    if points > most:
        parts = np.split(phi, range(most, points, most), axis=1)
        return np.concatenate([_run(library, potential, kernel, part) for part in parts], axis=1)
    for rows, (coefficients, stride, count) in library.blocks(potential, batch, points):
        library.call(
            "kernel", coefficients, stride, kernel.index, count, points, inputs, phi[rows],
            kernel.size, out[rows],
        )  # fmt: skip
    return out


VERSIONS: dict[Callable[..., Any], Callable[..., Any]] = {Potential.run: _run}
