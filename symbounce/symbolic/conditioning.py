"""Equal forms of V whose values and derivatives survive rounding at cusps and singularities."""

import sympy as sp

from ..functions.piecewise import FlatPower, pieces
from ..functions.stand_ins import Seamless
from .singularities import without_removable_singularities

SAME_COEFFICIENT = 1e-14  # two floats that were typed alike, and have been rounded a few times
MAY_BE_FLAT = (sp.Max, sp.Min, sp.Piecewise, sp.Heaviside, sp.sign)  # zero on a whole region


def conditioned(potential: sp.Expr, fields: frozenset[sp.Symbol]) -> sp.Expr:
    if potential.is_polynomial(*fields) and not potential.has(sp.Abs, sp.atan2, *MAY_BE_FLAT):
        return potential
    known: dict[sp.Basic, sp.Basic] = {}

    def rewrite(expr: sp.Basic) -> sp.Basic:
        if expr not in known:
            args = tuple(map(rewrite, expr.args))
            if isinstance(expr, sp.Piecewise):
                known[expr] = _without_isolated_points(args, fields)
            else:
                rewritten = _rewritten(expr if args == expr.args else expr.func(*args))
                known[expr] = without_removable_singularities(rewritten, fields)
        return known[expr]

    return rewrite(potential)


def _rewritten(expr: sp.Basic) -> sp.Basic:
    if expr.is_Add and expr.has(sp.Abs):
        return _as_ramp(expr)
    if expr.is_Pow and not expr.exp.is_Integer and expr.exp.is_positive is not False:
        return FlatPower(*expr.args) if expr.base.has(*MAY_BE_FLAT) else expr
    if isinstance(expr, sp.sin | sp.cos):
        return _of_real_phase(expr)
    if isinstance(expr, sp.atan2) and expr.args[0] == 0:
        return _by_sign(expr.args[1], sp.pi, sp.S.Zero)
    return expr


def _by_sign(u: sp.Expr, negative: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    # Sympy would fold a Piecewise out of a condition, and evaluate that on pieces never reached.
    u = u.replace(sp.Piecewise, _nested_choices)
    return pieces([(negative, sp.Lt(u, 0, evaluate=False)), (otherwise, sp.true)])


def _nested_choices(*pairs: tuple[sp.Expr, sp.Basic]) -> sp.Expr:
    (value, condition), *others = pairs
    return Seamless(value, condition, _nested_choices(*others)) if others else value


def _of_real_phase(call: sp.Expr) -> sp.Expr:
    """Sympy writes re(u^p) as |u|^p cos(p atan2(0, u)). Make that cosine exact on both sides."""
    for phase in call.atoms(sp.Piecewise):
        values = [value for value, _ in phase.args]
        if values == [sp.pi, 0]:
            return pieces([(call.xreplace({phase: v}), condition) for v, condition in phase.args])
    return call


def _as_ramp(total: sp.Expr) -> sp.Expr:
    """|u| + u is 2 Max(u, 0). As a sum it would round to either side of zero, where it is zero."""
    for term in total.args:
        factor, absolute = term.as_coeff_Mul()
        if isinstance(absolute, sp.Abs):
            rest = sp.Add(*(other for other in total.args if other is not term))
            for u in (absolute.args[0], -absolute.args[0]):
                if _same_terms(rest, factor * u):
                    return 2 * factor * sp.Max(u, 0, evaluate=False)
    return total


def _same_terms(first: sp.Expr, second: sp.Expr) -> bool:
    if first.free_symbols != second.free_symbols:
        return False
    left, right = (sp.expand_mul(expr).as_coefficients_dict() for expr in (first, second))
    return left.keys() == right.keys() and all(
        abs(left[term] - right[term]) <= SAME_COEFFICIENT * abs(left[term]) for term in left
    )


def _without_isolated_points(pairs: tuple[sp.Basic, ...], fields: frozenset[sp.Symbol]) -> sp.Expr:
    """Drop a piece such as (0, Eq(x, 0)), whose derivatives say nothing about those of V.

    The runtime takes the limit of the other pieces there.
    """
    kept = []
    for value, condition in pairs:
        relations = [r for r in condition.atoms(sp.Eq, sp.Ne) if r.free_symbols & fields]
        generic = condition.xreplace({r: sp.S(isinstance(r, sp.Ne)) for r in relations})
        if generic != sp.false:
            kept.append((value, generic))
        if generic == sp.true:
            break
    return kept[0][0] if kept and kept[0][1] == sp.true else pieces(kept)
