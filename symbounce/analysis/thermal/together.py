"""Advancing many parameter points together.

The logic for one point is a generator, written as if it ran alone. Wherever it needs numerical
work, it says `yield from` a function marked `batched`. `run_together` gathers those calls from all
points, and makes each of them once, on the joined arrays. No point ever sees another's rows.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from enum import IntEnum
from functools import wraps
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ...runtime.core.errors import BounceError
from ..adapter import as_solvers
from .model import ThermalModel

Result = TypeVar("Result")


class Turn(IntEnum):
    """Early turns are served first, so that calls to the dearer functions pile up."""

    POLISH = 0
    SURVEY = 1
    ROLL = 2
    TRACE = 3
    SOLVE = 4


class Call(NamedTuple):
    turn: Turn
    function: Callable[..., Any]
    arrays: int
    options: tuple[tuple[str, Any], ...]
    most_rows: int


Steps: TypeAlias = Generator[tuple[Call, tuple[Any, ...]], Any, Result]


def batched(
    turn: Turn, most_rows: int = 20_000
) -> Callable[[Callable[..., Result]], Callable[..., Steps[Result]]]:
    """Mark `function(model, *arrays, **options)`, whose result has a row for each of theirs.

    Callers leave the model out. About `most_rows` are joined at once, which bounds the memory.
    """

    def mark(function: Callable[..., Result]) -> Callable[..., Steps[Result]]:
        @wraps(function)
        def ask(*arrays: Any, **options: Any) -> Steps[Result]:
            return (
                yield Call(turn, function, len(arrays), tuple(options.items()), most_rows), arrays
            )

        return ask

    return mark


def run_together(model: ThermalModel, tasks: Sequence[Steps[Result]]) -> list[Result | BounceError]:
    """The result of each task, or its failure. Task i belongs to row i of the model."""
    results: list[Any] = [None] * len(tasks)
    waiting: dict[Call, list[tuple[int, tuple[Any, ...]]]] = defaultdict(list)

    def resume(index: int, answer: Any) -> None:
        try:
            call, arrays = tasks[index].send(answer)
            waiting[call].append((index, arrays))
        except StopIteration as stop:
            results[index] = stop.value
        except BounceError as error:
            results[index] = error.with_traceback(None)

    with np.errstate(all="ignore"):
        for index in range(len(tasks)):
            resume(index, None)
        while waiting:
            call = min(waiting, key=lambda call: call.turn)
            queue = waiting.pop(call)
            ends = np.cumsum([len(arrays[0]) for _, arrays in queue])
            count = max(int(np.searchsorted(ends, call.most_rows, side="right")), 1)
            if queue[count:]:
                waiting[call] = queue[count:]
            indices, arguments = zip(*queue[:count], strict=True)
            sizes = np.diff(ends[:count], prepend=0)
            joined = map(np.concatenate, zip(*arguments, strict=True))
            answers = call.function(model[np.repeat(indices, sizes)], *joined, **dict(call.options))
            for index, end, size in zip(indices, ends.tolist(), sizes.tolist(), strict=False):
                resume(index, answers[end - size : end])
    return results


def run_alone(model: ThermalModel, task: Steps[Result]) -> Result:
    (result,) = run_together(model, [task])
    if isinstance(result, BounceError):
        raise as_solvers(model.solver, result)
    return result
