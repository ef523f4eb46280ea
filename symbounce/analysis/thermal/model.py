"""A solver's potential as a function of the temperature, at a batch of parameter points."""

from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any, Self

import numpy as np

from ...codegen.loading import load_source, source_of
from ...runtime.api.arguments import name_of, one_point, real_array
from ...runtime.core.arrays import Floats
from ...runtime.core.batches import Rows
from ...runtime.potential.bound import Potential
from ...runtime.potential.model_code import ModelCode
from ..adapter import model_code

COLDEST = 1e-6  # of the top of a range that begins at zero: phases are traced in ln T


@dataclass(frozen=True, eq=False)
class ThermalModel:
    solver: ModuleType
    code: ModelCode
    values: Floats  # (batch, parameters)
    column: int  # of the temperature among them
    reduced: bool  # a 3d effective theory, whose potential is V/T and whose action is S3/T

    @classmethod
    def of(cls, solver: ModuleType, values: Floats, column: int, reduced: bool) -> Self:
        return cls(solver, model_code(solver), values, column, reduced)

    @classmethod
    def at_one_point(
        cls, solver: ModuleType, params: Any, temperature: Any, top: float, reduced: bool
    ) -> Self:
        code = model_code(solver)
        name = temperature_name(code, temperature)
        values = one_point(code, with_temperature(params, name, top))
        return cls(solver, code, values, code.parameters.index(name), bool(reduced))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self._portable_solver, self.values, self.column, self.reduced)

    @cached_property
    def _portable_solver(self) -> ModuleType:
        return load_source(source_of(self.solver))

    def __getitem__(self, rows: Rows) -> Self:
        return replace(self, values=self.values[rows])

    def at(self, temperature: Floats) -> Potential:
        """With one temperature for each row."""
        values = self.values.copy()
        values[:, self.column] = temperature
        return Potential.bind(self.code, values)

    def parameters_at(self, temperature: Any) -> dict[str, Any]:
        """Those of the first row, by name."""
        params = dict(zip(self.code.parameters, self.values[0].tolist(), strict=True))
        return params | {self.code.parameters[self.column]: temperature}

    def heat(self, potential: Potential, temperature: Floats, points: Floats) -> Floats:
        """dV/d(ln T) at `points` (batch, count, fields), without the terms that no field enters."""
        slopes = potential.evaluate(self.code.parameter_gradient, points)
        return temperature[:, None] * slopes[..., self.column]


def temperature_name(code: ModelCode, temperature: Any) -> str:
    name = name_of(temperature)
    if name not in code.parameters:
        raise ValueError(
            f"The model has no parameter {name!r} to be the temperature. "
            f"It has {list(code.parameters)}."
        )
    return name


def with_temperature(params: Any, name: str, value: float) -> dict[str, Any]:
    if params is not None and not hasattr(params, "items"):
        raise TypeError(f"params must map names to values, not be a {type(params).__name__}.")
    items = () if params is None else params.items()
    return {key: entry for key, entry in items if name_of(key) != name} | {name: value}


def checked_range(limits: Any) -> tuple[float, float]:
    ends = real_array(limits, "T_range")
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] < np.inf:
        raise ValueError(f"T_range must be (low, high) with 0 <= low < high, not {limits!r}.")
    low, high = ends.tolist()
    return low or COLDEST * high, high


def positive_number(value: Any, name: str) -> float:
    number = real_array(value, name)
    if number.ndim or not 0 < number < np.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}.")
    return float(number)
