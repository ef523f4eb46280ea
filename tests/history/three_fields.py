"""Three fields at high temperature, whose phases have closed forms. Benchmarks use them too.

V = sum_i (c_i T^2 - m_i) x_i^2 / 2 + sum_ij L_ij x_i^2 x_j^2 / 4.
"""

import itertools

import numpy as np
import sympy as sp

import symbounce
from tests.history.diagrams import diagrams_of

T_RANGE = (1, 400)
PAIRS = list(itertools.combinations_with_replacement(range(3), 2))


def solver_in(basis):
    fields, T = sp.symbols("x y z"), sp.Symbol("T")
    c, m, couplings = sp.symbols("c:3"), sp.symbols("m:3"), sp.symbols("L:6")
    x = sp.Matrix(basis) * sp.Matrix(fields)
    potential = sum((c[i] * T**2 - m[i]) * x[i] ** 2 / 2 for i in range(3))
    for coupling, (i, j) in zip(couplings, PAIRS, strict=True):
        potential += coupling * x[i] ** 2 * x[j] ** 2 / (4 if i == j else 2)
    return symbounce.Model(potential, fields, [T, *c, *m, *couplings]).load()


def closed_ranges(c, m, couplings):
    """Each phase exists while its squared fields and the others' squared masses are positive."""
    matrix = np.zeros((3, 3))
    for coupling, (i, j) in zip(couplings, PAIRS, strict=True):
        matrix[i, j] = matrix[j, i] = coupling
    ranges = []
    for broken in map(np.array, itertools.product([False, True], repeat=3)):
        block = matrix[broken][:, broken]
        if (np.linalg.eigvalsh(block) <= 0).any():
            continue
        # Those six numbers are linear in T^2.
        drive = np.stack([m, -c], axis=1)
        squares = np.zeros((3, 2))
        squares[broken] = np.linalg.solve(block, drive[broken])
        start, slope = np.where(broken[:, None], squares, matrix @ squares - drive).T
        low = max([T_RANGE[0] ** 2, *(-start / slope)[slope > 0]])
        high = min([T_RANGE[1] ** 2, *(-start / slope)[slope < 0]])
        if low < high:
            ranges.append(np.sqrt([low, high]))
    return ranges


def compared(basis, count, seed):
    """The numbers of true phases, of those found, and of points with a wrong one or a failure."""
    rng = np.random.default_rng(seed)
    c, m = rng.uniform(0.2, 0.7, (count, 3)), rng.uniform(1e3, 1e4, (count, 3))
    couplings = np.stack(
        [rng.uniform(*((0.1, 1) if i == j else (-0.04, 0.8)), count) for i, j in PAIRS], axis=1
    )
    diagrams = diagrams_of(solver_in(basis), np.c_[np.ones(count), c, m, couplings], T_RANGE)
    true = found = wrong = 0
    for diagram, *point in zip(diagrams, c, m, couplings, strict=True):
        exact = closed_ranges(*point)
        true += len(exact)
        if isinstance(diagram, Exception):
            wrong += 1
            continue
        ranges = [(branch.low, branch.high) for branch, *_ in diagram.phases()]
        right = sum(any(np.allclose(one, ends, rtol=1e-4) for one in ranges) for ends in exact)
        found += right
        wrong += right != len(ranges)
    return true, found, wrong
