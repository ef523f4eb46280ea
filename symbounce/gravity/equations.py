"""The equations of an instanton, linearised for Newton's method and for continuation.

With h = a'/a, the kinetic density k, and the momentum p = dk/dphi', they are

    p' + 3 h p = dk/dphi + grad V,        psi'' + (exp(-2 psi) - 1) / s^2 + kappa k = 0.

The second is Raychaudhuri's equation. It does not hold V, so an error in the wall's energy is not
magnified as the bubble grows. V's constant enters only by the constraint at the outer end,

    h^2 = 1 / a^2 - kappa (V - k) / 3,

which fixes psi' there in an open space, and the length of a closed one. Both equations are taken in
their weak form on spectral elements, which gives a band matrix. Four further unknowns border it:
the stretches of the mesh inside and outside the wall, ln kappa, and the shift of the fields at the
wall. A spring ties the wall to that shift, so the bubble grows by stretching its mesh.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, Indices
from ..runtime.core.modes import symmetric
from ..runtime.linear.bands import GeneralBand
from ..runtime.linear.operator import PIN_STIFFNESS
from ..runtime.mesh.mesh import Mesh
from ..runtime.mesh.stiffness import element_matrices
from .instanton import LOG_AMPLITUDE, LOG_KAPPA, LOG_RADIUS, Instanton, Reference
from .light_fields import has_light_field

# Of the amplitude. A light field's value at the far pole must settle too, unless it is below this.
LEAST_DRIFT = 1e-9
COMPLEX_STEP = 1e-30  # it gives a derivative to rounding, since nothing is subtracted
INSIDE, OUTSIDE, KAPPA, SHIFT = range(4)  # the bordering unknowns


class Change(NamedTuple):
    values: Floats
    border: Floats
    coordinates: Floats  # to first order
    size: float  # the largest relative change of anything but kappa

    def scaled(self, factor: float) -> "Change":
        values, border, coordinates, size = self
        return Change(factor * values, factor * border, factor * coordinates, abs(factor) * size)

    def applied(self, to: Instanton) -> Instanton:
        edges = to.stretched(self.border[[INSIDE]], self.border[[OUTSIDE]])[0]
        log_kappa = to.log_kappa + self.border[KAPPA]
        return replace(to, edges=edges, values=to.values + self.values, log_kappa=log_kappa)


class Linearised:
    """The equations about one instanton, with the band eliminated."""

    def __init__(self, instanton: Instanton) -> None:
        self.instanton = instanton
        vacuum = instanton.vacuum
        self._kinetic = vacuum.kinetic(instanton.local[..., :-1], instanton.slopes[..., :-1])
        derivatives = vacuum.shifted.derivatives(instanton.values[None, :, :-1])
        self._height, self._gradient, self._hessian = (
            instanton.mesh.split(part)[0] for part in derivatives
        )
        self._units = np.sqrt(self._kinetic.metric[instanton.wall, 0].diagonal())
        self._along = self._kinetic.momentum[instanton.wall, 0] / instanton.speed[instanton.wall, 0]
        # Each of three copies has a complex step in one of the first three bordering unknowns.
        steps = 1j * COMPLEX_STEP * np.eye(3)
        self._mesh = Mesh(instanton.stretched(steps[INSIDE], steps[OUTSIDE]), instanton.degree, 1)
        self._reference = Reference.on(self._mesh, instanton.is_closed)
        self._kappa = np.exp(instanton.log_kappa + steps[KAPPA])[:, None, None]
        self._squeeze = instanton.mesh.half / self._mesh.half  # the factor on every slope
        self._responses = self._solve_band()
        self._moves = self._moves_of_coordinates()
        self._conditions = np.array([*self._wall_conditions(), self._closure()])

    def step(self, direction: Floats, goal: float) -> Change:
        """Newton's step to the solution whose coordinates have this product with `direction`."""
        return self._change(1.0, direction, goal - np.dot(direction, self.instanton.coordinates))

    def tangent(self, direction: Floats) -> Change:
        """Along the branch, by a unit length in its coordinates, and not against `direction`."""
        change = self._change(0.0, direction, 1.0)
        return change.scaled(1 / np.linalg.norm(change.coordinates))

    def _change(self, of_residual: float, direction: Floats, advance: float) -> Change:
        rows = np.vstack([self._conditions, direction @ self._moves])
        rows /= (scales := np.abs(rows[:, 1:]).max(axis=1))[:, None]
        sources = -of_residual * rows[:, 0]
        sources[-1] += advance / scales[-1]
        try:
            border = np.linalg.solve(rows[:, 1:], sources)
        except np.linalg.LinAlgError:
            border = np.full(len(rows), np.nan)
        weights = np.append(of_residual, border)
        values = self._responses @ weights
        fields = np.abs(values[:, :-1] * self._units).max() / self._own_amplitude
        if self.instanton.is_closed and has_light_field(self.instanton):
            at_pole = np.abs(self.instanton.values[-1, :-1] * self._units).max()
            at_pole += LEAST_DRIFT * self._own_amplitude
            fields = np.maximum(fields, np.abs(values[-1, :-1] * self._units).max() / at_pole / 2)
        size = np.max([fields, np.abs(values[:, -1]).max(), *np.abs(border[:KAPPA])])
        return Change(values, border, self._moves @ weights, float(size))

    @property
    def _own_amplitude(self) -> float:
        """As the kinetic term at the wall measures it."""
        return np.abs(self.instanton.span * self._units).max()

    def _solve_band(self) -> Floats:
        """(nodes, fields + 1, 5): the responses to the residual, and to each bordering unknown."""
        instanton = self.instanton
        matrices = self._element_matrices()
        residual = self._residual()
        sources = np.zeros((*instanton.values.shape, 5))
        sources[..., 0] = -residual[0].real
        sources[..., 1:4] = -residual.imag.transpose(1, 2, 0) / COMPLEX_STEP
        wall = instanton.wall
        spring = PIN_STIFFNESS / instanton.mesh.half[0, wall, 0] * self._along
        matrices[wall, 0, 0, :-1, :-1] += np.outer(spring, self._along)
        sources[wall * instanton.degree, :-1, 1 + SHIFT] = spring * self._own_amplitude
        self._impose_ends(matrices, sources)
        # Pivots are chosen by their size, so no row may keep the units of its field.
        scales = np.append(1 / (self._units * self._own_amplitude), 1.0)[:, None]
        band = _general_band(matrices * scales)
        return band.solve((sources * scales).reshape(-1, 5)).reshape(sources.shape)

    def _residual(self) -> Floats:
        """(3, nodes, fields + 1), for the three complex copies."""
        instanton = self.instanton
        k = self._kinetic
        reference = self._reference
        squeeze = self._squeeze[..., None]
        psi_slope = self._squeeze * instanton.slopes[..., -1]
        friction = 3 * (reference.slope * reference.inverse + psi_slope)
        momentum = squeeze * k.momentum
        force = squeeze**2 * k.force + self._gradient - friction[..., None] * momentum
        focusing = np.expm1(-2 * instanton.local[..., -1]) * reference.inverse**2
        focusing += self._kappa * self._squeeze**2 * k.value
        flux = np.concatenate([momentum, psi_slope[..., None]], axis=3)
        source = np.concatenate([force, -focusing[..., None]], axis=3)
        element = instanton.mesh.element
        local = (element.derivative.T * element.weights) @ flux
        residual = self._mesh.assemble(
            local + (self._mesh.half * element.weights)[..., None] * source
        )
        if not instanton.is_closed:
            excess = self._outer_excess()
            residual[:, -1, -1] -= excess / (1 + np.sqrt(1 + excess)) * reference.inverse[:, -1, -1]
        return residual

    def _outer_excess(self) -> Floats:
        """(h xi)^2 - 1 at the end of an open space, by the constraint."""
        instanton = self.instanton
        background = self._kappa[:, 0, 0] * instanton.vacuum.energy / 3
        return (
            np.expm1(-2 * instanton.values[-1, -1]) - background * self._reference.s[:, -1, -1] ** 2
        )

    def _element_matrices(self) -> Floats:
        instanton = self.instanton
        k = self._kinetic
        reference = instanton.reference
        friction = 3 * (reference.slope * reference.inverse + instanton.slopes[..., -1])
        friction = friction[..., None, None]
        elements, nodes, width = instanton.local.shape
        parts = np.zeros((elements, 4, nodes, width, width))
        flux_by_slope, source_by_slope, flux_by_value, source_by_value = parts.swapaxes(0, 1)
        flux_by_slope[..., :-1, :-1] = k.metric
        flux_by_slope[..., -1, -1] = 1
        source_by_slope[..., :-1, :-1] = k.mixed - friction * k.metric
        source_by_slope[..., :-1, -1] = -3 * k.momentum
        source_by_slope[..., -1, :-1] = -instanton.kappa * k.momentum
        flux_by_value[..., :-1, :-1] = k.mixed.mT
        source_by_value[..., :-1, :-1] = (
            symmetric(k.curvature + self._hessian) - friction * k.mixed.mT
        )
        source_by_value[..., -1, :-1] = -instanton.kappa * k.force
        source_by_value[..., -1, -1] = (
            2 * np.exp(-2 * instanton.local[..., -1]) * reference.inverse**2
        )
        half = instanton.mesh.half[0, :, None]
        weights = half ** np.array([[-1.0], [0], [0], [1]]) * instanton.mesh.element.weights
        return element_matrices(parts * weights[..., None, None])

    def _impose_ends(self, matrices: Floats, sources: Floats) -> None:
        """At a pole phi' and psi vanish. At the end of an open space, phi does."""
        instanton = self.instanton
        mesh = instanton.mesh
        n = len(self._units)
        for end in (0, -1):
            rows = matrices[end, end]
            weight = self._units**2 / mesh.half[0, end, 0]
            is_pole = end == 0 or instanton.is_closed
            on_nodes = (mesh.element.derivative if is_pole else np.eye(mesh.degree + 1))[end]
            rows[:, :n] = 0
            rows[:, :n, :n] = on_nodes[:, None, None] * np.diag(weight)
            sources[end, :n] = 0
            sources[end, :n, 0] = -weight * (on_nodes @ instanton.local[end, :, :n])
            if is_pole:
                rows[:, n] = 0
                rows[end, n, n] = 1 / mesh.half[0, end, 0]
                sources[end, n] = 0
                sources[end, n, 0] = -rows[end, n, n] * instanton.values[end, n]
            else:
                outer_h = (
                    np.sqrt(1 + self._outer_excess()[0].real) * instanton.reference.inverse[-1, -1]
                )
                rows[end, n, n] += 1 / (instanton.a[-1, -1] ** 2 * outer_h)

    def _moves_of_coordinates(self) -> Floats:
        """(coordinates, 5): how each response changes them."""
        instanton = self.instanton
        responses = self._responses
        node = instanton.wall * instanton.degree
        log_radius = np.log(self._reference.s[:, instanton.wall, 0])
        moves = np.zeros((len(instanton.coordinates), 5))
        moves[LOG_KAPPA, 1 + KAPPA] = 1
        moves[LOG_RADIUS] = responses[node, -1]
        moves[LOG_RADIUS, 1:4] += log_radius.imag / COMPLEX_STEP
        in_fields = (responses[0, :-1] - responses[-1, :-1]).T / instanton.amplitude
        spans = instanton.vacuum.orthonormal(in_fields).T
        direction = instanton.coordinates[LOG_AMPLITUDE + 1 :]
        moves[LOG_AMPLITUDE] = direction @ spans
        moves[LOG_AMPLITUDE + 1 :] = spans - np.outer(direction, moves[LOG_AMPLITUDE])
        return moves

    def _wall_conditions(self) -> tuple[Floats, Floats]:
        """The spring is slack, and the wall keeps its share of the way between the two ends."""
        instanton = self.instanton
        node = instanton.wall * instanton.degree
        shift = self._own_amplitude * np.eye(5)[1 + SHIFT]
        above_end = self._along @ (instanton.values[node, :-1] - instanton.values[-1, :-1])
        following = self._along @ self._responses[-1, :-1] + above_end * self._moves[LOG_AMPLITUDE]
        return self._along @ self._responses[node, :-1] - shift, following - shift

    def _closure(self) -> Floats:
        """The constraint, averaged over the last element. An open mesh does not stretch outside."""
        instanton = self.instanton
        if not instanton.is_closed:
            return np.eye(5)[1 + OUTSIDE]
        element = instanton.mesh.element
        weights = element.weights * (1 - element.nodes) ** 2
        k = self._kinetic
        _, inverse, slope, curvature = (part[:, -1] for part in self._reference)
        squeeze = self._squeeze[:, -1]
        psi = instanton.local[-1, :, -1]
        psi_slope = squeeze * instanton.slopes[-1, :, -1]
        energy = instanton.vacuum.energy + self._height[-1] - squeeze**2 * k.value[-1]
        excess = psi_slope * (2 * slope * inverse + psi_slope) - np.expm1(-2 * psi) * inverse**2
        excess = ((excess + self._kappa[:, 0] * energy / 3) / curvature - 1) @ weights
        third = instanton.kappa / 3
        by_fields = third * (self._gradient[-1] - k.force[-1])
        by_value = np.column_stack([by_fields, 2 * np.exp(-2 * psi) * inverse[0].real ** 2])
        by_slope = np.column_stack(
            [-third * k.momentum[-1], 2 * (slope * inverse + psi_slope)[0].real]
        )
        row = weights[:, None] * by_value
        row += element.derivative.T @ (weights[:, None] * by_slope) / instanton.mesh.half[0, -1]
        condition = np.tensordot(row, self._responses[-len(row) :], 2) / curvature[0].real
        condition[0] += excess[0].real
        condition[1:4] += excess.imag / COMPLEX_STEP
        return condition


def _general_band(matrices: Floats) -> GeneralBand:
    """From the elements' matrices, (elements, nodes, nodes, width, width)."""
    elements, nodes, _, width, _ = matrices.shape
    reach = nodes * width - 1
    column_length = 3 * reach + 1
    starts = np.arange(elements)[:, None] * ((nodes - 1) * width * column_length)
    size = (elements * (nodes - 1) + 1) * width
    places = (starts + _band_places(nodes, width)).ravel()
    band = np.bincount(places, matrices.ravel(), size * column_length).astype(float, copy=False)
    return GeneralBand(band.reshape(size, column_length).T, reach)


@cache
def _band_places(nodes: int, width: int) -> Indices:
    """Of one element's entries, in LAPACK's layout with its columns one after another."""
    reach = nodes * width - 1
    unknown = np.arange(nodes * width).reshape(nodes, width)
    row, column = unknown[:, None, :, None], unknown[None, :, None, :]
    return (column * (3 * reach + 1) + 2 * reach + row - column).ravel()
