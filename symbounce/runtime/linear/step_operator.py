"""The operator -y'' + M y for a step function M, and the series that restores a smooth M.

In each cell every mode of M has a closed form, and matching y and y' joins the cells
(arXiv:1608.00008, section 4.1).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals_banded

from ..core.arrays import TINY, Floats
from ..core.modes import eigenmodes
from ..mesh.elements import interpolation, lobatto
from .bands import IndefiniteBand

MAX_TERMS = 200
SERIES_TOLERANCE = 1e-7  # of each correction; the next correction makes up for it
# The first terms may grow, so the series is given this many before its ratio counts: a few while
# more regions could speed it up, and more when giving up means failure.
TRIAL_TERMS = 4
LAST_TRIAL_TERMS = 16
SOURCE_POINTS = 16  # Gauss points for the integral of the source, on each side of a node
SOURCE_REACH = 24.0  # decay lengths over which that integral is taken: exp(-24) is 4e-11


class EdgeSpring(NamedTuple):
    edge: int
    stiffness: Floats  # (fields, fields)


class StepOperator:
    """The inverse of -y'' + M y with y(0) = 0, for an M that is constant in each cell.

    Functions have shape (cells, nodes, fields, sources).
    """

    def __init__(
        self, edges: Floats, masses: Floats, degree: int, pin: EdgeSpring | None = None
    ) -> None:
        mass2, self.modes = eigenmodes(masses)
        size = np.diff(edges)[:, None]
        at = (lobatto(degree).nodes + 1) / 2
        self.rising = _rising_mode(mass2[..., None], size[..., None] * at, size[..., None])
        self.green, self.load = _source_integrals(mass2, size, at)
        self.lower = self._matching_band(mass2, size, pin)
        self._matching = IndefiniteBand(self.lower)
        self._half_waves = int((np.sqrt(np.maximum(-mass2, 0)) * size / np.pi).astype(int).sum())

    def _matching_band(self, mass2: Floats, size: Floats, pin: EdgeSpring | None) -> Floats:
        """One equation for each edge but the first: y' is continuous there.

        At the last edge it is zero, which continues a massless mode exactly and comes after the
        others' decay.
        """
        cells, n = mass2.shape
        own, across = (
            (self.modes * slope[:, None]) @ self.modes.swapaxes(1, 2)
            for slope in _edge_slopes(mass2, size)
        )
        diagonal = own.copy()
        diagonal[:-1] += own[1:]
        if pin is not None:
            diagonal[pin.edge - 1] += pin.stiffness
        lower = np.zeros((2 * n, cells, n))
        for j in range(n):
            lower[: n - j, :, j] = diagonal[:, j:, j].T
            lower[n - j : 2 * n - j, :-1, j] = -across[1:, :, j].T
        return lower.reshape(2 * n, -1)

    def solve(self, source: Floats, jumps: Floats | float) -> Floats:
        """The response to a source, plus point sources `jumps` at each cell's outer edge."""
        cells, _, n, count = source.shape
        by_mode = (self.modes.swapaxes(1, 2)[:, None] @ source).swapaxes(1, 2)
        inward = self.modes @ (self.load[..., None, ::-1] @ by_mode)[:, :, 0]
        matching = self.modes @ (self.load[..., None, :] @ by_mode)[:, :, 0] + jumps
        matching[:-1] += inward[1:]
        at_outer = self._matching.solve(matching.reshape(-1, count)).reshape(cells, n, count)
        at_inner = np.concatenate([0 * at_outer[:1], at_outer[:-1]])
        y = self.green @ by_mode
        for shape, value in ((self.rising, at_outer), (self.rising[..., ::-1], at_inner)):
            y += shape[..., None] * (self.modes.swapaxes(1, 2) @ value)[:, :, None]
        return self.modes[:, None] @ y.swapaxes(1, 2)

    def negative_modes(self) -> int:
        """Those of the matching matrix plus those of the clamped cells (Wittrick and Williams)."""
        lower = self.lower[: self.lower.shape[1]]
        found = eigvals_banded(lower, lower=True, select="v", select_range=(-np.inf, 0))
        return len(found) + self._half_waves


def _rising_mode(mass2: Floats, distance: Floats, size: Floats) -> Floats:
    """The solution of y'' = mass2 y that goes from 0 to 1 over `size`, at `distance` from 0.

    The exponential is measured from the edge where it is largest, so nothing overflows.
    """
    rate = np.sqrt(np.abs(mass2))
    hyperbolic = np.exp(rate * (distance - size)) * np.expm1(-2 * rate * distance)
    hyperbolic /= np.expm1(-2 * rate * size)
    curved = np.where(mass2 > 0, hyperbolic, np.sin(rate * distance) / np.sin(rate * size))
    return np.where(mass2 == 0, distance / size, curved)


def _edge_slopes(mass2: Floats, size: Floats) -> tuple[Floats, Floats]:
    """The slope of the rising mode at its far edge and at its near edge."""
    phase = np.maximum(np.sqrt(np.abs(mass2)) * size, TINY)
    far = np.where(mass2 > 0, phase / np.tanh(phase), phase / np.tan(phase))
    near = np.where(mass2 > 0, phase / np.sinh(phase), phase / np.sin(phase))
    return far / size, near / size


def _source_integrals(mass2: Floats, size: Floats, at: Floats) -> tuple[Floats, Floats]:
    """Weights on a cell's nodes: for the response that vanishes at both edges, and its slope."""
    nodes, weights = np.polynomial.legendre.leggauss(SOURCE_POINTS)
    # In units of the cell, with axes (cell, mode, node, Gauss point).
    mass2 = (mass2 * size**2)[..., None, None]
    x = at[:, None]
    reach = np.where(mass2 > 0, np.minimum(x, SOURCE_REACH / np.sqrt(np.abs(mass2))), x)
    t = x - reach * (1 + nodes) / 2
    same_everywhere = (reach == x).all()
    basis = interpolation(len(at) - 1, 2 * (t[0, 0] if same_everywhere else t) - 1)
    measure = reach * weights / 2
    within = ((_green(mass2, t, x) * measure)[..., None, :] @ basis)[..., 0, :]
    rising = _rising_mode(mass2, t, np.ones(1)) * measure
    load = (rising[..., -1, None, :] @ basis[..., -1, :, :])[..., 0, :]
    # The part of the integral outside each node is the mirror image of the part inside.
    return (within + within[..., ::-1, ::-1]) * size[..., None, None] ** 2, load * size[..., None]


def _green(mass2: Floats, t: Floats, x: Floats) -> Floats:
    """Green's function on (0, 1) for t < x: r(t) r(1 - x) / r'(0), with r the rising mode."""
    rate = np.sqrt(np.abs(mass2))
    decaying = np.exp(rate * (t - x)) * np.expm1(-2 * rate * t) * np.expm1(2 * rate * (x - 1))
    decaying /= -2 * rate * np.expm1(-2 * rate)
    waving = np.sin(rate * t) * np.sin(rate * (1 - x)) / (rate * np.sin(rate))
    return np.where(mass2 == 0, t * (1 - x), np.where(mass2 > 0, decaying, waving))


def sum_series(
    operator: StepOperator, eta: Floats, source: Floats, jumps: Floats, give_up: float
) -> tuple[Floats | None, float]:
    """The sum of (-G eta)^k G source over k, with G the step operator, and the ratio of its terms.

    The sum is None if that ratio exceeds `give_up`, or if the terms run out.
    """
    total = term = operator.solve(source, jumps)
    first = np.abs(term).max(axis=(0, 1, 2)) + TINY
    sizes = [1.0]
    for count in range(1, MAX_TERMS):
        term = operator.solve(-(eta @ term), 0.0)
        total = total + term
        sizes.append(float((np.abs(term).max(axis=(0, 1, 2)) / first).max()))
        # The terms may alternate in size, so the ratio is taken over an even number of them.
        span = min(count, 2 * max(count // 4, 1))
        ratio = (sizes[-1] / sizes[-1 - span]) ** (1 / span)
        if sizes[-1] < SERIES_TOLERANCE:
            return total, ratio
        if not (ratio < give_up or count < (TRIAL_TERMS if give_up < 1 else LAST_TRIAL_TERMS)):
            break
    return None, ratio
