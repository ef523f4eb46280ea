"""From a polynomial at some parameter points to all that is known of its stationary points."""

from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, Integers, Mask, length
from .bounds import Boundedness, boundedness
from .forms import Form, affine
from .homotopy import Tracker
from .orbits import Orbits, dimensions, on_one_orbit, orbits_of
from .polynomial import OutOfReachError, Polynomial
from .roots import RealRoots, all_roots

MAX_PATHS = 20_000
MAX_ROOTS = 10**6  # with their mirror images, which are all listed
OFF_THE_SLICE = 1e-6  # a force across it, over the terms of the gradient, that is no rounding
GOLDSTONE = 1e-9  # of the largest squared mass


class Landscape(NamedTuple):
    """One real point of each orbit, in no order. See `StationaryPoints`."""

    points: Floats
    certified: Mask
    negative_modes: Integers
    zero_modes: Integers
    dimensions: Integers
    number: int
    bound: int
    limit: Boundedness


def check_size(polynomial: Polynomial, most_paths: int) -> None:
    """Raise OutOfReachError if the polynomial has too many paths, or none."""
    if polynomial.degree < 2:
        raise OutOfReachError("V is at most linear in the fields, so it has no isolated extrema.")
    polynomial = orbits_of(polynomial).slices[0].polynomial
    if polynomial.bezout > MAX_ROOTS:
        raise OutOfReachError(f"V has {polynomial.bezout:,} roots, and the limit is {MAX_ROOTS:,}.")
    if polynomial.paths > most_paths:
        raise OutOfReachError(
            f"V needs {polynomial.paths:,} paths, and the limit is {most_paths:,}."
        )


def landscapes(
    polynomial: Polynomial, atoms: Floats, track: Tracker, *, with_bounds: bool
) -> list[Landscape | None]:
    """Solve at each row of atoms. There is no result where V is linear, or not finite."""
    orbits = orbits_of(polynomial)
    basis, on_slice = orbits.slices[0]
    forms = {row: Form.at(on_slice, own) for row, own in enumerate(atoms) if _suits(on_slice, own)}
    roots = [*all_roots([*forms.values()], track)] if forms else []
    limits = [Boundedness(None)] * len(roots)
    if forms and with_bounds:
        limits = boundedness([*forms.values()], roots, track)
    solved = dict(zip(forms, zip(roots, limits, strict=True), strict=True))
    results: list[Landscape | None] = []
    for row, own in enumerate(atoms):
        found, limit = solved.get(row, (None, Boundedness(None)))
        if not (found and found.complete) and (special := _special(polynomial, own)):
            results += landscapes(special, np.empty((1, 0)), track, with_bounds=with_bounds)
        elif found:
            if limit.direction is not None:
                offset = limit.offset + 0 * limit.direction
                limit = Boundedness(False, basis @ limit.direction, basis @ offset)
            results.append(_in_all_fields(polynomial, orbits, own, found, limit, track))
        else:
            results.append(None)
    return results


def _suits(polynomial: Polynomial, atoms: Floats) -> bool:
    """Tell whether the polynomial is finite here, and keeps its degree."""
    if polynomial.degree < 2:
        return False
    centre, _ = polynomial.coefficients(atoms)
    is_leading = polynomial.exponents.sum(axis=1) == polynomial.degree
    return bool(np.isfinite(centre).all() and centre[is_leading].any())


def _special(polynomial: Polynomial, atoms: Floats) -> Polynomial | None:
    """Return V at this point if it has a lower degree there, or more symmetry than its family."""
    if not (polynomial.has_atoms and np.isfinite(polynomial.coefficients(atoms)[0]).all()):
        return None
    special = polynomial.at(atoms)
    if special.degree < polynomial.degree:
        return special if special.degree > 1 else None
    own, usual = (len(orbits_of(one).generators) for one in (special, polynomial))
    return special if own > usual else None


def _in_all_fields(
    polynomial: Polynomial,
    orbits: Orbits,
    atoms: Floats,
    first: RealRoots,
    limit: Boundedness,
    track: Tracker,
) -> Landscape:
    """Keep the points of the slices that are stationary in every field, one for each orbit."""
    if not len(orbits.generators):
        no_orbits = np.zeros(len(first.points), int)
        return Landscape(*first[:4], no_orbits, first.number, first.bound, limit)
    parts = [(first, orbits.slices[0].basis)]
    for basis, on_slice in orbits.slices[1:]:
        if not first.complete and _suits(on_slice, atoms):
            parts.append((next(all_roots([Form.at(on_slice, atoms)], track)), basis))
    points = np.concatenate([roots.points @ basis.T for roots, basis in parts])
    certified = np.concatenate([roots.certified for roots, _ in parts])
    form = Form.at(polynomial, atoms)
    z = affine(points / form.units)
    hessian = form.hessian(z)[:, :-1]
    terms = np.abs(hessian).max(axis=(1, 2), initial=0) * length(z)
    is_stationary = length(np.vecdot(hessian, z[:, None])) <= OFF_THE_SLICE * terms
    kept: list[int] = []
    # Certified points come first, and then those whose fields are positive.
    for row in np.lexsort([*-points.T[::-1].astype(np.float32), ~certified]).tolist():
        others = points[kept]
        if is_stationary[row] and not any(
            on_one_orbit(orbits.generators, points[row], y) for y in others
        ):
            kept.append(row)
    dimension = dimensions(orbits.generators, points[kept])
    mass2 = np.linalg.eigvalsh(hessian[kept, :, :-1])
    is_goldstone = np.abs(mass2).argsort(axis=1).argsort(axis=1) < dimension[:, None]
    is_zero = np.abs(mass2) <= GOLDSTONE * np.abs(mass2).max(axis=1, keepdims=True)
    is_zero &= ~is_goldstone & ~certified[kept, None]
    negative = ((mass2 < 0) & ~is_goldstone & ~is_zero).sum(axis=1)
    modes = negative, is_zero.sum(axis=1), dimension
    return Landscape(points[kept], certified[kept], *modes, first.number, first.bound, limit)
