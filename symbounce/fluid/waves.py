"""The self-similar waves ahead of a wall and behind it (Espinosa et al., arXiv:1004.4187).

With xi = r / t, the fluid's velocity v and mu = (xi - v) / (1 - xi v), in s = ln(gamma v):

    d(ln xi)/ds = (1 - v xi) (mu^2 / c^2 - 1) / 2,      d(ln T)/ds = mu v.

Both waves are followed from the wall, in falling s, by Dormand and Prince's method. Each row has
its own steps. A compression wave ends in a shock, where mu xi = (p - p*) / (e - e*).
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import RK45

from ..runtime.core.arrays import TINY, Floats, Mask
from ..runtime.core.batches import Batched, Iteration
from .states import PhaseFluid

WAVE_TOLERANCE = np.array([1e-10, 1e-10, 1e-7])  # of a step, in ln xi, ln T and the kinetic energy
FADING = 18.0  # e-folds of the velocity, after which nothing is left of a wave
FIRST_STEP = 0.1
LONGEST_STEP = 3.0  # where a wave has faded, longer ones would be unstable
STEP_FACTORS = (0.2, 4.0)
AT_SHOCK = 1e-8  # in s
SHOCK_ROUNDING = 1e-13  # in mu xi: a faint wave cannot place its shock any better
WEAK_SHOCK = 1e-4  # in ln T. Below it the secant is rounding, and the tangent is good to 1e-9.
FOLDED = 1e-7  # in ln xi: a rarefaction that moves outwards by more than this would have to break
SHORTEST_STEP = 1e-13
MAX_STEPS = 3000


def relative_velocity(a: Floats, b: Floats) -> Floats:
    return (a - b) / (1 - a * b)


@dataclass
class Wave(Batched):
    """Where a wave ends. All is NaN if it could not be followed."""

    xi: Floats
    x: Floats  # ln(T / T*)
    v: Floats
    kinetic: Floats  # the integral of xi^2 w gamma^2 v^2 over the wave
    folds: Mask


@dataclass
class _Stepper(Iteration[Wave]):
    fluid: PhaseFluid
    is_ahead: bool
    p_ahead: Floats
    e_ahead: Floats
    s: Floats
    last_s: Floats
    y: Floats  # (batch, 3): ln xi, x and the kinetic energy
    slope: Floats
    to_shock: Floats  # negative within the wave
    step: Floats
    folds: Mask
    longest: float
    trail: list[Floats] | None
    steps: int = 0

    def slopes(self, s: Floats, y: Floats) -> Floats:
        xi = np.exp(y[:, 0])
        u = np.exp(s)
        v = u / np.sqrt(1 + u * u)
        mu = relative_velocity(xi, v)
        _, w, c2 = self.fluid.at(y[:, 1])
        slope = np.empty(y.shape)
        slope[:, 0] = (1 - v * xi) * (mu * mu / c2 - 1) / 2
        slope[:, 1] = mu * v
        slope[:, 2] = xi * (xi * u) ** 2 * w * slope[:, 0]
        return slope

    def distance_to_shock(self, s: Floats, y: Floats) -> Floats:
        """Over v, which makes it nearly linear in s even for a weak shock."""
        xi, x = np.exp(y[:, 0]), y[:, 1]
        v = _velocity(s)
        here = self.fluid.at(x)
        secant = (here.p - self.p_ahead) / (here.e - self.e_ahead)
        if (is_weak := np.abs(x) < WEAK_SHOCK).any():
            secant = np.where(is_weak, self.fluid.at(x / 2).c2, secant)
        return (relative_velocity(xi, v) * xi - secant) / v

    def advance(self) -> None:
        step = self.step
        stages = np.empty((RK45.n_stages + 1, *self.y.shape))
        stages[0] = self.slope
        for k, (weights, node) in enumerate(
            zip([*RK45.A[1:], RK45.B], [*RK45.C[1:], 1], strict=True), 1
        ):
            y = self.y + step[:, None] * (stages[:k].T @ weights[:k]).T
            stages[k] = self.slopes(self.s + node * step, y)
        scale = np.abs(y) * [0, 0, 1] + [1, 1, TINY]
        error = np.abs(step[:, None] * (stages.T @ RK45.E).T / (scale * WAVE_TOLERANCE)).max(axis=1)
        accepted = error <= 1
        factor = np.fmin(np.fmax(0.9 * error**-0.2, STEP_FACTORS[0]), STEP_FACTORS[1])
        self.folds = self.folds | (accepted & (y[:, 0] > self.y[:, 0] + FOLDED))
        self.s = np.where(accepted, self.s + step, self.s)
        self.y = np.where(accepted[:, None], y, self.y)
        self.slope = np.where(accepted[:, None], stages[-1], self.slope)
        self.step = np.where(
            accepted, -np.minimum(np.abs(step) * factor, self.longest), step * factor
        )
        self.finished = self.s < self.last_s
        if self.is_ahead:
            self._aim_at_shock(step, accepted)
        if self.trail is not None and accepted[0] and (self.finished[0] or self.to_shock[0] < 0):
            self.trail.append(np.array([np.exp(self.y[0, 0]), self.y[0, 1], _velocity(self.s)[0]]))
        self.steps += 1
        lost = ~self.finished & (~(np.abs(self.step) > SHORTEST_STEP) | (self.steps == MAX_STEPS))
        self.y[lost] = np.nan
        self.finished |= lost

    def _aim_at_shock(self, taken: Floats, accepted: Mask) -> None:
        """By the secant method. The wave goes on smoothly past the shock, so a step may return."""
        distance = self.distance_to_shock(self.s, self.y)
        needed = taken * distance / (self.to_shock - distance)
        is_past = distance > 0
        is_near = accepted & (is_past | ((self.step < needed) & (needed <= 0)))
        back = np.where(needed > 0, np.minimum(needed, -self.step + np.abs(taken)), np.abs(taken))
        self.step = np.where(is_near, np.where(is_past, back, needed), self.step)
        self.finished |= is_near & (np.abs(needed) < AT_SHOCK)
        self.finished |= accepted & (np.abs(distance) * _velocity(self.s) < SHOCK_ROUNDING)
        self.to_shock = distance

    def result(self) -> Wave:
        log_xi, x, kinetic = self.y.T
        folds = self.folds & (not self.is_ahead)
        return Wave(np.exp(log_xi), x, _velocity(self.s), np.abs(kinetic), folds)


def _velocity(s: Floats) -> Floats:
    return 1 / np.sqrt(1 + np.exp(-2 * s))


def follow_wave(
    fluid: PhaseFluid,
    xi: Floats,
    x: Floats,
    v: Floats,
    *,
    is_ahead: bool,
    longest_step: float = LONGEST_STEP,
    trail: list[Floats] | None = None,
) -> Wave:
    """From these values at the wall. A row with no velocity, or past its shock, stays there.

    For a single row, `trail` gains xi, x and v after each step.
    """
    s = np.log(np.maximum(v, TINY) / np.sqrt(1 - v * v))
    y = np.column_stack([np.log(xi), x, np.zeros(len(x))])
    ahead = fluid.at(np.zeros(len(x)))
    stepper = _Stepper(
        finished=~(v > 0) | np.isnan(x),
        fluid=fluid,
        is_ahead=is_ahead,
        p_ahead=ahead.p,
        e_ahead=ahead.e,
        s=s,
        last_s=np.minimum(s, 0) - FADING,
        y=y,
        slope=y,
        to_shock=np.full(len(x), -1.0),
        step=np.full(len(x), -min(FIRST_STEP, longest_step)),
        folds=np.zeros(len(x), bool),
        longest=longest_step,
        trail=trail,
    )
    stepper.slope = stepper.slopes(s, y)
    if is_ahead:
        stepper.to_shock = stepper.distance_to_shock(s, y)
        stepper.finished |= ~(stepper.to_shock < 0)
    wave = stepper.run()
    wave.v = np.where(v > 0, wave.v, v)
    wave.xi = np.where(v > 0, wave.xi, xi)
    return wave
