"""The vacuum at which a bubble arrives: where its centre rolls to."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Mask, length
from ..core.batches import Batched
from ..potential.shifted import ROUNDING_MARGIN, ShiftedPotential
from .descent import descend
from .routes import Routes

# Of the way from the centre to the vacuum. They are uneven, so that no period of V can match them.
SLOPE_FRACTIONS = np.linspace(0, 1, 17) ** 1.5
SLOPE_STEPS = np.diff(SLOPE_FRACTIONS)
CENTRE_REACH = 0.3  # of the bubble's amplitude: the scale on which its centre rolls
CENTRE_HORIZON = 1e12  # a supercooled bubble may be this much smaller than its true vacuum


@dataclass
class Arrivals(Batched):
    end: Floats  # measured from the false vacuum; NaN for a runaway
    as_aimed: Mask  # whether that is plainly the route's own end, which was not polished again


def arrivals(shifted: ShiftedPotential, centre: Floats, routes: Routes) -> Arrivals:
    """Find where bubbles with these centres (batch, fields) roll to, as a rule their aim."""
    as_aimed = routes.is_minimum & _falls_plainly(shifted, centre, routes.end)
    end = routes.end.copy()
    if not as_aimed.all():
        rolling = shifted[~as_aimed]
        start = rolling.fields(centre[~as_aimed, None])[:, 0]
        rest = descend(
            rolling.potential,
            start,
            CENTRE_REACH * length(centre[~as_aimed]),
            leave_saddles=True,
            horizon=CENTRE_HORIZON,
            watch_barriers=True,
        )
        reached = rest.point - rolling.false_vacuum[:, 0]
        end[~as_aimed] = np.where(rest.stationary[:, None], reached, np.nan)
    return Arrivals(end, as_aimed)


def _falls_plainly(shifted: ShiftedPotential, centre: Floats, end: Floats) -> Mask:
    """Whether V falls along the line from `centre` to `end`, first ever faster and then slower.

    A barrier too narrow for the samples would still show as a second stretch of speeding up.
    """
    line = shifted.fields(centre[:, None] + SLOPE_FRACTIONS[:, None] * (end - centre)[:, None])
    value = shifted.potential.value(line)
    fall = (value[:, :-1] - value[:, 1:]) / SLOPE_STEPS
    speeding = fall[:, 1:] - fall[:, :-1]
    plain = _is_single_slope(fall, speeding, 0.0)
    if not plain.all():  # The centre of a thin-walled bubble is its true vacuum, up to rounding.
        rounding = ROUNDING_MARGIN * shifted.potential.rounding(line).max(axis=1, keepdims=True)
        plain = _is_single_slope(fall, speeding, rounding / SLOPE_STEPS[0])
    return plain


def _is_single_slope(fall: Floats, speeding: Floats, rounding: Floats | float) -> Mask:
    has_slowed = np.logical_or.accumulate(speeding < -rounding, axis=1)
    speeds_up_again = np.logical_or.reduce(has_slowed & (speeding > rounding), axis=1)
    return np.logical_and.reduce(fall >= -rounding, axis=1) & ~speeds_up_again
