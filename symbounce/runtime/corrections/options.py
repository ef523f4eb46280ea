"""How an attempt at a bounce proceeds, and how it can end."""

from collections.abc import Callable
from typing import NamedTuple

from ..core.arrays import Floats
from ..linear.system import LinearSystem
from ..mesh.action import Trial
from ..mesh.mesh import Mesh

# The mesh breaks a continuous symmetry by about its own error, which is well below rtol. The limits
# keep that allowance above rounding, and below any real negative mode.
ZERO_MODE_SHARE = 1 / 20
ZERO_MODE_RANGE = (1e-11, 1e-7)
DEGREES = (5, 8, 12)  # of the elements, in the order in which a solve climbs them
TIGHT_RTOL = 1e-7  # below it, the last degree is cheaper than more elements


class Progress:
    """Where a row stands after some corrections. These are the entries of integer arrays."""

    UNFINISHED = 0
    CONVERGED = 1
    STALLED = 2  # no step lowers the action
    ROUNDING = 3  # rounding in V exceeds the tolerance
    NO_START = 4  # the profile encloses no net negative energy
    MESH_FULL = 5
    DIVERGED = 6  # the series of the semi-analytic method


class CorrectionOptions(NamedTuple):
    system: Callable[[Mesh, Trial, Floats], LinearSystem]
    rtol: float
    keep_history: bool = False
    track_bound: bool = False  # measure each profile on the way, in case none converges
    rescale: bool = False  # search for the best amplitude after each step
    valley: bool = False  # keep heavy fields on the floor of their valley
    side: float = 1.0  # which way to step off a second negative mode

    @property
    def zero_mode(self) -> float:
        """Eigenvalues this close to zero, relative to K, belong to a continuous symmetry."""
        least, most = ZERO_MODE_RANGE
        return min(max(ZERO_MODE_SHARE * self.rtol, least), most)


def degrees_for(rtol: float) -> tuple[int, ...]:
    """The degrees to climb. The last gives the result, and the others bring it cheaply in reach."""
    return DEGREES[:-1] if rtol >= TIGHT_RTOL else DEGREES
