"""The LaTeX export of a reduction, and the short form that notebooks show."""

import sympy as sp

from ..latex.equations import Writer, aligned, symbols_of
from ..latex.names import latex_text
from ..templating import render
from .geometry import Geometry

LATEX_MARK = "% Written by symbounce"
SHORT_TERMS = 40  # of a rotated potential that is written out unasked
MAX_SHORT_FIELDS = 3


def reduction_latex(
    reduction: Geometry, *, standalone: bool, digits: int, rotated: bool | None
) -> str:
    if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= 17:
        raise ValueError(f"digits must be an integer from 1 to 17, not {digits!r}.")
    r = reduction
    extra = sorted((r.false_vacuum + r.true_vacuum).free_symbols, key=str)
    writer = Writer(
        [*symbols_of(r.fields, r.model_potential), *r.values, *extra, r.u, *r.rotated_fields],
        digits,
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


def reduction_preview(reduction: Geometry) -> str:
    r = reduction
    symbols = sorted(sp.Tuple(r.line_potential, r.distance).free_symbols, key=str)
    writer = Writer([*symbols_of(r.fields, r.model_potential), r.u, *symbols], 6)
    line, energy, alpha, distance = map(
        writer.own, (r"V_{\mathrm{line}}", "E", r"\alpha", r"\phi_{m}")
    )
    tag = r"\ \text{(matched)}" * r.matched
    equations = [(writer.call(line, [r.u]), r.line_potential), (writer.names[energy] + tag, r.E)]
    return aligned(
        writer.rows(*equations, (writer.names[alpha] + tag, r.alpha), (distance, r.distance))
    )
