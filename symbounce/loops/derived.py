"""Species that follow from a Lagrangian, so that users need not work them out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from ..runtime.api.arguments import name_of
from ..symbolic.derivatives import Differentiator
from ..symbolic.validation import MAX_FIELDS, by_name, expression, real_part_of, symbol_list
from .species import (
    Boson,
    CheckedSpecies,
    Hermitian,
    Species,
    checked_species,
)

Background = Sequence[sp.Symbol] | Mapping[sp.Symbol, Any]
Values = dict[sp.Symbol, sp.Expr]


def scalar_masses(
    tree: Any, fields: Sequence[sp.Symbol], background: Background | None = None
) -> sp.ImmutableMatrix:
    """The squared mass matrix of the scalars.

    Args:
        tree: the potential.
        fields: all real ones, Goldstones included.
        background: those that may be nonzero, or a dict of their values.

    Returns:
        The matrix, in the square of the model's unit.

    Raises:
        ValueError: `background` names something that is no field.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, G, k = sp.symbols("h G k")
        >>> symbounce.scalar_masses(k * (h**2 + G**2) ** 2 / 4, [h, G], [h]).diagonal()
        Matrix([[3*h**2*k, h**2*k]])
    """
    fields = symbol_list(fields, "fields", MAX_FIELDS)
    return _hessian(real_part_of(tree, "The tree"), fields, _values(fields, background))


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

    Args:
        tree, fields, background: as in `scalar_masses`.
        species: the other ones. Their masses must be written in all `fields`, and not only in the
            background.
        temperature: its symbol.

    Returns:
        The matrix, in the square of the model's unit.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, k, T = sp.symbols("h k T")
        >>> symbounce.thermal_masses(k * h**4 / 4, [h], temperature=T)
        Matrix([[T**2*k/4]])
    """
    fields = symbol_list(fields, "fields", MAX_FIELDS)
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
    """The scalars with their thermal masses, then the other `species`, all on the background.

    Args:
        tree, fields, background, species, temperature: as in `thermal_masses`.

    Returns:
        The list that `one_loop` takes.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, k, T = sp.symbols("h k T")
        >>> (scalars,) = symbounce.with_scalars(k * h**4 / 4, [h], [h], temperature=T)
        >>> scalars.mass2, scalars.thermal_mass2
        (Matrix([[3*h**2*k]]), Matrix([[T**2*k/4]]))
    """
    values = _values(symbol_list(fields, "fields", MAX_FIELDS), background)
    thermal = thermal_masses(tree, fields, species, temperature=temperature, background=background)
    scalars = Boson(scalar_masses(tree, fields, background), thermal_mass2=thermal, name="phi")
    others = zip(species, checked_species(species) if species else (), strict=True)
    return [scalars, *(_on_background(one, checked, values) for one, checked in others)]


def _on_background(one: Species, checked: CheckedSpecies, values: Values) -> Species:
    def restricted(given: Any, mass2: Hermitian) -> Any:
        is_matrix = isinstance(given, list | tuple) or bool(getattr(given, "shape", None))
        return by_name(mass2.whole if is_matrix else mass2.whole[0], values)

    one = replace(one, mass2=restricted(one.mass2, checked.mass2))
    if isinstance(one, Boson) and one.thermal_mass2 is not None:
        return replace(one, thermal_mass2=restricted(one.thermal_mass2, checked.thermal_mass2))
    return one


def _values(fields: Sequence[sp.Symbol], background: Background | None) -> Values:
    if background is None:
        return {}
    own = {name_of(field): field for field in fields}
    if isinstance(background, Mapping):
        given = {name_of(field): value for field, value in background.items()}
    else:
        names = map(name_of, symbol_list(background, "background", MAX_FIELDS))
        given = {name: own.get(name) for name in names}
    if unknown := [name for name in given if name not in own]:
        raise ValueError(f"The background field {unknown[0]} is not among the fields.")
    return {own[name]: expression(given.get(name, 0), f"The background of {name}") for name in own}


def _hessian(
    expr: sp.Expr, fields: Sequence[sp.Symbol], values: Mapping[sp.Symbol, sp.Expr]
) -> sp.ImmutableMatrix:
    differentiate = Differentiator(fields)
    matrix = sp.zeros(len(fields))
    for i, row in differentiate(by_name(expr, dict(zip(fields, fields, strict=True)))).items():
        for j, entry in differentiate(row, i).items():
            entry = entry.xreplace(values)
            matrix[i, j] = matrix[j, i] = sp.expand_mul(entry) if entry.is_polynomial() else entry
    return sp.ImmutableMatrix(matrix)
