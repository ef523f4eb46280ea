"""Potentials from text, by a grammar of arithmetic alone. Nothing is ever executed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | function "(" sum {"," sum} ")" | piecewise | "(" sum ")"

piecewise  = "Piecewise(" piece {"," piece} ")"
piece      = "(" sum "," condition ")"
condition  = both {"|" both}
both       = comparison {"&" comparison}
comparison = "True" | "(" condition ")" | sum ("<" | "<=" | ">" | ">=") sum
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import sympy as sp

from ..functions.registry import SPELLINGS
from ..functions.thermal import JB, JF

MAX_LENGTH = 50_000
MAX_NESTING = 20
MAX_EXPONENT = 100
MAX_EXACT = 10**6  # larger integers become floats, so that no exact power can be huge

_CALLS = SPELLINGS | {"re": sp.re, "im": sp.im, "conjugate": sp.conjugate}
_POWERS = {"sqrt": 1, "pow": 2}  # with their numbers of arguments
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
# As text that is copied from a paper has them: minus, en dash, times, and two centred dots.
_TYPOGRAPHY = str.maketrans("\u2212\u2013\xd7\xb7\u22c5", "--***")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<operator>\*\*|[<>]=?|[-+*/^(),&|])|(?P<other>\S)|(?P<end>\Z))"
)


_Entry = TypeVar("_Entry")


class ParseError(ValueError):
    """Text that is no potential. `column` counts from 1.

    Example:
        >>> import symbounce
        >>> try:
        ...     symbounce.parse_potential("x^2 + * y")
        ... except symbounce.ParseError as error:
        ...     print(error.column)
        7
    """

    def __init__(self, message: str, column: int = 0) -> None:
        super().__init__(message)
        self.column = column


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse_potential(text: str, names: Iterable[str] = ()) -> sp.Expr:
    """The sympy expression that a formula spells. Nothing in it is executed.

    Every name is a plain symbol, `E`, `I` and `gamma` too. Only `pi` and `Pi` are a constant.

    Args:
        text: with `^` or `**` for powers.
        names: those that are symbols even so, such as "Pi".

    Returns:
        The expression.

    Raises:
        ParseError: the text is no potential.

    Example:
        >>> import symbounce
        >>> symbounce.parse_potential("m^2 * x^2 / 2 - E * x^3")
        -E*x**3 + m**2*x**2/2
    """
    if not isinstance(text, str):
        raise TypeError(f"The potential must be a string, not a {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise ParseError(
            f"The potential has {len(text):,} characters, and the limit is {MAX_LENGTH:,}.",
            MAX_LENGTH + 1,
        )
    parser = _Parser(text.translate(_TYPOGRAPHY), {"pi", "Pi"} - set(names))
    with sp.core.parameters.distribute(False):
        expr = parser.sum()
    parser.expect("")
    return expr


def _argument_counts(name: str) -> list[int]:
    """Empty if the function takes any number."""
    function: Any = _CALLS[name]
    # Text has no use for the options of these.
    if function in (sp.log, sp.LambertW, sp.Heaviside, JB, JF):
        return [1]
    return sorted(map(int, function.nargs)) if function.nargs.is_FiniteSet else []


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

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"Nested more than {MAX_NESTING} deep", self.token)

    def signed(self) -> sp.Expr:
        self.deeper()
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
            return self.piecewise() if token.text == "Piecewise" else self.call(token)
        if self.token.text == "[":
            ours = next((name for name in (*_CALLS, *_POWERS) if name == token.text.lower()), None)
            example = f"{ours or token.text[:20]}(x)"
            raise self.error(
                f"Square brackets are not understood. Write a function as in {example}, and a "
                "name as in x_1. The bracket is",
                self.token,
            )
        return sp.pi if token.text in self.constants else sp.Symbol(token.text)

    def call(self, name: _Token) -> sp.Expr:
        if name.text not in (*_CALLS, *_POWERS):
            known = [other for other in (*_CALLS, *_POWERS) if other.lower() == name.text.lower()]
            hint = f"write {known[0]}" if known else "or a missing '*'"
            raise self.error(f"Unknown function {name.text[:20]!r} ({hint})", name)
        arguments = self.listed(self.sum)
        allowed = [_POWERS[name.text]] if name.text in _POWERS else _argument_counts(name.text)
        if allowed and len(arguments) not in allowed:
            counts = " or ".join(map(str, allowed))
            raise self.error(f"{name.text} takes {counts} argument(s), not {len(arguments)},", name)
        if name.text in _POWERS:
            return self.power(arguments[0], [*arguments, sp.S.Half][1], name)
        function = _CALLS[name.text]
        numbers = [abs(argument) for argument in arguments if argument.is_number]
        # Some special functions take for ever on a large order.
        is_order = len(arguments) > 1 and function not in (sp.Max, sp.Min, sp.atan2)
        limit = MAX_EXPONENT if is_order else MAX_EXACT
        if function not in (sp.Max, sp.Min) and max(numbers, default=0) > limit:
            raise self.error(
                f"A function's constant argument is above the limit of {limit:g}", name
            )
        if len(numbers) == len(arguments):
            return self.checked(
                function(*(argument.evalf() for argument in arguments)).evalf(), name
            )
        return self.checked(function(*arguments, evaluate=False), name)

    def listed(self, entry: Callable[[], _Entry]) -> list[_Entry]:
        """Entries between parentheses, with commas between them."""
        self.expect("(")
        entries = [entry()]
        while self.token.text == ",":
            self.advance()
            entries.append(entry())
        self.expect(")")
        return entries

    def piecewise(self) -> sp.Expr:
        return sp.Piecewise(*self.listed(self.piece), evaluate=False)

    def piece(self) -> tuple[sp.Expr, sp.Basic]:
        self.expect("(")
        value = self.sum()
        self.expect(",")
        condition = self.condition()
        self.expect(")")
        return value, condition

    def condition(self) -> sp.Basic:
        alternatives = [[self.comparison()]]
        while self.token.text in ("&", "|"):
            if self.advance().text == "|":
                alternatives.append([])
            alternatives[-1].append(self.comparison())
        return sp.Or(*(sp.And(*both) for both in alternatives))

    def comparison(self) -> sp.Basic:
        if self.token.text == "True":
            self.advance()
            return sp.true
        if self.token.text == "(" and self.encloses_comparison():
            self.deeper()
            self.advance()
            condition = self.condition()
            self.expect(")")
            self.depth -= 1
            return condition
        left = self.sum()
        if self.token.text not in _COMPARISONS:
            raise self.error("Expected <, <=, > or >=", self.token)
        return _COMPARISONS[self.advance().text](left, self.sum())

    def encloses_comparison(self) -> bool:
        """Whether the parenthesis at hand holds a comparison, and not part of its left side."""
        level = 0
        for character in self.text[self.token.position :]:
            level += (character == "(") - (character == ")")
            if level == 0 or character in "<>":
                break
        return level > 0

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
        constants = (a for a in expr.args if getattr(a, "is_number", False))
        numbers = [expr] if expr.is_number else [*expr.atoms(sp.Number), *constants]
        if not all(
            (value := number.evalf()).is_Number and math.isfinite(value) for number in numbers
        ):
            raise self.error("This gives a number that is too large, complex or undefined", token)
        if any(p.exp.is_Number and abs(p.exp) > MAX_EXPONENT for p in expr.atoms(sp.Pow)):
            raise self.error(f"The exponent is above the limit of {MAX_EXPONENT}", token)
        return expr
