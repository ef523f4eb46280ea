"""What the correction loop asks of a linear solver."""

from typing import Protocol

from ..core.arrays import Floats, Indices, Integers

UNCOUNTED = 99  # negative modes, where there are too many to count, or A is not finite


class LinearSystem(Protocol):
    """Solves A x = source, where A = K + scale * weights * Hessian of V.

    A has a negative mode, which changes the bubble's size. A spring that pins the wall removes it.
    """

    exact: bool  # whether it solves the equations of the mesh itself, or the continuous ones

    def solve_all(self) -> tuple[Floats, Integers]:
        """The response to each source, and the number of negative modes that the pin leaves."""
        ...

    def solve_unpinned(self) -> Floats:
        """The response to the first source with no pin, whatever the signs of the modes."""
        ...

    def solve_damped(
        self, rows: Indices, damping: Floats, probe: Floats
    ) -> tuple[Floats, Integers]:
        """Solve some rows with the pinned A + damping * K, and count its negative modes.

        The responses (3, rows, nodes, fields) are to the first two sources, and to one with the
        density `probe`.
        """
        ...
