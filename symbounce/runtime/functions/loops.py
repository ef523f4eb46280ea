"""One-loop terms Tr f(M) of a mass matrix M, with exact derivatives.

With the eigenvalues x of M, and changes A and B of M written in its eigenbasis,

    d Tr f  = sum_k f'(x_k) A_kk
    d2 Tr f = sum_kl A_kl B_kl (f'(x_k) - f'(x_l)) / (x_k - x_l).

The quotient is f'' where eigenvalues meet. So no eigenvalue is ever differentiated, and degenerate
ones do no harm.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats, Indices
from .spectra import InEigenbasis, Spectrum, mass_pairs
from .thermal import HIGHEST_ROOT, ThermalArgument, thermal_switch
from .thermal_series import square_log, three_halves

LOOP_FACTOR = 1 / (64 * np.pi**2)
# Eigenvalues this close, for their scale, share a mean f''. Both that and the quotient are then
# good to about 1e-9.
NEARLY_DEGENERATE = 5e-5
# It stands for T = 0. Nothing thermal is left, and the logarithm of a massless state stays finite.
COLDEST = 1e-70
LOOP_ROUNDINGS = 20  # of each term, which covers the tables' own error


class SpectralTerms:
    """f at the eigenvalues of some matrices, which are joined to save operations.

    A subclass gives f and its derivatives.
    """

    cold: Any = False  # where T = 0

    def __init__(self, *spectra: Spectrum) -> None:
        self._sizes = [spectrum.size for spectrum in spectra]
        self.mass2 = np.concatenate([spectrum.mass2 for spectrum in spectra])
        self._known: dict[int, Floats] = {}

    def block(self, index: int, massless: Any = None, scale: Any = 1.0) -> "SpectralSum":
        """Tr f of one of the matrices. The last two arguments are those of a GoldstoneSum."""
        place = sum(self._sizes[:index]), self._sizes[index]
        if massless is None or self.cold is False:
            return SpectralSum(self, *place)
        return GoldstoneSum(self, *place, massless, scale)

    def derivative(self, order: int) -> Floats:
        if order not in self._known:
            self._known[order] = self._derivative(order)
        return self._known[order]

    def _derivative(self, order: int) -> Floats:
        raise NotImplementedError

    def quotients(self, k: Indices, other: Indices) -> Floats:
        """(f'(x_k) - f'(x_l)) / (x_k - x_l) for these pairs."""
        raise NotImplementedError

    @property
    def by_temperature(self) -> Floats:
        raise NotImplementedError

    @property
    def switches(self) -> Floats:
        """Signs that change at each cusp of f."""
        raise NotImplementedError


class SpectralSum:
    """Tr f(M), with its changes."""

    def __init__(self, terms: SpectralTerms, start: int, size: int) -> None:
        self._terms = terms
        self._rows = slice(start, start + size)
        self.size = size

    def derivative(self, order: int) -> Floats:
        """Of f, at each eigenvalue."""
        return self._terms.derivative(order)[self._rows]

    @cached_property
    def twice_quotients(self) -> Floats:
        k, other = mass_pairs(self.size)
        return 2 * self._terms.quotients(k + self._rows.start, other + self._rows.start)

    def total(self) -> Floats:
        return np.add.reduce(self.derivative(0))

    def slope(self, change: InEigenbasis) -> Floats:
        return np.add.reduce(self.derivative(1) * change.diagonal)

    def curvature(self, one: InEigenbasis, other: InEigenbasis) -> Floats:
        mixing = np.add.reduce(self.twice_quotients * one.above * other.above)
        return np.add.reduce(self.derivative(2) * one.diagonal * other.diagonal) + mixing

    def by_temperature(self) -> Floats:
        return np.add.reduce(self._terms.by_temperature[self._rows])

    def switch(self) -> Floats:
        return np.multiply.reduce(self._terms.switches[self._rows])

    def rounding(self, order: int, of_matrix: Floats) -> Floats:
        """That of f, or of f' for order 1, from its own and from the matrix's."""
        own, slope = (self.derivative(min(order, 1) + more) for more in (0, 1))
        of_masses = of_matrix + self.size * np.abs(self._terms.mass2[self._rows]).max(axis=0)
        return np.add.reduce(LOOP_ROUNDINGS * np.abs(own) + np.abs(slope) * of_masses)


class GoldstoneSum(SpectralSum):
    """The same for bosons at T = 0, where f'' = (2 ln|x| + 3) / 64 pi^2 diverges at x = 0.

    Up to |x| = `massless`, a squared mass is a zero that was rounded. Its logarithm is then that of
    the squared renormalisation `scale`, which cancels in V (Basler et al., arXiv:1612.04086).
    """

    def __init__(
        self, terms: SpectralTerms, start: int, size: int, massless: Floats, scale: Floats
    ) -> None:
        super().__init__(terms, start, size)
        self._is_massless = terms.cold & (np.abs(terms.mass2[self._rows]) <= massless)
        self._curvature = LOOP_FACTOR * (4 * np.log(scale) + 3)

    def derivative(self, order: int) -> Floats:
        plain = super().derivative(order)
        return np.where(self._is_massless, self._curvature, plain) if order == 2 else plain

    @cached_property
    def twice_quotients(self) -> Floats:
        k, other = mass_pairs(self.size)
        both = self._is_massless[k] & self._is_massless[other]
        return np.where(both, 2 * self._curvature, super().twice_quotients)


class CubicTerms(SpectralTerms):
    """f = Re x^(3/2), from the bosons' zero Matsubara mode."""

    def _derivative(self, order: int) -> Floats:
        return three_halves(self.mass2, order)

    def quotients(self, k: Indices, other: Indices) -> Floats:
        return _cubic_quotients(self.mass2[k], self.mass2[other])

    @cached_property
    def switches(self) -> Floats:
        """An eigenvalue that is always zero does not count."""
        return np.where(self.mass2 < 0, -1.0, 1.0)


def _cubic_quotients(a: Floats, b: Floats) -> Floats:
    root_a = np.sqrt(np.maximum(a, 0))
    root_b = np.sqrt(np.maximum(b, 0))
    gap = np.abs(a) + np.abs(b) + 2 * root_a * root_b
    return 1.5 * (root_a + root_b) / np.where(gap == 0, np.inf, gap)


class ThermalTerms(SpectralTerms):
    """f = sign x^2 ln|x| / (64 pi^2) + T^4 (J(x / T^2) - J(0)) / (2 pi^2), without the zero mode.

    That is the bosons' term -T x^(3/2) / (12 pi). For all but the heaviest states it cancels on
    paper, and so do the logarithms of x, which leaves f smooth at x = 0.
    """

    def __init__(self, sign: int, temperature: Floats, *spectra: Spectrum) -> None:
        super().__init__(*spectra)
        self.sign = sign
        if np.ndim(temperature) == self.mass2.ndim:  # M is made of numbers, and T is a batch.
            self.mass2 = self.mass2[:, None]
        self.t2 = np.maximum(temperature * temperature, COLDEST**2)
        if np.any(cold := temperature == 0):
            self.cold = cold
        self.argument = ThermalArgument(self.mass2 / self.t2, sign, HIGHEST_ROOT)
        heavy = not self.argument.all_inner
        self._log = np.log(
            np.where(self.argument.inner, self.t2, np.abs(self.mass2)) if heavy else self.t2
        )

    def _derivative(self, order: int) -> Floats:
        x = self.mass2
        result = self.argument.smooth_part(order) * (self.t2 ** (2 - order) / (2 * np.pi**2))
        factor = self.sign * LOOP_FACTOR
        if self.argument.all_inner:
            return result + factor * (2 if order else 1) * self._log * x ** (2 - order)
        logarithms = square_log(x, self._log, order, ~self.argument.inner)
        return result + factor * logarithms + self._zero_mode(order)

    def _zero_mode(self, order: int) -> Floats | float:
        """What cancels it, for the heavy states whose J holds it."""
        if self.sign < 0:
            return 0.0
        weight = np.sqrt(self.t2) / (12 * np.pi)
        return ~self.argument.inner * weight * three_halves(self.mass2, order)

    @cached_property
    def by_temperature(self) -> Floats:
        argument = self.argument
        smooth = 2 * argument.smooth_part(0) - argument.y * argument.smooth_part(1)
        scaled = self.t2**2 * smooth / np.pi**2 + self._zero_mode(0)
        scaled += argument.inner * 2 * self.sign * LOOP_FACTOR * self.mass2**2
        return scaled / np.sqrt(self.t2)

    def quotients(self, k: Indices, other: Indices) -> Floats:
        first, second = self.derivative(1), self.derivative(2)
        mass2 = self.mass2[k]
        gap = mass2 - self.mass2[other]
        close = np.abs(gap) <= NEARLY_DEGENERATE * (np.abs(mass2) + self.t2)
        quotient = (first[k] - first[other]) / np.where(close, 1.0, gap)
        return np.where(close, (second[k] + second[other]) / 2, quotient)

    @cached_property
    def switches(self) -> Floats:
        """J has many cusps near T = 0."""
        return np.sign(thermal_switch(self.argument.y, self.sign))


class BosonTerms(SpectralTerms):
    """The sum of ThermalTerms and their zero mode, which halves the work on their derivatives."""

    def __init__(self, temperature: Floats, *spectra: Spectrum) -> None:
        super().__init__(*spectra)
        self._others = ThermalTerms(1, temperature, *spectra)
        self._weight = temperature / (-12 * np.pi)
        self.mass2 = self._others.mass2
        self.cold = self._others.cold

    def _derivative(self, order: int) -> Floats:
        return self._others.derivative(order) + self._weight * three_halves(self.mass2, order)

    def quotients(self, k: Indices, other: Indices) -> Floats:
        cubic = _cubic_quotients(self.mass2[k], self.mass2[other])
        return self._others.quotients(k, other) + self._weight * cubic

    @cached_property
    def by_temperature(self) -> Floats:
        return self._others.by_temperature - three_halves(self.mass2, 0) / (12 * np.pi)

    @cached_property
    def switches(self) -> Floats:
        return np.where(self.mass2 < 0, -1.0, 1.0) * self._others.switches
