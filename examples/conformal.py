"""A classically conformal U(1). Loops alone break it, after strong supercooling."""

import sympy as sp

import symbounce

phi, T, mu, g, y = sp.symbols("phi T mu g y")
vector = sp.Rational(5, 6)
species = [
    symbounce.Boson(g**2 * phi**2, dof=2, c=vector, name="A_T"),
    symbounce.Boson(g**2 * phi**2, dof=1, c=vector, thermal_mass2=g**2 * T**2 / 3, name="A_L"),
    symbounce.Fermion(y**2 * phi**2 / 2, dof=4, name="psi"),
]
# The quartic coupling vanishes at the scale mu, so there is no tree potential.
model = symbounce.Model(
    symbounce.one_loop(species, temperature=T, scale=mu),
    fields=[phi],
    parameters={T: 20, mu: 700, g: 0.7, y: 0.1},
    name="conformal",
    false_vacuum=[0],
)

if __name__ == "__main__":
    print(model.load().solve())
