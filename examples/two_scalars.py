"""The example model of CosmoTransitions (arXiv:1109.4189): two scalars and 30 heavy bosons."""

import sympy as sp

import symbounce

x, y, T, mu, v, m2 = sp.symbols("phi_1 phi_2 T mu v m^2")
l1, l2, y1, y2 = sp.symbols("lambda_1 lambda_2 Y_1 Y_2")
tree = l1 * (x**2 - v**2) ** 2 / 4 + l2 * (y**2 - v**2) ** 2 / 4 - m2 * x * y
species = [
    symbounce.Boson(sp.hessian(tree, [x, y]), dof=1, name="phi"),
    symbounce.Boson(y1 * (x**2 + y**2) + y2 * x * y, dof=30, name="X"),
]
model = symbounce.Model(
    tree + symbounce.one_loop(species, temperature=T, scale=mu, daisy=None),
    fields=[x, y],
    parameters={
        T: 84.2382, mu: 246, v: 246, m2: 625,
        l1: 120**2 / (2 * 246**2), l2: 50**2 / (2 * 246**2), y1: 0.1, y2: 0.15,
    },
    name="two_scalars",
)  # fmt: skip

if __name__ == "__main__":
    print(model.load().solve(false_vacuum=[231, -137]))
