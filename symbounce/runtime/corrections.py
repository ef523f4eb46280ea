"""The correction loop on a fixed mesh: Newton's method, held to steps that lower the action."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .action import Trial, evaluate_trial, inner, scaled_action
from .mesh import Mesh
from .potential import Array, every, generic_directions, length, symmetric, where_true
from .valleys import settle_in_valley
from .well import Well

MAX_STEP = 0.6  # of the bubble's amplitude, so that a step cannot jump to another valley
SETTLED_STEP = 0.02  # an action that only approaches an infimum keeps taking longer steps
HANDOVER = 1e-2  # a decrement from which two more corrections reach about 1e-7
AMPLITUDE_SPANS = (3.0, 1.3, 1.07)
MAX_HALVINGS = 14
MAX_DAMPING = 1e14  # a plateau of radius R on a saddle needs (R / wall width)^2
NEAR_SOLUTION = 3e-3  # below this decrement, or if damping cramps the steps, modes are counted exactly
ESCAPE_STEP = 0.1  # of the amplitude, along a second negative mode
SOFT = 5.0  # a response to a generic force this much above the amplitude's own reveals a soft mode
STIFF = 1e3  # likewise for a squared mass, against the smallest element


class Progress:
    """Where a row stands after some corrections. Plain integers, since NumPy is slow on enums."""

    UNFINISHED = 0
    CONVERGED = 1
    STALLED = 2
    NOISY = 3  # rounding in V exceeds the tolerance
    NO_START = 4  # the profile encloses no net negative energy
    MESH_FULL = 5
    DIVERGED = 6  # the series of the semi-analytic method


class SeriesDivergedError(Exception):
    """Raised by a linear system whose series cannot be made to contract."""


class LinearSystem(Protocol):
    """One of the two ways to solve for a correction. See DirectSystem."""

    exact: bool

    def solve_all(self) -> tuple[Array, list[int]]: ...

    def solve_row(
        self, row: int, damping: float, probe: Array, *, count_modes: bool
    ) -> tuple[Array, int] | None: ...


class Tactics(NamedTuple):
    """How one attempt at a bounce proceeds."""

    system: Callable[[Mesh, Trial, Array], LinearSystem]
    rtol: float
    rescale: bool = False  # search for the best amplitude after each step
    valley: bool = False  # keep heavy fields on the floor of their valley
    side: float = 1.0  # which way to step off a second negative mode

    @property
    def zero_mode(self) -> float:
        """Eigenvalues this close to zero, relative to K, belong to a continuous symmetry."""
        return min(max(self.rtol / 20, 1e-11), 1e-7)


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


class _Step(NamedTuple):
    correction: Array
    size: Array  # relative to the amplitude
    stretch: Array  # the relative change of `scale`
    change: Array  # the predicted relative change of the action
    decrement: Array  # twice its size
    damping: Array
    escape: Array
    softness: Array  # infinite where it was not measured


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
    rows, escaped = np.arange(batch), np.zeros(batch, bool)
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
            rows, damping, decrement, near, escaped = (a[keep] for a in (rows, damping, decrement, near, escaped))
        step = _newton_step(mesh, trial, tactics, damping, near, probing=tolerance is not None)
        before, damping, decrement = decrement, step.damping, step.decrement
        near = (decrement < NEAR_SOLUTION) | (step.size < damping / 10)
        if tolerance is None:
            doubt = decrement
            target = HANDOVER**2 if tactics.valley or mesh.dim == 2 else HANDOVER
            done = (decrement <= target) & (step.size <= 3 * SETTLED_STEP) & (damping <= HANDOVER)
        else:
            # Ordinarily the Hessian changes in proportion to the step.
            doubt = decrement * np.minimum(1, 10 * step.size)
            heaviest = well.curvature[:, -1] * trial.scale * np.minimum.reduce(mesh.half, axis=(1, 2)) ** 2
            plain = (step.softness < SOFT) & (heaviest < STIFF)
            if tactics.valley or not every(plain):
                # Off the floor of a curved valley, its walls lend stiffness to the way along it and
                # hide the slope there. So trust only a short step that follows another short one.
                wary = decrement + step.size * np.sqrt(decrement)
                wary += before > tolerance
                doubt = np.where(plain & (not tactics.valley), doubt, wary)
            done = (doubt <= tolerance) & (step.size <= SETTLED_STEP) & (damping <= tactics.zero_mode)
        done &= ~step.escape
        finishing = where_true(done)
        if len(finishing) < len(done):
            last = trial
            trial, progress = _line_search(well, mesh, trial, step, done, tactics)
            if tactics.rescale:
                trial = _best_amplitude(well, mesh, trial, (step.size > 0.05) | (mesh.dim > 2))
            phi, scale, log_action, escaped = trial.phi, trial.scale, trial.log_action, escaped | step.escape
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


def _newton_step(
    mesh: Mesh, trial: Trial, tactics: Tactics, last_damping: Array, near: Array, *, probing: bool
) -> _Step:
    """Solve for the profile's correction and the change of scale together."""
    dim, batch = mesh.dim, len(trial.phi)
    sources = np.empty((2 + probing, *trial.phi.shape))
    residual, coupling = sources[0], sources[1]
    pull = trial.measure * trial.gradient
    np.add(trial.force, pull, out=residual)
    np.add((dim / 2 - 1) * residual, pull, out=coupling)
    slack = (dim / 2 - 1) * trial.kinetic
    if probing:
        height = length(trial.phi)
        weighted = mesh.weights * height
        np.multiply(weighted[..., None], generic_directions(1, trial.phi.shape[2]), out=sources[2])
    system = tactics.system(mesh, trial, sources)
    responses, failed = system.solve_all()
    damping, probes = np.zeros(batch), {}
    if probing and system.exact:
        softness = inner(responses[2], sources[2]) * trial.kinetic / np.vecdot(weighted, height) ** 2
    else:
        softness = damping + np.inf
    for row in failed:
        softness[row] = np.inf
        first = tactics.zero_mode if near[row] else max(last_damping[row] / 4, 0.05)
        found = _least_damping(system, row, trial, coupling[row], slack[row], first, near[row])
        damping[row], (responses[0, row], responses[1, row], probes[row]) = found
    overlaps = np.vecdot(responses[:2].reshape(2, batch, -1), coupling.reshape(batch, -1))
    if dim > 2:
        stretch = -overlaps[0] / (overlaps[1] + slack)
    else:
        imbalance = trial.scale * trial.potential
        # Damping weakens the response, and must not drive the multiplier up in return.
        stretch = np.clip((imbalance / (1 + damping) ** 2 - overlaps[0]) / overlaps[1], -0.5, 1.0)
    correction = -responses[0] - stretch[:, None, None] * responses[1]
    change = inner(residual, correction) / (4 / dim * trial.kinetic)
    decrement = np.abs(change + change)
    if dim == 2:
        imbalance = imbalance / trial.kinetic
        change += imbalance * (1 + stretch / 2)
        decrement += (np.abs(stretch) + np.abs(imbalance)) * np.abs(imbalance)
    if not system.exact:  # Near convergence its slope is noise, of either sign.
        decrement += mesh.energies(mesh.slopes(correction)).sum(axis=1) / trial.kinetic
    amplitude, escape = _largest(trial.phi), np.zeros(batch, bool)
    for row, probe in probes.items():
        # Near a zero mode the damping dies out with the decrement. On a saddle it stays.
        stays = damping[row] >= 0.9 * last_damping[row] > tactics.zero_mode
        if stays and decrement[row] < 1e-3 * min(damping[row], 1) ** 2:
            correction[row] += tactics.side * ESCAPE_STEP * amplitude[row] / np.abs(probe).max() * probe
            escape[row] = True
    size = _largest(correction) / amplitude
    return _Step(correction, size, stretch, change, decrement, damping, escape, softness)


def _best_amplitude(well: Well, mesh: Mesh, trial: Trial, chosen: Array) -> Trial:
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


def _largest(phi: Array) -> Array:
    return np.maximum.reduce(np.abs(phi), axis=(1, 2))


def _least_damping(
    system: LinearSystem,
    row: int,
    trial: Trial,
    coupling: Array,
    slack: float,
    first: float,
    near: bool,
) -> tuple[float, Array]:
    """Find how much of K must be added to leave no negative mode but the bubble's size.

    The third response returned is to a force without symmetry. Any further mode dominates it.
    """
    phi = trial.phi[row]
    height = np.abs(phi).max(axis=1, keepdims=True) / np.abs(phi).max()
    inside, outside = generic_directions(2, phi.shape[1])
    probe = height * (outside + height * inside)

    def attempt(damping: float) -> Array | None:
        found = system.solve_row(row, damping, probe, count_modes=near)
        if found is None:
            return None
        responses, negative = found
        lifted = negative == 1 and np.vdot(coupling, responses[1]) + slack < 0
        return responses if negative == 0 or lifted else None

    low, high = first, first
    while (responses := attempt(high)) is None:
        if high > MAX_DAMPING:
            return np.inf, np.full((3, *phi.shape), np.nan)
        low, high = high, high * (100 if near or high > 10 else 4)
    while high > 4.01 * low:
        middle = np.sqrt(low * high)
        if (better := attempt(middle)) is None:
            low = middle
        else:
            high, responses = middle, better
    return high, responses


def _line_search(
    well: Well, mesh: Mesh, start: Trial, step: _Step, done: Array, tactics: Tactics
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
            step = _Step(*(array[keep] for array in step))
            rows, done, fraction, allowance = rows[keep], done[keep], fraction[keep], allowance[keep]
        fraction = fraction / 2
    progress[rows] = Progress.STALLED
    assert result is not None
    return result, progress


def _rise(start: Trial, trial: Trial, step: _Step, dim: int) -> Array:
    """The relative increase of the merit function; NaN where the trial is no bubble."""
    if dim > 2:
        return trial.log_action - start.log_action
    multiplier = start.scale * (1 + step.stretch) / start.kinetic
    before, after = multiplier * start.potential, multiplier * trial.potential
    rise = trial.kinetic / start.kinetic - 1 + after - before
    # A step counts if it lowers the Lagrangian, with credit for bringing U nearer to zero.
    credit = np.minimum(10 * (after**2 - before**2), 0) - 0.05 * step.decrement
    return rise + credit + 0 * trial.log_action
