"""Functions with cusps or jumps, and the conditions that choose among their pieces.

Derivatives are those of the piece at hand. The delta functions between pieces have no value on a
mesh, and are left out.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import sympy as sp
from sympy.core.relational import Relational

from .rule import Code, Rule, first_argument, plain_call


class FlatPower(sp.Function):
    """base**exponent, but zero where the base is.

    It stands in the derivatives of a power such as Max(u, 0)**(3/2). Where the base is zero on a
    whole region they vanish, though a negative power of the base would be infinite.
    """

    @staticmethod
    def as_piecewise(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        return pieces([(sp.S.Zero, sp.Eq(base, 0, evaluate=False)), (base**exponent, sp.true)])


def _flat_power_slope(call: sp.Expr, operand: int) -> sp.Expr:
    base, exponent = call.args
    if operand == 0:
        return exponent * FlatPower(base, exponent - 1)
    return call * sp.log(pieces([(sp.S.One, sp.Eq(base, 0, evaluate=False)), (base, sp.true)]))


def pieces(pairs: Sequence[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    """A Piecewise as it stands. Sympy's simplification of conditions is slow and of no use here."""
    if all(value == 0 for value, _ in pairs):
        return sp.S.Zero
    return sp.Piecewise(*pairs, evaluate=False)


def _piecewise_operands(call: sp.Basic) -> tuple[sp.Basic, ...]:
    return tuple(part for pair in call.args for part in pair.args)


def _piecewise_code(call: sp.Expr) -> Code:
    code = Code("np.nan", c="SB_NAN")
    for index, (_, condition) in reversed([*enumerate(call.args)]):
        value, test = f"{{{2 * index}}}", f"{{{2 * index + 1}}}"
        where = Code(
            f"np.where({test}, {value}, {code.template})", c=f"({test} ? {value} : {code.c})"
        )
        code = Code(value, c=value) if condition == sp.true else where
    return code


def _two_pieces(call: sp.Expr) -> Code | sp.Expr:
    """Longer ones are nested, which keeps each line of code short."""
    if len(call.args) <= 2:
        return _piecewise_code(call)
    rest = sp.Piecewise(*call.args[1:], evaluate=False)
    return sp.Piecewise(call.args[0], (rest, True), evaluate=False)


def _select_piece(call: sp.Expr, changes: Sequence[sp.Expr]) -> sp.Expr:
    return pieces(
        [(change, pair.cond) for change, pair in zip(changes[::2], call.args, strict=True)]
    )


def _condition_switches(call: sp.Expr) -> tuple[sp.Expr, ...]:
    relations = (r for pair in call.args for r in sp.ordered(pair.cond.atoms(Relational)))
    return tuple(relation.lhs - relation.rhs for relation in relations)


def _folded(numpy: str, c: str) -> Callable[[sp.Expr], Code]:
    """A function of any number of arguments, from one of two. `c` is a template for that."""

    def code(call: sp.Expr) -> Code:
        folded = Code("{0}", c="{0}")
        for operand in (f"{{{index}}}" for index in range(1, len(call.args))):
            folded = Code(
                f"np.{numpy}({folded.template}, {operand})", c=c.format(folded.c, operand)
            )
        return folded

    return code


def _extremum(function: type, numpy: str, beats: type) -> Rule:
    def others(call: sp.Expr) -> sp.Expr:
        return call.args[1] if len(call.args) == 2 else function(*call.args[1:], evaluate=False)

    def select(call: sp.Expr, changes: Sequence[sp.Expr]) -> sp.Expr:
        if len(call.args) == 2:
            rest = changes[1]
        else:
            by_argument = dict(zip(call.args, changes, strict=True))
            rest = select(others(call), [by_argument[argument] for argument in others(call).args])
        first_wins = beats(call.args[0], others(call), evaluate=False)
        return pieces([(changes[0], first_wins), (rest, sp.true)])

    name = function.__name__
    return Rule(
        function,
        _folded(numpy, f"sb_{numpy}_of({{}}, {{}})"),
        "\\" + name.lower(),
        (name, name.lower()),
        select=select,
        roundings=0,
        switches=lambda call: tuple(a - b for a, b in combinations(call.args, 2)),
    )


def _flat(call: sp.Expr, operand: int) -> sp.Expr:
    return sp.S.Zero


def _condition(function: type, code: Callable[[sp.Expr], Code]) -> Rule:
    return Rule(function, code, slope=_flat, roundings=0)


def _step_code(call: sp.Expr) -> Code:
    arguments = f"({{0}}, {float(call.args[1])!r})"
    return Code(f"np.heaviside{arguments}", not_negative=True, c=f"sb_heaviside{arguments}")


def _step_refusal(call: sp.Expr) -> str:
    return "" if call.args[1].is_number else "its value at zero must be a number"


RULES = (
    Rule(
        sp.Abs,
        plain_call("abs", "fabs", not_negative=True),
        spellings=("Abs", "abs"),
        slope=lambda call, _: sp.sign(call.args[0], evaluate=False),
        switches=first_argument,
    ),
    Rule(
        sp.sign,
        plain_call("sign", "sb_sign"),
        r"\operatorname{sign}",
        ("sign",),
        slope=_flat,
        roundings=0,
        switches=first_argument,
        may_jump=True,
    ),
    Rule(
        sp.Heaviside,
        _step_code,
        r"\theta",
        ("Heaviside",),
        operands=first_argument,
        slope=_flat,
        roundings=0,
        switches=first_argument,
        may_jump=True,
        refusal=_step_refusal,
    ),
    Rule(
        sp.atan2,
        plain_call("arctan2", "atan2"),
        r"\operatorname{atan2}",
        ("atan2", "arctan2"),
        switches=first_argument,
        may_jump=True,
    ),
    _extremum(sp.Max, "maximum", sp.GreaterThan),
    _extremum(sp.Min, "minimum", sp.LessThan),
    Rule(
        sp.Piecewise,
        _two_pieces,
        operands=_piecewise_operands,
        select=_select_piece,
        roundings=0,
        switches=_condition_switches,
        may_jump=True,
    ),
    Rule(
        FlatPower,
        lambda call: Code(
            "np.where({0} == 0, 0.0, np.power({0}, {1}))", c="({0} == 0 ? 0.0 : pow({0}, {1}))"
        ),
        slope=_flat_power_slope,
    ),
    _condition(sp.StrictLessThan, _folded("less", "({} < {})")),
    _condition(sp.LessThan, _folded("less_equal", "({} <= {})")),
    _condition(sp.StrictGreaterThan, _folded("greater", "({} > {})")),
    _condition(sp.GreaterThan, _folded("greater_equal", "({} >= {})")),
    _condition(sp.Equality, _folded("equal", "({} == {})")),
    _condition(sp.Unequality, _folded("not_equal", "({} != {})")),
    _condition(sp.And, _folded("logical_and", "({} && {})")),
    _condition(sp.Or, _folded("logical_or", "({} || {})")),
    _condition(sp.Not, plain_call("logical_not", "!")),
    _condition(sp.ITE, lambda call: Code("np.where({0}, {1}, {2})", c="({0} ? {1} : {2})")),
    _condition(type(sp.true), lambda call: Code("True", c="true")),
    _condition(type(sp.false), lambda call: Code("False", c="false")),
)
