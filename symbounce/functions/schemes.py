"""Notes that travel inside a potential, such as how its counterterms were fixed."""

from typing import Any, Self

import sympy as sp
from sympy.core.symbol import Str

from ..runtime.api.arguments import name_of


class Annotation(Str):
    """A leaf of an expression, so it enters neither a computation nor a model's fingerprint."""

    __slots__ = ("parts",)
    parts: sp.Tuple

    def __new__(cls, *parts: Any) -> Self:
        annotation = Str.__new__(cls, cls.__name__.lower())
        annotation.parts = sp.Tuple(*(sp.Tuple(*part) for part in parts))
        return annotation

    def __getnewargs__(self) -> tuple[sp.Tuple, ...]:
        return self.parts.args

    def _hashable_content(self) -> tuple[sp.Tuple]:
        return (self.parts,)


class Scheme(Annotation):
    """What fixes a set of counterterms. Its `parts` are these, in order.

    fields, vacuum: all real fields, and their values in the tree's vacuum.
    operators: those that the counterterms multiply. The on-shell scheme has none.
    conditions: the indices of the fields by which each independent condition differentiates.
    solution: for each operator, its coefficient's share of each of those derivatives of V_CW.
    regulator: the Goldstones' squared mass in the on-shell scheme, or nothing.
    """

    __slots__ = ()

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

    def _eval_subs(self, old: Any, new: Any) -> Self:
        """A parameter's new value holds here too. Fields stay, though V is put on a background."""
        if name_of(old) in map(name_of, self.fields):
            return self
        return type(self)(*self.parts.subs(old, new))

    fields = property(lambda self: self.parts[0])
    vacuum = property(lambda self: self.parts[1])
    operators = property(lambda self: self.parts[2])
    conditions = property(lambda self: self.parts[3])
    solution = property(lambda self: self.parts[4])


class OffBackground(Annotation):
    """What a species' loop becomes once the frozen fields may leave zero. Its `parts` are these.

    frozen: those fields, under the names of `held`, so that no substitution can reach them.
    values: what each of the tree's fields is, as pairs of its name and an expression.
    shift: one term, by which the tree and the counterterms change. Only the scalars carry it.
    matrices: the entries of the real and the imaginary squared mass, and of the thermal one.
    """

    __slots__ = ()

    def _eval_subs(self, old: Any, new: Any) -> Self:
        return type(self)(*self.parts.subs(old, new))

    def _xreplace(self, rule: Any) -> tuple[Any, bool]:
        if self in rule:
            return rule[self], True
        parts, has_changed = self.parts._xreplace(rule)
        return (type(self)(*parts) if has_changed else self), has_changed

    def shifted_by(self, term: sp.Expr) -> Self:
        return type(self)(*self.parts[:2], [self.shift + term], *self.matrices)

    frozen = property(lambda self: self.parts[0])
    values = property(lambda self: self.parts[1])
    shift = property(lambda self: self.parts[2][0])
    matrices = property(lambda self: self.parts[3:])


HELD = "held at zero: "


def held(field: Any) -> sp.Symbol:
    """Return the stand-in for a frozen field."""
    return sp.Symbol(HELD + name_of(field), real=True)


def released(stand_in: sp.Symbol) -> sp.Symbol:
    """Return the field that `held` has renamed."""
    return sp.Symbol(stand_in.name.removeprefix(HELD), real=True)
