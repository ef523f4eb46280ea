"""Hessians and their mass eigenstates."""

import numpy as np

from .arrays import TINY, Floats, Mask

# A squared mass below this fraction of the largest counts as zero. Rounding leaves a Goldstone
# mode with 1e-16 times the cancellation among V's terms, for which this allows four digits.
MASSLESS = 1e-12
LEAST_ROTATED = 30  # matrices of two fields, from which on a closed form is quicker than LAPACK


def symmetric(upper: Floats) -> Floats:
    """Full Hessians from their upper triangles."""
    return upper + np.triu(upper, 1).swapaxes(-1, -2)


def eigenmodes(upper: Floats) -> tuple[Floats, Floats]:
    """Squared masses, ascending, and their modes as columns. Undefined entries count as zero."""
    if upper.shape[-1] == 1:
        return upper[..., 0], np.ones(upper.shape)
    upper = np.where(np.isfinite(upper), upper, 0.0)
    if upper.shape[-1] == 2 and upper.size >= 4 * LEAST_ROTATED:
        return _two_modes(upper)
    return np.linalg.eigh(upper, UPLO="U")


def _two_modes(upper: Floats) -> tuple[Floats, Floats]:
    """Jacobi's rotation by at most 45 degrees, which keeps the digits of a light mode."""
    first, mixing, second = upper[..., 0, 0], upper[..., 0, 1], upper[..., 1, 1]
    half_gap = np.abs(first - second) / 2
    tangent = mixing / (half_gap + np.hypot(half_gap, mixing) + TINY)
    repulsion = tangent * mixing
    mass2 = np.empty(upper.shape[:-1])
    mass2[..., 0] = np.minimum(first, second) - repulsion
    mass2[..., 1] = np.maximum(first, second) + repulsion
    cosine = 1 / np.hypot(1, tangent)
    sine = tangent * cosine
    light_last = np.stack([-sine, cosine, cosine, sine], axis=-1)
    light_first = light_last[..., [1, 3, 0, 2]]
    modes = np.where((first > second)[..., None], light_last, light_first).reshape(upper.shape)
    return mass2, modes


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
