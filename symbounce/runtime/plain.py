"""The paper's own corrections: full Newton steps at a fixed scale, with no safeguard."""

import numpy as np

from .action import evaluate_trial
from .ansatz import Start
from .potential import length, where_true
from .refinement import Snapshot
from .tactics import Tactics
from .well import Well

MAX_PLAIN_CORRECTIONS = 8
PLAIN_SETTLED = 2e-3  # of the amplitude


def plain_corrections(
    well: Well, start: Start, tactics: Tactics, history: list[Snapshot] | None
) -> Start:
    """Correct each row as far as that converges. A row on which it does not keeps its ansatz."""
    rows, mesh, phi, scale = start
    measure = (scale[:, None] * mesh.weights)[..., None]
    amplitude, iterates = length(phi[:, 0]), []
    for _ in range(MAX_PLAIN_CORRECTIONS):
        trial = evaluate_trial(well, mesh, phi, scale)._replace(scale=scale, measure=measure)
        residual = trial.force + measure * trial.gradient
        correction = tactics.system(mesh, trial, residual[None]).solve_plain()
        size = length(correction).max(axis=1) / amplitude
        lost = ~(size < 3)
        phi = np.where(lost[:, None, None], start.phi, phi - correction)
        iterates.append(phi)
        if (lost | (size < PLAIN_SETTLED)).all():
            break
    # The false vacuum itself solves the equation too.
    good = (size < PLAIN_SETTLED) & (length(phi[:, 0]) > 0.1 * amplitude)
    if history is not None and len(kept := where_true(good)):
        part = mesh.take(kept)
        history += [
            Snapshot(rows[kept], part, p[kept], scale[kept], scale[kept] * np.nan) for p in iterates
        ]
    return Start(rows, mesh, np.where(good[:, None, None], phi, start.phi), scale)
