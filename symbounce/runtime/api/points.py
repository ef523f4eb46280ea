"""The points of a scan: parameters and vacua that broadcast together."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices
from ..potential.model_code import ModelCode
from .arguments import ByName, FieldValues, Params, field_array, is_search, parameter_values


@dataclass(frozen=True)
class ScanPoints:
    """Read-only views in a common shape. The vacua have a last axis of fields."""

    shape: tuple[int, ...]
    params: dict[str, Floats]
    false_vacuum: Floats | None
    true_vacuum: Floats | None

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def table(self) -> Floats:
        """The parameters, (count, parameters)."""
        columns = [values.ravel() for values in self.params.values()]
        return np.array(columns).reshape(len(columns), self.count).T

    def take(self, rows: Indices) -> "ScanPoints":
        """Select some points by their places in the flattened whole."""
        index = np.unravel_index(rows, self.shape or (1,))
        params = {name: np.atleast_1d(value)[index] for name, value in self.params.items()}
        false, true = (
            None if vacuum is None else np.atleast_2d(vacuum)[index]
            for vacuum in (self.false_vacuum, self.true_vacuum)
        )
        return ScanPoints(rows.shape, params, false, true)


def broadcast_points(
    code: ModelCode,
    params: Params | None,
    false_vacuum: FieldValues | None,
    true_vacuum: FieldValues | None,
) -> ScanPoints:
    values = dict(zip(code.parameters, parameter_values(code, params), strict=True))
    given = {"false_vacuum": false_vacuum, "true_vacuum": true_vacuum}
    points = {name: v for name, v in given.items() if v is not None and not is_search(v)}
    vacua = {name: field_array(code, v, name) for name, v in points.items()}
    shapes = [(name, value.shape) for name, value in values.items()]
    shapes += [(name, value.shape[:-1]) for name, value in vacua.items()]
    try:
        shape = np.broadcast_shapes(*(shape for _, shape in shapes))
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes if shape)
        raise ValueError(f"These shapes do not broadcast together: {listed}.") from None
    # Copies, so that the result does not change with the caller's arrays.
    values = ByName({name: np.broadcast_to(v.copy(), shape) for name, v in values.items()})
    vacua = {name: np.broadcast_to(v.copy(), (*shape, v.shape[-1])) for name, v in vacua.items()}
    return ScanPoints(shape, values, vacua.get("false_vacuum"), vacua.get("true_vacuum"))
