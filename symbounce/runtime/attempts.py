"""The ladder of attempts at each route, from the cheapest to the most cautious."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .ansatz import ELEMENT_SPACING, Path, Start, best_kink, mesh_starts
from .corrections import Progress, SeriesDivergedError, Tactics
from .direct import DirectSystem
from .kinks import PAPER_ALPHA_RANGE, Kink, paper_kink, refit_kink
from .line import reduce_line
from .mesh import Mesh
from .potential import Array, length
from .refinement import Outcome, Snapshot, degrees_for, refine
from .semi_analytic import SemiAnalyticSystem
from .vacua import Routes
from .well import Well

# Limits on corrections times elements, for each attempt.
GUESS_WORK = 100
QUICK_WORK = 400
FULL_WORK = 3000
GUESS_REACH = 0.2  # a guess serves if its vacua lie within this fraction of their distance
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
    end: Array


class Attempts:
    """Works on a batch of routes, and keeps the best result on each."""

    def __init__(self, well: Well, routes: Routes, options: Options, keep_history: bool) -> None:
        count = len(routes.owner)
        self.well, self.routes, self.options = well, routes, options
        self.progress = np.full(count, int(Progress.NO_START))
        self.log_action = np.full(count, np.inf)
        self.error = np.full(count, np.inf)
        self.escaped = np.zeros(count, bool)
        self.outcomes: list[Outcome] = []
        self.histories: list[list[Snapshot] | None] = []
        self.source = np.full((count, 2), -1)  # the outcome, and the row in it
        self.notes: dict[int, str] = {}  # causes that `progress` does not tell
        self._keep_history = keep_history

    def run(self, guess: Guess | None) -> None:
        options = self.options
        system: partial[SemiAnalyticSystem] | type[DirectSystem] = DirectSystem
        if options.method == "semi-analytic":
            system = partial(SemiAnalyticSystem, regions=options.regions)
        quick = Tactics(system, options.rtol, QUICK_WORK)
        full = Tactics(system, options.rtol, FULL_WORK, valley=self.routes.end.shape[1] > 1)
        if guess is not None:
            self._follow(self.well, self._guess_starts(guess), quick._replace(work=GUESS_WORK))
        if options.ansatz == "paper":
            ladder = [("paper", full)]
        else:
            ladder = [("straight", quick), ("bent", full), ("fine", full)]
        careful = np.zeros(len(self.progress), bool)
        for kind, tactics in ladder:
            pending = self.progress != Progress.CONVERGED
            if not pending.any():
                return
            pending &= self.progress != Progress.DIVERGED
            if kind == "fine":
                pending &= (self.progress != Progress.NOISY) & ~self._outclassed()
            self._attempt(pending & ~careful, kind, tactics, careful=False)
            careful |= pending & (self.progress == Progress.NOISY)
            self._attempt(pending & careful, kind, tactics, careful=True)

    def _outclassed(self) -> Array:
        """Routes whose best try is far above a bounce that another route has found."""
        owner = self.routes.owner
        best = np.full(owner.max() + 1, np.inf)
        solved = self.progress == Progress.CONVERGED
        np.minimum.at(best, owner[solved], self.log_action[solved])
        return self.log_action > best[owner] + 1

    def _attempt(self, chosen: Array, kind: str, tactics: Tactics, careful: bool) -> None:
        if not chosen.any():
            return
        well = replace(self.well, careful=True) if careful else self.well
        rows = np.flatnonzero(chosen)
        self._follow(well, self._kink_starts(well, rows, kind), tactics)
        # The two ways off a ridge may lead to different bounces.
        rows = rows[self.escaped[rows]]
        if len(rows):
            self._follow(well, self._kink_starts(well, rows, kind), tactics._replace(side=-1.0))

    def _kink_starts(self, well: Well, rows: Array, kind: str) -> Iterable[Start]:
        options, routes = self.options, self.routes
        quartic = well.potential.code.reduction is not None and options.dim in (3, 4)
        fitted = routes.is_minimum[rows] & (kind == "paper" or (quartic and kind == "straight"))
        spacing = ELEMENT_SPACING / (2 if kind == "fine" else 1)
        for use_fit in (True, False) if kind != "paper" else (True,):
            some = rows[fitted == use_fit]
            if not len(some):
                continue
            part = well if len(some) == len(routes.owner) else well.take(some)
            if use_fit:
                path = self._fitted_path(part, some, kind)
            else:
                last_dip = routes.is_minimum[some] & (kind != "fine")
                bend = kind != "straight"
                path = best_kink(part, routes.end[some], options.dim, bend=bend, last_dip=last_dip)
            degree = degrees_for(options.rtol)[0]
            for start in mesh_starts(part, path, options.dim, degree, options.rtol, spacing):
                yield start._replace(rows=some[start.rows])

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
        """The earlier profile, sheared to end at each new true vacuum that lies close to its own."""
        shift = self.routes.end - guess.end
        near = length(shift) <= GUESS_REACH * length(guess.end)
        rows = np.flatnonzero(near)
        if len(rows) and guess.mesh.dim == self.options.dim:
            mesh, phi = guess.mesh.with_degree(guess.phi, degrees_for(self.options.rtol)[-2])
            along = phi @ guess.end / np.vecdot(guess.end, guess.end)
            phi = phi + along[..., None] * shift[rows, None]
            mesh = mesh if len(rows) == 1 else mesh.take(0 * rows)
            yield Start(rows, mesh, phi, guess.scale.repeat(len(rows)))

    def _follow(self, well: Well, starts: Iterable[Start], tactics: Tactics) -> None:
        for whole in starts:
            for start in self._groups(whole):
                part = well if len(start.rows) == len(self.progress) else well.take(start.rows)
                history = [Snapshot(*start, start.scale * np.nan)] if self._keep_history else None
                try:
                    for outcome in refine(part, start, tactics, history):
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
        """A bounce replaces a failure or a higher bounce. A failure replaces only a failure."""
        rows, log_action = outcome.last.rows, outcome.last.log_action
        solved = outcome.progress == Progress.CONVERGED
        lower = log_action < self.log_action[rows] - self.options.rtol
        unsolved = self.progress[rows] != Progress.CONVERGED
        some = np.flatnonzero((solved & lower) | (unsolved & np.isfinite(log_action)))
        rows = rows[some]
        self.progress[rows], self.log_action[rows] = outcome.progress[some], log_action[some]
        self.error[rows], self.escaped[rows] = outcome.error[some], outcome.escaped[some]
        self.source[rows, 0], self.source[rows, 1] = len(self.outcomes), some
        self.outcomes.append(outcome)
        self.histories.append(history)
