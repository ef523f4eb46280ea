"""From a starting profile to a bounce with an error bar: correct, measure, refine, and repeat."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.batches import Batched
from ..mesh.kinetic import kinetic_energy, kinetic_term
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from .error_bar import ErrorBar, log_action_bound, measure_action, tail_error
from .loop import correct
from .options import CorrectionOptions, Progress, degrees_for
from .remeshing import (
    MeshChange,
    cuts_around_cusps,
    cuts_in,
    most_elements,
    remeshed,
    tail_elements,
)

CORRECTIONS_PER_MESH = 10  # before a profile that is still moving gets a better mesh
CORRECTIONS_TO_FINISH = 6
USUAL_ELEMENTS = 20  # a correction costs one unit of the budget, and one more for this many
LOOSEST_TOLERANCE = 1e-5  # the estimates of the error assume that the profile is resolved
ROUNDING_ROOM = 10  # but a loose rtol may be spent on this multiple of the rounding
WITHIN_RTOL = 0.999  # so that the bar stays within rtol once it is multiplied by the action
# A minimum that the mesh's own error creates moves far when the mesh improves. This is the most
# that a result may move from the mesh before, as a share of its kinetic energy.
STEADY = 2e-3

# Shares of the tolerance. Rounding cannot be reduced, and the others get what it leaves.
ROUNDING_SHARE = 0.6
CORRECTION_SHARE = 1 / 4
DISCRETISATION_SHARE = 1 / 3  # above it, elements are split
ELEMENTS_SHARE = 1 / 4  # which they aim to get below, each with an equal part
TAIL_SHARE = 1 / 8
WORST_ELEMENTS = 0.01  # of the worst one's error: the others can wait for the next round

# While a profile still moves, these shares of its action may be unresolved.
MOVING_ELEMENT_ERROR = 1e-3
MOVING_TAIL_ERROR = 1e-4


@dataclass
class Attempt(Batched):
    """Profiles on their way to a bounce."""

    profiles: Profiles
    shifted: ShiftedPotential
    budget: Floats  # of corrections that each row may still make
    progress: Integers
    error: Floats  # relative; infinite unless it was measured
    log_bound: Floats  # the least `log_action_bound` of the profiles that were not accepted
    escaped: Mask  # whether the row stepped off a second negative mode
    history: Iterable[Profiles]  # of these rows and of others that started with them

    @classmethod
    def start(
        cls,
        shifted: ShiftedPotential,
        profiles: Profiles,
        budget: Floats,
        history: tuple[Profiles, ...],
    ) -> "Attempt":
        batch = len(budget)
        progress = np.full(batch, Progress.UNFINISHED)
        error = np.full(batch, np.inf)
        return cls(
            profiles, shifted, budget, progress, error, error, np.zeros(batch, bool), history
        )


def refine(start: Attempt, options: CorrectionOptions) -> Iterator[Attempt]:
    """Correct and remesh until each row meets the tolerance or a limit. Yields them in groups."""
    pending = [start]
    while pending:
        for attempt, change in _raise_degrees(pending.pop(), options):
            if change is None:
                yield attempt
                continue
            if options.track_bound:
                bound = log_action_bound(attempt.shifted, attempt.profiles)
                attempt = replace(attempt, log_bound=np.minimum(attempt.log_bound, bound))
            fields = attempt.profiles.phi.shape[2]
            full = change.elements > most_elements(fields, degrees_for(options.rtol)[-1])
            attempt.progress[full & (attempt.progress == Progress.UNFINISHED)] = Progress.MESH_FULL
            over = (attempt.progress != Progress.UNFINISHED) | (attempt.budget <= 0)
            if over.any():
                yield attempt[over]
            pending += _on_better_meshes(attempt[~over], change[~over])


def _raise_degrees(
    attempt: Attempt, options: CorrectionOptions
) -> Iterator[tuple[Attempt, MeshChange | None]]:
    """Correct on each degree in turn. Yield the rows as they stop, with the mesh that they need."""
    *lower, highest = degrees_for(options.rtol)
    for degree in lower:
        if degree < attempt.profiles.mesh.degree:
            continue
        start = attempt.profiles.with_degree(degree)
        attempt, _ = _corrected(attempt, start, options, None, CORRECTIONS_PER_MESH)
        moving = attempt.progress != Progress.CONVERGED
        if moving.any():
            yield _follow_moving_profiles(attempt[moving])
            if moving.all():
                return
            attempt = attempt[~moving]
    if attempt.shifted.potential.code.switches and attempt.profiles.mesh.degree < highest:
        cuts = cuts_around_cusps(attempt.shifted, attempt.profiles)
        if np.isfinite(cuts).any():
            none = np.zeros(len(cuts), int)
            change = MeshChange(attempt.profiles.mesh.elements, cuts, none, none + highest)
            yield replace(attempt, progress=none + Progress.UNFINISHED), change
            return
    start = attempt.profiles.with_degree(highest)
    tolerance = CORRECTION_SHARE * min(options.rtol, LOOSEST_TOLERANCE)
    attempt, remaining = _corrected(attempt, start, options, tolerance, CORRECTIONS_TO_FINISH)
    bar = measure_action(attempt.shifted, attempt.profiles, remaining)
    slopes = start.mesh.slopes(attempt.profiles.phi - start.phi)
    moved = kinetic_term(attempt.shifted).energies(start.mesh, start.phi, slopes).sum(axis=1)
    steady = (attempt.progress == Progress.CONVERGED) & (moved <= STEADY * bar.energy)
    yield _accept_or_refine(attempt, bar, steady, options.rtol)


def _corrected(
    attempt: Attempt,
    start: Profiles,
    options: CorrectionOptions,
    tolerance: float | None,
    limit: int,
) -> tuple[Attempt, Floats]:
    """The attempt after corrections from `start`, and the error that they leave."""
    new, history = correct(attempt.shifted, start, options, tolerance, limit)
    cost = new.corrections * (1 + start.mesh.elements / USUAL_ELEMENTS)
    corrected = Attempt(
        profiles=Profiles(start.routes, start.mesh, new.phi, new.scale, new.log_action),
        shifted=attempt.shifted,
        budget=attempt.budget - cost,
        progress=new.progress,
        error=np.full(len(cost), np.inf),
        log_bound=attempt.log_bound,
        escaped=attempt.escaped | new.escaped,
        history=(*attempt.history, *history),
    )
    return corrected, new.remaining


def _accept_or_refine(
    attempt: Attempt, bar: ErrorBar, steady: Mask, rtol: float
) -> tuple[Attempt, MeshChange | None]:
    """Accept the steady rows whose error bar meets the tolerance, and plan the others' meshes."""
    tolerance = np.minimum(WITHIN_RTOL * rtol, LOOSEST_TOLERANCE + ROUNDING_ROOM * bar.rounding)
    error = bar.total
    good = steady & (error <= tolerance)
    old = attempt.profiles
    scale = np.where(good, bar.scale, old.scale)
    log_action = np.where(good, bar.log_action, old.log_action)
    profiles = Profiles(old.routes, old.mesh, old.phi, scale, log_action)
    attempt = replace(attempt, profiles=profiles, error=error)
    if good.all():
        return attempt, None
    attempt.progress[~good & (attempt.progress == Progress.CONVERGED)] = Progress.UNFINISHED
    attempt.progress[~good & (bar.rounding > ROUNDING_SHARE * rtol)] = Progress.ROUNDING
    room = np.maximum(tolerance - bar.rounding, 0)
    degrees = degrees_for(rtol)
    return attempt, MeshChange(
        kept=old.mesh.elements,
        cuts=cuts_in(old.mesh, _rough_elements(bar, room, steady), bar.cusps),
        added=tail_elements(attempt.shifted, profiles, bar.tail / (TAIL_SHARE * room)),
        degree=np.where(steady, degrees[-1], degrees[-2]),
    )


def _rough_elements(bar: ErrorBar, room: Floats, steady: Mask) -> Mask:
    """Choose the elements to split. An unsteady profile has its worst split in any case."""
    allowed = np.where(steady, ELEMENTS_SHARE * room / bar.by_element.shape[1], 0.0)
    allowed = np.maximum(allowed, WORST_ELEMENTS * bar.by_element.max(axis=1))
    needed = (bar.discretisation > DISCRETISATION_SHARE * room) | ~steady
    return (bar.by_element > allowed[:, None]) & needed[:, None]


def _follow_moving_profiles(attempt: Attempt) -> tuple[Attempt, MeshChange]:
    """Adapt the mesh to a profile that still moves, lest it settle on the mesh's faults."""
    shifted = attempt.shifted
    profiles = attempt.profiles
    mesh = profiles.mesh
    action = kinetic_energy(shifted, mesh, profiles.phi)[1] / mesh.dim
    unresolved = mesh.unresolved_slopes(profiles.phi)
    split = (
        kinetic_term(shifted).energies(mesh, profiles.phi, unresolved)
        > MOVING_ELEMENT_ERROR * action[:, None]
    )
    last = profiles.phi[:, -1:]
    last_height = (np.abs(shifted.value(last)) - shifted.rounding(last))[:, 0]
    tail = tail_error(shifted, mesh, profiles.phi, last_height, profiles.scale)
    added = tail_elements(shifted, profiles, tail / (MOVING_TAIL_ERROR * action))
    # A stalled row is worth another try on a better mesh.
    retry = (attempt.progress == Progress.STALLED) & (split.any(axis=1) | (added > 0))
    attempt = replace(attempt, progress=np.where(retry, Progress.UNFINISHED, attempt.progress))
    return attempt, MeshChange(
        mesh.elements, cuts_in(mesh, split), added, np.full(len(action), mesh.degree)
    )


def _on_better_meshes(attempt: Attempt, change: MeshChange) -> Iterator[Attempt]:
    """Apply a change of mesh, and yield the rows in groups whose meshes have one shape."""
    elements = change.elements
    for count, degree in sorted({*zip(elements.tolist(), change.degree.tolist(), strict=True)}):
        rows = (elements == count) & (change.degree == degree)
        group = attempt[rows]
        profiles = remeshed(group.shifted, group.profiles, change[rows])
        yield replace(group, profiles=profiles, budget=group.budget - 1)
