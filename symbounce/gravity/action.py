"""The action B of an instanton, less that of its false vacuum, and what limits its accuracy.

    B = 2 pi^2 integral of a^3 phi'^2 / (1 + a')^2 + (24 pi^2 / kappa^2) (1 / V_false - 1 / V_end)

The second term is there only in a closed space. This form follows from the tunnelling potential
(Espinosa, arXiv:1808.00420), and has no large cancellation.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import ROUNDOFF, Floats
from ..runtime.corrections.error_bar import SUM_COUNT, SUM_ROUNDING
from ..runtime.mesh.curved import CurvedTerm
from ..runtime.mesh.dense import stepped_over
from .hawking_moss import sphere_action, sphere_difference
from .instanton import Instanton
from .light_fields import drift

SOLID_ANGLE = 2 * np.pi**2
# Of the false vacuum's own action. Above it the plain difference loses nothing, while the terms of
# the form above begin to cancel near the far pole.
LARGE_ACTION = 0.1
FAR_SIDE = -0.5  # below this a', 1 + a' is taken from the constraint


class Estimates(NamedTuple):
    """Errors relative to the action."""

    action: float
    by_element: Floats
    cut_at: Floats  # what it would cost to end an open space at each element's outer edge
    rounding: float


def action_of(instanton: Instanton) -> float:
    return _action(instanton, _heights(instanton))


def near_action(instanton: Instanton) -> float:
    """The part of B from where space still expands: all of it, for a bubble far below 1 / H."""
    density = instanton.a**3 * instanton.speed**2 / (1 + instanton.expansion) ** 2
    return float(
        SOLID_ANGLE * np.sum(instanton.mesh.volumes[0] * density, where=instanton.expansion > 0)
    )


def _heights(instanton: Instanton) -> Floats:
    """V - V_false by element."""
    return instanton.mesh.split(instanton.vacuum.shifted.value(instanton.values[None, :, :-1]))[0]


def _action(instanton: Instanton, height: Floats) -> float:
    vacuum = instanton.vacuum
    volumes = SOLID_ANGLE * instanton.mesh.volumes[0] * instanton.a**3
    speed2 = instanton.speed**2
    expansion = instanton.expansion
    if not instanton.is_closed:
        return float(np.sum(volumes * speed2 / (1 + expansion) ** 2))
    of_vacuum = sphere_action(instanton.kappa, vacuum.energy)
    difference = of_vacuum - np.sum(volumes * (vacuum.energy + height))
    if difference > LARGE_ACTION * of_vacuum:
        return float(difference)
    tunnelling_potential = vacuum.energy + height - speed2 / 2
    by_constraint = instanton.kappa * instanton.a**2 * tunnelling_potential / (3 * (1 - expansion))
    opening = np.where(expansion < FAR_SIDE, by_constraint, 1 + expansion)
    opening[-1, -1] = 1  # At the far pole the integrand vanishes as a does.
    of_end, _ = sphere_difference(vacuum, instanton.kappa, instanton.values[-1, :-1])
    return float(np.sum(volumes * speed2 / opening**2) + of_end)


def between_nodes(instanton: Instanton) -> Floats:
    """Measure, by element, the share of the action in features of V or K that the nodes miss."""
    shifted, mesh = instanton.vacuum.shifted, instanton.mesh
    phi = instanton.values[None, :, :-1]
    volumes = SOLID_ANGLE * mesh.volumes * instanton.a**3
    missed = np.zeros(mesh.elements)
    if shifted.code.may_be_narrow:
        own, rounding = (
            np.vecdot(volumes, mesh.split(part(phi))) for part in (shifted.value, shifted.rounding)
        )
        missed += stepped_over(
            mesh, phi, volumes, own, rounding, lambda _, at, __: shifted.value(at)
        )[0]
    if shifted.code.kinetic is not None:
        missed += CurvedTerm(shifted).between_nodes(mesh, phi, volumes / mesh.half**2)[0]
    return missed / abs(action_of(instanton))


def estimates(instanton: Instanton) -> Estimates:
    """An error dV of V inside a radius changes B by dV times the volume there.

    So does an error of the work that V's gradient does, which is known for each element.
    """
    vacuum = instanton.vacuum
    shifted = vacuum.shifted
    mesh = instanton.mesh
    phi = instanton.values[None, :, :-1]
    height, gradient, _ = (mesh.split(part)[0] for part in shifted.derivatives(phi))
    action = _action(instanton, height)
    volumes = SOLID_ANGLE * mesh.volumes[0] * instanton.a**3
    enclosed = volumes.sum(axis=1).cumsum()
    slopes = instanton.slopes[..., :-1]

    unresolved = mesh.unresolved_slopes(instanton.values[None])[0]
    rough = vacuum.lengths(
        instanton.local[..., :-1], unresolved[..., :-1] / mesh.half[0, ..., None]
    )
    work = np.vecdot(mesh.volumes[0], np.vecdot(gradient, slopes))
    rounding = mesh.split(shifted.rounding(phi))[0]
    defect = np.abs(work - height[:, -1] + height[:, 0]) - 2 * rounding.max(axis=1)
    by_element = (np.vecdot(volumes, rough**2) + enclosed * np.maximum(defect, 0)) / abs(action)
    growth = 1 + instanton.expansion[instanton.wall, 0] ** 2  # B diverges with it
    by_element += growth * np.abs(unresolved[..., -1]).max(axis=1) ** 2

    # A wall at which the fields must vanish feels the pressure of twice their slope.
    pressure = 2 * instanton.speed[:, -1] ** 2
    xi = instanton.edges[1:] - instanton.edges[0]
    cut_at = SOLID_ANGLE * instanton.a[:, -1] ** 3 * pressure * xi / abs(action)
    if not instanton.is_closed:
        cut_at += SOLID_ANGLE * drift(instanton).work / abs(action)

    noise = ROUNDOFF * shifted.potential.evaluate(
        shifted.code.gradient_rounding, shifted.fields(phi)
    )
    noisy_work = np.vecdot(mesh.volumes[0], np.vecdot(mesh.split(noise)[0], np.abs(slopes)))
    of_energy = instanton.kappa * instanton.a[instanton.wall, 0] ** 2 * growth
    if instanton.is_closed:
        of_energy += 2 / vacuum.energy
    total_rounding = enclosed @ noisy_work / abs(action) + of_energy * vacuum.energy_error
    total_rounding += SUM_ROUNDING * SUM_COUNT * instanton.degree**2 * growth
    return Estimates(action, by_element, cut_at, float(total_rounding))
