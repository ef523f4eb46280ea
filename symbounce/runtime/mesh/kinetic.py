"""The seam behind which the kinetic term varies. All that depends on it asks `kinetic_term`.

The class here is the canonical term, and says what each method means. curved.py has the same
methods for a model with its own metric on field space. Arrays `phi` are measured from the false
vacuum, and have the batch as their first axis and the fields as their last.
"""

import numpy as np

from ..core.arrays import Floats, Mask, inner, length
from ..core.errors import Failures, KineticTermError
from ..core.modes import eigenmodes
from ..potential.bound import Potential
from ..potential.shifted import ShiftedPotential
from .curved import CurvedTerm
from .mesh import Mesh
from .stiffness import UNIFORM, Stiffness


class CanonicalTerm:
    is_constant = True  # whether the metric is the same everywhere

    def with_masses(self, shifted: ShiftedPotential) -> tuple[ShiftedPotential, Failures]:
        """With the physical masses of the false vacuum, in place of the Hessian's eigenvalues."""
        return shifted, {}

    def modes(self, phi: Floats, hessian: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues of metric^-1 Hessian, and their modes, which have unit length."""
        return eigenmodes(hessian)

    def lowered(self, vectors: Floats) -> Floats:
        """Times the metric of the false vacuum."""
        return vectors

    def orthonormal(self, vectors: Floats) -> Floats:
        """In linear coordinates in which that metric is 1, so that angles mean something."""
        return vectors

    def from_orthonormal(self, vectors: Floats) -> Floats:
        return vectors

    def in_orthonormal(self, potential: Potential) -> Potential:
        """V as a function of those coordinates."""
        return potential

    def lengths(self, phi: Floats, vectors: Floats) -> Floats:
        """Of vectors that are attached at `phi`."""
        return length(vectors)

    def distance(self, phi: Floats) -> Floats:
        """The length of the straight line from the false vacuum to each point."""
        return length(phi)

    def stretch(self, path: Floats) -> Floats | float:
        """Up to each point of a path out of the false vacuum: its length, over that in the fields.

        It is NaN from where the metric is not positive along the path.
        """
        return 1.0

    def pace(self, end: Floats, fractions: Floats) -> Floats | None:
        """The fractions of the way to `end` that have these rising fractions of its length.

        None if they are the same.
        """
        return None

    def on_mesh(self, mesh: Mesh, phi: Floats, slopes: Floats) -> tuple[Floats, Floats, Stiffness]:
        """The kinetic energy T, which is NaN if the metric is not positive, and its derivatives."""
        force = mesh.force(phi, slopes)
        return 0.5 * inner(force, phi), force, UNIFORM

    def energies(self, mesh: Mesh, phi: Floats, slopes: Floats) -> Floats:
        """Twice the kinetic energy in each element, of any `slopes` along the profile `phi`."""
        return mesh.energies(slopes)

    def growth(self, mesh: Mesh, phi: Floats, factors: Floats) -> Floats:
        """Proportional to T for the profile times each of the `factors` (batch, count)."""
        return factors**2

    def errors(self, mesh: Mesh, phi: Floats) -> tuple[Floats | float, ...]:
        """What the metric adds to the errors of T: by element, beyond the mesh, and by rounding."""
        return 0.0, 0.0, 0.0

    def coupling_slopes(self, mesh: Mesh, phi: Floats) -> Floats | float:
        """dT/dp for each coupling p, (batch, couplings)."""
        return 0.0

    def dilatation(self, mesh: Mesh, phi: Floats) -> Floats:
        """The change of the profile that multiplies every slope's length alike."""
        return phi

    def inertia(self, phi: Floats, slope: Floats, laplacian: Floats) -> Floats:
        """The side of the bounce equation that balances grad V."""
        return laplacian

    def may_fail(self, phi: Floats) -> Mask | bool:
        """The profiles between whose nodes the metric may jump, or come down to zero."""
        return False

    def fault(self, path: Floats) -> KineticTermError | None:
        """For one row, the failure if the metric is not positive on the `path` (points, fields)."""
        return None

    def as_potential(self) -> ShiftedPotential | None:
        """For one row, a function of the fields that jumps where the metric does, if it may."""
        return None


_CANONICAL = CanonicalTerm()


def kinetic_term(shifted: ShiftedPotential) -> CanonicalTerm | CurvedTerm:
    return _CANONICAL if shifted.potential.code.kinetic is None else CurvedTerm(shifted)


def kinetic_energy(shifted: ShiftedPotential, mesh: Mesh, phi: Floats) -> tuple[Floats, Floats]:
    """T, and twice its part within the mesh."""
    term = kinetic_term(shifted)
    within = term.energies(mesh, phi, mesh.slopes(phi)).sum(axis=1)
    beyond = mesh.exterior[:, 0] * np.vecdot(term.lowered(phi[:, -1:])[:, 0], phi[:, -1])
    return 0.5 * (within + beyond), within
