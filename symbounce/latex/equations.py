"""Aligned equations, for a page or a notebook."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from .lines import ExpressionPrinter, width
from .names import latex_names

MAX_ARGUMENTS = 4


class Row(NamedTuple):
    """One line of an aligned display."""

    left: str
    right: str


class Writer:
    """Knows the LaTeX for the user's symbols, and picks ours so that none looks the same."""

    def __init__(self, symbols: Iterable[sp.Symbol], digits: int) -> None:
        symbols = list(dict.fromkeys(symbols))
        table = latex_names(symbol.name for symbol in symbols)
        self.names = {symbol: table[symbol.name] for symbol in symbols}
        self.printer = ExpressionPrinter(self.names, digits)

    def own(self, latex: str) -> sp.Symbol:
        while latex in self.names.values():
            latex = rf"\hat{{{latex}}}"
        self.names[symbol := sp.Dummy(positive=True)] = latex
        return symbol

    def call(self, function: sp.Symbol, arguments: Sequence[sp.Symbol]) -> str:
        shown = [self.names[argument] for argument in arguments]
        shown = shown if len(shown) <= MAX_ARGUMENTS else [shown[0], r"\ldots", shown[-1]]
        return self.names[function] + (
            f"({', '.join(shown)})" if width("".join(shown)) < 16 else ""
        )

    def rows(self, *equations: tuple[str | sp.Symbol, sp.Expr]) -> list[Row]:
        lefts = [left if isinstance(left, str) else self.names[left] for left, _ in equations]
        indent = min(int(max(map(width, lefts), default=0)), 24)
        rows = []
        for left, (_, right) in zip(lefts, equations, strict=True):
            first, *rest = self.printer.lines(right, indent)
            rows += [Row(left, f"= {first}"), *(Row("", rf"\quad {line}") for line in rest)]
        return rows


def symbols_of(fields: Sequence[sp.Symbol], potential: sp.Expr) -> list[sp.Symbol]:
    return [*fields, *sorted(potential.free_symbols - set(fields), key=lambda symbol: symbol.name)]


def aligned(rows: list[Row]) -> str:
    return (
        r"$\displaystyle\begin{aligned}"
        + r" \\ ".join(f"{a} &{b}" for a, b in rows)
        + r"\end{aligned}$"
    )


def model_preview(fields: Sequence[sp.Symbol], potential: sp.Expr) -> str:
    writer = Writer(symbols_of(fields, potential), 6)
    return aligned(writer.rows((writer.call(writer.own("V"), fields), potential)))
