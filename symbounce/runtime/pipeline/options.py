"""What the user asks of a solve."""

from typing import Literal, NamedTuple, TypeAlias

from ..core.arrays import Floats

Method: TypeAlias = Literal["direct", "semi-analytic"]
Ansatz: TypeAlias = Literal["refit", "paper"]


class Options(NamedTuple):
    """The checked options of a solve."""

    dim: int
    rtol: float
    method: Method
    ansatz: Ansatz
    regions: int | None


class Guess(NamedTuple):
    """An earlier bounce to start from. It is plain data, so it may come from another module."""

    edges: Floats
    degree: int
    dim: int
    phi: Floats
    scale: Floats
    log_action: float
    end: Floats  # its true vacuum, measured from the false one
    rays: Floats  # (count, fields): the directions of other routes that led to it
