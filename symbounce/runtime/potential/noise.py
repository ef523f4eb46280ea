"""Telling where the derivatives of V are rounding noise, as at a removable singularity.

Near x = 0 the slope of a term such as f(x) / x is the difference of two terms that grow as 1 / x.
The bound on its rounding shows that, while V itself may still be accurate.
"""

import numpy as np

from ..core.arrays import ROUNDOFF, Floats, Mask, generic_directions, length
from .bound import Potential

NOISE_MESSAGE = (
    "V's derivatives are rounding noise at {}, where their terms cancel or overflow. If V has a "
    "removable singularity there, write it as a Piecewise with its series near that point."
)
NOISE_PROBES = np.array([1e-15, 1e-2])  # of the scale: right beside the point, and clear of it
NOISE_SHARE = 0.01  # of the gradient at either probe
NOISE_DIRECTIONS = 4  # and their opposites


def is_noisy_minimum(potential: Potential, point: Floats, scale: Floats) -> Mask:
    """Whether V's values show a minimum at `point` (batch, fields) that its derivatives cannot.

    `scale` is a distance over which V changes its shape.
    """
    batch, n = point.shape
    if potential.code.is_polynomial:
        return np.zeros(batch, bool)
    directions = generic_directions(NOISE_DIRECTIONS, n)
    directions = np.concatenate([directions, -directions])
    near, clear = (
        point[:, None] + share * scale[:, None, None] * directions for share in NOISE_PROBES
    )
    beside = potential.derivatives(near)
    around = potential.derivatives(clear)
    half_way = potential.value((point[:, None] + clear) / 2)
    rounding = ROUNDOFF * length(potential.evaluate(potential.code.gradient_rounding, near))
    signal = np.fmax(length(beside.gradient), length(around.gradient))
    # Where V is undefined on one side, that side counts for nothing.
    defined = np.isfinite(around.value)
    noisy = defined & (~(rounding <= NOISE_SHARE * signal) | ~np.isfinite(length(beside.gradient)))
    return np.asarray(noisy.any(axis=1) & ~(around.value < half_way).any(axis=1))
