"""Whether a minimum of the background is one of the whole theory, and what lies lower beside it.

A model may hold some of its scalars at zero. Its `freed` code has V in those frozen fields too, and
its points are the background's with the frozen fields after them.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from ..core.arrays import TINY, Floats, Indices, Mask, generic_directions, length, unit_vectors
from ..core.batches import Batched
from ..core.errors import FrozenFieldError, describe
from ..core.modes import eigenmodes
from ..potential.bound import Potential
from ..potential.model_code import ModelCode
from .descent import descend

# Of the largest entry of the Hessian. A frozen field's squared mass that is nearer to zero is zero.
FROZEN_FLAT = 1e-7
FROZEN_SHIFT = 1e-6  # of the fields' scale: a force that moves a frozen field less does not count
# The search for lower minima looks along a few rays, at these multiples of the fields' scale.
FROZEN_RADII = np.array([0.3, 0.6, 1.0, 2.0, 4.0, 8.0])
FROZEN_REACH = 30.0  # times that scale: a descent that gets further is running away
FROZEN_ACCURACY = 1e-7  # of a descent. V is stationary at its end, and so far more accurate.
OFF_BACKGROUND = 1e-3  # of the scale: a descent that ends nearer to the background has returned
SAME_PHASE = 1e-7  # of V's range: a minimum this deep is a gauge copy of one on the background


class Freed(NamedTuple):
    """The potential of a batch, in its frozen fields too."""

    potential: Potential
    background: int  # the number of the model's own fields

    @classmethod
    def of(cls, potential: Potential) -> "Freed":
        code = potential.code
        couplings = code.couplings(potential.table.parameters[potential.points])
        return cls(Potential.bind(cast(ModelCode, code.freed), couplings), len(code.fields))

    @property
    def names(self) -> tuple[str, ...]:
        """Of the frozen fields."""
        return self.potential.code.fields[self.background :]

    def embedded(self, points: Floats) -> Floats:
        """Append the frozen fields' zeros to `points` (..., fields) of the background."""
        return np.concatenate([points, np.zeros((*points.shape[:-1], len(self.names)))], axis=-1)

    def failure(self, what: str, direction: Floats) -> FrozenFieldError:
        """Say that `what` happens along a `direction` in the frozen fields, and name the remedy."""
        name = self.names[int(np.abs(direction).argmax())]
        return FrozenFieldError(
            f"{what} along {name}, which this model holds at zero. Add it to the background: "
            'background="all" in a ready model.'
        )


class FrozenModes(NamedTuple):
    """The frozen fields at some points (batch, points) of the background."""

    hessian: Floats  # the upper triangle of their block
    mass2: Floats  # ascending, and exactly zero along a flat direction
    modes: Floats
    force: Floats


def frozen_modes(freed: Freed, points: Floats) -> FrozenModes:
    """A field that only turns a minimum has the squared mass |grad V| / |phi|, which is no mass."""
    n = freed.background
    _, gradient, hessian = freed.potential.derivatives(freed.embedded(points))
    mass2, modes = eigenmodes(hessian[..., n:, n:])
    flat = FROZEN_FLAT * np.abs(hessian).max(axis=(-2, -1))
    flat += 2 * length(gradient[..., :n]) / (length(points) + TINY) * points.any(axis=-1)
    mass2 = np.where(np.abs(mass2) <= flat[..., None], 0.0, mass2)
    return FrozenModes(hessian[..., n:, n:], mass2, modes, gradient[..., n:])


def is_pulled(frozen: FrozenModes, scale: Floats) -> Mask:
    """Mark the points at which V has a slope along the frozen fields. `scale` is a field's size."""
    stiffness = np.abs(frozen.hessian).max(axis=(-2, -1))
    return length(frozen.force) > FROZEN_SHIFT * scale * stiffness


def ways_off(frozen: FrozenModes, scale: Floats) -> Floats:
    """Return the direction in which each minimum would leave the background, or zeros."""
    unstable = frozen.modes[..., 0] * (frozen.mass2[..., :1] < 0)
    return np.where(is_pulled(frozen, scale)[..., None], frozen.force, unstable)


@dataclass
class Lower(Batched):
    """Points off the background that lie below a false vacuum, and copy no known minimum."""

    row: Indices  # of that false vacuum
    point: Floats
    is_minimum: Mask  # or else the descent is running away


def lower_off_background(
    freed: Freed, minima: Floats, ways: Floats, scale: Floats, limit: float = np.inf
) -> Lower:
    """Roll down from rays that leave the background, and from the minima that would leave it.

    `minima` (batch, count, fields) are those of the background, the false vacuum first, and `ways`
    are their `ways_off`. `scale` is their size. No ray goes beyond `limit`.
    """
    potential, n = freed
    levels = potential.value(freed.embedded(minima))
    radii = np.minimum(scale[:, None] * FROZEN_RADII, limit)
    rays = _rays(n, len(freed.names))[:, None] * radii[:, None, :, None]
    heights = potential.value(rays.reshape(len(rays), -1, rays.shape[-1])).reshape(rays.shape[:3])
    lowest = np.nan_to_num(heights, nan=np.inf).argmin(axis=2)
    on_rays = np.take_along_axis(rays, lowest[..., None, None], axis=2)[:, :, 0]
    kicks = FROZEN_RADII[0] * scale[:, None, None] * unit_vectors(ways)
    seeds = np.concatenate([on_rays, np.concatenate([minima, kicks], axis=2)], axis=1)
    rows, columns = np.isfinite(seeds).all(axis=2).nonzero()
    rest = descend(
        potential[rows], seeds[rows, columns], scale[rows], leave_saddles=True,
        horizon=FROZEN_REACH, accuracy=FROZEN_ACCURACY, hurry=True,
    )  # fmt: skip
    gaps = rest.value[:, None] - levels[rows]
    same = SAME_PHASE * np.abs(heights[..., FROZEN_RADII <= 1] - levels[:, :1, None]).max(
        axis=(1, 2)
    )
    counts = (gaps[:, 0] < 0) & ~(np.abs(gaps) <= same[rows, None]).any(axis=1)
    counts &= length(rest.point[:, n:]) > OFF_BACKGROUND * scale[rows]
    return Lower(rows, rest.point, rest.stationary & (length(rest.point) <= limit))[counts]


def padded(minima: list[Floats]) -> Floats:
    """Stack lists of minima, with the first of each repeated until all are equally long."""
    count = max(map(len, minima))
    return np.array([[*some, *[some[0]] * (count - len(some))] for some in minima])


def _rays(background: int, frozen: int) -> Floats:
    """Return unit vectors: each frozen axis, both alone and tilted into the background."""
    axes = np.eye(background + frozen)[background:]
    tilts = generic_directions(frozen, background + frozen)
    tilts = np.concatenate([unit_vectors(tilts[:, :background]), tilts[:, background:] / 4], axis=1)
    return np.concatenate([axes, unit_vectors(tilts - axes)])


def lower_failure(freed: Freed, what: str, point: Floats) -> FrozenFieldError:
    """Report that `what` lies above a `point` off the background."""
    where = f"{describe(point)} in the fields ({', '.join(freed.potential.code.fields)})"
    return freed.failure(
        f"V is lower than {what} at {where}. The way there runs", point[freed.background :]
    )
