"""Code that bounds the rounding error of other code, to first order.

This is running error analysis. It lets a solver see when cancellation in V, and not its mesh,
limits the action.
"""

from typing import NamedTuple

import sympy as sp

from ..functions.registry import RULES
from .graph import LOGARITHM, Graph


class _Bound(NamedTuple):
    """The error is at most relative * |value| + absolute, in units of the roundoff."""

    relative: float
    absolute: int


class RoundingBounds:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._known: dict[sp.Expr, _Bound] = {}

    def of(self, expr: sp.Expr, roundings: int = 0) -> int:
        """A node for the error of `expr`, after some further roundings of its value."""
        graph = self._graph
        relative, absolute = self._bound(expr)
        size = graph.absolute(graph.lower(expr))
        return graph.total([graph.product([graph.number(relative + roundings), size]), absolute])

    def _bound(self, expr: sp.Expr) -> _Bound:
        if expr not in self._known:
            self._known[expr] = self._derive(expr)
        return self._known[expr]

    def _derive(self, expr: sp.Expr) -> _Bound:
        graph = self._graph
        if expr.is_Symbol:  # Parameters are exact. A field is a vacuum plus a displacement.
            return _Bound(int(graph.varies(graph.lower(expr))), graph.zero)
        if expr.is_number:
            return _Bound(int(float(expr) * 1024 % 1 != 0), graph.zero)
        if expr.is_Add:
            return _Bound(0, graph.total(self.of(term, 1) for term in expr.args))
        if expr.is_Mul:
            bounds = [self._bound(factor) for factor in expr.args]
            factors = [graph.lower(factor) for factor in expr.args]
            spread = [
                self._scaled(bound.absolute, graph.product(factors[:i] + factors[i + 1 :]))
                for i, bound in enumerate(bounds)
                if bound.absolute != graph.zero
            ]
            return _Bound(sum(b.relative + 1 for b in bounds) - 1, graph.total(spread))
        if not expr.is_Pow:
            return self._of_call(expr)
        base, exponent = expr.args
        by_base = graph.lower(exponent * base ** (exponent - 1))
        if exponent.is_Number:
            relative, absolute = self._bound(base)
            return _Bound(abs(float(exponent)) * (relative + 1), self._scaled(absolute, by_base))
        logarithm = graph.call(LOGARITHM, graph.absolute(graph.lower(base)))
        by_exponent = graph.product([graph.lower(expr), logarithm])
        errors = self._scaled(self.of(base), by_base), self._scaled(self.of(exponent), by_exponent)
        return _Bound(2, graph.total(errors))

    def _of_call(self, call: sp.Expr) -> _Bound:
        """The operands' errors pass through a function as their derivatives do."""
        graph = self._graph
        rule = RULES[type(call)]
        operands = rule.operands(call)
        if rule.error is not None:
            changes = [graph.stand_in(self.of(operand)) for operand in operands]
            return _Bound(0, graph.lower(rule.error(call, changes)))
        errors = [graph.lower(rule.absolute_roundings(call))]
        for index, operand in enumerate(operands):
            if isinstance(operand, sp.Expr) and (error := self.of(operand)) != graph.zero:
                changes = [sp.S.Zero] * len(operands)
                changes[index] = graph.stand_in(error)
                errors.append(graph.absolute(graph.lower(rule.derivative(call, changes))))
        return _Bound(rule.roundings, graph.total(errors))

    def _scaled(self, error: int, factor: int) -> int:
        return self._graph.product([error, self._graph.absolute(factor)])
