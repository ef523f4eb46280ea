"""Making sure that a correction lowers the action.

A fraction t of a step is taken if it meets Armijo's condition,

    ln S(phi + t e) - ln S(phi) <= allowance - ARMIJO * t * decrement,

where the allowance covers rounding. Otherwise t is halved.
"""

from dataclasses import dataclass

import numpy as np

from ..ansatz.valleys import settle_in_valley
from ..core.arrays import Floats, Integers, Mask, inner
from ..core.batches import Batched, Iteration, merged
from ..core.modes import symmetric
from ..mesh.action import Trial, evaluate_trial, scaled_action
from ..mesh.kinetic import kinetic_term
from ..mesh.mesh import Mesh
from ..potential.shifted import ShiftedPotential
from .newton import Step
from .options import CorrectionOptions, Progress

ARMIJO = 0.05  # of the fall that the slope promises. A full Newton step on a parabola gets 1/2.
MAX_STEP = 0.6  # of the bubble's amplitude, so that a step cannot jump to another valley
MAX_HALVINGS = 13  # a step that must be 1e-4 of Newton's has stalled
ESCAPE_ALLOWANCE = 1.0  # a step off a saddle may first go uphill
LOG_ROUNDING = 1e-14  # of ln S and of the ten or so logarithms and sums behind it
# A step within both limits is in Newton's quadratic regime. It may raise ln S by the first, since
# the semi-analytic method solves the continuous equations and not those of the mesh.
QUADRATIC_DECREMENT = 1e-5
QUADRATIC_SIZE = 1e-3
# Corrections are pointless once they are within a few roundings, if those dwarf the tolerance.
HOPELESS_ROUNDING = 100  # times rtol
LOST_IN_ROUNDING = 10  # times the rounding
CONSTRAINT_CREDIT = 10  # in two dimensions, the weight of U^2 in the merit function

AMPLITUDE_SPANS = (3.0, 1.3, 1.07)  # each covers the grid spacing of the one before
AMPLITUDE_POWERS = np.linspace(-1, 1, 7)
AMPLITUDE_TIE = 1e-12  # in ln S: a smaller gain is rounding, and must not move the profile


@dataclass
class Searched(Batched):
    trial: Trial
    progress: Integers


def line_search(
    shifted: ShiftedPotential,
    mesh: Mesh,
    start: Trial,
    step: Step,
    converged: Mask,
    options: CorrectionOptions,
) -> Searched:
    """Halve each row's step until the action falls. `converged` rows are carried along."""
    search = _Backtracking(
        finished=converged,
        shifted=shifted,
        mesh=mesh,
        start=start,
        step=step,
        valley=options.valley,
        progress=np.where(converged, Progress.CONVERGED, Progress.UNFINISHED),
        fraction=np.minimum(1.0, MAX_STEP / step.size),
        allowance=ESCAPE_ALLOWANCE * step.escape,
        trial=start,
        rise=start.log_action,
    )
    search.try_fraction()
    if (converged | search.falls_enough()).all():  # As a rule, so rounding need not be known.
        return Searched(search.trial, search.progress)
    search.allow_for_rounding(options.rtol)
    search.test()
    return search.run()


@dataclass
class _Backtracking(Iteration[Searched]):
    """Halves the fraction of each row's step until Armijo's condition holds."""

    shifted: ShiftedPotential
    mesh: Mesh
    start: Trial
    step: Step
    valley: bool
    progress: Integers
    fraction: Floats
    allowance: Floats
    trial: Trial
    rise: Floats  # of the merit function, from `start` to `trial`
    halvings: int = 0

    def try_fraction(self) -> None:
        """Evaluate the present fraction. In a valley, let the heavy fields settle too."""
        start = self.start
        move = self.fraction[:, None, None] * self.step.correction
        scale = start.scale * (1 + self.fraction * self.step.stretch)
        self.trial = evaluate_trial(self.shifted, self.mesh, start.phi + move, scale)
        self.rise = self._rise_to(self.trial)
        if self.valley and not (falls := self.finished | self.falls_enough()).all():
            expected = start.gradient + np.vecdot(symmetric(start.hessian), move[..., None, :])
            settled = settle_in_valley(self.shifted, self.mesh, self.trial, expected, start.scale)
            settled_rise = self._rise_to(settled)
            better = ~falls & (settled_rise < np.nan_to_num(self.rise, nan=np.inf))
            self.trial = merged(better, settled, self.trial)
            self.rise = np.where(better, settled_rise, self.rise)

    def falls_enough(self) -> Mask:
        return self.rise <= self.allowance - ARMIJO * self.fraction * self.step.decrement

    def allow_for_rounding(self, rtol: float) -> None:
        """Let ln S rise by its rounding, and stop the rows that are lost in it."""
        start = self.start
        step = self.step
        of_potential = inner(start.measure, self.shifted.rounding(start.phi))
        rounding = self.mesh.dim / 2 * of_potential / start.kinetic
        quadratic = (step.decrement < QUADRATIC_DECREMENT) & (step.size < QUADRATIC_SIZE)
        self.allowance = self.allowance + 2 * rounding + QUADRATIC_DECREMENT * quadratic
        self.allowance += LOG_ROUNDING * (10 + np.abs(start.log_action))
        hopeless = rounding > HOPELESS_ROUNDING * rtol
        hopeless &= step.decrement < LOST_IN_ROUNDING * rounding
        self.progress[hopeless & ~self.finished] = Progress.ROUNDING

    def test(self) -> None:
        self.finished = (self.progress != Progress.UNFINISHED) | self.falls_enough()
        if self.halvings == MAX_HALVINGS:
            self.progress = np.where(self.finished, self.progress, Progress.STALLED)
            self.finished[:] = True

    def advance(self) -> None:
        self.fraction = self.fraction / 2
        self.halvings += 1
        self.try_fraction()
        self.test()

    def result(self) -> Searched:
        moved = np.isfinite(self.rise) & (self.progress != Progress.STALLED)
        return Searched(merged(moved, self.trial, self.start), self.progress)

    def _rise_to(self, trial: Trial) -> Floats:
        """The relative increase of the merit function; NaN where the trial is no bubble."""
        start = self.start
        if self.mesh.dim > 2:
            return trial.log_action - start.log_action
        # A step counts if it lowers the Lagrangian, with credit for bringing U nearer to zero. Its
        # decrement holds the constraint's part, which the Lagrangian does not owe.
        multiplier = start.scale * (1 + self.step.stretch) / start.kinetic
        before = multiplier * start.potential
        after = multiplier * trial.potential
        rise = trial.kinetic / start.kinetic - 1 + after - before
        credit = np.minimum(CONSTRAINT_CREDIT * (after**2 - before**2), 0)
        rise += credit - ARMIJO * self.step.decrement
        return np.where(np.isfinite(trial.log_action), rise, np.nan)


def best_amplitude(shifted: ShiftedPotential, mesh: Mesh, trial: Trial, chosen: Mask) -> Trial:
    """Multiply each chosen profile by the factor that gives the least action.

    With the wall pinned, a bubble can grow taller only by spreading over the mesh. Newton's method
    follows that curved way slowly, which matters when V is nearly scale invariant.
    """
    best: Floats = np.ones(len(trial.phi))
    for span in AMPLITUDE_SPANS:
        best = _best_factor(shifted, mesh, trial.phi, best[:, None] * span**AMPLITUDE_POWERS)
    moved = chosen & np.isfinite(trial.log_action) & (best != 1)
    if not moved.any():
        return trial
    phi = np.where(moved, best, 1.0)[:, None, None] * trial.phi
    scale = trial.scale
    if mesh.dim == 2:  # There the multiplier follows from the virial theorem.
        virial = inner(mesh.weights[..., None] * shifted.derivatives(phi).gradient, phi)
        scale = np.where(moved & (virial < 0), -2 * best**2 * trial.kinetic / virial, scale)
    return evaluate_trial(shifted, mesh, phi, scale)


def _best_factor(shifted: ShiftedPotential, mesh: Mesh, phi: Floats, factors: Floats) -> Floats:
    """Of `factors` (batch, count), that with the least action, or else the middle one."""
    batch, _, n = phi.shape
    value = shifted.value((factors[..., None, None] * phi[:, None]).reshape(batch, -1, n))
    potential = np.vecdot(value.reshape(*factors.shape, -1), mesh.weights[:, None])
    kinetic = kinetic_term(shifted).growth(mesh, phi, factors)
    log_action = scaled_action(mesh.dim, kinetic, potential, factors)[1]
    log_action = np.where((potential < 0) & (kinetic > 0), log_action, np.inf)
    middle = factors.shape[1] // 2
    log_action[:, middle] = np.nan_to_num(log_action[:, middle] - AMPLITUDE_TIE)
    return factors[np.arange(batch), log_action.argmin(axis=1)]
