"""From a starting profile to a bounce with an error bar, by refining the mesh.

The energy in each element's two highest Legendre terms is the error that a mesh two degrees lower
would make. All of it counts against the result, which makes the error bar generous.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .action import evaluate_trial, scaled_action
from .ansatz import Start
from .corrections import Corrected, correct
from .mesh import Mesh
from .potential import Array, every, where_true
from .tactics import Progress, Tactics
from .valleys import settle_in_valley
from .well import Well

MAX_ELEMENTS = 120
MAX_BAND_BYTES = 3e8  # per profile; this lowers the limit on elements for very many fields
CORRECTIONS_PER_MESH = 10  # before a profile that is still moving gets a better mesh
CORRECTIONS_TO_FINISH = 6
LOOSEST_TOLERANCE = 1e-5  # the estimates of the error assume that the profile is resolved
TAIL_GROWTH = 2.0
MAX_TAIL_ELEMENTS = 4  # added at a time
STEADY = 2e-3  # of the kinetic energy: the most that a result may move from the mesh before
ROUGH = 1e-3  # an element's share of unresolved kinetic energy, while the profile still moves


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
    budget: Array
    escaped: Array


class _Change(NamedTuple):
    """How to improve each row's mesh."""

    split: Array  # the elements to halve
    excess: Array  # how many times too large the tail's error is
    degree: Array


def degrees_for(rtol: float) -> tuple[int, ...]:
    """The degrees to climb. The last gives the result, and the others bring it cheaply in reach."""
    return (5, 8) if rtol >= 1e-7 else (5, 8, 12)


def refine(
    well: Well, start: Start, tactics: Tactics, budget: Array, history: list[Snapshot] | None
) -> Iterator[Outcome]:
    """Correct and refine until each row meets the tolerance or a limit. `well` has those rows.

    `budget` limits each row's corrections. One on a large mesh counts for several.
    """
    jobs = [_Job(start, well, budget, np.zeros(len(budget), bool))]
    while jobs:
        for result in _solve_mesh(jobs.pop(), tactics, history):
            if isinstance(result, Outcome):
                yield result
            else:
                jobs.append(result)


def _solve_mesh(
    job: _Job, tactics: Tactics, history: list[Snapshot] | None
) -> Iterator[Outcome | _Job]:
    (rows, mesh, phi, scale), well, budget, escaped = job
    degrees = degrees_for(tactics.rtol)

    def record(some: Array, mesh: Mesh, phi: Array, scale: Array, log_action: Array) -> None:
        if history is not None:
            history.append(Snapshot(rows[some], mesh, phi, scale, log_action))

    for degree in degrees[degrees.index(mesh.degree) :]:
        if degree != mesh.degree:
            mesh, phi = mesh.with_degree(phi, degree)
        trial = evaluate_trial(well, mesh, phi, scale)
        if tactics.valley:
            trial = settle_in_valley(well, mesh, trial, 0.0, scale)
        last = degree == degrees[-1]
        tolerance = min(tactics.rtol, LOOSEST_TOLERANCE) / 4 if last else None
        limit = CORRECTIONS_TO_FINISH if last else CORRECTIONS_PER_MESH
        new = correct(well, mesh, trial, tactics, tolerance, limit, record)
        budget, escaped = budget - new.corrections * (1 + mesh.elements / 20), escaped | new.escaped
        job = _Job(Start(rows, mesh, new.phi, new.scale), well, budget, escaped)
        if last:
            yield from _judge(job, new, phi, tactics)
            return
        converged = new.progress == Progress.CONVERGED
        if not every(converged):
            rest, keep = where_true(~converged), where_true(converged)
            yield from _remesh_unfinished(_take_job(job, rest), new.take(rest), tactics)
            if not len(keep):
                return
            job = _take_job(job, keep)
        (rows, mesh, phi, scale), well, budget, escaped = job


def _judge(job: _Job, new: Corrected, coarser: Array, tactics: Tactics) -> Iterator[Outcome | _Job]:
    """Measure the action, and add up its errors. `coarser` is the last mesh's profile, on this."""
    mesh, well, dim = job.start.mesh, job.well, job.start.mesh.dim
    value, noise = well.value(new.phi), well.noise(new.phi)
    whole, rough, moved = mesh.energy_parts(new.phi, new.phi - coarser)
    kinetic = 0.5 * (whole + mesh.exterior[:, 0] * np.vecdot(new.phi[:, -1], new.phi[:, -1]))
    potential = np.vecdot(mesh.weights, value)
    scale, log_action = scaled_action(dim, kinetic, potential, new.scale)
    if dim == 2:
        log_action += np.log1p(scale * potential / kinetic)
    action = 2 / dim * kinetic
    rough += scale[:, None] * _quadrature_error(well, mesh, new.phi, value, noise)
    rough /= action[:, None]
    discretisation = np.add.reduce(rough, axis=1)
    rounding = scale * np.vecdot(mesh.weights, noise) / action + 4e-16 * (30 + np.abs(log_action))
    # How far the last correction missed its own prediction measures what it left undone.
    unfinished = new.doubt + 3 * np.maximum(np.abs(log_action - new.log_action) - rounding, 0)
    tail = _tail_error(mesh, new.phi, np.abs(value[:, -1]) - noise[:, -1], scale) / action
    error = discretisation + unfinished + tail + rounding
    tolerance = np.minimum(0.999 * tactics.rtol, LOOSEST_TOLERANCE + 10 * rounding)
    # A minimum that the mesh's own error creates moves far when the mesh improves.
    steady = (new.progress == Progress.CONVERGED) & (moved <= STEADY * whole)
    good = steady & (error <= tolerance)
    if every(good):
        yield _outcome(job, new._replace(scale=scale, log_action=log_action), error, new.progress)
        return
    new = new._replace(
        scale=np.where(good, scale, new.scale),
        log_action=np.where(good, log_action, new.log_action),
    )
    progress = np.where(good | (new.progress > Progress.CONVERGED), new.progress, 0)
    progress[~good & (rounding > 0.6 * tactics.rtol)] = Progress.NOISY
    room = np.maximum(tolerance - rounding, 0)
    share = np.where(steady, room / (4 * mesh.elements), 0.0)
    split = rough > np.maximum(share, 0.01 * rough.max(axis=1))[:, None]
    split &= ((discretisation > room / 3) | ~steady)[:, None]
    degrees = degrees_for(tactics.rtol)
    degree = np.where(steady, degrees[-1], degrees[-2])
    yield from _remesh(job, new, error, progress, _Change(split, 8 * tail / room, degree), tactics)


def _remesh_unfinished(job: _Job, new: Corrected, tactics: Tactics) -> Iterator[Outcome | _Job]:
    """Follow a profile that is still moving, so that it does not settle on the mesh's faults."""
    mesh, well = job.start.mesh, job.well
    action = mesh.energies(mesh.slopes(new.phi)).sum(axis=1) / mesh.dim
    split = mesh.energy_parts(new.phi, new.phi)[1] > ROUGH * action[:, None]
    end = new.phi[:, -1:]
    height = (np.abs(well.value(end)) - well.noise(end))[:, 0]
    excess = _tail_error(mesh, new.phi, height, new.scale) / (0.1 * ROUGH * action)
    # A stalled row is worth another try on a better mesh.
    retry = (new.progress == Progress.STALLED) & (split.any(axis=1) | (excess > 1))
    progress = np.where(retry, Progress.UNFINISHED, new.progress)
    change = _Change(split, excess, np.full(len(action), mesh.degree))
    yield from _remesh(job, new, np.full(len(action), np.inf), progress, change, tactics)


def _tail_error(mesh: Mesh, phi: Array, height: Array, scale: Array) -> Array:
    """The energy beyond the mesh is at most rho^(dim-1) |phi| sqrt(2 V) / 2. Take four times it."""
    energy = 2 * scale * np.maximum(height, 0) * np.vecdot(phi[:, -1], phi[:, -1])
    return 2 * mesh.edges[:, -1] ** (mesh.dim - 1) * np.sqrt(energy)


def _quadrature_error(well: Well, mesh: Mesh, phi: Array, value: Array, noise: Array) -> Array:
    """The error of U by element. A smooth profile does not bound it, least of all at the centre."""
    own = np.vecdot(mesh.volumes, mesh.split(value))
    error = floor = 2 * np.vecdot(mesh.volumes, mesh.split(noise))
    # If V may have a kink, one rule could agree by chance.
    smooth = well.potential.code.degree is not None
    for degree in (mesh.degree + 4,) if smooth else (2 * mesh.degree + 1, 3 * mesh.degree + 3):
        points, volumes = mesh.on_finer_rule(phi, degree)
        finer = well.value(points.reshape(len(phi), -1, phi.shape[2])).reshape(volumes.shape)
        error = np.maximum(error, np.abs(np.vecdot(volumes, finer) - own))
    return 3 * np.fmin(error - floor, np.inf)


def _remesh(
    job: _Job, new: Corrected, error: Array, progress: Array, change: _Change, tactics: Tactics
) -> Iterator[Outcome | _Job]:
    """Let the rows go that are finished or at a limit, and put the others on better meshes."""
    mesh, (split, excess, degrees) = job.start.mesh, change
    last = mesh.edges[:, -1:] - mesh.edges[:, -2:-1]
    mass = np.sqrt(np.abs(job.well.curvature[:, 0]) * new.scale)
    added = np.ceil(np.log(excess) / (2 * TAIL_GROWTH * mass * last[:, 0] + 1.5))
    added = np.where(excess > 1, np.clip(np.nan_to_num(added), 1, MAX_TAIL_ELEMENTS), 0)
    counts = mesh.elements + split.sum(axis=1) + added
    fields = new.phi.shape[2]
    most = min(MAX_ELEMENTS, MAX_BAND_BYTES / (8 * (fields * degrees_for(tactics.rtol)[-1]) ** 2))
    progress = np.where((progress == 0) & (counts > most), Progress.MESH_FULL, progress)
    over = (progress != 0) | (job.budget <= 0)
    if over.any():
        rows = where_true(over)
        yield _outcome(_take_job(job, rows), new.take(rows), error[rows], progress[rows])
    further = np.arange(1, MAX_TAIL_ELEMENTS + 1)
    middles = mesh.edges[:, :-1] + mesh.half[..., 0]
    tails = mesh.edges[:, -1:] + last * np.cumsum(TAIL_GROWTH**further)
    edges = [
        mesh.edges,
        np.where(split, middles, np.inf),
        np.where(further <= added[:, None], tails, np.inf),
    ]
    ordered = np.sort(np.concatenate(edges, axis=1), axis=1)
    for count, degree in sorted(
        {*zip(counts[~over].astype(int).tolist(), degrees[~over].tolist(), strict=True)}
    ):
        part = _take_job(job, rows := where_true(~over & (counts == count) & (degrees == degree)))
        finer = Mesh(ordered[rows, : count + 1], degree, mesh.dim)
        phi = continued(part.well, part.start.mesh, part.start.phi, part.start.scale, finer.rho)
        yield part._replace(start=part.start._replace(mesh=finer, phi=phi), budget=part.budget - 1)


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
    last = Snapshot(job.start.rows, job.start.mesh, new.phi, new.scale, new.log_action)
    return Outcome(last, job.well, error, progress, job.escaped)


def _take_job(job: _Job, rows: Array) -> _Job:
    if len(rows) == len(job.budget):
        return job
    old = job.start
    start = Start(old.rows[rows], old.mesh.take(rows), old.phi[rows], old.scale[rows])
    return _Job(start, job.well.take(rows), job.budget[rows], job.escaped[rows])
