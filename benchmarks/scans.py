"""The speed of scans against a module of release 0.1, and the search's reliability.

    python benchmarks/scans.py [SECTION ...]

Needs the git history. Exits 1 if a target is missed.
"""

import itertools
import json

import numpy as np
import sympy as sp
from cases import ROOT, Case, report, run_sections, side_by_side
from release import released_module
from scipy.stats import special_ortho_group

import symbounce

SAME_ACTION = 3e-6  # two results, each good to 1e-6


def sfermions(count=None):
    """The model and points of search.json, or random ones within the same ranges."""
    (entry,) = json.loads((ROOT / "tests" / "reference" / "search.json").read_text())
    fields, parameters = ([*map(sp.Symbol, entry[key])] for key in ("fields", "parameters"))
    model = symbounce.Model(symbounce.parse_potential(entry["potential"]), fields, parameters)
    points = [point for point in entry["points"] if point["dim"] == entry["points"][0]["dim"]]
    params = {
        name: np.array([p["parameters"][name] for p in points]) for name in entry["parameters"]
    }
    false = np.array([point["false_vacuum"] for point in points])
    if count:
        rng = np.random.default_rng(0)
        rows = rng.integers(len(points), size=count)
        varied = {name: 0.1 * bool(np.ptp(values)) for name, values in params.items()}
        params = {
            n: v[rows] * (1 + varied[n] * rng.uniform(-1, 1, count)) for n, v in params.items()
        }
        false = false[rows]
    return model, params, {"false_vacuum": false, "dim": points[0]["dim"]}


def general_quartics(n, count, rotation=None):
    """Every cubic and quartic coupling at random, around a minimum at the origin."""
    fields = sp.symbols(f"x1:{n + 1}")
    x = fields if rotation is None else list(sp.Matrix(rotation) * sp.Matrix(fields))
    rng = np.random.default_rng(n)
    params = {}
    potential = sum(field**2 for field in x) ** 2 / 4
    for degree, size in ((2, None), (3, 1.6 / n**0.5), (4, 0.12 / n)):
        for indices in itertools.combinations_with_replacement(range(n), degree):
            if size or len(set(indices)) == 1:
                name = "c" + "".join(map(str, indices))
                params[name] = rng.uniform(*((-size, size) if size else (0.15, 0.6)), count)
                potential += sp.Symbol(name) * sp.Mul(*(x[i] for i in indices))
    model = symbounce.Model(potential, fields, [*map(sp.Symbol, params)])
    return model, params, {"false_vacuum": np.zeros(n)}


def against_release(model, params, options):
    """How many times faster today's module is, its seconds a point, and both results."""
    solvers = model.load(), released_module(model)
    results = {}

    def run(solver):
        results[solver] = solver.solve_many(params, **options)

    new, old = side_by_side(*((lambda s=s: run(s), 1) for s in solvers), rounds=3)
    return old / new, new / results[solvers[0]].action.size, *results.values()


def search():
    for name, case in (("search.json", sfermions()), ("four fields", general_quartics(4, 200))):
        gain, taken, *_ = against_release(*case)
        figure = f"{gain:.1f} ({taken * 1e3:.1f} ms a point)"
        yield report(f"search on {name} against the release, at least 6", figure, gain >= 6)


def batch():
    gains = []
    for n in range(2, 9):
        case = Case(f"fields_{n}")
        params = {k: v * np.linspace(0.8, 1.2, 1000) for k, v in case.point["parameters"].items()}
        gains.append(against_release(case.model, params, case.vacua)[0])
    mean = np.exp(np.log(gains).mean())
    figure = f"{mean:.2f} ({', '.join(f'{gain:.1f}' for gain in gains)})"
    yield report("both vacua given, against the release, at least 2", figure, mean >= 2)


def agreeing(first, second):
    same = np.abs(first.action / second.action - 1) < SAME_ACTION
    return same | ((first.status == second.status) & (first.status != "ok"))


def rotations():
    same = []
    for n in (2, 3, 4, 5):
        cases = (
            general_quartics(n, 300, r) for r in (None, special_ortho_group.rvs(n, random_state=n))
        )
        plain, rotated = (
            model.load().solve_many(params, **options) for model, params, options in cases
        )
        same += agreeing(plain, rotated).tolist()
    yield report("the same action in a rotated basis", f"{sum(same)} of {len(same)}", all(same))


def lower_bounces():
    """Against the release, which solves every route to the end."""
    for name, case in (("sfermion", sfermions(400)), ("four-field", general_quartics(4, 600))):
        model, params, options = case
        new, old = (s.solve_many(params, **options) for s in (model.load(), released_module(model)))
        missed = ~agreeing(new, old) & (old.status == "ok") & ~(new.action < old.action)
        figure = f"{missed.sum()} of {missed.size}, of which {(new.status == 'ok').sum()} decay"
        yield report(f"{name} points with a lower bounce missed", figure, not missed.any())


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [search, batch, rotations, lower_bounces]))
