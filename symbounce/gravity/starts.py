"""The two ends from which a branch of instantons can be followed: flat space, and the saddle."""

from collections.abc import Callable

import numpy as np

from ..runtime.core.arrays import Floats
from ..runtime.mesh.mesh import Mesh
from ..runtime.mesh.profiles import Profiles
from .hawking_moss import Saddle
from .instanton import FalseVacuum, Instanton
from .light_fields import with_drift
from .meshes import LONGEST_ARC, OPEN_REACH, edges_to_pole, hubble_rate, with_wall

DEGREE = 8  # of the elements along a branch
# Gravity changes a thin wall's radius by kappa R^2 depth / 12, and Newton's method copes with this.
FIRST_CHANGE = 0.25
FIRST_HUBBLE_RADII = 0.5  # the same limit on H R
TAIL_DOUBLINGS = 2.0 ** np.arange(30)  # of the flat mesh's radius, as a massless field needs them
FIRST_TAIL = 1e-7  # of the action, roughly
ANTI_DE_SITTER_TAIL = 6.0  # in H xi beyond the wall, where the fields have fallen by exp(-18)
SPHERE_EDGES = np.linspace(-0.5, 0.5, 5)  # of the distance from pole to pole
FIRST_AMPLITUDE = 1e-3  # of the saddle's distance. Then B differs from the sphere's by 1e-12.


def weak_kappa(vacuum: FalseVacuum, flat: Profiles) -> float:
    """Up to it, the flat bounce is a good start."""
    radius2 = flat.wall_radius(vacuum.shifted)[0] ** 2 * flat.scale[0]
    depth = np.abs(vacuum.shifted.value(flat.phi)).max()
    limits = 12 * FIRST_CHANGE / depth, 3 * FIRST_HUBBLE_RADII**2 / np.abs(vacuum.energy)
    return min(limits) / radius2


def from_flat_space(vacuum: FalseVacuum, flat: Profiles, kappa: float) -> Instanton:
    """The flat bounce, on the geometry of the false vacuum."""
    unit = np.sqrt(flat.scale[0])

    def bubble(xi: Floats) -> Floats:
        phi = flat.with_flat_centre().at(vacuum.shifted, xi[None] / unit)[0]
        return np.column_stack([phi, 0 * xi])

    wall = unit * flat.wall_radius(vacuum.shifted)[0]
    return in_false_vacuum(vacuum, kappa, unit * _with_tail(vacuum, flat), wall, bubble)


def in_false_vacuum(
    vacuum: FalseVacuum,
    kappa: float,
    edges: Floats,
    wall: float,
    bubble: Callable[[Floats], Floats],
) -> Instanton:
    """Embed a `bubble`, which gives the fields and psi in Minkowski space at any xi."""
    rate = hubble_rate(vacuum, kappa)
    is_closed = bool(vacuum.energy > 0 and rate * edges[-1] > OPEN_REACH)
    if is_closed:
        edges = edges_to_pole(edges[rate * edges < np.pi - LONGEST_ARC], np.pi / rate, rate)
    elif vacuum.energy < 0:
        edges = edges[: 1 + edges.searchsorted(wall + ANTI_DE_SITTER_TAIL / rate)]
    xi = Mesh(edges[None], DEGREE, 1).rho[0]
    values = bubble(xi)
    if not is_closed:
        angle = np.emath.sqrt(np.sign(vacuum.energy)) * rate * xi
        values[:, -1] += np.log(np.sinc(angle / np.pi).real)
    start = with_wall(Instanton(vacuum, edges, DEGREE, values, np.log(kappa), is_closed))
    return with_drift(start, start) if is_closed else start


def _with_tail(vacuum: FalseVacuum, flat: Profiles) -> Floats:
    """The flat mesh's edges, with more where the fields fall as a power."""
    mesh = flat.mesh
    further = mesh.edges[0, -1] * TAIL_DOUBLINGS
    radii = np.concatenate([further, mesh.rho[0]])[None]
    phi, slope = (flat.at(vacuum.shifted, radii, derivative)[0] for derivative in (0, 1))
    weight = (radii[0] ** 2 * vacuum.lengths(phi, slope)) ** 2
    counts = weight[: len(further)] > FIRST_TAIL * weight.max()
    return np.append(mesh.edges[0], further[1 : 1 + counts.sum()])


def on_sphere(vacuum: FalseVacuum, saddle: Saddle, kappa: float, degree: int) -> Instanton:
    """Return the Hawking-Moss instanton, which rests on the saddle, on a sphere of radius 1/H."""
    rate = hubble_rate(vacuum._replace(energy=vacuum.energy + saddle.height), kappa)
    edges = np.pi / rate * SPHERE_EDGES
    values = np.tile(np.append(saddle.phi, 0), (degree * (len(edges) - 1) + 1, 1))
    return Instanton(vacuum, edges, degree, values, np.log(kappa), is_closed=True)


def from_saddle(vacuum: FalseVacuum, saddle: Saddle) -> Instanton:
    """Add a little of the first harmonic to the sphere, at the kappa where that is a zero mode."""
    sphere = on_sphere(vacuum, saddle, saddle.joining_kappa(vacuum), DEGREE)
    harmonic = -np.sin(np.pi * sphere.mesh.rho[0] / np.ptp(sphere.edges))
    size = FIRST_AMPLITUDE * vacuum.lengths(saddle.phi[None], saddle.phi[None])[0]
    values = sphere.values + size * harmonic[:, None] * np.append(saddle.mode, 0)
    return Instanton(vacuum, sphere.edges, DEGREE, values, sphere.log_kappa, is_closed=True)
