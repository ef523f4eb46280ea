"""Speed and reliability of thermal histories.

    python benchmarks/histories.py [SECTION ...]

Needs the "benchmarks" extra. Exits 1 if a target is missed.
"""

import json
import sys
from collections import Counter

import numpy as np
from cases import ROOT, example, in_fresh_process, peak_megabytes, report, run_sections, seconds
from one_loop import singlet_points
from scipy.stats import special_ortho_group

import symbounce

sys.path.insert(0, str(ROOT))
from tests.history.diagrams import missed_phases, random_portals
from tests.history.singlet import SINGLET, disagreement, random_singlets
from tests.history.three_fields import compared
from tests.support import reference_solver

T_RANGE = (1, 400)


def scanned(count):
    """Seconds for each point. A larger scan repeats the same 1,000, so that it is no harder."""
    points = {name: np.resize(values, count) for name, values in random_singlets(1000, 1).items()}
    taken = seconds(lambda: symbounce.scan_histories(SINGLET, points, T_range=T_RANGE))
    return taken / count


def large_scan():
    # The small scans go before and after, since a shared machine's speed drifts over seconds.
    times = [scanned(count) for count in (1000, 1000, 10_000, 1000, 1000)]
    large = times.pop(2)
    return np.mean(times), large, peak_megabytes()


def find_all_transitions(peer):
    """Whether CosmoTransitions came to an end without crashing."""
    from peers import quietly

    try:
        quietly(peer.findAllTransitions)
    except Exception:  # noqa: BLE001
        return False
    return True


def singlet():
    from peers import Singlet

    entry = json.loads((ROOT / "tests" / "reference" / "history.json").read_text())[0]
    ours, theirs, ended = [], [], []
    for params in (point["parameters"] for point in entry["points"]):
        ours.append(
            seconds(lambda p=params: symbounce.thermal_history(SINGLET, p, T_range=T_RANGE))
        )
        theirs.append(seconds(lambda p=params: ended.append(find_all_transitions(Singlet(p)))))
    fast, slow = np.mean(ours), np.mean(theirs)
    figure = (
        f"{slow / fast:.0f} ({fast * 1e3:.0f} ms against {slow * 1e3:.0f} ms; "
        f"it crashed on {ended.count(False)} of {len(ended)})"
    )
    yield report("one history against findAllTransitions, at least 20", figure, slow >= 20 * fast)
    fast = scanned(1000)
    figure = f"{slow / fast:.0f} ({fast * 1e3:.1f} ms a point)"
    yield report("a scan of 1,000, at least 100", figure, slow >= 100 * fast)


def memory():
    small, large, megabytes = in_fresh_process(large_scan)
    figure = f"{large / small:.2f} times the time a point"
    yield report("10,000 points against 1,000, no slower", figure, large <= 1.1 * small)
    yield report("their memory, under 500 MB", f"{megabytes:.0f} MB", megabytes < 500)


def two_scalars():
    from peers import TwoScalars

    model = example("two_scalars")
    solver = model.load()
    fast = seconds(lambda: symbounce.thermal_history(solver, T_range=(1, 1000)), 3)
    slow = seconds(lambda: find_all_transitions(TwoScalars(model.defaults)))
    figure = f"{slow / fast:.1f} ({fast:.2f} s against {slow:.2f} s)"
    yield report("two_scalars from T = 1 to 1000, at least 15", figure, slow >= 15 * fast)


def closed_forms():
    points = random_singlets(2000, seed=2)
    table = symbounce.scan_histories(SINGLET, points, T_range=T_RANGE)
    rows = table.to_dataframe().to_dict("records")
    wrong = [(i, fault) for i, row in enumerate(rows) if (fault := disagreement(row, T_RANGE))]
    figure = f"{len(rows) - len(wrong)} of {len(rows)} {wrong[:5] or ''}"
    yield report("singlet points that agree with the closed forms, all", figure, not wrong)


def three_fields():
    bases = (np.eye(3, dtype=int), special_ortho_group.rvs(3, random_state=5))
    true, found, wrong = np.sum([compared(b, 1500, seed) for seed, b in enumerate(bases)], axis=0)
    figure = f"{wrong} of 3000, and {found} of their {true} phases were found"
    yield report("three-field points with a wrong phase, none", figure, not wrong)


def shallow_phases():
    for name in ("real_singlet_high_T", "complex_singlet"):
        missed = missed_phases(reference_solver("real", name), random_portals(name, 1000, seed=2))
        yield report(
            f"points of {name} with a missed phase, none",
            f"{len(missed)} of 1000 {missed or ''}",
            not missed,
        )


def one_loop():
    solver = example("singlet_one_loop").load()
    table = symbounce.scan_histories(solver, singlet_points(200, 5), T_range=T_RANGE)
    solved = np.count_nonzero(table.status == "ok")
    figure = f"{solved} of {len(table)} {dict(Counter(table.orders[table.status == 'ok']))}"
    yield report("one-loop points with a history, 99%", figure, solved >= 0.99 * len(table))


if __name__ == "__main__":
    sections = [singlet, memory, two_scalars, closed_forms, three_fields, shallow_phases, one_loop]
    raise SystemExit(run_sections(__doc__, sections))
