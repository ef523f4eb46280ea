"""Our results beside those that BSMPT records in its repository, with the cause of the difference.

    python benchmarks/bsmpt.py

BSMPT (Basler, Biermann, Muehlleitner, Mueller, Santos and Viana) joins two truncated series for
each of J_B and J_F, and takes J_B of a negative squared mass from a spline through whole numbers.
Its Tc is predicted here from ours, to first order in the error of those.
"""

import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline
from scipy.optimize import fsolve
from scipy.special import factorial, factorial2, gamma, zeta

import symbounce
from symbounce.loops.terms import SpeciesTerm, real_matrices
from symbounce.models import electroweak
from symbounce.models.electroweak import T, mu
from symbounce.symbolic.validation import by_name

V = electroweak.INPUTS[electroweak.v]
# Where BSMPT changes from one series to the other, and the last order of the first.
JOINS = {True: (9.469230596, 3), False: (2.216079120, 4)}
KNOTS = np.arange(40.0)
# That the slope at zero is exact is our assumption. It is the one that reproduces their Tc.
TABLE = CubicSpline(
    KNOTS, [float(symbounce.JB(-y)) for y in KNOTS], bc_type=((1, -(np.pi**2) / 12), "natural")
)
QUARTICS = (2.740594787, 0.2423556498, 5.534491052, -2.585467181, -2.225991025)
SHIFTS = {
    "m11^2": 10561,
    "m22^2": 7370.84,
    "m12^2": -451.066,
    "lambda_1": 0.398932,
    "lambda_2": -0.32273,
    "lambda_3": -0.407117,
    "lambda_5": -0.0266361,
}


def small_mass_series(y, is_boson):
    """With the sign that it has in V, as for the other series."""
    n = np.arange(2, JOINS[is_boson][1] + 1)
    terms = (-y / (2 * np.pi) ** 2) ** n * factorial2(2 * n - 3) * zeta(2 * n - 1)
    terms *= np.pi**2 * y / (factorial2(2 * n) * (n + 1))
    log = np.log(y / np.pi**2 + 1e-300) - 1.5 + 2 * np.euler_gamma
    if is_boson:
        leading = -(np.pi**4) / 45 + np.pi**2 * y / 12 - np.pi * y**1.5 / 6
        return leading - y**2 * (log - np.log(16)) / 32 + terms.sum()
    leading = -7 * np.pi**4 / 360 + np.pi**2 * y / 24
    return leading + y**2 * log / 32 - terms @ (2 ** (2 * n - 1) - 1)


def large_mass_series(y):
    n = np.arange(4)
    terms = gamma(2.5 + n) / (2**n * factorial(n) * gamma(2.5 - n)) * y ** (-n / 2)
    return -np.exp(-np.sqrt(y)) * np.sqrt(np.pi / 2 * y**1.5) * terms.sum()


def error_of_series(y, is_boson):
    """The second series is shifted to meet the first."""
    if y <= 0:
        return float(TABLE(-y) - symbounce.JB(y)) if is_boson else 0.0
    join = JOINS[is_boson][0]
    value = small_mass_series(min(y, join), is_boson)
    value += large_mass_series(max(y, join)) - large_mass_series(join)
    return value - float((symbounce.JB if is_boson else symbounce.JF)(y))


def predicted_Tc(model, params, transition):
    solver = model.load()
    at = params | {"T": transition.Tc}
    sides = [phase(transition.Tc) for phase in (transition.false_phase, transition.true_phase)]
    errors = np.zeros(2)
    for term in model.potential.atoms(SpeciesTerm):
        weight, mass2, _ = real_matrices(term.species)
        for side, point in enumerate(sides):
            values = solver.couplings(at) | dict(zip(solver.FIELDS, point, strict=True))
            numbers = by_name(mass2, {name: sp.Float(x) for name, x in values.items()})
            matrix = np.array(numbers, float) / transition.Tc**2
            for y in np.linalg.eigvalsh(matrix):
                errors[side] += weight * error_of_series(y, term.species.is_boson)
    heat = solver.parameter_gradient(sides, at)[:, solver.PARAMETERS.index("T")]
    return transition.Tc - transition.Tc**4 / (2 * np.pi**2) * (np.diff(errors) / np.diff(heat))[0]


def show(name, recorded, ours):
    print(f"  {name:<32}{recorded:>14.7g}{ours:>14.7g}")


def two_doublets():
    model = symbounce.models.two_doublets()
    solver = model.load()

    def point(x):
        names = ("m_H", "m_A", "m_Hpm", "m_h", "cos_beta_minus_alpha")
        return dict(zip(names, x, strict=True)) | {"tan_beta": 4.63286, "m12_squared": 7738.56}

    def excess(x):
        couplings = solver.couplings(point(x) | {"T": 0})
        return [couplings[f"lambda_{k + 1}"] - value for k, value in enumerate(QUARTICS)]

    params = point(fsolve(excess, [200, 400, 400, 125, 0.01], xtol=1e-13))
    print("Two doublets", {name: round(float(x), 6) for name, x in params.items()})
    for k, (name, recorded) in enumerate(SHIFTS.items(), 1):
        show(f"delta {name}", recorded, solver.couplings(params | {"T": 0})[f"delta_{k}"])
    transition = symbounce.thermal_history(solver, params, T_range=(1, 350)).strongest
    show("Tc", 152.673, transition.Tc)
    show("Tc with their J", 152.673, predicted_Tc(model, params, transition))
    for name, x, ours in zip(
        "12", (53.57, 183.87), transition.true_phase(transition.Tc), strict=True
    ):
        show(f"h_{name} at Tc", x, abs(ours))


def with_one_doublet(singlet_tree, vacuum, quartic):
    """`singlet_tree` maps the doublet's square and the singlet's to their terms.

    As in BSMPT, the Yukawa couplings follow from `vacuum`, and the gauge couplings from 246.22 GeV.
    """
    h, s, a, c, d, p = fields = sp.symbols("h s a c d p", real=True)
    n = (h**2 + a**2 + c**2 + d**2) / 2
    singlet = (s**2 + p**2) / 2
    tree = quartic * n * (n - vacuum**2) + singlet_tree(n, singlet)
    background, terms = ([h, s], [n, n**2, singlet]) if tree.has(s) else ([h], [n, n**2])
    potential = symbounce.effective_potential(
        tree, fields, background, electroweak.species([electroweak.doublet(h, a, c, d)]),
        terms=terms, vacuum={h: vacuum}, temperature=T, scale=mu,
    )  # fmt: skip
    return symbounce.Model(
        potential, background, electroweak.INPUTS, definitions=electroweak.couplings(vacuum, vacuum)
    )


def standard_model():
    model = with_one_doublet(lambda n, S: 0, V, electroweak.m_h**2 / (2 * V**2))
    couplings = model.load().couplings({"T": 0})
    print("Standard Model")
    show("delta mu^2", -1049.65, couplings["delta_1"])
    show("delta lambda", -0.0105927, couplings["delta_2"])


def complex_singlet():
    model = with_one_doublet(
        lambda n, S: 0.55 * n * S / 2 - 8859 * S / 2 + 0.5 * S**2 / 4, 245.3412067, 0.52 / 4
    )
    solver = model.load()
    options = {"T_range": (1, 350), "wall_speed": 0.95, "g_star": "standard-model"}
    history = symbounce.thermal_history(solver, **options)
    one = history.strongest
    print("Complex singlet")
    show("Tc", 126.022, one.Tc)
    show("Tc with their J", 126.022, predicted_Tc(model, {}, one))
    show("Tp", 120.767, one.percolation.T)
    show("Tf", 120.727, one.completion.T)
    show("Tn", 121.213, one.nucleation.T)
    # They ask for Gamma = H^4. Where we count one bubble, Gamma / H^4 is beta / H.
    beta = one.nucleation.beta_over_H
    show("T at which Gamma = H^4", 121.213, one.nucleation.T * (1 + np.log(beta) / beta))
    show("strength", 0.005674, one.percolation.strength)
    show("beta/H", 7659, one.percolation.beta_over_H)


if __name__ == "__main__":
    print(f"{'BSMPT':>48}{'symbounce':>14}")
    two_doublets()
    standard_model()
    complex_singlet()
