"""What fixes a set of counterterms, kept beside them for the LaTeX export."""

from typing import Any, Self

import sympy as sp
from sympy.core.symbol import Str

from ..runtime.api.arguments import name_of


class Scheme(Str):
    """A leaf of an expression, so it enters neither a computation nor a model's fingerprint.

    Its `parts` are these, in order.

    fields, vacuum: all real fields, and their values in the tree's vacuum.
    operators: those that the counterterms multiply. The on-shell scheme has none.
    conditions: the indices of the fields by which each independent condition differentiates.
    solution: for each operator, its coefficient's share of each of those derivatives of V_CW.
    regulator: the Goldstones' squared mass in the on-shell scheme, or nothing.
    """

    __slots__ = ("parts",)
    parts: sp.Tuple

    def __new__(cls, *parts: Any) -> Self:
        scheme = Str.__new__(cls, "scheme")
        scheme.parts = sp.Tuple(*(sp.Tuple(*part) for part in parts))
        return scheme

    @classmethod
    def of(
        cls,
        vacuum: dict[sp.Symbol, sp.Expr],
        operators: Any = (),
        conditions: Any = (),
        solution: Any = (),
        regulator: Any = (),
    ) -> Self:
        rows = [sp.Tuple(*row) for row in solution]
        return cls(vacuum, vacuum.values(), operators, conditions, rows, regulator)

    def __getnewargs__(self) -> tuple[sp.Tuple, ...]:
        return self.parts.args

    def _hashable_content(self) -> tuple[sp.Tuple]:
        return (self.parts,)

    def _eval_subs(self, old: Any, new: Any) -> Self:
        """A parameter's new value holds here too. Fields stay, though V is put on a background."""
        if name_of(old) in map(name_of, self.fields):
            return self
        return type(self)(*self.parts.subs(old, new))

    fields = property(lambda self: self.parts[0])
    conditions = property(lambda self: self.parts[3])
    solution = property(lambda self: self.parts[4])
