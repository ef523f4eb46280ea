"""V along rays from a centre, at the scales where it changes its behaviour."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import TINY, Floats, Mask, generic_directions, unit_vectors
from ..core.modes import MASSLESS, eigenmodes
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
# Of the last radius over the first, to the power of V's degree. Within it, V's terms along a ray
# are known well enough from one scale in the middle.
MAX_EXTRAPOLATION = 1e22
MIDDLE_SCALE = 300.0  # times the first radius
POHOZAEV_RAYS = 48
POHOZAEV_RADII = np.geomspace(SCALE_RADII[0], SCALE_RADII[-1], 10 * len(SCALE_RADII))


@dataclass
class RayScan:
    """V - V(centre) at centre + radius * direction."""

    directions: Floats  # (batch, rays, fields)
    radii: Floats  # (batch, points)
    inside: Mask  # (batch, points): the radii that are not padding
    height: Floats  # (batch, rays, points); infinite where V is undefined
    rounding: Floats  # (batch, 1, 1): a smaller difference in height means nothing


def scan_rays(potential: Potential, centre: Floats, radii: Floats | None = None) -> RayScan:
    """`radii` (batch, points) rise by a constant factor. They default to V's own scales."""
    hessian = potential.derivatives_at(centre).hessian
    rounding = potential.rounding(centre[:, None])[..., None]
    directions = _ray_directions(hessian)
    if radii is None:
        radii, inside = _ray_radii(potential, centre, directions[:, :SCALE_RAYS])
    else:
        inside = radii > 0
    height = np.empty((*directions.shape[:2], radii.shape[1]))
    degree = potential.code.degree or 0
    span = inside.sum(axis=1) * np.log(radii[:, 1] / radii[:, 0])
    by_terms = (degree > 0) & (degree * span < np.log(MAX_EXTRAPOLATION))
    for rows, heights in ((by_terms, _polynomial_heights), (~by_terms, _sampled_heights)):
        if rows.any():
            height[rows] = heights(potential[rows], centre[rows], directions[rows], radii[rows])
    height = np.where(inside[:, None] & np.isfinite(height), height, np.inf)
    return RayScan(directions, radii, inside, height, HEIGHT_MARGIN * rounding)


def _sampled_heights(
    potential: Potential, centre: Floats, directions: Floats, radii: Floats
) -> Floats:
    height = potential.value(_ray_points(centre, directions, radii)) - potential.value(
        centre[:, None]
    )
    return height.reshape(*directions.shape[:2], -1)


def _polynomial_heights(
    potential: Potential, centre: Floats, directions: Floats, radii: Floats
) -> Floats:
    """Along a line V is a polynomial in one variable, which a pair of opposite rays shares."""
    powers = np.arange(1, (potential.code.degree or 0) + 1)
    nodes = np.cos(np.pi * (powers - 0.75) / len(powers))  # spread over (-1, 1), and none is zero
    unit = radii[:, :1] * MIDDLE_SCALE
    known = _sampled_heights(potential, centre, directions[:, ::2], unit * nodes)
    terms = known @ np.linalg.inv(nodes ** powers[:, None])
    both = np.stack([terms, terms * (-1.0) ** powers], axis=2).reshape(len(terms), -1, len(powers))
    return both @ (radii / unit)[:, None] ** powers[:, None]


def _ray_points(centre: Floats, directions: Floats, radii: Floats) -> Floats:
    """(batch, rays * points, fields). In memory each field is one block, as the kernels want it."""
    points = np.multiply(directions.transpose(2, 0, 1)[..., None], radii[:, None], order="C")
    points += centre.T[..., None, None]
    return points.reshape(*centre.T.shape, -1).transpose(1, 2, 0)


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


def _ray_radii(potential: Potential, centre: Floats, directions: Floats) -> tuple[Floats, Mask]:
    """Radii (batch, points) that span every change in the power of V, and which of them count."""
    points = _ray_points(centre, directions, SCALE_RADII[None])
    shape = (len(centre), -1, len(SCALE_RADII))
    height = (potential.value(points) - potential.value(centre[:, None])).reshape(shape)
    rounding = (potential.rounding(points) + potential.rounding(centre[:, None])).reshape(shape)
    height = np.where(np.abs(height) > SCALE_MARGIN * rounding, height, np.nan)
    power_changes = np.abs(np.diff(np.log(np.abs(height)), n=2, axis=2)) > POWER_CHANGE
    sign_changes = height[..., :-2] * height[..., 2:] < 0
    feature = np.logical_or.reduce(power_changes | sign_changes, axis=1)
    has_scale = feature.any(axis=1)
    low = np.where(has_scale, SCALE_RADII[1 + feature.argmax(axis=1)], 1.0) / INNER_MARGIN
    high = np.where(has_scale, SCALE_RADII[-2 - feature[:, ::-1].argmax(axis=1)], 1.0)
    span = np.log(OUTER_MARGIN * high / low)
    log_ratio = np.maximum(np.log(RAY_RATIO), span / (MAX_RAY_POINTS - 1))
    counts = span / log_ratio + 1
    steps = np.arange(np.ceil(counts.max()))
    return low[:, None] * np.exp(log_ratio[:, None] * steps), steps < counts[:, None]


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
