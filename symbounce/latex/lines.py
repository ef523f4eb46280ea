"""Expressions in LaTeX, broken over lines that fit a page."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..functions.registry import RULES, operands

LINE_WIDTH = 62  # in visible characters: fits the article class at 10 points
NEW_LINE = ""  # as a piece


class ExpressionPrinter(LatexPrinter):
    def __init__(self, names: Mapping[sp.Symbol, str], digits: int) -> None:
        super().__init__({"mul_symbol": r"\,", "ln_notation": True})
        self._settings["mul_symbol_latex_numbers"] = r" \times "
        self._names, self._digits = names, digits

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return self._names[symbol]

    _print_Dummy = _print_Symbol

    def _print(self, expr: Any, **options: Any) -> str:
        if not (name := _function_name(expr)):
            return super()._print(expr, **options)
        arguments = ", ".join(self._print(operand) for operand in operands(expr))
        call = rf"{name}\left({arguments}\right)"
        return f"{call}^{{{options['exp']}}}" if options.get("exp") else call

    def _print_Float(self, number: sp.Float) -> str:
        mantissa, _, exponent = f"{float(number):.{self._digits}g}".partition("e")
        return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa

    def lines(self, expr: sp.Expr, indent: int = 0) -> list[str]:
        """`expr` in lines, the first of which starts `indent` characters in."""
        with sp.core.parameters.distribute(False):
            expr = expr.xreplace(
                {x: sp.Integer(x) for x in expr.atoms(sp.Float) if abs(float(x)) == 1}
            )
        lines, room = [""], LINE_WIDTH - indent
        for piece in self._pieces(expr, room - 8):
            if piece == NEW_LINE or (lines[-1] and width(lines[-1] + piece) > room):
                lines.append(r"\times " if piece.startswith(r"\,") else "{}")
            lines[-1] += piece
        return lines

    def _pieces(self, expr: sp.Expr, room: int) -> list[str]:
        """Parts between which a line may end. Delimiters that span them have a fixed size."""
        if len(expr.args) < room and (width(whole := self._print(expr)) <= room or not expr.args):
            return [whole]
        if expr.is_Add:
            pieces: list[str] = []
            was_long = False
            for term in self._as_ordered_terms(expr):
                negative = term.could_extract_minus_sign() and not term.is_Add
                first, *rest = self._factor(-term if negative else term, room)
                sign = " - " if negative else " + " * bool(pieces)
                # A term that is broken does not share its lines with others.
                pieces += [NEW_LINE] * bool(pieces and (rest or was_long)) + [sign + first, *rest]
                was_long = bool(rest)
            return pieces
        if expr.is_Mul:
            if expr.could_extract_minus_sign() and expr.args[0].is_Number:
                first, *rest = self._factor(-expr, room)
                return ["-" + first, *rest]
            # Short factors share one fraction, if that fits.
            factors = expr.as_ordered_factors()
            short = [f for f in factors if not f.as_base_exp()[0].is_Add]
            if 1 < len(short) < len(factors) and width(self._print(sp.Mul(*short))) <= room:
                factors = [sp.Mul(*short), *(f for f in factors if f not in short)]
            pieces = []
            for factor in sorted(
                factors, key=lambda f: f.is_Pow and f.base.is_Add and bool(f.exp.is_negative)
            ):
                first, *rest = self._factor(factor, room)
                pieces += [r"\, " * bool(pieces) + first, *rest]
            return pieces
        if expr.is_Pow and width(self._print(expr.exp)) > room / 2:
            return self._pieces(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), room)
        if expr.is_Pow:
            exponent = str(expr.exp) if expr.exp.is_Rational else self._print(expr.exp)
            return self._enclosed(r"\bigl(", expr.base, rf"\bigr)^{{{exponent}}}", room)
        if isinstance(expr, sp.Abs):
            return self._enclosed(r"\bigl|", expr.args[0], r"\bigr|", room)
        if not (name := _function_name(expr)):
            return [self._print(expr)]
        *earlier, last = operands(expr)
        leading = "".join(f"{self._print(operand)}, " for operand in earlier)
        return self._enclosed(rf"{name}\bigl({leading}", last, r"\bigr)", room)

    def _factor(self, expr: sp.Expr, room: int) -> list[str]:
        return (
            self._enclosed(r"\bigl(", expr, r"\bigr)", room)
            if expr.is_Add
            else self._pieces(expr, room)
        )

    def _enclosed(self, left: str, expr: sp.Expr, right: str, room: int) -> list[str]:
        pieces = self._pieces(expr, room - 2 if room > 30 else room)
        if any(r"\frac" in piece for piece in pieces):
            left, right = left.replace(r"\bigl", r"\biggl"), right.replace(r"\bigr", r"\biggr")
        pieces[0] = f"{left} {pieces[0]}"
        pieces[-1] += right
        return pieces


def _function_name(expr: object) -> str:
    """What precedes the operands of a call. It is empty where sympy's own form is used."""
    latex = RULES[type(expr)].latex if type(expr) in RULES else ""
    return latex if isinstance(latex, str) else latex(expr)


def width(latex: str) -> float:
    """Roughly how many digits would fill the same space."""
    text = re.sub(r"\\(left|right|bigg?l|bigg?r|frac|mathit|text|operatorname)\b", "", latex)
    text = re.sub(r"\\[A-Za-z]+", "xx", text.replace(r"\,", "\t"))
    scripts = sum(len(script) for script in re.findall(r"[_^]\{([^{}]*)\}", text))
    spacing = 1.4 * len(re.findall(r"[+-]", text)) - 0.65 * text.count("\t") - 0.25 * scripts
    return len(re.sub(r"[{}^_ ]", "", text)) + spacing
