"""The operator of a correction, A = (1 + damping) K + scale * weights * Hessian + p p^T.

The spring p on one element pins the wall, which removes the bounce's negative mode. So a
factorisation both solves the equation and proves that there is no second negative mode.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.batches import Batched
from ..mesh.action import Trial
from ..mesh.mesh import Mesh
from ..mesh.stiffness import Stiffness

# The pin's stiffness over the wall's own: rigid in effect, at a cost of four digits in a step.
PIN_STIFFNESS = 1e4


@dataclass
class PinnedOperator(Batched):
    mesh: Mesh
    stiffness: Stiffness  # K
    masses: Floats  # (batch, nodes, fields, fields): the upper triangles of the second term
    wall: Indices  # the pinned element
    pin: Floats  # (batch, degree * fields): p on that element's nodes, without the last
    stiffening: Floats  # 1 + damping

    @classmethod
    def at(cls, mesh: Mesh, trial: Trial) -> "PinnedOperator":
        """Without damping, and with a p that measures a shift of the wall where it is steepest."""
        batch, _, n = trial.phi.shape
        flux = mesh.slope_weights * trial.stiffness.momenta(trial.slopes)
        flux = flux.reshape(batch, mesh.elements, -1)
        energies = np.vecdot(flux, trial.slopes.reshape(flux.shape))
        wall = (energies / mesh.half[..., 0]).argmax(axis=1)
        rows = np.arange(batch)
        pin = flux[rows, wall, :-n] * np.sqrt(PIN_STIFFNESS / energies[rows, wall, None])
        masses = trial.measure[..., None] * trial.hessian
        return cls(mesh, trial.stiffness, masses, wall, pin, np.ones(batch))
