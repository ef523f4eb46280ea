"""Named failures, and the wording of points in their messages."""

from typing import Any, TypeAlias

from .arrays import Floats

BAD_INPUT = "bad_input"  # the status of a point in a scan that raises a plain ValueError
LONGEST_STATUS = 24  # letters
MAX_LISTED = 8  # fields of a point, or points of a list: a message should fit a few lines


class BounceError(Exception):
    """No trustworthy action exists at this point. `status` names the kind of failure."""

    status = "error"


class NoFalseVacuumError(BounceError):
    """The false vacuum is missing or ambiguous. `candidates` lists the minima it could be."""

    status = "no_false_vacuum"

    def __init__(self, message: str, candidates: tuple[Floats, ...] = ()) -> None:
        super().__init__(message)
        self.candidates = candidates


class NoBounceError(BounceError):
    """Nothing lies below the false vacuum, or no bounce exists in this dimension."""

    status = "no_bounce"


class NotConvergedError(BounceError):
    """The tolerance was not reached. `last_iterate` is the last profile tried, if any was."""

    status = "not_converged"

    def __init__(self, message: str, last_iterate: Any = None) -> None:
        super().__init__(message)
        self.last_iterate = last_iterate


class KineticTermError(BounceError):
    """The kinetic term is not positive definite, or not continuous, where the bubble goes."""

    status = "bad_kinetic_term"


class NoNucleationError(BounceError):
    """S/T does not cross the threshold. `least` is its least value, found at `temperature`."""

    status = "no_nucleation"

    def __init__(
        self, message: str, least: float | None = None, temperature: float | None = None
    ) -> None:
        super().__init__(message)
        self.least = least
        self.temperature = temperature


class UnphysicalPointError(BounceError, ValueError):
    """The parameters fail one of the model's requirements, which gives the `status`."""

    def __init__(self, message: str, status: str = "unphysical") -> None:
        super().__init__(message)
        self.status = status


class OtherVacuumWarning(UserWarning):
    """A bounce ends elsewhere than at the true vacuum that was given or declared."""


class SeriesDivergedError(Exception):
    """The semi-analytic series cannot be made to contract. Users see a NotConvergedError."""


Failures: TypeAlias = dict[int, BounceError]  # by row of a batch


def describe(point: Floats) -> str:
    entries = [f"{x + 0.0:.6g}" for x in point[:MAX_LISTED]]
    return "(" + ", ".join(entries + ["..."] * (len(point) > MAX_LISTED)) + ")"


def describe_all(points: Floats) -> str:
    more = f" and {len(points) - MAX_LISTED} more" if len(points) > MAX_LISTED else ""
    return ", ".join(describe(point) for point in points[:MAX_LISTED]) + more
