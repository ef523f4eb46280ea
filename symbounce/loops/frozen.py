"""A potential with its frozen fields set free.

`with_scalars` leaves a note on each species, which says what it becomes off the background. The
note stays in the species' term through any substitution, and a Model puts the terms together.
"""

from typing import NamedTuple

import sympy as sp

from ..functions.schemes import OffBackground, released
from ..functions.wrappers import Coefficient
from ..symbolic.declaration import distinct_nodes
from ..symbolic.validation import by_name
from .terms import SpeciesTerm


class FreedPotential(NamedTuple):
    potential: sp.Expr
    frozen: list[sp.Symbol]


def scalars_note(potential: sp.Expr) -> OffBackground | None:
    """Return the note that carries the tree's change, if there is one."""
    notes = [note for note in potential.atoms(OffBackground) if note.shift != 0]
    return next(sp.ordered(notes), None)


def with_counterterms(potential: sp.Expr, source: sp.Expr) -> sp.Expr:
    """Add to the potential's note how the counterterms in `source` change off the background."""
    if (note := scalars_note(potential)) is None:
        return potential
    freed = {name.name: value for name, value in note.values}
    at_zero = dict.fromkeys(note.frozen, sp.S.Zero)
    shift = sp.S.Zero
    for coefficient in _coefficients(source) - _coefficients(note.shift):
        _, _, scheme, index = coefficient.args
        operator = by_name(scheme.operators[index], freed)
        shift += coefficient * (operator - operator.xreplace(at_zero))
    return potential.xreplace({note: note.shifted_by(shift)}) if shift != 0 else potential


def _coefficients(expr: sp.Expr) -> set[Coefficient]:
    nodes = distinct_nodes(expr, lambda node: () if isinstance(node, Coefficient) else node.args)
    return {node for node in nodes if isinstance(node, Coefficient)}


def set_free(potential: sp.Expr) -> FreedPotential | None:
    """Return the potential in its frozen fields too, or None if it has none."""
    terms = [term for term in potential.atoms(SpeciesTerm) if term.off_background]
    if not terms:
        return None
    stand_ins = sp.ordered({field for term in terms for field in term.off_background.frozen})
    fields = {stand_in: released(stand_in) for stand_in in stand_ins}
    whole = potential.xreplace({term: term.freed().xreplace(fields) for term in terms})
    return FreedPotential(whole, [*fields.values()])


def check_loop_factor(potential: sp.Expr) -> None:
    """Raise if the loops have a factor of their own. The tree's change would get it too."""
    for term in potential.atoms(SpeciesTerm):
        if term.off_background and term.off_background.shift != 0 and not potential.is_Mul:
            stand_in = sp.Dummy()
            holders = [part for part in sp.Add.make_args(potential) if part.has(term)]
            if sp.Add(*holders).xreplace({term: stand_in}) != stand_in:
                raise ValueError(
                    "The terms of one_loop are not simply added to the tree. Pass frozen=() to "
                    "with_scalars to accept that."
                )
