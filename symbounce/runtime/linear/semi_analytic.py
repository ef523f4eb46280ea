"""The linear equation of a correction, solved by step functions (arXiv:1608.00008, section 4.1).

In three dimensions y = rho * epsilon obeys y'' = M y + source. M is replaced by a constant in each
region, and the series in eta = M - (step function) restores what was left out. A cell is the part
of a region that lies within one element of the mesh.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Integers, generic_directions, length
from ..core.errors import SeriesDivergedError
from ..core.modes import symmetric
from ..mesh.action import Trial
from ..mesh.elements import lobatto
from ..mesh.mesh import Mesh
from .operator import PIN_STIFFNESS
from .step_operator import EdgeSpring, StepOperator, sum_series
from .system import UNCOUNTED

MAX_REGIONS = 1024
FIRST_REGIONS = 16
FAST_RATIO = 0.3  # regions are doubled until each term is below this fraction of the last
SLIVER = 1e-4  # of the shortest region: a cell this short would ruin the matching's condition
EVEN_SHARE = 1e-3  # of the regions go by length alone, so that borders differ where M is constant


class DampedSolution(NamedTuple):
    responses: Floats  # (3, nodes, fields): to the first two sources, and to the probe
    negative_modes: int


class SemiAnalyticSystem:
    """A LinearSystem for one profile.

    The source B is that of the differential equation, not of the mesh. A spring at one edge pins
    the wall, since the series contracts slowly on a mode that is nearly free.
    """

    exact = False

    def __init__(self, mesh: Mesh, trial: Trial, sources: Floats, regions: int | None) -> None:
        self.mesh = mesh
        self.trial = trial
        self.fixed_regions = regions is not None
        self.regions = regions or FIRST_REGIONS
        self.degree = mesh.degree + 1  # of rho * B, so that each cell carries it exactly
        self.masses = trial.scale[0] * symmetric(trial.hessian).reshape(1, trial.phi.shape[1], -1)

    def solve_all(self) -> tuple[Floats, Integers]:
        found = self._solve(0.0, self._generic_probe(), pinned=True)
        if found is None:
            return np.zeros((2, *self.trial.phi.shape)), np.array([UNCOUNTED])
        return found.responses[:2, None], np.array([found.negative_modes])

    def solve_unpinned(self) -> Floats:
        try:
            found = self._solve(0.0, self._generic_probe(), pinned=False)
        except SeriesDivergedError:
            if self.fixed_regions:
                raise
            found = None
        return self.trial.phi * np.nan if found is None else found.responses[:1]

    def solve_damped(
        self, rows: Indices, damping: Floats, probe: Floats
    ) -> tuple[Floats, Integers]:
        found = self._solve(damping[0], probe[0], pinned=True)
        if found is None:
            return np.full((3, *probe.shape), np.nan), np.array([UNCOUNTED])
        return found.responses[:, None], np.array([found.negative_modes])

    def _generic_probe(self) -> Floats:
        phi = self.trial.phi[0]
        return length(phi)[:, None] * generic_directions(1, phi.shape[1])

    def _solve(self, damping: float, probe: Floats, *, pinned: bool) -> DampedSolution | None:
        """Double the regions until the series contracts.

        A series that contracts on a generic source leaves no eigenvalue room to cross zero, so
        the true operator has as many negative modes as the step function's.
        """
        while np.isfinite(self.masses).all():
            borders = self._borders()
            edges, rho = self._cells(borders)
            masses, steps = (m / (1 + damping) for m in self._step_function(borders, rho))
            operator = StepOperator(edges, steps, self.degree, self._pin(edges) if pinned else None)
            if not np.isfinite(operator.lower).all():
                break
            negative = operator.negative_modes()
            refined = not self.fixed_regions and self.regions > FIRST_REGIONS
            if pinned and negative > 1 and refined:  # More regions would not remove those modes.
                break
            last_try = self.fixed_regions or 2 * self.regions > MAX_REGIONS
            eta = masses - steps[:, None]
            give_up = 1.0 if last_try else FAST_RATIO
            y, ratio = sum_series(operator, eta, *self._sources(edges, rho, probe), give_up)
            if y is not None:
                return DampedSolution(self._on_nodes(edges, rho, y) / (1 + damping), negative)
            if last_try:
                raise self._divergence(ratio)
            self.regions *= 2
        return None

    def _divergence(self, ratio: float) -> SeriesDivergedError:
        remedy = 'Use method="direct".'
        if self.fixed_regions:
            remedy = "Ask for more, or leave their number out."
        return SeriesDivergedError(
            f"The semi-analytic series {'diverges' if ratio >= 1 else 'is too slow'} with "
            f"{self.regions} region(s): each term is {ratio:.3g} times the last. {remedy}"
        )

    def _borders(self) -> Floats:
        """Regions that share out the variation of M equally."""
        rho = self.mesh.rho[0]
        # Eta shifts an eigenvalue by about (change of M) * width^2 in each region.
        effort = np.sqrt(length(np.diff(self.masses[0], axis=0)) * np.diff(rho))
        effort = np.concatenate([[0], np.cumsum(effort + EVEN_SHARE * effort.mean())])
        return np.interp(np.linspace(0, effort[-1], self.regions + 1), effort, rho)

    def _cells(self, borders: Floats) -> tuple[Floats, Floats]:
        """Their edges, and their nodes (cells, nodes)."""
        gaps = np.abs(borders[:, None] - self.mesh.edges).min(axis=1)
        edges = np.union1d(borders[gaps > SLIVER * np.diff(borders).min()], self.mesh.edges[0])
        at = (lobatto(self.degree).nodes + 1) / 2
        return edges, edges[:-1, None] + np.diff(edges)[:, None] * at

    def _sample(self, values: Floats, rho: Floats, derivative: int = 0) -> Floats:
        """Values by node at the nodes of the cells, each from within its own cell."""
        element = self.mesh.element_at(rho.mean(axis=1)[None]).repeat(rho.shape[1], axis=1)
        sampled = self.mesh.sample(values, rho.reshape(1, -1), derivative, element)
        return sampled.reshape(*rho.shape, -1)

    def _step_function(self, borders: Floats, rho: Floats) -> tuple[Floats, Floats]:
        """M at the nodes of the cells, and for each cell its mean over the region around it."""
        n = self.trial.phi.shape[2]
        masses = self._sample(self.masses, rho).reshape(*rho.shape, n, n)
        region = np.searchsorted(borders[1:-1], rho.mean(axis=1))
        weights = (rho[:, -1:] - rho[:, :1]) * lobatto(self.degree).weights
        total = np.zeros((self.regions, n, n))
        np.add.at(total, region, np.einsum("cq,cqij->cij", weights, masses))
        return masses, total[region] / np.bincount(region, weights.sum(axis=1))[region, None, None]

    def _pin(self, edges: Floats) -> EdgeSpring:
        """Along the profile's slope, at the edge where the wall is."""
        slope = self.mesh.sample(self.trial.phi, edges[None], 1)[0]
        edge = max(int((length(slope) * np.sqrt(edges)).argmax()), 1)
        steepness = length(slope[edge]) * np.abs(self.trial.phi).max()
        return EdgeSpring(edge, PIN_STIFFNESS / steepness * np.outer(slope[edge], slope[edge]))

    def _sources(self, edges: Floats, rho: Floats, probe: Floats) -> tuple[Floats, Floats]:
        """Rho times: B, the coupling to the change of scale, and the probe. Then their jumps."""
        trial = self.trial
        radius = rho[..., None]
        gradient = radius * trial.scale[0] * self._sample(trial.gradient, rho)
        slope = self._sample(trial.phi, rho, 1)
        residual = gradient - radius * self._sample(trial.phi, rho, 2) - 2 * slope
        # The profile's slope jumps a little between elements, which is a point source in B.
        beyond = np.concatenate([slope[1:, 0], -trial.phi[0, -1:] / edges[-1]])
        jump = edges[1:, None] * (slope[:, -1] - beyond)
        source = [residual, residual / 2 + gradient, radius * self._sample(probe[None], rho)]
        return np.stack(source, axis=-1), np.stack([jump, jump / 2, 0 * jump], axis=-1)

    def _on_nodes(self, edges: Floats, rho: Floats, y: Floats) -> Floats:
        """Epsilon = y / rho on the mesh, (sources, nodes, fields). At the centre it is y'."""
        cells = Mesh(edges[None], self.degree, 3)
        values = cells.join(y.reshape(1, *rho.shape, -1))
        nodes = self.mesh.rho
        epsilon = cells.sample(values, nodes)[0] / nodes.T
        epsilon[0] = cells.sample(values, nodes[:, :1], 1)[0, 0]
        return np.moveaxis(epsilon.reshape(-1, *y.shape[2:]), 2, 0)
