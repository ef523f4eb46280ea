"""Finding a jump of V on a bubble's path. The bounce equation has no meaning across one."""

import numpy as np

from ..core.arrays import Floats
from ..core.errors import NotConvergedError, describe
from ..potential.shifted import ROUNDING_MARGIN, ShiftedPotential

JUMP_BISECTIONS = 60  # from the distance between two nodes to the last digit
# V is compared this fraction of that distance to either side: beyond rounding, and so near that a
# slope, even that of a square root, explains no difference that could matter.
JUMP_GAP = 1e-13
JUMP_WIDER_GAP = 1e-9
JUMP_PERSISTENCE = 0.5  # a jump keeps its size between the two gaps, and a steep slope does not


def jump_on_path(shifted: ShiftedPotential, path: Floats, rtol: float) -> NotConvergedError | None:
    """The failure, if V jumps between the points of one row's `path` (points, fields).

    A jump below `rtol` of V's range is taken for the rounding of constants that were meant to
    match. The action includes it, and it moves the profile only at second order.
    """
    points, steps = _switch_points(shifted, path)
    if not len(points):
        return None

    def difference(gap: float) -> Floats:
        above, below = shifted.value(np.stack([points + gap * steps, points - gap * steps]))
        return np.abs(above - below)

    jump = difference(JUMP_GAP)
    negligible = rtol * np.nanmax(np.abs(shifted.value(path[None])))
    rounding = ROUNDING_MARGIN * shifted.rounding(points[None])[0]
    real = jump > np.fmax(negligible + rounding, JUMP_PERSISTENCE * difference(JUMP_WIDER_GAP))
    if not real.any():
        return None
    first = real.argmax()
    where = shifted.fields(points[None])[0, first]
    where = np.where(np.abs(where) > JUMP_WIDER_GAP * np.abs(steps[first]), where, 0.0)
    return NotConvergedError(
        f"V jumps by {jump[first]:.3g} at {describe(where)}, on the bubble's path, so it has no "
        "bounce. Make its pieces meet there."
    )


def _switch_points(shifted: ShiftedPotential, path: Floats) -> tuple[Floats, Floats]:
    """Where a switch changes sign along the path, each with a long step across it."""

    def signs(phi: Floats) -> Floats:
        return np.sign(shifted.switches(phi[None])[0])

    along = signs(path)
    segment, switch = np.nonzero(np.abs(along[1:] - along[:-1]) > 0)
    low = path[segment]
    high = path[segment + 1]
    # Rounding of the user's fields, which may be far from zero, sets how short a gap can be.
    reach = np.abs(shifted.fields(path[None])).max() + np.abs(path).max()
    steps = (high - low) * reach / np.abs(high - low).max(axis=1, keepdims=True)
    for _ in range(JUMP_BISECTIONS if len(segment) else 0):
        middle = (low + high) / 2
        before = signs(middle)[np.arange(len(switch)), switch] == along[segment, switch]
        low = np.where(before[:, None], middle, low)
        high = np.where(before[:, None], high, middle)
    return low, steps
