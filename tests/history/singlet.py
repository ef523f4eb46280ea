"""The Z2 singlet at high temperature, whose phases have closed forms. Benchmarks use it too."""

import math

import numpy as np
import sympy as sp

import symbounce

POTENTIAL = symbounce.parse_potential(
    "(ch*T^2 - mh2)*h^2/2 + (cs*T^2 + ms2)*s^2/2 + lh*h^4/4 + ls*s^4/4 + lm*h^2*s^2/4"
)
NAMES = sp.symbols("T ch mh2 cs ms2 lh ls lm")
SINGLET = symbounce.Model(POTENTIAL, sp.symbols("h s"), NAMES).load()


def random_singlets(count, seed):
    """With the couplings and masses that the reference scan spans."""
    rng = np.random.default_rng(seed)
    lm, ls, mass2 = rng.uniform([0.1, 0.1, -5e3], [2, 2, 3.5e4], (count, 3)).T
    return {
        "ch": 0.3996 + lm / 24,
        "mh2": 7825.005,
        "cs": lm / 6 + ls / 4,
        "ms2": mass2 - lm * 246.2**2 / 2,
        "lh": 0.1290947339,
        "ls": ls,
        "lm": lm,
    }


def closed_phases(p, T):
    """V in each minimum that exists."""
    a, b = p["mh2"] - p["ch"] * T**2, -p["ms2"] - p["cs"] * T**2
    pull_h, pull_s = p["ls"] * a - p["lm"] * b / 2, p["lh"] * b - p["lm"] * a / 2
    determinant = p["lh"] * p["ls"] - p["lm"] ** 2 / 4
    phases = {
        "origin": (a < 0 and b < 0, 0),
        "h": (a > 0 > pull_s, -(a**2) / (4 * p["lh"])),
        "s": (b > 0 > pull_h, -(b**2) / (4 * p["ls"])),
        "h+s": (min(pull_h, pull_s, determinant) > 0, -(a * pull_h + b * pull_s) / determinant / 4),
    }
    return {name: value for name, (exists, value) in phases.items() if exists}


def special_temperatures(p, low, high):
    """Where a, b or either pull vanishes, and where the phases h and s are degenerate."""
    weights = [(1, 0), (0, 1), (p["ls"], -p["lm"] / 2), (-p["lm"] / 2, p["lh"])]
    weights.append((p["ls"] ** 0.5, -(p["lh"] ** 0.5)))
    squares = [(u * p["mh2"] - v * p["ms2"]) / (u * p["ch"] + v * p["cs"]) for u, v in weights]
    return [math.sqrt(x) if low**2 < x < high**2 else math.nan for x in squares]


def disagreement(row, T_range):
    """How a row of a scan differs from the universe that always takes the deepest phase."""
    if row["status"] != "ok":
        return row["message"]
    special = special_temperatures(row, *T_range)
    edges = sorted([*T_range, *filter(math.isfinite, special)], reverse=True)
    names, orders, before = [], [], {}
    for T in np.add(edges[1:], edges[:-1]) / 2:
        phases = closed_phases(row, T)
        deepest = min(phases, key=phases.get)
        if names[-1:] != [deepest]:
            orders += ["1" if deepest in before else "2"] * bool(names)
            names.append(deepest)
        before = phases
    if row["trapped"] and orders[-1:] == ["1"] and names[-2] in before:
        names.pop()
        orders.pop()
    elif row["trapped"] or (
        "1" in orders and not math.isclose(row["Tc"], special[-1], rel_tol=1e-8)
    ):
        return f"trapped={row['trapped']} and Tc={row['Tc']}, against {special[-1]}"
    # Bubbles that form and never percolate add a transition, and no phase.
    found = row["orders"].removesuffix(" 1") if row["trapped"] else row["orders"]
    expected = (" -> ".join(names), " ".join(orders))
    return None if (row["phases"], found) == expected else f"{row['phases']}, {found}: {expected}"


def closed_pressures(p, T, g_star=106.75):
    """Polynomials in the temperature, for the phases s and h. The first has this g* at T."""
    x = np.polynomial.Polynomial([0, 1])
    false = (p["ms2"] + p["cs"] * x**2) ** 2 / (4 * p["ls"])
    true = (p["mh2"] - p["ch"] * x**2) ** 2 / (4 * p["lh"])
    light = (np.pi**2 / 90 * g_star - false.deriv()(T) / (4 * T**3)) * x**4
    return false + light, true + light
