"""How long a false vacuum lasts at zero temperature."""

import inspect
import math
import warnings
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.api.arguments import (
    SEARCH,
    FieldValues,
    Params,
    check_switches,
    checked_options,
    is_search,
)
from ...runtime.api.bounce import Bounce
from ...runtime.api.declared import searching_for
from ...runtime.api.points import ScanPoints, broadcast_points
from ...runtime.api.scan import MAX_CHUNK, ScanRows, solve_rows
from ...runtime.api.solver import Solver
from ...runtime.core.errors import BounceError
from ...runtime.pipeline.options import Options
from ..adapter import as_solvers, model_code
from ..checks import positive_number
from ..executors import balanced_chunk_size, check_execution, progress_bar, run_chunks, worker_count
from ..frames import split_labels
from ..gravity.bounce import HAWKING_MOSS, GravitationalBounce, gravitational_bounce
from ..gravity.driver import QUENCHED
from ..gravity.scans import scan_gravitational_bounces
from ..tables import ResultTable
from .errors import NoPrefactorError, PrefactorWarning
from .prefactor import Prefactor, prefactor

YEAR = 365.25 * 86400 / 6.582119569e-25  # in 1/GeV
HUBBLE_TODAY = 1.438e-42  # GeV, for 67.4 km/s/Mpc
# The four-volume of our past light cone is (4 pi / 3) integral of a^4 (eta_0 - eta)^3 d(eta), in
# conformal time. In a flat universe with Omega_m = 0.315 and Omega_r = 9.2e-5 that is 0.123 / H^4.
LOG_LIGHT_CONE = math.log(0.123) - 4 * math.log(HUBBLE_TODAY)
RARE = 30.0  # beyond this |ln N|, 1 - exp(-N) is N or 1 to rounding
# A bounce may also be missing because ever smaller ones are ever cheaper, which is not stability.
NOTHING_LOWER = ("Nothing was found below", "No metastable minimum was found")
PREFACTOR_OPTIONS = tuple(inspect.signature(prefactor).parameters)[2:]
NO_WAY_DOWN = "The vacuum is stable: the search found nothing below it."
WEAK_GRAVITY = 0.1  # a relative change of the action up to which the flat determinant still serves
STABLE, LONG_LIVED, SHORT_LIVED = "stable", "long-lived", "short-lived"


@dataclass(frozen=True, repr=False)
class Lifetime:
    """How long a vacuum lives.

    Attributes:
        verdict: "stable", "long-lived" or "short-lived".
        log_rate: ln(Gamma / volume), with that in GeV^4.
        log10_years: of the lifetime (Gamma / volume)^(-1/4).
        log10_probability: of a bubble in our past light cone.
        method: "determinant" or "estimate". None if the vacuum is stable.
        bounce: the one in flat space. `prefactor` is its determinant, and `gravity` its counterpart
            with gravity.
        notes: what a reader should know before using the numbers.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> result = symbounce.lifetime(solver, determinant=False)
        >>> print(result.verdict, f"{result.log10_years:.0f}")
        short-lived 9
    """

    verdict: str
    log_rate: float
    log10_years: float
    log10_probability: float
    method: str | None
    bounce: Bounce | None = None
    prefactor: Prefactor | None = None
    notes: tuple[str, ...] = ()
    gravity: GravitationalBounce | None = None

    def __repr__(self) -> str:
        if self.verdict == STABLE:
            return " ".join(["The vacuum is stable.", *self.notes]) if self.notes else NO_WAY_DOWN
        return "\n  ".join(
            [
                (
                    f"The vacuum is {self.verdict}: it lasts 10^{self.log10_years:.5g} years, "
                    f"by the {self.method}."
                ),
                (
                    f"It has decayed in our past light cone with "
                    f"probability 10^{self.log10_probability:.5g}."
                ),
                *self.notes,
            ]
        )


def lifetime(
    solver: ModuleType,
    params: Params | None = None,
    unit_GeV: float = 1.0,
    *,
    false_vacuum: FieldValues | None = None,
    true_vacuum: FieldValues = SEARCH,
    rtol: float = 1e-6,
    determinant: bool = True,
    planck_mass: float | None = None,
    **options: Any,
) -> Lifetime:
    """How long a vacuum lives, by the lowest bounce in d = 4.

    Args:
        solver: a generated module, such as `model.load()`.
        params: values by name.
        unit_GeV: the model's unit of energy.
        false_vacuum: a guess. By default it is the model's, or is searched for.
        true_vacuum: a guess. By default it is searched for, whatever the model declares.
        rtol: of the action.
        determinant: whether to take the determinant where that exists. Otherwise the rate has the
            estimate (S / 2 pi)^2 / R^4.
        planck_mass: the reduced one, in the model's units. With it the action is that of
            `gravitational_bounce`.
        **options: those of `prefactor`, such as `scale`.

    Returns:
        The verdict, the rate in GeV^4, and the lifetime in years.

    Raises:
        BounceError: the false vacuum is ambiguous, or its bounce is not found. A stable vacuum is
            no error.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> symbounce.lifetime(solver, {"k": 0.1}, unit_GeV=100, determinant=False).verdict
        'short-lived'
    """
    check_switches(determinant=determinant)
    unit = positive_number(unit_GeV, "unit_GeV")
    for name in options.keys() - PREFACTOR_OPTIONS:
        raise TypeError(f"lifetime has no option {name!r}. It passes on {PREFACTOR_OPTIONS}.")
    if options.get("scale") is not None:
        positive_number(options["scale"], "scale")
    if options and not determinant:
        raise ValueError(
            f"{next(iter(options))} belongs to the determinant, which is switched off."
        )
    bounce = gravity = None
    try:
        if planck_mass is not None:
            gravity = gravitational_bounce(
                solver, params, planck_mass, false_vacuum, true_vacuum, rtol
            )
        if gravity is None or not math.isnan(gravity.flat_action):
            flat = Solver(model_code(solver))
            bounce = flat.solve(params, false_vacuum, true_vacuum, dim=4, rtol=rtol)
    except (BounceError, solver.BounceError) as error:
        if is_search(true_vacuum) and str(error).startswith((*NOTHING_LOWER, QUENCHED)):
            why = (str(error),) * str(error).startswith(QUENCHED)
            return Lifetime(STABLE, -math.inf, math.inf, -math.inf, None, notes=why)
        raise as_solvers(solver, error) from None
    found, notes = _determinant(solver, bounce, gravity, options) if determinant else (None, ())
    log_rate = _estimated_log_rate(bounce.action, bounce.radius) if bounce else 0.0
    if gravity:
        beyond_estimate = found.log_rate - log_rate if found else 0.0
        log_rate = beyond_estimate + _estimated_log_rate(
            gravity.action, gravity.radius, gravity.kind
        )
        notes += (_note_on(gravity), *gravity.notes)
    elif found:
        log_rate = found.log_rate
    for words in found.notes if found else ():
        warnings.warn(words, PrefactorWarning, stacklevel=2)
    numbers = {name: value.item() for name, value in _fate(np.array(log_rate), unit).items()}
    method = "determinant" if found else "estimate"
    return Lifetime(
        **numbers, method=method, bounce=bounce, prefactor=found, notes=notes, gravity=gravity
    )


def _determinant(
    solver: ModuleType,
    bounce: Bounce | None,
    gravity: GravitationalBounce | None,
    options: dict[str, Any],
) -> tuple[Prefactor | None, tuple[str, ...]]:
    """That of flat space, if there is one and it serves, and the notes on it."""
    if gravity and not abs(gravity.action / gravity.flat_action - 1) < WEAK_GRAVITY:
        return None, ("There is no determinant, since gravity is strong.",)
    try:
        with warnings.catch_warnings(action="ignore", category=PrefactorWarning):
            found = prefactor(solver, bounce, **options)
    except NoPrefactorError as error:
        return None, (f"There is no determinant. {error}",)
    return found, found.notes + ("The determinant is that of flat space.",) * bool(gravity)


def _note_on(gravity: GravitationalBounce) -> str:
    if gravity.kind == HAWKING_MOSS:
        return f"The Hawking-Moss instanton wins, with the action {gravity.action:.7g}."
    if math.isnan(gravity.flat_action):
        return f"The decay needs gravity, with which its action is {gravity.action:.7g}."
    change = gravity.action - gravity.flat_action
    is_resolved = abs(change) > gravity.action_error
    by = f"by {change:+.4g}" if is_resolved else "by less than its error"
    return f"Gravity changes the action {by}, to {gravity.action:.7g}."


def _estimated_log_rate(action: Any, radius: Any, kind: Any = None) -> Any:
    """A sphere has no translations, which give a bubble its factor (S / 2 pi)^2."""
    translations = np.where(kind == HAWKING_MOSS, 0.0, 2 * np.log(action / (2 * np.pi)))
    return translations - 4 * np.log(radius) - action


def _fate(log_rate: Any, unit: float) -> dict[str, Any]:
    """From ln(Gamma / volume) in the model's units. N bubbles are expected in our past."""
    log_rate = log_rate + 4 * math.log(unit)
    log_count = log_rate + LOG_LIGHT_CONE
    log_probability = np.log(-np.expm1(-np.exp(np.clip(log_count, -RARE, RARE))))
    cases = [np.isneginf(log_count), log_count < 0, log_count >= 0]
    return {
        "verdict": np.select(cases, [STABLE, LONG_LIVED, SHORT_LIVED], ""),
        "log_rate": log_rate,
        "log10_years": (-log_rate / 4 - math.log(YEAR)) / math.log(10),
        "log10_probability": np.where(log_count < -RARE, log_count, log_probability) / math.log(10),
    }


def _solve_chunk(solver: ModuleType, task: tuple[ScanPoints, Options, Any]) -> ScanRows:
    points, options, false_vacuum = task
    code = searching_for(model_code(solver), false_vacuum, SEARCH)
    return solve_rows(
        code,
        points,
        options,
        None,
        lambda shifted, profiles: (profiles.wall_radius(shifted) * profiles.scale**0.5)[:, None],
        1,
    )


def scan_lifetimes(
    solver: ModuleType,
    params: Params | None = None,
    unit_GeV: float = 1.0,
    *,
    false_vacuum: FieldValues | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    rtol: float = 1e-6,
    chunk_size: int | None = None,
    use_defaults: bool = False,
    planck_mass: ArrayLike | None = None,
) -> ResultTable:
    """`lifetime` by the estimate, for arrays or a DataFrame.

    Args:
        solver, params, false_vacuum, executor, progress, rtol, chunk_size, use_defaults: as in
            `scan`.
        unit_GeV, planck_mass: as in `lifetime`.

    Returns:
        A table with the numbers of a Lifetime, and each point's `status` and `action`.

    Raises:
        ValueError: an argument is wrong at every point.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> print(symbounce.scan_lifetimes(solver, {"k": [0.1, 0.45]}).verdict)
        ['short-lived' 'long-lived']
    """
    check_switches(progress=progress, use_defaults=use_defaults)
    unit = positive_number(unit_GeV, "unit_GeV")
    shared: dict[str, Any] = {
        "false_vacuum": false_vacuum,
        "executor": executor,
        "progress": progress,
        "rtol": rtol,
        "chunk_size": chunk_size,
        "use_defaults": use_defaults,
    }
    if planck_mass is None:
        table = _scan_flat_bounces(solver, params, **shared)
    else:
        table = scan_gravitational_bounces(
            solver, params, planck_mass, true_vacuum=SEARCH, **shared
        )
    columns = table._results
    stable, quenched = (
        np.strings.startswith(table.message.astype(str)[..., None], words).any(axis=-1)
        for words in ([*NOTHING_LOWER], [QUENCHED])
    )
    log_rate = _estimated_log_rate(table.action, table.radius, columns.get("kind"))
    fate = _fate(np.where(stable | quenched, -np.inf, log_rate), unit)
    status = {"status": np.where(stable | quenched, "ok", table.status)}
    message = {"message": np.where(stable, "", table.message)}
    return replace(table, _results=status | fate | columns | status | message)


def _scan_flat_bounces(
    solver: ModuleType,
    params: Params | None,
    *,
    false_vacuum: FieldValues | None,
    executor: Executor | None,
    progress: bool,
    rtol: float,
    chunk_size: int | None,
    use_defaults: bool,
) -> ResultTable:
    code = model_code(solver)
    check_execution(executor, chunk_size)
    options = checked_options(4, rtol, "direct", "refit", None)
    params, labels = split_labels(code, params, use_defaults)
    points = broadcast_points(code, params, false_vacuum, None)
    size = chunk_size or balanced_chunk_size(points.count, worker_count(executor), MAX_CHUNK)
    switch = SEARCH if is_search(false_vacuum) else None
    tasks = ((chunk, options, switch) for _, chunk in points.chunks(size))
    rows = ScanRows.blank(points.count, 1)
    with progress_bar(points.count, 0, progress) as bar:
        for index, solved in enumerate(run_chunks(_solve_chunk, solver, tasks, executor)):
            rows[index * size : (index + 1) * size] = solved
            bar.update(len(solved.action))
    results: dict[str, Any] = {
        "status": rows.status,
        "action": rows.action,
        "action_error": rows.action_error,
    }
    results |= {"radius": rows.measured[:, 0], "message": rows.message}
    return ResultTable(
        points.params, {k: v.reshape(points.shape) for k, v in results.items()}, labels
    )
