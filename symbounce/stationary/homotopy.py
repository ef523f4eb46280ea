"""Following the roots of a gradient as its coefficients change.

Each path solves t grad W_start(z) + (1 - t) grad W_target(z) = 0, as t falls from 1 to 0. The start
is complex and generic, so no two paths meet before the end (Sommese and Wampler, The Numerical
Solution of Systems of Polynomials, 2005). z lies in projective space, so none leaves for infinity.
A step is one of Runge and Kutta, and then two of Newton. Nothing here needs to be trusted, since
the ends are proved afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np

from ..runtime.core.arrays import TINY, Floats, Integers
from ..runtime.core.batches import Batched, Iteration
from .forms import Numbers, hessian_table, layout_of, times
from .polynomial import Polynomial

FIRST_STEP = 0.05
# A step is judged by its *strain*: Newton's second correction over his first, or the first over
# the size of the fields. Where both are small, the path cannot have jumped to another.
MOST_STRAIN = 5.0  # times the one that is aimed at
NOISE = 1e-7  # of the size of the fields: a smaller first correction may be mostly rounding
STEP_CHANGE = (0.25, 2.5)
LEAST_STEP = 1e-7  # of t. A path that needs less is at a singular end.
MAX_PATH_STEPS = 500

# From a polynomial, the coefficients of the start, those of each target, the start's roots and the
# strain to aim at, it gives the ends of the paths: (targets, roots, n + 1).
Tracker: TypeAlias = Callable[[Polynomial, Numbers, Floats, Numbers, float], Numbers]


def simple_start(polynomial: Polynomial, seed: int) -> tuple[Numbers, Numbers]:
    """Return the coefficients of sum c_i (x_i^d / d + x_i^2 / 2), and its roots up to mirroring.

    It has every sign symmetry of V, so the paths from mirror images are mirror images.
    """
    n, d = polynomial.n, polynomial.degree
    phases = np.exp(2j * np.pi * np.random.RandomState(seed).random(n))
    coefficients = np.zeros(len(polynomial.exponents), complex)
    coefficients[:n] = phases / d
    if d > 2:
        coefficients[n : 2 * n] = phases / 2
    values = np.array([0, *np.exp(1j * np.pi * (2 * np.arange(d - 2) + 1) / max(d - 2, 1))])
    negated = np.abs(values + values[:, None]).argmin(axis=1)
    choices = np.array([*product(range(d - 1), repeat=n)])
    weights = (d - 1) ** np.arange(n)
    for signs in polynomial.signs[1:]:
        images = np.where(signs < 0, negated[choices], choices)
        choices = choices[choices @ weights <= images @ weights]
    return coefficients, np.column_stack([values[choices], np.ones(len(choices), complex)])


def track(
    polynomial: Polynomial, start: Numbers, targets: Floats, roots: Numbers, strain: float
) -> Numbers:
    """The `Tracker` of the NumPy back end. templates/c/homotopy.h follows it."""
    layout = layout_of(polynomial)
    count = len(targets) * len(roots)
    z = np.tile(roots / _norms(roots)[:, None], (len(targets), 1))
    terms = (layout.factor * targets[:, layout.source]).repeat(len(roots), axis=0)
    paths = _Paths(
        finished=np.zeros(count, bool),
        system=_Homotopy(polynomial, start, strain),
        target=terms,
        z=z,
        t=np.ones(count),
        step=np.full(count, FIRST_STEP),
        steps=np.zeros(count, int),
    )
    return paths.run().z.reshape(len(targets), *roots.shape)


def _norms(z: Numbers) -> Floats:
    return np.sqrt(np.vecdot(z, z).real)


class _Homotopy:
    def __init__(self, polynomial: Polynomial, start: Numbers, strain: float) -> None:
        self.strain = strain
        self._degree = polynomial.degree
        self._size = size = polynomial.n + 1
        self._layout = layout = layout_of(polynomial)
        self._start = hessian_table(polynomial, start)
        entries, self._first_terms = np.unique(layout.entry, return_index=True)
        self._entries = entries, entries % size * size + entries // size

    def move(self, target: Floats, z: Numbers, t: Floats, *, is_tangent: bool) -> Numbers:
        """Return dz/dt, or else Newton's step. Both are orthogonal to z, which only scales."""
        monomials = z[:, self._layout.monomials].prod(axis=2)
        start = monomials @ self._start
        end = np.zeros_like(start)
        terms = target * monomials[:, self._layout.monomial]
        sums = np.add.reduceat(terms, self._first_terms, axis=1)
        end[:, self._entries[0]] = end[:, self._entries[1]] = sums
        shape = len(z), self._size, self._size
        matrix = (end + t[:, None] * (start - end)).reshape(shape)
        source = times((start - end).reshape(shape) if is_tangent else matrix, z)
        source[:, -1] = 0
        matrix[:, -1] = z.conj()
        try:
            move = np.linalg.solve(matrix, source[..., None])
        except np.linalg.LinAlgError:
            move = np.linalg.pinv(np.nan_to_num(matrix)) @ source[..., None]
        return move[..., 0] / (1 - self._degree)


@dataclass
class _Ends(Batched):
    z: Numbers
    t: Floats


@dataclass
class _Paths(Iteration[_Ends]):
    system: _Homotopy
    target: Floats  # the terms of each path's Hessian
    z: Numbers
    t: Floats
    step: Floats
    steps: Integers

    def advance(self) -> None:
        step = np.minimum(self.step, self.t)
        z = self._predicted(step)
        corrections = []
        for _ in range(2):
            move = self.system.move(self.target, z, self.t - step, is_tangent=False)
            z = z + move
            corrections.append(_norms(move))
        first, second = corrections
        size = _norms(self.z[:, :-1]) + _norms(z[:, :-1]) + TINY
        strain = np.maximum(second / np.maximum(first, NOISE * size), first / size)
        strain = np.nan_to_num(strain / self.system.strain, nan=np.inf)
        accepted = strain < MOST_STRAIN
        self.z = np.where(accepted[:, None], z / _norms(z)[:, None], self.z)
        self.t = np.where(accepted, self.t - step, self.t)
        self.step = step * np.clip(strain**-0.25, *STEP_CHANGE)
        self.steps = self.steps + 1
        self.finished = (self.t == 0) | (self.step < LEAST_STEP * self.t)
        self.finished |= self.steps == MAX_PATH_STEPS

    def _predicted(self, step: Floats) -> Numbers:
        slope, total = 0 * self.z, 0 * self.z
        for share, weight in ((0, 1), (0.5, 2), (0.5, 2), (1, 1)):
            z = self.z - share * step[:, None] * slope
            slope = self.system.move(self.target, z, self.t - share * step, is_tangent=True)
            total += weight * slope
        return self.z - step[:, None] * total / 6

    def result(self) -> _Ends:
        return _Ends(self.z, self.t)
