"""The literature's potentials, as symbounce and CosmoTransitions take them."""

import contextlib
import io
import json
import time
from pathlib import Path

import numpy as np
import sympy as sp

import symbounce

PUBLISHED = Path(__file__).parent.parent / "tests" / "reference" / "published.json"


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
