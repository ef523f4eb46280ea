"""S3/T over a metastable interval, from few solves.

Each solve gives a value and a slope. The action diverges as a power at Tc and vanishes as one at a
spinodal, so ln(S3/T) is nearly a straight line in

    x = ln[ ln(top / T) / ln(T / bottom) ],

and cubics in x are accurate. x rises as the universe cools. The energy that drives the expansion is
interpolated likewise, as ln(1 + Delta V / RADIATION T^4).
"""

import math

import numpy as np

from ...phases.continuation import RESOLUTION
from ...phases.hermite import CheckedHermite
from ...phases.scheduler import Task
from ...runtime.core.arrays import Floats, Mask
from ...runtime.core.batches import stacked
from ...runtime.core.errors import BounceError
from .bounces import Effort, Samples, Search, attempts, finds_lower_bounce, lowest_bounces
from .departures import departures, has_cheaper_point
from .frozen import check_bounce
from .intervals import Interval
from .prefactors import PrefactorCurve, log_ratios

FURTHEST = 14.0  # in x: a millionth of the interval from either end
FIRST_SAMPLES = np.array([-4.0, -2.6, -1.3, 0.0])
SPINODAL_SHIFT = 2.0  # where the action vanishes at the bottom, they lie up to this much lower
# In ln T. The shorter an interval is beside this, the thinner are the walls of its bubbles.
THIN_WALL_SPAN = 3e-3
LONGEST_REACH = 4.0  # in x, of a new sample beyond the old ones
NEAREST = 1e-6  # in x: closer samples would differ by little more than their errors
NARROW = 0.3  # of a piece: a range that needs samples and is narrower than this gets its own pieces
MARGIN = 0.2  # of such a range, on either side, since the range itself is only an estimate
RADIATION = 33.0  # pi^2 g* / 30 for g* = 100. It only sets the scale of the interpolated energy.


class ActionCurve:
    """ln(S3/T) against x on one interval, which grows more accurate as solves are added."""

    samples: Samples
    log_action: CheckedHermite
    log_energy: CheckedHermite

    def __init__(self, interval: Interval, coldest: float, effort: Effort) -> None:
        self.interval = interval
        self.effort = effort.on(interval)
        self.solves = 0
        self.roams = False  # whether each bubble seeks its own point in a flat valley
        self.prefactor: PrefactorCurve | None = None  # Without one, the estimate stands.
        self.x: Floats = np.empty(0)
        # At the end of the range nothing happens, so the map puts its own bottom twice as far.
        self.is_open = interval.bottom > coldest
        self.span = math.log(interval.top / interval.bottom) * (1 if self.is_open else 2)
        # Minima are known only as far as their last nodes.
        closest = min(max(math.log(self.span / RESOLUTION), 1.0), FURTHEST)
        at_Tc = any(channel.critical.T == interval.top for channel in interval.channels)
        self.first = -FURTHEST if at_Tc else -closest
        self.last = closest if self.is_open else 0.0

    def temperature(self, x: Floats) -> Floats:
        """Invert x = ln[ln(top / T) / ln(T / bottom)]."""
        return self.interval.top * np.exp(-self.span / (1 + np.exp(-x)))

    def cooling(self, x: Floats) -> Floats:
        """-d(ln T)/dx."""
        return self.span / (2 + 2 * np.cosh(x))

    def depth(self, x: Floats) -> Floats:
        """V(false) - V(true), or zero if only a runaway lies below."""
        return RADIATION * self.temperature(x) ** 4 * np.expm1(self.log_energy(x).clip(0))

    def solver_error(self, x: Floats) -> Floats:
        """Interpolate the error in ln(S3/T) of the solves themselves."""
        return np.interp(x, self.x, self.samples.error)

    def nearest(self, x: float) -> Samples:
        return self.samples[[self._nearest_index(x)]]

    def _nearest_index(self, x: float) -> int:
        return int(np.abs(self.x - x).argmin())

    def distance_to_sample(self, x: Floats) -> Floats:
        return np.abs(x[:, None] - self.x).min(axis=1, initial=np.inf)

    def begin(self) -> Task[None]:
        """Make the first solves, unless the curve has some."""
        if len(self.x):
            return
        shift = min(math.log(self.span / THIN_WALL_SPAN) / 2, SPINODAL_SHIFT) if self.is_open else 0
        x = FIRST_SAMPLES + shift
        yield from self._add(x * min(1, self.first / x[0]))

    def add(self, x: Floats) -> Task[bool]:
        """Solve at those of these points that are new. Returns whether there were any."""
        x = np.unique(x.clip(self.x[0] - LONGEST_REACH, self.x[-1] + LONGEST_REACH))
        x = x[(self.distance_to_sample(x) > NEAREST) & (np.diff(x, prepend=-np.inf) > NEAREST)]
        if len(x):
            yield from self._add(x)
        return bool(len(x))

    def proposals(self, x: Floats, wanted: Mask) -> Floats:
        """Where new samples would test and improve the curve at the `wanted` points of a grid."""
        x = x[wanted]
        pieces = self.log_action.piece(x)
        edges = np.concatenate([[-np.inf], self.x, [np.inf]])
        new = []
        for piece in np.unique(pieces).tolist():
            start, end = edges[piece : piece + 2]
            first, last = x[pieces == piece][[0, -1]]
            if last - first > NARROW * (end - start):
                new.append((start + end) / 2)
                continue
            margin = MARGIN * (last - first)
            spread = np.linspace(first - margin, last + margin, 3).clip(self.first, self.last)
            # An end that lies beside an old sample needs no new one.
            new += [one for one in spread if start + margin < one < end - margin]
        return np.array(new)

    def is_confirmed(self, x: float) -> Task[bool]:
        """Check the sample nearest to x against the rest of its valley, and against a search.

        If either beats it, all samples are solved anew in that way.
        """
        sample = self.nearest(x)
        if not self.roams and (yield from has_cheaper_point(self.interval, sample, self.effort)):
            self.roams = True
        elif self.effort.search is not Search.IF_AIMS_FAIL:
            return True
        else:
            self.solves += 1
            if not (yield from finds_lower_bounce(sample, self.effort)):
                return True
            self.effort = self.effort._replace(search=Search.ALWAYS)
        again = self.x
        self.x = np.empty(0)
        yield from self._add(again)
        return False

    def check_frozen_fields(self, *x: float) -> None:
        """Raise if the bounce of the sample nearest to any x needs a frozen field."""
        for index in sorted({self._nearest_index(one) for one in x}):
            check_bounce(self.samples[[index]])

    def improve_prefactor(self, first: float, peak: float, last: float) -> Task[bool]:
        """Add determinants for a rate that counts from x = `first` to `last`, if needed."""
        x = self.prefactor.wanted(first, last) if self.prefactor else np.array([peak])
        if not len(x):
            return False
        if x[0] < self.first or x[-1] > self.last:
            x = np.interp(x, x[[0, -1]], x[[0, -1]].clip(self.first, self.last))
        T = self.temperature(x).clip(self.interval.bottom)
        true = np.concatenate([self.nearest(at).true for at in x.tolist()])
        ratios = yield from log_ratios(T, self.interval.false.guess(T), true)
        for failure in (one for one in ratios if isinstance(one, BounceError)):
            raise failure
        self.prefactor = PrefactorCurve(x, *np.array(ratios).T)
        return True

    def _add(self, x: Floats) -> Task[None]:
        """Solve at these x. Points that a quick attempt misses are left out, unless all are."""
        T = self.temperature(x).clip(self.interval.bottom)
        # Where rounding has stood in the way of the tolerance, it will again.
        is_rounded = all(self._met_rounding(at) for at in x.tolist())
        for effort in attempts(self.effort.loose() if is_rounded else self.effort):
            self.solves += len(x)
            false = yield from departures(self.interval, T, effort, roams=self.roams)
            new = yield from lowest_bounces(self.interval, T, false, effort)
            if (solved := ~new.failed).any():
                new.met_rounding |= is_rounded
                self._fit(x[solved], new[solved])
                return
            x = x[[len(x) // 2]]
            T = T[[len(T) // 2]]
        raise new.first_failure()

    def _met_rounding(self, x: float) -> bool:
        """Tell whether rounding limited the solve that is nearest to x."""
        return bool(len(self.x) and self.samples.met_rounding[self._nearest_index(x)])

    def _fit(self, x: Floats, new: Samples) -> None:
        """Join the old and the new samples by cubics through their values and slopes."""
        is_first = not len(self.x)
        x = np.append(self.x, x)
        order = x.argsort()
        self.x = x = x[order]
        self.samples = samples = (new if is_first else stacked([self.samples, new]))[order]
        cooling = self.cooling(x)
        self.log_action = CheckedHermite(
            x, samples.log_action, -samples.slope * cooling, None if is_first else self.log_action
        )
        radiation = RADIATION * samples.T**4
        depth = np.nan_to_num(samples.depth)
        slope = (np.nan_to_num(samples.heat) - 4 * depth) / (radiation + depth)
        self.log_energy = CheckedHermite(
            x, np.log1p(depth / radiation), -slope * cooling, None if is_first else self.log_energy
        )
