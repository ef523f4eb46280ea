"""Exact expressions for vacua that are known numerically."""

import pickle
import subprocess
import sys
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from ..runtime.core.arrays import Floats
from .numbers import rationalised

Point = tuple[sp.Expr, ...]

MAX_OPERATIONS = 120  # a longer formula is of no use in a paper
MAX_UNKNOWNS = 4
MATCH = 1e-8
# A process of its own is the only way to stop sympy on every platform and in every thread.
_WORKER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from symbounce.reduction.closed_forms import solutions
pickle.dump([solutions(*problem) for problem in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
"""


def is_stationary(gradient: Sequence[sp.Expr], fields: Sequence[sp.Symbol], point: Point) -> bool:
    """Whether the gradient vanishes at `point` for all values of the parameters."""
    at = dict(zip(fields, point, strict=True))
    return all(
        sp.expand(sp.together(row.xreplace(at)).as_numer_denom()[0]) == 0 for row in gradient
    )


def closed_forms(
    gradient: Sequence[sp.Expr],
    fields: Sequence[sp.Symbol],
    points: Sequence[Floats],
    values: Mapping[sp.Symbol, sp.Expr],
    time_limit: float,
) -> list[Point] | None:
    """Stationary points, in square roots at worst, that equal `points` at the given values."""
    size = max(float(np.abs(point).max()) for point in points)

    def matches(candidate: Point, point: Floats) -> bool:
        numbers = [entry.xreplace(values).evalf() for entry in candidate]
        if not all(number.is_number and number.is_finite for number in numbers):
            return False
        return bool(np.abs(np.array(numbers, complex) - point).max() <= MATCH * size)

    found: dict[int, Point] = {}
    problems = {}
    for index, point in enumerate(points):
        simple = tuple(sp.Rational(x).limit_denominator(1000) for x in point)
        if matches(simple, point) and is_stationary(gradient, fields, simple):
            found[index] = simple
            continue
        zeros = {field: sp.S.Zero for field, x in zip(fields, point, strict=True) if x == 0}
        equations = [e for row in gradient if (e := row.xreplace(zeros)) != 0]
        unknowns = [field for field in fields if field not in zeros]
        if not 0 < len(unknowns) <= MAX_UNKNOWNS or any(e.has(sp.nan, sp.zoo) for e in equations):
            return None
        problems[index] = equations, unknowns, dict(values), float(point[point != 0][-1])
    for index, options in zip(
        problems, _solve_in_time([*problems.values()], time_limit), strict=False
    ):
        for solution in options:
            unknowns = problems[index][1]
            candidate = tuple(solution.get(f, f if f in unknowns else sp.S.Zero) for f in fields)
            plain = not any(entry.has(sp.CRootOf, sp.I) for entry in candidate)
            if (
                plain
                and sp.count_ops(candidate) <= MAX_OPERATIONS
                and matches(candidate, points[index])
            ):
                found[index] = candidate
    return [found[index] for index in range(len(points))] if len(found) == len(points) else None


def solutions(
    equations: list[sp.Expr],
    unknowns: list[sp.Symbol],
    values: Mapping[sp.Symbol, sp.Expr],
    last: float,
) -> list[dict]:
    """Run in the worker. `last` is the wanted value of the last unknown at the given `values`."""
    numeric = [rationalised(equation.xreplace(values)) for equation in equations]
    if all(equation.is_polynomial(*unknowns) for equation in numeric):
        # With numbers for the parameters, it is quick to see that square roots will not do.
        eliminated = sp.groebner(numeric, *unknowns, order="lex").exprs[-1]
        if eliminated.free_symbols == {unknowns[-1]}:
            factors = [factor for factor, _ in sp.Poly(eliminated).factor_list()[1]]
            own = min(
                factors,
                key=lambda f: np.abs(
                    np.roots(np.array(f.monic().all_coeffs(), float)) - last
                ).min(),
            )
            if own.deflate()[1].degree() > 2:
                return []
    return sp.solve(
        equations, unknowns, dict=True, check=False, simplify=False, cubics=False, quartics=False
    )


def _solve_in_time(problems: Sequence[tuple], seconds: float) -> list[list[dict]]:
    """Sympy's solutions to each problem, or nothing if it fails or runs out of time."""
    if not problems or seconds <= 0:
        return []
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _WORKER],
            input=pickle.dumps(sys.path) + pickle.dumps(problems),
            capture_output=True,
            timeout=seconds,
            check=True,
        )
    except (subprocess.SubprocessError, OSError):
        return []
    return pickle.loads(done.stdout)
