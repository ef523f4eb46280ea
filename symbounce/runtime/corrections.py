"""The correction loop on a fixed mesh: Newton's method, held to steps that lower the action."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from .action import Trial, action_noise, evaluate_trial, inner
from .mesh import Mesh
from .potential import Array, eigenmodes, from_modes, generic_directions, symmetric, to_modes
from .well import Well

MAX_STEP = 0.6  # of the bubble's amplitude, so that a step cannot jump to another valley
SETTLED_STEP = 0.02  # an action that only approaches an infimum keeps taking longer steps
MAX_HALVINGS = 14
MAX_DAMPING = 1e14  # a plateau of radius R on a saddle needs (R / wall width)^2
NEAR_SOLUTION = 3e-3  # below this decrement, negative modes are counted exactly
ESCAPE_STEP = 0.1  # of the amplitude, along a second negative mode
STIFF_RATIO = 100.0  # a squared mass this far above the wall's own confines the path to a valley
VALLEY_PASSES = 3


class Progress(IntEnum):
    """Where a row stands after some corrections."""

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
    work: int  # the limit on corrections times elements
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
    log_action: Array
    decrement: Array  # twice the relative change of the action in that correction
    progress: Array
    corrections: Array
    escaped: Array  # whether the row stepped off a second negative mode


class _Step(NamedTuple):
    correction: Array
    stretch: Array  # the relative change of `scale`
    change: Array  # the predicted relative change of the action
    decrement: Array
    damping: Array
    escape: Array


def correct(
    well: Well,
    mesh: Mesh,
    trial: Trial,
    tactics: Tactics,
    target: float,
    limit: int,
    record: Callable[[Array, Mesh, Array, Array, Array], None] | None,
) -> Corrected:
    """Make up to `limit` corrections, until the decrement falls below `target`.

    A converged row has exactly one negative mode.
    """
    batch = len(trial.phi)
    rows = np.arange(batch)
    out = Corrected(
        trial.phi.copy(),
        trial.scale.copy(),
        trial.log_action.copy(),
        np.ones(batch),
        np.zeros(batch, int),
        np.zeros(batch, int),
        np.zeros(batch, bool),
    )
    damping, decrement = np.zeros(batch), np.full(batch, 1.0 if limit > 6 else 0.0)
    progress = np.where(np.isfinite(trial.log_action), 0, Progress.NO_START)
    step = None
    for count in range(1, limit + 1):
        if progress.any():
            out.progress[rows] = progress
            keep = np.flatnonzero(progress == 0)
            if not len(keep):
                return out
            well, mesh, trial = well.take(keep), mesh.take(keep), trial.take(keep)
            rows, damping, decrement = rows[keep], damping[keep], decrement[keep]
        step = _newton_step(mesh, trial, tactics, damping, decrement)
        damping, decrement = step.damping, step.decrement
        size = np.abs(step.correction).max(axis=(1, 2)) / np.abs(trial.phi).max(axis=(1, 2))
        done = (decrement <= target) & (size <= SETTLED_STEP) & (damping <= tactics.zero_mode)
        phi, scale = trial.phi + step.correction, trial.scale * (1 + step.stretch)
        log_action = trial.log_action + step.change
        progress = done.astype(int)
        if not done.all():
            trial, progress = _line_search(well, mesh, trial, step, size, done, tactics)
            moved = ~done
            phi[moved], scale[moved] = trial.phi[moved], trial.scale[moved]
            log_action[moved] = trial.log_action[moved]
            out.escaped[rows] |= step.escape
        out.phi[rows], out.scale[rows], out.log_action[rows] = phi, scale, log_action
        out.decrement[rows], out.corrections[rows] = decrement, count
        if record:
            record(rows, mesh, phi, scale, log_action)
    out.progress[rows] = progress
    return out


def _newton_step(
    mesh: Mesh, trial: Trial, tactics: Tactics, last_damping: Array, last_decrement: Array
) -> _Step:
    """Solve for the profile's correction and the change of scale together."""
    dim, batch = mesh.dim, len(trial.phi)
    sources = np.empty((2, *trial.phi.shape))
    residual, coupling = sources[0], sources[1]
    pull = (trial.scale[:, None] * mesh.weights)[..., None] * trial.gradient
    np.add(trial.force, pull, out=residual)
    np.add((dim / 2 - 1) * residual, pull, out=coupling)
    slack = (dim / 2 - 1) * trial.kinetic
    system = tactics.system(mesh, trial, sources)
    responses, failed = system.solve_all()
    damping, probes = np.zeros(batch), {}
    for row in failed:
        near = bool(last_decrement[row] < NEAR_SOLUTION)
        first = tactics.zero_mode if near else max(last_damping[row] / 4, 0.05)
        found = _least_damping(system, row, trial, coupling[row], slack[row], first, near)
        damping[row], (responses[0, row], responses[1, row], probes[row]) = found
    overlaps = np.vecdot(responses.reshape(2, batch, -1), coupling.reshape(batch, -1))
    imbalance = trial.scale * trial.potential if dim == 2 else 0.0
    stretch = (imbalance - overlaps[0]) / (overlaps[1] + slack)
    if dim == 2:
        stretch = np.clip(stretch, -0.5, 1.0)
    correction = -responses[0] - stretch[:, None, None] * responses[1]
    action = 2 / dim * trial.kinetic
    slope = inner(residual, correction) / action
    change, decrement = 0.5 * slope, np.abs(slope)
    if dim == 2:
        change += imbalance * (1 + stretch / 2) / action
        decrement += (np.abs(stretch) + np.abs(imbalance / action)) * np.abs(imbalance / action)
    if not system.exact:  # Near convergence its slope is noise, of either sign.
        decrement += mesh.energies(mesh.slopes(correction)).sum(axis=1) / action
    escape = np.zeros(batch, bool)
    for row, probe in probes.items():
        # Near a zero mode the damping dies out with the decrement. On a saddle it stays.
        stays = damping[row] >= 0.9 * last_damping[row] > tactics.zero_mode
        if stays and decrement[row] < 1e-3 * min(damping[row], 1) ** 2:
            size = ESCAPE_STEP * np.abs(trial.phi[row]).max() / np.abs(probe).max()
            correction[row] += tactics.side * size * probe
            escape[row] = True
    return _Step(correction, stretch, change, decrement, damping, escape)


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
    well: Well, mesh: Mesh, start: Trial, step: _Step, size: Array, done: Array, tactics: Tactics
) -> tuple[Trial, Array]:
    """Halve each row's step until the action falls. Rows that are `done` are carried along."""
    progress = done.astype(int)
    fraction = np.minimum(1.0, MAX_STEP / size)
    rows = np.arange(len(size))
    result = None
    allowance = np.where(step.escape, 1.0, 0.0)
    for halving in range(MAX_HALVINGS):
        move = fraction[:, None, None] * step.correction
        scale = start.scale * (1 + fraction * step.stretch)
        trial = evaluate_trial(well, mesh, start.phi + move, scale)
        rise = _rise(start, trial, step, mesh.dim)
        good = done | (rise <= allowance + 0.1 * fraction * np.minimum(step.change, 0))
        if result is None and good.all():
            return trial, progress
        if tactics.valley:
            expected = start.gradient + np.vecdot(symmetric(start.hessian), move[..., None, :])
            settled = settle_in_valley(well, mesh, trial, expected, start.scale)
            settled_rise = _rise(start, settled, step, mesh.dim)
            better = np.flatnonzero(~good & (settled_rise < np.nan_to_num(rise, nan=np.inf)))
            trial.put(better, settled.take(better))
            rise[better] = settled_rise[better]
        if halving == 0:
            noise = action_noise(well, mesh, start)[0]
            allowance = allowance + 2 * noise + 1e-14 * (10 + np.abs(start.log_action))
            # A step this short is in Newton's quadratic regime, whatever the mesh's action does.
            allowance += np.where((step.decrement < 1e-5) & (size < 1e-3), 1e-5, 0.0)
            hopeless = ~done & (noise > 100 * tactics.rtol) & (step.decrement < 10 * noise)
            progress[hopeless] = Progress.NOISY
            done = done | hopeless
            result = start.take(rows)
        good = done | (rise <= allowance + 0.1 * fraction * np.minimum(step.change, 0))
        assert result is not None
        taken = np.flatnonzero(good & np.isfinite(rise))
        result.put(rows[taken], trial.take(taken))
        if good.all():
            return result, progress
        if good.any():
            keep = np.flatnonzero(~good)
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
        rise = trial.log_action - start.log_action
    else:
        multiplier = start.scale * (1 + step.stretch) / start.kinetic
        before, after = multiplier * start.potential, multiplier * trial.potential
        rise = trial.kinetic / start.kinetic - 1 + after - before
        rise = rise + np.minimum(10 * (after**2 - before**2), 0) + np.minimum(step.change, 0)
    return np.where(np.isfinite(trial.log_action), rise, np.nan)


def settle_in_valley(
    well: Well, mesh: Mesh, trial: Trial, gradient: Array | float, scale: Array
) -> Trial:
    """Move the heavy fields at each node until the force on them is `gradient`.

    A straight step leaves a curved valley at second order, and a heavy field makes that costly.
    """
    amplitude = np.abs(trial.phi).max(axis=(1, 2))
    steepest = np.abs(trial.slopes / mesh.half[..., None]).max(axis=(1, 2, 3))
    heavy = (STIFF_RATIO * (steepest / amplitude) ** 2 / scale)[:, None, None]
    phi, force, hessian = trial.phi, trial.gradient, trial.hessian
    for _ in range(VALLEY_PASSES):
        curvature, modes = eigenmodes(hessian)
        # Off the floor, the direction along the valley borrows some of the heavy field's mass.
        stiff = curvature > np.maximum(heavy, 0.1 * curvature[..., -1:])
        stiff[..., 0] = False
        if not stiff.any():
            break
        excess = to_modes(modes, force - gradient)
        phi = phi - from_modes(modes, np.where(stiff, excess / curvature, 0.0))
        _, force, hessian = well.derivatives(phi)
    return trial if phi is trial.phi else evaluate_trial(well, mesh, phi, trial.scale)
