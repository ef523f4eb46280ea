"""V in other linear coordinates, for a search or a descent that the fields' own would mislead."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.modes import symmetric
from .bound import Derivatives, Potential
from .model_code import Kernel


@dataclass(eq=False)
class Reframed(Potential):
    """V(centre + (x - centre) axes), as a function of x."""

    plain: Potential
    centre: Floats  # (batch, 1, fields)
    axes: Floats  # (batch, fields, fields): each row is a unit step of one coordinate

    @classmethod
    def of(cls, potential: Potential, centre: Floats, axes: Floats) -> "Reframed":
        code = replace(potential.code, versions={}, seeds=None)  # Both know only the plain fields.
        return cls(code, potential.table, potential.points, potential, centre, axes)

    def fields(self, x: Floats) -> Floats:
        return self.centre + (x - self.centre) @ self.axes

    def run(self, kernel: Kernel, phi: Floats) -> Floats:
        return self.plain.run(kernel, self.fields(phi))

    def derivatives(self, phi: Floats) -> Derivatives:
        value, gradient, hessian = self.plain.derivatives(self.fields(phi))
        hessian = self.axes[:, None] @ symmetric(hessian) @ self.axes[:, None].mT
        return Derivatives(value, gradient @ self.axes.mT, np.triu(hessian))
