"""Expressions in LaTeX, by the conventions of print.

Couplings come before fields, a quotient is one fraction, and nothing starts with a minus sign that
a reordering would avoid.
"""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..functions.registry import RULES, operands
from ..latex_names import GREEK

_WORDY = re.compile(r"\\(mathit|text)")  # a name of several letters needs space around it
_TEMPERATURE = re.compile(r"T($|_)")  # it follows the couplings, as in E T phi^3


class ConventionalPrinter(LatexPrinter):
    """`names` gives each symbol's LaTeX. `fields` holds the fields and their vacuum values."""

    def __init__(
        self, names: Mapping[sp.Symbol, str], fields: Collection[sp.Symbol], digits: int
    ) -> None:
        super().__init__({"ln_notation": True})
        self._names = names
        self._fields = fields
        self._digits = digits

    def _print(self, expr: Any, **options: Any) -> str:
        if not (name := function_name(expr)):
            return super()._print(expr, **options)
        arguments = ", ".join(self._print(operand) for operand in operands(expr))
        call = rf"{name}{_parenthesised(arguments)}"
        if name.startswith("\\") and "(" not in name and operands(expr)[-1].is_Symbol:
            call = f"{name} {arguments}" if name[1:] in ("sin", "cos", "tan") else call
        return f"{call}^{{{options['exp']}}}" if options.get("exp") else call

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return self._names[symbol]

    _print_Dummy = _print_Indexed = _print_MatrixElement = _print_Symbol

    def _print_Float(self, number: sp.Float) -> str:
        return number_latex(float(number), self._digits)

    def _print_Add(self, expr: sp.Expr, order: object = None) -> str:
        text = ""
        for negative, term in self.signed_terms(expr):
            sign = (" - " if text else "-") if negative else " + " * bool(text)
            text += sign + self._as_factor(term)
        return text

    def _print_Mul(self, expr: sp.Expr) -> str:
        negative, above, below = self.fraction(expr)
        sign = "-" * negative
        if not below:
            return sign + self._product(above)
        numbers = [factor for factor in above if factor.is_Number]
        if all(factor.is_Number for factor in below) and len(numbers) < len(above):
            ratio = rf"\frac{{{self._product(numbers)}}}{{{self._product(below)}}}"
            return f"{sign}{ratio} {self._product(above[len(numbers) :])}"
        numerator, denominator = (
            self._print(part[0]) if len(part) == 1 else self._product(part)
            for part in (above, below)
        )
        return rf"{sign}\frac{{{numerator}}}{{{denominator}}}"

    def _print_Pow(self, expr: sp.Expr) -> str:
        base, exponent = expr.args
        if exponent.is_Number and exponent < 0:
            return self._print_Mul(expr)
        if exponent == sp.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        power = str(exponent) if exponent.is_Rational else self._print(exponent)
        text = self._print(base)
        plain = base in self._names or (base.is_Integer and base > 0) or isinstance(base, sp.Abs)
        if not (plain or base is sp.pi) or "^" in text.rpartition("}_{")[2] * (base in self._names):
            text = _parenthesised(text)
        return f"{text}^{{{power}}}"

    def signed_terms(self, total: sp.Expr) -> list[tuple[bool, sp.Expr]]:
        """By rising power of the fields, each without its sign, and with a positive one first."""
        terms = []
        for term in sorted(total.args, key=self._term_rank):
            negative = bool(term.as_coeff_Mul()[0] < 0)
            with sp.core.parameters.distribute(False):
                terms.append((negative, -term if negative else term))
        if terms[0][0] and not self._field_degree(terms[0][1]):  # as in x^2 + y^2 - v^2
            terms.append(terms.pop(0))
        first = next((i for i, (negative, _) in enumerate(terms) if not negative), 0)
        return [terms[first], *terms[:first], *terms[first + 1 :]]

    def fraction(self, product: sp.Expr) -> tuple[bool, list[sp.Expr], list[sp.Expr]]:
        """Whether it is negative, and its factors above and below the bar, in order."""
        number, rest = _with_one_root(product).as_coeff_Mul()
        top, bottom = abs(number).as_numer_denom()
        above = [top] if float(top) != 1 else []
        below = [bottom] if bottom != 1 else []
        negative = bool(number < 0)
        for factor in sorted(sp.Mul.make_args(rest), key=self._factor_rank):
            base, exponent = factor.as_base_exp()
            inverse = factor.is_Pow and exponent.is_Number and exponent < 0
            if inverse:
                factor = base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False)
            signs = {sign for sign, _ in self.signed_terms(factor)} if factor.is_Add else set()
            if signs == {True} or (negative and len(signs) == 2):
                factor = sp.Add(*(-term for term in factor.args))
                negative = not negative
            (below if inverse else above).append(factor)
        return negative, above, below

    def _product(self, factors: list[sp.Expr]) -> str:
        parts = [self._as_factor(factor) for factor in factors] or ["1"]
        text = parts[0]
        for before, part in pairwise(parts):
            wordy = _WORDY.match(part) or _WORDY.match(before) or r"\times" in before
            text += (r" \cdot " if part[0].isdigit() else r" \, " if wordy else " ") + part
        return text

    def _as_factor(self, expr: sp.Expr) -> str:
        return _parenthesised(self._print(expr)) if expr.is_Add else self._print(expr)

    def _field_degree(self, expr: sp.Expr) -> float:
        if expr in self._fields:
            return 1
        degrees = [self._field_degree(arg) for arg in expr.args]
        if expr.is_Pow and expr.exp.is_Number:
            return degrees[0] * float(expr.exp)
        return sum(degrees) if expr.is_Mul else max(degrees, default=0)

    def _symbol_rank(self, symbol: sp.Symbol) -> tuple[int, int]:
        latex = self._names[symbol]
        greek = re.match(r"\\([a-z]+)", latex)
        kind = 0 if greek and greek[1] in GREEK else 2 if _TEMPERATURE.match(latex) else 1
        return (3 if symbol in self._fields else kind), [*self._names].index(symbol)

    def _factor_rank(self, factor: sp.Expr) -> tuple[Any, ...]:
        base = factor.as_base_exp()[0] if factor.is_Pow else factor
        # Nothing may follow "cos x", which has no parentheses.
        holds_fields = isinstance(base, sp.sin | sp.cos | sp.tan) or factor.has(*self._fields)
        if base in self._names:
            return holds_fields, 0, self._symbol_rank(base), ""
        kind = -1 if factor.is_number else 1 if base.is_Add else 2
        return holds_fields, kind, (0, 0), str(factor)

    def _term_rank(self, term: sp.Expr) -> tuple[Any, ...]:
        symbols = sorted(self._symbol_rank(s) for s in term.atoms(sp.Symbol) if s in self._names)
        fields = [rank for rank in symbols if rank[0] == 3]
        is_root = term.has(sp.Function) or any(not p.exp.is_Integer for p in term.atoms(sp.Pow))
        powers = term.as_powers_dict()
        leading = [-self._field_degree(f ** powers[f]) for f in self._fields if fields]
        return is_root, self._field_degree(term), term.is_number, fields[:1], leading, symbols


def _with_one_root(product: sp.Expr) -> sp.Expr:
    """Sympy turns sqrt(x/3) into sqrt(3) sqrt(x) / 3. This turns it back."""
    factors = sp.Mul.make_args(product)
    roots = [f for f in factors if f.is_Pow and f.exp == sp.S.Half]
    if sorted(root.is_number for root in roots) != [False, True]:
        return product
    number = product.as_coeff_Mul()[0]
    with sp.core.parameters.distribute(False):
        inside = number**2 * roots[0].base * roots[1].base
        others = [f for f in factors if f not in roots and not f.is_Number]
        return sp.Mul(sp.sign(number), *others, sp.sqrt(inside, evaluate=False), evaluate=False)


def function_name(expr: object) -> str:
    """What precedes the operands of a call. It is empty where sympy's own form is used."""
    latex = RULES[type(expr)].latex if type(expr) in RULES else ""
    return latex if isinstance(latex, str) else latex(expr)


def number_latex(number: float, digits: int) -> str:
    mantissa, _, exponent = f"{number:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def _parenthesised(text: str) -> str:
    tall = r"\frac" in text or r"\sqrt" in text or r"\begin" in text
    return rf"\left({text}\right)" if tall else f"({text})"
