"""Scalars that stay at zero on the bounce, but whose masses depend on its fields."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...loops.species import Boson, Fermion
from ...runtime.api.arguments import real_array
from ...runtime.core.arrays import Floats
from ...runtime.core.modes import has_tachyon


class Spectator(NamedTuple):
    label: str
    dof: float
    mass2: Callable[[Floats], Floats]  # fields (points, n) -> matrices (points, k, k)


def checked_spectators(given: Any, bounce: Any) -> list[Spectator]:
    entries = given if isinstance(given, list | tuple) else [given]
    return [_checked(entry, f"spectators[{i}]", bounce) for i, entry in enumerate(entries)]


def _checked(entry: Any, label: str, bounce: Any) -> Spectator:
    if isinstance(entry, Fermion | str):
        raise TypeError(
            f"{label} must be a scalar's squared mass or a Boson, not a {type(entry).__name__}."
        )
    mass2, dof = entry, 1.0
    if isinstance(entry, Boson):
        if entry.c != Boson(0).c or entry.thermal_mass2 not in (None, 0):
            raise ValueError(
                f"{label} must be a plain scalar. Put any thermal mass into its mass2."
            )
        mass2, dof = entry.mass2, float(entry.dof)
    if not dof > 0:
        raise ValueError(f"The dof of {label} must be positive.")
    if isinstance(mass2, sp.Basic | sp.MatrixBase) or not callable(mass2):
        mass2 = _of_fields(mass2, label, bounce.fields, bounce.parameters)

    def matrices(fields: Floats) -> Floats:
        values = real_array(mass2(fields), label)
        values = values.reshape(len(fields), 1, 1) if values.size == len(fields) else values
        if values.ndim != 3 or not np.allclose(values, values.swapaxes(1, 2), atol=0):
            raise ValueError(
                f"{label} must give a finite number or symmetric matrix at each point."
            )
        return values

    if has_tachyon(np.linalg.eigvalsh(matrices(bounce.false_vacuum[None])))[0]:
        raise ValueError(f"{label} has a negative squared mass in the false vacuum.")
    return Spectator(label, dof, matrices)


def _of_fields(
    mass2: Any, label: str, fields: tuple[str, ...], parameters: Mapping[str, float]
) -> Callable[[Floats], Floats]:
    matrix = sp.Matrix(mass2 if isinstance(mass2, sp.MatrixBase | list) else [mass2])
    symbols = sorted(matrix.free_symbols, key=str)
    if unknown := [s.name for s in symbols if s.name not in (*fields, *parameters)]:
        raise ValueError(f"{label} holds {unknown[0]!r}, which is neither a field nor a parameter.")
    entries = sp.lambdify(symbols, list(matrix), dummify=True)

    def function(points: Floats) -> Floats:
        known: dict[str, Any] = {**parameters, **dict(zip(fields, points.T, strict=True))}
        values = entries(*(known[symbol.name] for symbol in symbols))
        columns = np.broadcast_arrays(points[:, 0], *values)[1:]
        return np.stack(columns, axis=1).reshape(len(points), *matrix.shape)

    return function
