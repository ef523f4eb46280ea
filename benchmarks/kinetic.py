"""Kinetic terms: random problems against independent truth, and their cost.

    python benchmarks/kinetic.py [coordinates] [curved] [cost]

`coordinates` writes canonical potentials in other fields, so the canonical solve is the truth.
`curved` takes metrics that no change of fields removes, and judges by scipy's collocation.
"""

import sys
from collections import Counter
from functools import partial

import numpy as np
import sympy as sp
from cases import Case, report, run_sections, side_by_side
from collocation import collocation_action
from robustness import draw, general_model

import symbounce

COUNT = 500
TIGHT_RTOL = 1e-10
COLLOCATION_ACCURACY = 1e-8


def in_other_fields(model):
    """phi_i = u_i (sinh(a_i chi_i) / a_i + b_i chi_(i-1)^2), which is one to one."""
    n = len(model.fields)
    chi, unit, a, b = (sp.symbols(f"{name}0:{n}") for name in ("chi", "unit", "a", "b"))
    own = [unit[i] * chi[i] for i in range(n)]
    phi = sp.Matrix(
        [sp.sinh(a[i] * own[i]) / a[i] + b[i] * own[i - 1] ** 2 * min(i, 1) for i in range(n)]
    )
    jacobian = phi.jacobian(chi)
    return symbounce.Model(
        model.potential.xreplace(dict(zip(model.fields, phi, strict=True))),
        chi,
        [*model.parameters, *unit, *a, *b],
        kinetic=jacobian.T * jacobian,
        false_vacuum=[0] * n,
    )


def draw_fields(rng, n):
    """Units that span four decades."""
    values = {"unit": 10 ** rng.uniform(-2, 2, n), "a": rng.uniform(0.1, 1.5, n)}
    values["b"] = rng.normal(0, 0.3, n)
    return {f"{name}{i}": row[i] for name, row in values.items() for i in range(n)}


def with_curvature(model):
    """A metric whose fields stretch each other and mix, on a sphere or a hyperbolic space."""
    x = sp.Matrix(model.fields)
    n = len(x)
    c, mixing, *w = sp.symbols(f"c mixing w0:{n}")
    stretch = sp.diag(*(sp.exp(w[i] * sp.tanh(x[i - 1])) for i in range(n)))
    metric = (stretch + mixing * x * x.T) * (1 + x.dot(x)) ** c
    parameters = [*model.parameters, c, mixing, *w]
    return symbounce.Model(model.potential, x, parameters, kinetic=metric, false_vacuum=[0] * n)


def draw_curvature(rng, n):
    values = {f"w{i}": rng.uniform(-2, 2) for i in range(n)}
    return values | {"c": rng.uniform(-1, 1), "mixing": rng.uniform(0, 2)}


def attempt(solver, params, **options):
    try:
        return solver.solve(params, **options)
    except symbounce.BounceError as error:
        return error


def problems(variant, draw_more, seed):
    """Potentials of one to four fields that have a bounce, each with the canonical one."""
    rng = np.random.default_rng(seed)
    for n in (1, 2, 3, 4):
        model, powers = general_model(n, 4)
        plain, solver = model.load(), variant(model).load()
        found = 0
        while found < COUNT // 4:
            params, dim = draw(rng, powers, n, 4), int(rng.integers(3, 5))
            canonical = attempt(plain, params, dim=dim, rtol=TIGHT_RTOL)
            if hasattr(canonical, "action") and canonical.true_vacuum is not None:
                found += 1
                yield solver, params | draw_more(rng, n), dim, canonical


def judge(label, outcomes):
    """Each outcome is a failure, or a bounce with its true action and that one's accuracy."""
    statuses = Counter(getattr(found, "status", "ok") for found, *_ in outcomes)
    shares = np.array(
        [
            (abs(found.action - truth) - accuracy) / found.action_error
            for found, truth, accuracy in outcomes
            if hasattr(found, "action") and np.isfinite(truth)
        ]
    )
    outside = f"{(shares > 1).sum()} of {len(shares)}, and the worst at {shares.max():.2g} of it"
    return [
        report(f"{label}: outcomes", dict(statuses), statuses["ok"] >= 0.99 * len(outcomes)),
        report(f"{label}: outside the error bar", outside, shares.max() <= 1),
    ]


def coordinates():
    outcomes = [
        (attempt(solver, params, dim=dim), canonical.action, canonical.action_error)
        for solver, params, dim, canonical in problems(in_other_fields, draw_fields, 1)
    ]
    return judge("other fields", outcomes)


def curved():
    outcomes = []
    for solver, params, dim, _ in problems(with_curvature, draw_curvature, 2):
        found = attempt(solver, params, dim=dim)
        truth = collocation_action(solver, found) if hasattr(found, "action") else np.nan
        outcomes.append((found, truth, COLLOCATION_ACCURACY * truth))
    return judge("curved metrics", outcomes)


def cost():
    """The same potential and vacua, with the metric (1 + phi phi^T) / (1 + |phi|^2 / 4)."""
    for name in ("fields_1", "paper", "fields_3", "fields_8"):
        case = Case(name)
        model, params = case.model, case.point["parameters"]
        x = sp.Matrix(model.fields)
        metric = (sp.eye(len(x)) + x * x.T / len(x)) / (1 + x.dot(x) / 4 / len(x))
        solver = symbounce.Model(model.potential, x, model.parameters, kinetic=metric).load()
        many = {key: value * np.linspace(0.99, 1.01, 300) for key, value in params.items()}
        for label, method, values, repeats in [
            ("solve", "solve", params, 20),
            ("scan", "solve_many", many, 1),
        ]:
            calls = [
                partial(getattr(one, method), values, **case.vacua) for one in (case.solver, solver)
            ]
            plain, kinetic = side_by_side(*((call, repeats) for call in calls))
            figure = f"{kinetic / plain:.2f} times ({1e3 * kinetic:.3g} ms)"
            yield report(f"{name}, {label}", figure, kinetic <= 3 * plain)


if __name__ == "__main__":
    sys.exit(run_sections(__doc__, [coordinates, curved, cost]))
