"""Histories at random points of each ready model, and a separate check of where each one ends.

    python benchmarks/ready_models.py [--points 500] [--first 0] [--jobs 2]

A history must end in the lowest minimum that scipy finds from a grid. If it says that the universe
is trapped above that one, direct solves must show that hardly any bubbles form. Exits 1 if a target
is missed.
"""

import argparse
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from cases import report
from real_models import FIELD_LIMIT, random_point
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import symbounce

MODELS = {
    "real_singlet": ("real_singlet", "z2_singlet"),
    "two_doublets": ("two_doublets", "two_doublets_II"),
    "inert_doublet": ("inert_doublet",),
    "dark_photon": ("dark_photon",),
}
T_RANGE = (1.0, 350.0)
GRID = np.linspace(-1000, 1000, 81)  # GeV, in each field
SAME_DEPTH = 1.0  # GeV^4, beside depths of 1e8
PLANCK_MASS = 2.435e18
FEW_BUBBLES = 10.0  # in a Hubble volume


class Outcome(NamedTuple):
    family: str
    seed: int
    ending: str
    is_right: bool = False


def lowest_minimum(solver, params):
    """Of those inside the grid. A runaway is no minimum."""
    grid = np.stack(np.meshgrid(*[GRID] * len(solver.FIELDS), indexing="ij"), axis=-1)
    values = solver.potential(grid, params)
    is_lowest = values == minimum_filter(values, 3)
    is_inside = np.abs(grid).max(axis=-1) < GRID[-1]
    minima = [
        minimize(solver.potential, start + 1, params, "Nelder-Mead", bounds=[GRID[[0, -1]]])
        for start in grid[is_lowest & is_inside]
    ]
    return min((one for one in minima if np.abs(one.x).max() < GRID[-2]), key=lambda one: one.fun)


def bubbles_from(solver, params, phase, depth):
    """The integral of Gamma / H^4 over ln T, with the bounces that `solve_many` finds itself."""
    T = np.geomspace(max(phase.T_range[0], T_RANGE[0]), phase.T_range[1], 60)[:-1]
    found = solver.solve_many(params | {"T": T}, phase(T), rtol=1e-3)
    action = found.action / T
    hubble2 = (np.pi**2 / 30 * 106.75 * T**4 + depth) / (3 * PLANCK_MASS**2)
    rate = T**4 * (action / (2 * np.pi)) ** 1.5 * np.exp(-action)
    if not np.isfinite(rate).any():
        return np.inf
    return np.nansum(rate / hubble2**2) * np.log(T[1] / T[0])


def outcome(point):
    warnings.simplefilter("ignore", symbounce.OtherVacuumWarning)
    solver, params = random_point(*point)
    try:
        history = symbounce.thermal_history(
            solver, params, T_range=T_RANGE, field_limit=FIELD_LIMIT
        )
    except solver.BounceError as error:
        return Outcome(*point, f"failed: {error}")
    if history.final_vacuum is None:
        return Outcome(*point, "runaway")
    cold = params | {"T": T_RANGE[0]}
    depth = solver.potential(history.final_vacuum, cold) - lowest_minimum(solver, cold).fun
    if history.trapped:
        count = bubbles_from(solver, params, history.sequence[-1], depth)
        return Outcome(*point, "trapped", depth > SAME_DEPTH and count < FEW_BUBBLES)
    length = np.linalg.norm(history.final_vacuum)
    is_declared = np.isclose(length, solver.couplings(cold)["v"], rtol=1e-4)
    return Outcome(*point, "at v" if is_declared else "elsewhere", abs(depth) < SAME_DEPTH)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=500, help="of each model")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.points)
    met = []
    with ProcessPoolExecutor(args.jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        for name in args.models:
            points = [(MODELS[name][seed % len(MODELS[name])], seed) for seed in seeds]
            outcomes = []
            for one in pool.map(outcome, points):
                outcomes.append(one)
                if not one.is_right:
                    print(one, flush=True)
            solved = [one for one in outcomes if not one.ending.startswith("failed")]
            wrong = sum(not one.is_right for one in solved)
            endings = dict(Counter(one.ending for one in solved))
            enough = len(solved) >= 0.995 * len(points)
            met.append(report(f"{name} has a history, 99.5%", f"{len(solved)}", enough))
            met.append(report(f"{name} ends wrongly, never", f"{wrong} of {endings}", not wrong))
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
