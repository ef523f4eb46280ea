"""Bounces with gravity: random problems against scipy's solvers, and their cost.

    python benchmarks/gravity.py [random] [cost]

The potentials have one to four fields, and no vacuum but the false one is given. A third each are
de Sitter, Minkowski and anti-de Sitter space, and gravity ranges from weak to quenching.
"""

import sys
from collections import Counter

import numpy as np
import sympy as sp
from cases import ROOT, report, run_sections, seconds
from robustness import draw, general_model
from scipy.optimize import root

import symbounce

sys.path.insert(0, str(ROOT))
from tests.gravity.gravity_truth import collocation_action, decays_along

COUNT = 500
TIMED_EVERY = 5
COLLOCATION_ACCURACY = 1e-8


def attempt(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except symbounce.BounceError as error:
        return error


def problems(seed=1):
    """Each has a flat bounce to a true vacuum, which sets the scales of V_false and of gravity."""
    rng = np.random.default_rng(seed)
    constant = sp.Symbol("V0")
    for n in (1, 2, 3, 4):
        model, powers = general_model(n, 4)
        parameters = [*model.parameters, constant]
        solver = symbounce.Model(
            model.potential + constant, model.fields, parameters, false_vacuum=[0] * n
        ).load()
        found = 0
        while found < COUNT // 4:
            params = draw(rng, powers, n, 4) | {"V0": 0}
            flat = attempt(solver.solve, params, dim=4)
            if hasattr(flat, "action") and flat.true_vacuum is not None:
                found += 1
                depth = -flat.potential(flat.profile[0])
                params["V0"] = (found % 3 - 1) * depth * 10 ** rng.uniform(-2, 1.5)
                mass = flat.radius * np.sqrt(depth) * 10 ** rng.uniform(-1.2, 1)
                yield solver, params, mass, flat


def is_quenched(solver, params, mass, flat):
    """No decay is allowed along any flat bounce's path, nor straight to any minimum."""
    paths = [np.array([flat.false_vacuum, one.point]) for one in solver.find_vacua(params)]
    for one in (flat, *flat.alternatives):
        paths.append(np.vstack([one.false_vacuum, one.profile[-2::-1], one.true_vacuum]))
    return not any(decays_along(solver, params, mass**-2, path) for path in paths if path.any())


def true_action(solver, bounce):
    """With its accuracy. A sphere must have no more than one negative mode."""
    if bounce.kind != "hawking-moss":
        action = collocation_action(solver, bounce)
        if abs(action - bounce.action) > bounce.action_error:  # Its own error may be to blame.
            rough, action = action, collocation_action(solver, bounce, 1e-8)
            return action, COLLOCATION_ACCURACY * action + abs(action - rough) / 3
        return action, COLLOCATION_ACCURACY * action
    params, mass = bounce.parameters, bounce.planck_mass
    top = root(
        solver.gradient, 1.01 * bounce.saddle, args=(params,), jac=solver.hessian, tol=1e-14
    ).x
    height = solver.potential(top, params | {"V0": 0})
    false = params["V0"]
    mass2 = np.linalg.eigvalsh(solver.hessian(top, params))
    is_sound = -4 * (false + height) / (3 * mass**2) < mass2[0] < 0 and (mass2[1:] > 0).all()
    action = 24 * np.pi**2 * mass**4 * height / false / (false + height)
    return is_sound * action, 1e-14 * action


def random():
    outcomes = Counter()
    shares = []
    for index, (solver, params, mass, flat) in enumerate(problems()):
        found = attempt(symbounce.gravitational_bounce, solver, params, mass)
        if hasattr(found, "action"):
            outcomes[found.kind] += 1
            truth, accuracy = true_action(solver, found)
            if np.isnan(truth):
                outcomes["(judged by a tighter solve, as scipy gave up)"] += 1
                tight = attempt(symbounce.gravitational_bounce, solver, params, mass, rtol=1e-9)
                truth, accuracy = getattr(tight, "action", np.nan), 1e-9 * found.action
            shares.append((abs(found.action - truth) - accuracy) / found.action_error)
            if not shares[-1] <= 1:
                print(f"problem {index}: {found}, against {truth}")
        elif found.status == "no_bounce" and is_quenched(solver, params, mass, flat):
            outcomes["quenched"] += 1
        else:
            outcomes["failed"] += 1
            print(f"problem {index}: {found.status}: {found}")
    outside = (
        f"{(np.array(shares) > 1).sum()} of {len(shares)}, the worst at {np.nanmax(shares):.2g}"
    )
    return [
        report("outcomes", dict(outcomes), outcomes["failed"] <= 0.01 * COUNT),
        report("outside the error bar", outside, np.nanmax(shares) <= 1),
    ]


def cost():
    """Against the flat solve of the same problem, with both vacua given."""
    ratios = {}
    for solver, params, mass, flat in list(problems())[::TIMED_EVERY]:
        vacua = flat.false_vacuum, flat.true_vacuum
        arguments = symbounce.gravitational_bounce, solver, params, mass, *vacua
        kind = getattr(attempt(*arguments), "kind", "quenched")
        plain = seconds(lambda s=solver, p=params, v=vacua: s.solve(p, *v, dim=4), 5)
        ratios.setdefault(kind, []).append(seconds(lambda a=arguments: attempt(*a), 3) / plain)
    for kind, values in ratios.items():
        figure = f"{np.median(values):.1f} times in the median, and {max(values):.0f} at most"
        yield report(f"{kind}, {len(values)} problems", figure, np.median(values) <= 30)


if __name__ == "__main__":
    sys.exit(run_sections(__doc__, [random, cost]))
