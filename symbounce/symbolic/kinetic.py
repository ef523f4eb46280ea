"""The kinetic term K_ij d(phi_i) d(phi_j) / 2: checking K, and the density that it defines."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp

from .complex_parts import vanishes
from .declaration import Declaration
from .validation import expression, restated

REMEDY = "Add it to fields or parameters."


def checked_kinetic(
    given: Any, fields: Sequence[sp.Symbol], couplings: Sequence[sp.Symbol]
) -> sp.ImmutableMatrix | None:
    """K in our own symbols, or None if it is canonical. A scalar is a factor for all fields."""
    if given is None:
        return None
    n = len(fields)
    rows = [
        [restated(entry, [*fields, *couplings], "kinetic", REMEDY) for entry in row]
        for row in _entries(given, n)
    ]
    for i, j in combinations(range(n), 2):
        if not vanishes(rows[i][j] - rows[j][i]):
            raise ValueError(
                f"kinetic must be symmetric, but its entries for {fields[i]} and {fields[j]} are "
                f"{rows[i][j]!s:.60} and {rows[j][i]!s:.60}. Give half of their sum to each."
            )
        rows[j][i] = rows[i][j]
    matrix = sp.ImmutableMatrix(rows)
    _refuse_plain_ghosts(matrix, fields)
    return None if (matrix - sp.eye(n)).is_zero_matrix else matrix


def _entries(given: Any, n: int) -> list[list[sp.Expr]]:
    if isinstance(given, sp.MatrixExpr):
        given = given.as_explicit()
    if hasattr(given, "tolist"):
        given = given.tolist()
    if not isinstance(given, list | tuple):
        factor = expression(given, "kinetic")
        return [[factor if i == j else sp.S.Zero for j in range(n)] for i in range(n)]
    if len(given) != n or not all(isinstance(r, list | tuple) and len(r) == n for r in given):
        raise ValueError(
            f"kinetic must be one expression, or a {n} x {n} matrix with a row for each field. "
            "For a diagonal one, write sympy.diag(...)."
        )
    return [[expression(entry, "Each entry of kinetic") for entry in row] for row in given]


def _refuse_plain_ghosts(matrix: sp.ImmutableMatrix, fields: Sequence[sp.Symbol]) -> None:
    """What no parameters could mend. The rest is found where a bubble goes."""
    for field, entry in zip(fields, matrix.diagonal(), strict=True):
        if entry.is_number and not entry > 0:
            raise ValueError(
                f"kinetic must be positive definite, but its entry for {field} is {entry}."
            )
    if not matrix.free_symbols and np.linalg.eigvalsh(np.array(matrix, float))[0] <= 0:
        raise ValueError(f"kinetic must be positive definite, and {matrix.tolist()} is not.")


def density_of(declaration: Declaration, kinetic: sp.ImmutableMatrix) -> Declaration:
    """k = K_ij s_i s_j / 2, as the potential of a model in the fields and then their slopes s.

    Its parameters are all the couplings.
    """
    taken = {symbol.name for symbol in (*declaration.fields, *declaration.couplings)}
    slopes = []
    for field in declaration.fields:
        name = f"d{field.name}"
        while name in taken:
            name += "'"
        taken.add(name)
        slopes.append(sp.Symbol(name, real=True))
    fields = frozenset(declaration.fields)
    pairs = list(combinations_with_replacement(range(len(slopes)), 2))
    counts = Counter(kinetic[pair] for pair in pairs)
    by_factor: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    with sp.core.parameters.distribute(False):
        for i, j in pairs:
            entry = kinetic[i, j]
            for term in sp.Add.make_args(entry) if counts[entry] == 1 else [entry]:
                shared, own = sp.sift(
                    sp.Mul.make_args(term), lambda part: _may_be_shared(part, fields), binary=True
                )
                own += [slopes[i], slopes[j], sp.S.Half if i == j else sp.S.One]
                by_factor[sp.Mul(*shared)].append(sp.Mul(*own))
        density = sp.Add(*(factor * sp.Add(*terms) for factor, terms in by_factor.items()))
    return replace(
        declaration,
        fields=(*declaration.fields, *slopes),
        parameters=declaration.couplings,
        potential=density,
        false_vacuum=None,
        true_vacuum=None,
        definitions={},
        margins=(),
        kinetic=None,
    )


def _may_be_shared(factor: sp.Expr, fields: frozenset[sp.Symbol]) -> bool:
    """Such as f(|phi|). Entries that share one are summed first, which shortens the derivatives."""
    held = factor.free_symbols & fields
    return len(held) > 2 or not factor.is_polynomial(*held or fields)
