"""From a model to its Reduction: which vacua, and whether as formulas or as numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp

from ..functions.traces import LoopTrace
from ..runtime.ansatz.line import barrier_height, match_quartic
from ..runtime.api.arguments import SEARCH, is_search, name_of, with_followers
from ..runtime.core.errors import KineticTermError
from ..symbolic.declaration import Declaration
from ..symbolic.derivatives import SymbolicDerivatives
from ..symbolic.validation import real_number, vacuum
from .closed_forms import ExactVacuum, Point, is_stationary, solve_vacuum
from .compact import CompactBuilder, CompactForm
from .geometry import value_at
from .numbers import floated, rationalised, simplified
from .result import Reduction

Values = dict[sp.Symbol, sp.Expr]

LOCATING_RTOL = 1e-3  # the bounce only has to tell which vacuum it leads to
ALPHA_ROUNDING = 1e-14  # degenerate vacua have alpha = 1/2, and may round to just below
LINE_CHECKS = 20  # steps along the line, at which the kinetic term must be positive


class FormulaWarning(UserWarning):
    """A reduction holds numbers where formulas were asked for.

    Example:
        >>> import warnings, sympy as sp, symbounce
        >>> x, c = sp.symbols("x c")
        >>> model = symbounce.Model(x**2 / 2 - x**4 / 4 + c * x**6, [x], {c: 0.01})
        >>> with warnings.catch_warnings(action="ignore", category=symbounce.FormulaWarning):
        ...     print(model.reduce().matched)
        True
    """


@dataclass
class Problem:
    """What `Model.reduce` was asked, in the declaration's own symbols."""

    declaration: Declaration
    derivatives: SymbolicDerivatives
    load: Callable[[], ModuleType]
    values: Values  # every value that is known
    fixed: Values  # those that are to replace their symbols
    guesses: tuple[Point | None, Point | None]

    @classmethod
    def checked(
        cls,
        declaration: Declaration,
        derivatives: SymbolicDerivatives,
        load: Callable[[], ModuleType],
        params: Any,
        guesses: tuple[Any, Any],
        keep: Sequence[Any],
    ) -> "Problem":
        by_name = {p.name: p for p in declaration.parameters}
        if not isinstance(params, Mapping | None):
            raise TypeError(f"params must map names to values, not be a {type(params).__name__}.")
        given = {name_of(key): value for key, value in (params or {}).items()}
        kept = [name_of(key) for key in ([keep] if isinstance(keep, str | sp.Symbol) else keep)]
        if unknown := [name for name in (*given, *kept) if name not in by_name]:
            raise ValueError(f"The model has no parameter {unknown[0]!r}. It has {list(by_name)}.")
        known = with_followers(declaration.defaults | given, declaration.follows)
        values = {
            p: real_number(known[n], f"Parameter {n!r}") for n, p in by_name.items() if n in known
        }
        fixed = {
            p: v for p, v in values.items() if (params is not None or kept) and p.name not in kept
        }
        values = _with_definitions(declaration, values)
        fixed = _with_definitions(declaration, fixed)
        false, true = (
            None
            if is_search(guess)
            else vacuum(guess, what, declaration.fields, declaration.couplings)
            or getattr(declaration, what)
            for guess, what in zip(guesses, ("false_vacuum", "true_vacuum"), strict=True)
        )
        return cls(declaration, derivatives, load, values, fixed, (false, true))

    @property
    def kept(self) -> list[str]:
        return [p.name for p in self.declaration.parameters if p not in self.fixed]

    def require_values(self) -> None:
        if missing := [p.name for p in self.declaration.parameters if p not in self.values]:
            raise ValueError(
                f"This reduction needs values for {missing}, to tell which minima are meant. Give "
                "them as defaults, or in params with their names in keep=: they then stay symbols. "
                "Or give both vacua exactly."
            )

    @property
    def numbers(self) -> dict[str, float]:
        self.require_values()
        return {p.name: float(self.values[p]) for p in self.declaration.parameters}

    def exact(self, expr: sp.Expr) -> sp.Expr:
        """With decimal fractions for floats, and values for the fixed parameters."""
        return rationalised(expr).xreplace({p: rationalised(v) for p, v in self.fixed.items()})

    @cached_property
    def gradient(self) -> list[sp.Expr]:
        rows = self.derivatives.gradient
        return [self.exact(rows.get(i, sp.S.Zero)) for i in range(len(self.declaration.fields))]


def _with_definitions(
    declaration: Declaration, values: dict[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """With a number for each definition that these values fix. The others stay symbols."""
    values = dict(values)
    for symbol, definition in declaration.definitions.items():
        if not (value := definition.xreplace(values)).free_symbols:
            number = value if value.is_number else value.evalf()
            values[symbol] = real_number(number, f"The definition of {symbol.name!r}")
    return values


def reduce_model(problem: Problem) -> Reduction:
    """See `Model.reduce`. The result is in the declaration's own symbols."""
    declaration = problem.declaration
    floats = any(expr.has(sp.Float) for expr in (declaration.potential, *problem.fixed.values()))
    vacua, points = _vacua(problem)
    closed = not any(vacuum.conditions for vacuum in vacua)
    if points and not problem.kept and (floats or not closed):  # Nothing exact is left to show.
        vacua = [ExactVacuum(dict(zip(declaration.fields, point, strict=True))) for point in points]
        floats = True
    taken = {symbol.name for symbol in (*declaration.fields, *declaration.couplings)}
    potential = problem.exact(declaration.potential)
    builder = CompactBuilder(potential, declaration.fields, vacua, points, taken)
    compact = builder.build(problem.gradient, problem.values)
    quartic = len(compact.line) == 3
    symbolic = quartic and not compact.conditions
    reduction = _explicit(problem, compact, symbolic)
    if not quartic:
        reduction = _with_matched_quartic(reduction, problem)
    _check_shape(reduction)
    if declaration.kinetic is not None:
        reduction = _with_kinetic_term(reduction, declaration.kinetic)
    if problem.kept and not symbolic:
        reduction = replace(reduction, note=_why_numbers(problem.kept, quartic))
    return _mapped(reduction, floated) if floats else reduction


def _vacua(problem: Problem) -> tuple[list[ExactVacuum], list[Point] | None]:
    """The two vacua, and their numerical values if the parameters have any."""
    fields = problem.declaration.fields
    given = [tuple(map(problem.exact, point)) for point in problem.guesses if point]
    polynomial = problem.derivatives.degree is not None
    has_loops = problem.derivatives.potential.has(LoopTrace)
    may_be_exact = len(given) == 2 and not has_loops
    if may_be_exact and all(is_stationary(problem.gradient, fields, p) for p in given):
        points = [tuple(x.xreplace(problem.values).evalf() for x in point) for point in given]
        known = all(x.is_Number for point in points for x in point)
        vacua = [ExactVacuum(dict(zip(fields, p, strict=True))) for p in given]
        return vacua, points if known else None
    found = _numerical_vacua(problem)
    points = [tuple(sp.Float(x) if x else sp.S.Zero for x in point) for point in found]
    if not polynomial:
        return [ExactVacuum(dict(zip(fields, p, strict=True))) for p in points], points
    return [solve_vacuum(problem.gradient, fields, x, problem.values) for x in found], points


def _numerical_vacua(problem: Problem) -> list[np.ndarray]:
    numbers = problem.numbers
    guesses = [
        [real_number(x.xreplace(problem.values), "A vacuum") for x in point] if point else SEARCH
        for point in problem.guesses
    ]
    bounce = problem.load().solve(numbers, *guesses, rtol=LOCATING_RTOL)
    if bounce.true_vacuum is None:
        raise ValueError("V runs away with no true vacuum, so there is no line to reduce it to.")
    return [bounce.false_vacuum, bounce.true_vacuum]


def _explicit(problem: Problem, compact: CompactForm, symbolic: bool) -> Reduction:
    """The reduction with every name written out, in formulas if `symbolic` and else in numbers."""
    declaration = problem.declaration
    fields = declaration.fields
    taken = {symbol.name for symbol in (*fields, *declaration.couplings, *compact.latex)}
    u = _unused(("u", "w", "xi"), taken)[0]
    if not symbolic:
        problem.require_values()
    values = problem.fixed if symbolic else problem.values
    numbers = {} if symbolic else {**compact.values, **values}

    def written_out(expr: sp.Expr) -> sp.Expr:
        expr = compact.explicit(expr).xreplace(numbers)
        return simplified(expr) if expr.is_number else expr

    false = compact.false_vacuum.applyfunc(written_out)
    true = compact.true_vacuum.applyfunc(written_out)
    line = sp.Add(*(written_out(c) * u**k for k, c in enumerate(compact.line, 2)))
    if not compact.line:
        potential = declaration.potential.xreplace(values)
        line = potential.xreplace(dict(zip(fields, false + u * (true - false), strict=True)))
        line -= value_at(potential, fields, false)
    return Reduction(
        name=declaration.name,
        fields=fields,
        model_potential=declaration.potential,
        values=values,
        false_vacuum=false,
        true_vacuum=true,
        u=u,
        rotated_fields=_unused(("chi", "psi", "eta"), taken, len(fields)),
        line_potential=line,
        E=written_out(compact.E),
        alpha=written_out(compact.alpha),
        matched=False,
        compact=compact,
        parameters=declaration.couplings,
        fixed=problem.fixed,
        numbers=problem.values,
        model=(declaration, problem.derivatives),
    )


def _unused(stems: Sequence[str], taken: set[str], count: int = 0) -> tuple[sp.Symbol, ...]:
    """One symbol, or `count` numbered ones, with names that the model does not use."""
    free = [s for s in stems if not any(name.rstrip("_0123456789") == s for name in taken)]
    stem = free[0] if free else stems[0] + "'" * (1 + max(name.count("'") for name in taken))
    names = [f"{stem}_{i + 1}" for i in range(count)] or [stem]
    return tuple(sp.Symbol(name, real=True) for name in names)


def _with_matched_quartic(reduction: Reduction, problem: Problem) -> Reduction:
    false, true = (
        np.array(x, float).ravel() for x in (reduction.false_vacuum, reduction.true_vacuum)
    )
    solver = problem.load()
    numbers = problem.numbers

    def height(u: np.ndarray) -> np.ndarray:
        values = solver.potential(false + u[..., None] * (true - false), numbers)
        return values - solver.potential(false, numbers)

    barrier = barrier_height(height, 1)
    depth = -height(np.ones(1))
    if not (depth[0] >= 0 and barrier[0] > 0):
        raise ValueError("The true vacuum must lie below the false one, behind a barrier.")
    energy, alpha = (sp.Float(x[0]) for x in match_quartic(depth, barrier))
    compact = replace(reduction.compact, E=energy, alpha=alpha)
    return replace(reduction, E=energy, alpha=alpha, matched=True, compact=compact)


def _with_kinetic_term(reduction: Reduction, kinetic: sp.ImmutableMatrix) -> Reduction:
    """The depth and the barrier do not depend on K, so neither do E and alpha."""
    reduction = replace(reduction, kinetic=kinetic)
    speed = reduction.speed(reduction.false_vacuum, reduction.true_vacuum, reduction.values)
    if speed.free_symbols <= {reduction.u}:
        for u in sp.Matrix(range(LINE_CHECKS + 1)) / LINE_CHECKS:
            if not speed.xreplace({reduction.u: u}).evalf().is_positive:
                raise KineticTermError(
                    f"The kinetic term is not positive at {float(u):g} of the way between the "
                    "vacua, so their line has no length."
                )
    return replace(reduction, matched=reduction.matched or speed.has(reduction.u))


def _check_shape(reduction: Reduction) -> None:
    energy = reduction.E
    alpha = reduction.alpha
    in_numbers = energy.is_number and alpha.is_number
    if alpha is sp.nan or (
        in_numbers and not (energy < 0 and 0.5 - ALPHA_ROUNDING <= alpha <= 0.75)
    ):
        raise ValueError(
            f"These points give E = {energy} and alpha = {alpha}, but a false and a true vacuum "
            "give E < 0 and 1/2 <= alpha <= 3/4. Check that both are minima, and their order."
        )


def _why_numbers(kept: list[str], quartic: bool) -> str:
    names = ", ".join(kept[:8]) + (", ..." if len(kept) > 8 else "")
    start = f"E and alpha are numbers, and not formulas in {names}, since"
    if not quartic:
        return f"{start} V is no quartic between its vacua and they are only matched to it."
    return (
        f"{start} the vacua have no short closed form. `compact` and `latex()` give formulas in "
        "named vacuum values."
    )


def _mapped(reduction: Reduction, change: Callable[[sp.Expr], sp.Expr]) -> Reduction:
    """With `change` applied to each formula that was derived."""

    def changed(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: changed(value) for key, value in part.items()}
        if isinstance(part, tuple):
            return tuple(map(changed, part))
        if isinstance(part, sp.MatrixBase):
            return part.applyfunc(change)
        return change(part) if isinstance(part, sp.Expr) else part

    compact = reduction.compact
    compact = replace(compact, **changed(vars(compact)))
    parts = ("false_vacuum", "true_vacuum", "line_potential", "E", "alpha")
    return replace(reduction, compact=compact, **{p: changed(getattr(reduction, p)) for p in parts})


def in_symbols(reduction: Reduction, users: Mapping[sp.Symbol, sp.Symbol]) -> Reduction:
    """The same reduction in the user's symbols."""

    def by_user(values: Mapping[sp.Symbol, sp.Expr]) -> Values:
        return {users.get(parameter, parameter): value for parameter, value in values.items()}

    with sp.core.parameters.distribute(False):
        return replace(
            _mapped(reduction, lambda expr: expr.xreplace(users)),
            fields=tuple(users[field] for field in reduction.fields),
            parameters=tuple(users.get(parameter, parameter) for parameter in reduction.parameters),
            model_potential=reduction.model_potential.xreplace(users),
            kinetic=reduction.kinetic and reduction.kinetic.xreplace(users),
            values=by_user(reduction.values),
            fixed=by_user(reduction.fixed),
            numbers=by_user(reduction.numbers),
        )
