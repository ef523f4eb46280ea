"""Redraw the five figures of arXiv:1608.00008 from our results.

python examples/paper_figures.py [FOLDER]
"""

import sys
from pathlib import Path
from runpy import run_path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

import symbounce

QUARTIC = run_path(Path(__file__).with_name("quartic.py"))["model"]
TWO_FIELD = run_path(Path(__file__).with_name("two_field.py"))["model"]


def potentials():
    figure = Figure(figsize=(8, 6.5), layout="constrained")
    axes = figure.subplot_mosaic([["1/2", "3/4"], ["5/8", "5/8"]])
    solver, u = QUARTIC.load(), np.linspace(-0.3, 1.3, 300)
    for name, alpha in (("1/2", 0.5), ("3/4", 0.75), ("5/8", 0.625)):
        for size in (1, 2, 5, 10, 20):
            axes[name].plot(
                u, size * solver.potential(u[:, None], {"alpha": alpha}), label=f"$-E = {size}$"
            )
        axes[name].set(title=rf"$\alpha = {name}$", xlabel="$u$", ylabel="$V$")
    figure.legend(
        handles=list(axes["5/8"].lines), loc="outside upper center", ncols=5, frameon=False
    )
    return figure


def plain_ticks(ax):
    """Round numbers on a logarithmic axis, however few decades it spans."""
    decades = np.ptp(np.log10(ax.get_ylim()))
    if decades > 3:
        return
    ax.yaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5)) if decades > 0.7 else MaxNLocator(5, steps=[1, 2, 5])
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(NullLocator())


def fits():
    """The solver's radius, wall width and action, against the published fits and ours."""
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    axes = figure.subplots(2, 3, sharex=True, height_ratios=[2, 1])
    solver, alpha = QUARTIC.load(), np.linspace(0.505, 0.745, 49)
    bounces = [solver.solve({"alpha": value}) for value in alpha]
    panels = {
        r"radius, $\delta$": [[b.radius for b in bounces]],
        "wall width, $L_w$": [[b.wall_width for b in bounces]],
        r"$f = S_3 / 4\pi$": [[b.action / (4 * np.pi) for b in bounces]],
    }
    radius, width, action = panels.values()
    # Each kink is measured as the bounce is: where it has fallen to half of its central value.
    delta, wall = symbounce.paper_offset(alpha), symbounce.paper_width(alpha)
    level = (1 + np.tanh(delta / wall)) / 4
    radius.append(delta + wall * np.arctanh(1 - 2 * level))
    width.append(wall / (2 - 2 * level))
    kink = symbounce.refit_kink(alpha)
    q = np.exp(-2 * kink.offset / kink.width)
    half = np.arccosh(2 + 0.5 / q)
    radius.append(kink.width * half / 2)
    width.append(kink.width * (1 + 2 * q) / (2 * q * np.sinh(half)))
    action += [symbounce.paper_f(alpha), symbounce.quartic_action(alpha, per_solid_angle=True)]
    for (top, bottom), (title, (truth, paper, ours)) in zip(axes.T, panels.items(), strict=True):
        top.semilogy(alpha, truth, "k.", label="solver")
        for label, fit in (("published fit", paper), ("our fit", ours)):
            top.plot(alpha, fit, label=label)
            bottom.semilogy(alpha, fit / truth)
        top.set(title=title)
        bottom.set(xlabel=r"$\alpha$", ylabel="fit / solver")
        for ax in (top, bottom):
            plain_ticks(ax)
    figure.legend(
        handles=list(axes[0, 0].lines), loc="outside upper center", ncols=3, frameon=False
    )
    return figure


def trajectory(bounce):
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    symbounce.plot_path(bounce, left, iterations=4)
    symbounce.plot_profile(bounce, right)
    figure.suptitle(f"$S_3 = {bounce.action:.10f}$")
    return figure


def corrections(bounce):
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    rho = np.linspace(0, 8, 300)
    for index, (top, bottom) in enumerate(figure.subplots(2, 2).T):
        for count, iterate in enumerate(bounce.history[:4]):
            label = f"correction {count}" if count else "ansatz"
            top.plot(rho, iterate(rho)[:, index], color=f"C{count + 1}", label=label)
        top.plot(rho, bounce(rho)[:, index], "k--", label="bounce")
        top.set(xlabel=r"$\rho$", ylabel=f"${bounce.fields[index]}$", xlim=(0, 8))
        top.legend(loc="upper right")
        symbounce.plot_corrections(bounce, bottom, field=index).set(xlim=(0, 8))
    return figure


def residuals(bounce):
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    rho = np.linspace(0, 8, 300)
    for count, ax in enumerate(figure.subplots(2, 2).flat):
        ax.plot(rho, bounce.history[count].source(rho)[:, 0], color=f"C{count + 1}")
        ax.set(title=f"after {count} correction(s)", xlabel=r"$\rho$", ylabel="$B_x$")
    return figure


def main(folder):
    bounce = TWO_FIELD.load().solve(ansatz="paper", method="semi-analytic", rtol=1e-11)
    figures = {
        "1_potentials": potentials(),
        "2_fits": fits(),
        "3_trajectory": trajectory(bounce),
        "4_corrections": corrections(bounce),
        "5_residuals": residuals(bounce),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=100)
        print(folder / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "figures"))
