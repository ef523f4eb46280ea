"""Finding a jump of V or K on a bubble's path. The bounce equation has no meaning across one."""

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.bisection import bisect
from ..core.errors import BounceError, KineticTermError, NotConvergedError, describe
from ..mesh.kinetic import kinetic_term
from ..potential.shifted import ROUNDING_MARGIN, ShiftedPotential

JUMP_BISECTIONS = 60  # from the distance between two nodes to the last digit
# V is compared this fraction of that distance to either side: beyond rounding, and so near that a
# slope, even that of a square root, explains no difference that could matter.
JUMP_GAP = 1e-13
JUMP_WIDER_GAP = 1e-9
JUMP_PERSISTENCE = 0.5  # a jump keeps its size between the two gaps, and a steep slope does not


def jump_on_path(shifted: ShiftedPotential, path: Floats, rtol: float) -> BounceError | None:
    """The failure, if V or the kinetic term jumps along one row's `path` (points, fields)."""
    if shifted.potential.code.may_jump and (jump := _first_jump(shifted, path, rtol)):
        return NotConvergedError(
            f"V jumps by {jump[0]:.3g} at {describe(jump[1])}, on the bubble's path, so it has no "
            "bounce. Make its pieces meet there."
        )
    density = kinetic_term(shifted).as_potential()
    if density and (jump := _first_jump(density, np.hstack([path, 0 * path]), rtol)):
        return KineticTermError(
            f"The kinetic term jumps at {describe(jump[1][: path.shape[1]])}, on the bubble's "
            "path. Make its pieces meet there."
        )
    return None


def _first_jump(
    shifted: ShiftedPotential, path: Floats, rtol: float
) -> tuple[float, Floats] | None:
    """Its size and its place.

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
    is_zero = np.abs(where) <= JUMP_WIDER_GAP * np.abs(steps[first])
    return jump[first], np.where(is_zero, 0.0, where)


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

    def is_before(phi: Floats) -> Mask:
        return (signs(phi)[np.arange(len(switch)), switch] == along[segment, switch])[:, None]

    return bisect(is_before, low, high, JUMP_BISECTIONS)[0], steps
