"""Proofs that roots of the gradient F exist, are real or not, and differ from each other.

Krawczyk's test (Computing 4 (1969) 187): let Y be any matrix, and B a box of radius r around x. If

    |Y F(x)| + |1 - Y F'(B)| r < r

in every component, then x - Y F(x) maps B into itself and contracts. So B holds exactly one root,
which is simple. If x is real, the root's conjugate lies in B too, so the root is real.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import ROUNDOFF, Floats, Indices, Mask, generic_directions
from .forms import ROUNDINGS, Ball, Form, Numbers, inverses, times

POLISHING_STEPS = 8
POLISHED = 1e-9  # of the point: Newton's next step would be below rounding
PRECISELY_POLISHED = 1e-14  # the same where the Hessian is nearly singular
MOST_PRECISE = 40  # roots that are tried in many digits, which takes milliseconds for each
FURTHEST = 1e7  # beyond it an end is taken to be at infinity
STAYED = 0.01  # of the point. One that is polished further may have left a root at infinity.
NEARLY_REAL = 1e-9  # of the point. Such a root is tried as a real one.
CONTRACTION = 0.75  # what the test asks for in place of 1, which covers its own rounding
INFLATION = 4  # of the box over Newton's step
THINNEST = (0.01, 1e-100)  # side of a box: of its widest, and at all


class Enclosure(NamedTuple):
    holds: Mask  # whether the test succeeded
    radius: Floats  # of the box, in every coordinate
    hessian: Ball  # over the box
    inverse: Numbers  # Y


def polished(form: Form, z: Numbers, free: Indices, *, precisely: bool = False) -> Numbers:
    """Solve for the `free` coordinates by Newton's method. Roots that seem real are made so."""
    z = z.copy()
    rows = np.arange(len(z))
    for _ in range(POLISHING_STEPS):
        hessian = form.hessian(z[rows])
        gradient = (
            form.precise_gradient(z[rows], hessian).centre
            if precisely
            else times(hessian, z[rows]) / (form.degree - 1)
        )
        step = times(inverses(hessian[:, free][..., free]), gradient[:, free])
        z[rows[:, None], free] -= np.nan_to_num(step)
        size = np.abs(z[rows][:, free]).max(axis=1, initial=0) + THINNEST[1]
        rows = rows[
            np.abs(step).max(axis=1, initial=0)
            > (PRECISELY_POLISHED if precisely else POLISHED) * size
        ]
        if not len(rows):
            break
    size = np.abs(z[:, free]).max(axis=1, initial=0) + POLISHED**2
    is_real = np.abs(z.imag).max(axis=1) <= NEARLY_REAL * size
    return np.where(is_real[:, None], z.real, z)


def enclose(
    form: Form, z: Numbers, free: Indices, reach: float = 0.0, *, precisely: bool = False
) -> Enclosure:
    """Test that dW = 0 has one solution for the `free` coordinates, in a box around each z.

    With a `reach`, that holds for every last coordinate within this distance of z's.
    """
    hessian = form.hessian(z)
    inverse = inverses(hessian[:, free][..., free])
    size = np.abs(inverse)
    force, error = (form.precise_gradient if precisely else form.gradient)(z, hessian)
    error = (
        error + ROUNDINGS * len(free) * ROUNDOFF * np.abs(force) + reach * np.abs(hessian[..., -1])
    )
    step = np.abs(times(inverse, force[:, free])) + times(size, error[:, free])
    radius = np.zeros(z.shape)
    widest = step.max(axis=1, keepdims=True, initial=0)
    radius[:, free] = INFLATION * step + THINNEST[0] * widest + THINNEST[1] + reach
    radius[:, -1] = reach
    ball = Ball(hessian, form.hessian_radius(z, radius))
    # The ball is so much wider than rounding that it covers that of this product too.
    defect = np.abs(np.eye(len(free)) - inverse @ hessian[:, free][..., free])
    image = step + times(defect, radius[:, free]) + times(size, times(ball.radius[:, free], radius))
    return Enclosure((image < CONTRACTION * radius[:, free]).all(axis=1), radius, ball, inverse)


class FiniteRoots(NamedTuple):
    number: int  # of distinct simple roots, mirror images and conjugates included
    real: Floats  # all real ones among them
    proved: Numbers  # the points that passed the test, with a last coordinate of 1
    others: Numbers  # the ends that did not lie at one of those


def finite_roots(form: Form, ends: Numbers, *, precisely: bool = False) -> FiniteRoots:
    """Prove a root near each end of a path, and count them with their images.

    With `precisely`, the ends that fail are tried again in many digits.
    """
    n = form.n
    starts = ends / ends[:, -1:]
    starts[:, -1] = 1
    z, holds, radius = _tested(form, starts, precisely=False)
    if precisely:
        rows = np.flatnonzero(~holds & (np.abs(z).max(axis=1) < FURTHEST))[:MOST_PRECISE]
        z[rows], holds[rows], radius[rows] = _tested(form, z[rows], precisely=True)
    has_stayed = np.abs(z - starts).max(axis=1) < STAYED * np.abs(z).max(axis=1)
    is_real = np.count_nonzero(z.imag, axis=1) == 0
    x, radius = z[holds, :n], radius[holds, :n]
    signs = form.polynomial.signs
    root, image = _distinct(np.concatenate([x, x.conj()]), np.tile(radius, (2, 1)), signs)
    root %= max(len(x), 1)
    real = is_real[holds][root]
    points = np.where(np.abs(x) <= radius, 0.0, x.real)[root[real]] * signs[image[real]]
    return FiniteRoots(len(root), points + 0.0, z[holds], ends[~(holds & has_stayed)])


def _tested(form: Form, starts: Numbers, *, precisely: bool) -> tuple[Numbers, Mask, Floats]:
    """Return the polished points, which of them are proved to be real or not, and their boxes."""
    fields = np.arange(form.n)
    z = polished(form, starts, fields, precisely=precisely)
    holds, radius, _, _ = enclose(form, z, fields, precisely=precisely)
    return z, holds & (~z.imag.any(axis=1) | (np.abs(z.imag) > radius).any(axis=1)), radius


def _distinct(x: Numbers, radius: Floats, signs: Floats) -> tuple[Indices, Indices]:
    """Choose boxes and mirrors whose images are disjoint, as their shadows on one line show."""
    n = x.shape[1]
    weights = generic_directions(2, n).T @ [1, 1j]
    shadows = ((x * weights).real @ signs.T).ravel()
    widths = (radius + 4 * (n + 2) * ROUNDOFF * np.abs(x)) @ np.abs(weights)
    widths = 2 * widths.repeat(len(signs))
    order = (shadows - widths).argsort()
    reached = np.maximum.accumulate((shadows + widths)[order])
    is_new = (shadows - widths)[order] > np.append(-np.inf, reached)[:-1]
    return np.divmod(order[is_new], len(signs))
