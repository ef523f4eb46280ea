"""Random polynomials near the edge of stability, and a search that shares nothing with ours."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import sympy as sp

import symbounce
from tests.support import reference

SFERMIONS = ("hd", "hu", "tL", "tR", "lL", "lR", "bL", "bR")
HIGGS_SECTOR = ("B", "m1", "m2")


@cache
def soft_susy(n):
    """|dW/dx|^2 for a general cubic superpotential W, with soft masses and trilinear terms."""
    x = sp.symbols(f"x1:{n + 1}")
    triples = combinations_with_replacement(range(n), 3)
    cubic = sum(sp.Symbol(f"y{i}{j}{k}") * x[i] * x[j] * x[k] for i, j, k in triples)
    V = sp.Symbol("A") * cubic
    for i, field in enumerate(x):
        V += (sp.Symbol(f"M{i}") * field + cubic.diff(field)) ** 2 + sp.Symbol(f"m{i}") * field**2
    return symbounce.Model(V, x, sorted(V.free_symbols - {*x}, key=str), false_vacuum=[0] * n)


def soft_susy_points(n, count, random, zeros=0.0):
    """A share `zeros` of the Yukawa couplings vanish."""
    points = {}
    for name in map(str, soft_susy(n).parameters):
        if name[0] == "y":
            points[name] = random.uniform(-0.5, 0.5, count) * (random.random(count) >= zeros)
        else:
            points[name] = random.uniform(
                *{"M": (0.5, 1.5), "m": (0.01, 0.3), "A": (0, 1)}[name[0]], count
            )
    return points


@cache
def sfermions(n):
    """The MSSM's potential of the two Higgs fields and n - 2 sfermions."""
    V = symbounce.parse_potential(reference("vacua")["sfermions_8"]["potential"])
    V = V.xreplace({symbol: 0 for symbol in V.free_symbols if symbol.name in SFERMIONS[n:]})
    fields = [symbol for name in SFERMIONS[:n] for symbol in V.free_symbols if symbol.name == name]
    others = sorted(V.free_symbols - {*fields}, key=str)
    known = reference("vacua")["sfermions_8"]["points"][0]
    return symbounce.Model(V, fields, others, false_vacuum=known["false_vacuum"][:n])


def sfermion_points(n, count, random):
    known = reference("vacua")["sfermions_8"]["points"][0]["parameters"]
    ranges = {"m": (500, 2000), "A": (-1000, 1000), "y": (0.1, 1.0)}
    points = {}
    for name in map(str, sfermions(n).parameters):
        own = random.uniform(*ranges.get(name[0], (0, 1)), count)
        points[name] = np.full(count, known[name]) if name in HIGGS_SECTOR else own
    return points | {"mu": random.uniform(-500, 500, count)}


def lowest_by_descent(solver, params, scale, random, starts=150, steps=40):
    """The least V that damped Newton steps reach from random points over four decades."""
    x = random.standard_normal((starts, len(solver.FIELDS)))
    x *= scale * 10 ** random.uniform(-2, 2, (starts, 1))
    value = solver.potential(x, params)
    share = np.ones(starts)
    for _ in range(steps):
        mass2, modes = np.linalg.eigh(solver.hessian(x, params))
        force = np.einsum("pij,pi->pj", modes, solver.gradient(x, params))
        trial = x - share[:, None] * np.einsum("pij,pj->pi", modes, force / np.abs(mass2))
        new = solver.potential(trial, params)
        falls = new < value
        x[falls], value[falls] = trial[falls], new[falls]
        share = np.where(falls, np.minimum(3 * share, 1), share / 4)
    return value.min()
