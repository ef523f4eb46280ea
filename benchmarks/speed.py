"""The speed and memory targets, as ratios within one run, on one core.

    python benchmarks/speed.py [SECTION ...]

Needs the "benchmarks" extra. Exits 1 if a target is missed.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import sympy as sp
from cases import (
    Case,
    family,
    in_fresh_process,
    peak_megabytes,
    report,
    run_sections,
    seconds,
    side_by_side,
)

import symbounce


def solve():
    print("     model       ours/ms  error   theirs/ms  error   ratio   rtol 1e-10 over 1e-6")
    ratios, tighter = [], []
    for case in (Case(f"fields_{n}") for n in range(1, 9)):
        other = case.theirs()
        ours, tight, theirs = side_by_side(
            (case.ours, 20), (lambda c=case: c.ours(1e-10), 10), (other, 1)
        )
        ratios.append(theirs / ours)
        tighter.append(tight / ours)
        print(
            f"     {case.name:10} {ours * 1e3:7.2f}  {case.error(case.ours()):.0e}"
            f"  {theirs * 1e3:9.0f}"
            f"  {case.error(other()):.0e}  {ratios[-1]:6.0f}  {tighter[-1]:6.2f}"
        )
    mean = np.exp(np.log(ratios).mean())
    yield report("geometric mean, at least 75", f"{mean:.0f}", mean >= 75)
    yield report("least ratio, at least 20", f"{min(ratios):.0f}", min(ratios) >= 20)
    yield report("rtol 1e-10, at most 2.5 times", f"{max(tighter):.2f}", max(tighter) <= 2.5)
    ours, theirs = side_by_side((Case("fields_20").ours, 5), (other, 1))
    figure = f"{theirs / ours:.0f} ({ours * 1e3:.1f} ms)"
    yield report("fields_20 against their fields_8, at least 10", figure, theirs >= 10 * ours)


def guess():
    case = Case("fields_2")
    for label, vacua in (("vacua given", case.vacua), ("vacua searched for", {})):
        near = case.solver.solve({"delta": 0.303}, **vacua)
        cold, warm = side_by_side(
            *(
                (lambda g=g, v=vacua: case.solver.solve({"delta": 0.3}, **v, guess=g), 20)
                for g in (None, near)
            )
        )
        yield report(f"guess from 1% away, {label}", f"{warm / cold:.2f} of the time", warm < cold)


def deltas(count):
    return {"delta": np.random.default_rng(1).permutation(np.linspace(0.02, 0.8, count))}


def many_points():
    case = Case("fields_2")

    def per_point(count):
        params, found = deltas(count), []
        taken = seconds(lambda: found.append(case.solver.solve_many(params, **case.vacua)))
        return taken / count if (found[0].status == "ok").all() else np.inf

    # The small scans go before and after, since a shared machine's speed drifts over seconds.
    times = [per_point(count) for count in [2000] * 10 + [100_000] + [2000] * 10]
    large = times.pop(10)
    return np.mean(times), large, peak_megabytes()


def many():
    case = Case("fields_2")
    theirs = np.mean([seconds(case.theirs({"delta": d})) for d in np.linspace(0.02, 0.8, 20)])
    small, large, memory = in_fresh_process(many_points)
    figure = f"{theirs / small:.0f} ({small * 1e6:.0f} us a point)"
    yield report("solve_many on 2,000 points, at least 400", figure, theirs >= 400 * small)
    yield report("100,000 points against 2,000, no worse", f"{large / small:.2f}", large <= small)
    yield report("their peak memory, under 500 MB", f"{memory:.0f} MB", memory < 500)
    searching = seconds(lambda: case.solver.solve_many(deltas(2000))) / 2000
    print(f"     with no vacua given: {theirs / searching:.0f} ({searching * 1e6:.0f} us a point)")


def scan():
    case, params = Case("fields_2"), deltas(16_000)
    with ProcessPoolExecutor(1) as one, ProcessPoolExecutor(2) as two:
        single, double = side_by_side(
            *(
                (lambda p=p: symbounce.scan(case.solver, params, p, False, **case.vacua), 1)
                for p in (one, two)
            )
        )
    yield report(
        "scan on two processes, at least 1.7", f"{single / double:.2f}", single >= 1.7 * double
    )


def hundred_fields():
    solver = family(100).load()
    return seconds(lambda: solver.solve(None, [0] * 100, [1] * 100)), peak_megabytes()


def large():
    taken, memory = in_fresh_process(hundred_fields)
    yield report("100 fields, under 1000 MB", f"{memory:.0f} MB, {taken:.2f} s", memory < 1000)


def dense_quartic(n):
    fields = sp.symbols(f"x1:{n + 1}")
    terms = [t for k in (2, 3, 4) for t in itertools.combinations_with_replacement(fields, k)]
    couplings = sp.symbols(f"c:{len(terms)}")
    return (
        sp.Add(*(c * sp.Mul(*t) for c, t in zip(couplings, terms, strict=True))),
        fields,
        couplings,
    )


def generate():
    for n, limit in ((8, 1), (50, 10), (100, 60)):
        sp.core.cache.clear_cache()
        taken = seconds(lambda n=n: family(n).source)
        yield report(f"generating {n} fields, {limit} s", f"{taken:.2f} s", taken <= limit)
    declaration = dense_quartic(10)
    taken = seconds(lambda: symbounce.Model(*declaration).source)
    yield report("generating a general quartic in 10 fields, 60 s", f"{taken:.2f} s", taken <= 60)


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [solve, guess, many, scan, large, generate]))
