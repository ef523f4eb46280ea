"""The C back end against NumPy's, in one run, on one core, with the same tolerance and checks.

    python benchmarks/backends.py [SECTION ...]

Exits 1 if a target is missed.
"""

import json
import os
import sys
import tempfile
from functools import partial

import numpy as np
import sympy as sp
from cases import ROOT, Case, example, family, report, run_sections, seconds, side_by_side
from scans import sfermions

import symbounce

sys.path.insert(0, str(ROOT))
from examples import two_doublets
from tests.history.singlet import NAMES, POTENTIAL


def timed(model, work, repeats=1):
    """The seconds that `work(solver)` takes in NumPy and in C, once each has run."""
    calls = [partial(work, model.load(backend=backend)) for backend in ("numpy", "c")]
    for call in calls:
        call()
    return side_by_side(*((call, repeats) for call in calls), rounds=7)


def compared(label, target, times, count=1):
    slow, fast = 1e3 * times / count
    figure = f"{slow / fast:.1f} ({fast:.3g} ms against {slow:.3g} ms)"
    return report(f"{label}, at least {target}", figure, slow >= target * fast)


def solve():
    ratios = []
    for case in (Case(f"fields_{n}") for n in range(1, 9)):
        slow, fast = timed(
            case.model, lambda s, c=case: s.solve(c.point["parameters"], **c.vacua), 30
        )
        ratios.append(slow / fast)
        print(
            f"     {case.name}: {ratios[-1]:.1f} ({fast * 1e6:.0f} us against {slow * 1e6:.0f} us)"
        )
    mean = np.exp(np.log(ratios).mean())
    yield report("one solve, geometric mean, at least 12", f"{mean:.1f}", mean >= 12)


def many():
    deltas = np.random.default_rng(1).permutation(np.linspace(0.02, 0.8, 2000))
    for case in map(Case, ("fields_2", "fields_5", "fields_8")):
        delta = (
            deltas
            if case.name == "fields_2"
            else case.point["parameters"]["delta"] * (0.6 + deltas)
        )
        times = timed(case.model, lambda s, c=case, d=delta: s.solve_many({"delta": d}, **c.vacua))
        yield compared(f"solve_many, a point of {case.name}", 3, times, len(deltas))


def search():
    model, params, options = sfermions()
    count = len(options["false_vacuum"])
    times = timed(model, lambda solver: solver.solve_many(params, **options))
    yield compared("the search in eight sfermion fields, a point of a scan", 3, times, count)

    def singly(solver):
        for row in range(0, count, 10):
            point = {name: values[row] for name, values in params.items()}
            try:
                solver.solve(point, options["false_vacuum"][row], dim=options["dim"])
            except solver.NoBounceError:
                continue

    yield compared("the same in single solves", 3, timed(model, singly), len(range(0, count, 10)))


def singlet():
    points = json.loads((ROOT / "tests" / "reference" / "history.json").read_text())[0]["points"]

    def histories(solver):
        for point in points:
            symbounce.thermal_history(solver, point["parameters"], T_range=(1, 400))

    times = timed(symbounce.Model(POTENTIAL, sp.symbols("h s"), NAMES), histories)
    yield compared("one singlet history", 5, times, len(points))


def one_loop():
    history = partial(symbounce.thermal_history, T_range=(1, 1000))
    yield compared("a history of two_scalars", 8, timed(example("two_scalars"), history))
    history = partial(history, params=two_doublets.POINT, T_range=(1, 350), field_limit=3000)
    yield compared("a history of two doublets", 8, timed(two_doublets.model, history))


def compiling():
    """It has no target. Each model is new to the cache, and has been generated already."""
    models = {
        "2 fields": family(2),
        "20 fields": family(20),
        "a real singlet": symbounce.models.real_singlet(),
    }
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SYMBOUNCE_CACHE"] = folder
        for name, model in models.items():
            model.load()
            print(f"     compiling {name}: {seconds(partial(model.load, backend='c')):.1f} s")
        del os.environ["SYMBOUNCE_CACHE"]
    yield True


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [solve, many, search, singlet, one_loop, compiling]))
