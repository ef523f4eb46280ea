"""The textbook model of a first-order transition (Anderson and Hall). Run it to print its LaTeX."""

import sympy as sp

import symbounce

phi, T, D, E, T0, coupling = sp.symbols("phi T D E T_0 lambda")
model = symbounce.Model(
    D * (T**2 - T0**2) * phi**2 - E * T * phi**3 + coupling * phi**4 / 4,
    fields=[phi],
    parameters={D: 0.1, E: 0.01, coupling: 0.005, T: 105, T0: 100},
    name="textbook",
)

if __name__ == "__main__":
    print(model.reduce().latex())
