"""The profiles from which an attempt at some routes can begin."""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from ..ansatz.kinks import PAPER_ALPHA_RANGE, paper_kink, refit_kink
from ..ansatz.line import reduce_line
from ..ansatz.paths import KinkPath, best_path, fitted_path
from ..ansatz.starts import ELEMENT_SPACING, MeshPlan, starting_profiles
from ..ansatz.valleys import walk_valley
from ..core.arrays import Floats, Mask, length
from ..corrections.options import degrees_for
from ..mesh.mesh import Mesh
from ..mesh.profiles import Profiles
from ..potential.shifted import ShiftedPotential
from ..vacua.routes import RUNAWAY_ROOM, Routes
from .options import Guess, Options

SCREENING_DEGREE = 3  # it gives the action to about 1%, for a third of the work of degree 5
GUESS_REACH = 0.2  # a guess serves if its vacua and its action are within this fraction
GUESS_CONE = 0.98  # the cosine within which a ray is one that led to the guess
RUNAWAY_FRACTIONS = 0.8 ** np.arange(6.0) / RUNAWAY_ROOM  # the first is the user's own guess
LINE_FRACTIONS = np.linspace(0, 1, 400)
MAX_NEARER_DIPS = 3


class Beginning(Enum):
    STRAIGHT = auto()  # a kink on the straight line
    WALKED = auto()  # along the floor of a narrow valley
    BENT = auto()  # on a line that has sunk into a wide valley
    RESUMED = auto()  # the lowest profile so far
    FINE = auto()  # a bent kink that may take any dip, on a mesh twice as fine
    NEARER = auto()  # a straight kink that stops short of the route's end
    PAPER = auto()  # the published kink


def kink_profiles(
    shifted: ShiftedPotential,
    routes: Routes,
    chosen: Mask,
    kind: Beginning,
    options: Options,
    *,
    screening: bool = False,
) -> Iterator[Profiles]:
    """Kinks on the chosen routes, in groups that share the shape of their mesh."""
    spacing = ELEMENT_SPACING / 2 if kind is Beginning.FINE else ELEMENT_SPACING
    degree = degrees_for(options.rtol)[-1 if kind is Beginning.PAPER else 0]
    plan = MeshPlan(
        options.dim, SCREENING_DEGREE if screening else degree, options.rtol, spacing, screening
    )
    for group, path in _kink_paths(shifted, routes, chosen, kind, options.dim):
        rows = group.nonzero()[0]
        yield from starting_profiles(shifted[group], path, rows, routes.is_minimum[rows], plan)


def _kink_paths(
    shifted: ShiftedPotential, routes: Routes, chosen: Mask, kind: Beginning, dim: int
) -> Iterator[tuple[Mask, KinkPath]]:
    """Yield groups of routes, each with its kinks and the paths on which they lie."""
    if kind is Beginning.NEARER:
        for route in np.flatnonzero(chosen):
            one = np.arange(len(chosen)) == route
            for fraction in _nearer_aims(shifted[one], routes[one]):
                end = fraction * routes.end[one]
                yield one, best_path(shifted[one], end, dim, routes.is_minimum[one])
        return
    if kind is Beginning.WALKED:
        for route in np.flatnonzero(chosen & routes.is_minimum):
            one = np.arange(len(chosen)) == route
            if walk := walk_valley(shifted[one], routes.end[route]):
                yield one, best_path(shifted[one], routes.end[one], dim, one[one], walk=walk)
        return
    quartic = shifted.potential.code.reduction is not None
    has_fit = kind is Beginning.PAPER or (kind is Beginning.STRAIGHT and quartic and dim in (3, 4))
    fitted = chosen & routes.is_minimum & has_fit
    if fitted.any():
        energy, alpha = reduce_line(shifted[fitted], routes.end[fitted])
        if kind is Beginning.PAPER:
            low, high = PAPER_ALPHA_RANGE
            kink = paper_kink(np.where((low <= alpha) & (alpha <= high), alpha, np.nan))
        else:
            kink = refit_kink(alpha, dim)
        yield fitted, fitted_path(shifted[fitted], kink, energy, routes.end[fitted])
    others = chosen & ~fitted
    if kind is not Beginning.PAPER and others.any():
        # A quartic's bent path may have steps, which are no barriers to aim past.
        aims_past = kind is Beginning.STRAIGHT or (kind is Beginning.BENT and not quartic)
        last_dip = routes.is_minimum[others] & aims_past
        bent = kind is not Beginning.STRAIGHT
        yield others, best_path(shifted[others], routes.end[others], dim, last_dip, bent=bent)


def _nearer_aims(shifted: ShiftedPotential, route: Routes) -> Floats:
    """Return the fractions of one route at which a bounce may end short of it.

    With other minima on the way, there need be no bounce that passes them. On a runaway, a bounce
    may lie before a pole or a steep fall that draws every taller kink away.
    """
    if not route.is_minimum[0]:
        return RUNAWAY_FRACTIONS
    height = shifted.value(LINE_FRACTIONS[None, :, None] * route.end[:, None])[0]
    middle = height[1:-1]
    dips = (middle < 0) & (middle < height[:-2]) & (middle < height[2:])
    return LINE_FRACTIONS[1:-1][dips][:MAX_NEARER_DIPS]


def outside_paper_range(shifted: ShiftedPotential, routes: Routes) -> dict[int, str]:
    """The routes to a minimum that the paper's ansatz cannot take, each with the reason."""
    low, high = PAPER_ALPHA_RANGE
    alpha = reduce_line(shifted, routes.end)[1]
    outside = routes.is_minimum & ~((low <= alpha) & (alpha <= high))
    return {
        route: f"The paper's ansatz serves only for {low} <= alpha <= {high}, and here "
        f'alpha = {alpha[route]:.7g}. Use ansatz="refit".'
        for route in np.flatnonzero(outside).tolist()
    }


def guessed_profiles(routes: Routes, guess: Guess, options: Options) -> Iterator[Profiles]:
    """Shear an earlier profile so that it ends at each new true vacuum near its own."""
    shift = routes.end - guess.end
    near = length(shift) <= GUESS_REACH * length(guess.end)
    if len(guess.rays) and near.any():  # The same point has changed little, so its rays follow.
        aligned = (routes.end @ guess.rays.T).max(axis=1) > GUESS_CONE * length(routes.end)
        aligned &= np.isin(routes.owner, routes.owner[near]) & ~near & ~routes.is_minimum
        shift[aligned] = 0
        near |= aligned
    rows = np.flatnonzero(near)
    if not len(rows) or guess.dim != options.dim:
        return
    mesh = Mesh(guess.edges, guess.degree, guess.dim)
    old = Profiles.start(rows[:1], mesh, guess.phi, guess.scale)
    old = old.with_degree(degrees_for(options.rtol)[0])
    along = old.phi @ guess.end / np.vecdot(guess.end, guess.end)
    phi = old.phi + along[..., None] * shift[rows, None]
    yield Profiles.start(rows, old.mesh[0 * rows], phi, old.scale[0 * rows])
