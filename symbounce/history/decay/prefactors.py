"""The computed prefactor of the rate, as a correction to the estimate T^4 (S3 / 2 pi T)^(3/2).

A determinant costs as much as twenty solves, and its logarithm changes slowly beside S3/T. So one
at the peak of the rate shows where bubbles really form, and five across that range give a
polynomial. Its error is its distance from the one through every other point.
"""

import math
import warnings

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from ...phases.model import ThermalModel
from ...phases.scheduler import Priority, batched
from ...rates.errors import PrefactorWarning
from ...rates.prefactor import prefactor
from ...runtime.api.arguments import SEARCH
from ...runtime.api.solver import Solver
from ...runtime.core.arrays import Floats
from ...runtime.core.errors import BounceError, OtherVacuumWarning
from ...solvers.adapter import model_code

POINTS = chebyshev.chebpts2(5)
MARGIN = 0.15  # of the range, on either side, since the correction moves that range
SAME_X = 1e-9
BOUNCE_RTOL = 1e-3  # the determinant refines the profile itself


@batched(Priority.BOUNCE, most_rows=len(POINTS))
def log_ratios(
    model: ThermalModel, T: Floats, false: Floats, true: Floats
) -> list[tuple[float, float] | BounceError]:
    """ln(prefactor / estimate) and its error, for the bounces towards `true`, which may be NaN."""
    return [_log_ratio(model[[row]], float(T[row]), false[row], true[row]) for row in range(len(T))]


def _log_ratio(
    model: ThermalModel, T: float, false: Floats, true: Floats
) -> tuple[float, float] | BounceError:
    code = model_code(model.solver)
    aim = true if np.isfinite(true).all() else SEARCH
    temperature = 1.0 if model.reduced else T
    try:
        with warnings.catch_warnings():
            for category in (OtherVacuumWarning, PrefactorWarning):
                warnings.simplefilter("ignore", category)
            bounce = Solver(code).solve(model.parameters_at(T), false, aim, rtol=BOUNCE_RTOL)
            found = prefactor(
                model.solver,
                bounce,
                temperature=temperature,
                dynamical=True,
                without_local_part=code.has_own_loops,
            )
    except BounceError as error:
        error.args = (f"At T = {T:.8g}: {error}",)
        return error
    exponent = found.action / temperature
    estimate = 4 * math.log(T) + 1.5 * math.log(exponent / (2 * math.pi))
    return found.log_rate + exponent - estimate, found.one_loop_error


class PrefactorCurve:
    """ln(prefactor / estimate) against the x of an ActionCurve, through its values at some x."""

    def __init__(self, x: Floats, values: Floats, errors: Floats) -> None:
        self.is_constant = len(x) == 1
        domain = [x[0], x[-1] + self.is_constant]
        self.fit, self.rough_fit = (
            Chebyshev.fit(x[::k], values[::k], len(x[::k]) - 1, domain) for k in (1, 2)
        )
        self.own_error = float(errors.max())

    def wanted(self, first: float, last: float) -> Floats:
        """Where more determinants are needed, if the rate counts from `first` to `last`."""
        start, end = self.fit.domain
        if not self.is_constant and start <= first + SAME_X and last - SAME_X <= end:
            return np.empty(0)
        return (first + last) / 2 + (0.5 + MARGIN) * (last - first) * POINTS

    def __call__(self, x: Floats) -> Floats:
        """It is held constant beyond its points, where the rate does not count."""
        return self.fit(x.clip(*self.fit.domain))

    def error(self, x: Floats) -> Floats:
        return np.abs(self(x) - self.rough_fit(x.clip(*self.fit.domain))) + self.own_error
