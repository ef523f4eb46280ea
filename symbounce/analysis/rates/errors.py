"""What can go wrong with a prefactor."""

from ...runtime.core.errors import BounceError

NEEDS_CANONICAL = "The determinant needs canonical kinetic terms."


class NoPrefactorError(BounceError):
    """This bounce has no determinant that we can compute."""

    status = "no_prefactor"


class PrefactorWarning(UserWarning):
    """The determinant is right, but the rate that is built on it may not be."""
