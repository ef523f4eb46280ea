"""Potentials in pieces, against exact actions and shooting."""

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tests.support import QUARTIC, assert_right, solver_of

pytestmark = pytest.mark.slow

# Two parabolas of unit mass that meet at x = c. The second is lower by c^2/2 - (1 - c)^2/2.
PARABOLAS = "Piecewise((x^2/2, x < c), (((x - 1)^2 + c^2 - (1 - c)^2)/2, True))"


def parabolas_action(c):
    """Inside, x = 1 - A sinh(r)/r, and outside B exp(-r)/r. They meet at R with equal slopes."""
    with mpmath.workdps(30):  # On a thick wall the action is a small difference.
        c = mpmath.mpf(c)

        def mismatch(r):
            return (1 - c) * (r / mpmath.tanh(r) - 1) - c * (r + 1)

        radius = mpmath.findroot(mismatch, brentq(lambda r: float(mismatch(r)), 1e-6, 1e6))
        depth = ((1 - c) ** 2 - c**2) / 2
        return float(4 * mpmath.pi * (c * radius * (radius + 1) / 2 - depth * radius**3 / 3))


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("c", [0.02, 0.1, 0.3, 0.45, 0.49])
def test_a_cusp_on_the_barrier(c, rtol):
    bounce = solver_of(PARABOLAS).solve({"c": c}, [0], [1], rtol=rtol)
    assert_right(bounce, parabolas_action(c), rtol)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-9])
def test_error_bars_hold_over_a_family_of_cusps(rtol):
    c = np.linspace(0.03, 0.48, 300)
    scan = solver_of("Min(x^2, (x - 1)^2 + c^2 - (1 - c)^2)/2").solve_many(
        {"c": c}, [0], [1], rtol=rtol
    )
    assert (scan.status == "ok").all()
    assert (np.abs(scan.action - [*map(parabolas_action, c)]) < scan.action_error).all()


def shooting_action(solver, params, centre):
    def follow(start):
        def equations(r, z):
            potential = solver.potential(z[:1], params) - solver.potential([0], params)
            force = solver.gradient(z[:1], params)[0]
            return [z[1], force - 2 * z[1] / r, 4 * np.pi * r * r * (z[1] ** 2 / 2 + potential)]

        def turns(r, z):
            return z[0] * z[1] if r > 1e-3 else -1

        turns.terminal = True
        return solve_ivp(
            equations, (1e-6, 60), [start, 0, 0], "DOP853", events=turns, rtol=1e-9, atol=1e-11
        )

    def miss(start):
        _, (field, slope, _) = (end := follow(start)).t, end.y[:, -1]
        return (field + slope) ** 2 * np.sign(field + slope)

    return follow(brentq(miss, 0.999 * centre, 1.001 * centre, xtol=1e-9)).y[2, -1]


@pytest.mark.parametrize("strength", [-0.03, 0.03])
def test_a_ridge_or_a_groove_across_the_path(strength):
    solver, params = solver_of(QUARTIC + " + k*Max(x - 1/2, 0)"), {"a": 0.65, "k": strength}
    bounce = solver.solve(params, [0], [1])
    assert_right(bounce, shooting_action(solver, params, bounce.profile[0, 0]), accuracy=1e-7)


@pytest.mark.parametrize(
    "step", ["j*Heaviside(x - 1/2)", "j*sign(x - 1/2)/2", "Piecewise((0, x^2 < 1/4), (j, True))"]
)
@pytest.mark.parametrize("height", [-0.05, 1e-4, 0.05])
def test_a_jump_is_a_named_failure(step, height):
    solver = solver_of(f"{QUARTIC} + {step}")
    with pytest.raises(solver.NotConvergedError, match=rf"jumps by {abs(height)} at \(0.5\)"):
        solver.solve({"a": 0.6, "j": height}, [0], [1])


def test_a_jump_that_the_bubble_does_not_meet_does_no_harm():
    solver = solver_of(f"{QUARTIC} + j*Heaviside(x - c)")
    scan = solver.solve_many({"a": 0.6, "j": [5, 0, 1e-12], "c": [1.5, 0.5, 0.5]}, [0], [1])
    assert scan.action == pytest.approx([7.48693535561] * 3)
