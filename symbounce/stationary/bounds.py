"""Whether a polynomial V of degree d is bounded below.

Its leading form V_d is negative somewhere exactly if U = V_d + sum m_i x_i^2, with positive m_i,
has a real stationary point other than the origin. For at such a point Euler's relation gives
d V_d = -2 sum m_i x_i^2, and a negative minimum of V_d on that ellipsoid can be scaled to one.
Where V_d only vanishes, the lower orders decide, as `infinity` has found.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.core.arrays import Floats, generic_directions, length
from .forms import Form, times
from .homotopy import Tracker
from .roots import RealRoots, all_roots

TRIED_DIRECTIONS = 64  # along which an odd leading form is measured
MASS_RANGE = (1.0, 1.7)  # Unequal masses leave U no continuous symmetry.


class Boundedness(NamedTuple):
    """If V is not `bounded`, it falls along `offset + t * direction` for one sign of t."""

    bounded: bool | None  # None if it is not decided
    direction: Floats | None = None
    offset: Floats | float = 0.0


def boundedness(forms: list[Form], roots: list[RealRoots], track: Tracker) -> list[Boundedness]:
    """Decide for one polynomial at several points. Each leading form is solved only once."""
    verdicts = [_at_a_glance(form, own) for form, own in zip(forms, roots, strict=True)]
    leading = forms[0].polynomial.leading_with_masses
    used = np.unique(leading.table[2][leading.table[2] >= 0])
    keys, problems = {}, {}
    for row in (row for row, verdict in enumerate(verdicts) if verdict is None):
        units = forms[row].units
        masses = np.linspace(*MASS_RANGE, len(units)) * (units.max() / units) ** 2
        atoms = np.concatenate([forms[row].atoms, masses])
        keys[row] = atoms[used].tobytes()
        problems[keys[row]] = atoms
    own_forms = [Form.at(leading, atoms) for atoms in problems.values()]
    solved = dict(zip(problems, all_roots(own_forms, track), strict=True)) if problems else {}
    return [
        verdict or _from_leading_form(solved[keys[row]], roots[row], leading.bezout)
        for row, verdict in enumerate(verdicts)
    ]


def _at_a_glance(form: Form, roots: RealRoots) -> Boundedness | None:
    """Decide the cases that need no further paths."""
    for valley in roots.flat:
        if not valley.rises and form.degree % 2 == 0:
            return Boundedness(False, valley.direction, valley.offset)
    exponents = form.polynomial.exponents
    top = (exponents.sum(axis=1) == form.degree) & (form.coefficients.largest > 0)
    is_positive = form.coefficients.centre > form.coefficients.radius
    if is_positive[: form.n].all() and is_positive[top].all() and not (exponents[top] % 2).any():
        return Boundedness(True)
    if form.degree > 2 and form.degree % 2 == 0:
        return None
    z = np.column_stack([generic_directions(TRIED_DIRECTIONS, form.n), np.zeros(TRIED_DIRECTIONS)])
    hessian = form.hessian(z)
    if form.degree > 2:
        steepest = np.abs(np.vecdot(z, times(hessian, z))).argmax()
        return Boundedness(False, z[steepest, :-1] * form.units)
    if not roots.complete:
        return Boundedness(None)
    lightest = np.linalg.eigh(hessian[0, :-1, :-1])[1][:, 0] * form.units
    return Boundedness(False, lightest) if roots.negative_modes[0] else Boundedness(True)


def _from_leading_form(leading: RealRoots, roots: RealRoots, bezout: int) -> Boundedness:
    falling = leading.points[leading.certified & leading.points.any(axis=1)]
    if len(falling):  # The nearest is the steepest.
        return Boundedness(False, falling[length(falling).argmin()])
    if leading.number == bezout and (not leading.flat or roots.number == bezout):
        return Boundedness(True)
    return Boundedness(None)
