"""All roots of a polynomial's gradient, counted against Bezout's bound.

n equations of degree d - 1 have (d - 1)^n roots in complex projective space, if they are isolated
and counted with their multiplicities. A curve of roots would take at least one from that number
(Fulton, Intersection Theory, section 12.3). So once that many are proved, there is no other.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ..runtime.core.arrays import Floats, Integers, Mask
from ..runtime.core.batches import row_blocks
from .enclosures import FiniteRoots, finite_roots
from .forms import Ball, Form, Numbers, affine, times
from .homotopy import Tracker, simple_start
from .infinity import FlatDirection, InfiniteRoots, infinite_roots
from .polynomial import Polynomial

QUICK_STRAIN = 0.01
CAREFUL_STRAINS = (2e-3, 1e-4, 1e-4)  # of the retries, each from a new start
PATHS_AT_ONCE = 1000  # which bounds the memory, and the time between two reports of progress
PATIENCE = 3.0  # seconds, before a bar is shown
# For roots that are not simple, in units that make V's terms of order one.
DEGENERATE_STEPS = 60
MOST_DEGENERATE = 200
STATIONARY = 1e-13
SAME_DEGENERATE = 1e-3  # a triple root is only known to the cube root of rounding
SAME_VALLEY = 0.2  # a curve of roots is listed by a few points, this far apart
ZERO_MODE = 1e-7
FURTHEST_DEGENERATE = 1e3


class RealRoots(NamedTuple):
    """The real roots, in the model's units, and what is proved of all of them."""

    points: Floats
    certified: Mask
    negative_modes: Integers
    zero_modes: Integers
    number: int  # of those that are proved, complex and infinite ones included
    bound: int
    flat: list[FlatDirection]

    @property
    def complete(self) -> bool:
        return self.number == self.bound


class _Start(NamedTuple):
    coefficients: Numbers
    roots: Numbers
    others: Numbers  # the ends that are no simple, finite roots


def all_roots(forms: list[Form], track: Tracker) -> Iterator[RealRoots]:
    """Solve one polynomial at several parameter points, each from the same generic one."""
    polynomial = forms[0].polynomial
    start = _generic_start(polynomial, track)
    for rows in row_blocks(len(forms), PATHS_AT_ONCE // polynomial.paths):
        ends = _follow(forms[rows], start, track, QUICK_STRAIN)
        for form, own in zip(forms[rows], ends, strict=True):
            yield _completed(form, np.concatenate([own, start.others]), track)


def _follow(forms: list[Form], start: _Start, track: Tracker, strain: float) -> Numbers:
    targets = np.array([form.coefficients.centre for form in forms])
    ends = [np.empty((len(forms), 0, forms[0].n + 1))]
    blocks = row_blocks(len(start.roots), PATHS_AT_ONCE)
    hide = None if len(blocks) > 1 else True  # With None, tqdm shows a bar only in a terminal.
    with tqdm(
        total=len(start.roots), unit="path", delay=PATIENCE, leave=False, disable=hide
    ) as bar:
        for rows in blocks:
            roots = start.roots[rows]
            ends.append(track(forms[0].polynomial, start.coefficients, targets, roots, strain))
            bar.update(len(roots))
    return np.concatenate(ends, axis=1)


def _simple(polynomial: Polynomial, seed: int) -> _Start:
    coefficients, roots = simple_start(polynomial, seed)
    return _Start(coefficients, roots, roots[:0])


@lru_cache(maxsize=32)
def _generic_start(polynomial: Polynomial, track: Tracker) -> _Start:
    """Solve a random member of the linear family that the model's potentials span.

    Roots that all members have at infinity, as along a D-flat direction, then need no path. The
    member is turned by a complex phase, so that the way from it to a real one passes no other.
    """
    simple = _simple(polynomial, 0)
    if not polynomial.has_atoms:
        return simple
    rows, numbers, atoms = polynomial.table
    degrees = polynomial.exponents.sum(axis=1)
    _, member = np.unique(np.column_stack([degrees[rows], atoms]), axis=0, return_inverse=True)
    member = member.ravel()
    weights = np.random.RandomState(0).standard_normal(member.max() + 1)
    terms = numbers * (weights / np.sqrt(np.bincount(member, numbers**2)))[member]
    generic = 1.0 * np.bincount(rows, terms, len(degrees))
    for degree in set(degrees[rows].tolist()):
        generic[degrees == degree] /= np.abs(generic[degrees == degree]).max()
    form = Form(polynomial, np.empty(0), Ball(generic, 0 * generic), np.ones(polynomial.n))
    (ends,) = _follow([form], simple, track, CAREFUL_STRAINS[0])
    found = finite_roots(form, ends)
    return _Start(generic * np.exp(1j), found.proved, found.others)


def _completed(form: Form, ends: Numbers, track: Tracker) -> RealRoots:
    """Prove the ends. While roots are missing and more turn up, track again with more care."""
    finite, infinite, bound = _counted(form, ends)
    for seed, strain in enumerate(CAREFUL_STRAINS, 1):
        if (count := finite.number + infinite.number) == bound:
            break
        (ends,) = _follow([form], _simple(form.polynomial, seed), track, strain)
        ends = np.concatenate([finite.proved, ends, finite.others])
        finite, infinite, bound = _counted(form, ends)
        if finite.number + infinite.number == count and seed > 1:
            break
    count = finite.number + infinite.number
    degenerate = finite.real[:0] if count == bound else _degenerate_roots(form, finite)
    points = np.concatenate([finite.real, degenerate])
    certified = np.arange(len(points)) < len(finite.real)
    negative, zero = _modes(form, points, certified)
    return RealRoots(points * form.units, certified, negative, zero, count, bound, infinite.flat)


def _counted(form: Form, ends: Numbers) -> tuple[FiniteRoots, InfiniteRoots, int]:
    """Return the finite and the infinite roots near these ends, and the bound on their number."""
    for precisely in (False, True):
        finite = finite_roots(form, ends, precisely=precisely)
        missing = form.polynomial.bezout - finite.number
        furthest = np.abs(finite.proved).max(initial=0)
        infinite = infinite_roots(form, finite.others, furthest, missing)
        if infinite.number == missing:
            break
        if finite.number == _bound_by_own_degrees(form):
            return finite, InfiniteRoots(0, infinite.flat), finite.number
    return finite, infinite, form.polynomial.bezout


def _bound_by_own_degrees(form: Form) -> int:
    """Bezout's bound is lower where a field appears in no term of the highest degree."""
    exponents = form.polynomial.exponents[form.coefficients.largest > 0]
    degrees = ((exponents > 0) * exponents.sum(axis=1, keepdims=True)).max(axis=0) - 1
    return math.prod(degrees.tolist()) if (degrees > 0).all() else -1


def _degenerate_roots(form: Form, finite: FiniteRoots) -> Floats:
    """Seek real roots that are not simple, from the ends that failed the test. It is no proof."""
    x = (finite.others[:, :-1] / finite.others[:, -1:])[-MOST_DEGENERATE:].real
    for _ in range(DEGENERATE_STEPS):
        x = x[np.abs(x).max(axis=1) < FURTHEST_DEGENERATE]
        hessian = form.hessian(affine(x))[:, :-1]
        gradient = times(hessian, affine(x)) / (form.degree - 1)
        x = x - times(np.linalg.pinv(hessian[..., :-1], hermitian=True), gradient)
    x[np.abs(x) < ZERO_MODE] = 0
    gradient = times(form.hessian(affine(x))[:, :-1], affine(x))
    x = x[np.abs(gradient).max(axis=1) < STATIONARY * (1 + np.abs(x).max(axis=1))]
    found = finite.real
    for point in (x[:, None] * form.polynomial.signs).reshape(-1, form.n):
        gaps = np.abs(found - point).max(axis=1)
        if not ((gaps < SAME_DEGENERATE).any() or (gaps[len(finite.real) :] < SAME_VALLEY).any()):
            found = np.vstack([found, point + 0.0])
    return found[len(finite.real) :]


def _modes(form: Form, points: Floats, certified: Mask) -> tuple[Integers, Integers]:
    """Count the negative and the zero modes. No Hessian in a certified box is singular."""
    hessian = form.hessian(affine(points))[:, :-1, :-1]
    # Scaling the fields keeps the signs of the eigenvalues, and makes the small ones accurate.
    scale = np.where(certified[:, None], np.abs(hessian).max(axis=2) ** -0.5, 1.0)
    mass2 = np.linalg.eigvalsh(hessian * scale[:, None] * scale[..., None])
    zero = ~certified[:, None] & (np.abs(mass2) < ZERO_MODE)
    return ((mass2 < 0) & ~zero).sum(axis=1), zero.sum(axis=1)
