"""A ring of minima that no symmetry protects. The truth is the model with one of its fields."""

from functools import cache

import numpy as np
import pytest
import sympy as sp

import symbounce

pytestmark = pytest.mark.slow

h, x, y, T = sp.symbols("h x y T")
RANGE = (1, 400)


def ring(x=x, y=y, lopsided=0):
    """Bubbles leave along x, which is also softest. If it is `lopsided`, they leave along y."""
    n = x**2 + y**2
    V = (0.462 * T**2 - 7825) * h**2 / 2 + (0.4125 * T**2 - 10000) * n / 2
    V += (0.129 * h**4 + 0.65 * n**2 + h**2 * (1.3 * x**2 + 1.6 * y**2)) / 4
    return V - lopsided * h**4 * y**2 * sp.exp(-((h / 150) ** 2)) / 50000


def turned(angle, **options):
    cos, sin = np.cos(angle), np.sin(angle)
    return ring(cos * x + sin * y, cos * y - sin * x, **options)


@cache
def solver(V, *fields, backend="numpy"):
    return symbounce.Model(V, fields, [T]).load(backend)


def history(V, *fields, **options):
    return symbounce.thermal_history(solver(V, *fields, **options), T_range=RANGE)


def assert_same_percolation(found, right):
    one, other = found.strongest.percolation, right.strongest.percolation
    assert abs(one.T - other.T) <= one.T_error + other.T_error
    assert one.T_error < 1e-4


@pytest.mark.parametrize(
    ("V", "fields"), [(ring(), (h, x, y)), (ring(), (h, y, x)), (turned(0.7), (x, h, y))]
)
def test_the_history_is_that_of_the_cheapest_point(V, fields):
    found = history(V, *fields)
    assert_same_percolation(found, history(ring(y=0), h, x))
    assert [phase.flat_directions for phase in found.phases] == [0, 1, 0]
    assert not found.flags


def test_the_cheapest_point_need_not_be_the_softest():
    found = history(turned(0.7, lopsided=1), y, h, x)
    right = history(ring(x=0, lopsided=1), h, y)
    assert right.strongest.percolation.T > 1 + history(ring(y=0), h, x).strongest.percolation.T
    assert_same_percolation(found, right)
    along_y, _, along_x = np.abs(found.strongest.percolation.false_vacuum)
    assert np.arctan2(along_x, along_y) == pytest.approx(0.7, abs=1e-3)
    curves = [one.strongest.action_over_T([91.0]) for one in (found, right)]
    assert curves[0] == pytest.approx(curves[1], rel=1e-4)


def test_a_valley_ends_where_its_weakest_point_does():
    """With a small portal, h becomes unstable at x before it does at y."""
    weak = -(h**2) * (0.9 * x**2 + 0.3 * y**2) / 4
    right = history((ring() + weak).subs(y, 0), h, x)
    for fields in [(h, x, y), (h, y, x)]:
        found = history(ring() + weak, *fields)
        assert [one.order for one in found.transitions] == [one.order for one in right.transitions]
        assert found.sequence[1].T_range == pytest.approx(right.sequence[1].T_range, rel=1e-6)


@pytest.mark.parametrize("backend", ["numpy", "c"])
def test_a_search_leaves_from_the_cheapest_point(backend):
    right = solver(ring(y=0), h, x).solve({"T": 88})
    found = solver(turned(0.7), h, x, y, backend=backend).solve({"T": 88})
    assert found.action == pytest.approx(right.action, rel=2e-6)


def test_a_false_vacuum_that_is_given_is_kept():
    cheapest, dearest = (
        solver(ring(), h, x, y).solve({"T": 80}, false) for false in ([0, 100, 0], [0, 0, 100])
    )
    assert dearest.false_vacuum[1] == 0
    assert dearest.action > 1.3 * cheapest.action
