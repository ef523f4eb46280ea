"""What the correction loop asks of a linear solver."""

from typing import NamedTuple, Protocol

from ..core.arrays import Floats, Mask


class DampedSolution(NamedTuple):
    responses: Floats  # (3, nodes, fields): to the first two sources, and to the probe
    negative_modes: int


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
        self, row: int, damping: float, probe: Floats, *, count_modes: bool
    ) -> DampedSolution | None:
        """Solve one row with the pinned A + damping * K. `probe` is the density of a third source.

        Returns None if that matrix has more negative modes than can be counted, or any at all
        without `count_modes`.
        """
        ...
