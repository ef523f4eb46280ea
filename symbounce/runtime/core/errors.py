"""Named failures, and the wording of points in their messages."""

from enum import StrEnum, auto
from typing import Any, TypeAlias

from .arrays import Floats

BAD_INPUT = "bad_input"  # the status of a point in a scan that raises a plain ValueError
LONGEST_STATUS = 24  # letters
MAX_LISTED = 8  # fields of a point, or points of a list: a message should fit a few lines


class Reason(StrEnum):
    """Why there is no bounce. Code decides by this, and never by the words of a message."""

    NOTHING_LOWER = auto()  # a search found nothing below the false vacuum
    NO_TRUE_VACUUM = auto()  # none lies where it was expected
    NOT_LOWER = auto()  # the true vacuum that was given is not the lower one
    SHRINKS = auto()  # smaller bubbles always have a lower action
    QUENCHED = auto()  # gravity forbids the decay
    SECOND_ORDER = auto()  # the vacua merge
    LEADS_ELSEWHERE = auto()  # than to the true vacuum that was given


class BounceError(Exception):
    """No trustworthy action exists at this point. `status` names the kind of failure.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> try:
        ...     solver.solve({"k": 1}, false_vacuum=[0])
        ... except symbounce.BounceError as error:
        ...     print(error.status)
        no_bounce
    """

    status = "error"


class NoFalseVacuumError(BounceError):
    """The false vacuum is missing or ambiguous. `candidates` lists the minima it could be.

    Example:
        >>> import sympy as sp, symbounce
        >>> x = sp.Symbol("x")
        >>> solver = symbounce.Model(sp.cos(3 * x) + x / 5 + x**4 / 100, [x]).load()
        >>> try:
        ...     solver.solve()
        ... except symbounce.NoFalseVacuumError as error:
        ...     print(len(error.candidates))
        3
    """

    status = "no_false_vacuum"

    def __init__(self, message: str, candidates: tuple[Floats, ...] = ()) -> None:
        super().__init__(message)
        self.candidates = candidates


class NoBounceError(BounceError):
    """Nothing lies below the false vacuum, or no bounce exists in this dimension.

    Its `reason` is "nothing_lower", "no_true_vacuum", "not_lower", "shrinks", "quenched",
    "second_order" or "leads_elsewhere".

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> try:
        ...     solver.solve({"k": 1}, false_vacuum=[0])
        ... except symbounce.NoBounceError:
        ...     print("The vacuum is stable.")
        The vacuum is stable.
    """

    status = "no_bounce"

    def __init__(self, message: str, reason: Reason | None = None) -> None:
        super().__init__(message)
        self.reason = reason


class NotConvergedError(BounceError):
    """The tolerance was not reached. `last_iterate` is the last profile tried, if any was.

    The action of that profile is no result.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> try:  # The vacua are so nearly degenerate that rounding forbids this tolerance.
        ...     solver.solve({"k": 0.5 - 1e-9}, rtol=1e-12)
        ... except symbounce.NotConvergedError as error:
        ...     print(error.status)
        not_converged
    """

    status = "not_converged"

    def __init__(self, message: str, last_iterate: Any = None) -> None:
        super().__init__(message)
        self.last_iterate = last_iterate


class KineticTermError(BounceError):
    """The kinetic term is not positive definite, or not continuous, where the bubble goes.

    Example:
        >>> import sympy as sp, symbounce
        >>> x = sp.Symbol("x")
        >>> model = symbounce.Model(x**2 / 2 - x**3 + 0.4 * x**4, [x], kinetic=1 - 2 * x)
        >>> try:
        ...     model.load().solve(false_vacuum=[0])
        ... except symbounce.KineticTermError as error:
        ...     print(error.status)
        bad_kinetic_term
    """

    status = "bad_kinetic_term"


class FrozenFieldError(BounceError):
    """The answer needs a field that the model holds at zero. Add it to the background.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, y, T = sp.symbols("x y T")
        >>> tree = x**2 / 2 - x**3 / 4 + x**4 / 50 + (1 - x**2 / 4) * y**2 / 2 + y**4 / 4
        >>> species = symbounce.with_scalars(tree, [x, y], [x], temperature=0)
        >>> V = tree.subs(y, 0) + symbounce.one_loop(species, temperature=0, scale=1)
        >>> try:
        ...     symbounce.Model(V, [x]).load().solve(false_vacuum=[0], true_vacuum=[8])
        ... except symbounce.FrozenFieldError as error:
        ...     print(error.status)
        frozen_field
    """

    status = "frozen_field"


class NoNucleationError(BounceError):
    """S/T does not cross the threshold. `least` is its least value, found at `temperature`.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, T, E = sp.symbols("h T E")
        >>> V = (T**2 - 80**2) * h**2 / 5 - E * T * h**3 + h**4 / 40
        >>> solver = symbounce.Model(V, [h], {T: None, E: 0.04}).load()
        >>> try:
        ...     symbounce.nucleation(solver, T_range=(83, 200))
        ... except symbounce.NoNucleationError as error:
        ...     print(f"S3/T is still {error.least:.0f} at T = {error.temperature:.0f}.")
        S3/T is still 151 at T = 83.
    """

    status = "no_nucleation"

    def __init__(
        self, message: str, least: float | None = None, temperature: float | None = None
    ) -> None:
        super().__init__(message)
        self.least = least
        self.temperature = temperature


class UnphysicalPointError(BounceError, ValueError):
    """The parameters fail one of the model's requirements, which gives the `status`.

    Example:
        >>> import symbounce
        >>> solver = symbounce.models.dark_photon().load()
        >>> try:
        ...     solver.solve({"T": 30, "g": 1, "v": 100, "m_phi": -30})
        ... except symbounce.UnphysicalPointError as error:
        ...     print(error.status)
        tachyon
    """

    def __init__(self, message: str, status: str = "unphysical") -> None:
        super().__init__(message)
        self.status = status


class OtherVacuumWarning(UserWarning):
    """A bounce ends elsewhere than at the true vacuum that was given or declared.

    Example:
        >>> import warnings, sympy as sp, symbounce
        >>> x = sp.Symbol("x")
        >>> solver = symbounce.Model(-sp.cos(x) - x / 10, [x]).load()
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     bounce = solver.solve(false_vacuum=[0], true_vacuum=[12.6])
        >>> print(caught[0].category is symbounce.OtherVacuumWarning, bounce.true_vacuum.round(1))
        True [6.4]
    """


class SeriesDivergedError(Exception):
    """The semi-analytic series cannot be made to contract. Users see a NotConvergedError."""


Failures: TypeAlias = dict[int, BounceError]  # by row of a batch


def describe(point: Floats) -> str:
    entries = [f"{x + 0.0:.6g}" for x in point[:MAX_LISTED]]
    return "(" + ", ".join(entries + (["..."] if len(point) > MAX_LISTED else [])) + ")"


def describe_all(points: Floats) -> str:
    more = f" and {len(points) - MAX_LISTED} more" if len(points) > MAX_LISTED else ""
    return ", ".join(describe(point) for point in points[:MAX_LISTED]) + more
