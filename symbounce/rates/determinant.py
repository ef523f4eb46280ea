"""The renormalised ln |det' / det0| of one operator, as a sum over partial waves.

At large nu, ln R = c1/nu + c3/nu^3 + ..., where c1 = (1/2) int r tr(W - m^2) dr and
c3 = -(1/8) int r^3 tr(W^2 - m^4) dr. With the degeneracy g, which is 2 nu or nu^2, MS-bar gives

    ln det = sum of g (ln R - c1/nu - c3/nu^3) + A,
    A = pi^2 c3 in d = 3,    A = -(1/8) int r^3 tr(W^2 - m^4) (ln(mu r / 2) + gamma + 1) dr in d = 4

(Dunne and Kirsten). The terms are smooth in nu, so beyond the first few they are
interpolated in ln nu, and beyond those their series in 1/nu is fitted and summed by zeta functions.

Across a cusp of a thermal potential W ~ |r - r0|^(-1/2), and c3 diverges logarithmically. In d = 3
it cancels from the sum, so it is left out, and the series begins with ln(nu) / nu^3. Across a
milder cusp c3 is finite, and the series has every power from 1 / nu^4 on.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy.special import zeta

from ..runtime.core.arrays import Floats
from .background import Background
from .cusps import graded
from .errors import NoPrefactorError
from .partial_waves import Operator, radau

EFOLDS_PER_ELEMENT = 3.0  # by which a solution may grow, or radians through which it may turn
CORE_EDGES = np.array([1 / 16, 1 / 4])  # of the first element, for the ln r in A
EXPLICIT_WAVES = 6
TAIL_REACH = 4.0  # decay lengths beyond the radius, from which large nu still gets a contribution
FITTED_SHARE = 0.35  # of the largest nu: the series is fitted from there up
FITTED_POINTS = 24
SMOOTH_POWERS = 5.0 + 2 * np.arange(6)  # of 1/nu
MILD_CUSP_POWERS = np.array([4.0, 5, 6, 7])
# Two powers that nearly agree stand for that power and its product with ln nu.
THERMAL_CUSP_POWERS = np.array([2.999, 3.001, 4, 4.5])
CUSP_REACH = 4.0  # times further in nu, since those powers fall more slowly
CUSP_WIDTH = 0.01  # of the radius: so near a cusp, W says nothing about the scale of nu
MAX_WORK = 3e11  # elements times waves times (nodes times fields)^3: about a minute
MAX_ELEMENTS = 20_000
# A zero mode is found and removed by adding a small mass. These are in units of `_soft_scale`.
PROBING_SHIFT = 1e-6
REMOVING_SHIFTS = 3e-3 * np.array([1.0, -1, 2, -2])
RICHARDSON = np.array([4, 4, -1, -1]) / 6  # takes their results to zero shift


class Resolution(NamedTuple):
    degree: int  # of the profile, and of the collocation
    decay_lengths: float  # in the tail
    reach: float  # the largest nu, over the largest r sqrt(W)
    waves_per_efold: int  # of nu
    cusp_levels: int = 9  # of grading. Each more than halves the error from a cusp.


class Determinant(NamedTuple):
    log: float
    error: float  # of the sum over large nu
    negative: bool  # whether l = 0 has an odd number of negative modes
    zero_modes: int  # at l = 0
    scale_slope: float  # d(log)/d(ln scale), which vanishes in d = 3


def operator_on(
    background: Background, W_at: Callable[[Floats], Floats], vacuum: Floats, resolution: Resolution
) -> Operator:
    """`W_at` maps radii to matrices, and `vacuum` is the matrix in the false vacuum."""
    mesh = background.mesh
    mass2, modes = np.linalg.eigh(vacuum)
    edges = mesh.edges[0]
    heaviest = np.abs(np.linalg.eigvalsh(W_at(mesh.rho[0]))).max(axis=1)
    rates = np.sqrt(mesh.split(heaviest[None])[0, :, 1:-1].max(axis=1))  # An edge may be a cusp.
    parts = np.ceil(np.diff(edges) * rates / EFOLDS_PER_ELEMENT).clip(1)
    if not parts.sum() < MAX_ELEMENTS:
        raise _too_heavy()
    pieces = [
        np.linspace(a, b, int(n) + 1)[1:] for (a, b), n in zip(pairwise(edges), parts, strict=True)
    ]
    edges = np.concatenate([[0], pieces[0][0] * CORE_EDGES, *pieces])
    edges = graded(edges, background.cusps, resolution.cusp_levels)
    widths = np.diff(edges)
    r = edges[:-1, None] + widths[:, None] * radau(resolution.degree).nodes
    W = (modes.T @ W_at(r.ravel()) @ modes).reshape(*r.shape, *vacuum.shape)
    return Operator(mesh.dim, widths, r, mass2.clip(0), W)


def _too_heavy() -> NoPrefactorError:
    return NoPrefactorError(
        "The heaviest field is too heavy for the size of this bubble and its tail, so the "
        "determinant would need too many steps. Integrate the heavy fields out."
    )


def log_determinant(
    operator: Operator,
    background: Background,
    scale: float,
    resolution: Resolution,
    *,
    translations: bool,
) -> Determinant:
    """With `translations`, the wave l = 1 has their zero modes, and l = 0 may have Goldstone's."""
    dim, r = operator.dim, operator.r
    vacuum = np.diag(operator.mass2)
    U = operator.W - vacuum
    squares = -(r**3) * (U * (U + 2 * vacuum)).sum(axis=(2, 3)) / 8
    c1 = operator.integral(r * np.trace(U, axis1=2, axis2=3)) / 2
    c3 = operator.integral(squares)
    powers = MILD_CUSP_POWERS if len(background.cusps) else SMOOTH_POWERS
    if background.has_thermal_cusp:
        c3, powers = 0.0, THERMAL_CUSP_POWERS
    finite = math.pi**2 * c3
    if dim == 4:
        finite = operator.integral(squares * (np.log(scale * r / 2) + np.euler_gamma + 1))

    low = np.arange(EXPLICIT_WAVES) + dim / 2 - 1
    high = _sampled_waves(operator, background, resolution)
    nu = np.concatenate([low, high])
    if len(r) * len(nu) * operator.W[0, :, 0].size ** 3 > MAX_WORK:
        raise _too_heavy()
    signs, logs = operator.log_ratios(nu, 0 * nu)
    zero_modes = 0
    if translations:
        zero_modes = _remove_zero_modes(operator, background, signs, logs)
    if (signs[1:] <= 0).any():
        raise NoPrefactorError("The fluctuations have a negative mode that is not spherical.")
    rest = logs - c1 / nu - c3 / nu**3
    beyond, error = _sum_over_high_waves(dim, high, rest[EXPLICIT_WAVES:], powers)
    total = _degeneracy(dim, low) @ rest[:EXPLICIT_WAVES] + beyond + finite
    return Determinant(float(total), error, bool(signs[0] < 0), zero_modes, c3 if dim == 4 else 0.0)


def local_part(operator: Operator) -> float:
    """What ln det would be in d = 3 if W varied slowly: the integral of -Re Tr W^(3/2) / 6 pi."""
    cubes = (np.linalg.eigvalsh(operator.W).clip(0) ** 1.5 - operator.mass2**1.5).sum(axis=2)
    return -2 / 3 * operator.integral(operator.r**2 * cubes)


def _degeneracy(dim: int, nu: Floats) -> Floats:
    return 2 * nu if dim == 3 else nu**2


def _sampled_waves(operator: Operator, background: Background, resolution: Resolution) -> Floats:
    """Chebyshev's points in ln nu."""
    extent = background.radius + TAIL_REACH / math.sqrt(background.shifted.mass2[0, 0])
    beside_cusp = np.abs(operator.r[..., None] - background.cusps) < CUSP_WIDTH * background.radius
    inside = (operator.r <= extent) & ~beside_cusp.any(axis=2)
    largest = (
        operator.r[inside] * np.sqrt(np.abs(operator.W[inside]).sum(axis=2).max(axis=1))
    ).max()
    first = EXPLICIT_WAVES + operator.dim / 2 - 1
    reach = resolution.reach * (CUSP_REACH if len(background.cusps) else 1)
    span = math.log(reach * (largest + first) / first)
    points = chebyshev.chebpts2(round(resolution.waves_per_efold * (span + 1)))
    return first * np.exp(span * (points + 1) / 2)


def _sum_over_high_waves(
    dim: int, nu: Floats, rest: Floats, all_powers: Floats
) -> tuple[float, float]:
    """From the first of the sampled `nu` to infinity, and what the last fitted term changes."""
    curve = Chebyshev.fit(np.log(nu), rest * nu**dim, len(nu) - 1)
    every = np.arange(nu[0], nu[-1])
    total = _degeneracy(dim, every) @ (curve(np.log(every)) / every**dim)
    fitted = np.geomspace(FITTED_SHARE * nu[-1], nu[-1], FITTED_POINTS)
    values = curve(np.log(fitted)) / fitted**dim
    tails = []
    for powers in (all_powers, all_powers[:-1]):
        terms = np.linalg.lstsq((fitted[0] / fitted[:, None]) ** powers, values, rcond=None)[0]
        sums = _degeneracy(dim, np.ones(1)) * zeta(powers - dim + 2, every[-1] + 1)
        tails.append(terms @ (fitted[0] ** powers * sums))
    return float(total + tails[0]), float(abs(tails[0] - tails[1]))


def _soft_scale(operator: Operator, background: Background) -> float:
    """A squared mass over which R changes, apart from its zeros."""
    return float(min(operator.mass2[0], background.radius**-2))


def _remove_zero_modes(
    operator: Operator, background: Background, signs: Floats, logs: Floats
) -> int:
    """Replace the first two waves by R / shift^k at zero shift. Returns k for l = 0.

    An error of the profile moves the zero of R a little. That cancels between opposite shifts, so
    the result needs neither the centre of the bubble nor the amplitude of its tail.
    """
    shifts = _soft_scale(operator, background) * np.append(
        REMOVING_SHIFTS, PROBING_SHIFT * np.array([1, 2])
    )
    nu = np.repeat(np.arange(2) + operator.dim / 2 - 1, len(shifts))
    shifted_signs, shifted = (x.reshape(2, -1) for x in operator.log_ratios(nu, np.tile(shifts, 2)))
    goldstones = round((shifted[0, -1] - shifted[0, -2]) / math.log(2))
    if round((shifted[1, 2] - shifted[1, 0]) / math.log(2)) != 1:
        raise NoPrefactorError(
            "The bounce's zero modes at l = 1 are not those of translations alone."
        )
    for wave, order in enumerate((goldstones, 1)):
        if order:
            logs[wave] = (
                RICHARDSON @ (shifted[wave] - order * np.log(np.abs(shifts)))[: len(RICHARDSON)]
            )
            signs[wave] = shifted_signs[wave, 0]
    return goldstones
