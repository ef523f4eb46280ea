"""A model's potential and its derivatives, as equations."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from ..functions.stand_ins import plain
from ..symbolic.declaration import Declaration
from ..symbolic.derivatives import SymbolicDerivatives
from .equations import Row, Writer

MODEL_EQUATIONS = ("potential", "gradient", "hessian", "kinetic")


def model_rows(
    declaration: Declaration,
    derivatives: SymbolicDerivatives,
    name: str,
    digits: int = 6,
    symbols: Mapping[Any, Any] | None = None,
) -> list[Row]:
    """The Hessian is given by its upper triangle, without the entries that vanish."""
    if name not in MODEL_EQUATIONS:
        raise ValueError(f"There is no equation {name!r}. There are {list(MODEL_EQUATIONS)}.")
    fields = declaration.fields
    writer = Writer(fields, declaration.couplings, digits, symbols)
    potential = writer.own("V", "V")
    kinetic = writer.own("K", "K")
    writer.check_choices()
    if name == "kinetic":
        return kinetic_rows(declaration.kinetic or sp.eye(len(fields)), fields, kinetic, writer)
    if name == "potential":
        return writer.rows((writer.call(potential, fields), declaration.potential))
    entries: dict[tuple, sp.Expr] = {(fields[i],): d for i, d in derivatives.gradient.items()}
    if name == "hessian":
        entries = {(fields[i], fields[j]): d for (i, j), d in derivatives.hessian.items()}
        entries = entries or {(fields[0], fields[0]): sp.S.Zero}
    with sp.core.parameters.distribute(False):
        entries = {k: plain(d) for k, d in entries.items()}
    return writer.derivative_rows(potential, entries)


def kinetic_rows(
    matrix: sp.Matrix, fields: Sequence[sp.Symbol], symbol: sp.Symbol, writer: Writer
) -> list[Row]:
    """One factor for all fields, or else the entries of the upper triangle that do not vanish."""
    name = writer.names[symbol]
    if matrix == matrix[0] * sp.eye(len(fields)):
        return writer.rows((name, matrix[0]))
    return writer.packed_rows(
        *(
            (rf"{name}_{{{writer.names[first]} {writer.names[second]}}}", matrix[i, j])
            for i, first in enumerate(fields)
            for j, second in enumerate(fields)
            if i <= j and matrix[i, j] != 0
        )
    )
