"""Scans of the action."""

import os
from concurrent.futures import Executor
from functools import partial
from types import ModuleType
from typing import Any, cast

import numpy as np

from ..runtime.api.arguments import (
    ByName,
    FieldValues,
    Params,
    check_method,
    check_switches,
    checked_options,
    is_search,
)
from ..runtime.api.points import ScanPoints
from ..runtime.api.scan import MAX_CHUNK
from ..runtime.core.arrays import Floats
from ..runtime.pipeline.options import Ansatz, Method
from ..runtime.potential.backends import NUMPY
from ..solvers.adapter import model_code, vacuum_arguments
from .driver import run_scan
from .kinds import ScanKind
from .tables import NO_WORD, Columns, ResultTable

COLUMNS = {"action": np.nan, "action_error": np.nan, "status": NO_WORD, "message": ""}
CHUNK_SIZES = (16, MAX_CHUNK)


class ScanTable(ResultTable):
    """The result of `scan`. Each column has the broadcast shape of the parameters.

    `action` is in the model's units, within `action_error`, and both are NaN where a point fails.
    `status` is "ok" or the kind of failure, and `message` gives its cause, or a note on the bounce.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> symbounce.scan(solver, {"k": [0.4, 1]}, false_vacuum=[0])
        Scan of 2 points: 1 no_bounce, 1 ok
    """

    @property
    def backend(self) -> Any:
        """Which one solved each point, as in a Bounce. It is empty where none did."""
        return self._results["_backend"]

    @property
    def action_gradient(self) -> dict[str, Floats]:
        """dS/dp by parameter, if the scan had `gradient=True`."""
        if not all(_slope(name) in self._results for name in self.parameters):
            raise ValueError("Pass gradient=True to scan to get action_gradient.")
        return ByName({name: self._results[_slope(name)] for name in self.parameters})

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"Scan of {len(self)} points: " + ", ".join(f"{n} {s}" for s, n in counts)


def scan(
    solver: ModuleType,
    params: Params | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    *,
    false_vacuum: FieldValues | None = None,
    true_vacuum: FieldValues | None = None,
    dim: int = 3,
    rtol: float = 1e-6,
    method: Method = "direct",
    ansatz: Ansatz = "refit",
    regions: int | None = None,
    gradient: bool = False,
    chunk_size: int | None = None,
    use_defaults: bool = False,
    journal: str | os.PathLike[str] | None = None,
    require_bounded: bool = False,
) -> ScanTable:
    """Compute the action at many points, on any `concurrent.futures.Executor` or in this process.

    Workers need symbounce, but not the generated file: its source travels with each chunk.

    Args:
        solver: a generated module, such as `model.load()`.
        params: arrays by name, which broadcast together, or a DataFrame, whose other columns are
            labels.
        executor: where the chunks run. BLAS is held to one thread.
        progress: whether to show a bar on a terminal or in a notebook.
        false_vacuum, true_vacuum: guesses (..., fields). By default they are the model's, or are
            searched for.
        dim: 3 for thermal transitions, and 4 for the decay of a vacuum.
        rtol: the relative error that each action may have.
        method, ansatz, regions: as in a solver's `solve`.
        gradient: whether to compute `action_gradient`.
        chunk_size: the number of points in a chunk. By default the workers finish together, and
            with a journal a chunk takes about ten seconds.
        use_defaults: go on even if a column resembles a parameter that takes its default, or is
            named as an option.
        journal: a file that keeps each finished chunk, so that the same call resumes after a kill.
        require_bounded: do not solve a point at which V, or the tree of a one-loop V, is proved to
            fall without bound. It gets the status "unbounded", and a message with the direction.

    Returns:
        The actions, in the model's units. A point that fails marks only its own row.

    Raises:
        ValueError: an argument is wrong at every point.
        FileExistsError: the journal belongs to another scan, or is in use.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> print(symbounce.scan(solver, {"k": [0.3, 0.4]}).action.round(2))
        [11.12 23.74]
    """
    return cast(ScanTable, run_scan(action_kind, **locals()))


def action_kind(
    solver: ModuleType, false_vacuum: Any, true_vacuum: Any, gradient: bool, **numerics: Any
) -> ScanKind:
    """Describe a scan of the action. The options are those of `scan`."""
    check_switches(gradient=gradient)
    code = model_code(solver)
    options = checked_options(**numerics)
    check_method(code, options)
    vacua = vacuum_arguments(solver, false_vacuum, true_vacuum)
    searched = {name: vacuum for name, vacuum in vacua.items() if is_search(vacuum)}
    slopes = {_slope(name): np.nan for name in code.parameters if gradient}
    return ScanKind(
        solver,
        code,
        options=numerics | vacua | {"planck_mass": None},
        columns=COLUMNS | slopes | {"_backend": NO_WORD},
        work=partial(_solve_chunk, **options._asdict(), **searched, gradient=gradient),
        chunk_sizes=CHUNK_SIZES,
        table=ScanTable,
        vacua=(false_vacuum, true_vacuum),
    )


def _solve_chunk(solver: ModuleType, chunk: ScanPoints, **options: Any) -> Columns:
    """Run the module's own `solve_many`, and return plain arrays that unpickle without it."""
    guesses = {"false_vacuum": chunk.false_vacuum, "true_vacuum": chunk.true_vacuum}
    found = solver.solve_many(params=chunk.params, **guesses | options)
    columns = {name: getattr(found, name) for name in COLUMNS}
    if options["gradient"]:
        columns |= {_slope(name): values for name, values in found.action_gradient.items()}
    # The modules of earlier releases do not say.
    columns["_backend"] = getattr(found, "backend", np.where(found.status == "ok", NUMPY, ""))
    return {name: np.ravel(values) for name, values in columns.items()}


def _slope(parameter: str) -> str:
    return f"dS/d({parameter})"
