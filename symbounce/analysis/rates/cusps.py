"""Where a bounce crosses a cusp of V, and meshes that close in on such radii.

At one loop V holds |m^2|^(3/2) for each boson. Where m^2 passes zero, the Hessian along the bounce
diverges as |r - r0|^(-1/2). That is integrable, and elements that shrink geometrically towards r0
resolve it.
"""

from collections.abc import Callable

import numpy as np

from ...runtime.core.arrays import Floats

CLEAR_SIGN = 1e-9  # of a switch's largest value: the tail's rounding stays below it
BISECTIONS = 50
GRADING = 0.2  # the ratio of neighbouring elements beside a cusp
SAME_EDGE = 0.5  # of the smallest element: an old edge that is nearer to a new one gives way


def cusp_radii(switches_at: Callable[[Floats], Floats], r: Floats) -> Floats:
    """The radii at which a switch changes sign, from its signs at the rising radii `r`."""
    values = switches_at(r)
    signs = np.sign(values) * (np.abs(values) > CLEAR_SIGN * np.abs(values).max(axis=0))
    before, column = np.nonzero(signs[1:] * signs[:-1] < 0)
    inner = r[before]
    outer = r[before + 1]
    for _ in range(BISECTIONS if len(before) else 0):
        middle = (inner + outer) / 2
        is_inner = switches_at(middle)[np.arange(len(middle)), column] * signs[before, column] > 0
        inner = np.where(is_inner, middle, inner)
        outer = np.where(is_inner, outer, middle)
    return np.unique(outer)


def graded(edges: Floats, cusps: Floats, levels: int) -> Floats:
    """With an edge at each cusp, and so many ever smaller elements on either side of it."""
    for cusp in cusps.tolist():
        after = edges.searchsorted(cusp).clip(1, len(edges) - 1)
        reach = min(np.diff(edges)[max(after - 2, 0) : after + 1].max(), cusp, edges[-1] - cusp)
        offsets = reach * GRADING ** np.arange(1, levels + 1)
        gives_way = (np.abs(edges - cusp) < SAME_EDGE * offsets[-1]) & ~np.isin(edges, cusps)
        edges = np.union1d(edges[~gives_way], [cusp, *(cusp - offsets), *(cusp + offsets)])
    return edges
