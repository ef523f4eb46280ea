"""A field lighter than the Hubble rate does not return to its vacuum at the far pole.

No flux leaves a sphere. So the flux Q = 2 pi^2 a^3 phi' out of the bubble displaces the field
everywhere, until (volume) x grad V takes it up. For a quartic V that displacement falls only as
(H R)^(4/3), far more slowly than the tail of the bubble.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats
from .instanton import Instanton

SPHERE_VOLUME = 4 / 3  # in 2 pi^2 / H^4
FLUX_RADIUS = 0.5  # in H a: the flux is measured within this, before the far side has absorbed it
SHIFTS = np.geomspace(1e-16, 0.3, 150)  # of the amplitude


class Drift(NamedTuple):
    shift: Floats  # of the fields at the far pole
    work: float  # flux times shift, over 2 pi^2: about what it changes in the action


def has_light_field(instanton: Instanton) -> bool:
    """Whether the false vacuum is de Sitter space, and has a mass below its H."""
    vacuum = instanton.vacuum
    hubble2 = instanton.kappa * vacuum.energy / 3
    return bool(hubble2 > max(vacuum.shifted.mass2[0, 0], 0))


def drift(instanton: Instanton) -> Drift:
    """Solve (volume) x grad V(shift) = flux, along the flux. It is zero without a light field."""
    none = Drift(0 * instanton.span, 0.0)
    if not has_light_field(instanton):
        return none
    vacuum = instanton.vacuum
    hubble2 = instanton.kappa * vacuum.energy / 3
    a = instanton.a.ravel()
    outer = np.logical_and.accumulate(hubble2 * a**2 < FLUX_RADIUS**2).sum() - 1
    outwards = -(a[outer] ** 3) * instanton.slopes.reshape(len(a), -1)[outer, :-1]
    flux = float(vacuum.lengths(0 * outwards[None], outwards[None])[0])
    sizes = instanton.amplitude * SHIFTS
    gradient = vacuum.shifted.derivatives((sizes[:, None] * outwards / flux)[None]).gradient[0]
    absorbed = SPHERE_VOLUME / hubble2**2 * (gradient @ outwards) / flux
    if not (enough := absorbed > flux).any():
        return none
    size = sizes[enough.argmax()]
    return Drift(size * outwards / flux, float(size * flux))


def with_drift(instanton: Instanton, source: Instanton) -> Instanton:
    """Displace a closed start by the drift of `source`.

    Newton's method could not, since the vacuum has no stiffness.
    """
    shift, work = drift(source)
    if not work:
        return instanton
    values = instanton.values.copy()
    values[:, :-1] += shift - values[-1, :-1]
    return replace(instanton, values=values)
