"""Plot error against time for symbounce and CosmoTransitions, as each is asked for more digits.

python benchmarks/accuracy.py [PICTURE.png]
"""

import sys

from cases import Case, seconds
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

REFERENCE_DIGITS = 1e-11


def tightened(factor):
    """CosmoTransitions' own tolerances and grid sizes. A factor of 1 gives its defaults."""
    shooting = {"xtol": 1e-4 / factor**2, "phitol": 1e-4 / factor**2, "npoints": 500 * factor}
    return {
        "tunneling_findProfile_params": shooting,
        "deformation_deform_params": {"fRatioConv": 0.02 / factor},
        "V_spline_samples": 100 * factor,
    }


def main(path):
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    ax = figure.subplots()
    for colour, case in enumerate(Case(f"fields_{n}") for n in (1, 2, 5, 8)):
        runs = {
            "o-": [(lambda c=case, r=rtol: c.ours(r), 30) for rtol in (1e-4, 1e-6, 1e-8, 1e-10)],
            "s--": [(case.theirs(**tightened(factor)), 1) for factor in (1, 2, 4, 8)],
        }
        for style, timed in runs.items():
            points = [
                (seconds(run, n), max(case.error(run()), REFERENCE_DIGITS)) for run, n in timed
            ]
            ax.loglog(
                *zip(*points, strict=True),
                style,
                color=f"C{colour}",
                label=case.name * (style == "o-"),
            )
            print(case.name, style, *(f"{t * 1e3:.1f} ms {e:.0e};" for t, e in points))
    ax.set(xlabel="seconds", ylabel="relative error of the action")
    ax.set_title("symbounce (circles) and CosmoTransitions (squares)")
    ax.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1] if len(sys.argv) > 1 else "docs/error_against_time.png")
