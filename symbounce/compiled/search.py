"""The inner loops of the search for minima, in C."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..runtime.core.arrays import Floats, Mask
from ..runtime.potential.bound import Potential
from ..runtime.vacua.descent import EXACT_ACCURACY, MAX_DESCENT_STEPS, Stop, roll_down
from ..runtime.vacua.landmarks import Landmarks, exit_count, find_landmarks
from ..runtime.vacua.rays import SCALE_RADII, Rays, ray_scales
from .library import Library


def _roll_down(
    library: Library,
    potential: Potential,
    start: Floats,
    size: Floats,
    leave_saddles: Mask | bool,
    horizon: float,
    accuracy: Floats | float = EXACT_ACCURACY,
    watch_barriers: bool = False,
    hurry: bool = False,
) -> Stop:
    batch, n = start.shape
    rolls = np.empty((batch, 4))
    for column, values in enumerate((size, horizon, accuracy, leave_saddles)):
        rolls[:, column] = values
    out = np.empty((batch, n + 1 + n * n + 3))
    for rows, block in library.blocks(potential, batch, MAX_DESCENT_STEPS * n):
        library.call(
            "roll_down", *block, start[rows], rolls[rows], watch_barriers, hurry, out[rows]
        )
    hessian = out[:, n + 1 : -3].reshape(batch, n, n)
    return Stop(
        out[:, :n], out[:, n], hessian, out[:, -3] > 0, out[:, -2] > 0, out[:, -1].astype(int)
    )


def _ray_scales(
    library: Library, potential: Potential, centre: Floats, directions: Floats
) -> tuple[Floats, Floats]:
    batch, count, _ = directions.shape
    scales = np.empty((batch, 2))
    for rows, block in library.blocks(potential, batch, count * len(SCALE_RADII)):
        library.call("ray_scales", *block, centre[rows], count, directions[rows], scales[rows])
    return scales[:, 0], scales[:, 1]


def _find_landmarks(
    library: Library, potential: Potential, rays: Rays, dips: int, dim: int | None
) -> Landmarks:
    batch, count, n = rays.directions.shape
    width = rays.radii.shape[1]
    exits = exit_count(n) if dim else 0
    found = Landmarks(np.empty((batch, dips, n)), np.empty((batch, exits, n)))
    for rows, block in library.blocks(potential, batch, count * width):
        library.call(
            "landmarks", *block, rays.centre[rows], count, rays.directions[rows], width,
            rays.radii[rows], rays.counts[rows], rays.rounding[rows], dim or 0,
            dips, found.dips[rows], exits, found.exits[rows],
        )  # fmt: skip
    return found


VERSIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    roll_down: _roll_down,
    ray_scales: _ray_scales,
    find_landmarks: _find_landmarks,
}
