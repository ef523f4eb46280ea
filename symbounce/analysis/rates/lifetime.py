"""How long a false vacuum lasts at zero temperature."""

import inspect
import math
import warnings
from concurrent.futures import Executor
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from ...runtime.api.arguments import SEARCH, FieldValues, Params, checked_options, is_search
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
from ..tables import ResultTable
from .errors import NoPrefactorError, PrefactorWarning
from .prefactor import Prefactor, prefactor

YEAR = 365.25 * 86400 / 6.582119569e-25  # in 1/GeV
HUBBLE_TODAY = 1.438e-42  # GeV, for 67.4 km/s/Mpc
# The four-volume of our past light cone is 0.15 / H^4 (Buttazzo et al.).
LOG_LIGHT_CONE = math.log(0.15) - 4 * math.log(HUBBLE_TODAY)
RARE = 30.0  # beyond this |ln N|, 1 - exp(-N) is N or 1 to rounding
# A bounce may also be missing because ever smaller ones are ever cheaper, which is not stability.
NOTHING_LOWER = ("Nothing was found below", "No metastable minimum was found")
PREFACTOR_OPTIONS = tuple(inspect.signature(prefactor).parameters)[2:]
STABLE, LONG_LIVED, SHORT_LIVED = "stable", "long-lived", "short-lived"


@dataclass(frozen=True, repr=False)
class Lifetime:
    verdict: str  # "stable", "long-lived" or "short-lived"
    log_rate: float  # ln(Gamma / volume), with that in GeV^4
    log10_years: float  # of the lifetime (Gamma / volume)^(-1/4)
    log10_probability: float  # of a bubble in our past light cone
    method: str | None  # "determinant" or "estimate"; None if it is stable
    bounce: Bounce | None = None
    prefactor: Prefactor | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        if self.verdict == STABLE:
            return "The vacuum is stable: the search found nothing below it."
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
    **options: Any,
) -> Lifetime:
    """From the lowest bounce in d = 4, whatever true vacuum the model declares.

    It takes the determinant where that exists, and otherwise the estimate (S / 2 pi)^2 / R^4.
    Further options, such as `scale`, are those of `prefactor`.
    """
    unit = positive_number(unit_GeV, "unit_GeV")
    for name in options.keys() - PREFACTOR_OPTIONS:
        raise TypeError(f"lifetime has no option {name!r}. It passes on {PREFACTOR_OPTIONS}.")
    if options.get("scale") is not None:
        positive_number(options["scale"], "scale")
    if options and not determinant:
        raise ValueError(
            f"{next(iter(options))} belongs to the determinant, which is switched off."
        )
    try:
        bounce = Solver(model_code(solver)).solve(
            params, false_vacuum, true_vacuum, dim=4, rtol=rtol
        )
    except BounceError as error:
        if is_search(true_vacuum) and str(error).startswith(NOTHING_LOWER):
            return Lifetime(STABLE, -math.inf, math.inf, -math.inf, None)
        raise as_solvers(solver, error) from None
    found = None
    notes: tuple[str, ...] = ()
    log_rate = _estimated_log_rate(bounce.action, bounce.radius)
    if determinant:
        try:
            with warnings.catch_warnings(action="ignore", category=PrefactorWarning):
                found = prefactor(solver, bounce, **options)
            log_rate, notes = found.log_rate, found.notes
        except NoPrefactorError as error:
            notes = (f"There is no determinant. {error}",)
    for words in found.notes if found else ():
        warnings.warn(words, PrefactorWarning, stacklevel=2)
    numbers = {name: value.item() for name, value in _fate(np.array(log_rate), unit).items()}
    method = "determinant" if found else "estimate"
    return Lifetime(**numbers, method=method, bounce=bounce, prefactor=found, notes=notes)


def _estimated_log_rate(action: Any, radius: Any) -> Any:
    return 2 * np.log(action / (2 * np.pi)) - 4 * np.log(radius) - action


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
        lambda _, profiles: (profiles.wall_radius() * profiles.scale**0.5)[:, None],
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
) -> ResultTable:
    """`lifetime` by the estimate, for arrays or a DataFrame. The rest is as in `scan`."""
    code = model_code(solver)
    unit = positive_number(unit_GeV, "unit_GeV")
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
    stable = np.array([message.startswith(NOTHING_LOWER) for message in rows.message], bool)
    rows.status[stable] = "ok"
    rows.message[stable] = ""
    radius = rows.measured[:, 0]
    log_rate = np.where(stable, -np.inf, _estimated_log_rate(rows.action, radius))
    results = {"status": rows.status, **_fate(log_rate, unit), "action": rows.action}
    results |= {"action_error": rows.action_error, "radius": radius, "message": rows.message}
    return ResultTable(
        points.params, {k: v.reshape(points.shape) for k, v in results.items()}, labels
    )
