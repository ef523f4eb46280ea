"""The literature's potentials, and what the benchmarks share to time and report."""

import argparse
import contextlib
import io
import json
import multiprocessing
import resource
import runpy
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import sympy as sp
from threadpoolctl import threadpool_limits

import symbounce

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT / "tests" / "reference" / "published.json"


class Case:
    """The first point of a model in the published reference values."""

    def __init__(self, name):
        entry = next(e for e in json.loads(PUBLISHED.read_text()) if e["name"] == name)
        self.name, self.point = name, entry["points"][0]
        fields, parameters = ([*map(sp.Symbol, entry[key])] for key in ("fields", "parameters"))
        potential = symbounce.parse_potential(entry["potential"])
        self.model = symbounce.Model(potential, fields, parameters, name)
        self.solver = self.model.load()
        self.vacua = {key: self.point[key] for key in ("false_vacuum", "true_vacuum")}

    def ours(self, rtol=1e-6):
        """From the rough vacua, with every check on."""
        return self.solver.solve(self.point["parameters"], **self.vacua, rtol=rtol).action

    def theirs(self, params=None, **options):
        """A function that runs CosmoTransitions, with the exact gradient and polished vacua."""
        from cosmoTransitions.pathDeformation import fullTunneling

        params = params or self.point["parameters"]
        values = {symbol: params[symbol.name] for symbol in self.model.parameters}
        fields = self.model.fields
        # Bare lambdified code, so that none of our own checks slows the other side down.
        value = sp.lambdify(fields, self.model.potential.subs(values), cse=True)
        slope = sp.lambdify(fields, list(self.model.gradient.subs(values)), cse=True)
        bounce = self.solver.solve(params, **self.vacua)
        path = np.array([bounce.true_vacuum, bounce.false_vacuum])

        def run():
            with contextlib.redirect_stdout(io.StringIO()):
                return fullTunneling(
                    path, lambda x: value(*x.T).T, lambda x: np.array(slope(*x.T)).T, **options
                ).action

        return run

    def error(self, action):
        return abs(action / self.point["action"] - 1)


def family(n):
    """The same family with n fields, and a delta that keeps the wall's thickness alike."""
    fields, delta = sp.symbols(f"x1:{n + 1}"), sp.Symbol("delta")
    weights = np.random.default_rng(n).uniform(0.1, 0.6, n).round(2).tolist()
    bracket = sp.Add(*(c * (x - 1) ** 2 for c, x in zip(weights, fields, strict=True))) - delta
    return symbounce.Model(bracket * sp.Add(*(x**2 for x in fields)), fields, {delta: 0.0275 * n})


def seconds(function, repeats=1):
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def side_by_side(*timed, rounds=5):
    """Median times for (function, repeats) pairs, taken in turns so that noise hits all alike."""
    return np.median([[seconds(*pair) for pair in timed] for _ in range(rounds)], axis=0)


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["model"]


def report(label, figure, met):
    print(f"{'ok  ' if met else 'MISS'} {label}: {figure}", flush=True)
    return bool(met)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def in_fresh_process(function):
    """So that the peak memory is this job's alone."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, threadpool_limits, (1,)) as pool:
        return pool.submit(function).result()


def run_sections(description, functions):
    """Run those named on the command line, or all, on one core. Returns the exit code."""
    sections = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    chosen = parser.parse_args().sections or sections
    if unknown := set(chosen) - set(sections):
        parser.error(f"no such section: {', '.join(unknown)}")
    with threadpool_limits(1):
        met = [result for name in chosen for result in sections[name]()]
    return int(not all(met))
