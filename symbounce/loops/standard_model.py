"""The Standard Model's vectors and heavy fermions, in the background of any number of doublets."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import sympy as sp

from ..symbolic.complex_parts import real_and_imaginary
from ..symbolic.validation import expression
from .species import VECTOR_CONSTANT, Boson, Fermion, Species

PAULI = (sp.Matrix([[0, 1], [1, 0]]), sp.Matrix([[0, -sp.I], [sp.I, 0]]), sp.diag(1, -1))


def standard_model(
    higgs: Any,
    g: Any,
    g_prime: Any,
    y_top: Any,
    *,
    temperature: Any,
    doublets: int | None = None,
    top_higgs: Any = None,
    y_bottom: Any = 0,
    y_tau: Any = 0,
    bottom_higgs: Any = None,
) -> list[Species]:
    """The W, Z, photon and top quark with their Debye masses, and the bottom and tau if asked for.

    Args:
        higgs: a doublet, as a column of two complex entries whose second is (246 GeV +
            ...)/sqrt(2), or a list of them. Their masses are then right in every direction, as
            counterterms need. For a neutral background, the real field whose vacuum value is 246
            GeV will do. With several `doublets`, that is the root of the sum of their squares.
        g, g_prime: the gauge couplings.
        y_top, y_bottom, y_tau: the Yukawa couplings. A fermion whose coupling is zero is left out.
        temperature: its symbol.
        doublets: their number, if `higgs` is a real field.
        top_higgs, bottom_higgs: the doublet, or its real field, that gives the top its mass, and
            the one for the bottom and the tau. The second follows the first unless it is given.

    Returns:
        The species for `one_loop`, in the units of `higgs`.

    Raises:
        ValueError: the doublets and their number do not agree, or the top's is not named.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, T = sp.symbols("h T")
        >>> [one.name for one in symbounce.standard_model(h, 0.65, 0.36, 0.99, temperature=T)]
        ['W_T', 'W_L', 'Z_T', 'Z_L', 't']
    """
    g = expression(g, "g")
    g_prime = expression(g_prime, "g_prime")
    yukawas = [
        expression(y, f"y_{name}")
        for name, y in (("top", y_top), ("bottom", y_bottom), ("tau", y_tau))
    ]
    columns = _doublets_in(higgs)
    count = len(columns) or 1 if doublets is None else doublets
    if isinstance(count, bool) or not (isinstance(count, Integral) and count >= 1):
        raise ValueError(f"doublets must be a whole number from 1 up, not {doublets!r}.")
    if columns and count != len(columns):
        raise ValueError(f"doublets is {count}, but higgs holds {len(columns)}.")
    debye = sp.Rational(10 + count, 6) * expression(temperature, "temperature") ** 2
    if not columns:
        up = higgs if top_higgs is None else top_higgs
        down = up if bottom_higgs is None else bottom_higgs
        return [*_neutral_vectors(higgs, g, g_prime, debye), *_neutral_fermions(up, down, *yukawas)]
    if top_higgs is None and len(columns) > 1:
        raise ValueError("With several doublets, top_higgs must say which one the top couples to.")
    up = columns[0] if top_higgs is None else _doublet(top_higgs, "top_higgs")
    down = up if bottom_higgs is None else _doublet(bottom_higgs, "bottom_higgs")
    return [*_vectors(columns, g, g_prime, debye), *_fermions(up, down, *yukawas)]


def _is_column(value: Any) -> bool:
    return isinstance(value, list | tuple) or math.prod(getattr(value, "shape", ())) > 1


def _doublets_in(higgs: Any) -> list[sp.Matrix]:
    """None for a real field."""
    if isinstance(higgs, list | tuple) and any(map(_is_column, higgs)):
        return [_doublet(one, f"higgs[{index}]") for index, one in enumerate(higgs)]
    return [_doublet(higgs, "higgs")] if _is_column(higgs) else []


def _doublet(value: Any, what: str) -> sp.Matrix:
    """With its real and imaginary parts apart, so that conjugating it is a change of sign."""
    if not (_is_column(value) and len(value) == 2):
        raise ValueError(f"{what} must be a doublet, with two entries, not {value!r:.60}.")
    parts = [real_and_imaginary(expression(entry, what), what) for entry in value]
    return sp.Matrix([real + sp.I * imaginary for real, imaginary in parts])


def _product(left: sp.Matrix, right: sp.Matrix) -> sp.Expr:
    """left^dagger right."""
    return sp.expand(left.xreplace({sp.I: -sp.I}).dot(right))


def _vectors(
    doublets: Sequence[sp.Matrix], g: sp.Expr, g_prime: sp.Expr, debye: sp.Expr
) -> list[Species]:
    """M^2_ab = 2 Re sum of (t_a Phi)^dagger (t_b Phi), with t = (g sigma / 2, g' / 2)."""
    couplings = (g, g, g, g_prime)
    moved = [[sp.expand(t * doublet / 2) for doublet in doublets] for t in (*PAULI, sp.eye(2))]

    def entry(a: int, b: int) -> sp.Expr:
        total = sp.Add(*(_product(x, y) for x, y in zip(moved[a], moved[b], strict=True)))
        return 2 * couplings[a] * couplings[b] * total.xreplace({sp.I: 0})

    mass2 = sp.Matrix(4, 4, entry)
    return [
        Boson(mass2, 2, VECTOR_CONSTANT, name="V_T"),
        Boson(mass2, 1, VECTOR_CONSTANT, debye * sp.diag(*(x**2 for x in couplings)), name="V_L"),
    ]


def _fermions(
    up: sp.Matrix, down: sp.Matrix, y_top: sp.Expr, y_bottom: sp.Expr, y_tau: sp.Expr
) -> list[Species]:
    """Quarks have M^2 = Y^dagger Y, with the columns y_t i sigma_2 Phi_u* and y_b Phi_d."""
    top = y_top**2 * _product(up, up)
    bottom = y_bottom**2 * _product(down, down)
    mixing = y_top * y_bottom * sp.expand(up[1] * down[0] - up[0] * down[1])
    quarks = Fermion(
        sp.Matrix([[top, mixing], [mixing.xreplace({sp.I: -sp.I}), bottom]]), 12, name="q"
    )
    tau = Fermion(y_tau**2 * _product(down, down), 4, name="tau")
    return [quarks if y_bottom != 0 else Fermion(top, 12, name="t"), *([tau] if y_tau != 0 else [])]


def _neutral_vectors(higgs: Any, g: sp.Expr, g_prime: sp.Expr, debye: sp.Expr) -> list[Species]:
    h2 = expression(higgs, "higgs") ** 2
    neutral = sp.Matrix([[g**2, -g * g_prime], [-g * g_prime, g_prime**2]]) * h2 / 4
    return [
        Boson(g**2 * h2 / 4, 4, VECTOR_CONSTANT, name="W_T"),
        Boson(g**2 * h2 / 4, 2, VECTOR_CONSTANT, debye * g**2, name="W_L"),
        Boson((g**2 + g_prime**2) * h2 / 4, 2, VECTOR_CONSTANT, name="Z_T"),
        Boson(neutral, 1, VECTOR_CONSTANT, debye * sp.diag(g**2, g_prime**2), name="Z_L"),
    ]


def _neutral_fermions(
    up: Any, down: Any, y_top: sp.Expr, y_bottom: sp.Expr, y_tau: sp.Expr
) -> list[Species]:
    up2 = expression(up, "top_higgs") ** 2
    down2 = expression(down, "bottom_higgs") ** 2
    lighter = [(y_bottom, 12, "b"), (y_tau, 4, "tau")]
    return [
        Fermion(y_top**2 * up2 / 2, 12, name="t"),
        *(Fermion(y**2 * down2 / 2, dof, name=name) for y, dof, name in lighter if y != 0),
    ]
