"""The lifetime of the electroweak vacuum, from the Higgs quartic at large fields.

The running quartic has the form that Burda, Gregory and Moss fit to it, with values typical of a
top mass of 173 GeV. The unit is the reduced Planck mass, so the Higgs mass is negligible.
"""

import sympy as sp

import symbounce

PLANCK_MASS = 2.435e18  # GeV

h, lowest, b, c = sp.symbols("h lambda_* b c")
log = sp.log(h**2) / 2
model = symbounce.Model(
    (lowest + b * log**2 + c * log**4) * h**4 / 4,
    fields=[h],
    parameters={lowest: -0.013, b: 1.4e-5, c: 6.3e-8},
    name="standard_model",
    false_vacuum=[0],
)

if __name__ == "__main__":
    print(symbounce.lifetime(model.load(), unit_GeV=PLANCK_MASS))
