"""The same physics, spelt another way, must give the same history or the status frozen_field.

    python benchmarks/invariance.py [--points 200] [--backend c] [MODEL ...]

Each ready model is compared with its fields in reverse order, and with its inputs in MeV. The inert
doublet is also compared with H and A exchanged. The last figure is what the check of the frozen
fields adds to the time. Exits 1 if a target is missed.
"""

import argparse
import time
from collections import Counter
from contextlib import suppress

import numpy as np
from cases import report
from real_models import FAMILIES, FIELD_LIMIT

import symbounce

T_RANGE = np.array([1.0, 350.0])
MEV = 1e-3
VACUUM = 246.21965079413738
SAME_TEMPERATURE = 1e-6  # relative, beyond the two error bars
MOST_OVERHEAD = 0.2
TIMED_TURNS = 3


def _two_step_inert(uniform):
    """Here H often leaves zero before the Higgs does."""
    m_A = uniform(130, 330)
    return {
        "m_H": uniform(60, 130),
        "m_A": m_A,
        "m_Hpm": m_A + uniform(0, 20),
        "lambda_2": uniform(1, 3),
        "lambda_345": uniform(0, 1),
    }


DRAWS = {
    "real_singlet": [FAMILIES["real_singlet"][1], FAMILIES["z2_singlet"][1]],
    "two_doublets": [FAMILIES["two_doublets"][1]],
    "inert_doublet": [FAMILIES["inert_doublet"][1], _two_step_inert],
    "dark_photon": [FAMILIES["dark_photon"][1]],
}


def random_points(name, solver, count):
    """A point whose tree is unbounded is drawn again."""
    uniform = np.random.default_rng(0).uniform
    points = []
    while len(points) < count:
        point = DRAWS[name][len(points) % len(DRAWS[name])](uniform)
        with suppress(symbounce.UnphysicalPointError):
            solver.couplings(point | {"T": 0})
            points.append(point)
    return {key: np.array([point[key] for point in points], float) for key in points[0]}


def redeclared(model, fields):
    parameters = {symbol: model.defaults.get(symbol.name) for symbol in model.parameters}
    return symbounce.Model(model.potential, fields, parameters, definitions=model.definitions)


def in_mev(model, points):
    def dimension(name):
        return 2 if name == "m12_squared" else int(name.startswith("m_") or name in ("v", "b_3"))

    numbers = {key: float(x) for key, x in model.defaults.items() if x.is_number}
    return {key: x / MEV ** dimension(key) for key, x in (numbers | points).items()}


def exchanged(points):
    splitting = points["m_A"] ** 2 - points["m_H"] ** 2
    portal = points["lambda_345"] + 2 * splitting / VACUUM**2
    return points | {"m_H": points["m_A"], "m_A": points["m_H"], "lambda_345": portal}


def histories(solver, points, unit=1.0):
    options = {"T_range": T_RANGE / unit, "field_limit": FIELD_LIMIT / unit, "unit_GeV": unit}
    return symbounce.scan_histories(solver, points, progress=False, **options)


def compare(label, right, other, unit=1.0):
    """A weak transition has no reliable order or temperature, so only strong ones are compared."""
    refused = (right.status == "frozen_field") | (other.status == "frozen_field")
    room = right.Tp_error + unit * other.Tp_error + SAME_TEMPERATURE * right.Tp
    is_strong = np.fmax(right.jump, other.jump) > 0.1
    same = (right.status == other.status) & (right.trapped == other.trapped)
    same &= ~is_strong | (np.abs(right.Tp - unit * other.Tp) <= room)
    for row in np.flatnonzero(~same & ~refused).tolist():
        print(f"     point {row}: {right.status[row]} {right.Tp[row]} {right.phases[row]}, against")
        print(f"       {other.status[row]} {unit * other.Tp[row]} {other.phases[row]}")
    figure = f"{(same & ~refused).sum()} the same, {refused.sum()} frozen_field, of {len(same)}"
    return report(label, figure, (same | refused).all())


def overhead(model, solver, points, backend):
    unchecked = redeclared(model, model.fields)
    vars(unchecked)["_freed"] = None
    seconds = np.zeros(2)
    for _ in range(TIMED_TURNS):
        for index, one in enumerate([solver, unchecked.load(backend)]):
            start = time.process_time()
            histories(one, points)
            seconds[index] += time.process_time() - start
    return seconds[0] / seconds[1] - 1


def check(name, count, backend):
    model = getattr(symbounce.models, name)()
    solver = model.load(backend)
    points = random_points(name, solver, count)
    right = histories(solver, points)
    print(f"     {name}: {dict(Counter(right.status.tolist()))}")
    reverse = redeclared(model, model.fields[::-1]).load(backend)
    met = compare(f"{name}, reversed", right, histories(reverse, points))
    met &= compare(f"{name}, in MeV", right, histories(solver, in_mev(model, points), MEV), MEV)
    if name == "inert_doublet":
        met &= compare(f"{name}, H and A exchanged", right, histories(solver, exchanged(points)))
    if model.frozen_fields:
        some = {key: x[right.status == "ok"][: count // 5] for key, x in points.items()}
        added = overhead(model, solver, some, backend)
        met &= report(f"{name}, time added by the check", f"{added:.0%}", added <= MOST_OVERHEAD)
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=[*DRAWS])
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--backend", default="c")
    args = parser.parse_args()
    met = [check(name, args.points, args.backend) for name in args.models]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
