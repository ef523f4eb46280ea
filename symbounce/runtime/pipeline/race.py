"""Dropping the routes that cannot give the lowest bounce, before they are solved in full.

A search has many routes, and most end at the same bounce or far above the best. So all are
corrected side by side at a low degree, and compared after each step. Any profile bounds the lowest
action from above, so each point's leader sets the mark even before it has converged.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, length
from ..corrections.loop import CorrectionLoop, start_corrections
from ..corrections.options import CorrectionOptions
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from ..vacua.routes import Routes
from .standings import Standings, is_symmetry

MAX_RACE_CORRECTIONS = 24  # enough to come to rest on a ridge, step off it, and settle
ON_MIRROR = 1e-4  # of a step off a ridge: a field so small was zero by symmetry


class Heat(NamedTuple):
    """The profiles as they left the race. No route has two."""

    profiles: list[Profiles]
    floor: Floats  # by route, as in Standings


def race(
    shifted: ShiftedPotential,
    starts: Iterable[Profiles],
    routes: Routes,
    known: Floats,
    options: CorrectionOptions,
) -> tuple[Heat, Heat]:
    """`known` is the ln S of each route's lowest bounce so far, or infinity.

    The two ways off a ridge may lead to different bounces, so a second heat takes the other ones.
    """
    count = len(known)
    twice = np.arange(2 * count) % count
    standings = Standings(shifted[twice], routes[twice], known[twice])
    first, ridges = _run_heat(shifted, starts, options, standings, 0)
    second, _ = _run_heat(shifted, ridges, options._replace(side=-1.0), standings, count)
    return Heat(first, standings.floor[:count]), Heat(second, standings.floor[count:])


def _run_heat(
    shifted: ShiftedPotential,
    starts: Iterable[Profiles],
    options: CorrectionOptions,
    standings: Standings,
    offset: int,
) -> tuple[list[Profiles], list[Profiles]]:
    """The final profiles, and those on ridges. In the standings, routes count from `offset`."""
    loops = [
        start_corrections(shifted[start.routes], start, options, None, MAX_RACE_CORRECTIONS)
        for start in starts
    ]
    resting, ridges = [], []
    while loops:
        done = standings.may_stop()
        stops = [(loop, loop.finished | done[offset + loop.routes]) for loop in loops]
        resting += [loop.profiles[stop] for loop, stop in stops if stop.any()]
        loops = [loop[~stop] for loop, stop in stops if not stop.all()]
        for loop in loops:
            ridges += _advance(loop)
            standings.record(offset + loop.routes, loop.latest)
        if loops:
            standings.drop_losers()
    return _by_shape(resting), _by_shape(ridges)


def _advance(loop: CorrectionLoop) -> list[Profiles]:
    """Take a step. Returns the profiles that it first took off a ridge with two unlike sides."""
    before = loop.profiles
    had_escaped = loop.latest.escaped
    loop.advance()
    rows = np.flatnonzero(loop.latest.escaped & ~had_escaped)
    if not len(rows):
        return []
    new = loop.latest.phi[rows, 0]
    step = new - before.phi[rows, 0]
    were_zero = np.abs(before.phi[rows, 0]) < ON_MIRROR * length(step)[:, None]
    across = length(step * were_zero) > length(step * ~were_zero)
    alike = across & is_symmetry(loop.shifted[rows], new, were_zero)
    return [] if alike.all() else [before[rows[~alike]]]


def _by_shape(groups: list[Profiles]) -> list[Profiles]:
    """Joined again, since a correction costs about as much for a few rows as for one."""
    shapes = sorted({group.mesh.elements for group in groups})
    return [Profiles.joined([g for g in groups if g.mesh.elements == count]) for count in shapes]
