"""The phase diagram: every minimum in a range of temperatures, and how each leads to the next.

Searches give seeds. Each seed that lies on no known branch is traced both ways, and where a branch
ends, the fields roll on to a new seed. At last, the branches that only a small step parts are
joined.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ..runtime.core.arrays import Floats, Indices, Mask, length
from ..runtime.core.batches import stacked
from ..runtime.core.errors import NoFalseVacuumError
from .branches import Branch, try_minima
from .continuation import End
from .minima import Minima
from .model import ThermalModel
from .rolling import has_run_away, roll, roll_on
from .scales import broken_fields, extent
from .scheduler import Task
from .search import search_range, search_temperatures
from .stability import trace
from .steps import are_steps, joined
from .symmetry import Reflections
from .valleys import anchored

SAME_PLACE = 1e-6  # of the extent
# Symmetric copies agree in each squared mass, and in depth. The depth is compared with V itself
# for its rounding, and with the barrier between the two.
COPY_MASSES = 1e-2
COPY_ROUNDING = 1e-11
COPY_DEPTH = 1e-8
MAX_COPIES = 8  # of one phase, which bounds the work on a periodic potential
MAX_ROUNDS = 30  # of tracing. A chain of minima that is longer than this is cut off, as lost.


class _Link(NamedTuple):
    """The fields roll from one end of a branch to a seed."""

    branch: Branch
    is_cold: bool
    seed: int
    is_step: bool


@dataclass
class PhaseDiagram:
    model: ThermalModel  # with this point's row alone
    low: float
    high: float
    reflections: Reflections
    runaways: Minima  # points below every minimum, from which V falls on
    branches: list[Branch] = field(default_factory=list)
    abrupt_T: list[float] = field(default_factory=list)  # see stability.Trace
    is_cut_off: bool = False  # whether seeds were left after MAX_ROUNDS

    @classmethod
    def of(
        cls,
        model: ThermalModel,
        low: float,
        high: float,
        searches: int | None,
        preferred: Floats | None,
    ) -> Task[Self]:
        """Search the range and trace all minima. `preferred` is as in `search_range`."""
        found = yield from search_range(search_temperatures(low, high, searches), preferred)
        diagram = cls(model, low, high, found.reflections, found.runaways)
        yield from diagram._explore(found.minima)
        return diagram

    def phases(self) -> list[list[Branch]]:
        """The copies of each phase, the preferred one first."""
        copies: dict[int, list[Branch]] = {}
        points = np.array([branch.nodes.point[0] for branch in self.branches])
        preference = self.reflections.preference(points.reshape(-1, len(self.model.code.fields)))
        for index in (-preference).argsort(kind="stable").tolist():
            branch = self.branches[index]
            copies.setdefault(branch.phase, []).append(branch)
        return [copies[phase] for phase in sorted(copies)]

    def at_top(self) -> list[Branch]:
        """One branch of each phase at the top of the range, deepest first."""
        present = [branch for branch, *_ in self.phases() if branch.high == self.high]
        if not present:
            within = " within field_limit" if np.isfinite(self.model.field_limit) else ""
            raise NoFalseVacuumError(
                f"No minimum was found{within} at T = {self.high:g}, so the universe has no phase "
                "to start in. Change the top of T_range."
            )
        return sorted(present, key=lambda branch: branch.nodes.value[-1])

    def locate(self, minimum: Minima) -> Task[Branch | None]:
        """The branch of one minimum. It is traced if it is new."""
        (owner,) = self._owners(*(yield from self._compare(minimum)), minimum)
        return owner or (yield from self._explore(minimum))[0]

    def branch_below(self, T: Floats, point: Floats, size: Floats) -> Task[Branch | None]:
        """The branch that lies downhill from one point, which as a rule is on it already."""
        known = [one for one in self.branches if one.nodes.T[0] <= T[0] <= one.nodes.T[-1]]
        minima = yield from try_minima([(branch, T) for branch in known])
        for branch, minimum in zip(known, minima, strict=True):
            if self._is_same_place(minimum.point, T, point)[0]:
                return branch
        rest = yield from roll(T, point, size, off_saddles=True)
        return (yield from self.locate(rest)) if rest.found[0] else None

    def _is_same_place(self, known: Floats, T: Floats, point: Floats) -> Mask:
        return self.reflections.gap(known, point) <= SAME_PLACE * extent(self.model, T, point)

    def _explore(self, seeds: Minima) -> Task[list[Branch | None]]:
        """Trace until every seed has its branch, and return those."""
        owners: dict[int, Branch] = {}
        links: list[_Link] = []
        given = len(seeds.T)
        waiting = np.arange(given)
        for _ in range(MAX_ROUNDS):
            if not len(waiting):
                break
            chosen = waiting[self._probably_distinct(seeds[waiting], waiting >= given)]
            seeds[chosen] = yield from anchored(seeds[chosen], self.low, self.reflections.signs)
            new = yield from self._trace(seeds[chosen])
            successors, new_links = yield from self._roll_on(new, len(seeds.T))
            links += new_links
            waiting = np.append(waiting, len(seeds.T) + np.arange(len(successors.T)))
            seeds = stacked([seeds, successors])
            found = yield from self._adopt(new, seeds[waiting], np.searchsorted(waiting, chosen))
            owners |= {i: one for i, one in zip(waiting.tolist(), found, strict=True) if one}
            waiting = waiting[[branch is None for branch in found]]
        self.is_cut_off |= bool(len(waiting))
        yield from self._connect([link for link in links if link.branch in self.branches], owners)
        return [owners.get(index) for index in range(given)]

    def _probably_distinct(self, seeds: Minima, at_an_end: Mask) -> Mask:
        """The seeds to trace at once. The others mostly lie on the same branches, so they wait.

        Of those whose fields have the same signs, the hottest stands for all. Seeds at the end of a
        branch are the slowest to trace from, and are taken only if there are no others.
        """
        folded = seeds.point * self.reflections.to_preferred(seeds.point)
        signs = np.sign(folded) * broken_fields(self.model, seeds.T, folded)
        alike = (signs[:, None] == signs).all(axis=2)
        rank = np.where(at_an_end, 0.0, seeds.T)
        best = rank == (alike * rank).max(axis=1)
        near = length(folded[:, None] - folded) <= SAME_PLACE * extent(self.model, seeds.T, folded)
        return best & ~np.tril(near & alike & best, -1).any(axis=1)

    def _trace(self, seeds: Minima) -> Task[list[Branch]]:
        """Follow each seed to both ends of the range, and make a branch of it."""
        both = seeds[np.arange(2 * len(seeds.T)) // 2]
        goals = np.tile([self.low, self.high], len(seeds.T))
        traces = yield from trace(both.T, both.point, both.value, both.mass2, goals)
        self.abrupt_T += [one.abrupt_T for one in traces if one.abrupt_T]
        paths = [one.path for one in traces]
        branches = [
            Branch(stacked([down.nodes[:0:-1], up.nodes]), down.last_T, up.last_T, down.end, up.end)
            for down, up in zip(paths[::2], paths[1::2], strict=True)
        ]
        return [*map(self._oriented, branches)]

    def _oriented(self, branch: Branch) -> Branch:
        """Reflect a branch into its preferred image, whichever one it was traced on."""
        branch.nodes.point *= self.reflections.to_preferred(branch.nodes.point[0])
        return branch

    def _roll_on(self, branches: list[Branch], first: int) -> Task[tuple[Minima, list[_Link]]]:
        """The minima just past the ends of branches, which are numbered from `first`."""
        ends = [
            (branch, is_cold, end)
            for branch in branches
            for is_cold, end in ((True, branch.cold_end), (False, branch.hot_end))
            if end in (End.MASSLESS, End.CUSP)
        ]
        if not ends:
            return self.runaways[:0], []
        T = np.array([branch.low if is_cold else branch.high for branch, is_cold, _ in ends])
        last = stacked([branch.nodes[[0 if is_cold else -1]] for branch, is_cold, _ in ends])
        goals = np.array([self.low if is_cold else self.high for _, is_cold, _ in ends])
        massless = np.array([end is End.MASSLESS for *_, end in ends])
        rest = yield from roll_on(T, last.point, goals)
        is_step = yield from are_steps(last.T, last.point, massless, rest.T, rest.point)
        gone = has_run_away(self.model, last.point, rest)
        self.runaways = stacked([self.runaways, rest[gone]])
        links: list[_Link] = []
        for row, (branch, is_cold, _) in enumerate(ends):
            if rest.found[row]:
                links.append(_Link(branch, is_cold, first + len(links), is_step[row]))
            elif not gone[row]:
                _lose(branch, is_cold)
        return rest[rest.found], links

    def _connect(self, links: list[_Link], owners: dict[int, Branch]) -> Task[None]:
        """Tell each branch where its ends lead, and join those that lead over a step."""
        for branch, is_cold, seed, _ in links:
            setattr(branch, "colder" if is_cold else "hotter", owners.get(seed))
            if seed not in owners:
                _lose(branch, is_cold)
        over_cusps = (link for link in links if link.is_step and link.seed in owners)
        steps = [[link.branch, owners[link.seed]] for link in over_cusps]
        while steps:
            # The older one lives on, since a caller may hold it.
            kept, dropped = sorted(steps.pop(), key=self.branches.index)
            if kept is dropped:
                continue
            whole = yield from joined(self.model, kept, dropped, self.reflections)
            vars(kept).update(vars(self._oriented(whole)), phase=min(kept.phase, dropped.phase))
            self.branches.remove(dropped)
            steps = [[kept if one is dropped else one for one in pair] for pair in steps]
            owners |= {seed: kept for seed, owner in owners.items() if owner is dropped}
            for branch in self.branches:
                branch.colder = kept if branch.colder is dropped else branch.colder
                branch.hotter = kept if branch.hotter is dropped else branch.hotter

    def _adopt(self, new: list[Branch], seeds: Minima, own: Indices) -> Task[list[Branch | None]]:
        """Keep the `new` branches that repeat no other, and find each seed's branch.

        `own` gives the place among `seeds` of the one from which each new branch was traced.
        """
        known = len(self.branches)
        self.branches += new
        same, copy = yield from self._compare(seeds)
        kept = list(range(known))
        for column, (branch, row) in enumerate(zip(new, own.tolist(), strict=True), known):
            copies = [self.branches[index] for index in kept if copy[row, index]]
            most_copies = 1 if seeds.flat[row] else MAX_COPIES  # A flat orbit is one minimum.
            if not same[row, kept].any() and len(copies) < most_copies:
                unused = 1 + max(other.phase for other in self.branches)
                branch.phase = copies[0].phase if copies else unused
                same[row, column] = True
                kept.append(column)
        self.branches = [self.branches[index] for index in kept]
        return self._owners(same[:, kept], copy[:, kept], seeds)

    def _owners(self, same: Mask, copy: Mask, seeds: Minima) -> list[Branch | None]:
        """Return each seed's branch. A copy counts only where no more copies are kept."""
        enough = (seeds.flat > 0) | (copy.sum(axis=1) >= MAX_COPIES)
        match = np.where(same.any(axis=1, keepdims=True), same, copy & enough[:, None])
        return [self.branches[row.index(True)] if any(row) else None for row in match.tolist()]

    def _compare(self, seeds: Minima) -> Task[tuple[Mask, Mask]]:
        """Which seeds lie on which branches, and which are copies of them, (seeds, branches)."""
        ranges = np.array([branch.nodes.T[[0, -1]] for branch in self.branches]).reshape(-1, 2)
        inside = (ranges[:, :1] <= seeds.T) & (seeds.T <= ranges[:, 1:])
        same, copy = np.zeros((2, *inside.T.shape), bool)
        columns, rows = inside.nonzero()
        if len(rows):
            pairs = zip(self.branches, inside, strict=True)
            known = stacked((yield from try_minima([(one, seeds.T[mask]) for one, mask in pairs])))
            seed = seeds[rows]
            gap = self.reflections.gap(known.point, seed.point)
            same[rows, columns] = self._is_same_place(known.point, seed.T, seed.point)
            tolerance = COPY_ROUNDING * np.abs(seed.value) + COPY_DEPTH * seed.mass2[:, 0] * gap**2
            masses = np.isclose(known.mass2, seed.mass2, rtol=COPY_MASSES, atol=0).all(axis=1)
            masses |= (seed.flat > 0) & (seed.flat == known.flat)  # They vary along a valley.
            copy[rows, columns] = masses & (np.abs(known.value - seed.value) <= tolerance)
        return same, copy


def _lose(branch: Branch, is_cold: bool) -> None:
    setattr(branch, "cold_end" if is_cold else "hot_end", End.LOST)
