"""The highest temperature at which S3/T falls to a threshold, in few solves.

Each solve gives the value and the slope. Against x = ln(Tc - T), ln(S3/T) starts as a straight
line, so Newton steps in x and cubics between samples are both accurate.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy.interpolate import CubicHermiteSpline

FIRST_STEP = 0.03  # of the range, below Tc
LONGEST_STEP = 1 / 6  # of the range. A dip much narrower than this could be missed.
CLOSEST = 1e-6  # of the range: the nearest approach to where a vacuum ends
MAX_STEPS = 40


class Sample(NamedTuple):
    temperature: float
    excess: float  # ln(S3 / T / threshold)
    slope: float  # its derivative in T
    bounce: Any


def highest_crossing(
    sample: Callable[[float], Sample],
    bottom: float,
    top: float,
    critical: float,
    *,
    open_end: bool,
    tolerance: float,
) -> Sample | None:
    """March down from `top`. With `open_end`, a vacuum ends at `bottom`, so stop short of it."""
    span = top - bottom
    pole = critical if math.isfinite(critical) else top + span
    search = _Search(sample, pole, tolerance)
    upper = sample(min(top - CLOSEST * span, pole - FIRST_STEP * span))
    for _ in range(MAX_STEPS):  # The first sample may already be past the crossing.
        if upper.excess > 0 or upper.temperature >= top - 2 * CLOSEST * span:
            break
        lower, closer = upper, pole - (pole - upper.temperature) * math.exp(upper.excess / 2) / 2
        upper = sample(min(closer, top if top < pole else closer))
        if upper.excess > 0:
            return search.root(upper, lower)
    if upper.excess <= 0:
        return None
    for _ in range(MAX_STEPS):
        left = upper.temperature - bottom
        if left <= open_end * CLOSEST * span:
            break
        floor = max(upper.temperature - LONGEST_STEP * span, bottom + open_end * left / 10)
        lower = sample(max(search.newton(upper), floor))
        if lower.excess > tolerance:
            lower = search.dip(upper, lower) or lower
        if lower.excess <= tolerance:
            return search.root(upper, lower)
        upper = lower
    return None


class _Search(NamedTuple):
    sample: Callable[[float], Sample]
    pole: float
    tolerance: float

    def newton(self, at: Sample) -> float:
        """Where the tangent in x reaches the threshold; minus infinity if it points away."""
        gap = self.pole - at.temperature
        return (
            self.pole - gap * math.exp(min(at.excess / (at.slope * gap), 50))
            if at.slope > 0
            else -math.inf
        )

    def cubic(self, upper: Sample, lower: Sample) -> CubicHermiteSpline:
        gaps = [self.pole - end.temperature for end in (upper, lower)]
        slopes = [-end.slope * gap for end, gap in zip((upper, lower), gaps, strict=True)]
        return CubicHermiteSpline(
            [*map(math.log, gaps)], [upper.excess, lower.excess], slopes, extrapolate=False
        )

    def root(self, upper: Sample, lower: Sample) -> Sample:
        for _ in range(MAX_STEPS):
            best = min(upper, lower, key=lambda end: abs(end.excess))
            if (
                abs(best.excess) <= self.tolerance
                or upper.temperature - lower.temperature < 1e-13 * self.pole
            ):
                break
            new = self.sample(self.pole - math.exp(self.cubic(upper, lower).roots()[0]))
            upper, lower = (new, lower) if new.excess > 0 else (upper, new)
        return best

    def dip(self, upper: Sample, lower: Sample) -> Sample | None:
        """Close in on a minimum between two samples. Return any sample below the threshold."""
        for _ in range(MAX_STEPS):
            cubic = self.cubic(upper, lower)
            x = min(cubic.derivative().roots(), key=cubic, default=None)
            if x is None or cubic(x) > min(upper.excess, lower.excess) - 10 * self.tolerance:
                break
            new = self.sample(self.pole - math.exp(x))
            if new.excess <= 0:
                return new
            upper, lower = (new, lower) if new.slope > 0 else (upper, new)
        return None
