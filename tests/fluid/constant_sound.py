"""Two phases with constant speeds of sound, and their flows by a shooting of their own.

This is the template of Giese, Konstandin, Schmitz and van de Vis (arXiv:2010.09744). Each phase has
p = w / (1 + 1/c^2) up to a constant, and the false one has w = 1 far ahead of the wall.
"""

import math

from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from symbounce import hydrodynamics
from tests.support import solver_of

ENTHALPY = 2 * math.pi**2 / 45 * 106.75
POTENTIAL = "1e6*x^2*(1 - x)^2 - a*T^mu + (3*x^2 - 2*x^3)*(a*T^mu - bag - b*T^nu)"
TRUE_ENTHALPY = 0.999  # at the same temperature. It moves T behind the wall, and nothing else.


def fluid_of(ahead2, behind2, alpha):
    """At T = 1, for these squared speeds of sound and this jump of the pseudo-trace."""
    mu, nu = 1 + 1 / ahead2, 1 + 1 / behind2
    bag = (3 * alpha - 1 + nu / mu) / nu
    params = {"a": 1 / mu, "b": TRUE_ENTHALPY / nu, "bag": bag}
    params = {name: ENTHALPY * value for name, value in params.items()} | {"mu": mu, "nu": nu}
    vacua = {"false_vacuum": [0], "true_vacuum": [1]}
    return hydrodynamics(solver_of(POTENTIAL), params, T=1, g_star=106.75, **vacua)


def boost(a, b):
    return (a - b) / (1 - a * b)


def _enthalpy_at_wall(speed, v_plus, c2):
    """From the compression wave, which ends in a shock where mu xi = c^2."""

    def slopes(log_v, y):
        xi, v = y[0], math.exp(log_v)
        mu, gamma2 = boost(xi, v), 1 / (1 - v * v)
        return [gamma2 * (1 - v * xi) * (mu * mu / c2 - 1) * xi / 2, (1 + 1 / c2) * gamma2 * mu * v]

    def shock(log_v, y):
        return boost(y[0], math.exp(log_v)) * y[0] - c2

    shock.terminal = True
    log_v, xi, log_w = math.log(boost(speed, v_plus)), speed, 0.0
    if shock(log_v, [xi]) < 0:
        wave = solve_ivp(slopes, (log_v, -30), [xi, 0], events=shock, rtol=1e-11, atol=1e-13)
        log_v, (xi, log_w) = wave.t[-1], wave.y[:, -1]
    mu = boost(xi, math.exp(log_v))
    return xi / (1 - xi * xi) * (1 - mu * mu) / mu * math.exp(-log_w)


def speed_ahead(ahead2, behind2, alpha, speed):
    """v+ of a deflagration or a hybrid, or None if there is neither."""
    mu, nu = 1 + 1 / ahead2, 1 + 1 / behind2
    v_minus = min(speed, math.sqrt(behind2))
    constant = (1 - nu / mu) / 3

    def mismatch(v_plus):
        local = (v_plus / v_minus - 1) * (v_plus * v_minus / behind2 - 1) / (3 * (1 - v_plus**2))
        return (local - constant) * _enthalpy_at_wall(speed, v_plus, ahead2) - (alpha - constant)

    ends = 1e-6, min(ahead2 / speed, speed * (1 - 1e-9))
    if mismatch(ends[0]) * mismatch(ends[1]) > 0:
        return None
    return brentq(mismatch, *ends, xtol=1e-12)
