"""Hessians and their mass eigenstates."""

import numpy as np

from .arrays import Floats, Mask

# A squared mass below this fraction of the largest counts as zero. Rounding leaves a Goldstone
# mode with 1e-16 times the cancellation among V's terms, for which this allows four digits.
MASSLESS = 1e-12


def symmetric(upper: Floats) -> Floats:
    """Full Hessians from their upper triangles."""
    return upper + np.triu(upper, 1).swapaxes(-1, -2)


def eigenmodes(upper: Floats) -> tuple[Floats, Floats]:
    """Squared masses, ascending, and their modes as columns. Undefined entries count as zero."""
    if upper.shape[-1] == 1:
        return upper[..., 0], np.ones(upper.shape)
    upper = np.where(np.isfinite(upper), upper, 0.0)
    return np.linalg.eigh(upper, UPLO="U")


def is_massive(mass2: Floats) -> Mask:
    """Which of the ascending squared masses (..., fields) are clearly positive."""
    return mass2 > MASSLESS * np.abs(mass2[..., -1:])


def all_massive(mass2: Floats) -> Mask:
    """Whether even the least of them is."""
    return mass2[..., 0] > MASSLESS * mass2[..., -1]


def has_tachyon(mass2: Floats) -> Mask:
    """Whether the least of them is clearly negative."""
    return mass2[..., 0] < -MASSLESS * mass2[..., -1]


def to_modes(modes: Floats, vectors: Floats) -> Floats:
    return (vectors[..., None, :] @ modes)[..., 0, :]


def from_modes(modes: Floats, amplitudes: Floats) -> Floats:
    return (modes @ amplitudes[..., None])[..., 0]
