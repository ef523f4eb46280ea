"""The paper's own corrections: full Newton steps at a fixed scale, with no safeguard."""

from dataclasses import replace

import numpy as np

from ..core.arrays import length
from ..mesh.action import evaluate_trial
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from .options import CorrectionOptions

MAX_PLAIN_CORRECTIONS = 8
# Fractions of the ansatz's amplitude.
PLAIN_SETTLED = 2e-3  # a correction from which the safeguarded ones can finish in a step or two
PLAIN_LOST = 3.0  # a correction that has left the bubble behind
PLAIN_COLLAPSED = 0.1  # a centre this low is heading for the false vacuum, which is a solution too


def plain_corrections(
    shifted: ShiftedPotential, start: Profiles, options: CorrectionOptions
) -> tuple[Profiles, list[Profiles]]:
    """Repeat phi -= A^-1 r. Returns the result, and the iterates of the rows that converged.

    The other rows keep their ansatz.
    """
    mesh = start.mesh
    measure = (start.scale[:, None] * mesh.weights)[..., None]
    amplitude = length(start.phi[:, 0])
    phi = start.phi
    iterates = []
    for _ in range(MAX_PLAIN_CORRECTIONS):
        trial = evaluate_trial(shifted, mesh, phi, start.scale)
        trial = replace(trial, scale=start.scale, measure=measure)
        residual = trial.force + measure * trial.gradient
        correction = options.system(mesh, trial, residual[None]).solve_unpinned()
        size = length(correction).max(axis=1) / amplitude
        lost = ~(size < PLAIN_LOST)
        phi = np.where(lost[:, None, None], start.phi, phi - correction)
        iterates.append(replace(start, phi=phi))
        if (lost | (size < PLAIN_SETTLED)).all():
            break
    good = (size < PLAIN_SETTLED) & (length(phi[:, 0]) > PLAIN_COLLAPSED * amplitude)
    result = replace(start, phi=np.where(good[:, None, None], phi, start.phi))
    return result, [iterate[good] for iterate in iterates]
