"""Proofs that roots of the gradient F exist, are real or not, and differ from each other.

Krawczyk's test (Computing 4 (1969) 187): let Y be any matrix, and B a box of radius r around x. If

    |Y F(x)| + |1 - Y F'(B)| r < r

in every component, then x - Y F(x) maps B into itself and contracts. So B holds exactly one root,
which is simple. If x is real, the root's conjugate lies in B too, so the root is real.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import ROUNDOFF, Floats, Indices, Mask, generic_directions
from .forms import Ball, Form, Numbers, inverses, times

POLISHING_STEPS = 8
POLISHED = 1e-9  # of the point: Newton's next step would be below rounding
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


def polished(form: Form, z: Numbers, free: Indices) -> Numbers:
    """Solve for the `free` coordinates by Newton's method. Roots that seem real are made so."""
    z = z.copy()
    rows = np.arange(len(z))
    for _ in range(POLISHING_STEPS):
        hessian = form.hessian(z[rows])[:, free]
        step = times(inverses(hessian[..., free]), times(hessian, z[rows])) / (form.degree - 1)
        z[rows[:, None], free] -= np.nan_to_num(step)
        size = np.abs(z[rows][:, free]).max(axis=1, initial=0) + THINNEST[1]
        rows = rows[np.abs(step).max(axis=1, initial=0) > POLISHED * size]
        if not len(rows):
            break
    size = np.abs(z[:, free]).max(axis=1, initial=0) + POLISHED**2
    is_real = np.abs(z.imag).max(axis=1) <= NEARLY_REAL * size
    return np.where(is_real[:, None], z.real, z)


def enclose(form: Form, z: Numbers, free: Indices, reach: float = 0.0) -> Enclosure:
    """Test that dW = 0 has one solution for the `free` coordinates, in a box around each z.

    With a `reach`, that holds for every last coordinate within this distance of z's.
    """
    hessian = form.hessian(z)
    inverse = inverses(hessian[:, free][..., free])
    size = np.abs(inverse)
    residual = form.gradient(z, hessian).largest[:, free]
    step = times(size, residual + reach * np.abs(hessian[:, free, -1]))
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


def finite_roots(form: Form, ends: Numbers) -> FiniteRoots:
    """Prove a root near each end of a path, and count them with their images."""
    n = form.n
    starts = ends / ends[:, -1:]
    starts[:, -1] = 1
    z = polished(form, starts, np.arange(n))
    has_stayed = np.abs(z - starts).max(axis=1) < STAYED * np.abs(z).max(axis=1)
    holds, radius, _, _ = enclose(form, z, np.arange(n))
    is_real = np.count_nonzero(z.imag, axis=1) == 0
    holds &= is_real | (np.abs(z.imag) > radius).any(axis=1)
    x, radius = z[holds, :n], radius[holds, :n]
    signs = form.polynomial.signs
    root, image = _distinct(np.concatenate([x, x.conj()]), np.tile(radius, (2, 1)), signs)
    root %= max(len(x), 1)
    real = is_real[holds][root]
    points = np.where(np.abs(x) <= radius, 0.0, x.real)[root[real]] * signs[image[real]]
    return FiniteRoots(len(root), points + 0.0, z[holds], ends[~(holds & has_stayed)])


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
