"""The instanton of Hawking and Moss (1982): a sphere on which the fields sit on the saddle."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats
from ..runtime.core.modes import has_tachyon, is_massive
from ..runtime.corrections.error_bar import SUM_COUNT, SUM_ROUNDING
from ..runtime.mesh.kinetic import kinetic_term
from .instanton import FalseVacuum

MAX_SADDLE_STEPS = 60
SADDLE_REACH = 0.25  # of the distance from the false vacuum: the longest step
SADDLE_ACCURACY = 1e-8  # of that distance. The next step would be below rounding.
FLAT_MODE = 1e-9  # of the largest squared mass. No step is taken along a Goldstone direction.
LOWEST_HARMONIC = 4  # -Laplacian = 4 H^2 for the first harmonic that is not constant


class Saddle(NamedTuple):
    """A stationary point with one unstable direction."""

    phi: Floats  # from the false vacuum
    height: float
    mass2: float  # the negative one
    mode: Floats  # its direction, away from the false vacuum

    def joining_kappa(self, vacuum: FalseVacuum) -> float:
        """Where mass2 = -4 H^2. In weaker gravity the sphere has further negative modes."""
        return -3 * self.mass2 / (LOWEST_HARMONIC * (vacuum.energy + self.height))


def sphere_action(kappa: float, energy: float) -> float:
    """Minus the action of de Sitter space."""
    return 24 * np.pi**2 / kappa / (kappa * energy)


def sphere_difference(vacuum: FalseVacuum, kappa: float, phi: Floats) -> tuple[float, float]:
    """(24 pi^2 / kappa^2) (1 / V_false - 1 / V(phi)), and its error."""
    shifted = replace(vacuum.shifted, from_hessian=True)
    height = shifted.value(phi[None, None])[0, 0]
    weight = sphere_action(kappa, vacuum.energy) / (vacuum.energy + height)
    relative = 2 * vacuum.energy_error / vacuum.energy + SUM_ROUNDING * SUM_COUNT
    error = shifted.rounding(phi[None, None])[0, 0] + relative * abs(height)
    return float(weight * height), float(weight * error)


def saddle_near(vacuum: FalseVacuum, path: Floats) -> Saddle | None:
    """From the top of a `path` (points, fields), climb the lowest mode and descend the rest."""
    shifted = vacuum.shifted
    term = kinetic_term(shifted)
    phi = path[np.nan_to_num(shifted.value(path[None])[0], nan=-np.inf).argmax()]
    distance = term.distance(phi[None, None])[0, 0]
    reach = SADDLE_REACH * distance
    last_move = 0 * phi
    for _ in range(MAX_SADDLE_STEPS):
        height, gradient, hessian = (part[0, 0] for part in shifted.derivatives(phi[None, None]))
        mass2, modes = (part[0, 0] for part in term.modes(phi[None, None], hessian[None, None]))
        stiffness = np.abs(mass2)
        step = np.where(stiffness > FLAT_MODE * stiffness.max(), -(gradient @ modes) / stiffness, 0)
        step[0] *= -1
        size = np.linalg.norm(step)
        if size < SADDLE_ACCURACY * distance:
            others_hold = len(mass2) == 1 or not has_tachyon(np.append(mass2[1], stiffness.max()))
            if others_hold:
                if not (is_massive(np.append(-mass2[0], stiffness.max()))[0] and height > 0):
                    return None
                outwards = modes[:, 0] * np.sign(modes[:, 0] @ vacuum.lowered(phi))
                return Saddle(phi + modes @ step, float(height), float(mass2[0]), outwards)
            step[1] = size = reach  # It is a ridge, with a lower pass to each side.
        move = modes @ step * min(1, reach / size)
        if move @ vacuum.lowered(last_move) < 0:
            reach /= 2
        phi = phi + move
        last_move = move
    return None
