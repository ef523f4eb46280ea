"""Roots at infinity, which lie along directions p where V's leading form has no slope.

Take coordinates with one field fixed at 1, and call the last one e, so that e = 0 is infinity. If
all equations but one can be solved for the other fields u(e), what is left of W is
w(e) = w0 + w1 e + w2 e^2 + ..., where w0 = V_d(p) and w1 = V_(d-1)(p). The last equation reads

    g(e) = d w - e w' = d w0 + (d - 1) w1 e + (d - 2) w2 e^2 + ... = 0.

Rouche's theorem counts its zeros in a small disc. If p is not real, neither are they, and it does
not matter whether they are finite. If p is real, rounding cannot tell a flat direction from a very
far vacuum, so w0 = 0 is shown in exact arithmetic. Along that valley V = w / e^d.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy import QQ

from ..runtime.core.arrays import ROUNDOFF, Floats, Indices
from .enclosures import CONTRACTION, Enclosure, enclose, polished
from .forms import Ball, Form, Numbers
from .polynomial import Polynomial

NEAR_INFINITY = 0.01  # in e. The end of a path that is further from it is not tried.
SAME_DIRECTION = 0.02  # an angle
WIDEST_BOX = SAME_DIRECTION / 20  # so that the boxes of two directions are disjoint
# Of the disc in e. Where w0 and w1 are only zero to rounding, e^2 must exceed that.
EXACT_REACH = 1e-11
ROUNDED_REACHES = (2e-6, 1e-5, 5e-5)
LONGEST_RATIO = 10**4  # the denominator of a squared component of a real p


class FlatDirection(NamedTuple):
    """The valley `offset + t * direction`, for large t of either sign."""

    direction: Floats
    offset: Floats
    rises: bool  # both ways. Otherwise V falls without bound along it.


class InfiniteRoots(NamedTuple):
    number: int  # with their multiplicities
    flat: list[FlatDirection]  # the real ones, up to mirroring


def infinite_roots(form: Form, ends: Numbers, furthest: float, missing: int) -> InfiniteRoots:
    """Count up to `missing` roots near these ends, beyond a finite root that is `furthest` out."""
    count = 0
    flat = []
    known = np.empty((0, form.n))
    for end in ends[np.abs(ends[:, -1]) < NEAR_INFINITY * np.abs(ends).max(axis=1)]:
        if count >= missing or _is_among(end[:-1], known):
            continue
        fixed = int(np.abs(end[:-1]).argmax())
        free = np.delete(np.arange(form.n), fixed)
        z = np.append(end[:-1] / end[fixed], 0)
        z[fixed] = 1
        (z,) = polished(form, z[None], free)
        if not np.abs(z).max() < 2 or _is_among(z[:-1], known):
            continue
        for reach in ROUNDED_REACHES if z.imag.any() else [EXACT_REACH]:
            multiplicity, valley = _multiplicity(form, z, free, min(reach, 0.25 / max(furthest, 1)))
            if multiplicity:
                break
        for image in np.concatenate([form.polynomial.signs * p for p in (z[:-1], z[:-1].conj())]):
            if not _is_among(image, known):
                known = np.vstack([known, image / np.linalg.norm(image)])
                count += multiplicity
        flat += [valley] if valley else []
    return InfiniteRoots(count, flat)


def _is_among(direction: Numbers, known: Numbers) -> bool:
    cosines = np.abs(known @ direction.conj()) / np.linalg.norm(direction)
    return bool((cosines > math.cos(SAME_DIRECTION)).any())


def _multiplicity(
    form: Form, z: Numbers, free: Indices, reach: float
) -> tuple[int, FlatDirection | None]:
    """Return the number of roots that are proved to lie at z, and their valley if it is real."""
    d = form.degree
    is_real = not z.imag.any()
    at_zero, on_disc = enclose(form, z[None], free), enclose(form, z[None], free, reach)
    box = on_disc.radius[0]
    if not (d > 2 and at_zero.holds[0] and on_disc.holds[0] and box.max() < WIDEST_BOX):
        return 0, None
    constant, linear = _first_terms(form, z, at_zero)
    if is_real:
        has_no_slope, has_no_next_term = _exact_zeros(form, z.real, box)
        if not has_no_slope:
            return 0, None
        constant = 0.0
        linear = Ball(np.zeros(()), np.zeros(())) if has_no_next_term else linear
    elif not (np.abs(z.imag) > box).any():
        return 0, None
    curvature, tangent = _second_derivative(on_disc, free)
    quadratic = Ball((d / 2 - 1) * curvature.centre, (d / 2 + 1) * curvature.radius)
    if quadratic.least * reach**2 > 2 * (d * constant + (d - 1) * linear.largest * reach):
        multiplicity = 2
    elif (d - 1) * linear.least * reach > 2 * (d * constant + quadratic.largest * reach**2):
        multiplicity = 1
    else:
        return 0, None
    if not is_real:
        return multiplicity, None
    rises = multiplicity == 2 and d % 2 == 0 and bool(curvature.centre.real > 0)
    direction, offset = (one[:-1].real * form.units for one in (z, tangent))
    return multiplicity, FlatDirection(direction, offset, rises)


def _first_terms(form: Form, z: Numbers, at_zero: Enclosure) -> tuple[float, Ball]:
    """Bound |w0|, and enclose w1 = dW/de."""
    gradient = form.gradient(z[None], at_zero.hessian.centre)
    radius = gradient.radius[0] + at_zero.hessian.largest[0] @ at_zero.radius[0]
    over_box = Ball(gradient.centre[0], radius)
    at_centre = (abs(gradient.centre[0] @ z) + 2 * gradient.radius[0] @ np.abs(z)) / form.degree
    constant = at_centre + over_box.largest @ at_zero.radius[0]
    return float(constant), Ball(over_box.centre[-1], over_box.radius[-1])


def _second_derivative(on_disc: Enclosure, free: Indices) -> tuple[Ball, Numbers]:
    """Enclose w'' over the disc, and return the tangent v of the valley.

    For any v with a last entry of 1, w'' = v H v - r H_uu^-1 r, where r = (H v)_u.
    """
    hessian, radius = on_disc.hessian.centre[0], on_disc.hessian.radius[0]
    tangent = np.zeros(len(hessian), complex)
    tangent[-1] = 1
    tangent[free] = -on_disc.inverse[0] @ hessian[free, -1]
    size = np.abs(tangent)
    residual = (np.abs(hessian @ tangent) + 2 * radius @ size)[free]
    box = on_disc.radius[0, free]
    # Krawczyk's test has bounded 1 - Y H in the norm of the box, and so the inverse of H.
    steps = (np.abs(on_disc.inverse[0]) @ residual / box).max(initial=0) / (1 - CONTRACTION)
    error = 2 * size @ radius @ size + steps * residual @ box
    return Ball(tangent @ hessian @ tangent, error), tangent


def _exact_zeros(form: Form, z: Floats, box: Floats) -> tuple[bool, bool]:
    """Seek a p with rational squares in the box, and tell if grad V_d and V_(d-1) vanish there."""
    unit = form.units[np.flatnonzero(box[:-1] == 0)[0]]
    p = z[:-1] * form.units / unit
    squares = [Fraction(x * abs(x)).limit_denominator(LONGEST_RATIO) for x in p.tolist()]
    nearest = np.sign(p) * np.sqrt(np.abs(np.array(squares, float))) * unit / form.units
    miss = np.abs(nearest - z[:-1]) + 4 * ROUNDOFF * np.abs(nearest) * (box[:-1] > 0)
    if (miss > box[:-1]).any():
        return False, False
    slope, next_term = (
        not any(part.at(form.atoms).terms for part in parts)
        for parts in _along(form.polynomial, tuple(squares))
    )
    return slope, next_term


@lru_cache(maxsize=256)
def _along(polynomial: Polynomial, squares: tuple[Fraction, ...]) -> list[list[Polynomial]]:
    """Return what must vanish for grad V_d(p) = 0, and for V_(d-1)(p) = 0, in terms of the atoms.

    `squares` holds p_i |p_i|. The multiples of each square root must cancel among themselves.
    """
    n, ring = polynomial.n, polynomial.terms.ring
    p = [sp.sign(x) * sp.sqrt(abs(x)) for x in map(sp.Rational, squares)]
    top, below = (
        ring.from_dict({key: x for key, x in polynomial.terms.items() if sum(key[:n]) == degree})
        for degree in (polynomial.degree, polynomial.degree - 1)
    )

    def by_square_root(terms: Any) -> list[Polynomial]:
        parts: dict[sp.Expr, Any] = defaultdict(lambda: ring.zero)
        for key, number in terms.items():
            if not any(k and not x for x, k in zip(squares, key, strict=False)):
                ratio, root = sp.Mul(*map(sp.Pow, p, key)).as_coeff_Mul()
                parts[root] += ring({(0,) * n + key[n:]: number * QQ(ratio.p, ratio.q)})
        return [Polynomial(part, n) for part in parts.values() if part]

    slopes = [part for x in ring.gens[:n] for part in by_square_root(top.diff(x))]
    return [slopes, by_square_root(below)]
