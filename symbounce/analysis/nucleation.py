"""The critical and nucleation temperatures of a first-order transition, and its strength."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..codegen.loading import require_solver
from ..runtime.api.arguments import checked_options, one_point, one_vacuum, real_array
from ..runtime.api.bounce import Bounce
from ..runtime.core.arrays import Floats
from .adapter import model_code
from .crossing import Sample, highest_crossing
from .phases import STEPS, State, Thermal, coexistence, follow, soft_temperatures, state_at

TC_REACH = 10.0  # Tc is sought up to this multiple of the top of T_range


@dataclass(frozen=True)
class Transition:
    """`Tc` is NaN if the vacua never become degenerate. The rest is taken at `Tn`."""

    Tc: float
    Tn: float
    Tn_error: float
    beta_over_H: float  # T d(S3/T)/dT
    strength: float  # the jump in V - (T/4) dV/dT, over the energy density of radiation
    threshold: float
    metastable_range: tuple[float, float]  # the part of T_range with a bounce
    solves: int
    bounce: Bounce = field(repr=False)
    _thermal: Thermal = field(repr=False)
    _states: list[State] = field(repr=False)

    def action_over_T(self, temperatures: ArrayLike) -> Floats:
        """S3/T for the same two vacua, by new solves. NaN outside `metastable_range`."""
        values = real_array(temperatures, "temperatures")
        low, high = self.metastable_range
        inside = (low <= values) & (values <= high) & (values > 0)
        result = np.full(values.shape, np.nan)
        if inside.any():
            thermal = self._thermal
            points = np.array([state_at(thermal, self._states, t).points for t in values[inside]])
            params = {**thermal.params, thermal.name: values[inside]}
            result[inside] = (
                thermal.solver.solve_many(params, points[:, 0], points[:, 1]).action
                / values[inside]
            )
        return result


def nucleation(
    solver: ModuleType,
    params: Any = None,
    temperature: Any = "T",
    *,
    T_range: tuple[float, float],
    false_vacuum: Any = None,
    true_vacuum: Any = None,
    threshold: float = 140.0,
    g_star: float = 106.75,
    rtol: float = 1e-7,
) -> Transition:
    """Follow both vacua in temperature, and find where S3/T first falls to `threshold` on cooling.

    `temperature` names the parameter. The vacua are guesses at the low end of `T_range`; None
    takes the model's, or else searches. Failures are the solver's own BounceErrors.
    """
    require_solver(solver)
    thermal, low, high = _checked(solver, params, temperature, T_range)
    checked_options(3, rtol, "direct", "refit", None)
    for name, value in (("threshold", threshold), ("g_star", g_star)):
        if not 0 < real_array(value, name) < np.inf:
            raise ValueError(f"{name} must be a positive number, not {value!r}.")
    guesses = []
    given = {"false_vacuum": false_vacuum, "true_vacuum": true_vacuum}
    for (name, guess), declared in zip(
        given.items(), solver.declared_vacua(thermal.at(low)), strict=True
    ):
        point = one_vacuum(model_code(solver), guess, name)
        usable = declared if declared is not None and np.isfinite(declared).all() else None
        guesses.append(usable if point is None else point[0])
    states = coexistence(thermal, low, high, *guesses)
    critical, bottom, top = _metastable_stretch(thermal, states, high)
    samples: list[Sample] = []

    def sample(at: float) -> Sample:
        bounce = solver.solve(thermal.at(at), *state_at(thermal, states, at).points, rtol=rtol)
        slope = bounce.action_gradient[thermal.name] / bounce.action - 1 / at
        samples.append(Sample(at, math.log(bounce.action / at / threshold), slope, bounce))
        return samples[-1]

    soft = [t for t in soft_temperatures(states) if bottom < t < top]
    for upper, lower in pairwise([top, *soft, max(bottom, 1e-6 * high)]):
        found = highest_crossing(
            sample, lower, upper, critical, open_end=lower > max(low, 1e-6 * high), tolerance=rtol
        )
        if found or samples[-1].excess < 0:
            break
    if found is None:
        raise _no_nucleation(solver, samples, threshold, bottom, top)
    at, bounce = found.temperature, found.bounce
    state = state_at(thermal, states, at)
    false, true = state.points
    reached = bounce.true_vacuum
    if reached is None or abs(
        bounce.potential(reached) + thermal.depth(state)
    ) > 1e-6 * thermal.depth(state):
        raise solver.NoBounceError(
            f"At T = {at:.6g} the bounce leads not to the true vacuum that was followed, but to "
            f"{'a runaway' if reached is None else reached}. Give true_vacuum near where it leads."
        )
    heat = solver.parameter_gradient([false, true], thermal.at(at))[
        :, solver.PARAMETERS.index(thermal.name)
    ]
    anomaly = thermal.depth(state) - at / 4 * float(heat[0] - heat[1])
    return Transition(
        Tc=critical,
        Tn=at,
        Tn_error=(abs(found.excess) + bounce.action_error / bounce.action) / abs(found.slope),
        beta_over_H=found.slope * bounce.action,
        strength=anomaly / (math.pi**2 * g_star * at**4 / 30),
        threshold=threshold,
        metastable_range=(bottom, top),
        solves=len(samples),
        bounce=bounce,
        _thermal=thermal,
        _states=states,
    )


def _checked(
    solver: ModuleType, params: Any, temperature: Any, limits: Any
) -> tuple[Thermal, float, float]:
    name = getattr(temperature, "name", temperature)
    if name not in solver.PARAMETERS:
        raise ValueError(
            f"The model has no parameter {name!r} to be the temperature. "
            f"It has {list(solver.PARAMETERS)}."
        )
    if not isinstance(params, Mapping | None):
        raise TypeError(f"params must map names to values, not be a {type(params).__name__}.")
    ends = real_array(limits, "T_range")
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] < np.inf:
        raise ValueError(f"T_range must be (low, high) with 0 <= low < high, not {limits!r}.")
    low, high = ends.tolist()
    values = one_point(model_code(solver), {**(params or {}), name: low})[0]
    return (
        Thermal(solver, dict(zip(solver.PARAMETERS, values.tolist(), strict=True)), name),
        low,
        high,
    )


def _metastable_stretch(
    thermal: Thermal, states: list[State], high: float
) -> tuple[float, float, float]:
    """Tc, and the ends of the highest stretch in which the true vacuum is the lower one."""
    if states[-1].temperature == high and thermal.depth(states[-1]) > 0:
        beyond = follow(
            states[-1],
            TC_REACH * high,
            high / STEPS,
            lambda s, t: thermal.move(s, t) if thermal.depth(s) > 0 else None,
        )
        states = states + beyond[1:]
    lower = np.array([thermal.depth(state) > 0 for state in states])
    if not lower.any():
        raise thermal.solver.NoBounceError(
            f"The true vacuum is never below the false one for {states[0].temperature:g} <= T <= "
            f"{states[-1].temperature:g}. Tc may lie below T_range, or the vacua may be swapped."
        )
    last = int(np.flatnonzero(lower)[-1])
    first = int(np.flatnonzero(~lower[:last]).max(initial=-1)) + 1
    if last == len(states) - 1:
        return math.nan, states[first].temperature, min(states[last].temperature, high)
    bracket = states[last].temperature, states[last + 1].temperature
    critical = brentq(
        lambda t: thermal.depth(state_at(thermal, states, t)), *bracket, xtol=1e-13 * high
    )
    return critical, states[first].temperature, min(critical, high)


def _no_nucleation(
    solver: ModuleType, samples: list[Sample], threshold: float, bottom: float, top: float
) -> Exception:
    least = min(samples, key=lambda sample: sample.excess)
    value = threshold * math.exp(least.excess)
    if value < threshold:
        cause = (
            f"S3/T is already {value:.6g} at T = {least.temperature:.6g}, the highest temperature "
            f"in T_range with a bounce, so it does not fall through {threshold:g}. Raise T_range."
        )
    else:
        cause = (
            f"S3/T never falls to {threshold:g} for {bottom:.6g} <= T <= {top:.6g}. Its least "
            f"value is {value:.6g}, at T = {least.temperature:.6g}. Unless a lower T_range helps, "
            "no bubbles form."
        )
    return solver.NoNucleationError(cause, value, least.temperature)
