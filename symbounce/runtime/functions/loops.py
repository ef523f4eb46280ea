"""One-loop terms Tr f(M) of a mass matrix M, with exact derivatives.

With the eigenvalues x of M, and changes A and B of M written in its eigenbasis,

    d Tr f  = sum_k f'(x_k) A_kk
    d2 Tr f = sum_kl A_kl B_kl (f'(x_k) - f'(x_l)) / (x_k - x_l).

The quotient is f'' where eigenvalues meet. So no eigenvalue is ever differentiated, and degenerate
ones do no harm.
"""

from functools import cached_property

import numpy as np

from ..core.arrays import Floats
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


class SpectralSum:
    """Tr f(M). A subclass gives f and its derivatives."""

    def __init__(self, spectrum: Spectrum) -> None:
        self.mass2 = spectrum.mass2

    def derivative(self, order: int) -> Floats:
        raise NotImplementedError

    def quotients(self) -> Floats:
        """(f'(x_k) - f'(x_l)) / (x_k - x_l) for each pair k < l."""
        raise NotImplementedError

    @cached_property
    def values(self) -> Floats:
        return self.derivative(0)

    @cached_property
    def first(self) -> Floats:
        return self.derivative(1)

    @cached_property
    def second(self) -> Floats:
        return self.derivative(2)

    @cached_property
    def _twice_quotients(self) -> Floats:
        return 2 * self.quotients()

    def total(self) -> Floats:
        return np.add.reduce(self.values)

    def slope(self, change: InEigenbasis) -> Floats:
        return np.add.reduce(self.first * change.diagonal)

    def curvature(self, one: InEigenbasis, other: InEigenbasis) -> Floats:
        mixing = np.add.reduce(self._twice_quotients * one.above * other.above)
        return np.add.reduce(self.second * one.diagonal * other.diagonal) + mixing

    def rounding(self, order: int, of_matrix: Floats) -> Floats:
        """That of f, or of f' for order 1, from its own and from the matrix's."""
        own, slope = (self.first, self.second) if order else (self.values, self.first)
        of_masses = of_matrix + len(own) * np.abs(self.mass2).max(axis=0)
        return np.add.reduce(LOOP_ROUNDINGS * np.abs(own) + np.abs(slope) * of_masses)


class CubicSum(SpectralSum):
    """f = Re x^(3/2), from the bosons' zero Matsubara mode."""

    def derivative(self, order: int) -> Floats:
        return three_halves(self.mass2, order)

    def quotients(self) -> Floats:
        a, b = (self.mass2[index] for index in mass_pairs(len(self.mass2)))
        root_a = np.sqrt(np.maximum(a, 0))
        root_b = np.sqrt(np.maximum(b, 0))
        gap = np.abs(a) + np.abs(b) + 2 * root_a * root_b
        return 1.5 * (root_a + root_b) / np.where(gap == 0, np.inf, gap)

    def switch(self) -> Floats:
        """It changes sign where an eigenvalue does. One that is always zero does not count."""
        return np.multiply.reduce(np.where(self.mass2 < 0, -1.0, 1.0))


class ThermalSum(SpectralSum):
    """f = sign x^2 ln|x| / (64 pi^2) + T^4 (J(x / T^2) - J(0)) / (2 pi^2), without the zero mode.

    That is the bosons' term -T x^(3/2) / (12 pi). For all but the heaviest states it cancels on
    paper, and so do the logarithms of x, which leaves f smooth at x = 0.
    """

    def __init__(self, spectrum: Spectrum, temperature: Floats, sign: int) -> None:
        super().__init__(spectrum)
        self.sign = sign
        if np.ndim(temperature) == self.mass2.ndim:  # M is made of numbers, and T is a batch.
            self.mass2 = self.mass2[:, None]
        self.t2 = np.maximum(temperature * temperature, COLDEST**2)

    @cached_property
    def argument(self) -> ThermalArgument:
        return ThermalArgument(self.mass2 / self.t2, self.sign, HIGHEST_ROOT)

    def derivative(self, order: int) -> Floats:
        x = self.mass2
        result = self.argument.smooth_part(order) * (self.t2 ** (2 - order) / (2 * np.pi**2))
        factor = self.sign * LOOP_FACTOR
        if self.argument.all_inner:
            return result + factor * np.log(self.t2) * (2 if order else 1) * x ** (2 - order)
        heavy = ~self.argument.inner
        log = np.log(np.where(heavy, np.abs(x), self.t2))
        return result + factor * square_log(x, log, order, heavy) + self._zero_mode(order)

    def _zero_mode(self, order: int) -> Floats | float:
        """What cancels it, for the heavy states whose J holds it."""
        if self.sign < 0:
            return 0.0
        return (
            ~self.argument.inner * np.sqrt(self.t2) / (12 * np.pi) * three_halves(self.mass2, order)
        )

    def by_temperature(self) -> Floats:
        argument = self.argument
        smooth = 2 * argument.smooth_part(0) - argument.y * argument.smooth_part(1)
        scaled = self.t2**2 * smooth / np.pi**2 + self._zero_mode(0)
        scaled += argument.inner * 2 * self.sign * LOOP_FACTOR * self.mass2**2
        return np.add.reduce(scaled / np.sqrt(self.t2))

    def quotients(self) -> Floats:
        k, other = mass_pairs(len(self.mass2))
        gap = self.mass2[k] - self.mass2[other]
        close = np.abs(gap) <= NEARLY_DEGENERATE * (np.abs(self.mass2[k]) + self.t2)
        quotient = (self.first[k] - self.first[other]) / np.where(close, 1.0, gap)
        return np.where(close, (self.second[k] + self.second[other]) / 2, quotient)

    def switch(self) -> Floats:
        """It changes sign at each cusp of J, of which there are many near T = 0."""
        return np.multiply.reduce(np.sign(thermal_switch(self.mass2 / self.t2, self.sign)))


class BosonSum(SpectralSum):
    """The sum of a ThermalSum and its zero mode, which halves the work on their derivatives."""

    def __init__(self, spectrum: Spectrum, temperature: Floats) -> None:
        self._others = ThermalSum(spectrum, temperature, 1)
        self._cubic = CubicSum(spectrum)
        self._cubic.mass2 = self._others.mass2
        self._weight = temperature / (-12 * np.pi)
        self.mass2 = self._others.mass2

    def derivative(self, order: int) -> Floats:
        others = getattr(self._others, ("values", "first", "second")[order])
        return others + self._weight * self._cubic.derivative(order)

    def quotients(self) -> Floats:
        return self._others.quotients() + self._weight * self._cubic.quotients()

    def by_temperature(self) -> Floats:
        return self._others.by_temperature() - self._cubic.total() / (12 * np.pi)

    def switch(self) -> Floats:
        return self._others.switch() * self._cubic.switch()
