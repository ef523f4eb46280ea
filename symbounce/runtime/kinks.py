"""The kink, and its parameters for the reduced quartic with E = -1."""

from typing import NamedTuple

import numpy as np

from .kink_fit import KINK_FIT
from .potential import Array

# Outside this range the published offset and width describe no bubble near the real one.
PAPER_ALPHA_RANGE = (0.51, 0.73)


class Kink(NamedTuple):
    """u = amplitude (1 + 2q) / (1 + 2q cosh(2 rho / width)), with q = exp(-2 offset / width).

    For offset >> width this is the paper's (1 - tanh((rho - offset) / width)) / 2. It is even in
    rho, so it has no slope at the centre, where it equals `amplitude`.
    """

    amplitude: Array
    offset: Array
    width: Array

    def profile(self, rho: Array) -> Array:
        """u at `rho` (batch, points)."""
        amplitude, offset, width = (array[:, None] for array in self)
        rate = 2 / width
        wall = np.exp(np.minimum(rate * (rho - offset), 600)) + np.exp(-rate * (rho + offset))
        return amplitude * (1 + 2 * np.exp(-rate * offset)) / (1 + wall)


def refit_kink(alpha: Array, dim: int, fit: Array | None = None) -> Kink:
    """Our fit for dim = 3 or 4, with the exact behaviour at both ends of 1/2 < alpha < 3/4."""
    table = np.asarray(KINK_FIT[dim]) if fit is None else fit
    x = np.minimum(np.maximum(4 * alpha - 2, 1e-15), 1 - 1e-15)
    amplitude, offset, width = table @ x ** np.arange(table.shape[1])[:, None]
    mass = np.sqrt(1 - x)
    return Kink(
        (1 - x) * (1 + x * amplitude),
        (2 * (dim - 1) / (3 * x) + offset) / mass,
        (2 + x * width) / mass,
    )


def paper_offset(alpha: Array) -> Array:
    """The published delta(alpha) (arXiv:1608.00008, table 1)."""
    pole = (alpha - 0.625) / ((alpha - 0.5) * (alpha - 0.75))
    return 2.2807 - 4.6187 * (alpha - 0.625) + 0.5211 * pole + 7.8756e-5 * pole**3


def paper_width(alpha: Array) -> Array:
    """The published L_w(alpha) (arXiv:1608.00008, table 1)."""
    return 1.4833 * ((alpha - 0.5) ** 18 + 0.4653 / np.abs(alpha - 0.75) ** 0.7035)


def paper_kink(alpha: Array) -> Kink:
    """The paper's kink, made even: (tanh((rho + delta) / L) - tanh((rho - delta) / L)) / 2.

    That vanishes as delta falls to zero, so a thick wall keeps the paper's central value instead.
    """
    width = paper_width(alpha)
    ratio = paper_offset(alpha) / width
    amplitude = np.maximum(np.tanh(ratio), np.minimum((1 + np.tanh(ratio)) / 2, 0.75))
    return Kink(amplitude, width / 2 * np.logaddexp(2 * ratio, -2 * np.abs(ratio)), width)
