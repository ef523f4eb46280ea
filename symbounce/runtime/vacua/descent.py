"""Rolling downhill to a stationary point of V, by Newton's method in a trust region.

Each step of downhill.py is cut to the trust radius, which grows while V follows its quadratic model
and shrinks when it does not (Nocedal and Wright, Numerical Optimization, chapter 4).
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Integers, Mask, length
from ..core.batches import Batched, Iteration, merged
from ..core.modes import eigenmodes, symmetric
from ..potential.backends import by_backend
from ..potential.bound import Potential
from .downhill import Move, Quadratic, downhill_move

MAX_DESCENT_STEPS = 150  # a quartic minimum gains a factor 2/3 a step, and needs 85
DEFAULT_HORIZON = 1e6  # times the expected distance: a point that gets further is running away

FIRST_RADIUS = 0.4  # of the distance between the vacua, so that a step stays in its own basin
RADIUS_GROWTH = 2.5
QUICK_GROWTH = 6.0  # in a hurry, while V follows its model to within CLOSE_FIT
CLOSE_FIT = 0.05
RADIUS_SHRINKAGE = 4.0
MODEL_TOLERANCE = 0.5  # V follows its model if its change is within this fraction of the prediction
LEAST_GAIN = 0.1  # of the predicted fall, for a step to be kept
WATCHED_FRACTIONS = np.linspace(0, 1, 9)  # of a step

# Lengths, as fractions of the extent: the distance from the origin plus that between the vacua.
LAST_DIGIT = 1e-15  # a few roundings of the point
EXACT_ACCURACY = 1e-17  # for the false vacuum, whose error would act as a source in the tail
ROUGH_ACCURACY = 1e-10  # for a point that is only aimed at
AT_REST = 1e-6  # a step that remains when a cusp or rounding has closed the trust region
SHORT_STEP = 1e-4  # rounding may hide the change of V over it, but not that of the gradient
SHORT_STEP_GAIN = 0.8  # so such a step counts if it shrinks the gradient by this factor
HARMLESS_STEP = 1e-7  # too short to cross a barrier, whatever V did
SYMMETRY_ZERO = 1e-9  # a field this small may be one that a symmetry sets to zero


@dataclass
class Descent(Batched):
    """Where a batch of points came to rest."""

    point: Floats
    value: Floats
    mass2: Floats  # ascending
    modes: Floats
    stationary: Mask
    convex: Mask  # V was close to its quadratic model all the way, so no barrier was crossed
    steps: Integers


@dataclass
class Stop(Batched):
    """The same before it is measured. The Hessian may be that of the step before the last."""

    point: Floats
    value: Floats
    hessian: Floats
    stationary: Mask
    convex: Mask
    steps: Integers


def descend(
    potential: Potential,
    start: Floats,
    size: Floats,
    *,
    leave_saddles: Mask | bool,
    horizon: float = DEFAULT_HORIZON,
    accuracy: Floats | float = EXACT_ACCURACY,
    watch_barriers: bool = False,
    hurry: bool = False,
) -> Descent:
    """Roll down from `start` (batch, fields).

    `size` is the expected distance between vacua, or 0 if that is unknown. A row that gets further
    than `horizon` times it is running away, and stops. Below the exact `accuracy`, a row's masses
    may be those of the step before its last. With `watch_barriers`, V is sampled along each step,
    so that none can pass over a shallow minimum. A row in a `hurry` takes longer steps away from
    a saddle, which suits those that may end in any minimum.
    """
    stop = roll_down(
        potential, start, size, leave_saddles, horizon, accuracy, watch_barriers, hurry
    )
    moved = (stop.point != start).any(axis=1) & (accuracy == EXACT_ACCURACY)
    return measured(potential, stop, start) if moved.any() else _with_modes(stop)


@by_backend
def roll_down(
    potential: Potential,
    start: Floats,
    size: Floats,
    leave_saddles: Mask | bool,
    horizon: float,
    accuracy: Floats | float = EXACT_ACCURACY,
    watch_barriers: bool = False,
    hurry: bool = False,
) -> Stop:
    """Roll down as `descend` does, but leave the final points unmeasured."""
    batch = len(start)
    here = Quadratic(start, *potential.derivatives_at(start))
    leave = np.zeros(batch, bool) | leave_saddles
    radius = np.where(size > 0, FIRST_RADIUS * size, np.inf)
    move = downhill_move(here, radius, leave, hurry)
    distance = length(move.step)
    from_origin = length(start)
    size = np.where(size > 0, size, np.maximum(distance, from_origin))
    region = _TrustRegion(
        finished=np.zeros(batch, bool),
        potential=potential,
        leave_saddles=leave,
        watch_barriers=watch_barriers,
        hurry=hurry,
        size=size,
        limit=np.where(np.isfinite(here.value), horizon * size + from_origin, np.nan),
        accuracy=np.zeros(batch) + accuracy,
        here=here,
        radius=radius,
        convex=~move.tachyonic,
        move=move,
        distance=distance,
        extent=size,
        negligible=size,
    )
    region.test_convergence(last_step=0.0)
    return region.run()


@dataclass
class _TrustRegion(Iteration[Stop]):
    """The state of a descent. Each step minimises V's quadratic model within `radius`."""

    potential: Potential
    leave_saddles: Mask
    watch_barriers: bool
    hurry: bool
    size: Floats
    limit: Floats  # on the distance from the origin; NaN where V is undefined at the start
    accuracy: Floats
    here: Quadratic
    radius: Floats
    convex: Mask
    move: Move
    distance: Floats  # its length
    extent: Floats
    negligible: Floats  # the length of a step that is not worth testing
    steps: int = 0

    def test_convergence(self, last_step: Floats | float) -> None:
        """Stop if the next step is rounding, or leaves an error below the accuracy.

        Convergence is quadratic, so after full steps a and b the error is b^3 / a^2.
        """
        from_origin = length(self.here.point)
        self.extent = self.size + from_origin
        quadratic = np.cbrt(self.accuracy * self.extent * last_step * last_step)
        self.negligible = np.maximum(LAST_DIGIT * self.extent, quadratic)
        moving = np.minimum(self.distance, self.radius) > self.negligible
        self.finished = ~(moving & (from_origin <= self.limit)) | (self.steps == MAX_DESCENT_STEPS)

    def advance(self) -> None:
        """Try one step, keep it if V fell enough, and adapt the radius."""
        here = self.here
        taken = np.minimum(self.distance, self.radius)
        fraction = taken / self.distance
        step = self.move.step * fraction[:, None]
        point = here.point + step
        trial = Quadratic(point, *self.potential.derivatives_at(point))
        predicted = np.vecdot(here.gradient, step) + 0.5 * fraction**2 * self.move.curvature
        gain = (trial.value - here.value) / predicted
        if self.watch_barriers:
            gain[self._may_cross_barrier(step[:, None])] = 0
        accepted = self._adapt_radius(trial, taken, gain)
        last_step = taken * (accepted & (taken == self.distance))
        self.here = merged(accepted, trial, here)
        self.move = downhill_move(self.here, self.radius, self.leave_saddles, self.hurry)
        self.convex = self.convex & ~self.move.tachyonic
        self.distance = length(self.move.step)
        self.steps += 1
        self.test_convergence(last_step)

    def _may_cross_barrier(self, step: Floats) -> Mask:
        """Whether a step leaves its quadratic model on the way, or passes a flattest point.

        A barrier, however narrow, lies where the curvature turns from positive to negative. A step
        may pass such a point only if the slope stays well away from zero.
        """
        points = self.here.point[:, None] + WATCHED_FRACTIONS[:, None] * step
        _, gradient, hessian = self.potential.derivatives(points)
        slope = np.vecdot(gradient, step)
        curvature = np.vecdot(np.vecdot(symmetric(hessian), step[..., None, :]), step)
        first = slope[:, :1]
        model = first + WATCHED_FRACTIONS * curvature[:, :1]
        strays = np.abs(slope - model) > MODEL_TOLERANCE * np.maximum(np.abs(first), np.abs(model))
        turns = np.logical_or.accumulate(curvature > 0, axis=1) & (curvature < 0)
        flattens = slope > MODEL_TOLERANCE * first
        return strays.any(axis=1) | (turns.any(axis=1) & flattens.any(axis=1))

    def _adapt_radius(self, trial: Quadratic, taken: Floats, gain: Floats) -> Mask:
        """Set the radius by the `gain`, the true over the predicted fall. Returns what to keep."""
        follows_model = np.abs(gain - 1) < MODEL_TOLERANCE
        growth: Floats | float = RADIUS_GROWTH
        if self.hurry:
            growth = np.where(np.abs(gain - 1) < CLOSE_FIT, QUICK_GROWTH, RADIUS_GROWTH)
        grown = np.maximum(self.radius, growth * taken)
        if follows_model.all():
            self.radius = grown
            return follows_model
        flatter = length(trial.gradient) < SHORT_STEP_GAIN * length(self.here.gradient)
        follows_model |= (taken < SHORT_STEP * self.extent) & flatter
        accepted = (follows_model | (gain > LEAST_GAIN)) & np.isfinite(trial.value)
        harmless = follows_model | ~accepted | (taken < HARMLESS_STEP * self.extent)
        self.convex = self.convex & harmless
        kept = np.where(follows_model, grown, taken)
        self.radius = np.where(accepted, kept, taken / RADIUS_SHRINKAGE)
        return accepted

    def result(self) -> Stop:
        """Return where each row stands, after its last negligible step."""
        here = self.here
        last_step = self.move.step * (self.distance <= self.negligible)[:, None]
        at_rest = self.distance <= np.maximum(self.negligible, AT_REST * self.extent)
        return Stop(
            point=here.point + last_step,
            value=here.value + 0.5 * np.vecdot(here.gradient, last_step),
            hessian=here.hessian,
            stationary=at_rest & (length(here.point) <= self.limit),
            convex=self.convex,
            steps=np.full(len(at_rest), self.steps),
        )


def measured(potential: Potential, stop: Stop, start: Floats) -> Descent:
    """Measure the final points, with fields that a symmetry sets to zero made exactly zero."""
    point = np.where(np.isfinite(stop.point), stop.point, start)
    tiny = np.abs(point) < SYMMETRY_ZERO * (length(point) + length(start))[:, None]
    if point[tiny].any():
        zeroed = np.where(tiny, 0.0, point)
        before = np.abs(potential.derivatives_at(point).gradient * tiny).sum(axis=1)
        after = np.abs(potential.derivatives_at(zeroed).gradient * tiny).sum(axis=1)
        point = np.where((after <= before)[:, None], zeroed, point)
    value, _, hessian = potential.derivatives_at(point)
    return _with_modes(Stop(point + 0.0, value, hessian, stop.stationary, stop.convex, stop.steps))


def _with_modes(stop: Stop) -> Descent:
    mass2, modes = eigenmodes(stop.hessian)
    return Descent(stop.point, stop.value, mass2, modes, stop.stationary, stop.convex, stop.steps)
