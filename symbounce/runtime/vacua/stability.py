"""Telling a minimum from what only looks like one."""

import numpy as np

from ..core.arrays import ROUNDOFF, Floats, Mask, generic_directions, length
from ..core.modes import all_massive, has_tachyon, is_massive
from ..potential.bound import Potential
from .descent import Descent

SLOW_DESCENT = 30  # more steps than this mean linear convergence, and so a degenerate point
PROBE_RADII = 10.0 ** np.arange(-24, 24, 0.5)  # a flat mode has no scale of its own
PROBED_AT_ONCE = 16  # radii, from the shortest one that moves the point
PROBED_MODES = 8  # flat modes that are probed one by one
PROBED_MIXTURES = 24  # generic mixtures of flat modes, since V may fall only between them
PROBE_MARGIN = 1e4  # over rounding, so that a probe's height has four good digits
# The relaxation of the massive fields is known to second order only. V counts as falling if it
# does so by this fraction of the probe's height.
RELAXATION_ERROR = 0.02


def are_minima(potential: Potential, rest: Descent) -> Mask:
    """Which rows are local minima. Flat directions are allowed if V does not fall along them."""
    clear = all_massive(rest.mass2) & (rest.steps <= SLOW_DESCENT)
    if clear.all():
        return rest.stationary.copy()
    minimum = rest.stationary & ~has_tachyon(rest.mass2)
    for row in np.flatnonzero(minimum & ~clear).tolist():
        minimum[row] = _rises_along_flat_modes(potential[[row]], rest[[row]])
    return minimum


def _rises_along_flat_modes(potential: Potential, rest: Descent) -> bool:
    """For one row: whether V rises along every flat direction, once the massive fields relax.

    A massive mode with force g relaxes by g^2 / (2 m^2).
    """
    mass2 = rest.mass2[0]
    modes = rest.modes[0]
    flat = ~is_massive(mass2) | (mass2 == mass2[0])
    probes = _nearest_probes(potential, rest, modes[:, flat].T)
    if not len(probes):
        return not flat.all()
    value, gradient, _ = potential.derivatives_at(probes)
    height = value - rest.value
    relaxation = 0.5 * ((gradient @ modes[:, ~flat]) ** 2 / mass2[~flat]).sum(axis=1)
    return bool((height - relaxation > -RELAXATION_ERROR * np.abs(height)).all())


def _nearest_probes(potential: Potential, rest: Descent, flat_modes: Floats) -> Floats:
    """In each flat direction, the nearest point at which rounding does not hide the change of V."""
    count = len(flat_modes)
    generic = generic_directions(PROBED_MIXTURES if count > 1 else 0, count)
    mixtures = np.concatenate([np.eye(count)[:PROBED_MODES], generic])
    directions = np.concatenate([mixtures, -mixtures]) @ flat_modes
    radii = PROBE_RADII[PROBE_RADII > ROUNDOFF * length(rest.point[0])]
    nearest = [directions[:0]]
    for first in range(0, len(radii), PROBED_AT_ONCE):
        probes = rest.point + radii[first : first + PROBED_AT_ONCE, None] * directions[:, None]
        rounding = potential.rounding(probes) + potential.rounding(rest.point[None])
        visible = np.abs(potential.value(probes) - rest.value) > PROBE_MARGIN * rounding
        is_seen = visible.any(axis=1)
        nearest.append(probes[is_seen, visible[is_seen].argmax(axis=1)])
        if not len(directions := directions[~is_seen]):
            break
    return np.concatenate(nearest)
