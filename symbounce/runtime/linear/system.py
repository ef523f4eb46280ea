"""What the correction loop asks of a linear solver."""

from typing import Protocol

from ..core.arrays import Floats, Indices, Integers, Mask

UNCOUNTED = 99  # negative modes, where all that is known is that there are some


class LinearSystem(Protocol):
    """Solves A x = source, where A = K + scale * weights * Hessian of V.

    A has a negative mode, which changes the bubble's size. A spring that pins the wall removes it.
    """

    exact: bool  # whether it solves the equations of the mesh itself, or the continuous ones

    def solve_all(self) -> tuple[Floats, Mask]:
        """The response to each source, and the rows on which the pinned A is not positive."""
        ...

    def solve_unpinned(self) -> Floats:
        """The response to the first source with no pin, whatever the signs of the modes."""
        ...

    def solve_damped(
        self, rows: Indices, damping: Floats, probe: Floats, count_modes: Mask
    ) -> tuple[Floats, Integers]:
        """Solve some rows with the pinned A + damping * K, and count its negative modes.

        The responses (3, rows, nodes, fields) are to the first two sources, and to one with the
        density `probe`. Rows without `count_modes` may be left UNCOUNTED.
        """
        ...
