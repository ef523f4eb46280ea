"""Features of V and K that are far narrower than the mesh of a bounce."""

import math
from functools import cache

import pytest
import sympy as sp
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import symbounce
from symbounce.runtime.corrections import error_bar
from tests.support import quartic, ready

x, height, width, place, odd = sp.symbols("x height width place odd")
U = (x - place) / width
BUMP = height * sp.exp(-(U**2)) * (1 + odd * (U - 1))
SMOOTH = x**2 / 2 - x**3 + 0.4 * x**4
PLAIN_ACTION = 23.73955
SHAPE = {height: None, width: 1e-3, place: 0.6, odd: 0}


@cache
def bumpy(backend="numpy"):
    return symbounce.Model(SMOOTH + BUMP, [x], SHAPE).load(backend)


def by_shooting(**shape):
    """The action, with steps that are kept below the bump's width beside it."""
    values = {symbol: shape.get(symbol.name, value) for symbol, value in SHAPE.items()}
    plain, bumped = (
        sp.lambdify(x, V.diff(x).subs(values), "math") for V in (SMOOTH, SMOOTH + BUMP)
    )
    edges = [values[place] + side * 7 * values[width] for side in (1, -1)]

    def shoot(centre):
        r, y = 1e-6, [centre, 0, 0]
        for level, force in zip((*edges, 0), (plain, bumped, plain), strict=True):
            longest = values[width] if force is bumped else math.inf
            events = [lambda r, y, level=level: y[0] - level, lambda r, y: y[1]]
            events[0].terminal = events[1].terminal = True
            events[1].direction = 1
            path = solve_ivp(
                lambda r, y, force=force: [y[1], force(y[0]) - 2 * y[1] / r, (r * y[1]) ** 2],
                (r, 60), y, "DOP853", events=events, rtol=1e-11, atol=1e-13, max_step=longest,
            )  # fmt: skip
            r, y = path.t[-1], path.y[:, -1]
            if not len(path.t_events[0]):
                return False, y[2]
        return True, y[2]

    low, high = 1.0, 1.44
    for _ in range(38):
        overshoots, energy = shoot(middle := (low + high) / 2)
        low, high = (low, middle) if overshoots else (middle, high)
    return 4 * math.pi / 3 * energy


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["numpy", "c"])
@pytest.mark.parametrize(
    "shape",
    [{"height": 0.01}, {"height": -0.01, "width": 3e-4, "place": 0.83}, {"height": 0.03, "odd": 1}],
)
def test_a_narrow_bump_is_resolved(shape, backend):
    bounce = bumpy(backend).solve(shape, [0], [1.4])
    right = by_shooting(**shape)
    assert abs(right - PLAIN_ACTION) > 10 * bounce.action_error
    assert bounce.action == pytest.approx(right, abs=bounce.action_error + 1e-7)


def test_a_tall_one_is_resolved_or_named():
    table = bumpy().solve_many({"height": 10, "place": [0.3, 0.6, 0.9]}, [0], [1.4])
    assert ((table.status == "not_converged") | (table.action > 23.81)).all()


def test_a_narrow_bump_of_the_kinetic_term():
    """In the canonical field it is a plateau of V, which adds no more than its length allows."""
    solver = symbounce.Model(SMOOTH, [x], SHAPE, kinetic=1 + BUMP).load()
    bounce, plain = (solver.solve({"height": one}, [0], [1.4]) for one in (0.5, 0))
    extra = 1e-3 * quad(lambda u: math.sqrt(1 + 0.5 * math.exp(-u * u)) - 1, -8, 8)[0]
    radius = brentq(lambda r: plain(r)[0] - 0.6, 0, 10)
    slope = abs(plain(radius + 1e-5) - plain(radius - 1e-5))[0] / 2e-5
    first_order = 4 * math.pi * radius**2 * slope * extra
    assert bounce.action - plain.action == pytest.approx(first_order, rel=2e-3)


def test_gravity_does_not_step_over_a_bump_either():
    shape = {"height": 0.002}
    flat = bumpy().solve(shape, [0], [1.4], dim=4, rtol=1e-8)
    weak = symbounce.gravitational_bounce(bumpy(), shape, 1e5, [0], [1.4])
    assert weak.action == pytest.approx(flat.action, abs=weak.action_error + 1e-7 * flat.action)


def test_polynomials_and_their_loops_do_not_pay(monkeypatch):
    monkeypatch.delattr(error_bar, "stepped_over")
    assert quartic.solve().action > 0
    point = {"g": 0.9, "v": 100, "m_phi": 25, "T": 35}
    assert ready("dark_photon").solve(point, [0], [100]).action > 0
