"""The rotation onto the line between the vacua."""

from collections.abc import Sequence

import sympy as sp


def rotation_rows(unit: Sequence[sp.Expr], sign: sp.Expr) -> list[list[sp.Expr]]:
    """A rotation whose first row is the unit vector `unit`.

    It is a Householder reflection with two rows' signs changed, so its determinant is +1. `sign`
    is +-1, best that of unit[0], since 1 + sign * unit[0] divides. With one field, the only
    matrix that maps onto the line is (unit[0]), which is -1 for a line to the left.
    """
    n = len(unit)
    if n == 2:
        return [list(unit), [-unit[1], unit[0]]]
    rows = [list(unit)]
    shrink = 1 / (1 + sign * unit[0])
    for i in range(1, n):
        row = [-sign * unit[i]] + [int(i == j) - shrink * unit[i] * unit[j] for j in range(1, n)]
        rows.append([sign * entry for entry in row] if i == n - 1 else row)
    return rows
