"""How bubbles nucleate and fill space.

With the rate per Hubble volume and time r = Gamma / H^4, and the comoving Hubble length w = 1/(aH),

    N' = r                   bubbles in a Hubble volume
    J0' = r / w^3,   Jk' = k w J(k-1),   I = (4 pi / 3) v^3 J3
    n' = r exp(-I) / w^3     bubbles in a comoving volume

where a prime is d/d(ln a). exp(-I) is the fraction of space that is still in the false vacuum.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...runtime.core.arrays import Floats
from ...runtime.core.errors import NotConvergedError
from .action_curve import MAX_ROUNDS, ActionCurve
from .cosmology import Cosmology
from .together import Steps

PERCOLATED = 0.71  # of space is in the false vacuum
COMPLETED = 0.01

NEGLIGIBLE = -16.0  # in ln r: such a rate adds under 1e-7 to N in a Hubble time
SURELY_COMPLETE = 1.5  # in ln r, above the estimate r v^3 = (beta/H)^4 of where space is full
LARGEST_LOG_RATE = 300.0  # which keeps the integrals finite
ZOOMS = 2
ZOOM_POINTS = 150
EFOLDS_PER_POINT = 0.06  # of the integrand, on the final grid
GRID_POINTS = (300, 20_000)
QUADRATURE_ERROR = 1e-4  # in the logarithm of an integral, on that grid
# The error in S3/T that interpolation may leave: enough for T to 1e-6, within these bounds.
T_ACCURACY = 1e-6
ACTION_ACCURACY = (1e-4, 3e-3)
MAX_SEGMENTS = 50


class Moment(NamedTuple):
    """Where an integral reaches its mark."""

    curve: ActionCurve
    x: float
    T_error: float  # relative
    separation: float
    shrinks: bool  # whether the physical volume of the false vacuum does


@dataclass
class _Grid:
    x: Floats
    T: Floats
    action: Floats
    hubble: Floats
    log_rate: Floats
    error: Floats  # of S3/T, from interpolation

    @classmethod
    def on(cls, curve: ActionCurve, cosmology: Cosmology, x: Floats) -> "_Grid":
        """Gamma = T^4 (S3 / 2 pi T)^(3/2) exp(-S3/T)."""
        T = curve.temperature(x)
        log_action = curve.log_action(x)
        action = np.exp(log_action)
        hubble = cosmology.hubble(T, curve.depth(x))
        log_rate = 4 * np.log(T / hubble) + 1.5 * (log_action - math.log(2 * math.pi)) - action
        return cls(x, T, action, hubble, log_rate, -action * np.expm1(-curve.log_action.error(x)))


@dataclass
class Bubbles:
    """The integrals so far, for one transition."""

    cosmology: Cosmology
    totals: Floats = field(default_factory=lambda: np.zeros(6))  # N, J0 to J3, and n
    action_error: float = 0.0  # the largest error of S3/T that has entered them
    moments: dict[str, Moment] = field(default_factory=dict)
    false_fraction: list[tuple[Floats, Floats]] = field(default_factory=list)  # against T

    def grow(self, curve: ActionCurve) -> Steps[None]:
        """Cool through a stretch, or until the transition is complete."""
        yield from curve.begin()
        start = curve.first
        for _ in range(MAX_SEGMENTS):
            grid = yield from self._accurate_grid(curve, start)
            if grid is None:
                return
            self._integrate(curve, grid)
            start = grid.x[-1]
            if "completion" in self.moments or start >= curve.last:
                return
        raise NotConvergedError(
            f"The bubbles could not be followed below T = {curve.temperature(np.array(start)):.8g}."
        )

    def _accurate_grid(self, curve: ActionCurve, start: float) -> Steps[_Grid | None]:
        """Solve until S3/T is known wherever it counts. None if the rate is negligible."""
        for _ in range(MAX_ROUNDS):
            grid, counts = self._window(curve, start)
            beta = np.abs(grid.action * curve.log_action.slope(grid.x) / curve.cooling(grid.x))
            allowed = (T_ACCURACY * beta).clip(*ACTION_ACCURACY)
            allowed += 2 * grid.action * curve.solver_error(grid.x)
            weight = np.exp(np.minimum(grid.log_rate + grid.error, 0))
            if (yield from curve.refine(grid.x, weight * grid.error > allowed)):
                continue
            if (yield from curve.is_confirmed(grid.x[grid.log_rate.argmax()])):
                break
        else:
            T = grid.T[(weight * grid.error).argmax()]
            raise NotConvergedError(f"S3/T is too rough to be interpolated near T = {T:.8g}.")
        if not counts:
            return None
        steepest = np.abs(np.diff(grid.log_rate))[grid.log_rate[1:] > NEGLIGIBLE].max(initial=0)
        points = int(np.clip(steepest * ZOOM_POINTS / EFOLDS_PER_POINT, *GRID_POINTS))
        return _Grid.on(curve, self.cosmology, np.linspace(grid.x[0], grid.x[-1], points))

    def _window(self, curve: ActionCurve, start: float) -> tuple[_Grid, bool]:
        """From where the rate may begin to count, to where space should be full."""
        first, last = start, curve.last
        for zoom in range(ZOOMS + 1):
            grid = _Grid.on(curve, self.cosmology, np.linspace(first, last, ZOOM_POINTS))
            counts = (grid.log_rate + grid.error > NEGLIGIBLE) | (self.totals[0] > 0)
            if zoom == ZOOMS or not counts.any():
                break
            beta = np.abs(grid.action * curve.log_action.slope(grid.x) / curve.cooling(grid.x))
            # Bubbles need time to grow even if the rate is steady, or was high from the start.
            elapsed = np.log(curve.temperature(np.array(start)) / grid.T)
            needed = 4 * np.log(beta + 4 + 4 / elapsed) - 3 * math.log(self.cosmology.wall_speed)
            full = grid.log_rate > needed + SURELY_COMPLETE
            first = grid.x[max(counts.argmax() - 1, 0)]
            last = grid.x[full.argmax()] if full.any() else last
        return grid, bool(counts.any())

    def _integrate(self, curve: ActionCurve, grid: _Grid) -> None:
        cosmology = self.cosmology
        cooling = curve.cooling(grid.x)
        step = (grid.x[1] - grid.x[0]) * cooling * cosmology.expansion(grid.T)  # in ln a
        rate = np.exp(np.minimum(grid.log_rate, LARGEST_LOG_RATE))
        horizon = 1 / (cosmology.scale_factor(grid.T) * grid.hubble)
        count = self.totals[0] + _running_integral(rate * step)
        moments = [self.totals[1] + _running_integral(rate / horizon**3 * step)]
        for k in (1, 2, 3):
            moments.append(self.totals[k + 1] + _running_integral(k * moments[-1] * horizon * step))
        sphere = 4 * math.pi / 3 * cosmology.wall_speed**3
        filled = (sphere * moments[3]).clip(0)
        density = self.totals[5] + _running_integral(rate * np.exp(-filled) / horizon**3 * step)
        error = (grid.error + grid.action * curve.solver_error(grid.x)) * np.minimum(rate, 1)
        error = np.maximum.accumulate(np.maximum(error, self.action_error))
        per_volume = density * horizon**3
        filling = 3 * sphere * moments[2] * horizon  # dI/d(ln a)
        # The curve begins a little below the top of its stretch.
        late_start = math.log(curve.stretch.top / grid.T[0]) * (grid.x[0] == curve.first)
        for name, integral, slope, mark in (
            ("nucleation", count, rate, 1.0),
            ("percolation", filled, filling, -math.log(PERCOLATED)),
            ("completion", filled, filling, -math.log(COMPLETED)),
        ):
            if name not in self.moments and integral.max() >= mark:
                i = max(int((integral >= mark).argmax()), 1)
                share = _share(integral[i - 1], integral[i], mark)
                bubbles = _between(per_volume[i - 1], per_volume[i], share)
                self.moments[name] = Moment(
                    curve,
                    x=float(grid.x[i - 1] + share * (grid.x[i] - grid.x[i - 1])),
                    T_error=float((error[i] + QUADRATURE_ERROR) * mark / slope[i] + late_start),
                    separation=float(bubbles ** (-1 / 3)),
                    shrinks=bool(filling[i] > 3),
                )
        self.totals = np.array([integral[-1] for integral in (count, *moments, density)])
        self.action_error = float(error[-1])
        self.false_fraction.append((grid.T, np.exp(-filled)))


def _running_integral(terms: Floats) -> Floats:
    """With unit steps: the trapezoidal rule, with Euler and Maclaurin's correction -f'/12."""
    slope = np.empty(len(terms))
    slope[1:-1] = (terms[2:] - terms[:-2]) / 2
    slope[0] = 2 * (terms[1] - terms[0]) - slope[1]
    slope[-1] = 2 * (terms[-1] - terms[-2]) - slope[-2]
    total = terms.cumsum() - terms / 2 - slope / 12
    return total - total[0]


def _share(before: float, after: float, mark: float) -> float:
    """How far into a step an exponentially growing integral reaches the mark."""
    return math.log(mark / before) / math.log(after / before) if before > 0 else mark / after


def _between(before: float, after: float, share: float) -> float:
    return before * (after / before) ** share if before > 0 else share * after
