"""Species that follow from a Lagrangian, so that users need not work them out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from ..symbolic.complex_parts import real_and_imaginary, vanishes
from ..symbolic.derivatives import Differentiator
from ..symbolic.validation import expression
from .species import VECTOR_CONSTANT, Boson, Fermion, Species, checked_species

Background = Sequence[sp.Symbol] | Mapping[sp.Symbol, Any]


def standard_model(
    higgs: Any,
    g: Any,
    g_prime: Any,
    y_top: Any,
    *,
    temperature: Any,
    doublets: int = 1,
    top_higgs: Any = None,
) -> list[Species]:
    """The W, Z, photon and top quark in a neutral Higgs background, where <higgs> = 246 GeV.

    With several doublets, `higgs` is the root of the sum of their squares, and `top_higgs` belongs
    to the one that the top couples to. Each further doublet adds to the Debye masses.
    """
    h2 = expression(higgs, "higgs") ** 2
    top2 = h2 if top_higgs is None else expression(top_higgs, "top_higgs") ** 2
    debye = sp.Rational(10 + doublets, 6) * expression(temperature, "temperature") ** 2
    neutral = sp.Matrix([[g**2, -g * g_prime], [-g * g_prime, g_prime**2]]) * h2 / 4
    return [
        Boson(g**2 * h2 / 4, 4, VECTOR_CONSTANT, name="W_T"),
        Boson(g**2 * h2 / 4, 2, VECTOR_CONSTANT, debye * g**2, name="W_L"),
        Boson((g**2 + g_prime**2) * h2 / 4, 2, VECTOR_CONSTANT, name="Z_T"),
        Boson(neutral, 1, VECTOR_CONSTANT, debye * sp.diag(g**2, g_prime**2), name="Z_L"),
        Fermion(y_top**2 * top2 / 2, 12, name="t"),
    ]


def scalar_masses(
    tree: Any, fields: Sequence[sp.Symbol], background: Background | None = None
) -> sp.ImmutableMatrix:
    """The squared mass matrix of all real `fields`, Goldstones included.

    `background` lists the fields that may be nonzero, or maps them to their values.
    """
    real, imaginary = real_and_imaginary(expression(tree, "The tree"), "The tree")
    if not vanishes(imaginary):
        raise ValueError("The tree potential is complex. Add the missing Hermitian conjugate.")
    return _hessian(real, fields, _values(fields, background))


def thermal_masses(
    tree: Any,
    fields: Sequence[sp.Symbol],
    species: Sequence[Species] = (),
    *,
    temperature: Any,
    background: Background | None = None,
) -> sp.ImmutableMatrix:
    """The scalars' thermal masses, the Hessian of (sum n m^2 + sum n m^2 / 2) T^2 / 24.

    The first sum runs over the scalars and the other bosons, and the second over the fermions.
    Their masses must be written in all `fields`, and not only in the background.
    """
    trace = scalar_masses(tree, fields).trace()
    for one in checked_species(species) if species else ():
        trace += one.dof * one.mass2.real.trace() / (1 if one.is_boson else 2)
    temperature = expression(temperature, "temperature")
    return _hessian(trace / 24, fields, _values(fields, background)) * temperature**2


def with_scalars(
    tree: Any,
    fields: Sequence[sp.Symbol],
    background: Background,
    species: Sequence[Species] = (),
    *,
    temperature: Any,
) -> list[Species]:
    """The scalars with their thermal masses, then the other `species`, all on the background."""
    values = _values(fields, background)
    thermal = thermal_masses(tree, fields, species, temperature=temperature, background=background)
    scalars = Boson(scalar_masses(tree, fields, background), thermal_mass2=thermal, name="phi")
    return [scalars, *(_on_background(one, values) for one in species)]


def _on_background(one: Species, values: dict[sp.Symbol, sp.Expr]) -> Species:
    def restricted(mass2: Any) -> Any:
        masses = (
            sp.Matrix(mass2) if isinstance(mass2, list | tuple) else sp.sympify(mass2, strict=True)
        )
        return masses.xreplace(values)

    one = replace(one, mass2=restricted(one.mass2))
    if isinstance(one, Boson) and one.thermal_mass2 is not None:
        return replace(one, thermal_mass2=restricted(one.thermal_mass2))
    return one


def _values(fields: Sequence[sp.Symbol], background: Background | None) -> dict[sp.Symbol, sp.Expr]:
    if background is None:
        return {}
    given = dict(background) if isinstance(background, Mapping) else {f: f for f in background}
    if unknown := [field for field in given if field not in fields]:
        raise ValueError(f"The background field {unknown[0]} is not among the fields.")
    return {f: expression(given.get(f, 0), f"The background of {f}") for f in fields}


def _hessian(
    expr: sp.Expr, fields: Sequence[sp.Symbol], values: Mapping[sp.Symbol, sp.Expr]
) -> sp.ImmutableMatrix:
    differentiate = Differentiator(fields)
    matrix = sp.zeros(len(fields))
    for i, row in differentiate(expr).items():
        for j, entry in differentiate(row, i).items():
            entry = entry.xreplace(values)
            matrix[i, j] = matrix[j, i] = sp.expand_mul(entry) if entry.is_polynomial() else entry
    return sp.ImmutableMatrix(matrix)
