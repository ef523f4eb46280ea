"""The example of arXiv:1608.00008, section 5. Run it to generate the solver and find the bounce."""

import sympy as sp

import symbounce

x, y, delta = sp.symbols("x y delta")
model = symbounce.Model(
    (x**2 + y**2) * (1.8 * (x - 1) ** 2 + 0.2 * (y - 1) ** 2 - delta),
    fields=[x, y],
    parameters={delta: 0.4},
    name="two_field",
)

if __name__ == "__main__":
    bounce = model.load().solve(rtol=1e-11)
    print(f"S3 = {bounce.action:.10f} +- {bounce.action_error:.0e}")
