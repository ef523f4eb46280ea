"""Where bubbles leave a phase that is a flat valley: at the point with the lowest action."""

import numpy as np

from ...phases.branches import try_minima
from ...phases.minima import Minima
from ...phases.scheduler import Task, concurrently
from ...phases.valleys import is_valley, minimised, surveyed
from ...runtime.core.arrays import Floats
from ...runtime.vacua.flat import Outcome
from .bounces import Effort, Samples, lowest_bounces
from .intervals import Interval

LEAST_ACCURACY = 1e-8  # in ln(S3/T): finer differences between two solves are their own errors


def departures(interval: Interval, T: Floats, effort: Effort, *, roams: bool) -> Task[Floats]:
    """The points of the phase's branch or, if it `roams`, the cheapest ones of its valley."""
    (false,) = yield from try_minima([(interval.false, T)])
    if not roams:
        return false.point
    tasks = [_cheapest(interval, false[[row]], effort) for row in range(len(T))]
    return np.array((yield from concurrently(tasks)))


def has_cheaper_point(interval: Interval, sample: Samples, effort: Effort) -> Task[bool]:
    """Whether the phase is a valley, in which another point beats that of this sample."""
    if not is_valley(interval.false.nodes[:1])[0]:
        return False
    (own,) = yield from try_minima([(interval.false, sample.T)])
    cheapest = yield from _cheapest(interval, own, effort)
    return not np.array_equal(cheapest, own.point[0])


def _cheapest(interval: Interval, false: Minima, effort: Effort) -> Task[Floats]:
    """A point whose bounce fails is passed over. Far from the way out, many have none."""
    quick = effort._replace(is_patient=False)

    def log_action(points: Floats) -> Task[Floats]:
        found = yield from lowest_bounces(interval, false.T.repeat(len(points)), points, quick)
        return np.where(found.failed, np.inf, found.log_action)

    ((valley, survey),) = yield from surveyed(false.T, false.point, false.flat)
    accuracy = max(effort.rtol, LEAST_ACCURACY)
    minimisation = valley.minimise(survey, accuracy, interval.reflections.signs)
    point, outcome = yield from minimised(minimisation, log_action)
    if outcome is Outcome.FALLING:
        raise valley.endless()
    return point
