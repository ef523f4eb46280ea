"""Pictures of a bounce."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..gravity.bounce import GravitationalBounce
from ..runtime.api.arguments import name_of
from ..runtime.api.bounce import Bounce
from ..runtime.api.iterate import Iterate
from .style import TICK_POWERS, axes_or_new, colour_bar, finish, in_unit, name_text, number
from .subjects import check_bounce, wrong_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 400
WALL_WIDTHS = 6  # to either side of the wall, where a kink has fallen to 1e-5
VISIBLE = 3e-3  # of the largest value: about a line's width
SMALLEST_PATH = 0.1  # of the way to the true vacuum. A shorter path is shown without that vacuum.
BAR_TICKS = 6
MAX_NAMED_FIELDS = 12  # more would fill the figure with their legend


def _index(bounce: Bounce | GravitationalBounce, field: Any) -> int:
    if isinstance(field, int) and 0 <= field < len(bounce.fields):
        return field
    if (name := name_of(field)) in bounce.fields:
        return bounce.fields.index(name)
    raise ValueError(f"There is no field {field!r}. The fields are {list(bounce.fields)}.")


def _radii(bounce: Bounce) -> np.ndarray:
    """Across the bubble, with extra points in a thin wall."""
    wall = bounce.radius + bounce.wall_width * np.linspace(-WALL_WIDTHS, WALL_WIDTHS, POINTS)
    return np.union1d(np.linspace(0, max(wall[-1], 1.2 * bounce.radius), POINTS), wall[wall > 0])


def _radii_of_iterates(iterates: Sequence[Iterate]) -> np.ndarray:
    """Fine enough for each of them. Their walls may be far from the bounce's."""
    return _between_nodes(np.unique(np.concatenate([iterate.rho for iterate in iterates])))


def _between_nodes(nodes: np.ndarray) -> np.ndarray:
    """Points for a smooth curve, which lie closest where the nodes do."""
    return np.interp(np.linspace(0, len(nodes) - 1, 4 * POINTS), np.arange(len(nodes)), nodes)


def _by_iteration(
    ax: "Axes", rho: np.ndarray, curves: dict[int, np.ndarray], label: str, unit: str | None
) -> "Axes":
    """Draw a curve for each iteration, over the radii at which any of them is visible."""
    for iteration, curve in curves.items():
        ax.plot(rho, curve, color=f"C{iteration + 1}", label=_label(iteration))
    ax.set(xlabel=in_unit(r"$\rho$", unit, -1), ylabel=label)
    size = np.abs([0 * rho, *curves.values()]).max(axis=0)
    visible = rho[size >= VISIBLE * size.max()]
    if len(visible) > 1:
        ax.set_xlim(visible[0] * (visible[0] > visible[-1] / 2), visible[-1])
    return finish(ax)


def _label(iteration: int) -> str:
    return f"correction {iteration}" if iteration else "ansatz"


def _distances(bounce: GravitationalBounce) -> np.ndarray:
    """From the centre to the far pole, or to where the fields have settled."""
    xi = _between_nodes(bounce.xi)
    moved = np.abs(bounce(xi) - bounce.profile[-1]).max(axis=1)
    last = xi[moved >= VISIBLE * moved.max()][-1]
    return xi if bounce.scale_factor[-1] == 0 and last > xi[-1] / 4 else xi[xi <= 1.3 * last]


def plot_scale_factor(
    bounce: GravitationalBounce, ax: "Axes | None" = None, *, unit: str | None = None
) -> "Axes":
    """The radius a of the three-spheres of a bounce with gravity, against the distance xi.

    Args:
        bounce: from `gravitational_bounce`.
        ax: where to draw. By default that is a new figure.
        unit: the name of the model's unit of energy, such as "GeV", for the axes.

    Returns:
        The axes.

    Raises:
        TypeError: `bounce` is some other result.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> ax = symbounce.plot_scale_factor(symbounce.gravitational_bounce(solver, planck_mass=3))
    """
    if not isinstance(bounce, GravitationalBounce):
        raise wrong_kind("plot_scale_factor", "the result of gravitational_bounce", bounce)
    ax, xi = axes_or_new(ax), _distances(bounce)
    a = CubicSpline(bounce.xi, bounce.scale_factor)(xi)
    ax.plot(xi, a, label="with gravity")
    ax.plot(xi, xi, ":", color="0.4", label="flat space")
    ax.set(xlabel=in_unit(r"$\xi$", unit, -1), ylabel=in_unit("$a$", unit, -1))
    ax.set(xlim=(0, xi[-1]), ylim=(0, 1.1 * a.max()))
    return finish(ax)


def plot_profile(
    bounce: Bounce | GravitationalBounce,
    ax: "Axes | None" = None,
    *,
    fields: Sequence[Any] | None = None,
    unit: str | None = None,
) -> "Axes":
    """The fields against the radius.

    Args:
        bounce: from a solver's `solve`, or from `gravitational_bounce`.
        ax: where to draw. By default that is a new figure.
        fields: those to draw. By default that is all.
        unit: the name of the model's unit of energy, such as "GeV", for the axes.

    Returns:
        The axes.

    Raises:
        TypeError: `bounce` is some other result.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> bounce = solver.solve()
        >>> ax = symbounce.plot_profile(bounce, unit="GeV")
    """
    if isinstance(bounce, GravitationalBounce):
        rho, name = _distances(bounce), r"$\xi$"
    else:
        check_bounce(bounce, "plot_profile")
        rho, name = _radii(bounce), r"$\rho$"
    ax = axes_or_new(ax)
    profile = bounce(rho)
    shown = [_index(bounce, field) for field in (bounce.fields if fields is None else fields)]
    for index in shown:
        ax.plot(rho, profile[:, index], label=bounce.fields[index])
    ax.set(xlabel=in_unit(name, unit, -1), ylabel=in_unit("field", unit, 1), xlim=(0, rho[-1]))
    named = shown if len(shown) <= MAX_NAMED_FIELDS else []
    return finish(ax, [name_text(bounce.fields[index]) for index in named])


def _plane(
    bounce: Bounce, plane: Sequence[Any] | str | None, path: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Two orthonormal rows that span the plane, and their labels."""
    n = len(bounce.fields)
    if n == 1:
        raise ValueError("A path needs two fields. Use plot_reduced_potential for one.")
    if plane == "path" or (plane is None and n > 2):
        along, *others = bounce.rotation
        sideways = (path - bounce.false_vacuum) @ np.transpose(others)
        across = np.linalg.svd(sideways, full_matrices=False)[2][0]
        return np.array([along, across @ others]), ["along", "across"]
    if plane is not None and (isinstance(plane, str) or len(plane) != 2):
        raise ValueError(f'plane must be "path" or a pair of fields, not {plane!r}.')
    pair = [_index(bounce, field) for field in plane or (0, 1)]
    if pair[0] == pair[1]:
        raise ValueError("plane must name two different fields.")
    return np.eye(n)[pair], [name_text(bounce.fields[index]) for index in pair]


def plot_path(
    bounce: Bounce,
    ax: "Axes | None" = None,
    *,
    plane: Sequence[Any] | str | None = None,
    iterations: int = 0,
    unit: str | None = None,
) -> "Axes":
    """The path in field space over the contours of V, with a colour bar.

    Off the plane, the contours take the fields of the nearest point on the path.

    Args:
        bounce: from a solver's `solve`.
        ax: where to draw. By default that is a new figure.
        plane: a pair of fields, or "path" for the plane in which the path bends most, which is the
            default beyond two fields. Its axes are along the line between the vacua, and across it.
        iterations: how many early iterates to draw beside the bounce.
        unit: the name of the model's unit of energy, such as "GeV", for the axes.

    Returns:
        The axes.

    Raises:
        TypeError: `bounce` is some other result.
        ValueError: the model has one field, or `plane` is none of its planes.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, y = sp.symbols("x y")
        >>> V = (x**2 + y**2) * (1.8 * (x - 1) ** 2 + 0.2 * (y - 1) ** 2 - 0.4)
        >>> ax = symbounce.plot_path(symbounce.Model(V, [x, y]).load().solve(), iterations=2)
    """
    check_bounce(bounce, "plot_path")
    rho = np.append(_radii(bounce), bounce.rho[-1])
    path = bounce(rho)
    basis, labels = _plane(bounce, plane, path)
    ax = axes_or_new(ax)
    vacua = {"false": bounce.false_vacuum, "true": bounce.true_vacuum}
    if bounce.true_vacuum is not None:
        reach = np.linalg.norm(
            np.array([path[0], bounce.true_vacuum]) - bounce.false_vacuum, axis=1
        )
        vacua["true"] = bounce.true_vacuum if reach[0] > SMALLEST_PATH * reach[1] else None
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
    steps = np.arange(len(levels))
    shades = ax.contourf(*np.moveaxis(grid, -1, 0), rank, levels=steps, cmap="Blues_r", alpha=0.55)
    _height_bar(ax, shades, levels, unit)
    x, y = np.moveaxis(grid, -1, 0)
    ax.contour(x, y, height, levels=levels[1:-1], colors="white", linewidths=0.4, linestyles="-")
    for iteration, iterate in enumerate(bounce.history[:iterations]):
        trial = iterate(_radii_of_iterates([iterate])) @ basis.T
        ax.plot(*trial.T, color=f"C{iteration + 1}", linewidth=1.3, label=_label(iteration))
    ax.plot(*(path @ basis.T).T, "k--" if iterations else "k-", label="bounce")
    for (name, vacuum), marker in zip(vacua.items(), "o*", strict=True):
        if vacuum is not None:
            ax.plot(*(basis @ vacuum), marker, color="black", markersize=8, label=f"{name} vacuum")
    ax.set(xlabel=in_unit(labels[0], unit, 1), ylabel=in_unit(labels[1], unit, 1))
    return finish(ax)


def _height_bar(ax: "Axes", shades: Any, levels: np.ndarray, unit: str | None) -> None:
    """The shades go by rank, so the ticks name the uneven heights, over a common power of ten."""
    ticks = np.arange(0, len(levels), max(len(levels) // BAR_TICKS, 1))
    exponent = int(np.floor(np.log10(np.median(np.abs(levels[ticks])))))
    exponent *= not TICK_POWERS[0] < exponent < 2
    quantity = r"$V - V_\mathrm{false}$"
    if exponent:
        quantity = rf"$(V - V_\mathrm{{false}}) \, / \, 10^{{{exponent}}}$"
    bar = colour_bar(ax, shades, in_unit(quantity, unit, 4))
    bar.set_ticks(ticks, labels=[f"${number(x, 2)}$" for x in levels[ticks] / 10.0**exponent])


def plot_reduced_potential(
    bounce: Bounce, ax: "Axes | None" = None, *, unit: str | None = None
) -> "Axes":
    """V on the line between the vacua, and the quartic with the bounce's E and alpha.

    Args:
        bounce: from a solver's `solve`.
        ax: where to draw. By default that is a new figure.
        unit: the name of the model's unit of energy, such as "GeV", for the axes.

    Returns:
        The axes.

    Raises:
        TypeError: `bounce` is some other result.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> bounce = solver.solve()
        >>> ax = symbounce.plot_reduced_potential(bounce, unit="GeV")
    """
    check_bounce(bounce, "plot_reduced_potential")
    ax, u = axes_or_new(ax), np.linspace(-0.2, 1.2, POINTS)
    runaway = bounce.true_vacuum is None
    end = bounce.profile[0] if bounce.true_vacuum is None else bounce.true_vacuum
    height = bounce.potential(bounce.false_vacuum + u[:, None] * (end - bounce.false_vacuum))
    u = _fraction_of_length(bounce, u, end)
    ax.plot(u, height, label="$V$ on the line" + (" to the bubble's centre" if runaway else ""))
    if not runaway:
        energy, alpha = bounce.E, bounce.alpha
        quartic = energy * ((2 * alpha - 1.5) * u**2 + u**3 - alpha * u**4)
        ax.plot(u, quartic, "--", label=rf"quartic: $E = {number(energy)}$, $\alpha = {alpha:.4g}$")
    ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    ax.set(xlabel="$u$", ylabel=in_unit(r"$V - V_\mathrm{false}$", unit, 4))
    return finish(ax)


def _fraction_of_length(bounce: Bounce, u: np.ndarray, end: np.ndarray) -> np.ndarray:
    """From fractions of the way to `end`, as a kinetic term measures them."""
    if not hasattr(bounce, "distance_to"):  # The modules of earlier releases have none.
        return u
    line = bounce.false_vacuum + u[:, None] * (end - bounce.false_vacuum)
    return np.sign(u) * bounce.distance_to(line) / bounce.distance_to(end)


def plot_corrections(
    bounce: Bounce,
    ax: "Axes | None" = None,
    *,
    field: Any = 0,
    iterations: int = 3,
    unit: str | None = None,
) -> "Axes":
    """The first corrections to one field.

    Args:
        bounce: from a solver's `solve`.
        ax: where to draw. By default that is a new figure.
        field: its name, symbol or index.
        iterations: how many corrections to draw.
        unit: the name of the model's unit of energy, such as "GeV", for the axes.

    Returns:
        The axes.

    Raises:
        TypeError: `bounce` is some other result.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> bounce = solver.solve()
        >>> ax = symbounce.plot_corrections(bounce, iterations=2)
    """
    check_bounce(bounce, "plot_corrections")
    index = _index(bounce, field)
    iterates = bounce.history[: max(iterations, 1) + 1]
    rho = _radii_of_iterates(iterates)
    corrections = np.diff([iterate(rho)[:, index] for iterate in iterates], axis=0)
    label = in_unit(rf"$\epsilon$ of {name_text(bounce.fields[index])}", unit, 1)
    return _by_iteration(axes_or_new(ax), rho, dict(enumerate(corrections, 1)), label, unit)


def plot_residuals(
    bounce: Bounce,
    ax: "Axes | None" = None,
    *,
    field: Any = 0,
    iterations: int = 3,
    unit: str | None = None,
) -> "Axes":
    """The residual B(rho) of one field's equation, for the ansatz and the first corrections.

    Args:
        bounce: from a solver's `solve`.
        ax: where to draw. By default that is a new figure.
        field: its name, symbol or index.
        iterations: how many corrections to draw.
        unit: the name of the model's unit of energy, such as "GeV", for the axes.

    Returns:
        The axes.

    Raises:
        TypeError: `bounce` is some other result.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> bounce = solver.solve()
        >>> ax = symbounce.plot_residuals(bounce, field="x")
    """
    check_bounce(bounce, "plot_residuals")
    index = _index(bounce, field)
    iterates = bounce.history[: iterations + 1]
    rho = _radii_of_iterates(iterates)
    residuals = [iterate.source(rho)[:, index] for iterate in iterates]
    label = in_unit(f"$B$ of {name_text(bounce.fields[index])}", unit, 3)
    return _by_iteration(axes_or_new(ax), rho, dict(enumerate(residuals)), label, unit)
