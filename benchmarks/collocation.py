"""An independent judge: the bounce equation solved by scipy's collocation method."""

import math

import numpy as np
from scipy.integrate import solve_bvp


def acceleration(solver, params, phi, slope, size):
    """K^-1 grad V - Gamma slope slope, with K's derivatives from differences over `size`."""
    force = solver.gradient(phi, params)
    if solver.MODEL_CODE.kinetic is None:
        return force
    steps = 1e-3 * size * np.eye(phi.shape[1])[:, None]
    near, far = (
        solver.kinetic(phi + k * steps, params) - solver.kinetic(phi - k * steps, params)
        for k in (1, 2)
    )
    change = (8 * near - far) / (12e-3 * size)
    force += np.einsum("ipjk,pj,pk->pi", change, slope, slope) / 2
    force -= np.einsum("kpij,pj,pk->pi", change, slope, slope)
    return np.linalg.solve(solver.kinetic(phi, params), force[..., None])[..., 0]


def collocation_action(solver, bounce, tolerance=1e-7):
    """The action of the solution that `solve_bvp` finds from a distorted copy of `bounce`.

    It shares only V, its derivatives and K with the solver. Returns NaN if scipy gives up.
    """
    params, dim, false = bounce.parameters, bounce.dim, bounce.false_vacuum
    n = len(false)
    unit, size = bounce.radius, np.linalg.norm(bounce.profile[0] - false)
    x = np.interp(np.arange(0, len(bounce.rho) - 0.9, 0.25), np.arange(len(bounce.rho)), bounce.rho)
    x = np.concatenate([x, x[-1] * np.linspace(1, 2, 20)[1:]]) / unit
    start = 1.0001 * np.hstack([bounce(x * unit) - false, unit * bounce(x * unit, 1)]).T / size

    def equations(_, y):
        phi, slope = false + size * y[:n].T, size / unit * y[n:].T
        return np.vstack([y[n:], unit**2 / size * acceleration(solver, params, phi, slope, size).T])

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
    speed2 = np.einsum("pi,pij,pj->p", slope, solver.kinetic(false + size * phi, params), slope)
    density = 0.5 * (size / unit) ** 2 * speed2 + height
    solid_angle = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
    return solid_angle * unit**dim * (half * weights).ravel() @ (points ** (dim - 1) * density)
