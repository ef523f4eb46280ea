from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from symbounce.runtime.core.batches import Batched, Iteration, merged, stacked


@dataclass
class Pair(Batched):
    number: np.ndarray
    steps: np.ndarray


@dataclass
class Halving(Iteration):
    state: Pair
    sizes_seen: list

    def advance(self):
        self.sizes_seen.append(len(self.finished))
        self.state = Pair(self.state.number // 2, self.state.steps + 1)
        self.finished = self.state.number == 0

    def result(self):
        return self.state


@given(st.lists(st.integers(0, 1000)))
def test_each_row_runs_for_as_long_as_it_needs_and_no_longer(numbers):
    start = Pair(np.array(numbers, int), np.zeros(len(numbers), int))
    loop = Halving(start.number == 0, start, [])
    needed = [number.bit_length() for number in numbers]
    assert loop.run().steps.tolist() == needed
    assert sum(loop.sizes_seen) == sum(needed)
    assert start.number.tolist() == numbers


def test_records_merge_and_stack_without_changing_their_parts():
    first, second = Pair(np.arange(3), np.zeros(3)), Pair(-np.arange(3), np.ones(3))
    both = merged(np.array([False, True, False]), first, second)
    assert (both.number.tolist(), both.steps.tolist()) == ([0, 1, -2], [1, 0, 1])
    assert stacked([first[1:], second[[1]]]).number.tolist() == [1, 2, -1]
