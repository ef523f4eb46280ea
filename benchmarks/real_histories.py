"""The error bars of one-loop histories against dense direct solves, and the spread of their times.

    python benchmarks/real_histories.py [--points 300] [--first 0] [--jobs 2]

The points are shared among three models. Exits 1 if a target is missed.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from cases import ROOT, report
from real_models import FIELD_LIMIT, random_point
from threadpoolctl import threadpool_limits

import symbounce

sys.path.insert(0, str(ROOT))
from tests.history.direct import shares_of_error_bars

TOPS = (350, 280)
FAMILIES = ("real_singlet", "two_doublets", "inert_doublet")


class Outcome(NamedTuple):
    family: str
    seed: int
    seconds: float = np.nan
    shares: tuple = ()  # of their error bars, for the temperatures against direct solves
    top_share: float = 0.0  # the largest, of the two bars together, between the two ranges
    failure: str = ""


def temperatures(history):
    """Those below both tops, as rows of a value and its error."""
    rows = []
    for one in history.transitions:
        marks = [at for at in (one.nucleation, one.percolation, one.completion) if at]
        if one.Tc < min(TOPS):
            rows += [(one.Tc, one.Tc_error), *((at.T, at.T_error) for at in marks)]
    return np.reshape(rows, (-1, 2))


def outcome(point):
    solver, params = random_point(*point)
    histories = []
    start = time.process_time()
    for top in TOPS:
        try:
            options = {"T_range": (1, top), "field_limit": FIELD_LIMIT}
            histories.append(symbounce.thermal_history(solver, params, **options))
        except solver.BounceError as error:
            return Outcome(*point, failure=str(error))
    seconds = (time.process_time() - start) / len(TOPS)
    one, other = map(temperatures, histories)
    same_end = np.allclose(*(history.final_vacuum for history in histories), atol=1e-3)
    top_share = np.inf
    if one.shape == other.shape and same_end:
        top_share = (np.abs(one - other)[:, 0] / (one + other)[:, 1]).max(initial=0)
    shares = shares_of_error_bars(solver, params, histories[0])
    return Outcome(*point, seconds, tuple(shares.values()), top_share)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.points // len(FAMILIES))
    points = [(family, seed) for seed in seeds for family in FAMILIES]
    outcomes = []
    with ProcessPoolExecutor(args.jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        for one in pool.map(outcome, points):
            outcomes.append(one)
            if one.failure or not np.max([*one.shares, one.top_share]) <= 1:
                print(one, flush=True)
    solved = [one for one in outcomes if not one.failure]
    shares = np.concatenate([one.shares for one in solved])
    top_shares = np.array([one.top_share for one in solved])
    met = [
        report("points with a history, all", f"{len(solved)} of {len(points)}", solved == outcomes),
        report(
            "temperatures within their error bar, all",
            f"{np.sum(shares <= 1)} of {len(shares)}, at most {shares.max():.2f} of it",
            (shares <= 1).all(),
        ),
        report(
            "histories that do not depend on the top, all",
            f"{np.sum(top_shares <= 1)} of {len(solved)}, up to {top_shares.max():.2f} of a bar",
            (top_shares <= 1).all(),
        ),
    ]
    for family in FAMILIES:
        seconds = [one.seconds for one in solved if one.family == family]
        ratio = max(seconds) / np.median(seconds)
        figure = f"{ratio:.1f} times the median of {np.median(seconds):.2f} s"
        met.append(report(f"the slowest of {family}, at most 10", figure, ratio <= 10))
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
