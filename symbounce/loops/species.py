"""The particles that run in the loop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..functions.schemes import OffBackground
from ..symbolic.complex_parts import real_and_imaginary, vanishes
from ..symbolic.validation import MAX_FIELDS, expression

SCALAR_CONSTANT = sp.Rational(3, 2)
VECTOR_CONSTANT = sp.Rational(5, 6)
MAX_STATES = MAX_FIELDS  # rows of one mass matrix: enough for the scalars of the largest model


@dataclass(frozen=True)
class Boson:
    """A species of bosons in the loop. Its masses are in the model's units.

    A real scalar has one degree of freedom, and a massive vector three. A matrix may have 200 rows,
    and may depend on T.

    Args:
        mass2: the squared mass, as an expression or as a symmetric or Hermitian matrix.
        dof: the real degrees of freedom of each eigenvalue.
        c: the constant in the Coleman-Weinberg term: 3/2 for scalars and 5/6 for vectors, in
            MS-bar.
        thermal_mass2: what resummation adds to `mass2`. An expression stands for a multiple of the
            unit matrix only if `mass2` is an expression too.
        name: its label in errors and in LaTeX.

    Example:
        >>> import sympy as sp, symbounce
        >>> g, h, T = sp.symbols("g h T")
        >>> W_L = symbounce.Boson(g**2 * h**2 / 4, 2, sp.Rational(5, 6), 11 * g**2 * T**2 / 6)
    """

    mass2: Any
    dof: Any = 1
    c: Any = SCALAR_CONSTANT
    thermal_mass2: Any = None
    name: str | None = None
    _off_background: OffBackground | None = field(
        default=None, init=False, repr=False, compare=False
    )


@dataclass(frozen=True)
class Fermion:
    """A species of fermions in the loop. Its masses are in the model's units.

    A Dirac fermion has four degrees of freedom. For a mass matrix M, pass `M.H * M`.

    Args:
        mass2: the squared mass, or the Hermitian matrix M^dagger M.
        dof: the degrees of freedom of each eigenvalue: 2 for a Weyl fermion, 12 for a quark.
        c: the constant in the Coleman-Weinberg term.
        name: its label in errors and in LaTeX.

    Example:
        >>> import sympy as sp, symbounce
        >>> y, h = sp.symbols("y h")
        >>> top = symbounce.Fermion(y**2 * h**2 / 2, dof=12, name="t")
    """

    mass2: Any
    dof: Any = 4
    c: Any = SCALAR_CONSTANT
    name: str | None = None
    _off_background: OffBackground | None = field(
        default=None, init=False, repr=False, compare=False
    )


Species = Boson | Fermion


class Hermitian(NamedTuple):
    real: sp.ImmutableMatrix
    imaginary: sp.ImmutableMatrix

    @property
    def whole(self) -> sp.ImmutableMatrix:
        return self.real + sp.I * self.imaginary

    @property
    def is_real(self) -> bool:
        return all(entry == 0 for entry in self.with_exact_zeros().imaginary)

    def with_exact_zeros(self) -> "Hermitian":
        """With 0 for each entry 0.0, which sympy does not count as equal to it."""
        return Hermitian(*(part.xreplace({sp.Float(0): sp.S.Zero}) for part in self))

    def embedded(self) -> sp.ImmutableMatrix:
        """The real symmetric matrix of twice the size, which has each eigenvalue twice."""
        real, imaginary = self
        return sp.ImmutableMatrix(sp.BlockMatrix([[real, -imaginary], [imaginary, real]]))


class CheckedSpecies(NamedTuple):
    name: str
    is_boson: bool
    dof: sp.Expr
    c: sp.Expr
    mass2: Hermitian
    thermal_mass2: Hermitian
    off_background: OffBackground | None = None

    @property
    def entries(self) -> list[sp.Tuple]:
        """Those of its four real matrices, row by row."""
        return [sp.Tuple(*matrix) for matrix in (*self.mass2, *self.thermal_mass2)]

    def freed(self) -> "CheckedSpecies":
        """Return the species where the frozen fields may leave zero."""
        if self.off_background is None:
            return self
        return CheckedSpecies(*self[:4], *masses_from(self.off_background.matrices))


def masses_from(entries: Sequence[sp.Tuple]) -> tuple[Hermitian, Hermitian]:
    """Rebuild the squared mass and the thermal one from `CheckedSpecies.entries`."""
    size = math.isqrt(len(entries[0]))
    matrices = [sp.ImmutableMatrix(size, size, list(matrix)) for matrix in entries]
    return Hermitian(*matrices[:2]).with_exact_zeros(), Hermitian(*matrices[2:]).with_exact_zeros()


def checked_species(species: Any) -> list[CheckedSpecies]:
    if isinstance(species, Species):
        species = [species]
    if not isinstance(species, list | tuple) or not species:
        raise TypeError(
            f"species must be a list of Boson and Fermion objects, not {species!r:.60}."
        )
    return [_checked(one, index) for index, one in enumerate(species)]


def _checked(one: Any, index: int) -> CheckedSpecies:
    if not isinstance(one, Species):
        raise TypeError(f"species[{index}] must be a Boson or a Fermion, not {one!r:.60}.")
    label = f"species[{index}] ({type(one).__name__}{f' {one.name!r}' if one.name else ''})"
    return checked_one(one, label)._replace(name=str(one.name or index + 1))


def checked_one(one: Species, label: str) -> CheckedSpecies:
    mass2 = _hermitian(one.mass2, f"The mass2 of {label}")
    zero = sp.ImmutableMatrix.zeros(*mass2.real.shape)
    thermal = Hermitian(zero, zero)
    if isinstance(one, Boson) and one.thermal_mass2 is not None:
        thermal = _hermitian(one.thermal_mass2, f"The thermal_mass2 of {label}")
    if thermal.real.shape != zero.shape:
        raise ValueError(
            f"The thermal_mass2 of {label} has the shape {thermal.real.shape}, but its mass2 has "
            f"{zero.shape}."
        )
    dof = expression(one.dof, f"The dof of {label}")
    if dof.is_number and not dof.is_positive:
        raise ValueError(
            f"The dof of {label} must be positive, not {dof}. A Fermion has its own minus sign."
        )
    c = expression(one.c, f"The c of {label}")
    return CheckedSpecies(
        label, isinstance(one, Boson), dof, c, mass2, thermal, one._off_background
    )


def _hermitian(value: Any, what: str) -> Hermitian:
    if isinstance(value, sp.MatrixExpr):
        value = value.as_explicit()
    rows = value.tolist() if isinstance(value, sp.MatrixBase | np.ndarray) else value
    rows = rows if isinstance(rows, list | tuple) else [[rows]]
    size = len(rows)
    if not size or any(not isinstance(row, list | tuple) or len(row) != size for row in rows):
        shape = getattr(value, "shape", None) or f"{size} row(s) of other lengths"
        raise ValueError(f"{what} must be a square matrix, but has the shape {shape}.")
    if size > MAX_STATES:
        raise ValueError(
            f"{what} has {size} rows, and the limit is {MAX_STATES}. Make each block of states "
            "that mix a species of its own."
        )
    parts = [[real_and_imaginary(expression(x, what), what) for x in row] for row in rows]
    for i, j in zip(*np.triu_indices(size), strict=True):
        upper = parts[i][j]
        lower = parts[j][i]
        scale = (*upper, parts[i][i].real, parts[j][j].real)
        differences = (upper.real - lower.real, upper.imaginary + lower.imaginary)
        if not all(vanishes(difference, *scale) for difference in differences):
            fault = f"[{i}, {j}] is not " + ("real" if i == j else f"the conjugate of [{j}, {i}]")
            raise ValueError(
                f"{what} must be symmetric or Hermitian, but its entry {fault}. For fermions, "
                "pass M.H * M."
            )

    def real(i: int, j: int) -> sp.Expr:
        return parts[min(i, j)][max(i, j)].real

    def imaginary(i: int, j: int) -> sp.Expr:
        entry = parts[min(i, j)][max(i, j)].imaginary
        return sp.S.Zero if i == j or vanishes(entry) else entry if i < j else -entry

    return Hermitian(
        sp.ImmutableMatrix(size, size, real), sp.ImmutableMatrix(size, size, imaginary)
    )
