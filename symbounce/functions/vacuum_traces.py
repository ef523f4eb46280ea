"""The loops' derivatives in the vacuum, as a sympy function. See runtime/functions."""

import numpy as np
import sympy as sp

from ..runtime.functions.vacuum_traces import VacuumTrace
from .rule import Rule
from .traces import Opaque, coded, placeholders, states_of


class TraceInVacuum(Opaque):
    """TraceInVacuum(scale, M, A) or (scale, M, A, B) is the value of a VacuumTrace."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        operands = np.array(_operands(self), float)
        return sp.Float(float(VacuumTrace(len(self.args) - 2, *operands).value))


def _operands(call: sp.Basic) -> tuple[sp.Basic, ...]:
    scale, *matrices = call.args
    return scale, *(entry for matrix in matrices for entry in matrix)


def _trace(call: sp.Expr) -> sp.Expr:
    operands = _operands(call)
    arguments = f"{len(call.args) - 2}, {placeholders(len(operands))}"
    in_c = f"sb_new_vacuum({states_of(call.args[1])}, {arguments})"
    return coded(f"VacuumTrace({arguments})", in_c, *operands)


def _value(call: sp.Expr) -> sp.Expr:
    return coded("{0}.value", "{0}.value", _trace(call))


def _slope(call: sp.Expr, operand: int) -> sp.Expr:
    if not operand:
        return sp.S.Zero
    entry = f"[{operand - 1}]"
    return coded(f"{{0}}.slopes{entry}", f"sb_vacuum_slopes(&{{0}}){entry}", _trace(call))


RULES = (Rule(TraceInVacuum, _value, operands=_operands, slope=_slope),)
