"""Independent checks on the end of a branch: that it is the lowest, or that no decay is left."""

import math

import numpy as np

from ..runtime.ansatz.line import PATH
from ..runtime.core.arrays import Floats
from ..runtime.linear.banded import operator_diagonals
from ..runtime.linear.bands import cholesky_in_place
from ..runtime.mesh.kinetic import kinetic_term
from ..runtime.mesh.mesh import Mesh
from .instanton import FalseVacuum, Instanton

PATH_STIFFNESS = 1e4  # over the largest squared mass: it holds the fields still along their path
SYMMETRY_ALLOWANCE = 1e-5  # an eigenvalue this near zero belongs to a continuous symmetry
LINE = np.union1d(PATH, np.linspace(0, 1, 400))
# The line is tested in gravity that is so much stronger, to allow for the error of its steps.
LINE_MARGIN = 1.05


def holds_its_path(instanton: Instanton) -> bool:
    """Whether every O(4)-symmetric change across the path in field space raises the action.

    Such a change leaves the geometry alone to first order, so the conformal mode plays no part.
    """
    vacuum = instanton.vacuum
    phi = instanton.values[None, :, :-1]
    if phi.shape[2] == 1:
        return True
    mesh = Mesh(instanton.edges[None], instanton.degree, 1)
    mesh.volumes = instanton.mesh.volumes * instanton.a**3
    mesh.exterior = 2 * instanton.a[-1:, -1:] ** 2 * instanton.expansion[-1:, -1:]
    stiffness = kinetic_term(vacuum.shifted).on_mesh(mesh, phi, mesh.slopes(phi))[2]
    k = vacuum.kinetic(phi[0], mesh.join(instanton.slopes[None, ..., :-1])[0])
    along = np.nan_to_num(k.momentum / np.sqrt(2 * k.value)[:, None], posinf=0, neginf=0)
    hessian = vacuum.shifted.derivatives(phi).hessian[0]
    units = np.sqrt(np.einsum("pii->pi", k.metric))
    wall_mass2 = (instanton.speed.max() / instanton.amplitude) ** 2
    mass2 = np.abs(hessian / units[:, None] / units[..., None]).max() + wall_mass2
    masses = hessian + PATH_STIFFNESS * mass2 * along[:, None] * along[..., None]
    masses += SYMMETRY_ALLOWANCE * wall_mass2 * k.metric
    masses = mesh.weights[..., None, None] * np.triu(masses)
    return cholesky_in_place(operator_diagonals(mesh, masses, stiffness)) is None


def decays_along_line(vacuum: FalseVacuum, kappa: float, end: Floats) -> bool:
    """Whether gravity allows a decay on the straight line to `end`, from V_false <= 0.

    It does if the solution of dW/dphi = sqrt(3 kappa (V + W^2) / 2), from W^2 = -V_false, meets
    V = -W^2. That is the critical tunnelling potential of Espinosa, arXiv:1808.00420.
    """
    middles = (LINE[1:] + LINE[:-1])[:, None] / 2 * end
    heights = vacuum.shifted.value(middles[None]) + vacuum.shifted.rounding(middles[None])
    steps = vacuum.lengths(middles, np.diff(LINE)[:, None] * end) * np.sqrt(
        1.5 * LINE_MARGIN * kappa
    )
    first = math.sqrt(-vacuum.energy)
    gain = 0.0  # W - first
    for height, step in zip(heights[0].tolist(), steps.tolist(), strict=True):
        room = height + gain * (2 * first + gain)
        if room < 0:
            return True
        half_way = gain + step * math.sqrt(room) / 2
        gain += step * math.sqrt(height + half_way * (2 * first + half_way))
    return False
