"""Advancing many parameter points at once.

The logic for one point is a *task*: a generator, written as if it ran alone. Wherever it needs
numerical work, it says `yield from` a function marked `batched`. That suspends it, and hands the
call to the scheduler. `run_tasks` gathers the like calls of all tasks, makes one call on the joined
arrays, and resumes each task with its own rows of the result. No task ever sees another's rows.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from enum import IntEnum
from functools import wraps
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..runtime.core.errors import BounceError
from ..solvers.adapter import as_solvers
from .model import ThermalModel

Result = TypeVar("Result")


class Priority(IntEnum):
    """The lowest is served first, so that calls to the dearer functions pile up."""

    EVALUATION = 0
    SCAN = 1
    SEARCH = 2
    DESCENT = 3
    CONTINUATION = 4
    BOUNCE = 5
    FLUID = 6
    FLOW = 7


class BatchedCall(NamedTuple):
    """What calls must share to be joined."""

    priority: Priority
    function: Callable[..., Any]
    arrays: int
    options: tuple[tuple[str, Any], ...]
    most_rows: int


Task: TypeAlias = Generator[tuple[BatchedCall, tuple[Any, ...]], Any, Result]


def batched(
    priority: Priority, most_rows: int = 20_000
) -> Callable[[Callable[..., Result]], Callable[..., Task[Result]]]:
    """Mark `function(model, *arrays, **options)`, whose result has a row for each of theirs.

    Callers leave the model out. About `most_rows` are joined at once, which bounds the memory.
    """

    def mark(function: Callable[..., Result]) -> Callable[..., Task[Result]]:
        @wraps(function)
        def ask(*arrays: Any, **options: Any) -> Task[Result]:
            call = BatchedCall(priority, function, len(arrays), tuple(options.items()), most_rows)
            return (yield call, arrays)

        return ask

    return mark


class _Queue:
    """Tasks that wait for their calls. One that raises any of `failures` has that as its result."""

    def __init__(self, tasks: Sequence[Task[Any]], *failures: type[Exception]) -> None:
        self.tasks = tasks
        self.failures = failures
        self.results: list[Any] = [None] * len(tasks)
        self.waiting: dict[BatchedCall, list[tuple[int, tuple[Any, ...]]]] = defaultdict(list)
        self.resume(range(len(tasks)), [None] * len(tasks))

    def next_call(self) -> tuple[BatchedCall, Sequence[int], Sequence[tuple[Any, ...]]]:
        """Take the waiting call of the first priority, with its tasks and their arrays."""
        call = min(self.waiting, key=lambda call: call.priority)
        queue = self.waiting.pop(call)
        ends = list(accumulate(len(arrays[0]) for _, arrays in queue))
        count = max(bisect_right(ends, call.most_rows), 1)
        if queue[count:]:
            self.waiting[call] = queue[count:]
        indices, arguments = zip(*queue[:count], strict=True)
        return call, indices, arguments

    def resume(self, indices: Sequence[int], answers: Sequence[Any]) -> None:
        """Send each task its answer, and queue the next call that it makes."""
        for index, answer in zip(indices, answers, strict=True):
            try:
                call, arrays = self.tasks[index].send(answer)
                self.waiting[call].append((index, arrays))
            except StopIteration as stop:
                self.results[index] = stop.value
            except self.failures as error:
                self.results[index] = error.with_traceback(None)


def concurrently(tasks: Sequence[Task[Result]]) -> Task[list[Result]]:
    """Run independent tasks of one point, so that they share their calls where they can."""
    queue = _Queue(tasks)
    while queue.waiting:
        call, indices, arguments = queue.next_call()
        answers = yield call, _joined(arguments)
        queue.resume(indices, _parted(answers, arguments))
    return queue.results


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


def run_tasks(model: ThermalModel, tasks: Sequence[Task[Result]]) -> list[Result | BounceError]:
    """Run task i on row i of the model, and return the result or the failure of each."""
    with np.errstate(all="ignore"):
        queue = _Queue(tasks, BounceError)
        while queue.waiting:
            call, indices, arguments = queue.next_call()
            rows = model[np.array(indices).repeat([len(arrays[0]) for arrays in arguments])]
            answers = call.function(rows, *_joined(arguments), **dict(call.options))
            queue.resume(indices, _parted(answers, arguments))
    return queue.results


def run_task(model: ThermalModel, task: Task[Result]) -> Result:
    """Run the task of one point, and raise its failure as the solver's own."""
    (result,) = run_tasks(model, [task])
    if isinstance(result, BounceError):
        raise as_solvers(model.solver, result)
    return result
