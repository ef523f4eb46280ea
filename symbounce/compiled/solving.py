"""The main road of a solve, in C. What it cannot finish goes on in NumPy."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..codegen.c_constants import LEAST_COMPILED_DIM, most_compiled_elements
from ..runtime.api.bounce import Bounce, Found
from ..runtime.api.solver import Solver
from ..runtime.core.arrays import Floats, Indices, Mask
from ..runtime.corrections.options import DEGREES
from ..runtime.corrections.refinement import Attempt
from ..runtime.mesh.action import coupling_gradient
from ..runtime.mesh.mesh import MAX_PLAIN_DIM
from ..runtime.mesh.profiles import Profiles
from ..runtime.pipeline.attempts import Attempts, attempts_for
from ..runtime.pipeline.beginnings import Beginning
from ..runtime.pipeline.options import Guess, Options
from ..runtime.potential.backends import NUMPY, in_numpy
from ..runtime.potential.bound import Coefficients, Potential
from ..runtime.potential.shifted import ShiftedPotential
from ..runtime.vacua.routes import Routes
from .library import Library
from .records import (
    Iterates,
    Report,
    profile_size,
    profiles_from,
    reports_by_shape,
    shifted_from,
    vacuum_rows,
)

BACKEND = "c"
ROUTE_WORK = 3000  # values of V for each field, roughly
TURNS = 2  # in which a route may be reported on
REPORT_SIZE = len(Report._fields)


def _is_on_main_road(options: Options) -> bool:
    is_direct = options.method == "direct" and options.ansatz == "refit"
    return is_direct and LEAST_COMPILED_DIM <= options.dim <= MAX_PLAIN_DIM


def _find_bounce(
    library: Library,
    solver: Solver,
    values: Floats,
    false: Floats | None,
    true: Floats | None,
    options: Options,
    guess: Guess | None,
) -> Bounce:
    """With both vacua given, one call does it all unless there is something to choose or to say."""
    has_vacua = false is not None and true is not None
    if has_vacua and solver.code.freed is None and _is_on_main_road(options):
        point = np.concatenate([values, false, true], axis=1)
        is_plain, numbers = library.record("solve", point, options.dim, options.rtol)
        if is_plain:
            return Bounce(_read_solve(library, solver, values, numbers, options.dim))
    return in_numpy(Solver.find_bounce)(solver, values, false, true, options, guess)


def _read_solve(
    library: Library, solver: Solver, values: Floats, numbers: Floats, dim: int
) -> Found:
    """The record ends with the profile, the coefficients, the vacuum, the route and a report."""
    n = library.sizes["N"]
    report = Report(*numbers[-REPORT_SIZE:].tolist())
    profile = int(report.place)
    coefficients = profile + profile_size(numbers, profile, n)
    vacuum = coefficients + library.sizes["COEFFICIENTS_SIZE"]
    end = -REPORT_SIZE - n
    first = np.zeros(1, np.intp)
    table = Coefficients(numbers[coefficients:vacuum, None], values)
    shifted = shifted_from(Potential(solver.code, table, first), numbers[vacuum:end], n)
    profiles = profiles_from(numbers[None, profile:coefficients], first, n, dim)
    return Found(
        shifted.mirrored_at_edges(profiles.phi[:, 0]),
        profiles,
        error=float(report.error),
        route=Routes(first, numbers[None, end:-REPORT_SIZE], first == 0, first != 0),
        history=Iterates(
            numbers, [(0, int(report.first_iterate), int(report.end_of_iterates))], n, dim
        ),
        is_safe_as_guess=not report.escaped,
        rays=np.empty((0, n)),
        backend=BACKEND,
    )


class _CompiledAttempts(Attempts):
    """Its first attempt at each route is in C."""

    library: Library

    def _try_guess(self, guess: Guess) -> None:
        """A guess is only a hint, and a cold start in C is quicker than a warm one in NumPy."""

    def _try(
        self, shifted: ShiftedPotential, chosen: Mask, kind: Beginning, budget: Floats
    ) -> None:
        owner = self.routes.owner
        if kind is not Beginning.STRAIGHT or shifted.from_hessian:
            self.best.backend[np.isin(owner, owner[chosen])] = NUMPY
            super()._try(shifted, chosen, kind, budget)
            return
        self.best.backend[chosen] = BACKEND
        routes = np.flatnonzero(chosen)
        routes = routes[owner[routes].argsort(kind="stable")]
        most = self.library.rows_per_call(ROUTE_WORK * self.routes.end.shape[1])
        # The routes of one point stay in one call.
        calls = owner[routes].searchsorted(owner[routes]) // most
        for block in np.split(routes, 1 + np.flatnonzero(np.diff(calls))):
            for attempt in self._attempts(block):
                self.best.offer(attempt)

    def _attempts(self, block: Indices) -> Iterator[Attempt]:
        routes = self.routes[block]
        count = len(block)
        shifted = self.shifted[block]
        ((_, rows),) = self.library.blocks(shifted.potential, count, 0)
        aims = np.column_stack([routes.end, routes.is_minimum, routes.is_side, routes.owner])
        floors = np.empty(count)
        reports = np.empty((TURNS * count, REPORT_SIZE))
        reported, numbers = self.library.record(
            "follow_routes", *rows, vacuum_rows(shifted), aims, self.options.dim,
            self.options.rtol, self.screens, self.quick.keep_history, floors, reports,
        )  # fmt: skip
        self.floor[block] = floors
        for report in reports_by_shape(reports[:reported], numbers):
            yield self._attempt(block[report.route.astype(int)], report, numbers)

    def _attempt(self, routes: Indices, report: Report, numbers: Floats) -> Attempt:
        n = self.routes.end.shape[1]
        dim = self.options.dim
        places = report.place.astype(int)
        entries = places[:, None] + np.arange(profile_size(numbers, places[0], n))
        profiles = profiles_from(numbers[entries], routes, n, dim)
        history: Iterable[Profiles] = ()
        if self.quick.keep_history:
            spans = np.column_stack([routes, report.first_iterate, report.end_of_iterates])
            history = Iterates(numbers, spans.astype(int).tolist(), n, dim)
        return Attempt(
            profiles,
            self.shifted[routes].mirrored_at_edges(profiles.phi[:, 0]),
            budget=np.zeros(len(routes)),
            progress=report.progress.astype(int),
            error=report.error,
            log_bound=np.full(len(routes), np.inf),
            escaped=report.escaped > 0,
            history=history,
        )


def _attempts_for(
    library: Library,
    shifted: ShiftedPotential,
    routes: Routes,
    options: Options,
    keep_history: bool,
) -> Attempts:
    if not _is_on_main_road(options):
        return in_numpy(attempts_for)(shifted, routes, options, keep_history)
    attempts = _CompiledAttempts(shifted, routes, options, keep_history=keep_history)
    attempts.library = library
    return attempts


def _coupling_gradient(library: Library, shifted: ShiftedPotential, profiles: Profiles) -> Floats:
    mesh = profiles.mesh
    batch, nodes, n = profiles.phi.shape
    fits = mesh.degree in DEGREES and mesh.elements <= most_compiled_elements(n)
    if not (fits and LEAST_COMPILED_DIM <= mesh.dim <= MAX_PLAIN_DIM):
        return in_numpy(coupling_gradient)(shifted, profiles)
    vacua = np.broadcast_to(vacuum_rows(shifted), (batch, 1 + n * (n + 2)))
    edges = np.broadcast_to(mesh.edges, (batch, mesh.elements + 1))
    out = np.empty((batch, library.sizes["PARAMETER_GRADIENT_SIZE"]))
    for rows, block in library.blocks(shifted.potential, batch, nodes):
        library.call(
            "action_gradient", *block, vacua[rows], mesh.dim, mesh.elements, mesh.degree,
            edges[rows], profiles.phi[rows], profiles.scale[rows], out[rows],
        )  # fmt: skip
    return out


VERSIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    Solver.find_bounce: _find_bounce,
    attempts_for: _attempts_for,
    coupling_gradient: _coupling_gradient,
}
