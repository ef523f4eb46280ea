"""Whether a potential already holds the loops that a fluctuation determinant would add."""

from collections.abc import Sequence

import sympy as sp

from ..functions.thermal import JB
from ..functions.wrappers import Abbreviation
from ..symbolic.complex_parts import vanishes
from ..symbolic.validation import symbols_in
from .terms import SpeciesTerm


def has_own_loops(potential: sp.Expr, fields: Sequence[sp.Symbol]) -> bool:
    """Whether a boson in the loops has the squared mass that the tree gives one of the fields."""
    terms = potential.atoms(SpeciesTerm)
    thermal = potential.atoms(JB)
    if not terms and not thermal:
        return False
    tree = potential.xreplace(dict.fromkeys(potential.atoms(Abbreviation) | thermal, sp.S.Zero))
    masses = [x for t in terms if t.species.is_boson for x in t.species.mass2.real.diagonal()]
    # Written by hand, the argument is m^2 / T^2, perhaps with a thermal mass in it.
    masses += [sp.numer(sp.together(call.args[0])) for call in thermal]
    # Counterterms are part of the tree, but do not enter the masses.
    outside_masses = symbols_in(tree) - symbols_in(sp.Tuple(*masses, *fields))
    trees = {tree, tree.xreplace(dict.fromkeys(outside_masses, sp.S.Zero))}
    curvatures = [x for one in trees for field in fields if (x := one.diff(field, 2)).has(*fields)]
    return any(_alike(mass, curvature, fields) for mass in masses for curvature in curvatures)


def _alike(mass: sp.Expr, curvature: sp.Expr, fields: Sequence[sp.Symbol]) -> bool:
    return all(vanishes((mass - curvature).diff(field)) for field in fields)
