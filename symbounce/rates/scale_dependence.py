"""How a lifetime changes with the renormalisation scale, and whether its verdict does."""

import math
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..loops.running import in_unit
from ..loops.terms import SpeciesTerm
from ..model import Model
from ..runtime.api.arguments import FieldValues, Params, one_point
from ..runtime.core.errors import BounceError
from ..solvers.adapter import model_code
from ..solvers.variations import (
    Scheme,
    run_couplings,
    varied_parameters,
    varied_solver,
)
from .background import potential_of
from .errors import NoPrefactorError, PrefactorWarning
from .fate import ESTIMATE_SPREAD, LOG_LIGHT_CONE, SCALE_FACTOR, Lifetime, fate
from .prefactor import prefactor

FACTORS = (1 / SCALE_FACTOR, SCALE_FACTOR)
WORTH_A_NOTE = 10.0  # a verdict that turns within this factor in the scale


class OtherScales(NamedTuple):
    log_rates: list[float]  # as in a Lifetime, at each of FACTORS. NaN where there is none.
    notes: tuple[str, ...] = ()
    scales: tuple[float, float] | None = None  # with fixed couplings: the scale, the lightest mass


class Spread(NamedTuple):
    log10_years: tuple[float, float]
    settled: bool
    notes: tuple[str, ...]


def has_loops(model: Model) -> bool:
    return model.potential.has(SpeciesTerm)


def with_fixed_couplings(
    solver: ModuleType, central: Lifetime, options: dict[str, Any]
) -> OtherScales:
    """The logarithm of a determinant is linear in that of its scale."""
    code = model_code(solver)
    notes = ("The scale within V was not varied. Pass the Model itself to run it.",)
    notes_on_V = notes * code.has_own_loops
    if central.prefactor is None or central.bounce is None:
        rates = [central.log_rate - ESTIMATE_SPREAD, central.log_rate + ESTIMATE_SPREAD]
        return OtherScales(rates, notes_on_V * bool(central.method))
    scale = central.prefactor.scale or math.nan
    doubled: dict[str, Any] = options | {"scale": SCALE_FACTOR * scale}
    try:
        with warnings.catch_warnings(action="ignore", category=PrefactorWarning):
            above = prefactor(solver, central.bounce, **doubled)
    except NoPrefactorError as error:
        return OtherScales([math.nan], (f"At twice the scale: {error}",))
    change = above.log_rate - central.prefactor.log_rate
    mass = math.sqrt(potential_of(code, central.bounce).mass2[0, 0])
    return OtherScales(
        [central.log_rate - change, central.log_rate + change], notes_on_V, (scale, mass)
    )


def at_other_scales(
    model: Model,
    solver: ModuleType,
    params: Params | None,
    false_vacuum: FieldValues | None,
    central: Lifetime,
    options: dict[str, Any],
    unit: float,
    ask: Callable[..., Lifetime],
) -> OtherScales:
    """Run the couplings, move the scales of V and of the determinant, and solve again."""
    code = model_code(solver)
    start = dict(solver.couplings(params))
    betas = in_unit(model.running, unit).beta_functions if model.running else {}
    scheme = Scheme.of(model) if has_loops(model) else None
    scale = scheme.value(start) if scheme else math.nan
    varied = varied_solver(model, scheme.daisy if scheme else "", "numpy")
    if central.bounce:
        false_vacuum = central.bounce.false_vacuum
    elif false_vacuum is None and code.false_vacuum is not None:
        false_vacuum = code.false_vacuum(one_point(code, params).T)[:, 0]
    rates: list[float] = []
    notes = ["The model has no `running`, so its couplings were held fixed."] * (not betas)
    for factor in FACTORS:
        own = options.copy()
        if central.prefactor and central.prefactor.scale:
            own["scale"] = factor * central.prefactor.scale
        try:
            run = run_couplings(betas, scheme and scheme.scale, start, factor)
            values = varied_parameters(varied, start, run, factor * scale)
            rates.append(ask(varied, values, false_vacuum, own).log_rate)
        except BounceError as error:
            notes.append(f"At {factor:g} times the scale: {error}")
            rates.append(math.nan)
    return OtherScales(rates, tuple(notes))


def spread_of(central: Lifetime, others: OtherScales) -> Spread:
    fates = fate(np.array([central.log_rate, *others.log_rates]), 1.0)
    years = fates["log10_years"]
    settled = bool((fates["verdict"] == central.verdict).all())
    where = "within a factor of two in the scale"
    is_near = False
    if others.scales and (
        slope := (others.log_rates[1] - central.log_rate) / math.log(SCALE_FACTOR)
    ):
        scale, mass = others.scales
        log_turn = -(central.log_rate + LOG_LIGHT_CONE) / slope
        settled &= not min(0, math.log(mass / scale)) < log_turn < max(0, math.log(mass / scale))
        is_near = abs(log_turn) < math.log(WORTH_A_NOTE)
        if is_near or not settled:
            where = (
                f"at the scale {scale * math.exp(log_turn):.3g}, if the couplings are held fixed"
            )
    notes = others.notes
    if np.isnan(years).any():
        notes += ("The verdict is not settled, since the scale could not be varied.",)
    elif is_near or not settled:
        notes += (f"The verdict {'turns' if settled else 'is not settled: it turns'} {where}.",)
    return Spread((float(years.min()), float(years.max())), settled, notes)
