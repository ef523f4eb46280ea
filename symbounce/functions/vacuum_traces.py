"""The loops' derivatives in the vacuum, as a sympy function. See runtime/functions."""

import numpy as np
import sympy as sp
from sympy.core.symbol import Str

from ..runtime.functions.vacuum_traces import VacuumTrace
from .rule import Rule
from .traces import Call, Opaque, placeholders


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


def _attribute(call: sp.Expr, name: str) -> sp.Expr:
    operands = _operands(call)
    template = f"VacuumTrace({len(call.args) - 2}, {placeholders(len(operands))})"
    return Call(Str(f"{{0}}.{name}"), Call(Str(template), *operands))


def _slope(call: sp.Expr, operand: int) -> sp.Expr:
    return _attribute(call, f"slopes[{operand - 1}]") if operand else sp.S.Zero


RULES = (
    Rule(TraceInVacuum, lambda call: _attribute(call, "value"), operands=_operands, slope=_slope),
)
