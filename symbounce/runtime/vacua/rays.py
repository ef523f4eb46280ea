"""V along rays from a centre, at the scales where it changes its behaviour."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import TINY, Floats, Integers, generic_directions, unit_vectors
from ..core.batches import Batched
from ..core.modes import MASSLESS, eigenmodes
from ..potential.backends import by_backend
from ..potential.bound import Potential
from ..potential.shifted import pohozaev_density

SCALE_RADII = 10.0 ** np.arange(-30, 30.1, 0.5)  # where the potential's own scales are sought
SCALE_RAYS = 12  # the first rays are varied enough to show those scales
SCALE_MARGIN = 300  # over rounding, so that rounding cannot fake a POWER_CHANGE
POWER_CHANGE = 0.1  # in the step of ln |V| between SCALE_RADII: two terms of V compete there
INNER_MARGIN = 4  # rays start this factor inside the smallest scale
OUTER_MARGIN = 10  # and end this factor outside the largest, where the deepest minima lie
RAY_RATIO = 1.25  # between neighbouring radii, which resolves the dip of a thin-walled quartic
MAX_RAY_POINTS = 240  # 23 decades. A ray that must span more has its radii further apart.
MAX_GENERIC_RAYS = 100  # of each kind. Fewer fields get 3 n^2.
HEIGHT_MARGIN = 100  # over the centre's rounding, which stands in for that of each point on a ray
# A polynomial's terms along a ray are read off once for each window of this many radii. They serve
# if its ends differ by less than MAX_EXTRAPOLATION, to the power of V's degree.
WINDOW = 32
MAX_EXTRAPOLATION = 1e20
POHOZAEV_RAYS = 48
POHOZAEV_RADII = np.geomspace(SCALE_RADII[0], SCALE_RADII[-1], 10 * len(SCALE_RADII))


@dataclass
class Rays(Batched):
    """The points centre + radius * direction."""

    centre: Floats
    directions: Floats  # (batch, rays, fields), in opposite pairs
    radii: Floats  # (batch, points), rising by a constant factor
    counts: Integers  # of the radii that are not padding
    rounding: Floats  # a smaller difference in height means nothing

    @classmethod
    def around(cls, potential: Potential, centre: Floats, radii: Floats | None = None) -> "Rays":
        """The radii default to V's own scales."""
        directions = _ray_directions(potential.derivatives_at(centre).hessian)
        if radii is None:
            radii, counts = _ray_radii(*ray_scales(potential, centre, directions[:, :SCALE_RAYS]))
        else:
            counts = np.full(len(radii), radii.shape[1])
        rounding = HEIGHT_MARGIN * potential.rounding(centre[:, None])[:, 0]
        return cls(centre, directions, radii, counts, rounding)

    def heights(self, potential: Potential) -> Floats:
        """V - V(centre), (batch, points, rays). It is infinite where V is undefined, and beyond."""
        radii = self.radii[:, : self.counts.max()]
        degree = potential.code.degree or 0
        span = WINDOW * np.log(radii[:, 1] / radii[:, 0])
        by_terms = (degree > 0) & (degree * span < np.log(MAX_EXTRAPOLATION))
        height = np.empty((*radii.shape, self.directions.shape[1]))
        for rows, heights in ((by_terms, _polynomial_heights), (~by_terms, _sampled_heights)):
            if rows.any():
                rays = self[rows]
                height[rows] = heights(potential[rows], rays.centre, rays.directions, radii[rows])
        height[~np.isfinite(height)] = np.inf
        height[np.arange(radii.shape[1]) >= self.counts[:, None]] = np.inf
        return height


def _sampled_heights(
    potential: Potential, centre: Floats, directions: Floats, radii: Floats
) -> Floats:
    value = potential.value(_ray_points(centre, directions, radii))
    return (value[:, 1:] - value[:, :1]).reshape(*radii.shape, -1)


def _polynomial_heights(
    potential: Potential, centre: Floats, directions: Floats, radii: Floats
) -> Floats:
    """Along a line V is a polynomial in one variable, which a pair of opposite rays shares."""
    batch, points = radii.shape
    powers = np.arange(1, (potential.code.degree or 0) + 1)
    nodes = np.cos(np.pi * (powers - 0.75) / len(powers))  # spread over (-1, 1), and none is zero
    within = (radii[:, 1:2] / radii[:, :1]) ** (np.arange(WINDOW) - WINDOW / 2)
    units = radii[:, ::WINDOW] / within[:, :1]  # the middle of each window
    samples = (units[..., None] * nodes).reshape(batch, -1)
    known = _sampled_heights(potential, centre, directions[:, ::2], samples)
    terms = np.linalg.inv(nodes[:, None] ** powers) @ known.reshape(*units.shape, len(powers), -1)
    both = np.stack([terms, terms * (-1.0) ** powers[:, None]], axis=4)
    height = within[:, None, :, None] ** powers @ both.reshape(*terms.shape[:3], -1)
    return height.reshape(batch, -1, directions.shape[1])[:, :points]


def _ray_points(centre: Floats, directions: Floats, radii: Floats) -> Floats:
    """The centre, and then the rays' points radius by radius, (batch, count, fields).

    In memory each field is one block, as the kernels want it.
    """
    batch, rays, n = directions.shape
    points = np.zeros((n, batch, 1 + radii.shape[1] * rays))
    by_radius = points[..., 1:].reshape(n, batch, -1, rays)
    np.multiply(directions.transpose(2, 0, 1)[:, :, None], radii[..., None], out=by_radius)
    points += centre.T[..., None]
    return points.transpose(1, 2, 0)


def _ray_directions(hessian: Floats) -> Floats:
    """Unit vectors (batch, rays, fields): mass eigenstates, axes and generic directions."""
    batch, n, _ = hessian.shape
    if n == 1:
        return np.broadcast_to([[1.0], [-1.0]], (batch, 2, 1))
    mass2, modes = eigenmodes(hessian)
    modes = modes.swapaxes(1, 2)
    # LAPACK's choice of sign must not decide between symmetric vacua.
    modes = modes * np.where(modes @ generic_directions(1, n)[0] < 0, -1.0, 1.0)[..., None]
    count = min(3 * n * n, MAX_GENERIC_RAYS)
    generic = generic_directions(2 * count, n)
    # Directions that are generic once each mode is measured by its mass suit any field's units.
    masses = np.sqrt(np.abs(mass2) + MASSLESS * np.abs(mass2).max(axis=1)[:, None] + TINY)
    weighted = (generic[:count] / masses[:, None]) @ modes
    plain = np.broadcast_to(np.concatenate([np.eye(n), generic[count:]]), (batch, n + count, n))
    for_scales = [modes[:, :1], modes[:, -1:], weighted[:, :2], plain[:, -2:]]
    others = [modes[:, 1:-1], weighted[:, 2:], plain[:, :-2]]
    half = np.concatenate(for_scales + others, axis=1)
    half = unit_vectors(half / np.abs(half).max(axis=2, keepdims=True))  # Squares could overflow.
    return np.stack([half, -half], axis=2).reshape(batch, -1, n)


@by_backend
def ray_scales(potential: Potential, centre: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest radius at which V changes its power or its sign, or else 1."""
    points = _ray_points(centre, directions, SCALE_RADII[None])
    value = potential.value(points)
    rounding = potential.rounding(points)
    height = value[:, 1:] - value[:, :1]
    height[~(np.abs(height) > SCALE_MARGIN * (rounding[:, 1:] + rounding[:, :1]))] = np.nan
    height = height.reshape(len(centre), len(SCALE_RADII), -1)
    power_changes = np.abs(np.diff(np.log(np.abs(height)), n=2, axis=1)) > POWER_CHANGE
    sign_changes = height[:, :-2] * height[:, 2:] < 0
    feature = np.logical_or.reduce(power_changes | sign_changes, axis=2)
    has_scale = feature.any(axis=1)
    low = np.where(has_scale, SCALE_RADII[1 + feature.argmax(axis=1)], 1.0)
    high = np.where(has_scale, SCALE_RADII[-2 - feature[:, ::-1].argmax(axis=1)], 1.0)
    return low, high


def _ray_radii(smallest: Floats, largest: Floats) -> tuple[Floats, Integers]:
    """Radii (batch, points) that span these scales, and how many count."""
    low = smallest / INNER_MARGIN
    span = np.log(OUTER_MARGIN * largest / low)
    log_ratio = np.maximum(np.log(RAY_RATIO), span / (MAX_RAY_POINTS - 1))
    counts = np.ceil(span / log_ratio + 1).astype(int)
    return low[:, None] * np.exp(log_ratio[:, None] * np.arange(counts.max())), counts


def pohozaev_forbids(potential: Potential, centre: Floats, exits: Floats, dim: int) -> bool:
    """Whether Pohozaev's density is nowhere negative on the rays that lead below one centre.

    It integrates to zero over a bounce, so then there is none.
    """
    centre_value, _, hessian = potential.derivatives_at(centre)
    centre_rounding = potential.rounding(centre[:, None])
    for direction in [*unit_vectors(exits), *_ray_directions(hessian)[0, :POHOZAEV_RAYS]]:
        phi = POHOZAEV_RADII[None, :, None] * direction
        value, gradient, _ = potential.derivatives(centre + phi)
        height = value - centre_value
        rounding = HEIGHT_MARGIN * (potential.rounding(centre + phi) + centre_rounding)
        density = pohozaev_density(dim, phi, height, gradient)
        if (height < -rounding).any() and (density < -dim * rounding).any():
            return False
    return True
