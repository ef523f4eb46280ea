"""The speed and memory of the prefactor, against BubbleDet.

    python benchmarks/rates.py [SECTION ...]

Needs the "benchmarks" extra. Exits 1 if a target is missed.
"""

import sys
import warnings

from cases import (
    ROOT,
    Case,
    example,
    family,
    in_fresh_process,
    peak_megabytes,
    report,
    run_sections,
    seconds,
    side_by_side,
)

import symbounce

sys.path.insert(0, str(ROOT))
warnings.simplefilter("ignore", symbounce.PrefactorWarning)


def speed():
    from examples.prefactor import bubbledet

    solver, five = example("quartic").load(), Case("fields_5")
    bounce = solver.solve({"alpha": 0.6}, rtol=1e-10)
    wide = five.solver.solve(five.point["parameters"], **five.vacua)
    one, several, theirs = side_by_side(
        (lambda: symbounce.prefactor(solver, bounce), 3),
        (lambda: symbounce.prefactor(five.solver, wide), 1),
        (lambda: bubbledet(solver, bounce), 1),
        rounds=3,
    )
    figure = f"{theirs / one:.0f} ({one * 1e3:.0f} ms against {theirs * 1e3:.0f} ms)"
    yield report("one field against BubbleDet, at least 5", figure, theirs >= 5 * one)
    figure = f"{theirs / several:.1f} ({several * 1e3:.0f} ms)"
    yield report("five fields against BubbleDet's one, at least 1", figure, theirs >= several)


def twenty_fields():
    solver = family(20).load()
    bounce = solver.solve(None, [0] * 20, [1] * 20)
    found = []
    taken = seconds(lambda: found.append(symbounce.prefactor(solver, bounce)))
    return peak_megabytes(), taken, found[0].one_loop_error


def memory():
    megabytes, taken, error = in_fresh_process(twenty_fields)
    figure = f"{megabytes:.0f} MB; {taken:.1f} s, with an error of {error:.0e}"
    yield report("20 fields, under 1 GB", figure, megabytes < 1000)


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [speed, memory]))
