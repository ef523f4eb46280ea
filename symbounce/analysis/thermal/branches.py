"""One minimum over the range of temperatures in which it exists."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...runtime.core.arrays import Floats, length
from ...runtime.core.errors import NotConvergedError, describe
from .minima import Minima, Polished, polish
from .together import Steps

# Minima that coexist over less than this in ln T are taken to turn into each other continuously.
SAME_TEMPERATURE = 1e-6


@dataclass(eq=False)
class Branch:
    """Symmetric copies are branches of their own, with the same `phase`."""

    nodes: Minima = field(repr=False)  # in rising temperature
    low: float
    high: float
    size: float  # a small length in field space
    ends_softly: bool  # whether a mass vanishes at its cold end
    phase: int = -1
    # Where the fields roll when it ends. None at the end of the range, and for a runaway.
    colder: "Branch | None" = field(default=None, repr=False)
    hotter: "Branch | None" = field(default=None, repr=False)

    def guess(self, T: Floats) -> Floats:
        return np.array([np.interp(T, self.nodes.T, x) for x in self.nodes.point.T]).T

    def turns_into(self, colder: "Branch") -> bool:
        """Whether the fields pass from one to the other without a jump."""
        if abs(colder.high / self.low - 1) < SAME_TEMPERATURE:
            return True
        gap = length(colder.guess(self.nodes.T[:1]) - self.nodes.point[0])[0]
        return not self.ends_softly and bool(gap < self.size)

    def cooling(self) -> Iterator["Branch"]:
        """This branch, and those into which it turns continuously."""
        yield self
        if self.colder is not None and self.turns_into(self.colder):
            yield from self.colder.cooling()

    def heating(self) -> Iterator["Branch"]:
        yield self
        if self.hotter is not None and self.hotter.turns_into(self):
            yield from self.hotter.heating()


def try_minima(requests: Sequence[tuple[Branch, Floats]]) -> Steps[Polished]:
    """Each branch at its temperatures, one after another."""
    counts = [len(T) for _, T in requests]
    return (
        yield from polish(
            np.concatenate([T for _, T in requests]),
            np.concatenate([branch.guess(T) for branch, T in requests]),
            np.repeat([branch.nodes.mass2[0] for branch, _ in requests], counts, axis=0),
            np.repeat([branch.size for branch, _ in requests], counts),
        )
    )


def minima_on(requests: Sequence[tuple[Branch, Floats]]) -> Steps[list[Polished]]:
    """The same, for each request apart. It is a failure if a minimum is not there."""
    minima = yield from try_minima(requests)
    if not minima.found.all():
        lost = minima.found.argmin()
        raise NotConvergedError(
            f"The minimum near {describe(minima.point[lost])} was lost at "
            f"T = {minima.T[lost]:.8g}. Check that V is smooth there."
        )
    ends = np.cumsum([len(T) for _, T in requests]).tolist()
    return [minima[end - len(T) : end] for (_, T), end in zip(requests, ends, strict=True)]
