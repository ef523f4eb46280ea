"""Exact derivatives that keep the potential's factored form.

`sympy.diff` walks the whole expression once for each variable. Here one pass over the shared
subexpressions gives all partial derivatives, and leaves out those that are zero.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from ..functions.registry import RULES, operands
from ..functions.rule import Rule
from .conditioning import conditioned
from .declaration import Declaration, distinct_nodes, split_constant

MAX_FACTORS = 3_000_000  # in all the derivatives together: a few minutes of work


@dataclass(frozen=True)
class Derivatives:
    """Entries are keyed by index, and absent where they vanish identically."""

    potential: sp.Expr  # without the constant
    constant: sp.Expr
    gradient: dict[int, sp.Expr]
    hessian: dict[tuple[int, int], sp.Expr]  # the upper triangle
    parameter_gradient: dict[int, sp.Expr]
    degree: int | None  # in the fields, or None if V is no polynomial
    switches: tuple[sp.Expr, ...]  # V may have a cusp or a jump where one of these is zero
    may_jump: bool


class Differentiator:
    def __init__(self, variables: Sequence[sp.Symbol]) -> None:
        self._known = {symbol: {i: sp.S.One} for i, symbol in enumerate(variables)}
        self._factors = 0

    def __call__(self, expr: sp.Expr, first: int = 0) -> dict[int, sp.Expr]:
        """The partial derivatives with respect to the variables from index `first` on."""
        if expr in self._known or not expr.args:
            return {i: d for i, d in self._known.get(expr, {}).items() if i >= first}
        rule = RULES.get(type(expr))
        terms = self._of_call(expr, rule, first) if rule else self._of_arithmetic(expr, first)
        if self._factors > MAX_FACTORS:
            raise ValueError(
                f"The potential is too large: its derivatives have over {MAX_FACTORS:,} factors."
            )
        result = {i: total for i in sorted(terms) if (total := sp.Add(*terms[i])) != 0}
        if first == 0:
            self._known[expr] = result
        return result

    def _of_call(self, call: sp.Expr, rule: Rule, first: int) -> dict[int, list[sp.Expr]]:
        partials = [self(operand, first) for operand in rule.operands(call)]
        variables = {i for partial in partials for i in partial}
        self._factors += len(variables) * len(partials)
        return {
            i: [rule.derivative(call, [partial.get(i, sp.S.Zero) for partial in partials])]
            for i in variables
        }

    def _of_arithmetic(self, expr: sp.Expr, first: int) -> dict[int, list[sp.Expr]]:
        terms = defaultdict(list)
        for position, arg in enumerate(expr.args):
            partials = self(arg, first)
            outer = self._outer(expr, position) if partials else ()
            for i, partial in partials.items():
                terms[i].append(sp.Mul(*outer, partial) if outer else partial)
            self._factors += len(partials) * len(outer)
        return terms

    @staticmethod
    def _outer(expr: sp.Expr, position: int) -> tuple[sp.Expr, ...]:
        """The factors of the derivative of `expr` with respect to one of its arguments."""
        if expr.is_Add:
            return ()
        if expr.is_Mul:
            return expr.args[:position] + expr.args[position + 1 :]
        base, exponent = expr.args
        return (exponent, base ** (exponent - 1)) if position == 0 else (expr, sp.log(base))


def differentiate(declaration: Declaration) -> Derivatives:
    # Otherwise 2*(x - a) becomes 2*x - 2*a, which shares nothing and cancels digits.
    with sp.core.parameters.distribute(False):
        fields = declaration.fields
        varying = frozenset(fields)
        potential, constant = split_constant(conditioned(declaration.potential, varying), varying)
        by_field = Differentiator(fields)
        gradient = by_field(potential)
        hessian = {(i, j): d for i, row in gradient.items() for j, d in by_field(row, i).items()}
        by_parameter = Differentiator(declaration.parameters)(potential)
    degree = _degree(potential, dict.fromkeys(fields, 1))
    switches: dict[sp.Expr, bool] = {}
    for call in distinct_nodes(potential) if degree is None else ():
        if rule := RULES.get(type(call)):
            for switch in (s for s in rule.switches(call) if s.free_symbols & varying):
                switches[switch] = switches.get(switch, False) or rule.may_jump
    return Derivatives(
        potential,
        constant,
        gradient,
        hessian,
        by_parameter,
        degree,
        tuple(switches),
        any(switches.values()),
    )


def _degree(expr: sp.Expr, known: dict[sp.Expr, int | None]) -> int | None:
    if expr not in known:
        degrees = [_degree(arg, known) for arg in operands(expr)]
        whole = [degree for degree in degrees if degree is not None]
        if len(whole) < len(degrees):
            known[expr] = None
        elif expr.is_Mul or not any(whole):
            known[expr] = sum(whole)
        elif expr.is_Add:
            known[expr] = max(whole)
        elif expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
            known[expr] = whole[0] * int(expr.exp)
        else:
            known[expr] = None
    return known[expr]
