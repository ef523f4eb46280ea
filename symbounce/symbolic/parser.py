"""Potentials from text, by a grammar of arithmetic alone. Nothing is ever executed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | function "(" sum ")" | "pow(" sum "," sum ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

from .declaration import FUNCTIONS

MAX_LENGTH = 50_000
MAX_NESTING = 20
MAX_EXPONENT = 100
MAX_EXACT = 10**6  # larger integers become floats, so that no exact power can be huge

_CALLS = FUNCTIONS | {"abs": sp.Abs, "ln": sp.log}
_CALLS |= {"arc" + name[1:]: function for name, function in FUNCTIONS.items() if name[0] == "a"}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<operator>\*\*|[-+*/^(),])|(?P<other>\S)|(?P<end>\Z))"
)


class ParseError(ValueError):
    """Text that is no potential. `column` counts from 1."""

    def __init__(self, message: str, column: int = 0) -> None:
        super().__init__(message)
        self.column = column


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse_potential(text: str, names: Iterable[str] = ()) -> sp.Expr:
    """The expression that `text` spells, with `^` or `**` for powers.

    Every name is a plain symbol, `E`, `I` and `gamma` too. Only `pi` and `Pi` are a constant, and
    not if they are listed in `names`.
    """
    if not isinstance(text, str):
        raise TypeError(f"The potential must be a string, not a {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise ParseError(
            f"The potential has {len(text):,} characters, and the limit is {MAX_LENGTH:,}.",
            MAX_LENGTH + 1,
        )
    parser = _Parser(text, {"pi", "Pi"} - set(names))
    with sp.core.parameters.distribute(False):
        expr = parser.sum()
    parser.expect("")
    return expr


class _Parser:
    def __init__(self, text: str, constants: set[str]) -> None:
        self.text, self.constants, self.depth, self.position = text, constants, 0, 0
        self.token = _Token("end", "", 0)
        self.advance()

    def advance(self) -> _Token:
        match = _TOKEN.match(self.text, self.position)
        assert match and match.lastgroup  # The last two alternatives leave nothing unmatched.
        passed, kind = self.token, match.lastgroup
        self.token, self.position = _Token(kind, match[kind], match.start(kind)), match.end()
        return passed

    def error(self, cause: str, token: _Token) -> ParseError:
        start = max(token.position - 50, 0)
        shown = "".join(
            c if c.isprintable() else " " for c in self.text[start : token.position + 25]
        )
        pointer = " " * (token.position - start) + "^"
        return ParseError(
            f"{cause} at column {token.position + 1}:\n  {shown}\n  {pointer}", token.position + 1
        )

    def expect(self, text: str) -> None:
        token = self.token
        if token.text != text:
            implicit = token.kind in ("name", "number") or token.text == "("
            found = repr(token.text[:20]) if token.text else "the end"
            wanted = "an operator such as '*'" if implicit or not text else repr(text)
            raise self.error(f"Expected {wanted} but found {found}", token)
        self.advance()

    def sum(self) -> sp.Expr:
        first, terms = self.token, [self.product()]
        while self.token.text in ("+", "-"):
            terms.append(self.product() if self.advance().text == "+" else -self.product())
        return self.checked(sp.Add(*terms), first) if len(terms) > 1 else terms[0]

    def product(self) -> sp.Expr:
        first, factors = self.token, [self.signed()]
        while self.token.text in ("*", "/"):
            operator, factor = self.advance(), self.signed()
            factors.append(
                factor if operator.text == "*" else self.power(factor, sp.S.NegativeOne, operator)
            )
        return self.checked(sp.Mul(*factors), first) if len(factors) > 1 else factors[0]

    def signed(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"Nested more than {MAX_NESTING} deep", self.token)
        negative = False
        while self.token.text in ("+", "-"):
            negative ^= self.advance().text == "-"
        expr = self.atom()
        if self.token.text in ("^", "**"):
            operator = self.advance()
            expr = self.power(expr, self.signed(), operator)
        self.depth -= 1
        return -expr if negative else expr

    def atom(self) -> sp.Expr:
        token = self.advance()
        if token.kind == "number":
            exact = token.text.isdigit() and len(token.text) < 8
            return self.checked(
                sp.Integer(int(token.text)) if exact else sp.Float(float(token.text)), token
            )
        if token.text == "(":
            expr = self.sum()
            self.expect(")")
            return expr
        if token.kind != "name":
            found = repr(token.text) if token.text else "the end"
            raise self.error(f"Expected a number, a name or '(' but found {found}", token)
        if self.token.text == "(":
            return self.call(token)
        return sp.pi if token.text in self.constants else sp.Symbol(token.text)

    def call(self, name: _Token) -> sp.Expr:
        if name.text not in (*_CALLS, "sqrt", "pow"):
            raise self.error(f"Unknown function {name.text[:20]!r} (or a missing '*')", name)
        self.advance()
        argument, exponent = self.sum(), sp.S.Half
        if name.text == "pow":
            self.expect(",")
            exponent = self.sum()
        self.expect(")")
        if name.text not in _CALLS:
            return self.power(argument, exponent, name)
        call = _CALLS[name.text](argument, evaluate=False)
        if argument.is_number and abs(argument) > MAX_EXACT:
            raise self.error(
                f"A function's constant argument is above the limit of {MAX_EXACT:g}", name
            )
        return self.checked(call.evalf() if argument.is_number else call, name)

    def power(self, base: sp.Expr, exponent: sp.Expr, token: _Token) -> sp.Expr:
        if exponent.is_number and abs(exponent.evalf()) > MAX_EXPONENT:
            raise self.error(f"The exponent is above the limit of {MAX_EXPONENT}", token)
        if base.is_zero and exponent.is_negative:
            raise self.error("Division by zero", token)
        if base.is_number and exponent.is_number and exponent.is_Rational and exponent.q > 2:
            exponent = exponent.evalf()  # Exact roots of high order are slow to simplify.
        return self.checked(base**exponent, token)

    def checked(self, expr: sp.Expr, token: _Token) -> sp.Expr:
        """`expr`, if all its numbers are real and of modest size."""
        large = {x: x.evalf() for x in expr.atoms(sp.Rational) if max(abs(x.p), x.q) > MAX_EXACT}
        expr = expr.xreplace(large)
        numbers = (
            [expr]
            if expr.is_number
            else [*expr.atoms(sp.Number), *(a for a in expr.args if a.is_number)]
        )
        if not all(
            (value := number.evalf()).is_Number and math.isfinite(value) for number in numbers
        ):
            raise self.error("This gives a number that is too large, complex or undefined", token)
        if any(p.exp.is_Number and abs(p.exp) > MAX_EXPONENT for p in expr.atoms(sp.Pow)):
            raise self.error(f"The exponent is above the limit of {MAX_EXPONENT}", token)
        return expr
