"""The species of a one-loop potential, as a table."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from ..loops.species import Hermitian
from ..loops.terms import (
    ARNOLD_ESPINOSA,
    SpeciesTerm,
    block_indices,
    species_latex,
)
from .equations import Row, Writer
from .lines import width

WIDEST_CELL = 19  # two such cells fit a page beside the short columns


class SpeciesTable(NamedTuple):
    """Of the species that share a resummation, a temperature and a scale."""

    cells: list[list[str]]  # label, statistics, dof, c, squared mass and thermal mass
    entries: list[Row]  # of the masses that are too long for a cell
    daisy: str
    is_hot: bool
    has_daisy_term: bool
    T: str
    T2: str
    T4: str
    scale: str
    scale2: str


def species_tables(
    potential: sp.Expr, writer: Writer, names: Mapping[str, str]
) -> list[SpeciesTable]:
    """`names` holds the LaTeX of "M" and "Pi"."""
    groups: dict[tuple, list[SpeciesTerm]] = {}
    for term in sorted(potential.atoms(SpeciesTerm), key=lambda term: term.latex_name()):
        groups.setdefault((term.daisy, term.temperature, term.scale), []).append(term)
    return [_table(terms, writer, names) for terms in groups.values()]


def _table(terms: list[SpeciesTerm], writer: Writer, names: Mapping[str, str]) -> SpeciesTable:
    show = writer.printer.doprint
    cells = []
    entries: list[Row] = []
    for one in (term.species for term in terms):
        label = species_latex(one.name)
        constant = str(one.c) if one.c.is_Rational else show(one.c)
        row = [label, "boson" if one.is_boson else "fermion", show(one.dof), constant]
        for symbol, matrix in (
            (f"{names['M']}^{{2}}", one.mass2),
            (names["Pi"], one.thermal_mass2),
        ):
            cell, rows = _mass_cell(matrix, f"{symbol}_{{{label}}}", writer)
            row.append(cell)
            entries += rows
        cells.append(row)
    daisy, T, scale = terms[0].daisy, terms[0].temperature, terms[0].scale
    has_daisy_term = daisy == ARNOLD_ESPINOSA and T != 0 and any(row[-1] != "0" for row in cells)
    factor = f"({show(T)})" if T.is_Add else show(T)
    powers = map(show, (T**2, T**4, scale, scale**2))
    return SpeciesTable(cells, entries, daisy, T != 0, has_daisy_term, factor, *powers)


def _mass_cell(parts: Hermitian, name: str, writer: Writer) -> tuple[str, list[Row]]:
    """The cell, and the equations that it refers to. Entries that vanish are left out."""
    matrix = parts.whole
    if all(entry == 0 for entry in matrix):
        return "0", []
    if matrix.rows == 1:
        text = writer.printer.doprint(matrix[0])
        return (text, []) if width(text) <= WIDEST_CELL else (name, writer.rows((name, matrix[0])))
    pairs = [(i, j) for states in block_indices(matrix) for i in states for j in states if i <= j]
    separator = "," if matrix.rows > 9 else ""
    equations = [(f"({name})_{{{i + 1}{separator}{j + 1}}}", matrix[i, j]) for i, j in pairs]
    alike: dict[sp.Expr, list[str]] = {}
    for left, entry in equations:
        alike.setdefault(entry, []).append(left)
    alike.pop(sp.S.Zero, None)
    rows = []
    for entry, (first, *others) in alike.items():
        rows += writer.rows((first, entry))
        rows += writer.packed([Row(left, f"= {first}") for left in others])
    return name, rows
