"""A map of where top squarks break charge and colour, over their trilinear coupling and one mass.

The fields are the up-type Higgs and the two stops, in TeV. D terms and the electroweak scale are
neglected, so our vacuum is the origin. For equal masses m, it is stable if A < 3 m.
"""

import sys

import numpy as np
import sympy as sp

import symbounce

h, q, u, A, y, m_h, m_q, m_u = sp.symbols("h q u A y_t m_H m_Q m_U")
H, Q, U = (field / sp.sqrt(2) for field in (h, q, u))
model = symbounce.Model(
    m_h**2 * H**2 + m_q**2 * Q**2 + m_u**2 * U**2 - 2 * y * A * H * Q * U
    + y**2 * (H**2 * Q**2 + Q**2 * U**2 + H**2 * U**2),
    fields=[h, q, u],
    parameters={A: 4, y: 0.85, m_h: 1, m_q: 1, m_u: 1},
    name="colour_breaking",
    false_vacuum=[0, 0, 0],
)  # fmt: skip


def draw(path, points=40):
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    couplings, masses = np.linspace(2, 6, points), np.linspace(0.5, 2, points)
    grid = {"A": couplings[:, None], "m_Q": masses}
    table = symbounce.scan_lifetimes(model.load(), grid, unit_GeV=1000)
    colours = {"stable": "#d9f0d3", "long-lived": "#fee090", "short-lived": "#f46d43", "": "0.3"}
    kinds = np.vectorize(list(colours).index)(table.verdict)
    figure = Figure(figsize=(5.5, 4.2), layout="constrained")
    ax = figure.subplots()
    ax.pcolormesh(
        masses, couplings, kinds, cmap=ListedColormap([*colours.values()]), vmin=0, vmax=3
    )
    years = np.ma.masked_invalid(table.log10_years)
    lines = ax.contour(masses, couplings, years, [100, 1000], colors="0.2", linewidths=0.8)
    ax.clabel(lines, fmt=lambda level: f"$10^{{{level:.0f}}}$ years")
    ax.set(xlabel="$m_Q$ in TeV", ylabel="$A$ in TeV")
    shown = [Patch(color=c, label=v or "failed") for v, c in colours.items() if v in table.verdict]
    figure.legend(handles=shown, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=130)
    return table


if __name__ == "__main__":
    print(draw(sys.argv[1] if len(sys.argv) > 1 else "colour_breaking.png"))
