"""Scalars that stay at zero on the bounce, but whose masses depend on its fields."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..loops.species import SCALAR_CONSTANT, Boson, Fermion, checked_one
from ..loops.terms import real_matrices
from ..model import Model
from ..runtime.api.arguments import name_of, real_array
from ..runtime.core.arrays import Floats
from ..runtime.core.modes import has_tachyon
from ..runtime.potential.bound import Potential
from ..solvers.adapter import model_code
from ..symbolic.validation import symbols_in

ASYMMETRY = 1e-10  # of a matrix's largest entry: less is the rounding of a user's function


class Spectator(NamedTuple):
    label: str
    dof: float
    mass2: Callable[[Floats], Floats]  # fields (points, n) -> matrices (points, k, k)


def checked_spectators(given: Any, bounce: Any) -> list[Spectator]:
    entries = given if isinstance(given, list | tuple) else [given]
    return [_checked(entry, f"spectators[{i}]", bounce) for i, entry in enumerate(entries)]


def _checked(entry: Any, label: str, bounce: Any) -> Spectator:
    if isinstance(entry, Fermion):
        raise TypeError(f"{label} must be a scalar's squared mass or a Boson, not a Fermion.")
    boson = entry if isinstance(entry, Boson) else Boson(entry)
    is_function = callable(boson.mass2) and not isinstance(boson.mass2, sp.Basic | sp.MatrixBase)
    one = checked_one(replace(boson, mass2=0) if is_function else boson, label)
    weight, bare, thermal = real_matrices(one)
    if not (one.c.is_number and math.isclose(one.c, SCALAR_CONSTANT) and thermal.is_zero_matrix):
        raise ValueError(f"{label} must be a plain scalar. Put any thermal mass into its mass2.")
    if any(name_of(symbol) in bounce.fields for symbol in symbols_in(weight)):
        raise ValueError(f"The dof of {label} must not depend on the fields.")
    dof = float(_of_fields([weight], label, bounce)(bounce.false_vacuum[None])[0, 0])
    if not dof > 0:
        raise ValueError(f"The dof of {label} must be positive.")
    mass2 = boson.mass2 if is_function else _of_fields(list(bare), label, bounce)

    def matrices(fields: Floats) -> Floats:
        values = real_array(mass2(fields), label)
        if values.size == len(fields) or not is_function:
            values = values.reshape(len(fields), *bare.shape)
        is_square = values.ndim == 3 and values.shape[1] == values.shape[2]
        if not (is_square and np.abs(values - values.mT).max() <= ASYMMETRY * np.abs(values).max()):
            raise ValueError(
                f"{label} must give a finite number or symmetric matrix at each point."
            )
        return values

    if has_tachyon(np.linalg.eigvalsh(matrices(bounce.false_vacuum[None])))[0]:
        raise ValueError(f"{label} has a negative squared mass in the false vacuum.")
    return Spectator(label, dof, matrices)


def _of_fields(entries: Sequence[sp.Expr], label: str, bounce: Any) -> Callable[[Floats], Floats]:
    """A function from fields (points, n) to the entries (points, count).

    The generator writes it, so that an entry may hold all that a potential may. The entries are the
    slopes of w (z_1 entry_1 + z_2 entry_2 + ...) by the z_k, at w = 1.
    """
    if all(entry.is_number for entry in entries):
        return lambda points: np.tile(np.array(entries, float), (len(points), 1))
    used = sorted({name_of(symbol) for entry in entries for symbol in symbols_in(entry)})
    if unknown := [name for name in used if name not in (*bounce.fields, *bounce.parameters)]:
        raise ValueError(f"{label} holds {unknown[0]!r}, which is neither a field nor a parameter.")
    fields = [name for name in used if name in bounce.fields]
    parameters = [name for name in used if name not in fields]
    unused = "_" * (1 + max(map(len, used)))
    w, *z = (sp.Symbol(f"{unused}{k}") for k in range(1 + len(entries)))
    total = w * sp.Add(*(z_k * entry for z_k, entry in zip(z, entries, strict=True)))
    model = Model(total, [w, *map(sp.Symbol, fields)], [*z, *map(sp.Symbol, parameters)], label)
    values = [0.0] * len(z) + [bounce.parameters[name] for name in parameters]
    potential = Potential.bind(model_code(model.load()), np.array([values]))
    columns = [bounce.fields.index(name) for name in fields]

    def function(points: Floats) -> Floats:
        phi = np.column_stack([np.ones(len(points)), points[:, columns]])
        return potential.evaluate(potential.code.parameter_gradient, phi[None])[0, :, : len(z)]

    return function
