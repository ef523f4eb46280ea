"""The species of a one-loop potential, as a table."""

from typing import NamedTuple

import sympy as sp

from ..loops.species import Hermitian
from ..loops.terms import (
    ARNOLD_ESPINOSA,
    NO_DAISY,
    PARWANI,
    SpeciesTerm,
    block_indices,
    species_latex,
)
from .equations import Row, Writer
from .lines import width

WIDEST_CELL = 19  # two such cells fit a page beside the short columns
RESUMMATION = {
    ARNOLD_ESPINOSA: "The daisy diagrams are resummed as by Arnold and Espinosa.",
    PARWANI: "The daisy diagrams are resummed as by Parwani.",
    NO_DAISY: "The daisy diagrams are not resummed.",
}


class SpeciesTable(NamedTuple):
    cells: list[list[str]]  # label, statistics, dof, c, squared mass and thermal mass
    entries: list[Row]  # of the masses that are too long for a cell
    schemes: list[str]
    temperature: str
    scale: str


def species_table(potential: sp.Expr, writer: Writer) -> SpeciesTable | None:
    terms = sorted(potential.atoms(SpeciesTerm), key=lambda term: term.latex_name())
    if not terms:
        return None
    show = writer.printer.doprint
    cells = []
    entries: list[Row] = []
    for term in terms:
        one = term.species
        label = species_latex(one.name)
        row = [
            label,
            "boson" if one.is_boson else "fermion",
            show(one.dof),
            str(one.c) if one.c.is_Rational else show(one.c),
        ]
        for symbol, matrix in (("M^{2}", one.mass2), (r"\Pi", one.thermal_mass2)):
            cell, rows = _mass_cell(matrix, f"{symbol}_{{{label}}}", writer)
            row.append(cell)
            entries += rows
        cells.append(row)
    temperatures, scales = (
        ", ".join(dict.fromkeys(show(getattr(t, key)) for t in terms))
        for key in ("temperature", "scale")
    )
    schemes = [*dict.fromkeys(RESUMMATION[term.daisy] for term in terms)]
    return SpeciesTable(cells, entries, schemes, temperatures, scales)


def _mass_cell(parts: Hermitian, name: str, writer: Writer) -> tuple[str, list[Row]]:
    """The cell, and the equations that it refers to. Entries that vanish are left out."""
    matrix = parts.whole
    if all(entry == 0 for entry in matrix):
        return "0", []
    if matrix.rows == 1:
        text = writer.printer.doprint(matrix[0])
        return (text, []) if width(text) <= WIDEST_CELL else (name, writer.rows((name, matrix[0])))
    pairs = [(i, j) for states in block_indices(matrix) for i in states for j in states if i <= j]
    separator = "," * (matrix.rows > 9)
    equations = [(f"({name})_{{{i + 1}{separator}{j + 1}}}", matrix[i, j]) for i, j in pairs]
    return name, writer.rows(*(equation for equation in equations if equation[1] != 0))
