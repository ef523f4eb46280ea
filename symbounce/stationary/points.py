"""Every stationary point of a polynomial V, as users get them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..runtime.api.arguments import Params, one_point
from ..runtime.core.arrays import Floats, length
from ..runtime.core.errors import describe
from ..runtime.core.modes import eigenmodes
from ..runtime.potential.bound import Potential
from ..runtime.potential.model_code import ModelCode
from ..runtime.vacua.descent import descend
from ..solvers.adapter import failures_of, model_code
from .bounds import Boundedness
from .compiled import track_in_c
from .homotopy import Tracker, track
from .landscape import MAX_PATHS, Landscape, check_size, landscapes
from .orbits import on_one_orbit, orbits_of
from .polynomial import OutOfReachError, Polynomial
from .tracing import atoms_of, traced_potential

MAX_MONOMIALS = 25_000  # that a V of this size may have. More would take long even to expand.
FAR_STEPS = 2.0 ** np.arange(40)  # along a direction in which V falls
OFF_THE_SADDLE = 0.01  # of the distance to the nearest other point, where a descent begins
ARRIVED = 1e-4  # likewise, where it has ended
MOST_PRINTED = 20
NO_POLYNOMIAL = "V is no polynomial in the fields."


class StationaryPoint(NamedTuple):
    """One real solution of grad V = 0, or one point of an orbit of them.

    Attributes:
        point: the fields.
        value: V there.
        negative_modes: of the Hessian: 0 at a minimum, and 1 at the top of a pass.
        dimension: of its orbit under the continuous symmetries of V.
        zero_modes: of the Hessian, beyond the orbit's own. With any, the point is degenerate, and
            need be no minimum even without negative modes.
        certified: whether an interval test has proved a simple root here.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, y = sp.symbols("x y")
        >>> solver = symbounce.Model((x**2 + y**2 - 1) ** 2, [x, y]).load()
        >>> [(one.negative_modes, one.dimension) for one in symbounce.stationary_points(solver)]
        [(0, 1), (2, 0)]
    """

    point: Floats
    value: float
    negative_modes: int
    dimension: int
    zero_modes: int
    certified: bool

    @property
    def kind(self) -> str:
        if self.negative_modes:
            return (
                "maximum" if self.negative_modes + self.dimension == len(self.point) else "saddle"
            )
        return "degenerate" if self.zero_modes else "minimum"


@dataclass(frozen=True, eq=False, repr=False)
class StationaryPoints(Sequence[StationaryPoint]):
    """The real stationary points of V, deepest first. It is a sequence of `StationaryPoint`.

    Attributes:
        bounded: True or False if it is proved that V is or is not bounded below, and else None.
        falling_direction: a unit vector along which V falls without bound, or None.
        roots: how many complex roots are proved, with those at infinity.
        bound: how many there can be. If the two are equal, the list is complete.
        seeds: the minima, the passes and any point far down a runaway, for `solve(seeds=...)`.
        fields: their names.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, y = sp.symbols("x y")
        >>> solver = symbounce.Model(x**2 + y**2 + x**4 + y**4 - 3 * x**2 * y**2, [x, y]).load()
        >>> points = symbounce.stationary_points(solver)
        >>> print(points.complete, points.bounded, abs(points.falling_direction).round(1))
        True False [0.7 0.7]
    """

    bounded: bool | None
    falling_direction: Floats | None
    roots: int
    bound: int
    seeds: Floats
    fields: tuple[str, ...]
    _points: tuple[StationaryPoint, ...]
    _potential: Potential
    _generators: Floats

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: Any) -> Any:
        return self._points[index]

    @property
    def complete(self) -> bool:
        """True only if it is proved that there is no other."""
        return self.roots == self.bound

    @property
    def doubt(self) -> str:
        """Why the deepest point is not proved to be the lowest that V gets, or "" if it is."""
        if not self.complete:
            return f"Only {self.roots} of {self.bound} complex roots are certified."
        return "It is not decided whether V is bounded below." if self.bounded is None else ""

    @cached_property
    def passes(self) -> dict[int, tuple[int | None, ...]]:
        """For the index of each point with one negative mode, those of the two that it joins.

        None stands for a runaway. They are found by rolling downhill, which is no proof.
        """
        tops = [index for index, one in enumerate(self) if one.negative_modes == 1]
        if not tops:
            return {}
        points = np.array([one.point for one in self])
        gaps = length(points[:, None] - points)
        room = np.where(gaps > 0, gaps, np.inf).min(axis=1)
        room[np.isinf(room)] = 1.0
        rows = np.repeat(tops, 2)
        potential = self._potential
        with np.errstate(all="ignore"):
            modes = eigenmodes(potential.derivatives_at(points[rows]).hessian)[1][..., 0]
            sides = np.tile([1, -1], len(tops)) * OFF_THE_SADDLE * room[rows]
            starts = points[rows] + sides[:, None] * modes
            rest = descend(potential, starts, room[rows], leave_saddles=True, watch_barriers=True)
        ends = [self._index_of(point, ARRIVED * room) for point in rest.point]
        return {top: tuple(ends[2 * k : 2 * k + 2]) for k, top in enumerate(tops)}

    def _index_of(self, point: Floats, tolerance: Floats) -> int | None:
        for index, one in enumerate(self):
            is_here = length(point - one.point) <= tolerance[index]
            if is_here or (one.dimension and on_one_orbit(self._generators, point, one.point)):
                return index
        return None

    def __repr__(self) -> str:
        minima = sum(one.kind == "minimum" for one in self)
        lines = [
            f"Stationary points in ({', '.join(self.fields)}): {len(self)}, with {minima} minima"
        ]
        shown = sorted(range(len(self)), key=lambda index: self[index].negative_modes)
        for one in (self[index] for index in sorted(shown[:MOST_PRINTED])):
            remarks = f", on an orbit of dimension {one.dimension}" if one.dimension else ""
            remarks += "" if one.certified else ", not certified"
            lines.append(f"{one.kind:<10} V = {one.value:<16.9g} {describe(one.point)}{remarks}")
        if shown[MOST_PRINTED:]:
            lines.append(
                f"and {len(shown) - MOST_PRINTED} more, with at least as many negative modes"
            )
        lines.append(
            "It is proved that there is no other." if self.complete else f"Not proved: {self.doubt}"
        )
        if self.falling_direction is not None:
            lines.append(f"V falls without bound along {describe(self.falling_direction)}.")
        else:
            lines.append(f"V is {'' if self.bounded else 'not proved to be '}bounded below.")
        return "\n  ".join(lines)


def stationary_points(solver: ModuleType, params: Params | None = None) -> StationaryPoints:
    """Find every real stationary point of a polynomial V, and prove that there is no other.

    Mirror images are all listed, and an orbit of a continuous symmetry once. Where the proof does
    not succeed, the result is not `complete`, and says why.

    Args:
        solver: a generated module, such as `model.load()`. One with `backend="c"` tracks in C.
        params: values by name.

    Returns:
        The points, deepest first, with what is proved of them and of V's boundedness.

    Raises:
        ValueError: V is no polynomial, or needs more than 20,000 paths.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.25}).load()
        >>> points = symbounce.stationary_points(solver)
        >>> print([one.kind for one in points], f"{points[0].point[0]:.6f}", points.complete)
        ['minimum', 'minimum', 'maximum'] 2.618034 True
    """
    code = model_code(solver)
    polynomial = polynomial_of(solver, code, MAX_PATHS)
    with failures_of(solver):
        (found,) = at_each(polynomial, code, one_point(code, params))
    if found is None:
        raise OutOfReachError("At these parameters V is at most linear, or is not finite.")
    return found


def tracker_of(code: ModelCode) -> Tracker:
    return track_in_c if code.versions else track


def polynomial_of(solver: ModuleType, code: ModelCode, most_paths: int) -> Polynomial:
    """Return V as an exact polynomial, or raise OutOfReachError with the cause."""
    if code.degree is None:
        raise OutOfReachError(NO_POLYNOMIAL)
    check_expansion(len(code.fields), code.degree, most_paths)
    polynomial = traced_potential(solver, code)
    check_size(polynomial, most_paths)
    return polynomial


def check_expansion(n: int, degree: int, most_paths: int) -> None:
    if math.comb(n + degree, degree) > MAX_MONOMIALS:
        raise OutOfReachError(
            f"V has up to {degree - 1}^{n} paths, for its degree {degree} in {n} fields, and the "
            f"limit is {most_paths:,}."
        )


def at_each(
    polynomial: Polynomial, code: ModelCode, values: Floats, *, with_bounds: bool = True
) -> list[StationaryPoints | None]:
    """Solve at each row of parameters. There is no result where V is linear, or not finite."""
    with np.errstate(all="ignore"):
        atoms = atoms_of(code, values)
        found = landscapes(polynomial, atoms, tracker_of(code), with_bounds=with_bounds)
        potential = Potential.bind(code, values)
        generators = orbits_of(polynomial).generators
        return [
            one and _published(one, potential[[row]], code.offset(values[row])[0], generators)
            for row, one in enumerate(found)
        ]


def _published(
    found: Landscape, potential: Potential, offset: float, generators: Floats
) -> StationaryPoints:
    """Add the values, by the module's own kernel, and sort by them."""
    heights = potential.value(found.points[None])[0] if len(found.points) else np.empty(0)
    order = np.lexsort([*-found.points.T[::-1].astype(np.float32), heights])
    details = (found.negative_modes, found.dimensions, found.zero_modes, found.certified)
    columns = [column[order].tolist() for column in (heights + offset, *details)]
    far = _far_below(found.limit, potential, heights.min(initial=0))
    bounded, direction = found.limit[:2]
    if direction is not None:
        sign = np.sign((far - found.limit.offset) @ direction).sum() or 1.0
        direction = sign * direction / length(direction) + 0.0
        bounded = False if len(far) else None  # Without such a point, no search could follow it.
    return StationaryPoints(
        bounded=bounded,
        falling_direction=direction if len(far) else None,
        roots=found.number,
        bound=found.bound,
        seeds=np.concatenate([found.points[order][found.negative_modes[order] <= 1], far]),
        fields=potential.code.fields,
        _points=tuple(map(StationaryPoint, found.points[order], *columns)),
        _potential=potential,
        _generators=generators,
    )


def _far_below(limit: Boundedness, potential: Potential, lowest: float) -> Floats:
    """Return one point on the way down to infinity, well below `lowest`, or else none."""
    if limit.direction is None:
        return np.empty((0, len(potential.code.fields)))
    steps = np.outer(FAR_STEPS, [1, -1])
    points = limit.offset + steps[..., None] * limit.direction
    flat = points.reshape(1, -1, points.shape[-1])
    upper = (potential.value(flat) + 100 * potential.rounding(flat)).reshape(steps.shape)
    is_below = upper < 2 * lowest
    if not is_below.any():
        return points[0, :0]
    side = is_below.sum(axis=0).argmax()
    # Both signs may be low at first. The one that falls for good is low at more steps.
    return points[is_below[:, side].argmax(), side][None]
