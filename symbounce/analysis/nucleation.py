"""The temperature at which S3/T falls to a threshold, and the transition's strength there."""

import math
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.api.arguments import checked_options, is_search, one_vacuum, real_array
from ..runtime.api.bounce import Bounce
from ..runtime.core.arrays import Floats
from ..runtime.core.errors import BounceError, NoBounceError, NoNucleationError, describe
from .adapter import vacuum_arguments
from .thermal.action_curve import ActionCurve
from .thermal.atlas import Atlas
from .thermal.branches import Branch, minima_on
from .thermal.bubbles import Moment
from .thermal.cosmology import Cosmology, Degrees
from .thermal.crossing import Crossing, highest_crossing
from .thermal.milestones import milestone, true_branch
from .thermal.model import ThermalModel, checked_range, positive_number
from .thermal.pairs import TC_REACH, Pair, choose_pair, nothing_lower
from .thermal.results import Milestone
from .thermal.runaways import has_open_runaway
from .thermal.stretches import Below, Stretch, critical_temperature, lower_phases, stretches_of
from .thermal.together import Steps, run_alone, run_together
from .thermal.tunnelling import lowest_bounces

CURVE_RTOL = 1e-6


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
    _model: ThermalModel = field(repr=False)
    _stretches: list[Stretch] = field(repr=False)
    _searching: bool = field(repr=False)

    def action_over_T(self, temperatures: ArrayLike) -> Floats:
        """S3/T for the same two vacua, by new solves. NaN outside `metastable_range`."""
        T = real_array(temperatures, "temperatures")
        result = np.full(T.size, np.nan)
        tasks = {
            index: lowest_bounces(
                stretch, np.array([at]), CURVE_RTOL, search=self._searching or stretch.has_runaway
            )
            for stretch in self._stretches
            for index, at in enumerate(T.ravel().tolist())
            if stretch.bottom <= at <= stretch.top
        }
        found = run_together(self._model[np.zeros(len(tasks), int)], [*tasks.values()])
        for index, sample in zip(tasks, found, strict=True):
            if not isinstance(sample, BounceError) and sample.error[0] > 0:
                result[index] = np.exp(sample.log_action[0])
        return result.reshape(T.shape)


class _Request(NamedTuple):
    low: float
    high: float
    false: Floats | None
    true: Floats | None
    threshold: float
    cosmology: Cosmology
    rtol: float
    reduced: bool


class _Found(NamedTuple):
    Tc: float
    at: Milestone
    curve: ActionCurve
    stretches: list[Stretch]
    solves: int


def nucleation(
    solver: ModuleType,
    params: Any = None,
    temperature: Any = "T",
    *,
    T_range: tuple[float, float],
    false_vacuum: Any = None,
    true_vacuum: Any = None,
    threshold: float = 140.0,
    g_star: Degrees = 106.75,
    rtol: float = 1e-7,
    unit_GeV: float = 1.0,
    dimensionally_reduced: bool = False,
) -> Transition:
    """Find where S3/T first falls to `threshold` on cooling.

    `temperature` names the parameter. The vacua are guesses at the low end of `T_range`, and None
    takes the model's. Without any, the false vacuum is the phase that the universe is in, and the
    true one is wherever the lowest bounce leads. Failures are the solver's own BounceErrors.
    """
    low, high = checked_range(T_range)
    model = ThermalModel.at_one_point(solver, params, temperature, low, dimensionally_reduced)
    checked_options(3, rtol, "direct", "refit", None)
    false, true = _guesses(model, low, false_vacuum=false_vacuum, true_vacuum=true_vacuum)
    threshold = positive_number(threshold, "threshold")
    cosmology = Cosmology.checked(g_star, None, 1.0, unit_GeV)
    request = _Request(low, high, false, true, threshold, cosmology, rtol, model.reduced)
    Tc, at, curve, stretches, solves = run_alone(model, _nucleate(request))
    aim = at.true_vacuum
    if curve.searching or aim is None:
        aim = vacuum_arguments(solver, None, "search")["true_vacuum"]
    accuracy = max(rtol, float(curve.samples.error[np.abs(curve.samples.T - at.T).argmin()]) * 3)
    bounce = solver.solve(model.parameters_at(at.T), at.false_vacuum, aim, rtol=accuracy)
    action = bounce.action / (1 if model.reduced else at.T)
    name = model.code.parameters[model.column]
    slope = at.T * bounce.action_gradient[name] / bounce.action - (not model.reduced)
    excess = abs(math.log(action / threshold)) + bounce.action_error / bounce.action
    return Transition(
        Tc=Tc,
        Tn=at.T,
        Tn_error=at.T * excess / abs(slope),
        beta_over_H=slope * action,
        strength=at.strength,
        threshold=threshold,
        metastable_range=(stretches[-1].bottom, stretches[0].top),
        solves=solves + 1,
        bounce=bounce,
        _model=model,
        _stretches=stretches,
        _searching=curve.searching,
    )


def _guesses(model: ThermalModel, low: float, **given: Any) -> list[Floats | None]:
    guesses: list[Floats | None] = []
    declared = model.solver.declared_vacua(model.parameters_at(low))
    for (name, guess), own in zip(given.items(), declared, strict=True):
        point = one_vacuum(model.code, guess, name)
        usable = own is not None and np.isfinite(own).all() and not is_search(guess)
        guesses.append(point[0] if point is not None else own if usable else None)
    return guesses


def _nucleate(request: _Request) -> Steps[_Found]:
    atlas = yield from Atlas.chart(request.low, request.high)
    pair = yield from choose_pair(atlas, request.false, request.true)
    below, stretches = yield from _metastable_stretches(atlas, pair)
    if not stretches:
        raise nothing_lower(atlas, pair)
    misses: list[tuple[Crossing, ActionCurve]] = []
    for stretch in stretches:
        curve = ActionCurve(stretch, atlas.low, request.rtol, may_search=pair.true is None)
        crossing = yield from highest_crossing(curve, math.log(request.threshold))
        misses.append((crossing, curve))
        if crossing.found or crossing.excess < 0:
            break
    if not crossing.found:
        raise _no_nucleation(misses, request.threshold, stretches)
    moment = Moment(curve, crossing.x, math.nan, math.nan, shrinks=True)
    true = yield from true_branch(atlas, moment)
    at = yield from milestone(moment, true, request.cosmology, request.reduced)
    if pair.true and not (true and true.phase in {branch.phase for branch in pair.true}):
        reached = "a runaway" if at.true_vacuum is None else describe(at.true_vacuum)
        raise NoBounceError(
            f"At T = {at.T:.6g} the bounce leads not to the true vacuum that was followed, but to "
            f"{reached}. Give true_vacuum near where it leads."
        )
    Tc = critical_temperature(below, true, at.T) if true else math.nan
    if true and math.isnan(Tc):
        Tc = yield from _critical_above(atlas, pair.false[0], [*true.heating()][-1])
    return _Found(Tc, at, curve, stretches, sum(curve.solves for _, curve in misses))


def _metastable_stretches(atlas: Atlas, pair: Pair) -> Steps[tuple[list[Below], list[Stretch]]]:
    phases, runaways = atlas.phases(), atlas.runaways
    if pair.true is not None:
        phases = [[branch] for branch in pair.true]
        runaways = runaways[:0]
    below, stretches = [], []
    for branch in pair.false:
        lower = yield from lower_phases(branch, phases)
        below += lower
        # With nothing else below, even a remote runaway is what was asked about.
        runs = (yield from has_open_runaway(branch, runaways)) if lower else len(runaways.T) > 0
        stretches += stretches_of(branch, atlas.high, lower, runs)
    return below, stretches


def _critical_above(atlas: Atlas, false: Branch, true: Branch) -> Steps[float]:
    """Tc, where it lies above the range."""
    if min(false.high, true.high) < atlas.high:
        return math.nan
    # The two ranges overlap, since Tc may be the very top of the first.
    start = np.array([max(false.nodes.T[-2], true.nodes.T[-2])])
    hotter = Atlas(float(start[0]), TC_REACH * atlas.high, atlas.size, atlas.runaways[:0])
    upper, lower = yield from minima_on([(false, start), (true, start)])
    false = yield from hotter.locate(upper.as_minima())
    true = yield from hotter.locate(lower.as_minima())
    below: list[Below] = []
    for branch in false.heating():
        below += yield from lower_phases(branch, [[one] for one in true.heating()])
    return critical_temperature(below, true, hotter.low)


def _no_nucleation(
    misses: list[tuple[Crossing, ActionCurve]], threshold: float, stretches: list[Stretch]
) -> NoNucleationError:
    least, curve = min(misses, key=lambda miss: miss[0].excess)
    value = threshold * math.exp(least.excess)
    T = float(curve.temperature(np.array(least.x)))
    if value < threshold:
        cause = (
            f"S3/T is already {value:.6g} at T = {T:.6g}, the highest temperature in T_range with "
            f"a bounce, so it does not fall through {threshold:g}. Raise T_range."
        )
    else:
        cause = (
            f"S3/T never falls to {threshold:g} for {stretches[-1].bottom:.6g} <= T <= "
            f"{stretches[0].top:.6g}. Its least value is {value:.6g}, at T = {T:.6g}. Unless a "
            "lower T_range helps, no bubbles form."
        )
    return NoNucleationError(cause, value, T)
