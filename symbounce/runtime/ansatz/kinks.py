"""The kink, and its parameters for the reduced quartic with E = -1."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .kink_fit import KINK_FIT

# Outside this range the published offset and width describe no bubble near the real one.
PAPER_ALPHA_RANGE = (0.51, 0.73)
KINK_TABLES = {dim: np.array(fit) for dim, fit in KINK_FIT.items()}
MAX_KINK_EXPONENT = 600  # the kink is zero there, and exp() does not yet overflow
ALPHA_MARGIN = 1e-15  # keeps a rounded alpha inside its range, at whose ends the kink diverges
PAPER_THICK_AMPLITUDE = 0.75  # the most that the paper's central value may add to the even kink's


class Kink(NamedTuple):
    """u = amplitude (1 + 2q) / (1 + 2q cosh(2 rho / width)), with q = exp(-2 offset / width).

    For offset >> width this is the paper's (1 - tanh((rho - offset) / width)) / 2. It is even in
    rho, so it has no slope at the centre, where it equals `amplitude`.
    """

    amplitude: Floats
    offset: Floats
    width: Floats

    def profile(self, rho: Floats) -> Floats:
        """u at `rho` (batch, points)."""
        amplitude, offset, width = (array[:, None] for array in self)
        rate = 2 / width
        wall = np.exp(np.minimum(rate * (rho - offset), MAX_KINK_EXPONENT))
        wall += np.exp(-rate * (rho + offset))
        return amplitude * (1 + 2 * np.exp(-rate * offset)) / (1 + wall)


def refit_kink(alpha: Floats, dim: int, fit: Floats | None = None) -> Kink:
    """Our fit for dim = 3 or 4, with the exact behaviour at both ends of 1/2 < alpha < 3/4.

    With x = 4 alpha - 2, the squared mass is 1 - x. A thin wall (x -> 0) has the offset
    2 (dim - 1) / (3 x) and the width 2. A thick one has an amplitude that goes as the squared mass.
    """
    table = KINK_TABLES[dim] if fit is None else fit
    x = np.minimum(np.maximum(4 * alpha - 2, ALPHA_MARGIN), 1 - ALPHA_MARGIN)
    amplitude, offset, width = table @ x ** np.arange(table.shape[1])[:, None]
    mass = np.sqrt(1 - x)
    return Kink(
        (1 - x) * (1 + x * amplitude),
        (2 * (dim - 1) / (3 * x) + offset) / mass,
        (2 + x * width) / mass,
    )


def paper_offset(alpha: Floats) -> Floats:
    """The published delta(alpha) (arXiv:1608.00008, table 1)."""
    pole = (alpha - 0.625) / ((alpha - 0.5) * (alpha - 0.75))
    return 2.2807 - 4.6187 * (alpha - 0.625) + 0.5211 * pole + 7.8756e-5 * pole**3


def paper_width(alpha: Floats) -> Floats:
    """The published L_w(alpha) (arXiv:1608.00008, table 1)."""
    return 1.4833 * ((alpha - 0.5) ** 18 + 0.4653 / np.abs(alpha - 0.75) ** 0.7035)


def paper_kink(alpha: Floats) -> Kink:
    """The paper's kink, made even: (tanh((rho + delta) / L) - tanh((rho - delta) / L)) / 2.

    That vanishes as delta falls to zero, so a thick wall keeps the paper's central value instead.
    """
    width = paper_width(alpha)
    ratio = paper_offset(alpha) / width
    central = np.minimum((1 + np.tanh(ratio)) / 2, PAPER_THICK_AMPLITUDE)
    amplitude = np.maximum(np.tanh(ratio), central)
    return Kink(amplitude, width / 2 * np.logaddexp(2 * ratio, -2 * np.abs(ratio)), width)
