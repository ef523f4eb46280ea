"""The whole solve, for a batch of parameter points."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Mask, length
from ..core.batches import stacked
from ..core.errors import Failures, NoBounceError, Reason, describe
from ..mesh.kinetic import kinetic_term
from ..potential.bound import Potential
from ..potential.shifted import ShiftedPotential
from ..vacua.arrival import arrivals
from ..vacua.flat import Outcome, Valley, driven, valley_dimensions
from ..vacua.rays import pohozaev_forbids
from ..vacua.routes import Routes
from ..vacua.search import SAME_POINT
from ..vacua.setting import Setting, prepare
from ..vacua.side_routes import side_routes
from .attempts import FULL_PATIENCE, LITTLE_PATIENCE, Patience, attempts_for
from .best import BestResults
from .frozen_paths import frozen_failures
from .options import Guess, Options
from .selection import select_routes

SAME_LEVEL = 1e-9  # two ends whose depths agree so well are one, or lie on one flat orbit


class Solutions(NamedTuple):
    best: BestResults
    route: Indices  # by point: the route of the result or of the failure; -1 if there is none
    failures: Failures
    notes: dict[int, str]  # by route: where its bounce ends, if not at the true vacuum given


def find_bounces(
    potential: Potential,
    false: Floats | None,
    true: Floats | None,
    batch: int,
    options: Options,
    guess: Guess | None,
    *,
    keep_history: bool,
) -> Solutions:
    """Find the vacua and the routes, correct a kink on each route, and choose among them."""
    setting = prepare(potential, false, true, batch, options.dim)
    if false is None:
        setting = _from_cheapest_points(potential, setting, true, options)
    found = bounces_on_routes(setting, true, batch, options, guess, keep_history=keep_history)
    frozen = frozen_failures(setting, *found[:3], searched=true is None)
    return found._replace(failures=found.failures | frozen)


def _from_cheapest_points(
    potential: Potential, setting: Setting, true: Floats | None, options: Options
) -> Setting:
    """Move each false vacuum that a search found in a flat valley to where bubbles leave it."""
    false = setting.shifted.false_vacuum[:, 0].copy()
    flat = valley_dimensions(potential, false, setting.shifted.mass2)
    in_valley = flat > 0
    in_valley[list(setting.failures)] = False
    if not in_valley.any():
        return setting
    failures: Failures = {}
    for row in np.flatnonzero(in_valley).tolist():
        size = length(setting.routes.end[setting.routes.owner == row]).min()
        valley = Valley(potential[[row]], false[row], flat[row], float(length(false[row]) or size))
        cost = partial(_log_actions, valley.potential, None if true is None else true[row], options)
        minimisation = valley.minimise(valley.survey(), options.rtol, np.ones((1, false.shape[1])))
        false[row], outcome = driven(minimisation, cost)
        if outcome is Outcome.FALLING:
            failures[row] = valley.endless()
    failures |= setting.failures
    shifted, routes, others = prepare(potential, false, true, len(false), options.dim)
    return Setting(shifted, routes.without(failures), others | failures)


def _log_actions(
    potential: Potential, true: Floats | None, options: Options, false: Floats
) -> Floats:
    """Return ln S from each point `false` of one potential, or infinity without a bounce."""
    count = len(false)
    aims = None if true is None else np.tile(true, (count, 1))
    setting = prepare(potential[np.zeros(count, int)], false, aims, count, options.dim)
    best, route, failures, _ = bounces_on_routes(
        setting, aims, count, options, None, keep_history=False, patience=LITTLE_PATIENCE
    )
    log_action = np.append(best.log_action, np.inf)[route]
    log_action[list(failures)] = np.inf
    return log_action


def bounces_on_routes(
    setting: Setting,
    true: Floats | None,
    batch: int,
    options: Options,
    guess: Guess | None,
    *,
    keep_history: bool,
    patience: Patience = FULL_PATIENCE,
) -> Solutions:
    """Find the bounce on each route of a `setting`, and choose the lowest of each point."""
    shifted, routes, failures = setting
    failures = failures | _forbidden_by_pohozaev(shifted, routes, options.dim)
    routes = routes.without(failures)
    on_routes = shifted[routes.owner]
    looks_aside = true is not None and options.ansatz != "paper"
    if looks_aside and (sides := side_routes(on_routes, routes, options.dim)):
        routes = stacked([routes, sides])
        on_routes = shifted[routes.owner]
    best = attempts_for(on_routes, routes, options, keep_history).run(guess, patience)
    notes = {} if true is None else _ends_elsewhere(best, true)
    if routes.is_side.any():  # They only stand in for the given route, and never speak against it.
        best.forget(routes.is_side & (~best.solved | np.isin(np.arange(len(routes.end)), [*notes])))
    route, not_converged = select_routes(best, on_routes, batch, options, searched=true is None)
    return Solutions(best, route, failures | not_converged, notes)


def _forbidden_by_pohozaev(shifted: ShiftedPotential, routes: Routes, dim: int) -> Failures:
    """Find the points whose routes are all runaways along which no bounce exists.

    A bounce has the integral of d V - (d/2 - 1) phi . grad V equal to zero (Pohozaev), so that
    density must be negative somewhere.

    The identity holds in fields whose kinetic term is constant.
    """
    if routes.is_minimum.all() or not kinetic_term(shifted).is_constant:
        return {}
    return {
        row: NoBounceError(
            f"No bounce exists in {dim} dimensions: smaller and taller bubbles always have a "
            "lower action (Pohozaev's identity). Add terms that stabilise V at large fields.",
            Reason.SHRINKS,
        )
        for row in np.setdiff1d(routes.owner, routes.owner[routes.is_minimum]).tolist()
        if pohozaev_forbids(
            shifted.potential[[row]],
            shifted.false_vacuum[row],
            routes.end[routes.owner == row],
            dim,
        )
    }


def _ends_elsewhere(best: BestResults, true: Floats) -> dict[int, str]:
    """Write a note for each solved route whose bounce misses the true vacuum given."""
    notes = {}
    routes = best.routes
    given_owners = routes.owner[~routes.is_side]
    for _, attempt in best.attempts(best.solved.nonzero()[0]):
        solved = attempt.profiles.routes
        # The given routes come first, in the order of their points.
        given = routes[given_owners.searchsorted(routes.owner[solved])]
        arrived = arrivals(attempt.shifted, attempt.profiles.phi[:, 0], given)
        if arrived.as_aimed.all():
            continue
        same = reaches_aim(attempt.shifted, arrived.end, given)
        for row in np.flatnonzero(~arrived.as_aimed & ~same).tolist():
            end = attempt.shifted.false_vacuum[row, 0] + arrived.end[row]
            notes[int(solved[row])] = note_on_end(end, true[given.owner[row]])
    return notes


def reaches_aim(shifted: ShiftedPotential, end: Floats, aim: Routes) -> Mask:
    """Whether each `end` is the minimum that its route aimed at, or lies on one level with it."""
    depths = shifted.value(np.stack([end, aim.end], axis=1))
    same = np.abs(depths[:, 0] - depths[:, 1]) <= SAME_LEVEL * np.abs(depths[:, 1])
    same |= length(end - aim.end) <= SAME_POINT * length(aim.end)
    return same & aim.is_minimum


def note_on_end(end: Floats | None, asked: Floats) -> str:
    """Say where a bounce ends. For a runaway, `end` is None or not finite."""
    fate = "in a runaway" if end is None or not np.isfinite(end).all() else f"at {describe(end)}"
    return f"The bounce ends {fate}, not at a true vacuum near {describe(asked)}."
