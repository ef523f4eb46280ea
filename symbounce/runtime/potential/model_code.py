"""What the generator writes for one model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats, length

# Maps fields (fields, ...) and the model's coefficients to an array (outputs, ...).
Kernel: TypeAlias = Callable[[Floats, Floats | Sequence[float]], Floats]
# Maps parameters (parameters, ...) to an array (outputs, ...).
OfParameters: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class ModelCode:
    """A model's names, and its generated functions."""

    name: str
    fields: tuple[str, ...]
    parameters: tuple[str, ...]
    defaults: dict[str, float]
    degree: int | None  # None unless V is a polynomial in the fields
    has_cusps: bool  # whether the gradient of V may jump, as that of |x| does
    coefficients: OfParameters  # the terms that no field enters
    offset: OfParameters  # the constant that the kernels leave out of V
    potential: Kernel
    derivatives: Kernel  # V, its gradient, and the upper triangle of its Hessian
    rounding: Kernel  # bounds the rounding error of V, in units of ROUNDOFF
    gradient_rounding: Kernel
    parameter_gradient: Kernel
    rotation: Callable[[Floats], Floats]  # a unit vector and the sign of its first entry -> rows
    false_vacuum: OfParameters | None = None  # as declared
    true_vacuum: OfParameters | None = None
    reduction: Kernel | None = None  # both vacua -> E and alpha, for a quartic
    switches: Kernel | None = None  # V is not smooth where one of these changes sign
    may_jump: bool = False  # whether V itself may jump there
    has_edges: bool = True  # whether V may be undefined for some fields
    has_own_loops: bool = False  # whether V holds the one-loop terms of its own fields
    requirements: tuple[str, ...] = ()  # on the parameters, in words
    margins: OfParameters | None = None  # negative where each of those is not met

    @property
    def is_polynomial(self) -> bool:
        return self.degree is not None

    def unmet_requirements(self, values: Floats) -> dict[int, Exception]:
        """By row of the parameters `values` (batch, parameters)."""
        if self.margins is None:
            return {}
        with np.errstate(all="ignore"):
            which, rows = np.nonzero(self.margins(values.T) < 0)
        return {
            row: ValueError(f"{self.requirements[index]}.")
            for index, row in zip(which.tolist(), rows.tolist(), strict=True)
        }

    def rotation_onto(self, direction: Floats) -> Floats:
        """Rotations (batch, n, n) whose first row points along `direction` (batch, n)."""
        unit = direction.T / length(direction)
        rows = self.rotation(np.concatenate([unit, np.where(unit[:1] < 0, -1.0, 1.0)]))
        return rows.T.reshape(*direction.shape, -1)
