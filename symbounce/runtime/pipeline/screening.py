"""Dropping the routes that cannot give the lowest bounce, before they are solved in full.

A search has many routes, and most end at the same bounce or far above the best. So all are
corrected side by side at a low degree, and compared after each step. Any profile bounds the lowest
action from above, so each point's lowest sets the mark even before it has converged.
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
from .ranking import Ranking, is_symmetry

MAX_SCREENING_CORRECTIONS = 24  # enough to come to rest on a ridge, step off it, and settle
ON_MIRROR = 1e-4  # of a step off a ridge: a field so small was zero by symmetry


class Screened(NamedTuple):
    """The profiles after the screening. No route has two."""

    profiles: list[Profiles]
    floor: Floats  # by route, as in Ranking


def screen_routes(
    shifted: ShiftedPotential,
    starts: Iterable[Profiles],
    routes: Routes,
    known: Floats,
    options: CorrectionOptions,
) -> tuple[Screened, Screened]:
    """Correct all routes side by side, and drop those that cannot give the lowest action.

    `known` is the ln S of each route's lowest bounce so far, or infinity.

    The two ways off a ridge may lead to different bounces, so a second pass takes the other ones.
    """
    count = len(known)
    twice = np.arange(2 * count) % count
    ranking = Ranking(shifted[twice], routes[twice], known[twice])
    first, ridges = _screen_once(shifted, starts, options, ranking, 0)
    second, _ = _screen_once(shifted, ridges, options._replace(side=-1.0), ranking, count)
    return Screened(first, ranking.floor[:count]), Screened(second, ranking.floor[count:])


def _screen_once(
    shifted: ShiftedPotential,
    starts: Iterable[Profiles],
    options: CorrectionOptions,
    ranking: Ranking,
    offset: int,
) -> tuple[list[Profiles], list[Profiles]]:
    """Correct until each route is dropped or at rest.

    Returns the final profiles, and those that stood on a ridge. In the ranking, the routes of this
    pass count from `offset`.
    """
    loops = [
        start_corrections(shifted[start.routes], start, options, None, MAX_SCREENING_CORRECTIONS)
        for start in starts
    ]
    resting, ridges = [], []
    while loops:
        done = ranking.may_stop()
        stops = [(loop, loop.finished | done[offset + loop.routes]) for loop in loops]
        resting += [loop.profiles[stop] for loop, stop in stops if stop.any()]
        loops = [loop[~stop] for loop, stop in stops if not stop.all()]
        for loop in loops:
            ridges += _advance(loop)
            ranking.record(offset + loop.routes, loop.latest)
        if loops:
            ranking.drop_hopeless()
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
    """Join profiles with equally many elements, since a few rows cost as little as one."""
    shapes = sorted({group.mesh.elements for group in groups})
    return [Profiles.joined([g for g in groups if g.mesh.elements == count]) for count in shapes]
