"""Counterterms that keep the tree's vacuum and masses at one loop.

With f the Coleman-Weinberg function, they remove the first and second order of Tr f(M) in
D = M - M(vacuum). In the eigenbasis of M(vacuum), with eigenvalues x, that is

    sum_k f'(x_k) D_kk + (1/2) sum_kl D_kl^2 (f'(x_k) - f'(x_l)) / (x_k - x_l).

For a single mass it gives the potential of Anderson and Hall.
"""

import math
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from ..functions.piecewise import pieces
from ..functions.schemes import Scheme
from ..functions.wrappers import Abbreviation, Required
from ..symbolic.complex_parts import vanishes
from .species import CheckedSpecies
from .terms import LOOP_FACTOR, block_indices, blocks, loop_term, real_matrices

# Of the terms of a squared mass. A smaller one is a Goldstone's that is not written as zero.
LEAST_VACUUM_MASS = 1e-9
SAME_NUMBER = 1e-13  # couplings typed as floats cancel only to rounding, as in the photon's mass
DEGENERATE = 1e-6  # two squared masses this close share their f''


class Counterterms(Abbreviation):
    """Its arguments are the terms and their Scheme."""

    def expansion(self) -> sp.Expr:
        return self.args[0]

    def latex_name(self) -> str:
        return r"V_{\mathrm{ct}}"

    def _sympystr(self, printer: Any) -> str:
        return "counterterms"


def counterterms(
    species: list[CheckedSpecies],
    vacuum: Mapping[sp.Symbol, sp.Expr],
    scale: sp.Expr,
    regulator: sp.Expr | None,
) -> sp.Expr:
    terms = []
    is_regulated = False
    for one in species:
        weight, mass2, _ = real_matrices(one)
        for block in blocks(mass2):
            if not block.has(*vacuum):
                continue
            if _has_goldstone(one, block, vacuum):
                if regulator is None:
                    raise ValueError(
                        f"The species {one.name!r} has a Goldstone boson, whose loop makes the "
                        "masses diverge in the vacuum. Give it a squared mass with regulator=."
                    )
                regulated = block + regulator * sp.eye(block.rows)
                shift = loop_term(one, regulated, 0, scale) - loop_term(one, block, 0, scale)
                terms.append(weight * shift)
                block = regulated
                is_regulated = True
            terms.append(-weight * _low_orders(one, block, vacuum, scale))
    scheme = Scheme.of(dict(vacuum), regulator=[regulator] if is_regulated else [])
    return Counterterms(sp.Add(*terms), scheme)


def _agree(first: sp.Expr, second: sp.Expr) -> bool:
    left, right = (sp.expand(side).as_coefficients_dict() for side in (first, second))
    return vanishes(first - second) or all(
        math.isclose(left[term], right[term], rel_tol=SAME_NUMBER) for term in {*left, *right}
    )


def _eigenbasis(one: CheckedSpecies, matrix: sp.Matrix) -> tuple[list[sp.Expr], sp.Matrix]:
    """Eigenvalues, and eigenvectors as columns."""
    matrix = matrix.applyfunc(lambda entry: sp.S.Zero if vanishes(entry) else entry)
    values = list(matrix.diagonal())
    modes = sp.eye(matrix.rows)
    for states in block_indices(matrix):
        if len(states) > 2:
            raise ValueError(
                f"In the vacuum, {len(states)} states of the species {one.name!r} mix, but the "
                "on-shell scheme takes at most two. Add your own counterterms to the tree."
            )
        if len(states) == 2:
            i, j = states
            a, b, c = matrix[i, i], matrix[i, j], matrix[j, j]
            if _agree(a * c, b**2):
                values[i], values[j] = a + c, sp.S.Zero
            else:
                split = sp.sqrt((a - c) ** 2 + 4 * b**2)
                values[i], values[j] = (a + c + split) / 2, (a + c - split) / 2
            angle = sp.atan2(2 * b, a - c, evaluate=False) / 2
            modes[i, i] = modes[j, j] = sp.cos(angle)
            modes[j, i] = sp.sin(angle)
            modes[i, j] = -sp.sin(angle)
    return values, modes


def _has_goldstone(one: CheckedSpecies, block: sp.Matrix, vacuum: Mapping[Any, Any]) -> bool:
    """Whether a state is massless in the vacuum, and its squared mass changes at first order."""
    values, modes = _eigenbasis(one, block.xreplace(vacuum))
    for state in (k for k, value in enumerate(values) if value == 0):
        mode = modes[:, state]
        slopes = [(mode.T * block.diff(field).xreplace(vacuum) * mode)[0] for field in vacuum]
        if not all(map(vanishes, slopes)):
            return True
    return False


def _low_orders(
    one: CheckedSpecies, block: sp.Matrix, vacuum: Mapping[Any, Any], scale: sp.Expr
) -> sp.Expr:
    at_vacuum = block.xreplace(vacuum)
    values, modes = _eigenbasis(one, at_vacuum)
    change = modes.T * (block - at_vacuum) * modes
    size = sp.Add(*(abs(term) for x in at_vacuum.diagonal() for term in sp.Add.make_args(x)))
    message = Str(
        f"A squared mass of the species {one.name!r} is zero or negative in the on-shell vacuum. "
        "Write the parameters so that a Goldstone's vanishes identically"
    )
    logs = [
        sp.log(Required(x, x - LEAST_VACUUM_MASS * size, message) / scale**2) - one.c
        if x != 0
        else x
        for x in values
    ]
    first = [x * (2 * log + 1) for x, log in zip(values, logs, strict=True)]
    # A state that stays massless to first order needs no counterterm.
    second = [2 * log + 3 if x != 0 else x for x, log in zip(values, logs, strict=True)]
    total = sp.S.Zero
    for k, x in enumerate(values):
        total += first[k] * change[k, k] + second[k] * change[k, k] ** 2 / 2
        for j, other in enumerate(values[:k]):
            quotient = (second[k] + second[j]) / 2
            if not _agree(x, other):
                close = sp.Le((x - other) ** 2, (DEGENERATE * x) ** 2, evaluate=False)
                quotient = pieces(
                    [(quotient, close), ((first[k] - first[j]) / (x - other), sp.true)]
                )
            total += quotient * change[k, j] ** 2
    return (1 if one.is_boson else -1) * LOOP_FACTOR * total
