"""Joining the branches on either side of a small step.

At one loop V holds -T (m^2)^(3/2) / 12 pi for each boson, and its curvature diverges where m^2
passes zero. So a minimum that meets such a cusp ends, and the fields jump a little way to the other
side. No symmetry changes, and the barrier is far too low to delay them. Both sides are one phase,
which takes the step where they are degenerate.
"""

from dataclasses import replace

import numpy as np

from ..runtime.core.arrays import Floats, Mask, length
from ..runtime.core.batches import stacked
from .branches import Branch, CuspStep, Polished, try_minima
from .degeneracy import critical_temperatures
from .minima import Minima
from .model import ThermalModel
from .scales import RESOLVED_JUMP, WEAK_JUMP, broken_fields
from .scheduler import Priority, Task, batched
from .symmetry import Reflections

STEP_WIDTH = 1e-12  # in ln T, between the nodes on its two sides


@batched(Priority.EVALUATION)
def are_steps(
    model: ThermalModel,
    T: Floats,
    point: Floats,
    massless: Mask,
    next_T: Floats,
    next_point: Floats,
) -> Mask:
    """Whether the fields only take a small step from the end of a branch to their next minimum.

    An end at which no mass vanishes is a cusp, even if the model does not know of one there.
    """
    jump = length(next_point - point) / model.thermal_field(T)
    crosses = (model.cusp_sides(T, point) != model.cusp_sides(next_T, next_point)).any(axis=1)
    is_small = np.where(crosses, jump < WEAK_JUMP, ~massless & (jump < RESOLVED_JUMP))
    broken = broken_fields(model, T, point)
    return is_small & (broken == broken_fields(model, next_T, next_point)).all(axis=1)


def joined(
    model: ThermalModel, first: Branch, second: Branch, reflections: Reflections
) -> Task[Branch]:
    """One branch from two that a step connects."""
    hot = max(first, second, key=lambda branch: branch.high)
    cold = min(first, second, key=lambda branch: branch.low)
    if hot is cold:
        return hot
    # They overlap, or nearly meet.
    bottom = hot.nodes.T[0]
    top = cold.nodes.T[-1]
    crossings = yield from critical_temperatures(hot, cold)
    T, error = crossings[0] if crossings else ((bottom + top) / 2, abs(top - bottom) / 2)
    above, below = yield from try_minima(
        [(hot, np.maximum([T * (1 + STEP_WIDTH)], bottom)), (cold, np.minimum([T], top))]
    )
    hot_edge, cold_edge = _edge(hot, above), _edge(cold, below)
    hot_nodes = stacked([hot_edge, hot.nodes[hot.nodes.T > hot_edge.T]])
    cold_nodes = stacked([cold.nodes[cold.nodes.T < cold_edge.T], cold_edge])
    hot_nodes.point *= reflections.towards(hot_edge.point, cold_edge.point)
    jump = reflections.jump(model, T, cold_edge.point, hot_edge.point)
    steps = [step for step in hot.steps if step.T > T]
    if jump >= RESOLVED_JUMP:
        sides = (replace(side, steps=[], colder=None, hotter=None) for side in (hot, cold))
        steps.append(CuspStep(float(T), float(error), jump, *sides))
    steps += [step for step in cold.steps if step.T < T]
    return Branch(
        nodes=stacked([cold_nodes, hot_nodes]),
        low=cold.low,
        high=hot.high,
        cold_end=cold.cold_end,
        hot_end=hot.hot_end,
        phase=first.phase,
        steps=steps,
        colder=cold.colder,
        hotter=hot.hotter,
    )


def _edge(side: Branch, at_step: Polished) -> Minima:
    """The minimum beside a step. Where V is too sharp to polish it, the nearest node stands in."""
    if at_step.found[0]:
        return at_step.as_minima()
    return side.nodes[[int(np.abs(side.nodes.T - at_step.T).argmin())]]
