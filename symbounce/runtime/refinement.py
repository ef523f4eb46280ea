"""From a starting profile to a bounce with an error bar, by refining the mesh.

Each mesh is solved at two polynomial degrees. The higher one gives the result, and the whole
difference between them counts as its error.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .action import Trial, action_noise, evaluate_trial, inner
from .ansatz import Start
from .corrections import Corrected, Progress, Tactics, correct, settle_in_valley
from .mesh import Mesh
from .potential import Array
from .well import Well

MAX_ELEMENTS = 120
MAX_BAND_BYTES = 3e8  # per profile; this lowers the limit on elements for very many fields
CORRECTIONS_PER_MESH = 10  # before a profile that is still moving gets a better mesh
CORRECTIONS_PER_DEGREE = 6  # on a mesh that is solved at a lower degree
LOOSEST_TOLERANCE = 1e-5  # two degrees may agree by chance when both are coarser than this
TAIL_GROWTH = 2.5
MAX_TAIL_ELEMENTS = 4  # added at a time
ROUGH = 1e-4  # an element's share of unresolved kinetic energy, while the profile still moves


class Snapshot(NamedTuple):
    """Profiles for the given rows of a batch."""

    rows: Array
    mesh: Mesh
    phi: Array
    scale: Array
    log_action: Array


class Outcome(NamedTuple):
    """Rows whose attempt is over."""

    last: Snapshot
    well: Well
    error: Array  # relative; infinite unless it was measured
    progress: Array
    escaped: Array


class _Job(NamedTuple):
    start: Start
    well: Well
    work: Array
    escaped: Array


def degrees_for(rtol: float) -> tuple[int, ...]:
    """The degrees to climb. The last two are compared; a first one only saves time."""
    return (6, 9) if rtol >= 1e-7 else (6, 9, 12)


def refine(
    well: Well, start: Start, tactics: Tactics, history: list[Snapshot] | None
) -> Iterator[Outcome]:
    """Correct and refine until each row meets the tolerance or a limit. `well` has those rows."""
    batch = len(start.rows)
    jobs = [_Job(start, well, np.zeros(batch), np.zeros(batch, bool))]
    while jobs:
        for result in _solve_mesh(jobs.pop(), tactics, history):
            if isinstance(result, Outcome):
                yield result
            else:
                jobs.append(result)


def _solve_mesh(
    job: _Job, tactics: Tactics, history: list[Snapshot] | None
) -> Iterator[Outcome | _Job]:
    (rows, mesh, phi, scale), well, work, escaped = job
    tolerance = min(tactics.rtol, LOOSEST_TOLERANCE)
    degrees = [degree for degree in degrees_for(tactics.rtol) if degree >= mesh.degree]
    limit, lower = CORRECTIONS_PER_MESH, None

    def record(some: Array, mesh: Mesh, phi: Array, scale: Array, log_action: Array) -> None:
        if history is not None:
            history.append(Snapshot(rows[some], mesh, phi, scale, log_action))

    for degree in degrees:
        if degree != mesh.degree:
            mesh, phi = mesh.with_degree(phi, degree)
        trial = evaluate_trial(well, mesh, phi, scale)
        if tactics.valley:
            trial = settle_in_valley(well, mesh, trial, 0.0, scale)
        # A step leaves an error of its decrement to the power 3/2 in the action it predicts.
        target = (tolerance / 10, (tolerance / 5) ** (2 / 3), 1e-4)[degrees[::-1].index(degree)]
        new = correct(well, mesh, trial, tactics, target, limit, record)
        work, escaped = work + new.corrections * mesh.elements, escaped | new.escaped
        if degree == degrees[-1]:
            break
        converged = new.progress == Progress.CONVERGED
        if not converged.all():
            rest = np.flatnonzero(~converged)
            job = _Job(Start(rows, mesh, new.phi, new.scale), well, work, escaped)
            yield from _remesh_unfinished(_take_job(job, rest), _take_rows(new, rest), tactics)
            keep = np.flatnonzero(converged)
            if not len(keep):
                return
            (rows, mesh, phi, scale), well, work, escaped = _take_job(job, keep)
            new = _take_rows(new, keep)
        phi, scale, limit, lower = new.phi, new.scale, CORRECTIONS_PER_DEGREE, new
    assert lower is not None
    job = _Job(Start(rows, mesh, new.phi, new.scale), well, work, escaped)
    yield from _judge(job, trial, lower, new, phi, tactics)


def _judge(
    job: _Job, trial: Trial, lower: Corrected, new: Corrected, lifted: Array, tactics: Tactics
) -> Iterator[Outcome | _Job]:
    """Add up the errors. `lifted` is the solution of the lower degree, on this mesh."""
    mesh, well = job.start.mesh, job.well
    rounding, noise = action_noise(well, mesh, trial)
    rounding = rounding + 4e-16 * (30 + np.abs(new.log_action))
    action = 2 / mesh.dim * trial.kinetic
    # The change of the profile cannot vanish by cancellation, as that of the action can.
    change = new.phi - lifted
    discretisation = 0.5 * inner(change, mesh.force(change, mesh.slopes(change))) / action
    discretisation += np.abs(new.log_action - lower.log_action) + new.decrement
    quadrature: Array | float = 0.0
    if well.potential.code.degree is None:
        quadrature = _quadrature_error(well, mesh, new) / action[:, None]
        discretisation += quadrature.sum(axis=1)
    tail = _tail_error(mesh, new.phi, np.abs(trial.value[:, -1]) - noise[:, -1], new.scale) / action
    error = discretisation + tail + rounding
    tolerance = np.minimum(tactics.rtol, LOOSEST_TOLERANCE + 10 * rounding) * 0.999
    good = (error <= tolerance) & (new.progress == Progress.CONVERGED)
    if good.all():
        yield _outcome(job, new, error, new.progress)
        return
    progress = np.where(good | (new.progress > Progress.CONVERGED), new.progress, 0)
    progress[~good & (rounding > 0.6 * tactics.rtol)] = Progress.NOISY
    rough = mesh.roughness(new.phi, degrees_for(tactics.rtol)[-2]) / action[:, None] + quadrature
    budget = np.maximum(tolerance - rounding, 0)
    share = rough * (discretisation / rough.sum(axis=1))[:, None]
    split = share > np.maximum(budget / (4 * mesh.elements), 0.01 * share.max(axis=1))[:, None]
    split &= (discretisation > budget / 2)[:, None]
    excess = np.where(split.any(axis=1) | (tail > budget / 8), 8 * tail / budget, 0.0)
    yield from _remesh(job, new, error, progress, split, excess, tactics)


def _remesh_unfinished(job: _Job, new: Corrected, tactics: Tactics) -> Iterator[Outcome | _Job]:
    """Follow a profile that is still moving, so that it does not settle on the mesh's faults."""
    mesh, well = job.start.mesh, job.well
    action = mesh.energies(mesh.slopes(new.phi)).sum(axis=1) / mesh.dim
    split = mesh.roughness(new.phi, mesh.degree - 1) > ROUGH * action[:, None]
    end = new.phi[:, -1:]
    height = (np.abs(well.value(end)) - well.noise(end))[:, 0]
    excess = _tail_error(mesh, new.phi, height, new.scale) / (ROUGH * action)
    # A stalled row is worth another try on a better mesh.
    retry = (new.progress == Progress.STALLED) & (split.any(axis=1) | (excess > 1))
    progress = np.where(retry, Progress.UNFINISHED, new.progress)
    yield from _remesh(job, new, np.full(len(action), np.inf), progress, split, excess, tactics)


def _tail_error(mesh: Mesh, phi: Array, height: Array, scale: Array) -> Array:
    """The energy beyond the mesh is at most rho^(dim-1) |phi| sqrt(2 V) / 2. Take four times it."""
    energy = 2 * scale * np.maximum(height, 0) * np.vecdot(phi[:, -1], phi[:, -1])
    return 2 * mesh.edges[:, -1] ** (mesh.dim - 1) * np.sqrt(energy)


def _quadrature_error(well: Well, mesh: Mesh, new: Corrected) -> Array:
    """The error of U by element, which a V that is not smooth makes the largest of all."""

    def by_element(mesh: Mesh, values: Array) -> Array:
        return np.vecdot(mesh.volumes, mesh.split(values))

    own = by_element(mesh, well.value(new.phi))
    error = np.zeros(own.shape)
    for degree in (2 * mesh.degree + 1, 3 * mesh.degree + 3):
        finer, phi = mesh.with_degree(new.phi, degree)
        error = np.maximum(error, np.abs(by_element(finer, well.value(phi)) - own))
    error = np.maximum(error - 2 * by_element(mesh, well.noise(new.phi)), 0)
    return 3 * new.scale[:, None] * np.nan_to_num(error, nan=np.inf)


def _remesh(
    job: _Job,
    new: Corrected,
    error: Array,
    progress: Array,
    split: Array,
    excess: Array,
    tactics: Tactics,
) -> Iterator[Outcome | _Job]:
    """Halve the elements in `split`, and lengthen tails whose error is `excess` times too large."""
    mesh = job.start.mesh
    degree = min(mesh.degree, degrees_for(tactics.rtol)[-2])
    last = mesh.edges[:, -1:] - mesh.edges[:, -2:-1]
    mass = np.sqrt(np.abs(job.well.curvature[:, 0]) * new.scale)
    added = np.ceil(np.log(excess) / (2 * TAIL_GROWTH * mass * last[:, 0] + 1.5))
    added = np.where(excess > 1, np.clip(np.nan_to_num(added), 1, MAX_TAIL_ELEMENTS), 0)
    counts = mesh.elements + split.sum(axis=1) + added
    fields = new.phi.shape[2]
    most = min(MAX_ELEMENTS, MAX_BAND_BYTES / (8 * (fields * degrees_for(tactics.rtol)[-1]) ** 2))
    progress = np.where((progress == 0) & (counts > most), Progress.MESH_FULL, progress)
    over = (progress != 0) | (job.work >= tactics.work)
    if over.any():
        rows = np.flatnonzero(over)
        yield _outcome(_take_job(job, rows), _take_rows(new, rows), error[rows], progress[rows])
    further = np.arange(1, MAX_TAIL_ELEMENTS + 1)
    middles = mesh.edges[:, :-1] + mesh.half[..., 0]
    tails = mesh.edges[:, -1:] + last * np.cumsum(TAIL_GROWTH**further)
    edges = [
        mesh.edges,
        np.where(split, middles, np.inf),
        np.where(further <= added[:, None], tails, np.inf),
    ]
    ordered = np.sort(np.concatenate(edges, axis=1), axis=1)
    for count in np.unique(counts[~over]).astype(int):
        part = _take_job(job, rows := np.flatnonzero(~over & (counts == count)))
        finer = Mesh(ordered[rows, : count + 1], degree, mesh.dim)
        phi = continued(part.well, part.start.mesh, part.start.phi, part.start.scale, finer.rho)
        yield part._replace(start=part.start._replace(mesh=finer, phi=phi), work=part.work + 1)


def continued(
    well: Well, mesh: Mesh, phi: Array, scale: Array, rho: Array, derivative: int = 0
) -> Array:
    """The profile or a derivative at any radii (batch, points), in the mesh's units."""
    values = mesh.sample(phi, rho, derivative)
    radius = mesh.edges[:, -1]
    beyond = rho > radius[:, None] * (1 + 1e-12)
    if not beyond.any():
        return values
    unit = np.sqrt(scale)
    outside = np.maximum(rho, radius[:, None]) * unit[:, None]
    tail = well.tail(phi[:, -1], radius * unit, outside, mesh.dim, derivative)
    return np.where(beyond[..., None], tail * unit[:, None, None] ** derivative, values)


def _outcome(job: _Job, new: Corrected, error: Array, progress: Array) -> Outcome:
    last = Snapshot(*job.start, new.log_action)
    return Outcome(last, job.well, error, progress, job.escaped)


def _take_rows(new: Corrected, rows: Array) -> Corrected:
    return Corrected(*(array[rows] for array in new))


def _take_job(job: _Job, rows: Array) -> _Job:
    if len(rows) == len(job.work):
        return job
    old = job.start
    start = Start(old.rows[rows], old.mesh.take(rows), old.phi[rows], old.scale[rows])
    return _Job(start, job.well.take(rows), job.work[rows], job.escaped[rows])
