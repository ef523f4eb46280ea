"""The share of the released energy that moves the plasma: the fits of arXiv:1004.4187."""

import numpy as np

from ..runtime.core.arrays import Floats

SOUND_SPEED = 3**-0.5


def jouguet_speed(strength: Floats) -> Floats:
    """Faster walls are detonations. Between the speed of sound and this lie the hybrids."""
    return (SOUND_SPEED + np.sqrt(strength**2 + 2 * strength / 3)) / (1 + strength)


def kinetic_efficiency(strength: Floats, wall_speed: Floats) -> Floats:
    """Kappa, interpolated between slow walls, sonic ones, Jouguet's and those at light speed."""
    a, v, c = strength, wall_speed, SOUND_SPEED
    root = np.sqrt(a)
    jouguet = jouguet_speed(a)
    slow = 6.9 * a * v**1.2 / (1.36 - 0.037 * root + a)
    sonic = a**0.4 / (0.017 + (0.997 + a) ** 0.4)
    at_jouguet = root / (0.135 + np.sqrt(0.98 + a))
    luminal = a / (0.73 + 0.083 * root + a)
    slope = -0.9 * np.log(root / (1 + root))

    deflagration = c**2.2 * slow * sonic / ((c**2.2 - v**2.2) * sonic + v * c**1.2 * slow)
    cubic = at_jouguet - sonic - (jouguet - c) * slope
    hybrid = sonic + (v - c) * slope + ((v - c) / (jouguet - c)) ** 3 * cubic
    far, near = (jouguet - 1) ** 3, (v - 1) ** 3
    weights = (far - near) * jouguet**2.5 * at_jouguet + near * luminal
    detonation = far * (jouguet / v) ** 2.5 * at_jouguet * luminal / weights
    return np.where(v <= c, deflagration, np.where(v < jouguet, hybrid, detonation))
