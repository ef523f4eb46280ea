"""The linear equation of a correction, solved by step functions (arXiv:1608.00008, section 4.1).

In three dimensions y = rho * epsilon obeys y'' = M y + source. M is replaced by a constant in each
region, where every mode has a closed form. Matching y and y' joins the regions, and the series in
eta = M - (step function) restores what was left out.
"""

import numpy as np
from scipy.linalg import eigvals_banded

from .action import Trial
from .bands import IndefiniteBand
from .mesh import Mesh, interpolation, lobatto
from .potential import Array, eigenmodes, generic_directions, length, symmetric
from .tactics import SeriesDivergedError

MAX_REGIONS = 1024
FIRST_REGIONS = 16
MAX_TERMS = 200
SERIES_TOLERANCE = 1e-7  # of each correction; the next correction makes up for it
FAST_RATIO = 0.3  # regions are doubled until each term is below this fraction of the last
SOURCE_POINTS = 16  # Gauss points for the integral of the source, on each side of a node
SOURCE_REACH = 24.0  # decay lengths over which that integral is taken
POINT_PIN = 1e4


def _rising_mode(mass2: Array, distance: Array, size: Array) -> Array:
    """The solution of y'' = mass2 y that goes from 0 to 1 over `size`, at `distance` from 0.

    The exponential is measured from the edge where it is largest, so nothing overflows.
    """
    rate = np.sqrt(np.abs(mass2))
    hyperbolic = np.exp(rate * (distance - size)) * np.expm1(-2 * rate * distance)
    hyperbolic /= np.expm1(-2 * rate * size)
    curved = np.where(mass2 > 0, hyperbolic, np.sin(rate * distance) / np.sin(rate * size))
    return np.where(mass2 == 0, distance / size, curved)


def _edge_slopes(mass2: Array, size: Array) -> tuple[Array, Array]:
    """The slope of the rising mode at its far edge and at its near edge."""
    phase = np.maximum(np.sqrt(np.abs(mass2)) * size, 1e-100)
    far = np.where(mass2 > 0, phase / np.tanh(phase), phase / np.tan(phase))
    near = np.where(mass2 > 0, phase / np.sinh(phase), phase / np.sin(phase))
    return far / size, near / size


class StepOperator:
    """The inverse of -y'' + M y with y(0) = 0, for an M that is constant in each cell.

    Functions have shape (cells, nodes, fields, sources). `pin` is a spring (edge, matrix).
    """

    def __init__(
        self, edges: Array, masses: Array, degree: int, pin: tuple[int, Array] | None = None
    ) -> None:
        cells, n, _ = masses.shape
        mass2, self.modes = eigenmodes(masses)
        size = np.diff(edges)[:, None]
        at = (lobatto(degree).nodes + 1) / 2
        self.rising = _rising_mode(mass2[..., None], size[..., None] * at, size[..., None])
        self.green, self.load = _source_integrals(mass2, size, at)
        far, near = _edge_slopes(mass2, size)
        own, across = ((self.modes * s[:, None]) @ self.modes.swapaxes(1, 2) for s in (far, near))
        # One equation for each edge but the first: y' is continuous there. At the last edge it
        # is zero, which continues a massless mode exactly and comes after the others' decay.
        diagonal = own.copy()
        diagonal[:-1] += own[1:]
        if pin is not None:
            diagonal[pin[0] - 1] += pin[1]
        self.lower = np.zeros((2 * n, cells, n))
        for j in range(n):
            self.lower[: n - j, :, j] = diagonal[:, j:, j].T
            self.lower[n - j : 2 * n - j, :-1, j] = -across[1:, :, j].T
        self.lower = self.lower.reshape(2 * n, -1)
        self._matching = IndefiniteBand(self.lower)
        self._half_waves = int((np.sqrt(np.maximum(-mass2, 0)) * size / np.pi).astype(int).sum())

    def solve(self, source: Array, jumps: Array | float) -> Array:
        """The response to a source, plus point sources `jumps` at each cell's outer edge."""
        cells, _, n, count = source.shape
        by_mode = (self.modes.swapaxes(1, 2)[:, None] @ source).swapaxes(1, 2)
        inward = self.modes @ (self.load[..., None, ::-1] @ by_mode)[:, :, 0]
        matching = self.modes @ (self.load[..., None, :] @ by_mode)[:, :, 0] + jumps
        matching[:-1] += inward[1:]
        outer = self._matching.solve(matching.reshape(-1, count)).reshape(cells, n, count)
        inner = np.concatenate([0 * outer[:1], outer[:-1]])
        y = self.green @ by_mode
        for shape, value in ((self.rising, outer), (self.rising[..., ::-1], inner)):
            y += shape[..., None] * (self.modes.swapaxes(1, 2) @ value)[:, :, None]
        return self.modes[:, None] @ y.swapaxes(1, 2)

    def negative_modes(self) -> int:
        """By the count of Wittrick and Williams."""
        lower = self.lower[: self.lower.shape[1]]
        found = eigvals_banded(lower, lower=True, select="v", select_range=(-np.inf, 0))
        return len(found) + self._half_waves


def _source_integrals(mass2: Array, size: Array, at: Array) -> tuple[Array, Array]:
    """Weights on a cell's nodes: for the response that vanishes at both edges, and for its slope.

    With r the rising mode and f the falling one, Green's function is r(min) f(max) / r'(0).
    """
    nodes, weights = np.polynomial.legendre.leggauss(SOURCE_POINTS)
    # In units of the cell, with axes (cell, mode, node, Gauss point).
    mass2 = (mass2 * size**2)[..., None, None]
    rate = np.sqrt(np.abs(mass2))
    x = at[:, None]
    reach = np.where(mass2 > 0, np.minimum(x, SOURCE_REACH / rate), x)
    t = x - reach * (1 + nodes) / 2
    if (reach == x).all():
        basis = interpolation(len(at) - 1, 2 * t[0, 0] - 1)
    else:
        basis = interpolation(len(at) - 1, 2 * t - 1)
    measure = reach * weights / 2
    decaying = np.exp(rate * (t - x)) * np.expm1(-2 * rate * t) * np.expm1(2 * rate * (x - 1))
    decaying /= -2 * rate * np.expm1(-2 * rate)
    waving = np.sin(rate * t) * np.sin(rate * (1 - x)) / (rate * np.sin(rate))
    kernel = np.where(mass2 == 0, t * (1 - x), np.where(mass2 > 0, decaying, waving))
    inner = ((kernel * measure)[..., None, :] @ basis)[..., 0, :]
    rising = _rising_mode(mass2, t, np.ones(1)) * measure
    load = (rising[..., -1, None, :] @ basis[..., -1, :, :])[..., 0, :]
    # The part of the integral outside each node is the mirror image of the part inside.
    return (inner + inner[..., ::-1, ::-1]) * size[..., None, None] ** 2, load * size[..., None]


def sum_series(
    operator: StepOperator, eta: Array, source: Array, jumps: Array | float, give_up: float
) -> tuple[Array | None, float]:
    """The sum of the delta-epsilon series, and the ratio of its terms.

    The sum is None if that ratio exceeds `give_up`, or if the terms run out.
    """
    total = term = operator.solve(source, jumps)
    first = np.abs(term).max(axis=(0, 1, 2)) + 1e-300
    sizes, ratio = [1.0], 0.0
    for count in range(1, MAX_TERMS):
        term = operator.solve(-(eta @ term), 0.0)
        total = total + term
        sizes.append(float((np.abs(term).max(axis=(0, 1, 2)) / first).max()))
        # The terms may alternate in size, so the ratio is taken over an even number of them.
        span = min(count, 2 * max(count // 4, 1))
        ratio = (sizes[-1] / sizes[-1 - span]) ** (1 / span)
        if sizes[-1] < SERIES_TOLERANCE:
            return total, ratio
        if not (ratio < give_up or count < (4 if give_up < 1 else 16)):
            break
    return None, ratio


class SemiAnalyticSystem:
    """Solves for one profile's correction, in the place of DirectSystem.

    The source B is that of the differential equation, not of the mesh. A spring at one edge pins
    the wall, since the series contracts slowly on a mode that is nearly free.
    """

    exact = False

    def __init__(self, mesh: Mesh, trial: Trial, sources: Array, regions: int | None) -> None:
        self.mesh, self.trial, self.regions = mesh, trial, regions
        self.degree = mesh.degree + 1  # of rho * B, so that each cell carries it exactly
        self.count = regions or FIRST_REGIONS
        self.masses = trial.scale[0] * symmetric(trial.hessian).reshape(1, trial.phi.shape[1], -1)

    def solve_all(self) -> tuple[Array, list[int]]:
        found = self._solve(0.0, None, pinned=True)
        if found is None or found[1]:
            return np.zeros((2, 1, *self.trial.phi.shape[1:])), [0]
        return found[0][:2, None], []

    def solve_plain(self) -> Array:
        try:
            found = self._solve(0.0, None, pinned=False)
        except SeriesDivergedError:
            if self.regions is not None:
                raise
            found = None
        return self.trial.phi * np.nan if found is None else found[0][:1]

    def solve_row(
        self, row: int, damping: float, probe: Array, *, count_modes: bool
    ) -> tuple[Array, int] | None:
        return self._solve(damping, probe, pinned=True)

    def _solve(
        self, damping: float, probe: Array | None, *, pinned: bool
    ) -> tuple[Array, int] | None:
        """Double the regions until the series contracts. Returns as `DirectSystem.solve_row` does.

        A series that contracts on a generic source leaves no eigenvalue room to cross zero, so
        the true operator has as many negative modes as the step function's.
        """
        if probe is None:
            phi = self.trial.phi[0]
            probe = length(phi)[:, None] * generic_directions(1, phi.shape[1])
        while np.isfinite(self.masses).all():
            borders = self._borders()
            # A border on top of one of the mesh's edges would leave a sliver of a cell.
            gaps = np.abs(borders[:, None] - self.mesh.edges).min(axis=1)
            edges = np.union1d(borders[gaps > 1e-4 * np.diff(borders).min()], self.mesh.edges[0])
            rho = edges[:-1, None] + np.diff(edges)[:, None] * (lobatto(self.degree).nodes + 1) / 2
            masses, steps = (m / (1 + damping) for m in self._step_function(borders, rho))
            operator = StepOperator(edges, steps, self.degree, self._pin(edges) if pinned else None)
            if not np.isfinite(operator.lower).all():
                break
            negative = operator.negative_modes()
            if pinned and negative > 1 and self.regions is None and self.count > FIRST_REGIONS:
                break
            last_try = self.regions is not None or 2 * self.count > MAX_REGIONS
            source, jumps = self._sources(edges, rho, probe)
            limit = 1.0 if last_try else FAST_RATIO
            y, ratio = sum_series(operator, masses - steps[:, None], source, jumps, limit)
            if y is not None:
                return self._on_nodes(edges, rho, y) / (1 + damping), negative
            if last_try:
                remedy = (
                    "Ask for more, or leave their number out."
                    if self.regions
                    else 'Use method="direct".'
                )
                raise SeriesDivergedError(
                    f"The semi-analytic series {'diverges' if ratio >= 1 else 'is too slow'} with "
                    f"{self.count} region(s): each term is {ratio:.3g} times the last. {remedy}"
                )
            self.count *= 2
        return None

    def _borders(self) -> Array:
        """Regions that share out the variation of M equally."""
        rho = self.mesh.rho[0]
        # Eta shifts an eigenvalue by about (change of M) * width^2 in each region.
        effort = np.sqrt(length(np.diff(self.masses[0], axis=0)) * np.diff(rho))
        effort = np.concatenate([[0], np.cumsum(effort + 1e-3 * effort.mean())])
        return np.interp(np.linspace(0, effort[-1], self.count + 1), effort, rho)

    def _sample(self, values: Array, rho: Array, derivative: int = 0) -> Array:
        """Values by node at the nodes of the cells, each from within its own cell."""
        element = self.mesh.element_at(rho.mean(axis=1)[None]).repeat(rho.shape[1], axis=1)
        return self.mesh.sample(values, rho.reshape(1, -1), derivative, element).reshape(
            *rho.shape, -1
        )

    def _step_function(self, borders: Array, rho: Array) -> tuple[Array, Array]:
        """M at the nodes of the cells, and for each cell its mean over the region around it."""
        n = self.trial.phi.shape[2]
        masses = self._sample(self.masses, rho).reshape(*rho.shape, n, n)
        region = np.searchsorted(borders[1:-1], rho.mean(axis=1))
        weights = (rho[:, -1:] - rho[:, :1]) * lobatto(self.degree).weights
        total = np.zeros((self.count, n, n))
        np.add.at(total, region, np.einsum("cq,cqij->cij", weights, masses))
        return masses, total[region] / np.bincount(region, weights.sum(axis=1))[region, None, None]

    def _pin(self, edges: Array) -> tuple[int, Array]:
        slope = self.mesh.sample(self.trial.phi, edges[None], 1)[0]
        edge = max(int((length(slope) * np.sqrt(edges)).argmax()), 1)
        steepness = length(slope[edge]) * np.abs(self.trial.phi).max()
        return edge, POINT_PIN / steepness * np.outer(slope[edge], slope[edge])

    def _sources(self, edges: Array, rho: Array, probe: Array) -> tuple[Array, Array]:
        """Rho times: B, the coupling to the change of scale, and the probe."""
        trial, radius = self.trial, rho[..., None]
        pull = radius * trial.scale[0] * self._sample(trial.gradient, rho)
        slope = self._sample(trial.phi, rho, 1)
        residual = pull - radius * self._sample(trial.phi, rho, 2) - 2 * slope
        # The profile's slope jumps a little between elements, which is a point source in B.
        beyond = np.concatenate([slope[1:, 0], -trial.phi[0, -1:] / edges[-1]])
        jump = edges[1:, None] * (slope[:, -1] - beyond)
        source = [residual, residual / 2 + pull, radius * self._sample(probe[None], rho)]
        return np.stack(source, axis=-1), np.stack([jump, jump / 2, 0 * jump], axis=-1)

    def _on_nodes(self, edges: Array, rho: Array, y: Array) -> Array:
        """Epsilon = y / rho on the mesh, (sources, nodes, fields). At the centre it is y'."""
        cells = Mesh(edges[None], self.degree, 3)
        values = cells.join(y.reshape(1, *rho.shape, -1))
        nodes = self.mesh.rho
        epsilon = cells.sample(values, nodes)[0] / nodes.T
        epsilon[0] = cells.sample(values, nodes[:, :1], 1)[0, 0]
        return np.moveaxis(epsilon.reshape(-1, *y.shape[2:]), 2, 0)
