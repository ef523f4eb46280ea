"""An independent judge: the bounce equation solved by scipy's collocation method."""

import math

import numpy as np
from scipy.integrate import solve_bvp


def collocation_action(solver, bounce, tolerance=1e-7):
    """The action of the solution that `solve_bvp` finds from a distorted copy of `bounce`.

    It shares only V and its derivatives with the solver. Returns NaN if scipy gives up.
    """
    params, dim, false = bounce.parameters, bounce.dim, bounce.false_vacuum
    n = len(false)
    unit, size = bounce.radius, np.linalg.norm(bounce.profile[0] - false)
    x = np.interp(np.arange(0, len(bounce.rho) - 0.9, 0.25), np.arange(len(bounce.rho)), bounce.rho)
    x = np.concatenate([x, x[-1] * np.linspace(1, 2, 20)[1:]]) / unit
    start = 1.0001 * np.hstack([bounce(x * unit) - false, unit * bounce(x * unit, 1)]).T / size

    def equations(_, y):
        return np.vstack(
            [y[n:], unit**2 / size * solver.gradient(false + size * y[:n].T, params).T]
        )

    friction = np.diag([0.0] * n + [1.0 - dim] * n)
    found = solve_bvp(
        equations,
        lambda centre, end: np.concatenate([centre[n:], end[:n]]),
        x,
        start,
        S=friction,
        tol=tolerance,
        max_nodes=50_000,
    )
    if not found.success:
        return math.nan
    nodes, weights = np.polynomial.legendre.leggauss(5)
    half = np.diff(found.x)[:, None] / 2
    points = (found.x[:-1, None] + half * (nodes + 1)).ravel()
    phi, slope = found.sol(points)[:n].T, found.sol(points, 1)[:n].T
    height = solver.potential(false + size * phi, params) - solver.potential(false, params)
    density = 0.5 * (size / unit) ** 2 * (slope**2).sum(axis=1) + height
    solid_angle = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
    return solid_angle * unit**dim * (half * weights).ravel() @ (points ** (dim - 1) * density)
