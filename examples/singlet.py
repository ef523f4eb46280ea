"""The Higgs with a Z2 singlet at high temperature, in GeV (arXiv:1901.03714). Tc is 110 GeV."""

import sympy as sp

import symbounce

h, s, T = sp.symbols("h s T")
c_h, c_s, mu_h2, mu_s2 = sp.symbols("c_h c_s mu_h^2 mu_s^2")
lambda_h, lambda_s, lambda_hs = sp.symbols("lambda_h lambda_s lambda_hs")
model = symbounce.Model(
    (c_h * T**2 - mu_h2) * h**2 / 2
    + (c_s * T**2 - mu_s2) * s**2 / 2
    + (lambda_h * h**4 + lambda_s * s**4 + lambda_hs * h**2 * s**2) / 4,
    fields=[h, s],
    parameters={
        T: 85.0,
        c_h: 0.4621252791,
        c_s: 0.4125,
        mu_h2: 7825.005,
        mu_s2: 10002.51496,
        lambda_h: 0.1290947339,
        lambda_s: 0.65,
        lambda_hs: 1.5,
    },
    name="singlet",
    false_vacuum=[0, sp.sqrt((mu_s2 - c_s * T**2) / lambda_s)],
    true_vacuum=[sp.sqrt((mu_h2 - c_h * T**2) / lambda_h), 0],
)

if __name__ == "__main__":
    print(model.load().solve())
