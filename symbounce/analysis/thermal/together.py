"""Advancing many parameter points together.

The logic for one point is a generator, written as if it ran alone. Wherever it needs numerical
work, it says `yield from` a function marked `batched`. `run_together` gathers those calls from all
points, and makes each of them once, on the joined arrays. No point ever sees another's rows.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from enum import IntEnum
from functools import wraps
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ...runtime.core.errors import BounceError
from ..adapter import as_solvers
from .model import ThermalModel

Result = TypeVar("Result")


class Turn(IntEnum):
    """Early turns are served first, so that calls to the dearer functions pile up."""

    POLISH = 0
    SOW = 1
    SURVEY = 2
    ROLL = 3
    TRACE = 4
    SOLVE = 5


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


def side_by_side(tasks: Sequence[Steps[Result]]) -> Steps[list[Result]]:
    """The results of independent tasks of one point, which share their calls where they can."""
    results: list[Any] = [None] * len(tasks)
    waiting: dict[Call, list[tuple[int, tuple[Any, ...]]]] = defaultdict(list)
    answered: list[tuple[int, Any]] = [(index, None) for index in range(len(tasks))]
    while True:
        for index, answer in answered:
            try:
                call, arrays = tasks[index].send(answer)
                waiting[call].append((index, arrays))
            except StopIteration as stop:
                results[index] = stop.value
        if not waiting:
            return results
        call = min(waiting, key=lambda call: call.turn)
        indices, arguments = zip(*waiting.pop(call), strict=True)
        answers = yield call, _joined(arguments)
        answered = list(zip(indices, _parted(answers, arguments), strict=True))


def _joined(arguments: Sequence[tuple[Any, ...]]) -> tuple[Any, ...]:
    if len(arguments) == 1:
        return arguments[0]
    return tuple(map(np.concatenate, zip(*arguments, strict=True)))


def _parted(answers: Any, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
    """The rows of `answers` that belong to each of the joined `arguments`."""
    if len(arguments) == 1:
        return [answers]
    edges = accumulate((len(arrays[0]) for arrays in arguments), initial=0)
    return [answers[start:end] for start, end in pairwise(edges)]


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
            sizes = [len(arrays[0]) for _, arrays in queue]
            count = max(bisect_right(list(accumulate(sizes)), call.most_rows), 1)
            if queue[count:]:
                waiting[call] = queue[count:]
            indices, arguments = zip(*queue[:count], strict=True)
            rows = model[np.repeat(indices, sizes[:count])]
            answers = call.function(rows, *_joined(arguments), **dict(call.options))
            for index, answer in zip(indices, _parted(answers, arguments), strict=True):
                resume(index, answer)
    return results


def run_alone(model: ThermalModel, task: Steps[Result]) -> Result:
    (result,) = run_together(model, [task])
    if isinstance(result, BounceError):
        raise as_solvers(model.solver, result)
    return result
