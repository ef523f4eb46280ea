"""From a model to its Reduction: which vacua, and whether as formulas or as numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp

from ..runtime.ansatz.line import barrier_height, match_quartic
from ..runtime.api.arguments import SEARCH, is_search
from ..symbolic.declaration import Declaration
from ..symbolic.derivatives import Derivatives
from ..symbolic.validation import real_number, vacuum
from .closed_forms import Point, closed_forms, is_stationary
from .geometry import value_at, without_low_orders
from .numbers import floated, rationalised, simplified
from .result import Reduction

Values = dict[sp.Symbol, sp.Expr]


def reduce_model(
    declaration: Declaration,
    derivatives: Derivatives,
    load: Callable[[], ModuleType],
    params: Any,
    guesses: tuple[Any, Any],
    keep: Sequence[Any],
    time_limit: float,
) -> Reduction:
    """See `Model.reduce`. The result is in the declaration's own symbols."""
    fields = declaration.fields
    values, fixed = _values(declaration, params, keep)
    false, true = (
        None
        if is_search(guess)
        else vacuum(guess, what, fields, declaration.parameters) or getattr(declaration, what)
        for guess, what in zip(guesses, ("false_vacuum", "true_vacuum"), strict=True)
    )

    def numbers() -> dict[str, float]:
        if missing := [p.name for p in declaration.parameters if p not in values]:
            raise ValueError(
                f"This reduction needs values for {missing}. Pass them in params; those named in "
                "keep= stay symbols if sympy finds the vacua. Or give both vacua exactly."
            )
        return {p.name: float(value) for p, value in values.items()}

    floats = any(expr.has(sp.Float) for expr in (declaration.potential, *fixed.values()))
    exact = {p: rationalised(value) for p, value in fixed.items()}
    gradient = [rationalised(row).xreplace(exact) for row in derivatives.gradient.values()]
    given = [
        tuple(rationalised(x).xreplace(exact) for x in point) for point in (false, true) if point
    ]
    ends: Sequence[Point] | None = given
    if len(given) < 2 or not all(is_stationary(gradient, fields, point) for point in given):
        found = _numerical_vacua(load(), numbers(), values, false, true)
        symbolic = len(fixed) < len(declaration.parameters)
        ends = closed_forms(gradient, fields, found, values, time_limit * (symbolic or not floats))
    if ends is None:
        ends = [tuple(sp.Float(x) if x else sp.S.Zero for x in point) for point in found]
        floats = True
        reduction = _along_line(declaration, declaration.potential.xreplace(values), ends, values)
    else:
        potential = rationalised(declaration.potential).xreplace(exact)
        reduction = _along_line(declaration, potential, ends, fixed)
    if reduction.matched:
        params_now = numbers()
        ends = [tuple(x.xreplace(values) for x in point) for point in ends]
        floats = floats or any(value.has(sp.Float) for value in values.values())
        reduction = _along_line(declaration, declaration.potential.xreplace(values), ends, values)
        reduction = _with_matched_quartic(reduction, load(), params_now)
    _check_shape(reduction)
    return _in_floats(reduction) if floats else reduction


def _values(declaration: Declaration, params: Any, keep: Sequence[Any]) -> tuple[Values, Values]:
    """Every value that is known, and those that are to replace their symbols."""
    by_name = {p.name: p for p in declaration.parameters}
    if not isinstance(params, Mapping | None):
        raise TypeError(f"params must map names to values, not be a {type(params).__name__}.")
    given = {getattr(key, "name", key): value for key, value in (params or {}).items()}
    kept = [
        getattr(key, "name", key) for key in ([keep] if isinstance(keep, str | sp.Symbol) else keep)
    ]
    if unknown := [name for name in (*given, *kept) if name not in by_name]:
        raise ValueError(f"The model has no parameter {unknown[0]!r}. It has {list(by_name)}.")
    known = declaration.defaults | given
    values = {
        p: real_number(known[name], f"Parameter {name!r}")
        for name, p in by_name.items()
        if name in known
    }
    return values, {
        p: v for p, v in values.items() if (params is not None or kept) and p.name not in kept
    }


def _numerical_vacua(
    solver: ModuleType,
    numbers: dict[str, float],
    values: Values,
    false: Point | None,
    true: Point | None,
) -> list[np.ndarray]:
    guesses = [
        [real_number(x.xreplace(values), "A vacuum") for x in point] if point else SEARCH
        for point in (false, true)
    ]
    bounce = solver.solve(numbers, *guesses, rtol=1e-3)
    if bounce.true_vacuum is None:
        raise ValueError("V runs away with no true vacuum, so there is no line to reduce it to.")
    return [bounce.false_vacuum, bounce.true_vacuum]


def _along_line(
    declaration: Declaration, potential: sp.Expr, ends: Sequence[Point], values: Values
) -> Reduction:
    fields = declaration.fields
    false, true = (sp.ImmutableMatrix(point) for point in ends)
    taken = {symbol.name for symbol in (*fields, *declaration.parameters)}
    u, rotated = (
        _unused(("u", "w", "xi"), taken)[0],
        _unused(("chi", "psi", "eta"), taken, len(fields)),
    )
    line = potential.xreplace(dict(zip(fields, false + u * (true - false), strict=True)))
    if polynomial := line.is_polynomial(u):
        line = without_low_orders(line, (u,))
    else:
        line -= value_at(potential, fields, false)
    matched = not (polynomial and sp.degree(line, u) == 4)
    energy = alpha = sp.nan
    if not matched:
        by_power = {
            term.as_coeff_exponent(u)[1]: term.subs(u, 1)
            for term in sp.Add.make_args(sp.collect(line, u))
        }
        energy = simplified(by_power.get(3, sp.S.Zero))
        alpha = simplified(-by_power[4] / energy) if energy != 0 else sp.nan
    return Reduction(
        declaration.name,
        fields,
        declaration.potential,
        values,
        false,
        true,
        u,
        rotated,
        line,
        energy,
        alpha,
        matched,
    )


def _unused(stems: Sequence[str], taken: set[str], count: int = 0) -> tuple[sp.Symbol, ...]:
    """One symbol, or `count` numbered ones, with names that the model does not use."""
    stem = next(
        (s for s in stems if not any(name.rstrip("_0123456789") == s for name in taken)), None
    )
    stem = stem or stems[0] + "'" * (1 + max(name.count("'") for name in taken))
    return tuple(
        sp.Symbol(f"{stem}_{i + 1}" if count else stem, real=True) for i in range(count or 1)
    )


def _with_matched_quartic(
    reduction: Reduction, solver: ModuleType, numbers: dict[str, float]
) -> Reduction:
    false, true = (
        np.array(point, float).ravel() for point in (reduction.false_vacuum, reduction.true_vacuum)
    )
    floor = solver.potential(false, numbers)
    barrier = barrier_height(
        lambda u: solver.potential(false + u[..., None] * (true - false), numbers) - floor, 1
    )
    depth = floor - solver.potential(true[None], numbers)
    if not (depth[0] >= 0 and barrier[0] > 0):
        raise ValueError("The true vacuum must lie below the false one, behind a barrier.")
    energy, alpha = match_quartic(depth, barrier)
    return replace(reduction, E=sp.Float(energy[0]), alpha=sp.Float(alpha[0]))


def _check_shape(reduction: Reduction) -> None:
    energy, alpha = reduction.E, reduction.alpha
    if alpha is sp.nan or (
        energy.is_number and alpha.is_number and not (energy < 0 and 0.5 - 1e-14 <= alpha <= 0.75)
    ):
        raise ValueError(
            f"These points give E = {energy} and alpha = {alpha}, but a false and a true vacuum "
            "give E < 0 and 1/2 <= alpha <= 3/4. Check that both are minima, and their order."
        )


def _in_floats(reduction: Reduction) -> Reduction:
    return replace(
        reduction,
        false_vacuum=reduction.false_vacuum.applyfunc(floated),
        true_vacuum=reduction.true_vacuum.applyfunc(floated),
        line_potential=floated(reduction.line_potential),
        E=floated(reduction.E),
        alpha=floated(reduction.alpha),
    )


def in_symbols(reduction: Reduction, users: Mapping[sp.Symbol, sp.Symbol]) -> Reduction:
    """The same reduction in the user's symbols."""
    parts = ("model_potential", "false_vacuum", "true_vacuum", "line_potential", "E", "alpha")
    return replace(
        reduction,
        fields=tuple(users[field] for field in reduction.fields),
        values={users[p]: value for p, value in reduction.values.items()},
        **{part: getattr(reduction, part).xreplace(users) for part in parts},
    )
