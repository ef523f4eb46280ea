"""The attempts at each route, from the cheapest starting profile to the most cautious."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.batches import row_blocks
from ..core.errors import SeriesDivergedError
from ..corrections.options import CorrectionOptions, Progress, degrees_for
from ..corrections.plain import plain_corrections
from ..corrections.refinement import Attempt, refine
from ..linear.direct import DirectSystem
from ..linear.semi_analytic import SemiAnalyticSystem
from ..mesh.profiles import Profiles
from ..potential.backends import by_backend
from ..potential.shifted import ShiftedPotential
from ..vacua.routes import Routes
from .beginnings import (
    GUESS_REACH,
    Beginning,
    guessed_profiles,
    kink_profiles,
    outside_paper_range,
)
from .best import BestResults
from .options import Guess, Options
from .screening import Screened, screen_routes

BEGINNINGS = (
    Beginning.STRAIGHT,
    Beginning.WALKED,
    Beginning.BENT,
    Beginning.RESUMED,
    Beginning.FINE,
    Beginning.NEARER,
)
# Limits on the corrections of one attempt at one route.
GUESS_BUDGET = 4  # a guess that needs more is no better than a kink
QUICK_BUDGET = 35
FULL_BUDGET = 250
POINT_BUDGET = 500  # shared by the routes of one point, in each full attempt
FAR_ABOVE_BEST = 1.0  # in ln S: such a route is not worth the last three attempts
BAND_ENTRIES = 4e6  # per group of routes, which bounds its memory


class Patience(NamedTuple):
    """How much work a hard route may take."""

    beginnings: tuple[Beginning, ...]
    budget: int  # of corrections, in each attempt but the first
    from_hessian: bool  # whether a route that meets rounding is tried again, see ShiftedPotential


FULL_PATIENCE = Patience(BEGINNINGS, FULL_BUDGET, from_hessian=True)
# For a caller that can do without some of its solves.
LITTLE_PATIENCE = Patience((Beginning.STRAIGHT, Beginning.BENT), QUICK_BUDGET, from_hessian=False)


class Attempts:
    """Finds the bounces on a batch of routes. `shifted` has one row for each."""

    def __init__(
        self,
        shifted: ShiftedPotential,
        routes: Routes,
        options: Options,
        *,
        keep_history: bool,
    ) -> None:
        self.shifted = shifted
        self.routes = routes
        self.options = options
        self.best = BestResults(routes, options.rtol)
        # A scan keeps no history, and no bounce but the lowest.
        self.screens = not keep_history and options.method == "direct" and routes.end.shape[1] > 1
        self.floor = np.full(len(routes.owner), -np.inf)  # see Screened
        semi_analytic = partial(SemiAnalyticSystem, regions=options.regions)
        system = DirectSystem if options.method == "direct" else semi_analytic
        self.quick = CorrectionOptions(system, options.rtol, keep_history)

    def run(self, guess: Guess | None, patience: Patience) -> BestResults:
        """Try each kind of starting profile on the routes that are still unsolved."""
        best = self.best
        if guess is not None:
            self._try_guess(guess)
        if paper := self.options.ansatz == "paper":
            best.refusals |= outside_paper_range(self.shifted, self.routes)
        from_hessian = np.zeros(len(best.solved), bool)
        for kind in (Beginning.PAPER,) if paper else patience.beginnings:
            if best.solved.all():
                break
            pending = self._worth_trying(kind)
            budget = np.minimum(self._budget(kind, pending), patience.budget)
            self._try(self.shifted, pending & ~from_hessian, kind, budget)
            if patience.from_hessian and best.hit_rounding.any():
                newly = best.hit_rounding & ~from_hessian & ~best.solved
                best.log_action[newly] = np.inf  # Rounding may have made it too low to beat.
                from_hessian |= newly
                shifted = replace(self.shifted, from_hessian=True)
                self._try(shifted, pending & from_hessian, kind, budget)
        return best

    def _try_guess(self, guess: Guess) -> None:
        """Start from an earlier bounce, and keep the result only if it stayed near that one."""
        starts = guessed_profiles(self.routes, guess, self.options)
        self._follow(self.shifted, starts, self.quick, np.full(len(self.routes.end), GUESS_BUDGET))
        # A guess that had far to go may be on another branch than a cold start would find.
        stayed = np.abs(self.best.log_action - guess.log_action) < GUESS_REACH
        self.best.forget(~stayed | self.best.escaped)

    def _worth_trying(self, kind: Beginning) -> Mask:
        """Select the unsolved routes that could still give their point's lowest action."""
        best = self.best
        if kind is Beginning.STRAIGHT:
            return ~best.solved
        lowest = self._lowest_bounce()
        worth = ~best.solved & (self.floor < lowest) & (best.progress != Progress.DIVERGED)
        if kind in (Beginning.RESUMED, Beginning.FINE, Beginning.NEARER):
            worth &= best.log_action <= lowest + FAR_ABOVE_BEST
            worth &= best.progress != Progress.ROUNDING
        return worth

    def _budget(self, kind: Beginning, pending: Mask) -> Floats:
        """Share out the corrections that each pending route may make in this attempt."""
        if kind in (Beginning.STRAIGHT, Beginning.NEARER) or self.options.method != "direct":
            return np.full(len(pending), QUICK_BUDGET)
        owner = self.routes.owner
        share = POINT_BUDGET / np.maximum(np.bincount(owner, pending), 1)[owner]
        return np.maximum(share, QUICK_BUDGET)

    def _try(
        self, shifted: ShiftedPotential, chosen: Mask, kind: Beginning, budget: Floats
    ) -> None:
        """Make one attempt of this `kind` at the `chosen` routes."""
        options = self.quick
        if kind is not Beginning.STRAIGHT:
            options = options._replace(
                track_bound=True,
                rescale=kind is not Beginning.NEARER,  # It would undo the nearer aim.
                valley=self.routes.end.shape[1] > 1,
            )
        if not chosen.any():
            return
        if self.screens and kind in (Beginning.STRAIGHT, Beginning.BENT):
            self._screen(shifted, chosen, kind, options, budget)
        else:
            self._follow(shifted, self._starts(shifted, chosen, kind), options, budget)
        # The two ways off a ridge may lead to different bounces.
        if (on_ridge := chosen & self.best.escaped).any():
            other_side = options._replace(side=-1.0)
            self._follow(shifted, self._starts(shifted, on_ridge, kind), other_side, budget)

    def _screen(
        self,
        shifted: ShiftedPotential,
        chosen: Mask,
        kind: Beginning,
        options: CorrectionOptions,
        budget: Floats,
    ) -> None:
        """Solve the routes that pass the screening, then any dropped one that may be lower."""
        starts = kink_profiles(shifted, self.routes, chosen, kind, self.options, screening=True)
        groups = (group for whole in starts for group in self._groups(whole))
        passes = screen_routes(shifted, groups, self.routes, self.best.solved_log_action, options)
        degree = degrees_for(self.options.rtol)[0]

        def follow(screened: Screened, routes: Mask) -> None:
            parts = (group[routes[group.routes]] for group in screened.profiles)
            raised = (part.with_degree(degree) for part in parts if len(part.routes))
            self._follow(shifted, raised, options, budget)

        for screened in passes:
            follow(screened, np.isinf(screened.floor))
        for screened in passes:
            follow(screened, np.isfinite(screened.floor) & (screened.floor < self._lowest_bounce()))
        self.floor[chosen] = passes[0].floor[chosen]

    def _lowest_bounce(self) -> Floats:
        """Return, for each route, the least ln S found so far at its parameter point."""
        return self.routes.least_at_each_point(self.best.solved_log_action)

    def _starts(
        self, shifted: ShiftedPotential, chosen: Mask, kind: Beginning
    ) -> Iterator[Profiles]:
        """Yield the starting profiles: new kinks, or the lowest profiles so far."""
        if kind is not Beginning.RESUMED:
            yield from kink_profiles(shifted, self.routes, chosen, kind, self.options)
            return
        for _, attempt in self.best.attempts(np.flatnonzero(chosen & self.best.has_profile)):
            yield attempt.profiles.with_degree(degrees_for(self.options.rtol)[-2])

    def _follow(
        self,
        shifted: ShiftedPotential,
        starts: Iterable[Profiles],
        options: CorrectionOptions,
        budget: Floats,
    ) -> None:
        """Correct and refine each start, and offer the results to `best`."""
        for start in (group for whole in starts for group in self._groups(whole)):
            try:
                attempt = self._begin(shifted[start.routes], start, options, budget[start.routes])
                for finished in refine(attempt, options):
                    self.best.offer(finished)
            except SeriesDivergedError as error:
                route = int(start.routes[0])
                if not self.best.solved[route]:
                    self.best.progress[route] = Progress.DIVERGED
                    self.best.refusals[route] = str(error)

    def _begin(
        self, shifted: ShiftedPotential, start: Profiles, options: CorrectionOptions, budget: Floats
    ) -> Attempt:
        """Set up an attempt. With the paper's ansatz, its plain corrections come first."""
        shifted = shifted.mirrored_at_edges(start.phi[:, 0])
        history = [start]
        if self.options.ansatz == "paper":
            start, iterates = plain_corrections(shifted, start, options)
            history += iterates
        return Attempt.start(shifted, start, budget, tuple(history) if options.keep_history else ())

    def _groups(self, start: Profiles) -> Iterator[Profiles]:
        """Split a batch to fit the linear solver's memory. The semi-analytic one takes a row."""
        count, nodes, n = start.phi.shape
        entries = nodes * n * n * start.mesh.degree
        size = max(int(BAND_ENTRIES / entries), 1) if self.options.method == "direct" else 1
        if count <= size:
            yield start
        else:
            yield from (start[rows] for rows in row_blocks(count, size))


@by_backend
def attempts_for(
    shifted: ShiftedPotential, routes: Routes, options: Options, keep_history: bool
) -> Attempts:
    """Make the Attempts of the back end in use."""
    return Attempts(shifted, routes, options, keep_history=keep_history)
