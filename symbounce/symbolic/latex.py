"""The LaTeX export of a reduction, and the short forms that notebooks show."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from ..templating import render
from .latex_lines import ExpressionPrinter, width
from .latex_names import latex_names, latex_text

if TYPE_CHECKING:
    from .reduction import Reduction

LATEX_MARK = "% Written by symbounce"
SHORT_TERMS = 40  # of a rotated potential that is written out unasked
MAX_SHORT_FIELDS = 3
MAX_ARGUMENTS = 4


class Row(NamedTuple):
    """One line of an aligned display."""

    left: str
    right: str


class _Writer:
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


def _symbols(fields: Sequence[sp.Symbol], potential: sp.Expr) -> list[sp.Symbol]:
    return [*fields, *sorted(potential.free_symbols - set(fields), key=lambda symbol: symbol.name)]


def reduction_latex(
    reduction: "Reduction", *, standalone: bool, digits: int, rotated: bool | None
) -> str:
    if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= 17:
        raise ValueError(f"digits must be an integer from 1 to 17, not {digits!r}.")
    r = reduction
    extra = sorted((r.false_vacuum + r.true_vacuum).free_symbols, key=str)
    writer = _Writer(
        [*_symbols(r.fields, r.model_potential), *r.values, *extra, r.u, *r.rotated_fields], digits
    )
    v, energy, alpha, distance, rho, action = map(
        writer.own, ("V", "E", r"\alpha", r"\phi_{m}", r"\rho", "S")
    )
    line, quartic, turned = (
        writer.own(rf"V_{{\mathrm{{{tag}}}}}") for tag in ("line", "red", "rot")
    )
    shown_distance = r.distance if r.distance.is_number else distance
    rotation = r.rotation if r.distance.is_number else r.rotation_with(distance)
    rotated_rows = []
    if rotated or (rotated is None and len(r.fields) <= MAX_SHORT_FIELDS and r.distance.is_number):
        potential = r.rotated_potential_with(shown_distance)
        if rotated or (
            len(potential.args) <= SHORT_TERMS and sp.count_ops(potential) < 10 * SHORT_TERMS
        ):
            rotated_rows = writer.rows((writer.call(turned, r.rotated_fields), potential))

    def point(vacuum: sp.Matrix, tag: str) -> list[tuple[str, sp.Expr]]:
        return [
            (rf"{{{writer.names[f]}}}\big|_{{\mathrm{{{tag}}}}}", x)
            for f, x in zip(r.fields, vacuum, strict=True)
        ]

    fields = r.false_vacuum + rotation.T * sp.Matrix(r.rotated_fields)
    own = {
        "E": energy,
        "alpha": alpha,
        "distance": distance,
        "u": r.u,
        "rho": rho,
        "S": action,
        "quartic": quartic,
    }
    return render(
        "reduction.tex.jinja",
        mark=LATEX_MARK,
        standalone=standalone,
        title=latex_text(r.name),
        matched=r.matched,
        name={key: writer.names[symbol] for key, symbol in own.items()}
        | {"chi": writer.names[r.rotated_fields[0]]},
        potential=writer.rows((writer.call(v, r.fields), r.model_potential)),
        values=writer.rows(*r.values.items()),
        vacua=writer.rows(
            *point(r.false_vacuum, "false"), *point(r.true_vacuum, "true"), (distance, r.distance)
        ),
        rotation=writer.rows(*zip(r.fields, fields, strict=True)),
        rotated=rotated_rows,
        line=writer.rows((writer.call(line, [r.u]), r.line_potential))
        if r.matched or r.E.is_number
        else [],
        constants=writer.rows((energy, r.E), (alpha, r.alpha)),
    )


def _aligned(rows: list[Row]) -> str:
    return (
        r"$\displaystyle\begin{aligned}"
        + r" \\ ".join(f"{a} &{b}" for a, b in rows)
        + r"\end{aligned}$"
    )


def model_preview(fields: Sequence[sp.Symbol], potential: sp.Expr) -> str:
    writer = _Writer(_symbols(fields, potential), 6)
    return _aligned(writer.rows((writer.call(writer.own("V"), fields), potential)))


def reduction_preview(reduction: "Reduction") -> str:
    r = reduction
    symbols = sorted(sp.Tuple(r.line_potential, r.distance).free_symbols, key=str)
    writer = _Writer([*_symbols(r.fields, r.model_potential), r.u, *symbols], 6)
    line, energy, alpha, distance = map(
        writer.own, (r"V_{\mathrm{line}}", "E", r"\alpha", r"\phi_{m}")
    )
    tag = r"\ \text{(matched)}" * r.matched
    equations = [(writer.call(line, [r.u]), r.line_potential), (writer.names[energy] + tag, r.E)]
    return _aligned(
        writer.rows(*equations, (writer.names[alpha] + tag, r.alpha), (distance, r.distance))
    )
