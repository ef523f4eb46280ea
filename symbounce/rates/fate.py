"""From a rate of decay to a lifetime and a verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..gravity.bounce import HAWKING_MOSS, GravitationalBounce
from ..runtime.api.bounce import Bounce
from ..runtime.core.errors import Reason
from ..solvers.notes import Note, published
from .prefactor import Prefactor

YEAR = 365.25 * 86400 / 6.582119569e-25  # in 1/GeV
HUBBLE_TODAY = 1.438e-42  # GeV, for 67.4 km/s/Mpc
# The four-volume of our past light cone is (4 pi / 3) integral of a^4 (eta_0 - eta)^3 d(eta), in
# conformal time. In a flat universe with Omega_m = 0.315 and Omega_r = 9.2e-5 that is 0.123 / H^4.
LOG_LIGHT_CONE = math.log(0.123) - 4 * math.log(HUBBLE_TODAY)
SCALE_FACTOR = 2.0  # the scale is varied by this much either way, as is the custom
ESTIMATE_SPREAD = 4 * math.log(SCALE_FACTOR)  # in ln(rate), since the estimate's scale is 1 / R
RARE = 30.0  # beyond this |ln N|, 1 - exp(-N) is N or 1 to rounding
# A bounce may also be missing because ever smaller ones are ever cheaper, which is not stability.
NO_DECAY = (Reason.NOTHING_LOWER, Reason.QUENCHED)
QUENCHING_IS_NUMERICAL = "Gravity forbids the decay, as far as the solver finds."
STABLE, LONG_LIVED, SHORT_LIVED = "stable", "long-lived", "short-lived"


@dataclass(frozen=True, repr=False)
class Lifetime:
    """How long a vacuum lives.

    Attributes:
        verdict: "stable", "long-lived" or "short-lived".
        log_rate: ln(Gamma / volume), with that in GeV^4.
        log10_years: of the lifetime (Gamma / volume)^(-1/4).
        log10_probability: of a bubble in our past light cone.
        method: "determinant" or "estimate". None if the vacuum is stable.
        bounce: the one in flat space. `prefactor` is its determinant, and `gravity` its counterpart
            with gravity.
        notes: what a reader should know before using the numbers.
        flags: a word for each kind of note.
        log10_years_range: the least and the greatest, from half the scale to twice the scale.
        settled: False if the verdict turns with the scale. A note then says where.
        proven: True if it is proved that no vacuum and no runaway was overlooked. A stable vacuum
            is then the lowest point of V. `doubt` says why it is not, or is empty.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> solver = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4}).load()
        >>> result = symbounce.lifetime(solver, determinant=False)
        >>> print(result.verdict, f"{result.log10_years:.0f}")
        short-lived 9
    """

    verdict: str
    log_rate: float
    log10_years: float
    log10_probability: float
    method: str | None
    bounce: Bounce | None = None
    prefactor: Prefactor | None = None
    notes: tuple[str, ...] = ()
    gravity: GravitationalBounce | None = None
    log10_years_range: tuple[float, float] = (math.inf, math.inf)
    settled: bool = True
    flags: tuple[str, ...] = ()
    proven: bool = False
    doubt: str = ""

    def with_notes(self, notes: Iterable[Note]) -> "Lifetime":
        new = published(notes)
        flags = tuple(dict.fromkeys(self.flags + new["flags"]))
        return replace(self, notes=self.notes + new["notes"], flags=flags)

    def __repr__(self) -> str:
        if self.verdict == STABLE:
            proof = (
                "It is proved that nothing lies below it." if self.proven else unproved(self.doubt)
            )
            return " ".join(["The vacuum is stable.", *self.notes, proof])
        return "\n  ".join(
            [
                (
                    f"The vacuum is {self.verdict}: it lasts 10^{self.log10_years:.5g} years, "
                    f"by the {self.method}."
                ),
                "A factor of two in the scale makes that 10^{:.5g} to 10^{:.5g} years.".format(
                    *self.log10_years_range
                ),
                (
                    f"It has decayed in our past light cone with "
                    f"probability 10^{self.log10_probability:.5g}."
                ),
                *self.notes,
                *([] if self.proven else [unproved(self.doubt)]),
            ]
        )


def unproved(doubt: str) -> str:
    return f"That is not proved, and rests on a search. {doubt}"


def estimated_log_rate(action: Any, radius: Any, kind: Any = None) -> Any:
    """Return ln[(S / 2 pi)^2 exp(-S) / R^4]. A sphere lacks the translations' first factor."""
    translations = np.where(kind == HAWKING_MOSS, 0.0, 2 * np.log(action / (2 * np.pi)))
    return translations - 4 * np.log(radius) - action


def fate(log_rate: Any, unit: float) -> dict[str, Any]:
    """Turn ln(Gamma / volume) into a lifetime, and into a verdict by our past light cone."""
    log_rate = log_rate + 4 * math.log(unit)
    log_count = log_rate + LOG_LIGHT_CONE
    log_probability = np.log(-np.expm1(-np.exp(np.clip(log_count, -RARE, RARE))))
    cases = [np.isneginf(log_count), log_count < 0, log_count >= 0]
    return {
        "verdict": np.select(cases, [STABLE, LONG_LIVED, SHORT_LIVED], ""),
        "log_rate": log_rate,
        "log10_years": (-log_rate / 4 - math.log(YEAR)) / math.log(10),
        "log10_probability": np.where(log_count < -RARE, log_count, log_probability) / math.log(10),
    }
