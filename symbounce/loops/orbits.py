"""Which of the fields that a background holds at zero no symmetry can rotate away.

A continuous symmetry is an antisymmetric matrix A with (A phi) . grad I = 0 for every invariant I:
the tree, and Tr M and Tr M^2 of each species. That is linear in A, and is solved at generic values.
A set of fields stands for all if its span and the directions A phi together fill field space.
"""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from ..runtime.core.arrays import Floats, length
from ..symbolic.derivatives import Differentiator
from ..symbolic.validation import by_name, symbols_in
from .counterterms import INDEPENDENT, SAMPLE_RANGE, SAMPLE_SEED
from .species import CheckedSpecies

MOST_ANALYSED_FIELDS = 40  # the work grows as the sixth power of their number
# The samples spread over these decades, since couplings that are numbers may have any unit.
SAMPLE_DECADES = (-6, 20)
SPARE_SAMPLES = 60  # beyond the number of unknowns


class UnknownOrbitsError(Exception):
    """The symmetries cannot be worked out. The message says why."""


def physical_fields(
    tree: sp.Expr,
    fields: Sequence[sp.Symbol],
    frozen: Sequence[sp.Symbol],
    species: Sequence[CheckedSpecies],
) -> list[sp.Symbol]:
    """Choose the fewest `frozen` fields that reach every orbit together with the background.

    Of fields that would serve alike the last is taken, so the first multiplet stays as it is.
    """
    if len(fields) > MOST_ANALYSED_FIELDS:
        raise UnknownOrbitsError(f"there are more than {MOST_ANALYSED_FIELDS} fields")
    own = {field: field for field in fields}
    traces = {one.name: by_name(_traces(one), own) for one in species}
    complete = [trace for pair in traces.values() if pair.has(*frozen) for trace in pair]
    pairs = _null_space(_conditions([by_name(tree, own), *complete], fields))
    chosen = _slice(_generators(pairs, len(fields)), [fields.index(field) for field in frozen])
    for name, pair in traces.items() if chosen else ():
        if (
            pair.has(*fields)
            and np.abs(_conditions(pair, fields) @ pairs).max(initial=0) > INDEPENDENT**0.5
        ):
            raise UnknownOrbitsError(f"the mass of {name!r} is written in the background alone")
    return [fields[index] for index in chosen]


def _traces(one: CheckedSpecies) -> sp.Tuple:
    return sp.Tuple(one.mass2.real.trace(), sp.Add(*(x**2 for part in one.mass2 for x in part)))


def _conditions(invariants: Sequence[sp.Expr], fields: Sequence[sp.Symbol]) -> Floats:
    """Return rows of phi_i dI/dphi_j - phi_j dI/dphi_i for i < j, over the size of their terms."""
    n = len(fields)
    first, second = np.triu_indices(n, 1)
    random = np.random.RandomState(SAMPLE_SEED)
    count = len(first) + SPARE_SAMPLES
    points = random.standard_normal((count, n)) * np.logspace(*SAMPLE_DECADES, count)[:, None]
    rows = []
    for invariant in invariants:
        others = sorted(symbols_in(invariant) - set(fields), key=str)
        slopes = Differentiator(fields)(invariant)
        values = random.uniform(*SAMPLE_RANGE, len(others))
        gradient = np.zeros((count, n), complex)
        try:
            function = sp.lambdify([*fields, *others], [*slopes.values()], dummify=True, cse=True)
            with np.errstate(all="ignore"):
                for index, slope in zip(slopes, function(*points.T, *values + 0j), strict=True):
                    gradient[:, index] = slope
                gradient /= np.abs(gradient).max(axis=1, keepdims=True)
        except (NameError, TypeError, NotImplementedError) as error:
            raise UnknownOrbitsError(f"a function in it cannot be sampled ({error})") from None
        turned = points[:, first] * gradient[:, second] - points[:, second] * gradient[:, first]
        turned = (turned / length(points)[:, None])[np.isfinite(turned).all(axis=1)]
        rows += [turned.real, turned.imag]
    return np.concatenate(rows)


def _null_space(rows: Floats) -> Floats:
    """Return its basis as columns. Rows are of order one, unless they are only rounding."""
    _, sizes, basis = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return basis[np.count_nonzero(sizes > INDEPENDENT) :].T


def _generators(pairs: Floats, n: int) -> Floats:
    """Build antisymmetric matrices (count, n, n) from their upper triangles, given as columns."""
    upper = np.zeros((pairs.shape[1], n, n))
    upper[:, *np.triu_indices(n, 1)] = pairs.T
    return upper - upper.mT


def _slice(generators: Floats, frozen: list[int]) -> list[int]:
    """Take the fields that leave the background's orbits, and drop those that repeat others."""
    n = generators.shape[1]
    background = [index for index in range(n) if index not in frozen]
    generic = np.random.RandomState(SAMPLE_SEED).uniform(*SAMPLE_RANGE, n)

    def reach(free: list[int], nonzero: list[int]) -> int:
        point = generic * np.isin(np.arange(n), nonzero)
        directions = np.concatenate([np.eye(n)[free], generators @ point])
        return int(np.linalg.matrix_rank(directions, INDEPENDENT**0.5))

    free = background
    for index in reversed(frozen):
        if reach([*free, index], background) > reach(free, background):
            free = [*free, index]
    for index in free[len(background) :]:
        fewer = [other for other in free if other != index]
        if reach(fewer, fewer) == n:
            free = fewer
    return sorted(free[len(background) :])
