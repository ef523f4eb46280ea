"""The reduced quartic with E = -1. It has a bounce for 1/2 < alpha < 3/4."""

import sympy as sp

import symbounce

u, alpha = sp.symbols("u alpha")
model = symbounce.Model(
    (3 - 4 * alpha) / 2 * u**2 - u**3 + alpha * u**4,
    fields=[u],
    parameters={alpha: 0.6},
    name="quartic",
    false_vacuum=[0],
    true_vacuum=[1],
)

if __name__ == "__main__":
    print(model.load().solve())
