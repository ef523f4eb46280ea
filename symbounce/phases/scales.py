"""The lengths in field space by which a minimum is measured.

Each follows from that minimum's own fields and temperature, so no other minimum, however far away,
can coarsen it.
"""

import numpy as np

from ..runtime.core.arrays import Floats, Mask, length
from .model import ThermalModel

# Jumps of the fields, |Delta phi| / T.
# A loop of soft bosons with coupling g costs about (g / pi) T / |phi|. So below this jump, for any
# g above 0.3, perturbation theory cannot tell the order of a transition.
WEAK_JUMP = 0.1
RESOLVED_JUMP = 0.01  # the continuation stops at every larger step, and may pass a smaller one

FINE = 1e-3  # of the fields or of T, whichever is smaller
DIGITS_LEFT = 1e-6  # of the fields: what rounding may leave of a minimum's position far beyond T
ZERO_FIELD = 1e-6  # of the fields or of T: a smaller one is a zero that was rounded


def resolution(model: ThermalModel, T: Floats, point: Floats) -> Floats:
    """A move of the minimum that is too small to matter."""
    thermal = model.thermal_field(T)
    distance = length(point)
    return FINE * np.minimum(np.maximum(distance, FINE * thermal), thermal) + DIGITS_LEFT * distance


def extent(model: ThermalModel, T: Floats, point: Floats) -> Floats:
    """The distance over which V changes its shape around a minimum, roughly."""
    return np.maximum(length(point), model.thermal_field(T))


def broken_fields(model: ThermalModel, T: Floats, point: Floats) -> Mask:
    """Which of the fields are not zero."""
    return np.abs(point) > ZERO_FIELD * extent(model, T, point)[..., None]
