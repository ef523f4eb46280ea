"""The changes of sign that leave V alone. Minima that they relate are traced only once."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from ..runtime.core.arrays import Floats, Indices, Mask, generic_directions, length
from ..runtime.potential.bound import Potential
from ..runtime.potential.shifted import ROUNDING_MARGIN
from .minima import Minima
from .model import ThermalModel
from .scales import ZERO_FIELD
from .scheduler import Priority, batched

MOST_REFLECTED_FIELDS = 6  # each doubles the candidates. With more, only phi -> -phi is tried.
SAME_DECIMALS = 4


@cache
def candidate_signs(fields: int) -> Floats:
    """List the reflections to try, (candidates, fields). The first changes nothing."""
    if fields > MOST_REFLECTED_FIELDS:
        return np.outer([1.0, -1.0], np.ones(fields))
    return np.array(list(product([1.0, -1.0], repeat=fields)))


@batched(Priority.EVALUATION, most_rows=1000)
def leave_alone(model: ThermalModel, T: Floats, points: Floats) -> Mask:
    """Which candidates leave V the same, to rounding, at all `points` (batch, count, fields)."""
    batch, count, n = points.shape
    potential = model.at(T)
    points = np.nan_to_num(points)
    images = candidate_signs(n)[:, None] * points[:, None]
    value = potential.value(images.reshape(batch, -1, n)).reshape(batch, -1, count)
    own = value[:, :1]
    close = np.abs(value - own) <= ROUNDING_MARGIN * potential.rounding(points)[:, None]
    holds = np.asarray((close | (~np.isfinite(value) & ~np.isfinite(own))).all(axis=2))
    return holds if model.code.kinetic is None else holds & _keep_kinetic_term(potential, points)


def _keep_kinetic_term(potential: Potential, points: Floats) -> Mask:
    """Tell which candidates leave the kinetic density alone, for a generic slope."""
    batch, count, n = points.shape
    arguments = np.concatenate([points, 0 * points + generic_directions(1, n)], axis=2)
    images = np.tile(candidate_signs(n), 2)[:, None] * arguments[:, None]
    value = potential.kinetic.value(images.reshape(batch, -1, 2 * n)).reshape(batch, -1, count)
    rounding = ROUNDING_MARGIN * potential.kinetic.rounding(arguments)[:, None]
    return np.asarray(~(np.abs(value - value[:, :1]) > rounding).any(axis=2))


@dataclass(frozen=True, eq=False)
class Reflections:
    signs: Floats  # (reflections, fields)
    preferred: Floats  # the sign that each field gets where the choice is free

    def preference(self, points: Floats) -> Floats:
        """Score each point, so that of symmetric copies the one to report scores highest."""
        return self._weighted_signs(points).sum(axis=-1)

    def _weighted_signs(self, points: Floats) -> Floats:
        nonzero = np.abs(points) > ZERO_FIELD * length(points)[..., None]
        return np.sign(points) * nonzero * self._weights

    @cached_property
    def _weights(self) -> Floats:
        return self.preferred * 3.0 ** -np.arange(len(self.preferred))

    def to_preferred(self, points: Floats) -> Floats:
        """The signs that turn each of the `points` (..., fields) into its preferred image."""
        return self.signs[(self._weighted_signs(points) @ self.signs.T).argmax(axis=-1)]

    def towards(self, points: Floats, targets: Floats) -> Floats:
        """The signs that bring each point nearest to its target. A tie changes none."""
        distance = self._distances(points, targets)
        return self.signs[distance.astype(np.float32).argmin(axis=-1)]  # Rounding must not choose.

    def jump(self, model: ThermalModel, T: float, false: Floats, true: Floats) -> float:
        """|Delta phi| / T from one point to the nearest image of any of `true` (count, fields)."""
        images = (true[:, None] * self.signs).reshape(1, -1, true.shape[1])
        return float(model.separation(np.array([T]), false, images).min() / model.thermal_field(T))

    def gap(self, points: Floats, targets: Floats) -> Floats:
        """The distance from each target to the nearest image of its point."""
        return self._distances(points, targets).min(axis=-1)

    def _distances(self, points: Floats, targets: Floats) -> Floats:
        """From each target to every image of its point."""
        return length(points[..., None, :] * self.signs - targets[..., None, :])

    def distinct(self, points: Minima) -> Indices:
        """The first of those that are images of each other at one temperature, to about 1e-4."""
        folded = points.point * self.to_preferred(points.point)
        distance = length(folded) + ZERO_FIELD * points.T
        shape = np.column_stack([np.log(distance), folded / distance[:, None]]).round(SAME_DECIMALS)
        keys = zip(points.T.tolist(), map(tuple, shape.tolist()), strict=True)
        first = {key: index for index, key in reversed([*enumerate(keys)])}
        return np.array(sorted(first.values()), int)
