import numpy as np
import pytest

from symbounce.runtime.mesh.mesh import Mesh
from tests.support import reference_solver, two_field

EDGES = np.array([[0, 0.5, 1.2, 2.0], [0, 1.0, 1.5, 3.0]])


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_mesh_integrates_and_differentiates_polynomials(dim):
    mesh, end = Mesh(EDGES, 8, dim), EDGES[:, -1]
    phi = mesh.rho[..., None] ** 3
    assert np.vecdot(mesh.weights, phi[..., 0]) == pytest.approx(end ** (dim + 3) / (dim + 3))
    assert mesh.energies(mesh.slopes(phi)).sum(axis=1) == pytest.approx(
        9 * end ** (dim + 4) / (dim + 4)
    )
    at = np.array([[0.3, 1.9], [1.0, 2.9]])
    assert mesh.sample(phi, at, 2)[..., 0] == pytest.approx(6 * at)
    assert mesh.energies(mesh.unresolved_slopes(phi)) == pytest.approx(0, abs=1e-20)


@pytest.mark.parametrize(
    ("solver", "params"), [(two_field, {}), (reference_solver("hard", "ridge"), {"k": 16})]
)
def test_exactly_one_negative_mode_by_finite_differences(solver, params):
    """The fluctuation operator for y = rho * epsilon, on a plain grid."""
    bounce = solver.solve(params)
    rho, step = np.linspace(0, 15, 400, retstep=True)
    masses = solver.hessian(bounce(rho[1:]), params)
    size = len(masses)
    operator = np.kron(
        (2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)) / step**2, np.eye(2)
    )
    for i, mass in enumerate(masses):
        operator[2 * i : 2 * i + 2, 2 * i : 2 * i + 2] += mass
    assert (np.linalg.eigvalsh(operator) < 0).sum() == 1
