"""S3/T over a stretch of temperatures, from few solves.

Each solve gives a value and a slope. The action diverges as a power at Tc and vanishes as one at a
spinodal, so ln(S3/T) is nearly a straight line in

    x = ln[ ln(top / T) / ln(T / bottom) ],

and cubics in x are accurate. x rises as the universe cools.
"""

import math

import numpy as np

from ...runtime.core.arrays import Floats, Mask
from ...runtime.core.batches import stacked
from .cubics import Cubics
from .stretches import Stretch
from .together import Steps
from .tracing import RESOLUTION
from .tunnelling import Samples, finds_lower_bounce, lowest_bounces

FURTHEST = 14.0  # in x: a millionth of the stretch from either end
FIRST_SAMPLES = np.array([-4.0, -2.6, -1.3, 0.0])
SPINODAL_SHIFT = 2.0  # where the action vanishes at the bottom, they lie this much lower
LONGEST_REACH = 4.0  # in x, of a new sample beyond the old ones
NEAREST = 1e-6  # in x: closer samples would differ by little more than their errors
NEW_SAMPLES = 4  # across each range that needs them
MAX_ROUNDS = 25


class ActionCurve:
    def __init__(self, stretch: Stretch, coldest: float, rtol: float, *, may_search: bool) -> None:
        self.stretch = stretch
        self.rtol = rtol
        self.may_search = may_search
        self.searching = stretch.has_runaway
        self.solves = 0
        # At the end of the range nothing happens, so the map puts its own bottom twice as far.
        self.is_open = stretch.bottom > coldest
        self.span = math.log(stretch.top / stretch.bottom) * (1 if self.is_open else 2)
        # Minima are known only as far as their last nodes.
        closest = min(max(math.log(self.span / RESOLUTION), 1.0), FURTHEST)
        at_birth = stretch.top > stretch.false.nodes.T[-1] or not any(
            below.Tc == stretch.top for below in stretch.lower
        )
        self.first = -closest if at_birth else -FURTHEST
        self.last = closest if self.is_open else 0.0

    def temperature(self, x: Floats) -> Floats:
        return self.stretch.top * np.exp(-self.span / (1 + np.exp(-x)))

    def cooling(self, x: Floats) -> Floats:
        """-d(ln T)/dx."""
        return self.span / (2 + 2 * np.cosh(x))

    def begin(self) -> Steps[None]:
        x = FIRST_SAMPLES + SPINODAL_SHIFT * self.is_open
        x = x * min(1, self.first / x[0])
        self._fit(x, (yield from self._solve(x)))

    def add(self, x: Floats) -> Steps[bool]:
        """Solve at those of these points that are new. Returns whether there were any."""
        x = np.unique(x.clip(self.x[0] - LONGEST_REACH, self.x[-1] + LONGEST_REACH))
        x = x[np.abs(x[:, None] - self.x).min(axis=1) > NEAREST]
        if len(x):
            new = yield from self._solve(x)
            self._fit(np.concatenate([self.x, x]), stacked([self.samples, new]))
        return bool(len(x))

    def refine(self, x: Floats, wanted: Mask) -> Steps[bool]:
        """Spread new samples over the `wanted` points of a grid."""
        if not wanted.any():
            return False
        x = x[wanted]
        pieces = self.log_action.piece(x)
        new = []
        for piece in np.unique(pieces).tolist():
            first, last = x[pieces == piece][[0, -1]]
            share = (last - first) / (x[-1] - x[0] + NEAREST)
            spread = np.linspace(first, last, max(round(NEW_SAMPLES * share), 1) + 2)
            # An end that lies beside an old sample needs no new one.
            apart = np.abs(spread[:, None] - self.x).min(axis=1) > (spread[1] - first) / 2
            if apart[[0, -1]].all():
                spread = np.linspace(first, last, max(len(spread) - 2, 2))
            new.append(spread if apart[[0, -1]].all() else spread[apart])
        return (yield from self.add(np.concatenate(new)))

    def is_confirmed(self, x: float) -> Steps[bool]:
        """Check the sample nearest to x by a search. If that beats it, search for all of them."""
        if self.searching or not self.may_search:
            return True
        self.solves += 1
        if not (yield from finds_lower_bounce(self.stretch, self.nearest(x), self.rtol)):
            return True
        self.searching = True
        self._fit(self.x, (yield from self._solve(self.x)))
        return False

    def nearest(self, x: float) -> Samples:
        return self.samples[[int(np.abs(self.x - x).argmin())]]

    def solver_error(self, x: Floats) -> Floats:
        """In ln(S3/T), from the solves themselves."""
        return np.interp(x, self.x, self.samples.error)

    def depth(self, x: Floats) -> Floats:
        """V(false) - V(true), or zero if only a runaway lies below."""
        return np.zeros(len(x)) if self._log_depth is None else np.exp(self._log_depth(x))

    def _solve(self, x: Floats) -> Steps[Samples]:
        self.solves += len(x)
        T = self.temperature(x).clip(self.stretch.bottom)
        return lowest_bounces(
            self.stretch, T, self.rtol, search=self.searching, may_search=self.may_search
        )

    def _fit(self, x: Floats, samples: Samples) -> None:
        order = x.argsort()
        self.x = x = x[order]
        self.samples = samples = samples[order]
        cooling = self.cooling(x)
        self.log_action = Cubics(x, samples.log_action, -samples.slope * cooling)
        known = samples.depth > 0
        slope = -samples.heat / samples.depth * cooling
        log_depth = np.log(samples.depth)
        self._log_depth = Cubics(x[known], log_depth[known], slope[known]) if known.any() else None
