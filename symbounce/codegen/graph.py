"""Arithmetic as a graph in which equal operations are one node.

Lowering sympy expressions into it finds the shared subexpressions in one pass, and groups the
terms that no field enters so that they can be computed once for each parameter point.
"""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import sympy as sp

from ..functions.registry import RULES
from ..functions.rule import Code
from .languages import Language

ABSOLUTE = Code("np.abs({0})", not_negative=True, c="fabs({0})")
SQUARE_ROOT = Code("np.sqrt({0})", not_negative=True, c="sqrt({0})")
LOGARITHM = Code("np.log({0})", c="log({0})")
MAX_SQUARED_EXPONENT = 10**6  # a larger whole power is left to a library


class Node(NamedTuple):
    operation: str  # "number", "input", "sum", "*", "/", "**", "negative" or "call"
    arguments: tuple[int, ...]
    text: str  # of a number or an input, or the template of a call
    varying: bool  # whether a field enters


class Graph:
    """Nodes are referred to by index, and come after their arguments."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.nodes: list[Node] = []
        self._index: dict[Node, int] = {}
        self._lowered: dict[sp.Expr, int] = {}
        self._not_negative: set[int] = set()
        self.calls: dict[str, Code] = {}  # by template
        self.zero = self.number(0)
        self.one = self.number(1)

    def _add(self, node: Node) -> int:
        if node not in self._index:
            self._index[node] = len(self.nodes)
            self.nodes.append(node)
            operation, arguments, text, _ = node
            if (
                operation == "number"
                or (operation == "call" and self.calls[text].not_negative)
                or (operation == "*" and arguments[0] == arguments[1])
                or (operation in ("*", "sum") and self._not_negative.issuperset(arguments))
            ):
                self._not_negative.add(self._index[node])
        return self._index[node]

    def apply(self, operation: str, *arguments: int) -> int:
        return self._add(Node(operation, arguments, "", any(map(self.varies, arguments))))

    def call(self, code: Code, *arguments: int, function: str = "") -> int:
        code = self.language.code(code, function)
        self.calls[code.template] = code
        return self._add(Node("call", arguments, code.template, any(map(self.varies, arguments))))

    def stand_in(self, node: int) -> sp.Symbol:
        """A symbol that lowers to this node."""
        self._lowered[symbol := sp.Symbol(f"node {node}", nonnegative=True)] = node
        return symbol

    def lower_as(self, expr: sp.Expr, equal: sp.Expr) -> None:
        """From now on, use the code of an `equal` expression."""
        self._lowered[expr] = self.lower(equal)

    def varies(self, node: int) -> bool:
        return self.nodes[node].varying

    def declare(self, symbol: sp.Symbol, identifier: str, *, varying: bool) -> int:
        self._lowered[symbol] = self._add(Node("input", (), identifier, varying))
        return self._lowered[symbol]

    def number(self, value: float) -> int:
        if abs(value) == float("inf"):
            raise ValueError("A number in the potential or its derivatives overflows a float.")
        positive = self._add(Node("number", (), repr(abs(float(value))), False))
        return self.negative(positive) if value < 0 else positive

    def unsigned(self, node: int) -> tuple[bool, int]:
        """Whether the node is a negation, and what is left without it."""
        operation, arguments, _, _ = self.nodes[node]
        return (True, arguments[0]) if operation == "negative" else (False, node)

    def negative(self, node: int) -> int:
        negated, bare = self.unsigned(node)
        return bare if negated or node == self.zero else self.apply("negative", node)

    def absolute(self, node: int) -> int:
        bare = self.unsigned(node)[1]
        return bare if bare in self._not_negative else self.call(ABSOLUTE, bare)

    def total(self, terms: Iterable[int]) -> int:
        terms = [term for term in terms if term != self.zero]
        fixed = [term for term in terms if not self.varies(term)]
        if 1 < len(fixed) < len(terms):
            terms = [*filter(self.varies, terms), self.total(fixed)]
        if len(terms) < 2:
            return terms[0] if terms else self.zero
        terms.sort(key=lambda term: (self.unsigned(term)[0], not self.varies(term)))
        return self.apply("sum", *terms)

    def product(self, factors: Iterable[int]) -> int:
        """Fields are multiplied in a fixed order, so that monomials share their beginnings."""
        signs, bare = zip(*map(self.unsigned, [self.one, *factors]), strict=True)
        if self.zero in bare:
            return self.zero
        fixed = reduce(self._times, sorted(f for f in bare if not self.varies(f)), self.one)
        varying = sorted(filter(self.varies, bare))
        if sums := [f for f in varying if self.nodes[f].operation == "sum"]:
            # In a factored V, a coefficient comes with the same short sum in many derivatives.
            shortest = min(sums, key=lambda f: len(self.nodes[f].arguments))
            varying.remove(shortest)
            fixed = self._times(fixed, shortest)
        result = self._times(fixed, reduce(self._times, varying, self.one))
        return self.negative(result) if sum(signs) % 2 else result

    def _times(self, left: int, right: int) -> int:
        if self.one in (left, right):
            return right if left == self.one else left
        a, b = self.nodes[left], self.nodes[right]
        if a.operation == b.operation == "number":
            return self.number(float(a.text) * float(b.text))
        return self.apply("*", left, right)

    def _whole_power(self, base: int, exponent: int) -> int:
        """By repeated squaring, which is far faster than NumPy's power of negative numbers."""
        result = base
        for bit in bin(exponent)[3:]:
            result = self.apply("*", result, result)
            if bit == "1":
                result = self.apply("*", result, base)
        return result

    def lower(self, expr: sp.Expr) -> int:
        if expr not in self._lowered:
            self._lowered[expr] = self._lower(expr)
        return self._lowered[expr]

    def _lower(self, expr: sp.Expr) -> int:
        if getattr(expr, "is_number", False):
            return self.number(float(expr if expr.is_Number else expr.evalf(30)))
        if expr.is_Add:
            return self.total(map(self.lower, expr.args))
        if expr.is_Mul:
            return self.product(map(self.lower, expr.args))
        if expr.is_Pow:
            return self._power(*expr.args)
        rule = RULES[type(expr)]
        code = rule.code(expr)
        if not isinstance(code, Code):
            return self.lower(code)
        operands = map(self.lower, rule.operands(expr))
        return self.call(code, *operands, function=type(expr).__name__)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        node = self.lower(base)
        is_half_integer = exponent.is_Number and not float(2 * exponent) % 1
        if not is_half_integer or abs(exponent) > MAX_SQUARED_EXPONENT:
            return self.apply("**", node, self.lower(exponent))
        whole, half = divmod(abs(int(2 * exponent)), 2)
        if isinstance(base, sp.sign):  # Its square comes from differentiating |x|, and means 1.
            return node if whole % 2 else self.one
        factors = [self._whole_power(node, whole)] if whole else []
        power = self.product(factors + ([self.call(SQUARE_ROOT, node)] if half else []))
        return self.apply("/", self.one, power) if exponent < 0 else power
