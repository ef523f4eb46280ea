"""Pictures of bounces. Each function draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime.api.bounce import Bounce
from .nucleation import Transition

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 400
MATPLOTLIB_MISSING = 'Plots need matplotlib. Install symbounce with its "plot" extra.'


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(MATPLOTLIB_MISSING) from error
    return pyplot.subplots(layout="constrained")[1]


def _text(name: str) -> str:
    """A name that matplotlib neither reads as mathematics nor hides from a legend."""
    return " " * name.startswith("_") + name.replace("$", r"\$")


def _index(bounce: Bounce, field: Any) -> int:
    if isinstance(field, int) and 0 <= field < len(bounce.fields):
        return field
    if (name := getattr(field, "name", field)) in bounce.fields:
        return bounce.fields.index(name)
    raise ValueError(f"There is no field {field!r}. The fields are {list(bounce.fields)}.")


def _radii(bounce: Bounce) -> np.ndarray:
    """Across the bubble, with extra points in a thin wall."""
    wall = bounce.radius + bounce.wall_width * np.linspace(-6, 6, POINTS)
    return np.union1d(np.linspace(0, max(wall[-1], 1.2 * bounce.radius), POINTS), wall[wall > 0])


def _label(iteration: int) -> str:
    return f"correction {iteration}" if iteration else "ansatz"


def plot_profile(
    bounce: Bounce, ax: "Axes | None" = None, *, fields: Sequence[Any] | None = None
) -> "Axes":
    """The fields against the radius."""
    ax, rho = _axes(ax), _radii(bounce)
    profile = bounce(rho)
    for index in (
        range(len(bounce.fields)) if fields is None else [_index(bounce, f) for f in fields]
    ):
        ax.plot(rho, profile[:, index], label=_text(bounce.fields[index]))
    ax.set(xlabel=r"$\rho$", ylabel="field", xlim=(0, rho[-1]))
    if len(ax.lines) <= 12:
        ax.legend()
    return ax


def _plane(
    bounce: Bounce, plane: Sequence[Any] | str | None, path: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Two orthonormal rows that span the plane, and their labels."""
    n = len(bounce.fields)
    if n == 1:
        raise ValueError("A path needs two fields. Use plot_reduced_potential for one.")
    if plane == "path" or (plane is None and n > 2):
        along, *others = bounce.rotation
        across = np.linalg.svd(
            (path - bounce.false_vacuum) @ np.transpose(others), full_matrices=False
        )[2][0]
        return np.array([along, across @ others]), [
            "towards the true vacuum",
            "direction of largest bend",
        ]
    if plane is not None and (isinstance(plane, str) or len(plane) != 2):
        raise ValueError(f'plane must be "path" or a pair of fields, not {plane!r}.')
    pair = [_index(bounce, field) for field in plane or (0, 1)]
    if pair[0] == pair[1]:
        raise ValueError("plane must name two different fields.")
    return np.eye(n)[pair], [_text(bounce.fields[index]) for index in pair]


def plot_path(
    bounce: Bounce,
    ax: "Axes | None" = None,
    *,
    plane: Sequence[Any] | str | None = None,
    iterations: int = 0,
) -> "Axes":
    """The path in field space over the contours of V, with that many early iterates beside it.

    `plane` is a pair of fields, or "path" for the plane in which the path bends most, which is the
    default beyond two fields. Off the plane, the contours take the fields of the nearest point on
    the path.
    """
    rho = np.append(_radii(bounce), bounce.rho[-1])
    path = bounce(rho)
    basis, labels = _plane(bounce, plane, path)
    ax = _axes(ax)
    vacua = {"false": bounce.false_vacuum, "true": bounce.true_vacuum}
    shown = np.vstack([path, *(v for v in vacua.values() if v is not None)]) @ basis.T
    margin = 0.15 * np.ptp(shown, axis=0) + 0.1 * np.ptp(shown, axis=0).max()
    grid = np.stack(
        np.meshgrid(*np.linspace(shown.min(0) - margin, shown.max(0) + margin, 120).T), axis=-1
    )
    samples = path[::8]
    nearest = samples[
        np.linalg.norm(grid[..., None, :] - samples @ basis.T, axis=-1).argmin(axis=-1)
    ]
    height = bounce.potential(nearest + (grid - nearest @ basis.T) @ basis)
    # Contours at equal quantiles show a shallow barrier and a deep vacuum alike.
    levels = np.unique(np.nanquantile(height, np.linspace(0, 1, 25) ** 1.3))
    rank = np.interp(height, levels, np.arange(len(levels)))
    ax.contourf(*np.moveaxis(grid, -1, 0), rank, levels=len(levels), cmap="Blues_r", alpha=0.55)
    ax.contour(
        *np.moveaxis(grid, -1, 0),
        height,
        levels=levels[1:-1],
        colors="white",
        linewidths=0.4,
        linestyles="-",
    )
    for iteration, iterate in enumerate(bounce.history[:iterations]):
        ax.plot(
            *(iterate(rho) @ basis.T).T,
            color=f"C{iteration + 1}",
            linewidth=1.3,
            label=_label(iteration),
        )
    ax.plot(*(path @ basis.T).T, "k--" if iterations else "k-", label="bounce")
    for (name, vacuum), marker in zip(vacua.items(), "o*", strict=True):
        if vacuum is not None:
            ax.plot(*(basis @ vacuum), marker, color="black", markersize=8, label=f"{name} vacuum")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.legend(fontsize="small")
    return ax


def plot_reduced_potential(bounce: Bounce, ax: "Axes | None" = None) -> "Axes":
    """V on the line between the vacua, and the quartic with the bounce's E and alpha."""
    ax, u = _axes(ax), np.linspace(-0.2, 1.2, POINTS)
    runaway = bounce.true_vacuum is None
    end = bounce.profile[0] if bounce.true_vacuum is None else bounce.true_vacuum
    height = bounce.potential(bounce.false_vacuum + u[:, None] * (end - bounce.false_vacuum))
    ax.plot(u, height, label="V on the line" + " to the bubble's centre" * runaway)
    if not runaway:
        energy, alpha = bounce.E, bounce.alpha
        quartic = energy * ((2 * alpha - 1.5) * u**2 + u**3 - alpha * u**4)
        ax.plot(u, quartic, "--", label=rf"quartic, $E = {energy:.4g}$, $\alpha = {alpha:.4g}$")
    ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    ax.set(xlabel="$u$", ylabel=r"$V - V_\mathrm{false}$")
    ax.legend()
    return ax


def plot_corrections(
    bounce: Bounce, ax: "Axes | None" = None, *, field: Any = 0, iterations: int = 3
) -> "Axes":
    """The first corrections to one field."""
    index, ax, rho = _index(bounce, field), _axes(ax), _radii(bounce)
    profiles = [iterate(rho)[:, index] for iterate in bounce.history[: iterations + 1]]
    for iteration, correction in enumerate(np.diff(profiles, axis=0), start=1):
        ax.plot(rho, correction, color=f"C{iteration + 1}", label=_label(iteration))
    ax.set(
        xlabel=r"$\rho$", ylabel=rf"$\epsilon$ of {_text(bounce.fields[index])}", xlim=(0, rho[-1])
    )
    ax.legend()
    return ax


def plot_residuals(
    bounce: Bounce, ax: "Axes | None" = None, *, field: Any = 0, iterations: int = 3
) -> "Axes":
    """The residual B(rho) of one field's equation, for the ansatz and the first corrections."""
    index, ax, rho = _index(bounce, field), _axes(ax), _radii(bounce)
    for iteration, iterate in enumerate(bounce.history[: iterations + 1]):
        ax.plot(
            rho, iterate.source(rho)[:, index], color=f"C{iteration + 1}", label=_label(iteration)
        )
    ax.set(xlabel=r"$\rho$", ylabel=f"$B$ of {_text(bounce.fields[index])}", xlim=(0, rho[-1]))
    ax.legend()
    return ax


def plot_nucleation(
    transition: Transition, ax: "Axes | None" = None, *, points: int = 60
) -> "Axes":
    """S3/T against T, wherever the false vacuum is metastable."""
    ax = _axes(ax)
    low, high = transition.metastable_range
    temperatures = np.union1d(
        high - (high - low) * np.linspace(0.03, 1, points) ** 2, [transition.Tn]
    )
    ax.semilogy(temperatures, transition.action_over_T(temperatures), label="$S_3/T$")
    ax.axhline(
        transition.threshold,
        color="0.5",
        linestyle=":",
        label=f"threshold {transition.threshold:g}",
    )
    ax.plot(transition.Tn, transition.threshold, "o", label=f"$T_n = {transition.Tn:.5g}$")
    if np.isfinite(transition.Tc):
        ax.axvline(transition.Tc, color="0.5", linestyle="--", label=f"$T_c = {transition.Tc:.5g}$")
    ax.set(
        xlabel="$T$",
        ylabel="$S_3/T$",
        ylim=(max(ax.get_ylim()[0], transition.threshold / 100), 100 * transition.threshold),
    )
    ax.legend()
    return ax
