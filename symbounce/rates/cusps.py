"""Where a bounce crosses a cusp of V, and meshes that close in on such radii.

At one loop V holds |m^2|^(3/2) for each boson. Where m^2 passes zero, the Hessian along the bounce
diverges as |r - r0|^(-1/2). That is integrable, and elements that shrink geometrically towards r0
resolve it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..runtime.core.arrays import Floats
from ..runtime.core.bisection import bisect
from ..runtime.potential.bound import Derivatives
from .errors import NoPrefactorError

CLEAR_SIGN = 1e-9  # of a switch's largest value: the tail's rounding stays below it
GRADING = 0.2  # the ratio of neighbouring elements beside a cusp
SAME_EDGE = 0.5  # of the smallest element: an old edge that is nearer to a new one gives way
# Distances from a cusp, over the radius. The first is as near as its position is known.
APPROACH = np.array([1e-11, 1e-8, 1e-5])
CONTINUOUS = 1e-4  # of the largest value: even a square root changes less over the first distance
# By dimension, the most that W may change over the nearer step, in units of the further one.
# A logarithm has 1, and r^(-1/2) has 32.
STEEP = {3: 100.0, 4: 10.0}


def cusp_radii(switches_at: Callable[[Floats], Floats], r: Floats) -> Floats:
    """The radii at which a switch changes sign, from its signs at the rising radii `r`.

    A mesh that fits a cusp has nodes right on it, where the sign is rounding. So each clear sign is
    compared with the last clear one, however many nodes lie between them.
    """
    values = switches_at(r)
    is_clear = np.abs(values) > CLEAR_SIGN * np.abs(values).max(axis=0)
    signs = np.sign(values) * is_clear
    last_clear = np.maximum.accumulate(np.arange(len(r))[:, None] * is_clear)
    last_sign = np.take_along_axis(signs, last_clear, axis=0)
    step, column = np.nonzero(signs[1:] * last_sign[:-1] < 0)
    before = last_clear[step, column]
    each = np.arange(len(column))
    _, outer = bisect(
        lambda r: switches_at(r)[each, column] * signs[before, column] > 0, r[before], r[step + 1]
    )
    return np.unique(outer)


def require_integrable(
    derivatives_at: Callable[[Floats], Derivatives], cusps: Floats, bounce: Any
) -> None:
    """V and its slope must be continuous. In d = 4 the square of the Hessian must be integrable."""
    if not len(cusps):
        return
    along = derivatives_at(bounce.rho)
    for cusp in cusps.tolist():
        inner, outer = (derivatives_at(cusp + side * bounce.radius * APPROACH) for side in (-1, 1))
        for whole, before, after in zip(along[:2], inner[:2], outer[:2], strict=True):
            if not np.abs(after - before)[0, 0].max() < CONTINUOUS * np.abs(whole).max():
                raise NoPrefactorError(
                    "V has a cusp at which its slope jumps, on the path of this bounce. The "
                    "determinant cannot be computed across that. Smooth V."
                )
    if diverges(
        lambda r: derivatives_at(r).hessian[0], cusps, bounce.rho, bounce.radius, bounce.dim
    ):
        raise NoPrefactorError(
            f"At a cusp on the path of this bounce, the Hessian of V diverges so fast that the "
            f"determinant in {bounce.dim} dimensions is infinite. A thermal V needs dim=3."
        )


def diverges(
    W_at: Callable[[Floats], Floats], cusps: Floats, r: Floats, radius: float, dim: int
) -> bool:
    """Tell whether W grows faster at any cusp than a determinant in `dim` dimensions can bear.

    `r` are radii across the bounce, which show how large W is elsewhere.
    """
    for cusp in cusps.tolist():
        sides = [W_at(cusp + side * radius * APPROACH) for side in (-1, 1)]
        nearer, further = np.abs(np.diff(sides, axis=1)).max(axis=(0, 2, 3))
        if not nearer < STEEP[dim] * further + CONTINUOUS * np.median(np.abs(W_at(r))):
            return True
    return False


def graded(edges: Floats, cusps: Floats, levels: int) -> Floats:
    """With an edge at each cusp, and so many ever smaller elements on either side of it."""
    for cusp in cusps.tolist():
        after = edges.searchsorted(cusp).clip(1, len(edges) - 1)
        reach = min(np.diff(edges)[max(after - 2, 0) : after + 1].max(), cusp, edges[-1] - cusp)
        offsets = reach * GRADING ** np.arange(1, levels + 1)
        gives_way = (np.abs(edges - cusp) < SAME_EDGE * offsets[-1]) & ~np.isin(edges, cusps)
        edges = np.union1d(edges[~gives_way], [cusp, *(cusp - offsets), *(cusp + offsets)])
    return edges
