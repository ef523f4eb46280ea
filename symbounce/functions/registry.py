"""Every function that a potential may use, with its derivative, code, rounding and LaTeX.

To add one, write its Rule in one of these modules. The checks on a declaration, the derivatives,
the generated code, the text parser and the LaTeX export all read it from here.
"""

import sympy as sp

from . import (
    elementary,
    piecewise,
    special,
    stand_ins,
    tabulated,
    thermal,
    traces,
    vacuum_traces,
    wrappers,
)
from .rule import Rule

_TABLES = (elementary, piecewise, special, stand_ins, tabulated, thermal, traces, vacuum_traces)
RULES: dict[type, Rule] = {rule.function: rule for table in _TABLES for rule in table.RULES}
SPELLINGS: dict[str, type] = {
    spelling: rule.function for rule in RULES.values() for spelling in rule.spellings
}


def operands(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """The parts of any expression that may vary."""
    if isinstance(expr, wrappers.Abbreviation):
        return expr.operands()
    if isinstance(expr, wrappers.Required):
        return expr.args[:2]
    rule = RULES.get(type(expr))
    return expr.args if rule is None else rule.operands(expr)
