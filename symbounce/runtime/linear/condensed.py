"""The linear equation of a correction for a large batch, by static condensation.

The nodes within an element touch no other element. Eliminating them leaves a chain of the elements'
edges, in which each touches only its neighbours, and that is eliminated from the centre outwards.
The pivots count the negative modes on the way.

The pin p enters as one more unknown, with the pivot -1. Eliminating it adds p p^T.
"""

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.elimination import eliminate, substitute, sweep
from .operator import PinnedOperator
from .system import UNCOUNTED


def solve_condensed(operator: PinnedOperator, sources: Floats) -> tuple[Floats, Integers]:
    """The responses to `sources` (count, batch, nodes, fields), and each row's negative modes."""
    count, batch, _, n = sources.shape
    elements = operator.mesh.elements
    system = _element_systems(operator, sources)
    inner = len(system) - 2 * n
    inverse = eliminate(system, inner)
    on_edges, negative = _solve_chain(system[inner:, inner:].reshape(2 * n, -1, elements, batch))
    negative += np.count_nonzero(inverse[1:].reshape(-1, batch) < 0, axis=0)
    solution = np.empty((len(system), count, elements, batch))
    solution[inner : inner + n] = on_edges[:-1].transpose(1, 2, 0, 3)
    solution[inner + n :] = on_edges[1:].transpose(1, 2, 0, 3)
    substitute(system, inverse, solution.reshape(len(system), count, -1))
    within = solution[1:inner].reshape(-1, n, count, elements, batch)
    responses = np.empty(sources.shape)
    responses[:, :, :: operator.mesh.degree] = on_edges.transpose(2, 3, 0, 1)
    by_element = responses[:, :, :-1].reshape(count, batch, elements, -1, n)
    by_element[:, :, :, 1:] = within.transpose(2, 4, 3, 0, 1)
    return responses, np.where(np.isfinite(on_edges[0, 0, 0]), negative, UNCOUNTED)


def _element_systems(operator: PinnedOperator, sources: Floats) -> Floats:
    """One for each element of each row. The unknowns are the pin, the inner nodes and the edges."""
    mesh = operator.mesh
    count, batch, _, n = sources.shape
    nodes = mesh.degree + 1
    order = [*range(1, mesh.degree), 0, mesh.degree]
    size = 1 + nodes * n
    system = np.zeros((size, size + count, mesh.elements, batch))
    matrix = system[1:, 1:size].reshape(nodes, n, nodes, n, mesh.elements, batch)
    operator.stiffness.fill(matrix, mesh, operator.stiffening, order)
    _add_by_node(np.einsum("iaiceb->iaceb", matrix), operator.masses)
    _add_by_node(
        system[1:, size:].reshape(nodes, n, count, mesh.elements, batch), np.moveaxis(sources, 0, 3)
    )
    system[0, 0] = -1
    pin = np.roll(operator.pin, -n, axis=1)
    system[0, 1 : size - n, operator.wall, np.arange(batch)] = pin
    return system.reshape(size, size + count, -1)


def _add_by_node(target: Floats, values: Floats) -> None:
    """From (batch, nodes, i, j) to (nodes, i, j, elements, batch). An edge counts only once."""
    batch, _, *shape = values.shape
    local = values[:, :-1].reshape(batch, -1, len(target) - 1, *shape).transpose(2, 3, 4, 1, 0)
    target[:-2] += local[1:]
    target[-2] += local[0]
    target[-1, :, :, -1] += values[:, -1].transpose(1, 2, 0)


def _solve_chain(condensed: Floats) -> tuple[Floats, Integers]:
    """The solution (edges, fields, sources, batch), and the number of negative pivots.

    `condensed` holds the system of each element's two edges, with the elements on its third axis.
    """
    size, width, elements, batch = condensed.shape
    n = size // 2
    # An edge's equations hold its own fields, those of the next edge, and the sources.
    chain = np.zeros((elements + 1, n, width, batch))
    chain[:-1] = condensed[:n].transpose(2, 0, 1, 3)
    chain[1:, :, :n] += condensed[n:, n:size].transpose(2, 0, 1, 3)
    chain[1:, :, size:] += condensed[n:, size:].transpose(2, 0, 1, 3)
    for j in range(n - 1):
        chain[:, j + 1 :, j] = chain[:, j, j + 1 : n]
    couplings = chain[:, :, n:size].copy()
    pivots = [sweep(chain[0])]
    for coupling, before, edge in zip(couplings, chain, chain[1:], strict=False):
        passed_on = np.einsum("kib,kjb->ijb", coupling, before[:, n:])
        edge[:, :n] -= passed_on[:, :n]
        edge[:, size:] -= passed_on[:, n:]
        pivots.append(sweep(edge))
    solution = chain[:, :, size:]
    for index in reversed(range(elements)):
        solution[index] -= np.einsum("ikb,ksb->isb", chain[index, :, n:size], solution[index + 1])
    return solution, np.count_nonzero(np.concatenate(pivots) < 0, axis=0)
