"""Following a branch of instantons to the strength of gravity that was asked for.

It is Keller's pseudo-arclength method, in the coordinates ln kappa, ln a at the wall, ln(amplitude)
and the bubble's direction. So it passes folds, and it sees both ways in which a branch ends at a
finite kappa: the radius diverges as gravity quenches the decay, or the amplitude vanishes at the
saddle.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats
from ..runtime.corrections.remeshing import MAX_ELEMENTS
from ..runtime.mesh.profiles import Profiles
from .action import estimates
from .equations import Change, Linearised
from .hawking_moss import Saddle
from .instanton import LOG_AMPLITUDE, LOG_KAPPA, LOG_RADIUS, FalseVacuum, Instanton
from .meshes import adapted
from .starts import FIRST_AMPLITUDE, from_flat_space, from_saddle, weak_kappa

MAX_CORRECTIONS = 8
SETTLED_CHANGE = 5e-4  # what is left after such a correction is its square
SETTLED_SHARE = 0.02  # of a short step, as at a fold, where the tangent must be sharp too
LONGEST_CORRECTION = 1.0  # a longer one may lead to another branch
CONTRACTION = 0.7  # each correction after the second must be shorter than the last by this factor
ELEMENT_TOLERANCE = 1e-6  # the estimates are generous, so kappa is far better known than that

MAX_STEPS = 200
STRIDES = (1e-6, 0.6, 1.5)  # the shortest, the first and the longest, as the size of a Change
STRIDE_GROWTH = 1.5  # after a step that took few corrections
FEW_CORRECTIONS = 3
LONGEST_ARC = 2.0  # in the coordinates
GREATEST_SHRINKING = 0.7  # of the amplitude in one step, which a straight line would take past zero
STRAIGHT_ON = 0.7  # the least cosine between the tangents before and after a step
WEAKER_STARTS = 4.0 ** -np.arange(10)  # a nearly scale-invariant V responds to far weaker gravity

# A branch is near its end once ln kappa changes this little along it. The change still to come is
# then about as large, since kappa nears its limit as a power of the radius or the amplitude.
SATURATED = 0.05
LIMIT_MARGIN = 3.0
LIMIT_ACCURACY = 1e-5  # in ln kappa
DIVERGING_EXPANSION = 5.0  # a' at the wall
SMALL_AMPLITUDE = 0.2  # of the centre's distance from the false vacuum
GONE_WEAK = 2.0  # in ln kappa: so far below its start, a branch does not come back


class BranchEnd(Enum):
    ARRIVED = auto()
    QUENCHED = auto()  # In de Sitter space it comes back from the horizon, to end at the saddle.
    MERGED = auto()  # with the instanton of Hawking and Moss
    TURNED_AWAY = auto()  # towards flat space
    LOST = auto()


class InstantonBranch(NamedTuple):
    end: BranchEnd
    first: Instanton
    last: Instanton
    log_limit: float = np.nan  # ln kappa where it ends, extrapolated
    fold: Instanton | None = None  # where it turned away


class _Point(NamedTuple):
    instanton: Instanton
    tangent: Change  # that of the last iterate but one, which serves as well
    corrections: int


def _corrected(
    start: Instanton, direction: Floats, heading: Floats | None = None, stride: float = 1.0
) -> _Point | None:
    """Newton's method, which keeps the product of the coordinates with `direction`.

    The tangent at its end does not run against `heading`, which by default is that direction.
    """
    goal = np.dot(direction, start.coordinates)
    instanton = start
    limit = LONGEST_CORRECTION
    for count in range(1, MAX_CORRECTIONS + 1):
        equations = Linearised(instanton)
        change = equations.step(direction, goal)
        if not change.size < limit:
            return None
        instanton = change.applied(instanton)
        if change.size < min(SETTLED_CHANGE, SETTLED_SHARE * stride):
            return _Point(
                instanton, equations.tangent(direction if heading is None else heading), count
            )
        limit = change.size * (CONTRACTION if count > 1 else 1)
    return None


def branch_from_flat_space(vacuum: FalseVacuum, flat: Profiles, kappa: float) -> InstantonBranch:
    for weak in min(weak_kappa(vacuum, flat), kappa) * WEAKER_STARTS:
        start = from_flat_space(vacuum, flat, weak)
        if point := _corrected(start, start.axis(LOG_KAPPA)):
            if weak == kappa:
                return InstantonBranch(BranchEnd.ARRIVED, start, point.instanton)
            return _follow(start, point, np.log(kappa), sense=1)
    return InstantonBranch(BranchEnd.LOST, start, start)


def branch_from_saddle(vacuum: FalseVacuum, saddle: Saddle, kappa: float) -> InstantonBranch:
    """Where kappa rises along it, the action is above the sphere's, so it must arrive falling."""
    start = from_saddle(vacuum, saddle)
    point = _corrected(start, start.axis(LOG_AMPLITUDE))
    if not point:
        return InstantonBranch(BranchEnd.LOST, start, start)
    return _follow(start, point, np.log(kappa), sense=-1)


def branch_from_shot(start: Instanton) -> InstantonBranch:
    """The start has the right kappa already. Its amplitude, which is softest, is corrected last."""
    point = _corrected(start, start.axis(LOG_AMPLITUDE))
    if point is None:
        return InstantonBranch(BranchEnd.LOST, start, start)
    sense = 1 if point.instanton.log_kappa < start.log_kappa else -1
    heading = sense * start.axis(LOG_KAPPA)
    point = point._replace(tangent=Linearised(point.instanton).tangent(heading))
    branch = _follow(start, point, start.log_kappa, sense)
    return branch if branch.end is BranchEnd.ARRIVED else branch._replace(end=BranchEnd.LOST)


def _follow(first: Instanton, point: _Point, goal: float, sense: int) -> InstantonBranch:
    """To ln kappa = `goal`, which it must reach with the sign `sense` of its change."""
    shortest, stride, longest = STRIDES
    strongest = point.instanton
    for _ in range(MAX_STEPS):
        point = _on_better_mesh(point)
        instanton = point.instanton
        strongest = max(strongest, instanton, key=lambda one: one.log_kappa)
        if ending := _ending(first, point, goal, sense):
            return ending._replace(fold=strongest if ending.end is BranchEnd.TURNED_AWAY else None)
        if len(instanton.edges) > MAX_ELEMENTS:
            break
        while (found := _step(point, stride, goal, sense)) is None:
            if (stride := _arc(point.tangent, stride) * point.tangent.size / 2) < shortest:
                return InstantonBranch(BranchEnd.LOST, first, instanton)
        point, has_arrived = found
        if has_arrived:
            return InstantonBranch(BranchEnd.ARRIVED, first, point.instanton)
        if point.corrections <= FEW_CORRECTIONS:
            stride = min(STRIDE_GROWTH * stride, longest)
    return InstantonBranch(BranchEnd.LOST, first, point.instanton)


def _on_better_mesh(point: _Point) -> _Point:
    better = adapted(point.instanton, estimates(point.instanton), ELEMENT_TOLERANCE)
    if better is point.instanton:
        return point
    equations = Linearised(better)
    heading = point.tangent.coordinates
    change = equations.step(heading, np.dot(heading, better.coordinates))
    return _Point(change.applied(better), equations.tangent(heading), point.corrections)


def _arc(tangent: Change, stride: float) -> float:
    """The length of a step in the coordinates."""
    shrinking = max(-tangent.coordinates[LOG_AMPLITUDE], 0)
    return 1 / max(tangent.size / stride, 1 / LONGEST_ARC, shrinking / GREATEST_SHRINKING)


def _step(point: _Point, stride: float, goal: float, sense: int) -> tuple[_Point, bool] | None:
    """Predict along the tangent, and correct. Also returns whether that was the last step."""
    instanton, tangent, _ = point
    heading = tangent.coordinates
    arc = _arc(tangent, stride)
    to_goal = (goal - instanton.log_kappa) / heading[LOG_KAPPA]
    is_last = sense * heading[LOG_KAPPA] > 0 and 0 <= to_goal <= arc
    predicted = tangent.scaled(to_goal if is_last else arc).applied(instanton)
    found = _corrected(
        predicted, predicted.axis(LOG_KAPPA) if is_last else heading, heading, arc * tangent.size
    )
    if found is None or not found.tangent.coordinates @ heading > STRAIGHT_ON:
        return None
    if is_last:
        return (found, True) if sense * found.tangent.coordinates[LOG_KAPPA] > 0 else None
    has_passed = sense * instanton.log_kappa < sense * goal < sense * found.instanton.log_kappa
    return None if has_passed else (found, False)


def _ending(first: Instanton, point: _Point, goal: float, sense: int) -> InstantonBranch | None:
    instanton = point.instanton
    heading = point.tangent.coordinates
    rise = heading[LOG_KAPPA]
    if instanton.log_kappa < min(goal, first.log_kappa) - GONE_WEAK:
        return InstantonBranch(BranchEnd.TURNED_AWAY, first, instanton)
    if sense < 0:
        return None
    gap = goal - instanton.log_kappa
    is_out_of_reach = abs(rise) < SATURATED and gap > LIMIT_MARGIN * abs(rise) + LIMIT_ACCURACY
    vacuum = instanton.vacuum
    is_diverging = instanton.expansion[instanton.wall, 0] > DIVERGING_EXPANSION
    is_diverging &= heading[LOG_RADIUS] > STRAIGHT_ON
    if is_out_of_reach and is_diverging:
        power = 2 if vacuum.energy < 0 else 1
        return InstantonBranch(
            BranchEnd.QUENCHED, first, instanton, instanton.log_kappa + rise / power
        )
    centre = instanton.values[:1, :-1]
    share = instanton.amplitude / vacuum.lengths(0 * centre, centre)[0]
    is_vanishing = instanton.is_closed and heading[LOG_AMPLITUDE] < -STRAIGHT_ON
    if is_vanishing and share < (SMALL_AMPLITUDE if is_out_of_reach else FIRST_AMPLITUDE):
        return InstantonBranch(BranchEnd.MERGED, first, instanton, instanton.log_kappa + rise / 2)
    return None
