"""A tree potential that falls without bound, as the cause of a runaway.

Any trial bubble bounds the action from above. If even that nucleates at the top of the range, the
universe never was in its first phase, and no bounce need be solved to say so.
"""

from itertools import combinations

import numpy as np

from ...cosmology.expansion import Cosmology
from ...phases.branches import Branch
from ...phases.model import ThermalModel
from ...runtime.core.arrays import Floats, generic_directions, length, unit_vectors
from ...runtime.core.errors import UnphysicalPointError, describe

TRIED_DIRECTIONS = 100  # for each field, besides the axes and the diagonals of each pair
BEYOND_MASSES = 1e8  # times T: there the highest power of a tree outweighs the rest
TRIAL_AMPLITUDES = np.geomspace(0.1, 100, 24)  # times T
TRIAL_RADII = np.arange(0.125, 10, 0.25)  # of the profile sech(r), whose width is then chosen
SURE_SHARE = 0.7  # of the action at which bubbles nucleate, which leaves room for any prefactor


def falling_direction(model: ThermalModel, T: float) -> Floats | None:
    """Find the direction in which the tree of a one-loop model falls fastest, if it does in any."""
    if model.code.tree is None:
        return None
    axes = np.eye(len(model.code.fields))
    diagonals = [one + sign * other for one, other in combinations(axes, 2) for sign in (1, -1)]
    generic = generic_directions(TRIED_DIRECTIONS * len(axes), len(axes))
    directions = unit_vectors(np.array([*axes, *diagonals, *generic]))
    couplings = model.at(np.array([T])).table.parameters.repeat(len(directions), axis=0)
    (height,) = model.code.tree(np.hstack([BEYOND_MASSES * T * directions, couplings]).T)
    return directions[height.argmin()] if height.min() < 0 else None


def cause(model: ThermalModel, direction: Floats) -> str:
    fields = ", ".join(model.code.fields)
    return f"The tree is unbounded from below along {describe(direction.round(2))} in ({fields})."


def check_start(
    model: ThermalModel, start: Branch, direction: Floats, cosmology: Cosmology
) -> None:
    """Raise if the first phase decays at once along the tree's fall.

    With kinetic and potential terms K w and U w^3 for the width w, S3 = (2/3) K sqrt(-K / 3U).
    """
    if model.code.kinetic is not None or model.reduced:
        return
    T, false = start.nodes.T[-1:], start.nodes.point[-1]
    amplitudes = T * np.concatenate([TRIAL_AMPLITUDES, -TRIAL_AMPLITUDES])
    amplitudes = amplitudes[length(false + amplitudes[:, None] * direction) <= model.field_limit]
    shape = 1 / np.cosh(TRIAL_RADII)
    volumes = 4 * np.pi * TRIAL_RADII**2 * np.diff(TRIAL_RADII[:2])
    points = false + np.outer(amplitudes, shape).reshape(-1, 1) * direction
    heights = model.at(T).value(np.vstack([false, points])[None])[0]
    U = (heights[1:] - heights[0]).reshape(-1, len(shape)) @ volumes
    K = amplitudes**2 * ((shape * np.tanh(TRIAL_RADII)) ** 2 @ volumes) / 2
    bound = np.where(U < 0, 2 / 3 * K * np.sqrt(-K / (3 * U)) / T, np.inf).min(initial=np.inf)
    if bound < SURE_SHARE * 4 * np.log(T / cosmology.hubble(T, 0 * T))[0]:
        raise UnphysicalPointError(
            f"{cause(model, direction)} Already at T = {T[0]:g} the first phase decays that way, "
            f"with S3/T below {bound:.3g}.",
            "unbounded",
        )
