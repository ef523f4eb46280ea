"""Gaussian elimination, A = L D L^T, on many small symmetric matrices at once.

LAPACK would spend its time on the overhead of each call. Here the batch is the last axis, so one
array operation does a step for all matrices, and none can disturb another.

A system has shape (unknowns, unknowns + sources, batch). Its entry [j, i] is A_ji for i >= j, and
the right-hand sides follow in the same rows. What lies left of the diagonal is never used.
"""

import numpy as np

from .arrays import Floats


def eliminate(system: Floats, count: int) -> Floats:
    """Eliminate the first `count` unknowns in place, and return their inverse pivots.

    The other rows then hold the Schur complement, with its sources. By Sylvester's law, A has as
    many negative eigenvalues as that complement and the pivots together.
    """
    inverse = np.empty((count, system.shape[-1]))
    inverse[0] = 1 / system[0, 0]
    for j in range(1, count):
        above = system[:j, j:]
        row = system[j, j:]
        row -= np.einsum("kib,kb->ib", above, above[:, 0] * inverse[:j])
        inverse[j] = 1 / row[0]
    if others := len(system) - count:
        above = system[:count, count:]
        multipliers = above[:, :others] * inverse[:, None]
        system[count:, count:] -= np.einsum("kib,kjb->jib", above, multipliers)
    return inverse


def substitute(system: Floats, inverse: Floats, solution: Floats) -> None:
    """Complete a `solution` (unknowns, sources, batch) that has all but the eliminated ones."""
    size = len(solution)
    for j in reversed(range(len(inverse))):
        known = np.einsum("ib,isb->sb", system[j, j + 1 : size], solution[j + 1 :])
        solution[j] = (system[j, size:] - known) * inverse[j]


def sweep(system: Floats) -> Floats:
    """Replace the sources by their solutions, in place, and return the pivots.

    Gauss and Jordan's method takes more arithmetic than the two above, but fewer operations. It
    needs the whole matrix.
    """
    pivots = np.empty(system[:, 0].shape)
    for j in range(len(system)):
        pivots[j] = system[j, j]
        row = system[j, j + 1 :] / pivots[j]
        rest = system[:, j + 1 :]
        rest -= system[:, j, None] * row
        rest[j] = row
    return pivots
