"""The correction loop on a fixed mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..ansatz.valleys import settle_in_valley
from ..core.arrays import Floats, Indices, Integers, Mask
from ..core.batches import Batched, Iteration, merged
from ..mesh.action import Trial, evaluate_trial
from ..mesh.mesh import Mesh
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from .line_search import best_amplitude, line_search
from .newton import Step, newton_step
from .options import CorrectionOptions, Progress

# Of the amplitude. An action that only approaches an infimum keeps taking longer steps.
SETTLED_STEP = 0.02
# A finer mesh takes over from a decrement and a damping this small, and a step this short. Two
# more corrections then reach about 1e-7.
HANDOVER = 1e-2
HANDOVER_STEP = 0.06
NEAR_SOLUTION = 3e-3  # below this decrement, the least damping is sought however small
RESCALED_STEP = 0.05  # in two dimensions, rescaling after a shorter step only upsets U = 0
HESSIAN_SENSITIVITY = 10  # the relative change of the Hessian, over that of the profile
SOFT_MODE = 5.0  # a softness above this reveals a mode that the decrement may not see
STIFF_MODE = 1e3  # so does a squared mass this large, in units of the smallest element


@dataclass
class Corrected(Batched):
    """A batch after its last correction."""

    phi: Floats
    scale: Floats
    log_action: Floats  # on a converged row, as that correction predicts it
    remaining: Floats  # the relative change of the action that further corrections might bring
    progress: Integers
    corrections: Integers
    damping: Floats  # of the last one
    escaped: Mask  # whether the row stepped off a second negative mode


def correct(
    shifted: ShiftedPotential,
    start: Profiles,
    options: CorrectionOptions,
    tolerance: float | None,
    limit: int,
) -> tuple[Corrected, list[Profiles]]:
    """Make up to `limit` corrections, until the remaining error falls below `tolerance`.

    A converged row has exactly one negative mode. Without a tolerance, rows stop as soon as
    Newton's method converges quadratically, for a finer mesh to finish them. Also returns the
    profiles after each correction, if the options ask for a history.
    """
    loop = start_corrections(shifted, start, options, tolerance, limit)
    return loop.run(), loop.history


def start_corrections(
    shifted: ShiftedPotential,
    start: Profiles,
    options: CorrectionOptions,
    tolerance: float | None,
    limit: int,
) -> "CorrectionLoop":
    """Set up the loop that `correct` runs, for a caller that watches each correction."""
    batch = len(start.phi)
    trial = evaluate_trial(shifted, start.mesh, start.phi, start.scale)
    if options.valley:
        settled = settle_in_valley(shifted, start.mesh, trial, 0.0, start.scale)
        trial = merged(trial.log_action < settled.log_action, trial, settled)
    no_bubble = ~np.isfinite(trial.log_action)
    return CorrectionLoop(
        finished=no_bubble,
        shifted=shifted,
        routes=start.routes,
        mesh=start.mesh,
        options=options,
        tolerance=tolerance,
        limit=limit,
        trial=trial,
        damping=np.zeros(batch),
        decrement=np.ones(batch),
        near=np.full(batch, tolerance is not None),
        latest=Corrected(
            trial.phi,
            trial.scale,
            trial.log_action,
            remaining=np.ones(batch),
            progress=np.where(no_bubble, Progress.NO_START, Progress.UNFINISHED),
            corrections=np.zeros(batch, int),
            damping=np.zeros(batch),
            escaped=np.zeros(batch, bool),
        ),
        history=[],
    )


@dataclass
class CorrectionLoop(Iteration[Corrected]):
    """Newton's method for a batch of profiles on a fixed mesh."""

    shifted: ShiftedPotential
    routes: Indices
    mesh: Mesh
    options: CorrectionOptions
    tolerance: float | None
    limit: int
    trial: Trial
    damping: Floats  # of the last step
    decrement: Floats  # likewise
    near: Mask
    latest: Corrected
    history: list[Profiles]

    @property
    def profiles(self) -> Profiles:
        latest = self.latest
        return Profiles(self.routes, self.mesh, latest.phi, latest.scale, latest.log_action)

    def result(self) -> Corrected:
        return self.latest

    def advance(self) -> None:
        """Solve for one correction, test it for convergence, and take as much as helps."""
        step = newton_step(
            self.mesh,
            self.trial,
            self.options,
            self.damping,
            self.near,
            measure_softness=self.tolerance is not None,
        )
        remaining, converged = self._test_convergence(step)
        self.latest = latest = self._take(step, remaining, converged)
        self.damping = step.damping
        self.decrement = step.decrement
        self.near = step.decrement < NEAR_SOLUTION
        self.finished = (latest.progress != Progress.UNFINISHED) | (
            latest.corrections == self.limit
        )
        if self.options.keep_history:
            self.history.append(self.profiles)

    def _take(self, step: Step, remaining: Floats, converged: Mask) -> Corrected:
        """Take a converged row's step in full, and search along the step of the others."""
        start = self.trial
        shared: dict[str, Any] = {
            "remaining": remaining,
            "corrections": self.latest.corrections + 1,
            "damping": step.damping,
            "escaped": self.latest.escaped | step.escape,
        }
        finishing = np.count_nonzero(converged)
        if finishing:
            full = Corrected(
                phi=start.phi + step.correction,
                scale=start.scale * (1 + step.stretch),
                log_action=start.log_action + step.change,
                progress=Progress.CONVERGED * converged,
                **shared,
            )
            if finishing == len(converged):
                return full
        searched = line_search(self.shifted, self.mesh, start, step, converged, self.options)
        self.trial = trial = searched.trial
        if self.options.rescale:
            chosen = (step.size > RESCALED_STEP) | (self.mesh.dim > 2)
            self.trial = trial = best_amplitude(self.shifted, self.mesh, trial, chosen)
        partial = Corrected(
            trial.phi, trial.scale, trial.log_action, progress=searched.progress, **shared
        )
        return merged(converged, full, partial) if finishing else partial

    def _test_convergence(self, step: Step) -> tuple[Floats, Mask]:
        """Return the error that remains after `step`, and the rows that need no more."""
        if self.tolerance is None:
            # A valley, or the constraint of two dimensions, shrinks the quadratic regime.
            target = HANDOVER**2 if self.options.valley or self.mesh.dim == 2 else HANDOVER
            remaining = step.decrement
            settled = (remaining <= target) & (step.size <= HANDOVER_STEP)
            settled &= step.damping <= HANDOVER
        else:
            remaining = self._remaining_error(step, after_long_step=self.decrement > self.tolerance)
            settled = (remaining <= self.tolerance) & (step.size <= SETTLED_STEP)
            settled &= step.damping <= self.options.zero_mode
        return remaining, settled & ~step.escape

    def _remaining_error(self, step: Step, after_long_step: Mask) -> Floats:
        """What further corrections might change, relative to the action."""
        # The step's prediction is wrong by as much as the Hessian changes over it.
        ordinary = step.decrement * np.minimum(1, HESSIAN_SENSITIVITY * step.size)
        finest = self.mesh.half.min(axis=(1, 2))
        stiffness = self.shifted.mass2[:, -1] * self.trial.scale * finest**2
        is_ordinary = (step.softness < SOFT_MODE) & (stiffness < STIFF_MODE)
        # Off the floor of a curved valley, its walls lend stiffness to the way along it and hide
        # the slope there. So trust only a short step that follows another short one.
        in_valley = step.decrement + step.size * np.sqrt(step.decrement) + after_long_step
        return in_valley if self.options.valley else np.where(is_ordinary, ordinary, in_valley)
