"""Checks on the expressions and symbols that users give. Each error names the symbol at fault."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from ..functions.registry import RULES, operands
from ..functions.wrappers import Abbreviation, Required
from ..runtime.api.arguments import name_of
from .complex_parts import is_written_complex, real_and_imaginary, real_form, vanishes
from .declaration import distinct_nodes

MAX_FIELDS = 200  # the band of a correction grows as the square of this
MAX_PARAMETERS = 20_000
MAX_SUBEXPRESSIONS = 100_000
MAX_DEPTH = 60  # the derivatives nest deeper, and sympy recurses through them
# What may stand for a field or a parameter.
SYMBOLS = (sp.Symbol, sp.Indexed, MatrixElement)
# What sympy leaves undone until it is asked.
OPERATIONS = (sp.Sum, sp.Product, sp.Derivative, sp.Subs, sp.Trace, sp.Determinant)
DEFERRED = (*OPERATIONS, sp.UnevaluatedExpr)


def expression(value: Any, what: str) -> sp.Expr:
    """`value` as a sympy expression. Text is never evaluated."""
    if isinstance(value, str | bytes):
        raise TypeError(
            f"{what} must be a sympy expression, not the string {value!r:.60}. Build it from "
            "sympy symbols, or read it with symbounce.parse_potential."
        )
    try:
        expr = value.as_expr() if isinstance(value, sp.Poly) else sp.sympify(value, strict=True)
    except sp.SympifyError:
        expr = None
    if getattr(expr, "is_Matrix", False) and expr.shape == (1, 1):
        expr = expr[0, 0]
    if not isinstance(expr, sp.Expr) or expr.is_Matrix:
        raise TypeError(
            f"{what} must be a scalar expression, a 1 x 1 matrix or a number, not {value!r:.60}."
        )
    return expr


def real_part_of(value: Any, what: str) -> sp.Expr:
    """An expression in any symbols, written without complex numbers. It must be real."""
    real, imaginary = real_and_imaginary(expression(value, what), what)
    if not vanishes(imaginary):
        raise ValueError(f"{what} is complex. Add the missing Hermitian conjugate.")
    return real


def symbols_in(expr: sp.Basic) -> set[sp.Basic]:
    """What may be a field or a parameter in it. An indexed name counts without its parts."""
    nodes = distinct_nodes(expr, lambda node: () if isinstance(node, SYMBOLS) else node.args)
    return {node for node in nodes if isinstance(node, SYMBOLS)}


def by_name(expr: sp.Basic, values: Mapping[Any, sp.Expr]) -> sp.Basic:
    """`expr` with these values for its symbols, which are matched by name as in a Model."""
    named = {name_of(symbol): value for symbol, value in values.items()}
    return expr.xreplace({s: named[name_of(s)] for s in symbols_in(expr) if name_of(s) in named})


def real_number(value: Any, what: str) -> sp.Expr:
    number = expression(value, what)
    if not (number.is_number and number.is_extended_real and math.isfinite(number)):
        raise ValueError(f"{what} must be a finite real number, not {value!r:.60}.")
    return number


def vacuum(
    value: Any, what: str, fields: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol]
) -> tuple[sp.Expr, ...] | None:
    """A point in field space, whose entries may depend on the parameters."""
    if value is None:
        return None
    names = [field.name for field in fields]
    if isinstance(value, Mapping):
        named = {name_of(key): entry for key, entry in value.items()}
        if set(named) != set(names):
            raise ValueError(f"{what} must name exactly the fields {names}.")
        value = [named[name] for name in names]
    several = isinstance(value, Iterable | sp.MatrixBase) and not isinstance(value, str)
    entries = [
        expression(entry, f"Each entry of {what}") for entry in (value if several else [value])
    ]
    if len(entries) != len(fields):
        raise ValueError(f"{what} has {len(entries)} entries, but the fields are {names}.")
    return tuple(
        restated(entry, parameters, what, "It may depend on parameters only.") for entry in entries
    )


def restated(expr: sp.Expr, symbols: Sequence[sp.Symbol], what: str, remedy: str) -> sp.Expr:
    """`expr` in our own symbols, matched by name, once it is known to be real and supported."""
    _check_size(expr, what)
    if expr.has(*DEFERRED):
        expr = expr.doit()
    elements = expr.atoms(sp.Indexed, MatrixElement)
    expr = expr.xreplace({element: sp.Symbol(name_of(element)) for element in elements})
    own = {symbol.name: symbol for symbol in symbols}
    found = [node for node in distinct_nodes(expr) if isinstance(node, sp.Symbol)]
    if unknown := sorted({symbol.name for symbol in found} - set(own)):
        for bound in expr.atoms(sp.Integral, sp.Limit, *DEFERRED):
            raise _unsupported(bound, what)
        raise ValueError(f"{what} contains the undeclared symbol {quoted(unknown)}. {remedy}")
    rebuilt: dict[sp.Basic, sp.Basic] = {symbol: own[symbol.name] for symbol in found}

    def rebuild(node: sp.Basic) -> sp.Basic:
        if node not in rebuilt:
            args = [rebuild(arg) for arg in node.args]
            has_float_power = node.is_Pow and args[1].is_Float
            if has_float_power and float(2 * args[1]) % 1 == 0 and abs(args[1]) < 1000:
                args[1] = sp.Rational(args[1])  # x**2.0 is a polynomial too
            rebuilt[node] = node.func(*args) if args else node
        return rebuilt[node]

    with sp.core.parameters.distribute(False):
        result = rebuild(expr)
        if is_written_complex(result):
            result = real_form(result, what)
    _check_operations(result, what)
    return result


def _check_size(expr: sp.Expr, what: str) -> None:
    level, count = {id(expr): expr}, 0
    for _ in range(MAX_DEPTH):
        level = {id(arg): arg for node in level.values() for arg in node.args}
        count += len(level)
        if count > MAX_SUBEXPRESSIONS:
            raise ValueError(
                f"{what} has more than {MAX_SUBEXPRESSIONS:,} parts, which is the limit."
            )
    if level:
        raise ValueError(f"{what} is nested more than {MAX_DEPTH} deep, which is the limit.")


def _check_operations(expr: sp.Expr, what: str) -> None:
    for node in distinct_nodes(expr, operands):
        if node.is_Symbol or node.is_Rational:
            continue
        if getattr(node, "is_number", False):
            value = node.evalf()
            if not (value.is_Number and math.isfinite(value)):
                raise ValueError(
                    f"{what} contains the infinite or undefined number {node}. "
                    "It must be real and finite."
                )
            if value != 0 and float(value) == 0:
                raise ValueError(
                    f"{what} contains the number {value:.3g}, which a float would take for zero. "
                    "Sympy makes one from exp(x - 1000.0), but not from exp(x - 1000)."
                )
        elif rule := RULES.get(type(node)):
            if refusal := rule.refusal(node):
                raise ValueError(f"{what} cannot use {node!s:.80}: {refusal}.")
        elif not (
            node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, Abbreviation | Required)
        ):
            raise _unsupported(node, what)


def _unsupported(node: sp.Basic, what: str) -> ValueError:
    return ValueError(
        f"{what} uses {type(node).__name__}, in {node!s:.80}, which is not supported. The "
        "reference lists the functions that are. Any other can come from symbounce.tabulated."
    )


def symbol_list(given: Any, what: str, limit: int) -> tuple[sp.Symbol, ...]:
    if isinstance(given, SYMBOLS):
        given = [given]
    elif isinstance(given, sp.MatrixSymbol):
        given = given.as_explicit()
    if isinstance(given, str | set | frozenset | sp.IndexedBase) or not isinstance(
        given, Iterable | sp.MatrixBase
    ):
        raise TypeError(f"{what} must be an ordered list of sympy symbols, not {given!r:.60}.")
    symbols = tuple(given)
    if len(symbols) > limit:
        raise ValueError(f"The model has {len(symbols)} {what}, and the limit is {limit}.")
    for symbol in symbols:
        if not isinstance(symbol, SYMBOLS):
            raise TypeError(
                f"{what} must hold sympy symbols, but {symbol!r} is a {type(symbol).__name__}."
            )
        if symbol.is_extended_real is False or not symbol.is_commutative:
            raise ValueError(
                f"{name_of(symbol)!r} is declared as not real. Declare its real and imaginary "
                "parts, and write it as x + I*y."
            )
    if twice := [name for name, count in Counter(map(name_of, symbols)).items() if count > 1]:
        raise ValueError(f"{quoted(twice)} is duplicated in {what}.")
    return symbols


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f"'{name}'" for name in names[:10]) + (", ..." if len(names) > 10 else "")
