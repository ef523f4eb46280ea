"""Speed and reliability of the wall speed in local thermal equilibrium.

    python benchmarks/walls.py [SECTION ...]

Needs the "benchmarks" extra. Exits 1 if a target is missed.
"""

import sys
from collections import Counter
from functools import cache, partial

import numpy as np
import pandas as pd
from cases import ROOT, example, report, run_sections, side_by_side
from one_loop import singlet_points

import symbounce
from symbounce.fluid.errors import NOT_CONVERGED
from symbounce.fluid.media import survey
from symbounce.phases.scheduler import run_task

sys.path.insert(0, str(ROOT))
from tests.history.singlet import (
    SINGLET,
    closed_phases,
    closed_pressures,
    random_singlets,
    special_temperatures,
)

COUNT = 1000
COMPARED = 25  # points for WallGo
WALLGO_SETTINGS = {"tmax": 10.0, "tmin": 0.01, "rtol": 1e-6, "atol": 1e-10}  # its defaults


def scan(points, wall_speed, solver=SINGLET):
    return symbounce.scan_histories(
        solver, points, T_range=(1, 400), wall_speed=wall_speed, progress=False
    )


def has_barrier(params):
    Tc = special_temperatures(params, 1, 400)[-1]
    return {"h", "s"} <= closed_phases(params, Tc).keys()


@cache
def percolating():
    """Few random singlets have a wall, so these are chosen to have one each."""
    points = pd.DataFrame(random_singlets(20 * COUNT, seed=3))
    points = points[[has_barrier(row) for row in points.to_dict("records")]]
    points = points[np.isfinite(scan(points, 1.0).Tp)]
    assert len(points) >= COUNT
    return points[:COUNT]


@cache
def equilibria():
    return scan(percolating(), "equilibrium")


def wallgo_hydrodynamics(row):
    """As its manager sets it up: each phase is traced and interpolated. That is not timed."""
    import WallGo

    T = row["Tp"]
    false, _ = closed_pressures(row, T)
    light = false.coef[4] - row["cs"] ** 2 / (4 * row["ls"])

    class Singlet(WallGo.EffectivePotential):
        fieldCount, effectivePotentialError = 2, 1e-15

        def evaluate(self, fields, temperature):
            h2, s2 = (WallGo.Fields(fields).getField(k) ** 2 for k in range(2))
            T2 = np.asarray(temperature) ** 2
            masses = (row["ch"] * T2 - row["mh2"]) * h2 + (row["cs"] * T2 + row["ms2"]) * s2
            quartics = row["lh"] * h2**2 + row["ls"] * s2**2 + row["lm"] * h2 * s2
            return masses / 2 + quartics / 4 - light * T2**2

    potential = Singlet()
    potential.configureDerivatives(WallGo.VeffDerivativeSettings(1.0, 50.0))
    true, false = (
        WallGo.Fields([row[f"{side}_h"], row[f"{side}_s"]]) for side in ("true", "false")
    )
    thermodynamics = WallGo.Thermodynamics(potential, T, true, false)
    for phase in (thermodynamics.freeEnergyHigh, thermodynamics.freeEnergyLow):
        phase.disableAdaptiveInterpolation()
        phase.tracePhase(0.8 * T, 1.2 * T, 0.1, rTol=1e-6, paranoid=False)
    thermodynamics.setExtrapolate()
    return WallGo.Hydrodynamics(thermodynamics, **WALLGO_SETTINGS)


def wallgo():
    """Like findvwLTE, our side is one solve at a given temperature, with both phases at hand."""
    rows = equilibria().to_dataframe()[:COMPARED]
    peers = [wallgo_hydrodynamics(row) for row in rows.to_dict("records")]
    histories = [
        symbounce.thermal_history(SINGLET, point, T_range=(1, 400), wall_speed="equilibrium")
        for point in percolating()[:COMPARED].to_dict("records")
    ]
    fluids = [history.strongest.fluid for history in histories]
    media = np.resize(np.concatenate([fluid._medium.as_row() for fluid in fluids]), COUNT)
    times = side_by_side(
        (lambda: [peer.findvwLTE() for peer in peers], 1),
        (lambda: run_task(fluids[0]._model, survey(media)), 1),
        rounds=3,
    )
    slow, fast = times / [COMPARED, COUNT]
    figure = f"{slow / fast:.1f} ({fast * 1e3:.1f} ms against {slow * 1e3:.0f} ms)"
    yield report("a point of a batch against findvwLTE, at least 20", figure, slow >= 20 * fast)
    apart = np.abs([peer.findvwLTE() for peer in peers] / rows.equilibrium_speed - 1)
    print(f"     they differ by {apart.median():.1e} (median of {apart.count()})")


def cost():
    samples = {"random points": random_singlets(COUNT, seed=1), "points with walls": percolating()}
    for name, points in samples.items():
        scans = [(partial(scan, points, speed), 1) for speed in (1.0, "equilibrium")]
        plain, own = 1e3 * side_by_side(*scans, rounds=1) / COUNT
        figure = f"{own / plain:.2f} ({own:.1f} ms against {plain:.1f} ms a point)"
        yield report(f"a scan of {name}, at most twice as long", figure, own <= 2 * plain)


def _named(label, table):
    walls = table.wall_status[np.isfinite(table.Tp)]
    failed = np.count_nonzero(table.status != "ok") + np.isin(walls, ("", NOT_CONVERGED)).sum()
    figure = f"{len(table) - failed} of {len(table)} {dict(Counter(walls))}"
    return report(f"{label} with a speed or a physical reason, all", figure, not failed)


def statuses():
    yield _named("singlet points", equilibria())
    solver = example("singlet_one_loop").load()
    yield _named("one-loop points", scan(singlet_points(200, 5), "equilibrium", solver))


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [wallgo, cost, statuses]))
