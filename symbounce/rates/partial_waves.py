"""The determinant ratio R of one partial wave, by the theorem of Gelfand and Yaglom.

With nu = l + d/2 - 1 and the factor r^l taken out, the matrix of regular solutions obeys

    w'' + (2 nu + 1) w' / r = W(r) w,        w(0) = 1.

Beyond the last radius W is the diagonal m^2, and the decaying solutions have w'/w = -k, with
k = m K_(nu+1)(m r) / K_nu(m r). Then R = det(w' + k w), over the same for W = m^2 everywhere.

w is smooth at any nu, but the equation is stiff. So each element is crossed by Radau collocation.
Only Y = w'/w and ln det w are carried along, so that heavy fields cannot swamp light ones.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import kve, roots_jacobi

from ..runtime.core.arrays import Floats

BLOCK_ENTRIES = 2e6  # of the collocation matrices that are solved at once


class Radau(NamedTuple):
    nodes: Floats  # in (0, 1]
    integral: Floats  # from values at the nodes to their integral from 0 to each node


@cache
def radau(degree: int) -> Radau:
    nodes = np.append(roots_jacobi(degree - 1, 1, 0)[0], 1.0)
    primitives = legendre.legvander(nodes, degree) @ legendre.legint(np.eye(degree), lbnd=-1)
    return Radau(
        (nodes + 1) / 2, primitives @ np.linalg.inv(legendre.legvander(nodes, degree - 1)) / 2
    )


@dataclass(frozen=True, eq=False)
class Operator:
    """-Laplacian + W, in the basis of the false vacuum's mass eigenstates."""

    dim: int
    widths: Floats  # (elements,)
    r: Floats  # (elements, nodes)
    mass2: Floats  # (fields,), in the false vacuum
    W: Floats  # (elements, nodes, fields, fields)

    def integral(self, values: Floats) -> float:
        """Over r, of values at the nodes."""
        return float(self.widths @ values @ radau(self.r.shape[1]).integral[-1])

    def log_ratios(self, nu: Floats, shift: Floats) -> tuple[Floats, Floats]:
        """The sign of R and ln |R| for each nu, with its `shift` added to W and to m^2."""
        count, n = len(nu), len(self.mass2)
        mass2 = self.mass2 + shift[:, None]
        x = np.sqrt(mass2) * self.r[-1, -1]
        order = nu[:, None]
        exact = x * kve(order + 1, x) / kve(order, x)
        # Where K overflows, w has long forgotten the bubble, and k hardly enters.
        k = np.where(np.isfinite(exact), exact, order + np.hypot(order, x)) / self.r[-1, -1]
        sign, log = self._shoot(nu, shift, self.W, k)
        # The free fields take the same steps, so that the errors of the tail cancel.
        nothing = np.zeros((*self.r.shape, 1, 1))
        _, free = self._shoot(nu.repeat(n), mass2.ravel(), nothing, k.reshape(-1, 1))
        return sign, (log - free.reshape(count, n, -1).sum(axis=1)).sum(axis=1)

    def _shoot(self, nu: Floats, shift: Floats, W: Floats, k: Floats) -> tuple[Floats, Floats]:
        """The sign of det(w' + k w), and the terms of its logarithm, (count, elements + 1)."""
        elements, nodes, n, _ = W.shape
        identity = np.eye(n)
        Y = np.zeros((len(nu), n, n))
        factors = []
        block = max(int(BLOCK_ENTRIES / (len(nu) * (nodes * n) ** 2)), 1)
        for first in range(0, elements, block):
            part = slice(first, first + block)
            steps = _transfer(self.widths[part], self.r[part], W[part], nu, shift)
            for step in steps:
                both = step[..., :n] + step[..., n:] @ Y
                growth = identity + both[:, :n]
                Y = both[:, n:] @ np.linalg.inv(growth)
                factors.append(growth)
        factors.append(identity + Y / k[..., None])
        signs, logs = np.linalg.slogdet(np.stack(factors, axis=1))
        return signs.prod(axis=1), logs


def _transfer(widths: Floats, r: Floats, W: Floats, nu: Floats, shift: Floats) -> Floats:
    """From (w, w') at an element's start to the change of w and the new w', (elements, nu, 2n, 2n).

    With A the matrix that integrates, v = w' at the nodes solves

        v + A ((2 nu + 1) v / r) - A (W A v) = v0 + A (W w0).
    """
    elements, nodes, n, _ = W.shape
    size = nodes * n
    identity = np.eye(n)
    A = widths[:, None, None] * radau(nodes).integral
    of_W = np.einsum("eij,ejab,ejk->eiakb", A, W, A, optimize=True)
    matrix = np.empty((elements, len(nu), nodes, n, nodes, n))
    matrix[:] = -of_W[:, None]
    friction = (2 * nu + 1)[:, None, None] * (A / r[:, None])[:, None]
    plain = np.eye(nodes) + friction - shift[:, None, None] * (A @ A)[:, None]
    for field in range(n):
        matrix[:, :, :, field, :, field] += plain
    pushed = (A @ W.reshape(elements, nodes, -1)).reshape(elements, 1, nodes, n, n)
    pushed = pushed + (shift[:, None] * A.sum(axis=2)[:, None])[..., None, None] * identity
    sources = np.concatenate([pushed, np.broadcast_to(identity, pushed.shape)], axis=-1)
    shape = (elements, len(nu), size, -1)
    v = np.linalg.solve(matrix.reshape(shape), sources.reshape(shape)).reshape(sources.shape)
    change = np.einsum("ej,eljab->elab", A[:, -1], v)
    return np.concatenate([change, v[:, :, -1]], axis=2)
