"""Making sure that a correction lowers the action."""

import numpy as np

from .action import Trial, evaluate_trial, inner, scaled_action
from .mesh import Mesh
from .newton import Step
from .potential import Array, every, symmetric, where_true
from .tactics import Progress, Tactics
from .valleys import settle_in_valley
from .well import Well

MAX_STEP = 0.6  # of the bubble's amplitude, so that a step cannot jump to another valley
MAX_HALVINGS = 14
AMPLITUDE_SPANS = (3.0, 1.3, 1.07)


def line_search(
    well: Well, mesh: Mesh, start: Trial, step: Step, done: Array, tactics: Tactics
) -> tuple[Trial, Array]:
    """Halve each row's step until the action falls. Rows that are `done` are carried along."""
    progress = done.astype(int)
    fraction = np.minimum(1.0, MAX_STEP / step.size)
    rows = np.arange(len(done))
    result = None
    allowance = step.escape.astype(float)
    for halving in range(MAX_HALVINGS):
        move = fraction[:, None, None] * step.correction
        scale = start.scale if mesh.dim > 2 else start.scale * (1 + fraction * step.stretch)
        trial = evaluate_trial(well, mesh, start.phi + move, scale)
        rise = _rise(start, trial, step, mesh.dim)
        good = done | (rise <= allowance - 0.05 * fraction * step.decrement)
        if result is None and every(good):
            return trial, progress
        if tactics.valley:
            expected = start.gradient + np.vecdot(symmetric(start.hessian), move[..., None, :])
            settled = settle_in_valley(well, mesh, trial, expected, start.scale)
            settled_rise = _rise(start, settled, step, mesh.dim)
            better = where_true(~good & (settled_rise < np.nan_to_num(rise, nan=np.inf)))
            trial.put(better, settled.take(better))
            rise[better] = settled_rise[better]
        if halving == 0:
            noise = mesh.dim / 2 * inner(start.measure, well.noise(start.phi)) / start.kinetic
            allowance = allowance + 2 * noise + 1e-14 * (10 + np.abs(start.log_action))
            # A step this short is in Newton's quadratic regime, whatever the mesh's action does.
            allowance += np.where((step.decrement < 1e-5) & (step.size < 1e-3), 1e-5, 0.0)
            hopeless = ~done & (noise > 100 * tactics.rtol) & (step.decrement < 10 * noise)
            progress[hopeless] = Progress.NOISY
            done = done | hopeless
            result = start.take(rows)
        good = done | (rise <= allowance - 0.05 * fraction * step.decrement)
        assert result is not None
        taken = where_true(good & np.isfinite(rise))
        result.put(rows[taken], trial.take(taken))
        if good.all():
            return result, progress
        if good.any():
            keep = where_true(~good)
            well, mesh, start = well.take(keep), mesh.take(keep), start.take(keep)
            step = Step(*(array[keep] for array in step))
            rows, done = rows[keep], done[keep]
            fraction, allowance = fraction[keep], allowance[keep]
        fraction = fraction / 2
    progress[rows] = Progress.STALLED
    assert result is not None
    return result, progress


def _rise(start: Trial, trial: Trial, step: Step, dim: int) -> Array:
    """The relative increase of the merit function; NaN where the trial is no bubble."""
    if dim > 2:
        return trial.log_action - start.log_action
    multiplier = start.scale * (1 + step.stretch) / start.kinetic
    before, after = multiplier * start.potential, multiplier * trial.potential
    rise = trial.kinetic / start.kinetic - 1 + after - before
    # A step counts if it lowers the Lagrangian, with credit for bringing U nearer to zero.
    credit = np.minimum(10 * (after**2 - before**2), 0) - 0.05 * step.decrement
    return rise + credit + 0 * trial.log_action


def best_amplitude(well: Well, mesh: Mesh, trial: Trial, chosen: Array) -> Trial:
    """Multiply each chosen profile by the factor that gives the least action.

    With the wall pinned, a bubble can grow taller only by spreading over the mesh. Newton's method
    follows that curved way slowly, which matters when V is nearly scale invariant.
    """
    batch, _, n = trial.phi.shape
    best = np.ones((batch, 1))
    for span in AMPLITUDE_SPANS:
        factors = best * span ** np.linspace(-1, 1, 7)
        value = well.value((factors[..., None, None] * trial.phi[:, None]).reshape(batch, -1, n))
        potential = np.vecdot(value.reshape(*factors.shape, -1), mesh.weights[:, None])
        merit = scaled_action(mesh.dim, factors**2, potential, best)[1]
        merit = np.where(potential < 0, merit, np.inf)
        merit[:, 3] = np.minimum(merit[:, 3] - 1e-12, 1e300)  # A tie must not move it.
        best = np.take_along_axis(factors, merit.argmin(axis=1)[:, None], 1)
    moved = chosen & np.isfinite(trial.log_action) & (best[:, 0] != 1)
    if not moved.any():
        return trial
    phi, scale = np.where(moved[:, None], best, 1.0)[..., None] * trial.phi, trial.scale
    if mesh.dim == 2:  # There the multiplier follows from the virial theorem.
        pull = inner(mesh.weights[..., None] * well.derivatives(phi)[1], phi)
        scale = np.where(moved & (pull < 0), -2 * best[:, 0] ** 2 * trial.kinetic / pull, scale)
    return evaluate_trial(well, mesh, phi, scale)
