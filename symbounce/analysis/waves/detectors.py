"""Noise curves, as energy densities h^2 Omega against the frequency in Hz."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.api.arguments import real_array
from ...runtime.core.arrays import Floats

HUBBLE_100 = 3.24e-18  # Hz
YEAR = 365.25 * 86400  # seconds
LIGHT_SPEED = 299_792_458.0  # m/s
OPEN_BAND = (1e-12, 1e6)  # for a user's function: from below pulsar timing to above LIGO

Noise: TypeAlias = Callable[[Floats], ArrayLike] | tuple[ArrayLike, ArrayLike]


def lisa_noise(f: ArrayLike) -> Floats:
    """LISA's noise, by the curve that BSMPT uses.

    Args:
        f: frequencies in Hz.

    Returns:
        The noise as h^2 Omega.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.lisa_noise(0.01):.1e}")
        1.8e-10
    """
    f = np.asarray(f, float)
    acceleration = 5.76e-48 * (1 + (4e-4 / f) ** 2) / (2 * np.pi * f) ** 4
    strain = 10 / 3 * (acceleration + 3.6e-41) * (1 + (f / 0.025) ** 2)
    return _as_energy_density(f, strain)


def taiji_noise(f: ArrayLike) -> Floats:
    """Taiji's noise: arms of 3e9 m, in LISA's form (Robson, Cornish and Liu, arXiv:1803.01944).

    Args:
        f: frequencies in Hz.

    Returns:
        The noise as h^2 Omega.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.taiji_noise(0.01):.1e}")
        4.1e-11
    """
    f = np.asarray(f, float)
    position = 8e-12**2 * (1 + (2e-3 / f) ** 4)
    acceleration = 3e-15**2 * (1 + (4e-4 / f) ** 2) * (1 + (f / 8e-3) ** 4)
    return _triangle_noise(f, 3e9, position, acceleration)


def tianqin_noise(f: ArrayLike) -> Floats:
    """TianQin's noise: arms of 1.7e8 m, with the levels of the collaboration's code GWSpace.

    Args:
        f: frequencies in Hz.

    Returns:
        The noise as h^2 Omega.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.tianqin_noise(0.01):.1e}")
        1.8e-10
    """
    f = np.asarray(f, float)
    return _triangle_noise(f, 3**0.5 * 1e8, 1e-24, 1e-30 * (1 + 1e-4 / f))


def decigo_noise(f: ArrayLike) -> Floats:
    """DECIGO's noise, by equation 5 of Yagi and Seto, arXiv:1101.3940.

    Args:
        f: frequencies in Hz.

    Returns:
        The noise as h^2 Omega.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.decigo_noise(0.01):.1e}")
        6.7e-13
    """
    f = np.asarray(f, float)
    cavity = 1 + (f / 7.36) ** 2
    return _as_energy_density(f, 7.05e-48 * cavity + (4.8e-51 / cavity + 5.33e-52) / f**4)


def bbo_noise(f: ArrayLike) -> Floats:
    """BBO's noise, by equation 6 of Yagi and Seto, arXiv:1101.3940.

    Args:
        f: frequencies in Hz.

    Returns:
        The noise as h^2 Omega.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.bbo_noise(0.01):.1e}")
        1.6e-13
    """
    f = np.asarray(f, float)
    return _as_energy_density(f, 2e-49 * f**2 + 4.58e-49 + 1.26e-51 / f**4)


def _triangle_noise(f: Floats, arm: float, position: Any, acceleration: Floats) -> Floats:
    """Averaged over the sky, from the spectral densities of one link and of one test mass."""
    phase = 2 * np.pi * f * arm / LIGHT_SPEED
    link = position + 2 * (1 + np.cos(phase) ** 2) * acceleration / (2 * np.pi * f) ** 4
    return _as_energy_density(f, 10 / (3 * arm**2) * link * (1 + 0.6 * phase**2))


def _as_energy_density(f: Floats, strain: Floats) -> Floats:
    """From the spectral density of the strain, in 1/Hz."""
    return 4 * np.pi**2 * f**3 * strain / (3 * HUBBLE_100**2)


# Each one's name, and its band in Hz. Outside that its noise is far too large to add to any SNR.
DETECTORS: dict[Any, tuple[str, tuple[float, float]]] = {
    lisa_noise: ("LISA", (1e-6, 10.0)),
    taiji_noise: ("Taiji", (1e-6, 10.0)),
    tianqin_noise: ("TianQin", (1e-5, 10.0)),
    decigo_noise: ("DECIGO", (1e-3, 100.0)),
    bbo_noise: ("BBO", (1e-3, 100.0)),
}


def detector_of(noise: Noise) -> tuple[str, tuple[float, float]]:
    """A user's curve has no name, and may hold at any frequency."""
    return next((known for one, known in DETECTORS.items() if one is noise), ("", OPEN_BAND))


def noise_curve(noise: Noise, band: Any, per_decade: int) -> tuple[Floats, Floats]:
    """Frequencies, evenly spaced in their logarithm, and the noise at each."""
    table = None if callable(noise) else _checked_table(noise)
    if band is None:
        band = table[0, [0, -1]] if table is not None else detector_of(noise)[1]
    ends = real_array(band, "band")
    if ends.shape != (2,) or not 0 < ends[0] < ends[1] < np.inf:
        raise ValueError(f"band must be (low, high) in Hz with 0 < low < high, not {band!r}.")
    f = np.geomspace(ends[0], ends[1], int(per_decade * max(np.log10(ends[1] / ends[0]), 1)) + 1)
    if callable(noise):
        values = np.broadcast_to(real_array(noise(f), "noise"), f.shape)
    else:
        log_f, log_noise = np.log(_checked_table(noise))
        values = np.exp(np.interp(np.log(f), log_f, log_noise, left=np.inf, right=np.inf))
    if not (values > 0).all():
        raise ValueError(
            f"The noise must be positive, but is {values[~(values > 0)][0]} at "
            f"{f[~(values > 0)][0]:g} Hz. Give the band in which it holds."
        )
    return f, values


def _checked_table(noise: Any) -> Floats:
    """Two rows or two columns, in any order of frequency."""
    table = real_array(noise, "noise")
    if table.ndim == 2 and _has_columns(table, isinstance(noise, tuple)):
        table = table.T
    if table.ndim != 2 or len(table) != 2 or not ((table > 0) & (table < np.inf)).all():
        raise ValueError("noise must be a function, or positive frequencies and h^2 Omega at each.")
    return table[:, table[0].argsort()]


def _has_columns(table: Floats, is_pair: bool) -> bool:
    """Whether it lists (frequency, noise) row by row.

    Two rows of two could be read both ways. But the noise of any detector is far less than its
    frequencies are in Hz, and otherwise a pair is (frequencies, values).
    """
    if table.shape != (2, 2):
        return len(table) != 2
    if table[:, 0].min() > table[:, 1].max():
        return True
    if is_pair or table[0].min() > table[1].max():
        return False
    raise ValueError(
        "A noise table of two by two can be read by rows or by columns. Give it as a tuple "
        "(frequencies, values)."
    )
