"""Every minimum in a range of temperatures, and how each leads to the next.

Searches at both ends of the range and within it give seeds. Each seed that lies on no known branch
is traced both ways, and where a branch ends, the fields roll on to a new seed.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...runtime.core.arrays import Floats, Indices, Mask, generic_directions, length
from ...runtime.core.batches import stacked
from ...runtime.core.errors import NoFalseVacuumError, NotConvergedError, describe
from .branches import Branch, try_minima
from .minima import STUCK, Minima, roll
from .searches import runaways_among, search_range
from .together import Steps
from .tracing import Path, trace

# Where the fields roll on, in ln T. An even shorter phase in between is not seen. The second is for
# where the masses change so slowly with T that rounding hides the way down at the first.
PAST_THE_END = (1e-5, 1e-3)
SMALL = 1e-3  # of a typical minimum's distance from the origin
KICK = 0.1  # of that small length, so that the fields do not stay on a saddle
SAME_PLACE = 1e-6  # of the distance from the origin, or of that typical one
# Symmetric copies agree in each squared mass, and in depth. The depth is compared with V itself
# for its rounding, and with the barrier between the two.
COPY_MASSES = 1e-2
COPY_ROUNDING = 1e-11
COPY_DEPTH = 1e-8
MAX_COPIES = 8  # of one phase, which bounds the work on a periodic potential
MAX_ROUNDS = 100


@dataclass
class Atlas:
    low: float
    high: float
    size: float  # a small length in field space
    runaways: Minima  # points below every minimum, from which V falls on
    branches: list[Branch] = field(default_factory=list)

    @classmethod
    def chart(cls, low: float, high: float, searches: int | None = None) -> Steps[Self]:
        seen = yield from search_range(low, high, searches)
        seeds = seen[seen.found.nonzero()]
        distances = length(seeds.point)
        distances = np.sort(distances[distances > SAME_PLACE * distances.max(initial=0)])
        typical = distances[len(distances) // 2] if len(distances) else high
        atlas = cls(low, high, SMALL * typical, runaways_among(seen))
        yield from atlas._explore(seeds)
        return atlas

    def phases(self) -> list[list[Branch]]:
        """The copies of each phase."""
        copies: dict[int, list[Branch]] = {}
        for branch in self.branches:
            copies.setdefault(branch.phase, []).append(branch)
        return list(copies.values())

    def at_top(self) -> list[Branch]:
        """One branch of each phase at the top of the range, deepest first."""
        present = [branch for branch, *_ in self.phases() if branch.high == self.high]
        if not present:
            raise NoFalseVacuumError(
                f"No minimum was found at T = {self.high:g}, so the universe has no phase to "
                "start in. Change the top of T_range."
            )
        return sorted(present, key=lambda branch: branch.nodes.value[-1])

    def locate(self, minimum: Minima) -> Steps[Branch]:
        """The branch of one minimum. It is traced if it is new."""
        (owner,) = self._owners(*(yield from self._compare(minimum)), minimum)
        return owner or (yield from self._explore(minimum))[0]

    def _explore(self, seeds: Minima) -> Steps[list[Branch]]:
        """Trace until every seed has its branch, and return those."""
        owners: dict[int, Branch] = {}
        links: list[tuple[Branch, str, int]] = []
        waiting = np.arange(len(seeds.T))
        given = len(waiting)
        for _ in range(MAX_ROUNDS):
            if not len(waiting):
                break
            chosen = waiting[self._probably_distinct(seeds[waiting], waiting >= given)]
            new = yield from self._trace(seeds[chosen])
            successors, new_links = yield from self._roll_on(new, len(seeds.T))
            waiting = np.append(waiting, len(seeds.T) + np.arange(len(successors.T)))
            seeds = stacked([seeds, successors])
            links += new_links
            found = yield from self._adopt(new, seeds[waiting], np.searchsorted(waiting, chosen))
            owners |= {
                i: branch for i, branch in zip(waiting.tolist(), found, strict=True) if branch
            }
            waiting = waiting[[branch is None for branch in found]]
        else:
            raise NotConvergedError(
                f"New minima kept turning up, last at T = {seeds.T[-1]:.6g}. Narrow T_range."
            )
        for branch, side, seed in links:
            setattr(branch, side, owners[seed])
        return [owners[index] for index in range(given)]

    def _probably_distinct(self, seeds: Minima, at_an_end: Mask) -> Mask:
        """The seeds to trace at once. The others mostly lie on the same branches, so they wait.

        Of those whose fields have the same signs, the hottest stand for all. Seeds at the end of a
        branch are the slowest to trace from, and are taken only if there are no others.
        """
        signs = np.sign(seeds.point) * (np.abs(seeds.point) > self.size)
        alike = (signs[:, None] == signs).all(axis=2)
        rank = np.where(at_an_end, 0.0, seeds.T)
        return rank == (alike * rank).max(axis=1)

    def _trace(self, seeds: Minima) -> Steps[list[Branch]]:
        count = len(seeds.T)
        both = seeds[np.arange(2 * count) // 2]
        goals = np.tile([self.low, self.high], count)
        sizes = np.full(2 * count, self.size)
        paths = yield from trace(both.T, both.point, both.value, both.mass2, sizes, goals)
        return [self._joined(*paths[i : i + 2]) for i in range(0, 2 * count, 2)]

    def _joined(self, down: Path, up: Path) -> Branch:
        for path in (down, up):
            if math.isnan(path.end):
                raise NotConvergedError(
                    f"The minimum at {describe(path.nodes.point[-1])} could not be followed past "
                    f"T = {path.nodes.T[-1]:.8g}. Check that V is smooth there."
                )
        return Branch(
            stacked([down.nodes[:0:-1], up.nodes]), down.end, up.end, self.size, down.is_soft
        )

    def _roll_on(
        self, branches: list[Branch], first: int
    ) -> Steps[tuple[Minima, list[tuple[Branch, str, int]]]]:
        """The minima just past the ends of branches, which are numbered from `first`."""
        ends = [(branch, "colder") for branch in branches if branch.low > self.low]
        ends += [(branch, "hotter") for branch in branches if branch.high < self.high]
        if not ends:
            return self.runaways[:0], []
        outwards = np.array([-1 if side == "colder" else 1 for _, side in ends])
        T = np.array([branch.low if side == "colder" else branch.high for branch, side in ends])
        start = np.array([branch.nodes.point[-(side == "hotter")] for branch, side in ends])
        rest = yield from self._roll_past(T, outwards, start)
        if not rest.found.all():
            self.runaways = stacked([self.runaways, rest[~rest.found]])
        landed = [end for end, found in zip(ends, rest.found, strict=True) if found]
        return rest[rest.found], [(*end, first + i) for i, end in enumerate(landed)]

    def _roll_past(self, T: Floats, outwards: Floats, point: Floats) -> Steps[Minima]:
        """From minima that end at `T`, to other minima or into a runaway."""
        start = point + KICK * self.size * generic_directions(1, point.shape[1])
        size = np.full(len(T), self.size)
        rest = None
        rows = np.arange(len(T))
        for step in PAST_THE_END:
            past = (T * np.exp(outwards * step)).clip(self.low, self.high)
            rolled = yield from roll(past[rows], start[rows], size[rows], off_saddles=True)
            rest = rest or rolled
            rest[rows] = rolled
            rows = np.flatnonzero(~rest.found & (length(rest.point - start) < STUCK * self.size))
            if not len(rows):
                return rest
        raise NotConvergedError(
            f"The minimum at {describe(point[rows[0]])} ends at T = {T[rows[0]]:.8g}, and the "
            "fields roll on to no other. Check that V is smooth and defined there, and integrate "
            "out any field that is 1e4 times as heavy as the rest."
        )

    def _adopt(self, new: list[Branch], seeds: Minima, own: Indices) -> Steps[list[Branch | None]]:
        """Keep the `new` branches that repeat no other, and find each seed's branch.

        `own` gives the place among `seeds` of the one from which each new branch was traced.
        """
        known = len(self.branches)
        self.branches += new
        same, copy = yield from self._compare(seeds)
        kept = list(range(known))
        for column, (branch, row) in enumerate(zip(new, own.tolist(), strict=True), known):
            copies = [self.branches[index] for index in kept if copy[row, index]]
            is_orbit = math.isinf(seeds.mass2[row, -1])
            if not same[row, kept].any() and len(copies) < (1 if is_orbit else MAX_COPIES):
                branch.phase = copies[0].phase if copies else len(kept)
                same[row, column] = True
                kept.append(column)
        self.branches = [self.branches[index] for index in kept]
        return self._owners(same[:, kept], copy[:, kept], seeds)

    def _owners(self, same: Mask, copy: Mask, seeds: Minima) -> list[Branch | None]:
        enough = (seeds.flat > 0) | (copy.sum(axis=1) >= MAX_COPIES)
        match = np.where(same.any(axis=1, keepdims=True), same, copy & enough[:, None])
        return [self.branches[row.index(True)] if any(row) else None for row in match.tolist()]

    def _compare(self, seeds: Minima) -> Steps[tuple[Mask, Mask]]:
        """Which seeds lie on which branches, and which are copies of them, (seeds, branches)."""
        ranges = np.array([branch.nodes.T[[0, -1]] for branch in self.branches]).reshape(-1, 2)
        inside = (ranges[:, :1] <= seeds.T) & (seeds.T <= ranges[:, 1:])
        same, copy = np.zeros((2, *inside.T.shape), bool)
        columns, rows = inside.nonzero()
        if len(rows):
            pairs = zip(self.branches, inside, strict=True)
            known = yield from try_minima([(branch, seeds.T[mask]) for branch, mask in pairs])
            seed = seeds[rows]
            gap = length(known.point - seed.point)
            same[rows, columns] = gap <= SAME_PLACE * (length(seed.point) + self.size / SMALL)
            tolerance = COPY_ROUNDING * np.abs(seed.value) + COPY_DEPTH * seed.mass2[:, 0] * gap**2
            masses = np.isclose(known.mass2, seed.mass2, rtol=COPY_MASSES, atol=0).all(axis=1)
            copy[rows, columns] = masses & (np.abs(known.value - seed.value) <= tolerance)
        return same, copy
