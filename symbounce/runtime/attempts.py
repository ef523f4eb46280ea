"""The ladder of attempts at each route, from the cheapest to the most cautious."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .action import balances_pohozaev
from .ansatz import ELEMENT_SPACING, Path, Start, best_kink, mesh_starts
from .direct import DirectSystem
from .kinks import PAPER_ALPHA_RANGE, Kink, paper_kink, refit_kink
from .line import reduce_line
from .mesh import Mesh
from .plain import plain_corrections
from .potential import Array, every, length, where_true
from .refinement import Outcome, Snapshot, degrees_for, refine
from .routes import Routes
from .semi_analytic import SemiAnalyticSystem
from .tactics import Progress, SeriesDivergedError, Tactics
from .valleys import walk_valley
from .well import Well

# Limits on the corrections of one attempt at one route.
GUESS_BUDGET = 4
QUICK_BUDGET = 35
FULL_BUDGET = 250
POINT_BUDGET = 500  # shared by the routes of one point, in each full attempt
# A kink on the straight line, along a narrow valley, and on a bent line. Then the lowest profile so
# far with more corrections, and a last kink on a finer mesh.
LADDER = ("straight", "walked", "bent", "resumed", "fine")
GUESS_REACH = 0.2  # a guess serves if its vacua and its action are within this fraction
BAND_ENTRIES = 4e6  # band entries per group of routes, which keeps a group near the cache


class Options(NamedTuple):
    """The checked options of a solve."""

    dim: int
    rtol: float
    method: str
    ansatz: str
    regions: int | None


class Guess(NamedTuple):
    """An earlier bounce to start from."""

    mesh: Mesh
    phi: Array
    scale: Array
    log_action: float
    end: Array
    rays: Array  # (count, fields): the directions of other routes that led to it


class Attempts:
    """Works on a batch of routes, and keeps the best result on each."""

    def __init__(self, well: Well, routes: Routes, options: Options, keep_history: bool) -> None:
        count = len(routes.owner)
        self.well, self.routes, self.options = well, routes, options
        self.progress = np.zeros(count, int) + Progress.NO_START
        self.log_action, self.error = np.full((2, count), np.inf)
        self.escaped, self.noisy = np.zeros((2, count), bool)
        self.outcomes: list[Outcome] = []
        self.histories: list[list[Snapshot] | None] = []
        self.outcome, self.place = np.full((2, count), -1)  # which outcome, and the row in it
        self.notes: dict[int, str] = {}  # causes that `progress` does not tell
        self._keep_history = keep_history

    def run(self, guess: Guess | None) -> None:
        options = self.options
        system: partial[SemiAnalyticSystem] | type[DirectSystem] = DirectSystem
        if options.method == "semi-analytic":
            system = partial(SemiAnalyticSystem, regions=options.regions)
        quick = Tactics(system, options.rtol)
        if guess is not None:
            self._follow(self.well, self._guess_starts(guess), quick, self._budget(GUESS_BUDGET))
            # A guess that had far to go may be on another branch than a cold start would find.
            moved = ~(np.abs(self.log_action - guess.log_action) < GUESS_REACH) | self.escaped
            self.progress[moved], self.log_action[moved] = Progress.NO_START, np.inf
            self.outcome[moved], self.escaped[moved], self.notes = -1, False, {}
        careful = np.zeros(len(self.progress), bool)
        for kind in ("paper",) if options.ansatz == "paper" else LADDER:
            pending = self.progress != Progress.CONVERGED
            if kind == "straight":
                tactics, budget = quick, self._budget(QUICK_BUDGET)
            else:
                pending &= self._worth_retrying(kind)
                owner = self.routes.owner
                share = POINT_BUDGET / np.maximum(np.bincount(owner, pending), 1)[owner]
                most = FULL_BUDGET if options.method == "direct" else QUICK_BUDGET
                budget = np.clip(share, QUICK_BUDGET, most)
                tactics = quick._replace(rescale=True, valley=self.routes.end.shape[1] > 1)
            self._attempt(self.well, where_true(pending & ~careful), kind, tactics, budget)
            if every(self.progress == Progress.CONVERGED):
                return
            newly = self.noisy & ~careful & (self.progress != Progress.CONVERGED)
            self.log_action[newly] = np.inf  # Rounding may have made it too low to beat.
            careful |= newly
            well = replace(self.well, careful=True)
            self._attempt(well, where_true(pending & careful), kind, tactics, budget)

    def rays_to(self, route: int) -> Array:
        """The ends of the rays that led to the same bounce as `route`."""
        if every(self.routes.is_minimum):
            return self.routes.end[:0]
        same = np.abs(self.log_action - self.log_action[route]) <= self.error[route] + self.error
        return self.routes.end[
            same & (self.progress == Progress.CONVERGED) & ~self.routes.is_minimum
        ]

    def _budget(self, corrections: float) -> Array:
        return np.zeros(len(self.progress)) + corrections

    def _worth_retrying(self, kind: str) -> Array:
        worth = self.progress != Progress.DIVERGED
        if kind in ("resumed", "fine"):  # Not where another route has found a far lower bounce.
            owner, solved = self.routes.owner, self.progress == Progress.CONVERGED
            best = np.full(owner.max() + 1, np.inf)
            np.minimum.at(best, owner[solved], self.log_action[solved])
            worth &= (self.progress != Progress.NOISY) & (self.log_action <= best[owner] + 1)
        return worth

    def _attempt(self, well: Well, rows: Array, kind: str, tactics: Tactics, budget: Array) -> None:
        if len(rows):
            self._follow(well, self._starts(well, rows, kind), tactics, budget)
            rows = rows[self.escaped[rows]]
        if len(rows):  # The two ways off a ridge may lead to different bounces.
            self._follow(well, self._starts(well, rows, kind), tactics._replace(side=-1.0), budget)

    def _starts(self, well: Well, rows: Array, kind: str) -> Iterable[Start]:
        dim, rtol = self.options.dim, self.options.rtol
        spacing = ELEMENT_SPACING / (2 if kind == "fine" else 1)
        degree = degrees_for(rtol)[-1 if kind == "paper" else 0]
        if kind == "resumed":
            for row in rows[self.outcome[rows] >= 0, None]:
                last, place = self.outcomes[self.outcome[row[0]]].last, self.place[row]
                mesh, phi = last.mesh.take(place).with_degree(
                    last.phi[place], degrees_for(rtol)[-2]
                )
                yield Start(row, mesh, phi, last.scale[place])
            return
        for some, part, path in self._paths(well, rows, kind):
            for start in mesh_starts(part, path, dim, degree, rtol, spacing):
                yield Start(some[start.rows], *start[1:])

    def _paths(self, well: Well, rows: Array, kind: str) -> Iterable[tuple[Array, Well, Path]]:
        """Kinks for groups of routes, each group with its rows and their well."""
        dim, (_, end, is_minimum) = self.options.dim, self.routes
        if kind == "walked":
            for some in rows[is_minimum[rows], None]:
                part = well.take(some)
                if walk := walk_valley(part, end[some[0]]):
                    yield some, part, best_kink(part, end[some], dim, is_minimum[some], walk=walk)
            return
        quartic = well.potential.code.reduction is not None
        refit = quartic and dim in (3, 4) and kind == "straight"
        fitted = is_minimum[rows] & (refit or kind == "paper")
        if len(some := rows[fitted]):
            part = well if len(some) == len(end) else well.take(some)
            yield some, part, self._fitted_path(part, some, kind)
        if len(some) < len(rows) and kind != "paper":
            part = well.take(some := rows[~fitted])
            # A quartic's bent path may have steps, which are no barriers to aim past.
            last_dip = is_minimum[some] & (kind == "straight" or (kind == "bent" and not quartic))
            yield some, part, best_kink(part, end[some], dim, last_dip, bend=kind != "straight")

    def _fitted_path(self, well: Well, rows: Array, kind: str) -> Path:
        end = self.routes.end[rows]
        energy, alpha = reduce_line(well, end)
        unit = length(end) / np.sqrt(-energy)
        if kind == "paper":
            low, high = PAPER_ALPHA_RANGE
            outside = ~((low <= alpha) & (alpha <= high))
            for row, value in zip(rows[outside], alpha[outside], strict=True):
                self.notes[row] = (
                    f"The paper's ansatz serves only for {low} <= alpha <= {high}, and here "
                    f'alpha = {value:.7g}. Use ansatz="refit".'
                )
            kink = paper_kink(np.where(outside, np.nan, alpha))
        else:
            kink = refit_kink(alpha, self.options.dim)
        return Path(Kink(kink.amplitude, kink.offset * unit, kink.width * unit), end)

    def _guess_starts(self, guess: Guess) -> Iterable[Start]:
        """The earlier profile, sheared to end at each new true vacuum that is near its own."""
        shift = self.routes.end - guess.end
        near = length(shift) <= GUESS_REACH * length(guess.end)
        if len(guess.rays) and near.any():  # The same point has changed little, so its rays follow.
            aligned = (self.routes.end @ guess.rays.T).max(axis=1) > 0.98 * length(self.routes.end)
            aligned &= np.isin(self.routes.owner, self.routes.owner[near])
            aligned &= ~near & ~self.routes.is_minimum
            shift[aligned], near = 0, near | aligned
        rows = where_true(near)
        if len(rows) and guess.mesh.dim == self.options.dim:
            mesh, phi = guess.mesh.with_degree(guess.phi, degrees_for(self.options.rtol)[0])
            along = phi @ guess.end / np.vecdot(guess.end, guess.end)
            phi = phi + along[..., None] * shift[rows, None]
            yield Start(rows, mesh.take(0 * rows), phi, guess.scale.repeat(len(rows)))

    def _follow(self, well: Well, starts: Iterable[Start], tactics: Tactics, budget: Array) -> None:
        for whole in starts:
            for start in self._groups(whole):
                part = well if len(start.rows) == len(self.progress) else well.take(start.rows)
                history = [Snapshot(*start, start.scale * np.nan)] if self._keep_history else None
                try:
                    if self.options.ansatz == "paper":
                        start = plain_corrections(part, start, tactics, history)
                    for outcome in refine(part, start, tactics, budget[start.rows], history):
                        self._keep(outcome, history)
                except SeriesDivergedError as error:
                    row = start.rows[0]
                    if self.progress[row] != Progress.CONVERGED:
                        self.progress[row], self.notes[row] = Progress.DIVERGED, str(error)

    def _groups(self, start: Start) -> Iterable[Start]:
        count = len(start.rows)
        entries = 2 * start.phi[0].size * start.phi.shape[2] * start.mesh.degree
        size = max(int(BAND_ENTRIES / entries), 1) if self.options.method == "direct" else 1
        if count <= size:
            yield start
            return
        for rows in np.array_split(np.arange(count), -(-count // size)):
            yield Start(start.rows[rows], start.mesh.take(rows), start.phi[rows], start.scale[rows])

    def _keep(self, outcome: Outcome, history: list[Snapshot] | None) -> None:
        """Keep each route's lowest bounce, or while it has none, its lowest profile."""
        rows, log_action = outcome.last.rows, outcome.last.log_action
        progress, phi = outcome.progress, outcome.last.phi
        # Below a true vacuum a bounce exists. On the way to infinity, there may be only an infimum.
        bounded = self.routes.is_minimum[rows] & (
            length(phi[:, 0]) < 3 * length(self.routes.end[rows])
        )
        if not every(bounded):
            real = bounded | balances_pohozaev(outcome.well, outcome.last.mesh, phi)
            progress = np.where(
                real | (progress != Progress.CONVERGED), progress, Progress.UNFINISHED
            )
        solved = progress == Progress.CONVERGED
        self.noisy[rows] |= progress == Progress.NOISY
        lower = log_action < self.log_action[rows] + np.where(solved, -self.options.rtol, 0.05)
        unsolved = self.progress[rows] != Progress.CONVERGED
        some = where_true(np.where(solved, lower | unsolved, lower & unsolved))
        rows = rows[some]
        self.progress[rows], self.log_action[rows] = progress[some], log_action[some]
        self.error[rows], self.escaped[rows] = outcome.error[some], (solved & outcome.escaped)[some]
        self.outcome[rows], self.place[rows] = len(self.outcomes), some
        self.outcomes.append(outcome)
        self.histories.append(history)
