"""Expressions in LaTeX, broken over lines that fit a page."""

import re

import sympy as sp

from ..functions.registry import operands
from .printer import ConventionalPrinter, function_name

LINE_WIDTH = 62  # in visible characters: fits the article class at 10 points
NEW_LINE = ""  # as a piece
SLACK = 6  # of a line, for what a continued one starts with
NARROWEST = 30  # a nested part is not squeezed below this


class ExpressionPrinter(ConventionalPrinter):
    def lines(self, expr: sp.Expr, indent: int = 0) -> list[str]:
        """`expr` in lines, the first of which starts `indent` characters in."""
        with sp.core.parameters.distribute(False):
            units = {x: sp.Integer(x) for x in expr.atoms(sp.Float) if abs(float(x)) == 1}
            pieces = self._pieces(expr.xreplace(units), LINE_WIDTH - indent - SLACK)
        lines = [""]
        for piece in pieces:
            if piece == NEW_LINE or (lines[-1] and width(lines[-1] + piece) > LINE_WIDTH - indent):
                lines.append(r"\times " if piece.startswith(r"\,") else "{}")
            lines[-1] += piece
        return lines

    def _pieces(self, expr: sp.Expr, room: int) -> list[str]:
        """Parts between which a line may end. Delimiters that span them have a fixed size."""
        if len(expr.args) < room and (width(whole := self._print(expr)) <= room or not expr.args):
            return [whole]
        if expr.is_Add:
            return self._sum_pieces(expr, room)
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Number and expr.exp < 0):
            return self._product_pieces(expr, room)
        if expr.is_Pow and width(self._print(expr.exp)) > room / 2:
            return self._pieces(sp.exp(expr.exp * sp.log(expr.base), evaluate=False), room)
        if expr.is_Pow:
            exponent = str(expr.exp) if expr.exp.is_Rational else self._print(expr.exp)
            return self._enclosed(r"\bigl(", expr.base, rf"\bigr)^{{{exponent}}}", room)
        if isinstance(expr, sp.Abs):
            return self._enclosed(r"\bigl|", expr.args[0], r"\bigr|", room)
        if not (name := function_name(expr)):
            return [self._print(expr)]
        *earlier, last = operands(expr)
        leading = "".join(f"{self._print(operand)}, " for operand in earlier)
        return self._enclosed(rf"{name}\bigl({leading}", last, r"\bigr)", room)

    def _sum_pieces(self, total: sp.Expr, room: int) -> list[str]:
        pieces: list[str] = []
        was_long = False
        for negative, term in self.signed_terms(total):
            first, *rest = self._factor(term, room)
            sign = " - " if negative else " + " * bool(pieces)
            # A term that is broken does not share its lines with others.
            pieces += [NEW_LINE] * bool(pieces and (rest or was_long)) + [sign + first, *rest]
            was_long = bool(rest)
        return pieces

    def _product_pieces(self, product: sp.Expr, room: int) -> list[str]:
        """What is short enough shares one fraction. A long denominator follows a slash."""
        negative, above, below = self.fraction(product)
        long_below = [factor for factor in below if width(self._print(factor)) > room / 2]
        short = [factor for factor in above if not factor.as_base_exp()[0].is_Add]
        head = sp.Mul(*short, *(1 / factor for factor in below if factor not in long_below))
        factors = [factor for factor in above if factor not in short]
        if width(self._print(head)) <= room:
            factors = factors if head == 1 and factors else [head, *factors]
        else:
            factors = above
            long_below = below
        pieces: list[str] = []
        for joint, group in ((r"\, ", factors or [sp.S.One]), (r" \big/ ", long_below)):
            for factor in group:
                first, *rest = self._factor(factor, room)
                pieces += [(joint if pieces else "-" * negative) + first, *rest]
        return pieces

    def _factor(self, expr: sp.Expr, room: int) -> list[str]:
        if expr.is_Add:
            return self._enclosed(r"\bigl(", expr, r"\bigr)", room)
        return self._pieces(expr, room)

    def _enclosed(self, left: str, expr: sp.Expr, right: str, room: int) -> list[str]:
        pieces = self._pieces(expr, room - 2 if room > NARROWEST else room)
        if any(r"\frac" in piece for piece in pieces):
            left = left.replace(r"\bigl", r"\biggl")
            right = right.replace(r"\bigr", r"\biggr")
        pieces[0] = f"{left} {pieces[0]}"
        pieces[-1] += right
        return pieces


def width(latex: str) -> float:
    """Roughly how many digits would fill the same space."""
    while (start := latex.find(r"\frac{")) >= 0:  # A fraction is as wide as its wider part.
        middle = _closing_brace(latex, start + len(r"\frac"))
        end = _closing_brace(latex, middle + 1)
        parts = latex[start + len(r"\frac") : middle + 1], latex[middle + 1 : end + 1]
        latex = f"{latex[:start]} {max(parts, key=width)}\t{latex[end + 1 :]}"
    text = re.sub(r"\\(left|right|bigg?[lr]?|mathit|mathrm|text|operatorname)\b", "", latex)
    text = re.sub(r"\\[A-Za-z]+", "xx", text.replace(r"\,", "\t"))
    text = re.sub(r"[A-Z]", "x\t", text)
    scripts = sum(len(script) for script in re.findall(r"[_^]\{([^{}]*)\}", text))
    spacing = 1.4 * len(re.findall(r"[+=-]", text)) - 0.55 * text.count("\t") - 0.2 * scripts
    return len(re.sub(r"[{}^_ ]", "", text)) + spacing


def _closing_brace(latex: str, opening: int) -> int:
    depth = 0
    for match in re.finditer(r"\\.|[{}]", latex[opening:]):
        depth += (match[0] == "{") - (match[0] == "}")
        if depth == 0:
            return opening + match.start()
    return len(latex) - 1
