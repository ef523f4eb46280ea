"""Regenerate every fitted coefficient from the solver: the kink, and the quartic's action.

    python benchmarks/refit.py

Then refresh the committed modules with `python -m examples.generate`.
"""

import textwrap
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import least_squares

from symbounce.files import write_atomically
from symbounce.model import Model
from symbounce.runtime.ansatz.kinks import refit_kink
from symbounce.runtime.core.arrays import Floats

PACKAGE = Path(__file__).parent.parent / "symbounce"
DIMENSIONS = (3, 4)
KINK_TERMS = 7
ACTION_TERMS = 48


def reduced_quartic() -> ModuleType:
    """V for E = -1 and x = 4 alpha - 2, in a form that keeps its digits at both ends."""
    u, x = sp.symbols("u x")
    potential = u**2 * ((1 - u) ** 2 * (2 + x) / 4 - x * (3 - 2 * u) / 4)
    return Model(potential, [u], [x], false_vacuum=[0], true_vacuum=[1]).load()


def fit_kink(solver: ModuleType, dim: int) -> Floats:
    """Least squares in the slope, which is the norm in which the action is quadratic."""
    x = np.concatenate([np.linspace(0.02, 0.96, 48), [0.98, 0.999]])
    bounces = [solver.solve({"x": value}, dim=dim, rtol=1e-8) for value in x]
    rho = np.array(
        [
            np.linspace(max(b.radius - 7 * b.wall_width, 0), b.radius + 7 * b.wall_width, 200)
            for b in bounces
        ]
    )
    steps = np.diff([b(r)[:, 0] for b, r in zip(bounces, rho, strict=True)])
    weight = (rho[:, 1:] + rho[:, :-1]) ** ((dim - 1) / 2)
    weight /= np.linalg.norm(weight * steps, axis=1, keepdims=True)

    def misfit(flat: Floats) -> Floats:
        kink = refit_kink((x + 2) / 4, dim, flat.reshape(3, -1))
        # The small penalty settles the offset of thick walls, which barely changes their shape.
        return np.concatenate(
            [(weight * (np.diff(kink.profile(rho)) - steps)).ravel(), 1e-3 * flat]
        )

    start = np.zeros((3, KINK_TERMS))
    start[0, :2] = 1
    fit = least_squares(misfit, start.ravel(), xtol=1e-13, ftol=1e-13)
    worst = np.linalg.norm(fit.fun[: steps.size].reshape(steps.shape), axis=1).max()
    print(f"dim {dim}: the kink's slope is off by at most {worst:.1%} (root mean square)")
    return fit.x.reshape(3, -1).round(5)


def fit_action(solver: ModuleType, dim: int) -> Floats:
    """The Chebyshev series of ln S, once the powers at both ends are divided out."""

    def smooth_part(z: Floats) -> Any:
        x = (z + 1) / 2
        action = np.array([solver.solve({"x": v}, dim=dim, rtol=1e-10).action for v in x])
        return np.log(action * x ** (dim - 1) / (1 - x) ** (3 - dim / 2))

    series: Floats = np.polynomial.chebyshev.chebinterpolate(smooth_part, ACTION_TERMS - 1)
    print(f"dim {dim}: the action's last coefficients are about {np.abs(series[-4:]).max():.0e}")
    return series.round(14)


def row(numbers: Floats, indent: int) -> str:
    lines = textwrap.wrap(", ".join(map(repr, numbers.tolist())) + ",", 96 - indent)
    return "(\n" + "".join(" " * (indent + 4) + line + "\n" for line in lines) + " " * indent + ")"


def write(path: Path, summary: str, name: str, entries: dict[int, str]) -> None:
    body = "".join(f"    {dim}: {entry},\n" for dim, entry in entries.items())
    docstring = f'"""{summary}\n\nWritten by benchmarks/refit.py.\n"""'
    text = f"{docstring}\n\n{name} = {{\n{body}}}  # fmt: skip\n"
    write_atomically(path, text.encode())


def main() -> None:
    solver = reduced_quartic()
    kinks = {
        dim: "(\n" + "".join(f"        {row(r, 8)},\n" for r in fit_kink(solver, dim)) + "    )"
        for dim in DIMENSIONS
    }
    summary = "By dimension, the polynomials in the refitted kink's amplitude, offset and width."
    write(PACKAGE / "runtime" / "ansatz" / "kink_fit.py", summary, "KINK_FIT", kinks)
    actions = {dim: row(fit_action(solver, dim), 4) for dim in DIMENSIONS}
    summary = "By dimension, the Chebyshev coefficients behind `quartic_action`."
    write(PACKAGE / "reduction" / "action_fit.py", summary, "ACTION_FIT", actions)


if __name__ == "__main__":
    main()
