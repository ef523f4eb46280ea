"""Finding nucleation, percolation and completion, with as few solves as their accuracy allows.

Each round integrates the present curve of S3/T, and asks how much the error of each of its pieces
can move each milestone. It then solves in the pieces that matter, and at the milestones themselves.
The error bar is what is left: the shift of a milestone if S3/T and H lie at the ends of their
errors, and if the grid is half as fine.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...cosmology.expansion import Cosmology
from ...phases.scheduler import Task
from ...runtime.core.arrays import TINY, Floats, Mask
from ...runtime.core.errors import NotConvergedError
from ..decay.action_curve import ActionCurve
from .bubbles import LARGEST_LOG_RATE, Integrals, Rates, Totals, running_integral
from .milestones import Moment

PERCOLATED = 0.71  # of space is in the false vacuum
COMPLETED = 0.01
# The value of N, or else of I, that marks each milestone.
MARKS = {
    "nucleation": 1.0,
    "percolation": -math.log(PERCOLATED),
    "completion": -math.log(COMPLETED),
}

NEGLIGIBLE = -20.0  # in ln r: such a rate adds 2e-9 to N in a Hubble time
# In ln r, above the estimate r v^3 = (beta/H)^4. They are tried in turn.
SURELY_COMPLETE = (1.5, 10.0, 100.0)
ZOOMS = 2
ZOOM_POINTS = 150
EFOLDS_PER_POINT = 0.06  # of the integrand, on the final grid
HALF_GRID_POINTS = (200, 10_000)
# What interpolation may leave of an integral, relatively: enough for T to 1e-6, within bounds.
T_ACCURACY = 1e-6
INTEGRAL_ACCURACY = (1e-5, 3e-3)
OWN_SOLVE = 1e-4  # in x: a milestone lies at most this far from a solve
MILESTONE_PIECE = 0.5  # in x: on a longer piece a milestone is too uncertain to solve at
PREFACTOR_EFOLDS = 10.0  # below the rate before the first milestone, its prefactor hardly matters
PATIENT_ROUNDS = 12  # after these, the error bar takes what is left of the curve's error
MAX_ROUNDS = 24
SPEED_ERROR = 1e-5  # relative, of a wall speed that is solved for together with the percolation
USELESS = 0.01  # a relative error of T that is a failure


class _Passage(NamedTuple):
    """Where an integral passes its mark."""

    after: int  # the index of the grid point after it
    share: float  # of the way there from the point before
    growth: float  # d ln(integral) / d ln(a)

    def of(self, values: Floats) -> float:
        """Interpolate other `values` to this place, in their logarithm if they are positive."""
        before, after = values[self.after - 1 : self.after + 1].tolist()
        if before > 0 and after > 0:
            return before * (after / before) ** self.share
        return before + self.share * (after - before)


class _Round(NamedTuple):
    rates: Rates
    integrals: Integrals
    passages: dict[str, _Passage]


def _integral(name: str, integrals: Integrals) -> Floats:
    return integrals.number if name == "nucleation" else integrals.filled


@dataclass(frozen=True)
class Percolation:
    """The bubbles of one transition, as far as the universe has cooled. Each step gives a new one.

    They may grow through several metastable intervals, each with its curve of S3/T.
    """

    cosmology: Cosmology
    has_determinants: bool  # whether the prefactor is computed, or estimated
    totals: Totals = field(default_factory=Totals)
    highest_totals: Totals = field(default_factory=Totals)  # see Rates.at_most
    skipped: float = 0.0  # in ln T: a curve stops just short of the ends of its interval
    first_log_rate: float = -math.inf  # ln r at the very top of the first interval
    moments: dict[str, Moment] = field(default_factory=dict)
    false_fraction: Floats = field(default_factory=lambda: np.empty((2, 0)))  # T, and exp(-I)
    curves: tuple[ActionCurve, ...] = ()
    speed_error: float = 0.0  # relative
    speed_is_settled: bool = False  # whether a wall speed that follows a rule has been found
    speed_wavers: bool = False  # No speed is the one that the rule gives at its own percolation.

    @property
    def percolates(self) -> bool:
        return "percolation" in self.moments

    def with_speed(self, wall_speed: float) -> Task["Percolation"]:
        """Start again with another speed. The curves keep their solves, and their checks hold."""
        cosmology = replace(self.cosmology, wall_speed=wall_speed)
        again = Percolation(cosmology, self.has_determinants, speed_error=SPEED_ERROR)
        for curve in self.curves:
            if "completion" not in again.moments:
                again = yield from again.cooled_through(curve, is_confirmed=True)
        return replace(again, curves=self.curves)

    def cooled_through(self, curve: ActionCurve, is_confirmed: bool = False) -> Task["Percolation"]:
        """Cool to the bottom of the curve's interval, or until the transition is complete."""
        yield from curve.begin()
        for rounds in range(MAX_ROUNDS):
            rates, counts = self._window(curve, SURELY_COMPLETE[0])
            present = self._integrated(curve, rates) if counts else None
            if present:
                rates = present.rates
                if (yield from curve.add(self._wanted(curve, present, rounds))):
                    continue
                if self.has_determinants and (yield from curve.improve_prefactor(*_span(present))):
                    continue
            peak = rates.x[rates.log_rate.argmax()]
            if is_confirmed or (yield from curve.is_confirmed(peak)):
                curve.check_frozen_fields(*_where_bubbles_count(present, peak))
                cooled = self._accepted(curve, present) if present else self
                return replace(cooled, curves=(*self.curves, curve))
        raise _too_rough(float(rates.T[rates.log_rate.argmax()]))

    def _window(self, curve: ActionCurve, margin: float) -> tuple[Rates, bool]:
        """Find the range from where the rate may begin to count to where space is full."""
        first = curve.first
        last = curve.last
        for zoom in range(ZOOMS + 1):
            rates = Rates.on(curve, self.cosmology, np.linspace(first, last, ZOOM_POINTS))
            counts = (rates.log_rate + rates.action_error > NEGLIGIBLE) | (self.totals.number > 0)
            if zoom == ZOOMS or not counts.any():
                break
            beta = np.abs(rates.action * curve.log_action.slope(rates.x) / curve.cooling(rates.x))
            # Bubbles need time to grow even if the rate is steady, or was high from the start.
            elapsed = np.log(curve.interval.top / rates.T)
            needed = 4 * np.log(beta + 4 + 4 / elapsed) - 3 * math.log(self.cosmology.wall_speed)
            full = rates.log_rate > needed + margin
            first = rates.x[max(int(counts.argmax()) - 1, 0)]
            last = rates.x[np.max([full.argmax(), counts.argmax(), 1])] if full.any() else last
        return rates, bool(counts.any())

    def _integrated(self, curve: ActionCurve, window: Rates) -> _Round:
        """Integrate on a fine grid, up to completion or else to the end of the curve."""
        for margin in (*SURELY_COMPLETE[1:], math.inf, None):
            counting = window.log_rate[1:] > NEGLIGIBLE
            steepest = np.abs(np.diff(window.log_rate))[counting].max(initial=0)
            half = int(np.clip(steepest * ZOOM_POINTS / EFOLDS_PER_POINT / 2, *HALF_GRID_POINTS))
            x = np.linspace(window.x[0], window.x[-1], 2 * half + 1)
            rates = Rates.on(curve, self.cosmology, x)
            integrals = Integrals.of(rates, self.cosmology.wall_speed, self.totals)
            if integrals.filled[-1] >= MARKS["completion"] or x[-1] >= curve.last or not margin:
                break
            window, _ = self._window(curve, margin)
        passages = {
            name: _passage(name, rates, integrals)
            for name, mark in MARKS.items()
            if name not in self.moments and _integral(name, integrals).max() >= mark
        }
        # A bubble in each Hubble volume means nothing once they have filled space.
        last = passages["completion"].after if "completion" in passages else len(x)
        return _Round(
            rates, integrals, {k: one for k, one in passages.items() if one.after <= last}
        )

    def _wanted(self, curve: ActionCurve, present: _Round, rounds: int) -> Floats:
        """Choose the x of the next solves: in poor pieces, and at the milestones."""
        x = present.rates.x
        new: Floats = np.empty(0)
        if rounds < PATIENT_ROUNDS:
            new = curve.proposals(x, self._matters(curve, present))
        milestones = np.array([_position(x, passage) for passage in present.passages.values()])
        milestones = milestones[curve.distance_to_sample(milestones) > OWN_SOLVE]
        if len(new):
            widths = np.concatenate([[np.inf], curve.log_action.width, [np.inf]])
            milestones = milestones[widths[curve.log_action.piece(milestones)] < MILESTONE_PIECE]
        return np.append(new, milestones)

    def _matters(self, curve: ActionCurve, present: _Round) -> Mask:
        """The points of the pieces whose error moves a milestone by more than is allowed.

        Bubbles from one step of the grid add r (4 pi / 3) (v Delta eta / w)^3 d(ln a) to I, where
        Delta eta is the conformal time for which they grow.
        """
        rates, integrals, passages = present
        # No more solves can make the curve better than its solves are.
        noise = 2 * rates.action * curve.solver_error(rates.x)
        error = (rates.action_error - noise).clip(0) + 4 * rates.hubble_error
        doubt = np.exp(np.minimum(rates.log_rate + error, LARGEST_LOG_RATE)) - rates.rate
        doubt *= rates.step
        conformal_time = running_integral(rates.horizon * rates.step)
        pieces = curve.log_action.piece(rates.x)
        last = passages["completion"].after if "completion" in passages else len(pieces) - 1
        matters = np.zeros(len(pieces), bool)
        for name in MARKS.keys() - self.moments.keys():
            index, _, growth = passages.get(name, _Passage(last, 0.0, 0.0))
            shift = doubt / MARKS[name]
            if name != "nucleation":
                radius = self.cosmology.wall_speed * (conformal_time[index] - conformal_time)
                shift = shift * 4 * math.pi / 3 * (radius / rates.horizon) ** 3
                shift += integrals.filling * rates.step * rates.hubble_error / MARKS[name]
            shift[index + 1 :] = 0
            allowed = np.clip(T_ACCURACY * growth, *INTEGRAL_ACCURACY)
            is_poor = np.bincount(pieces, shift)[pieces] > allowed / 2
            matters |= is_poor & (shift > allowed / (4 * len(shift)))
        return matters

    def _accepted(self, curve: ActionCurve, present: _Round) -> "Percolation":
        """Add the milestones of a round that is accurate enough, each with its error bar."""
        rates, integrals, passages = present
        speed = self.cosmology.wall_speed
        highest = rates.at_most(curve)
        upper = Integrals.of(highest, speed, self.highest_totals)
        coarse = Integrals.of(rates[::2], speed, self.totals)
        skipped, first_log_rate, moments = self.skipped, self.first_log_rate, dict(self.moments)
        if rates.x[0] == curve.first:
            skipped += math.log(curve.interval.top / rates.T[0])
            if not self.totals.number:
                first_log_rate = float(rates.log_rate[0])
        for name, passage in passages.items():
            integral = _integral(name, integrals)
            error = np.abs(np.log(_integral(name, upper) / integral))[passage.after]
            even = (passage.after + 1) // 2
            error += abs(_integral(name, coarse)[even] / integral[2 * even] - 1)
            error += 3 * self.speed_error * (name != "nucleation")
            T = passage.of(rates.T)
            T_error = error / (passage.growth * self.cosmology.expansion(T)) + skipped
            if not T_error < USELESS:
                raise _too_rough(T)
            moments[name] = Moment(
                curve,
                x=_position(rates.x, passage),
                T_error=float(T_error),
                separation=_bubble_count(rates, integrals, passage) ** (-1 / 3),
                shrinks=passage.of(integrals.filling) > 3,
            )
        if rates.x[-1] >= curve.last:
            skipped += math.log(rates.T[-1] / curve.interval.bottom)
        return replace(
            self,
            totals=integrals.totals(),
            highest_totals=upper.totals(),
            skipped=skipped,
            first_log_rate=first_log_rate,
            moments=moments,
            false_fraction=np.hstack([self.false_fraction, [rates.T, np.exp(-integrals.filled)]]),
        )


def _span(present: _Round) -> tuple[float, float, float]:
    """The x at which bubbles begin to matter, at which most form, and at which space is full."""
    rates, _, passages = present
    count = passages["completion"].after + 1 if "completion" in passages else len(rates.x)
    log_rate = rates.log_rate[:count]
    earliest = min((passage.after for passage in passages.values()), default=count)
    matters = np.flatnonzero(log_rate > log_rate[:earliest].max() - PREFACTOR_EFOLDS)
    return tuple(rates.x[[matters[0], log_rate.argmax(), matters[-1]]].tolist())


def _where_bubbles_count(present: _Round | None, peak: float) -> list[float]:
    """Return the x of completion, or else of the rate's peak, and of a distant nucleation."""
    if not (present and present.passages):
        return [peak]
    marks = [_position(present.rates.x, passage) for passage in present.passages.values()]
    first, last = min(marks), max(marks) if "completion" in present.passages else peak
    return [last] if abs(last - first) < MILESTONE_PIECE else [first, last]


def _position(x: Floats, passage: _Passage) -> float:
    return float(x[passage.after - 1] + passage.share * (x[1] - x[0]))


def _passage(name: str, rates: Rates, integrals: Integrals) -> _Passage:
    """Find where an integral reaches its mark, by a parabola in its logarithm."""
    integral = _integral(name, integrals)
    mark = MARKS[name]
    index = max(int((integral >= mark).argmax()), 1)
    ends = slice(index - 1, index + 1)
    before, after = integral[ends].tolist()
    slope = (rates.rate if name == "nucleation" else integrals.filling)[ends]
    if not before > mark / 2:
        return _Passage(index, (mark - before) / (after - before), float(slope[1] / after))
    growth = slope / integral[ends]
    rise = math.log(after / before)
    share = math.log(mark / before) / rise
    bending = float(np.diff(growth * rates.step[ends])[0])
    share += bending * share * (1 - share) / (2 * rise)
    return _Passage(index, share, float(growth[0] + share * (growth[1] - growth[0])))


def _bubble_count(rates: Rates, integrals: Integrals, passage: _Passage) -> float:
    """Count the bubbles in a Hubble volume at a passage."""
    return max(passage.of(integrals.density * rates.horizon**3), TINY)


def _too_rough(T: float) -> NotConvergedError:
    return NotConvergedError(f"S3/T is too rough to be interpolated near T = {T:.8g}.")
