"""The lifetime of the electroweak vacuum, from the Higgs quartic at large fields.

The couplings run at two loops from their MS-bar values at the top mass, 173.34 GeV, for a Higgs
mass of 125.15 GeV, as in Buttazzo et al., arXiv:1307.3536. Taking the scale to be the field, the
quartic is then fitted by lambda_* + b ln^2 h + c ln^4 h, the form of Burda, Gregory and Moss.
The unit is the reduced Planck mass, so the Higgs mass is negligible. The lifetime is given in flat
space, and then with gravity, to which the Higgs field is coupled minimally.
"""

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import symbounce

PLANCK_MASS = 2.435e18  # GeV
TOP_MASS = 173.34
AT_TOP_MASS = {"g'": 0.35830, "g": 0.64779, "g_s": 1.1666, "y_t": 0.93690, "lambda": 0.12604}
FITTED_RANGE = (1e11, PLANCK_MASS)  # GeV, where the quartic is negative
LOOP = 1 / (16 * np.pi**2)


def beta_functions(couplings, second_loop=True):
    """d/d(ln mu), for V = lambda |H|^4."""
    g_prime, g, g_s, y_t, quartic = couplings
    p, w, s, t = g_prime**2, g**2, g_s**2, y_t**2
    first = [
        g_prime * p * 41 / 6,
        -g * w * 19 / 6,
        -g_s * s * 7,
        y_t * (9 * t / 2 - 8 * s - 9 * w / 4 - 17 * p / 12),
        quartic * (24 * quartic + 12 * t - 9 * w - 3 * p)
        - 6 * t**2
        + 3 * (2 * w**2 + (w + p) ** 2) / 8,
    ]
    top = t * (-12 * t + 36 * s + 225 * w / 16 + 131 * p / 16 - 12 * quartic) + 6 * quartic**2
    top += s * (-108 * s + 9 * w + 19 * p / 9) - 23 * w**2 / 4 - 3 * w * p / 4 + 1187 * p**2 / 216
    higgs = quartic**2 * (-312 * quartic - 144 * t + 108 * w + 36 * p)
    higgs += quartic * t * (-3 * t + 80 * s + 45 * w / 2 + 85 * p / 6)
    higgs += quartic * (-73 * w**2 / 8 + 39 * w * p / 4 + 629 * p**2 / 24)
    higgs += t**2 * (30 * t - 32 * s - 8 * p / 3) + t * (-9 * w**2 + 42 * w * p - 19 * p**2) / 4
    higgs += (915 * w**3 - 289 * w**2 * p - 559 * w * p**2 - 379 * p**3) / 48
    second = [
        g_prime * p * (199 * p / 18 + 9 * w / 2 + 44 * s / 3 - 17 * t / 6),
        g * w * (3 * p / 2 + 35 * w / 6 + 12 * s - 3 * t / 2),
        g_s * s * (11 * p / 6 + 9 * w / 2 - 26 * s - 2 * t),
        y_t * top,
        higgs,
    ]
    return LOOP * np.array(first) + second_loop * LOOP**2 * np.array(second)


def running_quartic(logs):
    """At these values of ln(mu / PLANCK_MASS)."""
    span = np.log(TOP_MASS / PLANCK_MASS), logs[-1]
    start = list(AT_TOP_MASS.values())
    return solve_ivp(
        lambda _, x: beta_functions(x), span, start, t_eval=logs, rtol=1e-10, atol=1e-12
    ).y[-1]


def fitted_coefficients():
    """To three digits, which is more than the fit is good to."""
    logs = np.linspace(*np.log(np.array(FITTED_RANGE) / PLANCK_MASS), 100)
    fit = np.polynomial.polynomial.polyfit(logs**2, running_quartic(logs), 2)
    return [float(f"{x:.3g}") for x in fit]


h = sp.Symbol("h")
lowest, b, c = coefficients = sp.symbols("lambda_* b c")
log = sp.log(h**2) / 2
model = symbounce.Model(
    (lowest + b * log**2 + c * log**4) * h**4 / 4,
    fields=[h],
    parameters=dict(zip(coefficients, fitted_coefficients(), strict=True)),
    name="standard_model",
    false_vacuum=[0],
)

if __name__ == "__main__":
    print(model.defaults)
    solver = model.load()
    print(symbounce.lifetime(solver, unit_GeV=PLANCK_MASS))
    print(symbounce.lifetime(solver, unit_GeV=PLANCK_MASS, planck_mass=1))
