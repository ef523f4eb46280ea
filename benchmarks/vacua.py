"""Stationary points and proofs of stability. It needs PHCpack's `phc`, and a C compiler.

python benchmarks/vacua.py [speed] [agreement] [edge]
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import sympy as sp
from cases import ROOT, report, run_sections, seconds, side_by_side

import symbounce
from symbounce.solvers.adapter import model_code
from symbounce.stationary.points import at_each, polynomial_of

sys.path.insert(0, str(ROOT))
from tests.stationary import families

# The number of points of each family, by its number of fields.
SOFT_SUSY = {2: 1200, 3: 1200, 4: 900, 5: 500}
SFERMIONS = {4: 600, 6: 300, 7: 150, 8: 150}
NEAR_EACH_EDGE = 10
BISECTIONS = 12


def solved(solver, points, with_bounds=False):
    """As a scan solves a chunk."""
    code = model_code(solver)
    values = np.column_stack([points[name] for name in code.parameters])
    return at_each(polynomial_of(solver, code, 20_000), code, values, with_bounds=with_bounds)


def row_of(points, row):
    return {name: float(values[row]) for name, values in points.items()}


def phc(model, params):
    """A function that returns the real roots that PHCpack's blackbox solver finds."""
    values = {symbol: params[symbol.name] for symbol in model.parameters}
    equations = [
        str(sp.expand(slope.xreplace(values))).replace("e-", "E-") for slope in model.gradient
    ]

    def run():
        with tempfile.TemporaryDirectory() as folder:
            system = Path(folder, "system")
            system.write_text(f"{len(equations)}\n" + ";\n".join(equations) + ";\n")
            subprocess.run(["phc", "-b", "-0", "system", "log"], cwd=folder, check=True)
            text = system.read_text().partition("THE SOLUTIONS")[2]
        parts = [re.findall(rf"\n {x} : +(\S+) +(\S+)", text) for x in model.fields]
        real, imaginary = np.array(parts, float).T
        return real[np.abs(imaginary).max(axis=1) < 1e-8 * (1 + np.abs(real).max(axis=1))]

    return run


def speed():
    random = np.random.default_rng(0)
    for n in (4, 5):
        model, points = families.soft_susy(n), families.soft_susy_points(n, 100, random)
        solver = model.load("c")
        solved(solver, points, True)
        peers = iter([phc(model, row_of(points, row)) for row in range(3)])
        theirs, ours, bounded = side_by_side(
            (lambda peers=peers: next(peers)(), 1),
            (lambda a=(solver, points): solved(*a), 1),
            (lambda a=(solver, points): solved(*a, True), 1),
            rounds=3,
        ) / [1, 100, 100]
        figure = f"{1e3 * ours:.1f} ms, {theirs / ours:.0f} times faster"
        figure += f"; {1e3 * bounded:.1f} ms with boundedness"
        yield report(f"{n} fields, 100 times faster than phc -b", figure, theirs >= 100 * ours)
    for name, model, points in [
        ("sfermions", families.sfermions(8), families.sfermion_points(8, 10, random)),
        ("soft SUSY", families.soft_susy(8), families.soft_susy_points(8, 2, random)),
    ]:
        solver = model.load("c")
        count = len(solved(solver, points))
        taken = seconds(lambda a=(solver, points): solved(*a)) / count
        yield report(f"8 fields of {name}, 1 s", f"{taken:.2f} s", taken < 1)


def agreement():
    """phc may lose a root. Any that it finds must be ours, and no other may be a false one."""
    random = np.random.default_rng(1)
    outcomes = Counter()
    for n, count in {2: 60, 3: 90, 4: 45, 5: 5}.items():
        model, points = families.soft_susy(n), families.soft_susy_points(n, count, random)
        for row, found in enumerate(solved(model.load("c"), points)):
            ours = np.array([one.point for one in found])
            theirs = phc(model, row_of(points, row))()
            gaps = np.abs(ours[:, None] - theirs).max(axis=2) / (1 + np.abs(theirs).max(axis=1))
            if not (gaps.min(axis=0) < 1e-6).all():
                outcomes["differ"] += 1
            else:
                outcomes["agree" if (gaps.min(axis=1) < 1e-6).all() else "phc lost a root"] += 1
    yield report("real roots of 200 points, beside phc", dict(outcomes), not outcomes["differ"])


def near_the_edge(solver, points, coupling, largest, random):
    """Move a trilinear coupling to within 0.1% to 10% of where a lower vacuum appears."""
    low, high = 0 * points[coupling], 0 * points[coupling] + largest
    false = solver.declared_vacua(row_of(points, 0))[0]
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        found = solved(solver, points | {coupling: middle})
        ours = [min(own, key=lambda one: np.linalg.norm(one.point - false)) for own in found]
        is_lower = [
            own[0].value < one.value - 1e-9 * abs(one.value)
            for own, one in zip(found, ours, strict=True)
        ]
        low, high = np.where(is_lower, low, middle), np.where(is_lower, middle, high)
    near = {name: values.repeat(NEAR_EACH_EDGE) for name, values in points.items()}
    offsets = random.choice([-1, 1], len(near[coupling])) * 10 ** random.uniform(
        -3, -1, len(near[coupling])
    )
    return near | {coupling: high.repeat(NEAR_EACH_EDGE) * (1 + offsets)}


def edge_cases(random):
    for n, count in SOFT_SUSY.items():
        solver = families.soft_susy(n).load("c")
        points = families.soft_susy_points(n, count // NEAR_EACH_EDGE, random)
        yield f"soft SUSY {n}", solver, near_the_edge(solver, points, "A", 2.0, random), 3.0
    for n, count in SFERMIONS.items():
        solver = families.sfermions(n).load("c")
        points = families.sfermion_points(n, count // NEAR_EACH_EDGE, random)
        yield f"sfermions {n}", solver, near_the_edge(solver, points, "At", 8e3, random), 1e3


def edge():
    """A verdict of decay is checked by V at the deepest point, and one of stability by a search."""
    random = np.random.default_rng(2)
    total = Counter()
    for name, solver, points, scale in edge_cases(random):
        table = symbounce.scan_lifetimes(solver, points, progress=False)
        searched = symbounce.scan_lifetimes(solver, points, progress=False, prove=False)
        decays = (table.verdict != "stable") & (table.status == "ok")
        counts = Counter(
            points=len(table), proven=int(table.proven.sum()), decays=int(decays.sum())
        )
        counts["falsely stable by the search alone"] = int(
            (decays & (searched.verdict == "stable")).sum()
        )
        counts.update(table.status[table.status != "ok"].tolist())
        for row, found in enumerate(solved(solver, points)):
            params = row_of(points, row)
            ours = solver.polish_vacuum(solver.declared_vacua(params)[0], params).value
            margin = 1e-9 * abs(ours) + 1e-12
            if decays[row]:
                counts["false"] += not solver.potential(found[0].point, params) < ours
            elif table.verdict[row] == "stable":
                counts["false"] += bool(
                    families.lowest_by_descent(solver, params, scale, random) < ours - margin
                )
        print(f"     {name}: {dict(counts)}", flush=True)
        total.update(counts)
    is_met = not total["false"] and total["proven"] >= 0.99 * total["points"]
    yield report("no verdict false, and 99% proven", dict(total), is_met)


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [speed, agreement, edge]))
