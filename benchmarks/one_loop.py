"""Speed and reliability on one-loop potentials.

    python benchmarks/one_loop.py [SECTION ...]

Needs the "benchmarks" extra. Exits 1 if a target is missed.
"""

import os
import runpy
import tempfile
from unittest.mock import patch

import numpy as np
import sympy as sp
from cases import ROOT, example, report, run_sections, seconds, side_by_side

TWO_SCALARS_ACTION = 11785.16803  # at T = 84.2382, from tests/reference/one_loop.json
RANDOM_POINTS = 500


def solve():
    from cosmoTransitions.pathDeformation import fullTunneling
    from peers import TwoScalars, quietly

    model = example("two_scalars")
    solver, peer, temperature = model.load(), TwoScalars(model.defaults), model.defaults["T"]
    temperature = float(temperature)
    path = [peer.findMinimum(np.array(x), temperature) for x in ([286.0, 382], [231.0, -137])]

    def ours():
        return solver.solve(None, [231, -137], [286, 382]).action

    def theirs():
        functions = (lambda x, f=f: f(x, temperature) for f in (peer.Vtot, peer.gradV))
        return quietly(fullTunneling, path, *functions).action

    errors = [abs(run() / TWO_SCALARS_ACTION - 1) for run in (ours, theirs)]
    fast, slow = side_by_side((ours, 10), (theirs, 1), rounds=3)
    figure = (
        f"{slow / fast:.0f} ({fast * 1e3:.1f} ms with an error of {errors[0]:.0e}, "
        f"against {slow * 1e3:.0f} ms with {errors[1]:.0e})"
    )
    yield report("two_scalars against fullTunneling, at least 20", figure, slow >= 20 * fast)


def generate():
    sp.core.cache.clear_cache()
    path = str(ROOT / "examples" / "two_doublets.py")
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, SYMBOUNCE_CACHE=empty):
        taken = seconds(lambda: runpy.run_path(path)["model"].source)
    yield report("declaring and generating two doublets, 10 s", f"{taken:.1f} s", taken < 10)


def singlet_points(count, seed):
    """Couplings for which the singlet's own minimum is not far above the Higgs's, and stable."""
    rng = np.random.default_rng(seed)
    ls = rng.uniform(0.2, 1.0, count)
    ms2 = -7825 * np.sqrt(ls / 0.129) * rng.uniform(0.45, 0.75, count)
    return {
        "lambda_s": ls,
        "m_s^2": ms2,
        "lambda_hs": -2 * 7825 * ls / ms2 * rng.uniform(1.05, 1.6, count),
    }


def robustness():
    solver = example("singlet_one_loop").load()
    params = singlet_points(2 * RANDOM_POINTS, 12)
    params["T"] = np.random.default_rng(0).uniform(20, 105, 2 * RANDOM_POINTS)
    guess = np.stack(
        [0 * params["lambda_s"], 0.8 * np.sqrt(-params["m_s^2"] / params["lambda_s"])], axis=1
    )
    rough = solver.solve_many(params, guess, [220, 0])
    rows = np.flatnonzero(np.isin(rough.status, ["ok", "not_converged"]))[:RANDOM_POINTS]
    chosen = {name: values[rows] for name, values in params.items()}
    tight = solver.solve_many(chosen, guess[rows], [220, 0], rtol=1e-8)
    solved = rough.status[rows] == "ok"
    share = np.abs(rough.action[rows] - tight.action) / rough.action_error[rows]
    figure = f"{solved.sum()} of {len(rows)}"
    yield report("random singlet points solved, 99%", figure, solved.sum() >= 0.99 * RANDOM_POINTS)
    figure = f"at most {np.nanmax(share):.2f} of the bar, on {np.isfinite(share).sum()} points"
    yield report("their errors against rtol=1e-8", figure, np.nanmax(share) <= 1)


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [solve, generate, robustness]))
