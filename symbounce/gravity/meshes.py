"""Keeping the mesh fit for an instanton as it changes: its wall, its elements and its outer end."""

from dataclasses import replace

import numpy as np

from ..runtime.core.arrays import Floats, Mask
from ..runtime.corrections.remeshing import TAIL_GROWTH
from ..runtime.mesh.mesh import Mesh
from .action import Estimates
from .instanton import FalseVacuum, Instanton, Reference
from .light_fields import with_drift

STEEP_ENOUGH = 0.8  # of the greatest slope. Below it, the wall's edge moves to the steepest place.
# Of an element's tolerance. Joining two multiplies their error by about 2^(2 degree).
WORTH_JOINING = 1e-6
LEAST_ON_A_SIDE = 2  # elements
NEGLIGIBLE_TAIL = 1e-6  # of the tolerance: the mesh is cut where the rest counts less
NEAR_VACUUM = 1e-3  # of the amplitude, so that a plateau between two walls is not taken for the end
# De Sitter space is left open while its end is this far short of the equator, in H a.
OPEN_REACH = 0.5
LONGEST_ARC = 0.8  # in H xi, of a new element
LONGEST_FALL = 2.0  # the same in anti-de Sitter space, where a tail falls by exp(-3 H xi) or more


def hubble_rate(vacuum: FalseVacuum, kappa: float) -> float:
    """sqrt(kappa |V_false| / 3)."""
    return np.sqrt(kappa * abs(vacuum.energy) / 3)


def on_edges(instanton: Instanton, edges: Floats) -> Instanton:
    """On other elements within the same space."""
    values = instanton.at(Mesh(edges[None], instanton.degree, 1).rho[0])
    return replace(instanton, edges=edges, values=values)


def split(instanton: Instanton, rough: Mask) -> Instanton:
    middles = (instanton.edges[1:] + instanton.edges[:-1])[rough] / 2
    return on_edges(instanton, np.union1d(instanton.edges, middles)) if len(middles) else instanton


def adapted(instanton: Instanton, errors: Estimates, tolerance: float) -> Instanton:
    """With about this error in each element and in the tail. It is itself if it has that."""
    edges = instanton.edges
    middles = (edges[1:] + edges[:-1])[errors.by_element > tolerance] / 2
    kept = _needed_edges(instanton, errors.by_element < WORTH_JOINING * tolerance)
    if not instanton.is_closed:
        is_outside = edges[1:] > 0
        distance = instanton.vacuum.lengths(
            0 * instanton.local[:, -1, :-1], instanton.local[:, -1, :-1]
        )
        is_over = is_outside & (distance < NEAR_VACUUM * instanton.amplitude)
        is_over &= errors.cut_at < NEGLIGIBLE_TAIL * tolerance
        if is_over[:-1].any():
            last = 1 + is_over.argmax()
            kept[last] = True
            kept[last + 1 :] = False
            middles = middles[middles < edges[last]]
    better = instanton
    if len(middles) or not kept.all():
        better = on_edges(instanton, np.union1d(edges[kept], middles))
    return with_wall(with_outer_end(better, is_short=errors.cut_at[-1] > tolerance and kept[-1]))


def _needed_edges(instanton: Instanton, is_fine: Mask) -> Mask:
    """An edge between two elements that are finer than they need be goes, if the grading allows."""
    edges = instanton.edges
    wall = instanton.wall
    width = instanton.amplitude / instanton.speed.max()
    kept = np.ones(len(edges), bool)
    for index in np.flatnonzero(is_fine[:-1] & is_fine[1:]) + 1:
        side = kept[:wall] if index < wall else kept[wall + 1 :]
        nearer, further = np.sort(np.abs(edges[[index - 1, index + 1]]))
        is_graded = further < 3 * nearer + width
        is_free = index != wall and kept[index - 1] and side.sum() > LEAST_ON_A_SIDE
        kept[index] = not (is_graded and is_free)
    return kept


def with_wall(instanton: Instanton) -> Instanton:
    """With the edge at zero where the fields are steepest."""
    speed = instanton.speed
    if 0 < instanton.wall < len(speed) and speed[instanton.wall, 0] > STEEP_ENOUGH * speed.max():
        return instanton
    steepest = instanton.mesh.radii[0].ravel()[speed.argmax()]
    edges = instanton.edges.copy()
    edges[1 + np.abs(edges[1:-1] - steepest).argmin()] = steepest
    return replace(on_edges(instanton, edges), edges=edges - steepest)


def with_outer_end(instanton: Instanton, *, is_short: bool) -> Instanton:
    """An open space with one more element if it `is_short`, or closed if it nears the equator.

    The fields are in the false vacuum on what is added, where a'' = -kappa V_false a / 3.
    """
    if instanton.is_closed:
        return instanton
    vacuum = instanton.vacuum
    rate = hubble_rate(vacuum, instanton.kappa)
    edges = instanton.edges
    added = is_short * TAIL_GROWTH * (edges[-1] - edges[-2])
    radius = instanton.a[-1, -1]
    if vacuum.energy > 0 and rate * (radius + added) > OPEN_REACH:
        return _closed(instanton, rate)
    if not is_short:
        return instanton
    if vacuum.energy < 0:
        added = min(added, LONGEST_FALL / rate)
    x = added * (1 + instanton.mesh.element.nodes[1:]) / 2
    angle = np.emath.sqrt(np.sign(vacuum.energy)) * rate * x
    a = radius * np.cos(angle) + instanton.expansion[-1, -1] * x * np.sinc(angle / np.pi)
    tail = np.zeros((len(x), instanton.values.shape[1]))
    tail[:, -1] = np.log(a.real / (edges[-1] - edges[0] + x))
    values = np.vstack([instanton.values, tail])
    return replace(instanton, edges=np.append(edges, edges[-1] + added), values=values)


def _closed(instanton: Instanton, rate: float) -> Instanton:
    old = instanton.edges
    pole = old[-1] + (np.pi - np.arcsin(min(rate * instanton.a[-1, -1], 1))) / rate
    mesh = Mesh(edges_to_pole(old, pole, rate)[None], instanton.degree, 1)
    a = np.sin(rate * (pole - mesh.rho[0])) / rate
    a[: len(instanton.values)] = instanton.mesh.join(instanton.a[None, ..., None]).ravel()
    s = mesh.join(Reference.on(mesh, is_closed=True).s[..., None]).ravel()
    values = np.zeros((len(a), instanton.values.shape[1]))
    values[: len(instanton.values)] = instanton.values
    values[1:-1, -1] = np.log(a[1:-1] / s[1:-1])
    closed = replace(instanton, edges=mesh.edges[0], values=values, is_closed=True)
    return with_drift(closed, instanton)


def edges_to_pole(edges: Floats, pole: float, rate: float) -> Floats:
    """These edges, and then growing elements up to the far pole."""
    grown = list(edges)
    while pole - grown[-1] > 1.5 * (
        step := min(TAIL_GROWTH * (grown[-1] - grown[-2]), LONGEST_ARC / rate)
    ):
        grown.append(grown[-1] + step)
    return np.array([*grown, pole])
