"""The dilogarithm, with all its digits near zero."""

import numpy as np
from scipy.special import spence

from ..core.arrays import Floats

# SciPy takes 1 - x, which rounds a smaller x by more than the series leaves out.
DILOGARITHM_SERIES_RANGE = 0.05
DILOGARITHM_SERIES = np.append(1 / np.arange(12.0, 0, -1) ** 2, 0)


def dilogarithm(x: Floats) -> Floats:
    """Li_2(x), the sum of x^k / k^2. It is NaN above 1."""
    series = np.polyval(DILOGARITHM_SERIES, x)
    return np.where(np.abs(x) < DILOGARITHM_SERIES_RANGE, series, spence(1 - x))
