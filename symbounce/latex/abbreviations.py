"""Names for the long parts that formulas repeat."""

from collections import Counter
from collections.abc import Callable, Sequence

import sympy as sp

SHORTEST_NAMED = 7  # symbols in a sum: a shorter one is as quick to read as its name is to look up
MAX_NAMED = 12


def abbreviate(
    formulas: Sequence[sp.Expr], new_name: Callable[[int], sp.Symbol]
) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """The formulas with names in place of long repeated sums, and what the names stand for."""
    shown = list(formulas)
    names: list[sp.Symbol] = []
    while len(names) < MAX_NAMED:
        counts = Counter(n for formula in shown for n in sp.preorder_traversal(formula) if n.is_Add)
        repeated = [part for part, count in counts.items() if count > 1]
        longest = max(repeated, key=_symbol_count, default=None)
        if longest is None or _symbol_count(longest) < SHORTEST_NAMED:
            break
        names.append(new_name(len(names) + 1))
        with sp.core.parameters.distribute(False):
            shown = [*(formula.xreplace({longest: names[-1]}) for formula in shown), longest]
    return shown[: len(formulas)], dict(zip(names, shown[len(formulas) :], strict=True))


def _symbol_count(expr: sp.Expr) -> int:
    return sum(bool(node.is_Symbol) for node in sp.preorder_traversal(expr))
