"""What can go wrong with a prefactor."""

from ..runtime.core.errors import BounceError

NEEDS_CANONICAL = "The determinant needs canonical kinetic terms."


class NoPrefactorError(BounceError):
    """This bounce has no determinant that we can compute.

    Example:
        >>> import sympy as sp, symbounce
        >>> x = sp.Symbol("x")
        >>> solver = symbounce.Model(x**2 / 2 - x**3, [x], kinetic=1 + x**2).load()
        >>> try:
        ...     symbounce.prefactor(solver, solver.solve(false_vacuum=[0]))
        ... except symbounce.NoPrefactorError as error:
        ...     print(error.status)
        no_prefactor
    """

    status = "no_prefactor"


class PrefactorWarning(UserWarning):
    """The determinant is right, but the rate that is built on it may not be.

    Example:
        >>> import warnings, sympy as sp, symbounce
        >>> x = sp.Symbol("x")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + 0.4 * x**4, [x]).load()
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = symbounce.prefactor(solver, solver.solve())  # The coupling is too strong.
        >>> caught[0].category is symbounce.PrefactorWarning
        True
    """
