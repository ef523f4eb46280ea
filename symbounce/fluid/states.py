"""The equation of state of both phases, for a batch of transitions.

    p = b T^4 - V,      w = dp/d(ln T),      e = w - p,      c^2 = dp/de

b stands for the light species. It gives the false phase the enthalpy (2 pi^2 / 45) g* T^4 at the
transition's temperature T*. Here x = ln(T / T*), and all densities are in units of T*^4.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..runtime.core.arrays import Floats, Mask
from ..runtime.core.batches import Batched
from .tables import PhaseTable

ROW_SPACING = 64.0  # in x: more than any table spans, so that one sorted list serves all rows
# Bounds on c^2 below a phase's range, at whose edge it may be ceasing to be a fluid.
CONTINUED_SOUND = (0.1, 0.9)
CHECKED_STATES = np.linspace(0, 1, 97)  # of a table's range


def radiation_enthalpy(g_star: Floats | float) -> Floats | float:
    """Return w / T^4 = 2 pi^2 g* / 45."""
    return 2 * np.pi**2 / 45 * g_star


def radiation_energy(g_star: float) -> float:
    """Return e / T^4 = pi^2 g* / 30."""
    return 0.75 * float(radiation_enthalpy(g_star))


class State(NamedTuple):
    p: Floats
    w: Floats
    c2: Floats

    @property
    def e(self) -> Floats:
        return self.w - self.p


class _Pieces(NamedTuple):
    """Those of all rows, which selections of a PhaseFluid share."""

    keys: Floats  # where each begins, plus its row's shift
    middle: Floats
    half: Floats
    terms: Floats


@dataclass
class PhaseFluid(Batched):
    """One phase, which goes on beyond its range, but only so that roots can be bracketed.

    A result that needs such a state is refused. Above the range it is radiation. Below, it keeps
    its speed of sound, since every weak shock ends at the false phase's cold edge, and a jump of c
    there would hide it.
    """

    pieces: _Pieces
    shift: Floats
    radiation: Floats  # b
    low: Floats
    high: Floats

    @classmethod
    def of(cls, tables: Sequence[PhaseTable], T: Floats) -> Self:
        """Gather the tables of one phase for a batch. `with_radiation` then adds b."""
        counts = np.array([len(table.edges) for table in tables])
        edges, terms = map(np.concatenate, zip(*tables, strict=True))
        each_T = T.repeat(counts)
        start, end = edges.T - np.log(each_T)
        shift = ROW_SPACING * np.arange(len(T))
        first = counts.cumsum() - counts
        keys = start + shift.repeat(counts)
        keys[first] = shift - ROW_SPACING / 2
        pieces = _Pieces(
            keys, (start + end) / 2, (end - start) / 2, terms / each_T[:, None, None] ** 4
        )
        return cls(pieces, shift, np.zeros(len(T)), start[first], end[first + counts - 1])

    def at(self, x: Floats) -> State:
        """Return p, w and c^2 at x = ln(T / T*)."""
        inside = np.minimum(np.maximum(x, self.low), self.high)
        keys, middle, half, terms = self.pieces
        piece = keys.searchsorted(inside + self.shift) - 1
        powers = np.vander((inside - middle[piece]) / half[piece], terms.shape[-1], increasing=True)
        value, heat, capacity = np.vecdot(terms.take(piece, axis=0), powers[:, None]).T
        radiation = self.radiation * np.exp(4 * inside)
        w = 4 * radiation - heat
        state = State(radiation - value, w, w / (12 * radiation - capacity + heat))
        if (inside == x).all():
            return state
        c2 = np.where(x < inside, np.clip(state.c2, *CONTINUED_SOUND), 1 / 3)
        power = 1 + 1 / c2
        growth = np.expm1(power * (x - inside))
        return State(
            state.p + w * growth / power, w * (1 + growth), np.where(inside == x, state.c2, c2)
        )

    def with_radiation(self, radiation: Floats) -> Self:
        """Add b, and keep the hottest range in which w > 0 and 0 < c < 1.

        A V that was made for high temperatures loses that at low ones.
        """
        whole = replace(self, radiation=radiation)
        rows = np.arange(len(radiation))
        x = self.low[:, None] + (self.high - self.low)[:, None] * CHECKED_STATES
        _, w, c2 = whole[rows.repeat(x.shape[1])].at(x.ravel())
        is_fluid = ((w > 0) & (c2 > 0) & (c2 < 1)).reshape(x.shape)[:, ::-1]
        hottest = is_fluid.argmax(axis=1)
        has_ended = ~is_fluid & (np.arange(x.shape[1]) > hottest[:, None])
        coldest = np.where(has_ended.any(axis=1), has_ended.argmax(axis=1), x.shape[1]) - 1
        high = np.where(is_fluid.any(axis=1), x[rows, -1 - hottest], np.nan)
        return replace(whole, low=x[rows, -1 - coldest], high=high)

    def holds(self, x: Floats) -> Mask:
        return (self.low <= x) & (x <= self.high)


@dataclass
class PhasePair(Batched):
    """The equations of state of the false and the true phase, for a batch of transitions."""

    false: PhaseFluid
    true: PhaseFluid
    p: Floats  # of the false phase at T*, ahead of every wave
    w: Floats

    @classmethod
    def of(
        cls, false: Sequence[PhaseTable], true: Sequence[PhaseTable], T: Floats, g_star: Floats
    ) -> Self:
        upper, lower = PhaseFluid.of(false, T), PhaseFluid.of(true, T)
        at_rest = np.zeros(len(T))
        radiation = (radiation_enthalpy(g_star) - upper.at(at_rest).w) / 4
        # What is colder than T* never counts in the false phase.
        upper = replace(upper, low=np.minimum(at_rest, upper.high)).with_radiation(radiation)
        ahead = upper.at(at_rest)
        return cls(upper, lower.with_radiation(radiation), ahead.p, ahead.w)

    @property
    def e(self) -> Floats:
        return self.w - self.p
