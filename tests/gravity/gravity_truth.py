"""Bounces with gravity by scipy's own solvers. They share only V and its gradient with ours."""

import numpy as np
from scipy.integrate import solve_bvp, solve_ivp

GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)


def collocation_action(solver, bounce, tolerance=1e-7):
    """From a distorted copy of `bounce`, with a = xi u and a'' = -kappa a (phi'^2 + V) / 3.

    A closed space is solved from both poles to its middle, and gets the textbook's action
    unless that would cancel. Returns NaN if scipy gives up.
    """
    params, kappa, false = bounce.parameters, bounce.planck_mass**-2, bounce.false_vacuum
    n = len(false)
    width = 2 * n + 2
    size = np.linalg.norm(bounce.profile[0] - false)
    is_closed = bounce.scale_factor[-1] == 0
    sides = 1 + is_closed
    length = bounce.xi[-1] / sides
    nodes = np.interp(np.arange(0, len(bounce.xi) - 0.9, 0.5), np.arange(len(bounce.xi)), bounce.xi)
    x = np.minimum(nodes, bounce.xi[-1] - nodes) if is_closed else nodes
    x = np.unique(np.append(x / length, 1).round(9))
    start = []
    for xi in (x * length, (2 - x) * length)[:sides]:
        phi = 1.0001 * (bounce(xi) - false).T / size
        u = np.interp(xi[1:], bounce.xi, bounce.scale_factor) / (x[1:] * length)
        u = np.append(1, u)
        start += [phi, u, np.gradient(phi, x, axis=1) * (x > 0), np.gradient(u, x) * (x > 0)]

    def equations(_, y, stretch):
        unit = length * stretch[0]
        slopes = []
        for side in y.reshape(sides, width, -1):
            phi, u, slope, growth = false + size * side[:n].T, side[n], side[n + 1 : -1], side[-1]
            source = (size / unit) ** 2 * (slope**2).sum(axis=0) + solver.potential(phi, params)
            force = unit**2 / size * solver.gradient(phi, params).T - 3 * growth / u * slope
            slopes += [slope, growth, force, -kappa * unit**2 * u * source / 3]
        return np.vstack(slopes)

    def ends(poles, middles, stretch):
        poles = poles.reshape(sides, width)
        regular = np.concatenate([poles[:, n] - 1, poles[:, n + 1 :].ravel()])
        if not is_closed:
            return np.concatenate([regular, middles[:n], stretch - 1])
        one, other = middles.reshape(2, width)
        expansions = [one[n] + one[-1] + other[n] + other[-1]]
        slopes = (one + other)[n + 1 : -1]
        return np.concatenate([regular, (one - other)[:n], slopes, expansions])

    friction = np.diag(([0.0] * (n + 1) + [-3.0] * n + [-2.0]) * sides)
    with np.errstate(all="ignore"):
        found = solve_bvp(
            equations, ends, x, np.vstack(start), [1.0], friction, tol=tolerance, max_nodes=20_000
        )
    if not found.success:
        return np.nan
    unit = length * found.p[0]
    half = np.diff(found.x)[:, None] / 2
    points = (found.x[:-1, None] + half * (GAUSS_NODES + 1)).ravel()
    y = found.sol(points).reshape(sides, width, -1)
    volumes = 2 * np.pi**2 * unit * (half * GAUSS_WEIGHTS).ravel() * (unit * points * y[:, n]) ** 3
    speed2 = (size / unit) ** 2 * (y[:, n + 1 : -1] ** 2).sum(axis=1)
    expansion = (y[:, n] + points * y[:, -1]) * [[1], [-1]][:sides]
    if not is_closed:
        return np.sum(volumes * speed2 / (1 + expansion) ** 2)
    energy = solver.potential(false + size * y[:, :n].mT, params)
    ends = solver.potential([false, false + size * found.y[width : width + n, 0]], params)
    of_vacuum, of_end = 24 * np.pi**2 / (kappa**2 * ends)
    if bounce.action > 0.03 * of_vacuum:
        return of_vacuum - np.sum(volumes * energy)
    a = unit * points * y[:, n]
    by_constraint = kappa * a**2 * (energy - speed2 / 2) / (3 * (1 - expansion))
    opening = np.where(expansion < 0, by_constraint, 1 + expansion)
    return np.sum(volumes * speed2 / opening**2) + (of_vacuum - of_end)


def decays_along(solver, params, kappa, path):
    """Whether the critical tunnelling potential meets V on a path from V_false <= 0."""
    lengths = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())

    def room(length, superpotential):
        point = [np.interp(length, lengths, field) for field in path.T]
        return solver.potential(point, params) + superpotential[0] ** 2

    room.terminal = True
    found = solve_ivp(
        lambda length, w: [np.sqrt(1.5 * kappa * max(room(length, w), 0))],
        (1e-4 * lengths[-1], lengths[-1]),
        [np.sqrt(-solver.potential(path[0], params))],
        events=room,
        rtol=1e-7,
        atol=1e-10,
        max_step=lengths[-1] / 20,
    )
    return found.status == 1
