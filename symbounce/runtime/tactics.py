"""How an attempt at a bounce proceeds, and how it can end."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from .action import Trial
from .mesh import Mesh
from .potential import Array


class Progress:
    """Where a row stands after some corrections. Plain integers, since NumPy is slow on enums."""

    UNFINISHED = 0
    CONVERGED = 1
    STALLED = 2
    NOISY = 3  # rounding in V exceeds the tolerance
    NO_START = 4  # the profile encloses no net negative energy
    MESH_FULL = 5
    DIVERGED = 6  # the series of the semi-analytic method


class SeriesDivergedError(Exception):
    """Raised by a linear system whose series cannot be made to contract."""


class LinearSystem(Protocol):
    """One of the two ways to solve for a correction. See DirectSystem."""

    exact: bool

    def solve_all(self) -> tuple[Array, list[int]]: ...

    def solve_plain(self) -> Array: ...

    def solve_row(
        self, row: int, damping: float, probe: Array, *, count_modes: bool
    ) -> tuple[Array, int] | None: ...


class Tactics(NamedTuple):
    """How one attempt at a bounce proceeds."""

    system: Callable[[Mesh, Trial, Array], LinearSystem]
    rtol: float
    rescale: bool = False  # search for the best amplitude after each step
    valley: bool = False  # keep heavy fields on the floor of their valley
    side: float = 1.0  # which way to step off a second negative mode

    @property
    def zero_mode(self) -> float:
        """Eigenvalues this close to zero, relative to K, belong to a continuous symmetry."""
        return min(max(self.rtol / 20, 1e-11), 1e-7)
