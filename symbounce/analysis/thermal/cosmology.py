"""The background in which a transition happens."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ...runtime.api.arguments import real_array
from ...runtime.core.arrays import Floats
from .model import positive_number

REDUCED_PLANCK_MASS = 2.435323e18  # GeV
STANDARD_MODEL = "standard-model"
ENTROPY_STEP = 1e-4  # in ln T, for the slope of a user's function

# Borsanyi et al., arXiv:1606.07494: log10(T/MeV), g for the energy, and its ratio to the entropy's.
_LATTICE = np.array(
    [
        [0.00, 10.71, 1.00228],
        [0.50, 10.74, 1.00029],
        [1.00, 10.76, 1.00048],
        [1.25, 11.09, 1.00505],
        [1.60, 13.68, 1.02159],
        [2.00, 17.61, 1.02324],
        [2.15, 24.07, 1.05423],
        [2.20, 29.84, 1.07578],
        [2.40, 47.83, 1.06118],
        [2.50, 53.04, 1.04690],
        [3.00, 73.48, 1.01778],
        [4.00, 83.10, 1.00123],
        [4.30, 85.56, 1.00389],
        [4.60, 91.97, 1.00887],
        [5.00, 102.17, 1.00750],
        [5.45, 104.98, 1.00023],
    ]
)
_DEGREES = PchipInterpolator(_LATTICE[:, 0], np.c_[_LATTICE[:, 1], _LATTICE[:, 1] / _LATTICE[:, 2]])
COLDEST_TABULATED = 1e-3  # GeV

Degrees: TypeAlias = float | str | Callable[[Any], Any]


def _tabulated(T: ArrayLike) -> Floats:
    return _DEGREES(np.log10(1e3 * np.asarray(T)).clip(_LATTICE[0, 0], _LATTICE[-1, 0]))


def standard_model_g_star(T: ArrayLike) -> Floats:
    """The Standard Model's g* at T in GeV. It is held constant outside 1 MeV to 282 GeV."""
    return _tabulated(T)[..., 0]


def standard_model_g_entropy(T: ArrayLike) -> Floats:
    """The same for the entropy."""
    return _tabulated(T)[..., 1]


@dataclass(frozen=True)
class Cosmology:
    """Temperatures and energy densities are in the model's units."""

    g_star: Any
    g_entropy: Any
    wall_speed: float
    unit_GeV: float

    @classmethod
    def checked(
        cls, g_star: Degrees, g_entropy: Degrees | None, wall_speed: float, unit_GeV: float
    ) -> Self:
        if not positive_number(wall_speed, "wall_speed") <= 1:
            raise ValueError(f"wall_speed is in units of c, so it cannot be {wall_speed!r}.")
        entropy = g_star if g_entropy is None else g_entropy
        return cls(
            _checked_degrees(g_star, "g_star", standard_model_g_star),
            _checked_degrees(entropy, "g_entropy", standard_model_g_entropy),
            float(wall_speed),
            positive_number(unit_GeV, "unit_GeV"),
        )

    def degrees(self, name: str, T: Any) -> Any:
        """`g_star` or `g_entropy` at T."""
        function = getattr(self, name)
        if not callable(function):
            return function
        in_GeV = np.asarray(T * self.unit_GeV)
        try:
            values = function(in_GeV)
        except (TypeError, ValueError):  # It was written for one number at a time.
            values = np.vectorize(function, [float])(in_GeV)
        values = np.broadcast_to(real_array(values, name), in_GeV.shape)
        if (bad := ~((values > 0) & (values < np.inf))).any():
            raise ValueError(
                f"{name} must be positive, but is {values[bad][0]} at T = {in_GeV[bad][0]:g} GeV."
            )
        return values

    def radiation(self, T: Any) -> Any:
        """Its energy density."""
        return np.pi**2 / 30 * self.degrees("g_star", T) * T**4

    def strength(self, T: Any, depth: Any, heat: Any) -> Any:
        """(Delta V - (T/4) d Delta V/dT) over the energy density of radiation."""
        return (depth - heat / 4) / self.radiation(T)

    def hubble(self, T: Floats, depth: Floats) -> Floats:
        """H^2 = (radiation + Delta V) / 3 M^2."""
        return np.sqrt((self.radiation(T) + depth) / 3) * self.unit_GeV / REDUCED_PLANCK_MASS

    def scale_factor(self, T: Floats) -> Floats:
        """Up to a constant. The entropy in a comoving volume is conserved."""
        return 1 / (T * np.cbrt(self.degrees("g_entropy", T)))

    def expansion(self, T: Any) -> Any:
        """-d(ln a)/d(ln T). Its inverse is three times the squared speed of sound."""
        if not callable(self.g_entropy):
            return 1.0
        colder, hotter = (self.scale_factor(T * np.exp(s * ENTROPY_STEP)) for s in (-1, 1))
        return np.log(colder / hotter) / (2 * ENTROPY_STEP)


def _checked_degrees(value: Degrees, name: str, standard: Callable[[Any], Any]) -> Any:
    if isinstance(value, str) and value != STANDARD_MODEL:
        raise ValueError(
            f'{name} must be a number, a function of T or "{STANDARD_MODEL}", not {value!r}.'
        )
    if isinstance(value, str):
        return standard
    return value if callable(value) else positive_number(value, name)
