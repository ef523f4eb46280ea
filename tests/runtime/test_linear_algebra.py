"""The solvers for batches, against LAPACK on dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symbounce.runtime.core.elimination import eliminate, substitute, sweep
from symbounce.runtime.core.modes import symmetric
from symbounce.runtime.linear.banded import solve_banded, solve_counting_modes
from symbounce.runtime.linear.condensed import solve_condensed
from symbounce.runtime.linear.operator import PinnedOperator
from symbounce.runtime.linear.system import UNCOUNTED
from symbounce.runtime.mesh.mesh import Mesh
from symbounce.runtime.mesh.stiffness import UNIFORM

seeded = settings(max_examples=25, derandomize=True, deadline=None)
SEEDS = st.integers(0, 10**6)


@seeded
@given(SEEDS, st.integers(1, 6))
def test_elimination_solves_and_counts_negative_eigenvalues(seed, n):
    rng = np.random.default_rng(seed)
    matrix = symmetric(np.triu(rng.normal(size=(5, n, n))))
    sources = rng.normal(size=(5, n, 2))
    expected = np.linalg.solve(matrix, sources).transpose(1, 2, 0)
    negative = (np.linalg.eigvalsh(matrix) < 0).sum(axis=1)
    system = np.concatenate([np.triu(matrix), sources], axis=2).transpose(1, 2, 0).copy()
    inverse = eliminate(system, n)
    solution = np.empty(expected.shape)
    substitute(system, inverse, solution)
    whole = np.concatenate([matrix, sources], axis=2).transpose(1, 2, 0).copy()
    pivots = sweep(whole)
    for found, signs in ((solution, inverse), (whole[:, n:], pivots)):
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-8)
        assert (signs < 0).sum(axis=0).tolist() == negative.tolist()


def random_operator(rng, n, degree, elements, dim, depth):
    batch = 4
    edges = np.cumsum(rng.uniform(0.5, 1, (batch, elements + 1)), axis=1)
    mesh = Mesh(edges - edges[:, :1], degree, dim)
    hessian = np.triu(0.1 * rng.normal(size=(*mesh.rho.shape, n, n))) + (1 - depth) * np.eye(n)
    wall = rng.integers(elements, size=batch)
    pin = rng.normal(size=(batch, degree * n))
    masses = mesh.weights[..., None, None] * hessian
    return PinnedOperator(mesh, UNIFORM, masses, wall, pin, rng.uniform(1, 2, batch))


def dense(operator, row):
    mesh = operator.mesh[[row]]
    _, nodes, n, _ = operator.masses.shape
    unit = np.eye(nodes)[None]
    stiffness = mesh.force(unit, mesh.slopes(unit))[0]
    matrix = operator.stiffening[row] * np.kron(stiffness, np.eye(n))
    for node, masses in enumerate(symmetric(operator.masses[row])):
        matrix[node * n : (node + 1) * n, node * n : (node + 1) * n] += masses
    pin = np.zeros(nodes * n)
    pin[operator.wall[row] * mesh.degree * n :][: mesh.degree * n] = operator.pin[row]
    return matrix + np.outer(pin, pin)


@seeded
@given(SEEDS, st.integers(1, 3), st.integers(3, 8), st.integers(1, 5), st.integers(2, 4))
def test_each_solver_of_a_correction(seed, n, degree, elements, dim):
    rng = np.random.default_rng(seed)
    operator = random_operator(rng, n, degree, elements, dim, depth=rng.choice([0, 2, 4, 40]))
    sources = rng.normal(size=(2, *operator.masses.shape[:3]))
    sources[1] = 1
    condensed, counted = solve_condensed(operator, sources)
    banded, failed = solve_banded(operator, sources)
    for row in range(len(counted)):
        matrix = dense(operator, row)
        expected = np.linalg.solve(matrix, sources[:, row].reshape(2, -1).T).T
        close = pytest.approx(expected, abs=1e-6 * np.abs(expected).max())
        negative = (np.linalg.eigvalsh(matrix) < 0).sum()
        assert counted[row] == negative
        assert condensed[:, row].reshape(2, -1) == close
        assert failed[row] == (UNCOUNTED if negative else 0)
        assert negative or banded[:, row].reshape(2, -1) == close
        one, count = solve_counting_modes(operator[[row]], sources[:, [row]])
        assert count == UNCOUNTED or (count == negative and one.reshape(2, -1) == close)


@pytest.mark.parametrize("solve", [solve_banded, solve_condensed])
def test_an_undefined_row_is_refused_and_leaves_the_others_alone(solve):
    rng = np.random.default_rng(0)
    operator = random_operator(rng, 2, 5, 4, 3, depth=0)
    sources = rng.normal(size=(2, *operator.masses.shape[:3]))
    masses = operator.masses.copy()
    masses[1, 7, 0, 1] = np.nan
    responses, negative = solve(replace(operator, masses=masses), sources)
    others = [0, 2, 3]
    assert responses[:, others] == pytest.approx(solve(operator, sources)[0][:, others])
    assert negative.tolist() == [0, UNCOUNTED, 0, 0]
