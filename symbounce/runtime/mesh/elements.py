"""One Gauss-Lobatto spectral element on (-1, 1)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from ..core.arrays import Floats


class Element(NamedTuple):
    """Nodes, weights, and the matrices that act on a polynomial's values at the nodes."""

    nodes: Floats
    weights: Floats
    derivative: Floats  # values -> slopes
    top_derivative: Floats  # values -> slopes of what two degrees less cannot represent
    to_legendre: Floats  # values -> Legendre coefficients
    stiffness: Floats  # weights -> the element's stiffness matrix, row i starting at its diagonal


@cache
def lobatto(degree: int) -> Element:
    """The nodes are the ends and the zeros of P', for the Legendre polynomial P of this degree.

    The weights are 2 / (degree (degree + 1) P^2), and D_ij = P_i / (P_j (x_i - x_j)) for i != j.
    """
    nodes = np.concatenate([[-1.0], roots_jacobi(degree - 1, 1, 1)[0], [1.0]])
    vandermonde = legendre.legvander(nodes, degree)
    top = vandermonde[:, -1]
    derivative = np.outer(top, 1 / top) / (nodes[:, None] - nodes + np.eye(degree + 1))
    # Rows that sum to zero keep the plateau inside a thin wall free of kinetic energy.
    derivative -= np.diag(derivative.sum(axis=1))
    stiffness = np.zeros((degree + 1,) * 3)
    for i in range(degree + 1):
        stiffness[:, i, : degree + 1 - i] = derivative[:, i, None] * derivative[:, i:]
    weights = 2 / (degree * (degree + 1) * top**2)
    to_legendre = np.linalg.inv(vandermonde)
    # The slope's own top terms: dropping them leaves the element's end values as they are.
    top_derivative = vandermonde[:, -3:-1] @ to_legendre[-3:-1] @ derivative
    return Element(
        nodes, weights, derivative, top_derivative, to_legendre, stiffness.reshape(degree + 1, -1)
    )


def interpolation(degree: int, points: Floats) -> Floats:
    """The matrix (..., degree + 1) from an element's values to those at `points` in (-1, 1)."""
    return legendre.legvander(points, degree) @ lobatto(degree).to_legendre


@cache
def integration(degree: int) -> Floats:
    """The matrix from an element's values to their integral from -1 up to each node."""
    element = lobatto(degree)
    integrals = legendre.legint(element.to_legendre, lbnd=-1)
    return legendre.legvander(element.nodes, degree + 1) @ integrals


@cache
def change_of_degree(old: int, new: int) -> Floats:
    return interpolation(old, lobatto(new).nodes)
