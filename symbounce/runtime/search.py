"""A deterministic search for minima and for ways out of a vacuum, along rays from a centre."""

from typing import NamedTuple

import numpy as np

from .action import pohozaev_density
from .descent import Descent, are_minima, descend
from .potential import Array, Potential, eigenmodes, generic_directions, length

SCALE_RADII = 10.0 ** np.arange(-30, 30.1, 0.5)  # where the potential's own scales are sought
SCALE_RAYS = 12
RAY_RATIO = 1.25
MAX_RAY_POINTS = 240
MAX_SEEDS = 48
SAME_DIRECTION = 0.9  # the cosine above which two rays count as one
SAME_POINT = 1e-5  # relative to the distance from the centre


class Survey(NamedTuple):
    """What was seen from one centre in each row. Entries are padded to a common count."""

    rest: Descent  # arrays (batch, seeds, ...): where each seed came to rest
    minimum: Array  # (batch, seeds): distinct minima
    exits: Array  # (batch, count, fields): points below the centre on promising rays, or NaN


def survey(potential: Potential, centre: Array) -> Survey:
    """Scan rays from `centre` (batch, fields) at the scales where V changes its behaviour."""
    batch, n = centre.shape
    floor, _, hessian = potential.derivatives(centre[:, None])
    rays = _ray_directions(hessian[:, 0], centre)
    radii, inside = _ray_radii(potential, centre, floor, rays[:, :SCALE_RAYS])
    height = _along_rays(potential, centre, rays, radii) - floor[..., None]
    height = np.where(inside[:, None] & np.isfinite(height), height, np.inf)
    noise = 100 * potential.noise(centre[:, None])[..., None]
    offsets = _seed_offsets(rays, radii, inside, height, noise)
    seeds = np.concatenate([centre[:, None] + offsets, centre[:, None], 0 * centre[:, None]], 1)
    size = np.concatenate([length(offsets), radii[:, :1], radii[:, :1]], axis=1)
    count = seeds.shape[1]
    each = potential.take(np.repeat(np.arange(batch), count))
    leave = np.ones(batch * count, bool)
    flat = descend(each, seeds.reshape(-1, n), size.ravel(), leave_saddles=leave, horizon=1e4)
    rest = Descent(*(array.reshape(batch, count, *array.shape[1:]) for array in flat))
    spread = length(rest.point - centre[:, None]) + radii[:, :1]
    gaps = length(rest.point[:, :, None] - rest.point[:, None])
    twin = (gaps <= SAME_POINT * spread[..., None]) & rest.stationary[:, None]
    fresh = flat.stationary & ~np.tril(twin, -1).any(axis=2).ravel()
    minimum = are_minima(each, flat._replace(stationary=fresh)).reshape(batch, count)
    return Survey(rest, minimum, centre[:, None] + _exit_offsets(rays, radii, height, noise))


def _ray_directions(hessian: Array, centre: Array) -> Array:
    """Unit vectors (batch, rays, fields): mass eigenstates, axes and generic directions."""
    batch, n = centre.shape
    if n == 1:
        return np.broadcast_to([[1.0], [-1.0]], (batch, 2, 1))
    curvature, modes = eigenmodes(hessian)
    modes = modes.swapaxes(1, 2)
    # LAPACK's choice of sign must not decide between symmetric vacua.
    modes = modes * np.where(modes @ generic_directions(1, n)[0] < 0, -1.0, 1.0)[..., None]
    generic = generic_directions(min(3 * n * n, 100), n)
    # Directions that are generic once each mode is measured by its mass suit any field's units.
    masses = np.sqrt(np.abs(curvature) + 1e-12 * np.abs(curvature).max(axis=1)[:, None] + 1e-300)
    weighted = (generic / masses[:, None]) @ modes
    plain = np.concatenate([np.eye(n), generic_directions(2 * len(generic), n)[len(generic) :]])
    first = [
        modes[:, :1],
        modes[:, -1:],
        weighted[:, :2],
        np.broadcast_to(plain[-2:], (batch, 2, n)),
    ]
    others = [
        modes[:, 1:-1],
        weighted[:, 2:],
        np.broadcast_to(plain[:-2], (batch, len(plain) - 2, n)),
    ]
    half = np.concatenate(first + others, axis=1)
    half = half / np.abs(half).max(axis=2, keepdims=True)
    half /= length(half)[..., None]
    return np.stack([half, -half], axis=2).reshape(batch, -1, n)


def _along_rays(potential: Potential, centre: Array, rays: Array, radii: Array) -> Array:
    points = centre[:, None, None] + rays[:, :, None] * radii[:, None, :, None]
    return potential.value(points.reshape(len(centre), -1, centre.shape[1])).reshape(
        points.shape[:3]
    )


def _ray_radii(
    potential: Potential, centre: Array, floor: Array, rays: Array
) -> tuple[Array, Array]:
    """Radii (batch, points) that span every change in the power of V, and which of them count."""
    batch, n = centre.shape
    points = (centre[:, None, None] + rays[:, :, None] * SCALE_RADII[:, None]).reshape(batch, -1, n)
    shape = (batch, -1, len(SCALE_RADII))
    height = (potential.value(points) - floor).reshape(shape)
    noise = (potential.noise(points) + potential.noise(centre[:, None])).reshape(shape)
    height = np.where(np.abs(height) > 300 * noise, height, np.nan)
    power = np.diff(np.log(np.abs(height)), axis=2)
    feature = (np.abs(np.diff(power, axis=2)) > 0.1) | (height[..., :-2] * height[..., 2:] < 0)
    feature = feature.any(axis=1)
    some = feature.any(axis=1)
    low = np.where(some, SCALE_RADII[1 + feature.argmax(axis=1)], 1.0) / 4
    high = np.where(some, SCALE_RADII[-2 - feature[:, ::-1].argmax(axis=1)], 1.0) * 10
    counts = np.minimum(np.log(high / low) / np.log(RAY_RATIO) + 1, MAX_RAY_POINTS)
    steps = np.arange(np.ceil(counts.max()))
    return low[:, None] * RAY_RATIO**steps, steps < counts[:, None]


def _seed_offsets(rays: Array, radii: Array, inside: Array, height: Array, noise: Array) -> Array:
    """Starts for descents: the dips along the rays, and points spread over all scales."""
    batch, count, n = rays.shape
    rows = np.arange(batch)[:, None]
    seeds = min(4 + 8 * n, MAX_SEEDS) // 2
    middle = height[..., 1:-1]
    dip = (middle < height[..., :-2] - noise) & (middle <= height[..., 2:]) & inside[:, None, 2:]
    # A ray without a dip offers the place where it is softest, which a narrow valley shows up as.
    softness = height / radii[:, None] ** 2
    soft = (softness[..., 1:-1] < softness[..., :-2]) & (softness[..., 1:-1] < softness[..., 2:])
    soft &= ~dip.any(axis=2, keepdims=True) & inside[:, None, 2:] & (np.abs(middle) > noise)
    score = np.where(dip | soft, softness[..., 1:-1], np.inf)
    chosen = []
    for _ in range(seeds):
        ray, step = np.divmod(score.reshape(batch, -1).argmin(axis=1)[:, None], score.shape[2])
        chosen.append(rays[rows, ray] * radii[rows, step + 1][..., None])
        near = np.vecdot(rays, rays[rows, ray]) > SAME_DIRECTION
        close = np.abs(np.arange(score.shape[2]) - step) <= (0 if n == 1 else 2)
        score[near[..., None] & close[:, None]] = np.inf
    spread = (inside.sum(axis=1)[:, None] * np.linspace(0.15, 0.85, seeds)).astype(int)
    turns = (count - 1 - 3 * np.arange(seeds)) % count
    return np.concatenate([*chosen, rays[:, turns] * radii[rows, spread][..., None]], axis=1)


def _exit_offsets(rays: Array, radii: Array, height: Array, noise: Array) -> Array:
    """Points past the barrier on the rays, well apart, along which tunnelling looks cheapest."""
    batch, _, n = rays.shape
    rows = np.arange(batch)
    barrier = np.maximum.accumulate(np.maximum(height, 0), axis=2)
    # The thin-wall action in three dimensions, with a tension that grows once the wall is thick.
    cost = radii[:, None] ** 2 * (barrier - 0.1 * height) / np.abs(height) ** (4 / 3)
    cost = np.where((height < -noise) & np.isfinite(cost), cost, np.inf)
    step = cost.argmin(axis=2)
    cost = cost.min(axis=2)
    # Go on to the bottom of that dip, or well beyond on a ray that has none.
    rising = np.diff(height, axis=2, append=np.inf) >= 0
    beyond = np.arange(height.shape[2]) - step[..., None]
    step = ((beyond >= 0) & (rising | (beyond >= 12))).argmax(axis=2)
    exits = []
    for _ in range(min(2 * n, 8)):
        ray = cost.argmin(axis=1)
        found = np.isfinite(cost[rows, ray])
        exits.append(
            rays[rows, ray] * np.where(found, radii[rows, step[rows, ray]], np.nan)[:, None]
        )
        cost[np.vecdot(rays, rays[rows, ray, None]) > SAME_DIRECTION - 0.1] = np.inf
    return np.stack(exits, axis=1)


def pohozaev_forbids(potential: Potential, centre: Array, exits: Array, dim: int) -> bool:
    """Whether Pohozaev's density is nowhere negative on the rays that lead below one centre."""
    floor, _, hessian = potential.derivatives(centre[:, None])
    radii = np.geomspace(SCALE_RADII[0], SCALE_RADII[-1], 10 * len(SCALE_RADII))[None, :, None]
    floor_noise = potential.noise(centre[:, None])
    for ray in [
        *exits / length(exits)[:, None],
        *_ray_directions(hessian[:, 0], centre)[0, :MAX_SEEDS],
    ]:
        phi = radii * ray
        value, gradient, _ = potential.derivatives(centre + phi)
        noise = 100 * (potential.noise(centre + phi) + floor_noise)
        density = pohozaev_density(dim, phi, value - floor, gradient)
        if (value - floor < -noise).any() and (density < -dim * noise).any():
            return False
    return True
