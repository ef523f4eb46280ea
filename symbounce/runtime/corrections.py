"""The correction loop on a fixed mesh."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .action import Trial
from .line_search import best_amplitude, line_search
from .mesh import Mesh
from .newton import Step, newton_step
from .potential import Array, every, where_true
from .tactics import Progress, Tactics
from .well import Well

SETTLED_STEP = 0.02  # an action that only approaches an infimum keeps taking longer steps
HANDOVER = 1e-2  # a decrement from which two more corrections reach about 1e-7
NEAR_SOLUTION = (
    3e-3  # below this decrement, or if damping cramps the steps, modes are counted exactly
)
SOFT = 5.0  # a response to a generic force this much above the amplitude's own reveals a soft mode
STIFF = 1e3  # likewise for a squared mass, against the smallest element


class Corrected(NamedTuple):
    """A batch after its last correction."""

    phi: Array
    scale: Array
    log_action: Array  # on a converged row, as that correction predicts it
    doubt: Array  # the relative change of the action that further corrections might bring
    progress: Array
    corrections: Array
    escaped: Array  # whether the row stepped off a second negative mode

    def take(self, rows: Array) -> "Corrected":
        return Corrected(*(array[rows] for array in self))


def correct(
    well: Well,
    mesh: Mesh,
    trial: Trial,
    tactics: Tactics,
    tolerance: float | None,
    limit: int,
    record: Callable[[Array, Mesh, Array, Array, Array], None],
) -> Corrected:
    """Make up to `limit` corrections, until the doubt falls below `tolerance`.

    A converged row has exactly one negative mode. Without a tolerance, rows stop as soon as
    Newton's method converges quadratically, for a finer mesh to finish them.
    """
    batch = len(trial.phi)
    rows: Array = np.arange(batch)
    escaped = np.zeros(batch, bool)
    damping, decrement, near = np.zeros(batch), np.ones(batch), escaped | (tolerance is not None)
    progress = Progress.NO_START * ~np.isfinite(trial.log_action)
    phi, scale, log_action, doubt = trial.phi, trial.scale, trial.log_action, decrement
    out = None
    for count in range(limit + 1):
        if count == limit or np.count_nonzero(progress):
            now = Corrected(phi, scale, log_action, doubt, progress, 0 * rows + count, escaped)
            keep = where_true(progress == 0)
            finished = count == limit or not len(keep)
            if out is None:
                out = now if finished else now.take(rows)
            else:
                for array, new in zip(out, now, strict=True):
                    array[rows] = new
            if finished:
                break
            well, mesh, trial = well.take(keep), mesh.take(keep), trial.take(keep)
            rows, damping, decrement = rows[keep], damping[keep], decrement[keep]
            near, escaped = near[keep], escaped[keep]
        step = newton_step(mesh, trial, tactics, damping, near, probing=tolerance is not None)
        before, damping, decrement = decrement, step.damping, step.decrement
        near = (decrement < NEAR_SOLUTION) | (step.size < damping / 10)
        if tolerance is None:
            doubt, target = decrement, HANDOVER**2 if tactics.valley or mesh.dim == 2 else HANDOVER
            done = (doubt <= target) & (step.size <= 3 * SETTLED_STEP) & (damping <= HANDOVER)
        else:
            doubt = _doubt(well, mesh, trial, step, tactics.valley, before > tolerance)
            done = (doubt <= tolerance) & (step.size <= SETTLED_STEP)
            done &= damping <= tactics.zero_mode
        done &= ~step.escape
        finishing = where_true(done)
        if len(finishing) < len(done):
            last = trial
            trial, progress = line_search(well, mesh, trial, step, done, tactics)
            if tactics.rescale:
                trial = best_amplitude(well, mesh, trial, (step.size > 0.05) | (mesh.dim > 2))
            phi, scale, log_action = trial.phi, trial.scale, trial.log_action
            escaped = escaped | step.escape
            if len(finishing):
                phi[finishing] = last.phi[finishing] + step.correction[finishing]
                scale[finishing] = (last.scale * (1 + step.stretch))[finishing]
                log_action[finishing] = (last.log_action + step.change)[finishing]
        else:
            phi, scale = trial.phi + step.correction, trial.scale * (1 + step.stretch)
            log_action, progress = trial.log_action + step.change, done.astype(int)
        record(rows, mesh, phi, scale, log_action)
    assert out is not None
    return out


def _doubt(well: Well, mesh: Mesh, trial: Trial, step: Step, valley: bool, first: Array) -> Array:
    """What further corrections might change. `first` marks rows whose last step was still long."""
    # Ordinarily the Hessian changes in proportion to the step.
    doubt = step.decrement * np.minimum(1, 10 * step.size)
    finest = np.minimum.reduce(mesh.half, axis=(1, 2))
    plain = (step.softness < SOFT) & (well.curvature[:, -1] * trial.scale * finest**2 < STIFF)
    if every(plain) and not valley:
        return doubt
    # Off the floor of a curved valley, its walls lend stiffness to the way along it and hide the
    # slope there. So trust only a short step that follows another short one.
    wary = step.decrement + step.size * np.sqrt(step.decrement) + first
    return np.where(plain & (not valley), doubt, wary)
