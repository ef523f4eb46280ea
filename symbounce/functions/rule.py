"""What the generator must know about a function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp


class Code(NamedTuple):
    """One call in a generated module."""

    template: str  # with {0}, {1}, ... for the operands
    imports: tuple[str, ...] = ()  # modules that it names, such as "scipy.special"
    helpers: tuple[str, ...] = ()  # names in runtime.functions, such as "spline.table_spline"
    definition: str = ""  # a statement that the module needs at its top level
    not_negative: bool = False
    c: str = ""  # the same template in C, if there is one. templates/c has the functions sb_...
    c_needs_scipy: bool = False
    c_tables: tuple[tuple[str, list[float]], ...] = ()  # what that template names as SB_...


def all_arguments(call: sp.Basic) -> tuple[sp.Basic, ...]:
    return call.args


def last_argument(call: sp.Basic) -> tuple[sp.Basic, ...]:
    return call.args[-1:]


def first_argument(call: sp.Basic) -> tuple[sp.Basic, ...]:
    return call.args[:1]


def sympy_slope(call: sp.Expr, operand: int) -> sp.Expr:
    return call.fdiff(operand + 1)


@dataclass(frozen=True)
class Rule:
    """Each callable takes a call of the function, such as besselk(2, x)."""

    function: type
    # Its code, or an equal expression whose parts have code.
    code: Callable[[sp.Expr], Code | sp.Expr]
    latex: str | Callable[[sp.Expr], str] = ""  # what precedes the operands; "" leaves it to sympy
    spellings: tuple[str, ...] = ()  # in text
    # The arguments that may vary. The others, such as an order, must be numbers.
    operands: Callable[[sp.Basic], tuple[sp.Basic, ...]] = all_arguments
    slope: Callable[[sp.Expr, int], sp.Expr] = sympy_slope  # with respect to one operand
    # Where it selects among its operands, this selects among their derivatives, in place of
    # `slope`. A branch that is not taken may be undefined, and zero times that would be too.
    select: Callable[[sp.Expr, Sequence[sp.Expr]], sp.Expr] | None = None
    roundings: float = 2  # its own relative error, in units of the roundoff
    # And its absolute one, which counts near its zeros.
    absolute_roundings: Callable[[sp.Expr], sp.Expr] = lambda call: sp.S.Zero
    # Its whole error from those of its operands, where the chain rule would be too long for that.
    error: Callable[[sp.Expr, Sequence[sp.Expr]], sp.Expr] | None = None
    # Expressions at whose zeros it is not smooth.
    switches: Callable[[sp.Expr], tuple[sp.Expr, ...]] = lambda call: ()
    slope_jumps: bool = True  # whether its slope may jump there, and not only a higher derivative
    may_jump: bool = False  # whether even its value may
    has_edges: bool = True  # whether it may be undefined for real operands
    refusal: Callable[[sp.Expr], str] = lambda call: ""  # why this call is not supported

    def derivative(self, call: sp.Expr, changes: Sequence[sp.Expr]) -> sp.Expr:
        """The chain rule: the change of the call, from the changes of its operands."""
        if self.select is not None:
            return self.select(call, changes)
        terms = [sp.Mul(self.slope(call, i), d) for i, d in enumerate(changes) if d != 0]
        return sp.Add(*terms)


def plain_call(numpy: str, c: str, *, not_negative: bool = False) -> Callable[[sp.Expr], Code]:
    """By its name in NumPy and in C."""

    def code(call: sp.Expr) -> Code:
        operands = ", ".join(f"{{{i}}}" for i in range(len(call.args)))
        return Code(f"np.{numpy}({operands})", not_negative=not_negative, c=f"{c}({operands})")

    return code
