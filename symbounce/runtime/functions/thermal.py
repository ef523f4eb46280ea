"""The thermal functions J_B and J_F, from tables of polynomials.

The tables are made from series on first use. Their pieces are equally long in the signed root
s = sign(y) sqrt|y|. Each holds J - J(0) without the nearest cusp below zero, which is added back in
closed form. The inner pieces also lack the terms that are singular at y = 0.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from .thermal_series import (
    bessel_sum,
    far_below_zero,
    frequencies,
    regular_part,
    singular_part,
    three_halves,
    value_at_zero,
)

# Every piece is at least seven half-lengths from a singularity, so each power gains a factor 14.
PIECE_LENGTH = 0.5
PIECE_TERMS = 13
INNER_ROOT = 1.5  # J itself needs no more inner pieces, and would lose digits to them
LOWEST_ROOT = -16.0  # below it, an asymptotic series takes over
HIGHEST_ROOT = 42.0  # above it, J is below 1e-15
VACUUM_ROOT = 1e12  # this far below zero T is 0 to rounding, and the phase of J's wiggles is lost
NO_CUSP = 0.0  # as a frequency


class _ThermalTable(NamedTuple):
    coefficients: Floats  # (order, pieces, terms). The inner pieces hold the value over y.
    inner: Mask
    cusp2: Floats  # the squared frequency whose cusp each piece lacks, or minus infinity
    cusps_below: float  # the root from which on pieces lack one


@cache
def thermal_table(sign: int, inner_root: float) -> _ThermalTable:
    middles = np.arange(LOWEST_ROOT, HIGHEST_ROOT + PIECE_LENGTH, PIECE_LENGTH) + PIECE_LENGTH / 2
    nodes = np.polynomial.chebyshev.chebpts1(PIECE_TERMS)
    roots = middles[:, None] + nodes * PIECE_LENGTH / 2
    y = roots * np.abs(roots)
    inner = np.abs(middles) < inner_root
    above = middles > INNER_ROOT
    w = frequencies(sign)
    cusps_below = PIECE_LENGTH * np.ceil((INNER_ROOT - w[0]) / PIECE_LENGTH)
    near_cusp = middles < cusps_below
    cusp = np.where(near_cusp, w[np.abs(w + middles[:, None]).argmin(axis=1)], NO_CUSP)
    values = np.zeros((3, *y.shape))
    for order in range(3):
        singular = singular_part(y, sign, order)
        values[order, ~above] = regular_part(y[~above], sign, order, cusp[~above, None])
        values[order, ~above & ~inner] += singular[~above & ~inner]
        values[order, above] = bessel_sum(y[above], sign, order) - (order == 0) * value_at_zero(
            sign
        )
        values[order, above & inner] -= singular[above & inner]
    values[0, inner] /= y[inner]
    coefficients = np.linalg.solve(np.vander(nodes, increasing=True), values[..., None])[..., 0]
    coefficients[:, -1] = 0
    coefficients[0, -1, 0] = -value_at_zero(sign)
    return _ThermalTable(coefficients, inner, np.where(near_cusp, cusp**2, -np.inf), cusps_below)


class ThermalArgument:
    """Values of y, looked up once for all derivatives.

    They are `inner` where their root is within `inner_root` of zero, and within the table.
    """

    def __init__(self, y: Floats, sign: int, inner_root: float) -> None:
        self.y = y
        self.sign = sign
        self._table = thermal_table(sign, inner_root)
        root = np.copysign(np.sqrt(np.abs(y)), y)
        self._lowest = np.fmin.reduce(root, axis=None, initial=0.0)
        place = (np.minimum(root, HIGHEST_ROOT) - LOWEST_ROOT) * (1 / PIECE_LENGTH)
        self._piece = np.fmax(place, 0).astype(int)
        self.inner = self._table.inner.take(self._piece)
        if self._lowest < LOWEST_ROOT:
            self.inner &= root >= LOWEST_ROOT
            place = np.maximum(place, 0)
        self.all_inner = bool(self.inner.all())
        powers = np.vander(np.ravel(2 * (place - self._piece) - 1), PIECE_TERMS, increasing=True)
        self._powers = powers.reshape(*np.shape(place), PIECE_TERMS)

    def smooth_part(self, order: int) -> Floats:
        """A derivative of J - J(0), without `singular_part` where y is `inner`."""
        y = self.y
        result = np.vecdot(self._table.coefficients[order].take(self._piece, axis=0), self._powers)
        if order == 0:
            result *= y if self.all_inner else np.where(self.inner, y, 1.0)
        if self._lowest < self._table.cusps_below:
            beyond = np.maximum(y + self._table.cusp2[self._piece], 0)
            result -= self.sign * np.pi / 3 * three_halves(beyond, order)
        if self._lowest < LOWEST_ROOT:
            result[y < -(LOWEST_ROOT**2)] = 0.0
            far = (y < -(LOWEST_ROOT**2)) & (y > -(VACUUM_ROOT**2))
            constant = 0 if order else value_at_zero(self.sign)
            if far.any():
                result[far] = far_below_zero(y[far], self.sign, order) - constant
        return result


def thermal_function(y: Floats, sign: int, order: int) -> Floats:
    """J_B (sign = 1) or J_F (sign = -1), or one of their first two derivatives."""
    flat = np.asarray(y, float).reshape(-1)
    argument = ThermalArgument(flat, sign, INNER_ROOT)
    result = argument.smooth_part(order) + (0 if order else value_at_zero(sign))
    result[argument.inner] += singular_part(flat[argument.inner], sign, order)
    return result.reshape(np.shape(y))


def thermal_switch(y: Floats, sign: int) -> Floats:
    """It changes sign at each cusp of J below y = 0."""
    root = np.sqrt(np.maximum(-y, 0)) * (y > -(VACUUM_ROOT**2))
    return np.sinc(root / (2 * np.pi)) if sign > 0 else np.cos(root)
