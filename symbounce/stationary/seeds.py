"""Stationary points as starting points for the search for vacua, and what they prove."""

from dataclasses import replace
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, generic_directions, unit_vectors
from ..runtime.potential.bound import Potential
from ..runtime.potential.model_code import ModelCode
from .landscape import MAX_PATHS, Landscape, check_size, landscapes
from .points import NO_POLYNOMIAL, at_each, check_expansion, polynomial_of, tracker_of
from .polynomial import OutOfReachError, Polynomial
from .tracing import exact, traced_tree

USUAL_PATHS = 1000  # beyond them a proof takes seconds in NumPy, so it is made only on request
THERMAL_RADIUS = 0.5  # of T, where the loops are still near their high-temperature form
SAMPLES_PER_TERM = 4


class Evidence(NamedTuple):
    """What is known at one parameter point before any search."""

    seeds: Floats  # (count, fields)
    doubt: str  # why they may lack a vacuum or a runaway, or "" if it is proved that they do not
    falling_direction: Floats | None = None  # of V or its tree, if that is not bounded below


class SeedFinder:
    """The `seeds` of a ModelCode. It solves each parameter point once, and keeps the evidence.

    A one-loop V has no proof. Its seeds are those of its tree, and of its high-temperature form if
    the temperature's `column` is known.
    """

    def __init__(
        self,
        solver: ModuleType,
        code: ModelCode,
        prove: bool | None,
        column: int | None = None,
        *,
        with_bounds: bool = True,
    ) -> None:
        self._plain = code
        self._column = column
        self._with_bounds = with_bounds
        self._most_paths = MAX_PATHS if prove else USUAL_PATHS
        self._known: dict[bytes, Evidence] = {}
        self._polynomial = None
        self.refusal = "No proof was asked for." if prove is not None and not prove else ""
        try:
            if not self.refusal and code.tree is None:
                self._polynomial = polynomial_of(solver, code, self._most_paths)
        except OutOfReachError as error:
            self.refusal = str(error)

    @property
    def code(self) -> ModelCode:
        """The model's code, with a search that starts from these seeds too."""
        return self._plain if self.refusal else replace(self._plain, seeds=self)

    def __call__(self, values: Floats) -> Floats:
        """Return the seeds of each row of parameters, padded with NaN."""
        seeds = [one.seeds for one in self.evidence(values)]
        padded = np.full((len(seeds), max(1, *map(len, seeds)), len(self._plain.fields)), np.nan)
        for row, own in zip(padded, seeds, strict=True):
            row[: len(own)] = own
        return padded

    def evidence(self, values: Floats) -> list[Evidence]:
        new = {row.tobytes(): row for row in values if row.tobytes() not in self._known}
        if new:
            with np.errstate(all="ignore"):
                self._known |= zip(new, self._solved(np.array([*new.values()])), strict=True)
        return [self._known[row.tobytes()] for row in values]

    def _solved(self, values: Floats) -> list[Evidence]:
        nothing = np.empty((0, len(self._plain.fields)))
        if self.refusal:
            return [Evidence(nothing, self.refusal)] * len(values)
        if self._polynomial is None:
            return [*map(self._from_tree, values)]
        found = at_each(self._polynomial, self._plain, values, with_bounds=self._with_bounds)
        unsolved = Evidence(nothing, "V is at most linear here, or is not finite.")
        return [
            unsolved if one is None else Evidence(one.seeds, one.doubt, one.falling_direction)
            for one in found
        ]

    def _from_tree(self, values: Floats) -> Evidence:
        code = self._plain
        seeds: list[Floats] = [np.empty((0, len(code.fields)))]
        falling = None
        try:
            check_expansion(len(code.fields), 4, self._most_paths)
            tree = traced_tree(code, code.couplings(values[None])[0])
            check_size(tree, self._most_paths)
        except (ValueError, OverflowError):  # It is out of reach, or is not finite.
            return Evidence(seeds[0], NO_POLYNOMIAL)
        forms = [tree]
        if self._column is not None and values[self._column] > 0:
            forms.append(_at_high_temperature(tree, code, values, values[self._column]))
        for found in filter(None, [self._landscape(one, one is tree) for one in forms]):
            seeds.append(found.points[found.negative_modes <= 1])
            if found.limit.direction is not None:
                falling = unit_vectors(found.limit.direction)
        return Evidence(np.concatenate(seeds), NO_POLYNOMIAL, falling)

    def _landscape(self, polynomial: Polynomial, is_tree: bool) -> Landscape | None:
        track = tracker_of(self._plain)
        bounds = self._with_bounds and is_tree
        return landscapes(polynomial, np.empty((1, 0)), track, with_bounds=bounds)[0]


def _at_high_temperature(tree: Polynomial, code: ModelCode, values: Floats, T: float) -> Polynomial:
    """Add thermal masses and tadpoles to the tree, as fitted to V's loops at fields below T.

    They keep the tree's symmetries under changes of sign, since V has those too.
    """
    n = tree.n
    units = np.eye(n, dtype=int)
    terms = np.array(
        [0 * units[0], *units, *(units[i] + units[j] for i in range(n) for j in range(i + 1))]
    )
    terms = terms[(tree.signs[:, None] ** terms).prod(axis=2).min(axis=0) > 0]
    count = SAMPLES_PER_TERM * len(terms)
    x = generic_directions(count, n) * np.linspace(0.5, 1, count)[:, None]
    radius = THERMAL_RADIUS * T
    bare = (radius * x[:, None]) ** tree.exponents
    loops = Potential.bind(code, values[None]).value(radius * x[None])[0]
    loops = np.nan_to_num(loops - bare.prod(axis=2) @ tree.coefficients(np.empty(0))[0])
    fitted = np.linalg.lstsq((x[:, None] ** terms).prod(axis=2), loops)[0]
    fitted /= radius ** terms.sum(axis=1)
    added = {tuple(term): exact(c) for term, c in zip(terms.tolist(), fitted.tolist(), strict=True)}
    return Polynomial(tree.terms + tree.terms.ring.from_dict(added), n)


def seed_finder(solver: ModuleType, code: ModelCode, prove: bool | None) -> SeedFinder:
    """Make the finder of a lifetime. It takes a parameter named T for the temperature."""
    column = code.parameters.index("T") if "T" in code.parameters else None
    return SeedFinder(solver, code, prove, column, with_bounds=code.is_polynomial)
