"""Draw random potentials, and judge each action against a much tighter solve.

    python benchmarks/robustness.py [--count 5000] [--seed 1] [--backend c]

No vacuum but the origin is given, so the search is judged too. A potential counts as having a
bounce if the solver or an independent search finds any point below the origin. The tighter solve
is always NumPy's.
"""

import argparse
import itertools
import math
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import sympy as sp
from collocation import collocation_action
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import symbounce

RTOL, TIGHT_RTOL = 1e-6, 1e-10
COLLOCATION_EVERY = 20
COLLOCATION_ACCURACY = 1e-9


def general_model(n, degree):
    """Masses, every cubic and quartic term, and for degree 6 some of the higher terms."""
    fields = sp.symbols(f"x1:{n + 1}")
    powers = [(i, i) for i in range(n)]
    powers += [p for k in (3, 4) for p in itertools.combinations_with_replacement(range(n), k)]
    if degree == 6:
        pairs = list(itertools.combinations_with_replacement(range(n), 2))
        powers += [(i, i, j, j, j) for i, j in itertools.product(range(n), repeat=2)]
        powers += [(i, i, j, j, j, j) for i, j in pairs]
    couplings = {sp.Symbol("c" + "".join(str(i + 1) for i in p)): p for p in powers}
    potential = sp.Add(*(c * sp.Mul(*(fields[i] for i in p)) for c, p in couplings.items()))
    model = symbounce.Model(potential, fields, list(couplings), false_vacuum=[0] * n)
    return model, {c.name: p for c, p in couplings.items()}


def draw(rng, powers, n, degree):
    """Masses over a decade, and cubic terms of a strength that ranges from thin walls to thick."""
    cubic = rng.uniform(0.25, 1.2) * (2 / n) ** 0.5
    values = {}
    for name, power in powers.items():
        even = all(count % 2 == 0 for count in Counter(power).values())
        if len(power) == 2:
            values[name] = 10 ** rng.uniform(-2, 0)
        elif len(power) == 3:
            values[name] = cubic * rng.normal()
        elif len(power) == degree:
            values[name] = rng.uniform(0.2, 1) if even else 0.15 / n * rng.normal()
        else:
            values[name] = 0.5 / n * rng.normal()
    return values


def has_lower_point(solver, params, rng, n):
    return any(
        minimize(solver.potential, start, args=(params,), jac=solver.gradient).fun < -1e-9
        for start in rng.normal(size=(15 * n, n))
    )


def judge_family(task):
    n, degree, dim, count, seed, backend = task
    rng = np.random.default_rng([seed, n, degree, dim])
    model, powers = general_model(n, degree)
    solver, reference = model.load(backend), model.load()
    tally, worst, slowest = Counter(), 0.0, 0.0
    for index in range(count):
        params = draw(rng, powers, n, degree)
        label = f"{n} fields, degree {degree}, dim {dim}, draw {index}"
        start = time.perf_counter()
        try:
            bounce = solver.solve(params, dim=dim, rtol=RTOL)
        except solver.BounceError as error:
            stable = error.status == "no_bounce" and not has_lower_point(
                solver, params, np.random.default_rng(index), n
            )
            tally["without a bounce" if stable else "failed"] += 1
            if not stable:
                print(f"{label}: {error.status}: {error}")
            continue
        slowest = max(slowest, time.perf_counter() - start)
        tally["solved"] += 1
        tally["solved by the back end alone"] += bounce.backend == backend
        try:
            tight = reference.solve(params, dim=dim, rtol=TIGHT_RTOL)
        except solver.BounceError as error:
            tally["not judged, as the tight solve failed"] += 1
            print(f"{label}: {error}")
            continue
        share = abs(bounce.action - tight.action) / bounce.action_error
        worst = max(worst, share)
        if share > 1:
            tally["outside their error bar"] += 1
            print(f"{label}: {bounce.action} +- {bounce.action_error}, tight {tight.action}")
        if index % COLLOCATION_EVERY == 0:
            other = collocation_action(solver, bounce)
            allowed = bounce.action_error + COLLOCATION_ACCURACY * other
            verdict = "agrees" if abs(other - bounce.action) <= allowed else "disagrees"
            tally[f"solve_bvp {'gave up' if math.isnan(other) else verdict}"] += 1
    return tally, worst, slowest


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--backend", default="numpy")
    args = parser.parse_args()
    families = list(itertools.product(range(6, 1, -1), (4, 6), (3, 4)))
    tasks = [
        (*family, -(-args.count // len(families)), args.seed, args.backend) for family in families
    ]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        tallies, worst, slowest = zip(*pool.map(judge_family, tasks), strict=True)
    tally = sum(tallies, Counter({"failed": 0}))
    for name in sorted({*tally, "failed", "outside their error bar", "solve_bvp disagrees"}):
        print(f"{tally[name]:6d}  {name}")
    rate = tally["solved"] / (tally["solved"] + tally["failed"])
    print(f"solved {rate:.2%} of those with a bounce; the slowest took {max(slowest):.2f} s")
    print(f"the largest error was {max(worst):.2f} of its error bar")
    wrong = tally["outside their error bar"] + tally["solve_bvp disagrees"]
    return int(
        rate < 0.999 or wrong > 0 or tally["solved by the back end alone"] < 0.95 * tally["solved"]
    )


if __name__ == "__main__":
    raise SystemExit(main())
