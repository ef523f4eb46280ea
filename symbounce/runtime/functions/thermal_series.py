"""Series for the thermal functions J_B and J_F, and their first two derivatives.

    J_B(y) =  Re integral of k^2 ln(1 - exp(-sqrt(k^2 + y))) dk
    J_F(y) = -Re integral of k^2 ln(1 + exp(-sqrt(k^2 + y))) dk

Each has a term (y + w^2)^(3/2) for every Matsubara frequency w, and so a cusp at y = -w^2. `sign`
is +1 for bosons and -1 for fermions.
"""

import math
from functools import cache

import numpy as np
from scipy.special import binom, gamma, kv, zeta

from ..core.arrays import Floats, Mask

MATSUBARA_TERMS = 24  # then |y| / w^2 is below 1/80 wherever the sum is used
MATSUBARA_TAIL_POWERS = np.arange(3, 13)
BESSEL_TERMS = 26  # the last is below 1e-16 from sqrt(y) = 1.5 on
ASYMPTOTIC_TERMS = 18  # the last is below 1e-14 from sqrt(-y) = 16 on
POLYLOG_TERMS = 56  # each is half the one before, at worst


def value_at_zero(sign: int) -> float:
    return -(math.pi**4) / 45 if sign > 0 else -7 * math.pi**4 / 360


def frequencies(sign: int) -> Floats:
    """The first positive Matsubara frequencies."""
    return 2 * np.pi * (np.arange(1, MATSUBARA_TERMS + 1) - (sign < 0) / 2)


def three_halves(x: Floats, order: int) -> Floats:
    """A derivative of Re x^(3/2). The second is taken from below at x = 0, where it is zero."""
    root = np.sqrt(np.maximum(x, 0))
    if order == 2:
        return 0.75 / np.where(root == 0, np.inf, root)
    return 1.5 * root if order else x * root


def square_log(x: Floats, log: Floats, order: int, varies: Mask | float = 1.0) -> Floats:
    """A derivative of x^2 * log. Where it `varies`, `log` is ln |x|, and elsewhere a constant."""
    if order == 2:
        return 2 * log + 3 * varies
    return x * (2 * log + varies) if order else x * x * log


def singular_part(y: Floats, sign: int, order: int) -> Floats:
    """A derivative of the terms of J that are not analytic at y = 0."""
    with np.errstate(divide="ignore"):
        log = np.log(np.abs(y))
    part = -sign / 32 * square_log(y, log if order == 2 else np.where(y == 0, 0.0, log), order)
    return part - np.pi / 6 * three_halves(y, order) if sign > 0 else part


def regular_part(y: Floats, sign: int, order: int, without: Floats) -> Floats:
    """A derivative of J - J(0) - `singular_part`, less the cusp of the frequency `without`.

    It is  c y + sign (y^2 / 32) ln a - sign (pi / 3) sum of R(y, w),  with
    R = Re (y + w^2)^(3/2) - w^3 - (3/2) w y - 3 y^2 / (8 w). Where y + w^2 > 0, that is
    R = -d^3 / 2 - 3 d^4 / (8 w) without any cancellation, with d = sqrt(y + w^2) - w.
    """
    w = frequencies(sign)
    x = y[..., None]
    root = np.sqrt(np.abs(x + w * w))
    d = x / (root + w)
    whole = (-(d**3) / 2 - 3 * d**4 / (8 * w), -0.75 * d * d / w, -0.75 * d / (root * w))[order]
    polynomial = (-(w**3) - 1.5 * w * x - 3 * x * x / (8 * w), -1.5 * w - 0.75 * x / w, -0.75 / w)
    terms = np.where((x + w * w > 0) & (w != without[..., None]), whole, polynomial[order])
    # The other frequencies give a power series, with Hurwitz's zeta function.
    powers = MATSUBARA_TAIL_POWERS
    tail = binom(1.5, powers) * (2 * np.pi) ** (3.0 - 2 * powers)
    tail *= zeta(2 * powers - 3, w[-1] / (2 * np.pi) + 1)
    log_a = math.log(math.pi**2 * (16 if sign > 0 else 1)) + 1.5 - 2 * np.euler_gamma
    leading = [0, np.pi**2 / (12 if sign > 0 else 24), sign * log_a / 32]
    series = np.polynomial.Polynomial([*leading, *(-sign * np.pi / 3 * tail)])
    return series.deriv(order)(y) - sign * np.pi / 3 * terms.sum(axis=-1)


def bessel_sum(y: Floats, sign: int, order: int) -> Floats:
    """A derivative of J = -sign y sum of sign^k K_2(k sqrt(y)) / k^2, for y > 0."""
    k = np.arange(1.0, BESSEL_TERMS + 1)
    root = np.sqrt(y)
    total = kv(2 - order, k * root[..., None]) @ (float(sign) ** k * k ** (order - 2))
    return -sign * (-0.5) ** order * root ** (2 - order) * total


def far_below_zero(y: Floats, sign: int, order: int) -> Floats:
    """The same for y << 0, with K's asymptotic series. Its sums over k are polylogarithms.

    With u = sqrt(y) and n = 2 - order, they are Li_s(sign exp(-u)) for s = n + 1/2 + j, and
    Li_s(exp(m)) = Gamma(1 - s) (-m)^(s-1) + sum of zeta(s - i) m^i / i!  for |m| <= pi.
    """
    weights, s, taylor = asymptotic_series(2 - order)
    z = np.sqrt(-y)[..., None]
    angle = (z + np.pi * (sign > 0)) % (2 * np.pi) - np.pi
    with np.errstate(all="ignore"):
        singular = gamma(1 - s) * (1j * angle) ** (s[0] - 1) * _powers(1j * angle, len(s))
    polylogs = np.where(angle == 0, 0, singular) + _powers(-1j * angle, POLYLOG_TERMS) @ taylor
    factors = (1j * z) ** (2.0 * (2 - order) - s[0]) * _powers(-1j / z, len(s))
    total = (factors * polylogs) @ weights
    return -sign * (-0.5) ** order * math.sqrt(math.pi / 2) * total.real


def _powers(x: np.ndarray, count: int) -> np.ndarray:
    """x^0, x^1, ... for x of shape (..., 1). Products are far quicker than complex powers."""
    return np.vander(x.ravel(), count, increasing=True).reshape(*x.shape[:-1], count)


@cache
def asymptotic_series(n: int) -> tuple[Floats, Floats, Floats]:
    j = np.arange(ASYMPTOTIC_TERMS)
    weights = np.cumprod(np.append(1.0, (4 * n * n - (2 * j[1:] - 1) ** 2) / (8 * j[1:])))
    s = n + 0.5 + j
    i = np.arange(POLYLOG_TERMS)[:, None]
    return weights, s, zeta(s - i) / gamma(i + 1)
