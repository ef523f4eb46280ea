"""The model's code, bound to a batch of parameter points.

Throughout the solver the leading axis of an array runs over that batch, and the last over fields.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dsyevd

Array: TypeAlias = NDArray[Any]
Kernel: TypeAlias = Callable[[Any, Any], Array]

ROUNDOFF = 2.0**-53
# Up to this many points, scalar arithmetic beats NumPy's overhead on tiny arrays.
SCALAR_POINTS = 3
# The two distances from which a singular point is approached: (absolute, relative to the field).
LIMIT_STEPS = ((1e-40, 2.0**-50), (1e-20, 2.0**-36))


class ModelCode(NamedTuple):
    """What the generator writes for one model.

    A kernel maps fields (fields, ...) and coefficients to an array (outputs, ...).
    """

    name: str
    fields: tuple[str, ...]
    parameters: tuple[str, ...]
    defaults: dict[str, float]
    degree: int | None  # None unless V is a polynomial in the fields
    kinked: bool  # whether V holds an absolute value, and so perhaps a cusp
    temporaries: int  # arrays that a kernel holds at once, to size batches by
    coefficients: Callable[[Any], Array]  # parameters -> the terms that no field enters
    offset: Callable[[Any], Array]  # parameters -> the constant that the kernels leave out of V
    false_vacuum: Callable[[Any], Array] | None  # parameters -> the declared vacuum
    true_vacuum: Callable[[Any], Array] | None
    potential: Kernel
    derivatives: Kernel  # V, its gradient, and the upper triangle of its Hessian
    rounding: Kernel  # bounds the rounding error of V, in units of ROUNDOFF
    gradient_rounding: Kernel
    parameter_gradient: Kernel
    reduction: Kernel | None  # both vacua -> E and alpha, for a quartic
    rotation: Callable[[Any], Array]  # a unit vector and the sign of its first entry -> rows


class Potential:
    """V and its derivatives at fields of shape (batch, points, fields)."""

    def __init__(self, code: ModelCode, coefficients: Any) -> None:
        self.code = code
        # A list of scalars serves every row; an array (coefficients, batch) has one column each.
        self.coefficients = coefficients
        self.shared = isinstance(coefficients, list)

    @classmethod
    def bind(cls, code: ModelCode, values: Array) -> "Potential":
        """Fix the parameters at `values`, of shape (batch, parameters)."""
        if len(values) == 1:
            return cls(code, list(code.coefficients(values[0])))
        return cls(code, code.coefficients(values.T))

    def take(self, rows: Array) -> "Potential":
        """The same potential on some rows of the batch, given by index."""
        if self.shared:
            return self
        if len(rows) == 1:
            return Potential(self.code, list(self.coefficients[:, rows[0]]))
        return Potential(self.code, self.coefficients[:, rows])

    def value(self, phi: Array) -> Array:
        return self.evaluate(self.code.potential, phi)[..., 0]

    def derivatives(self, phi: Array) -> tuple[Array, Array, Array]:
        """V, its gradient, and the upper triangle of its Hessian."""
        out = self.evaluate(self.code.derivatives, phi)
        n = phi.shape[-1]
        if self.code.kinked:
            # On a sharp ridge sign(0) = 0 would balance, with no trace in the Hessian. Lean over.
            nudge = _nudge(phi, *LIMIT_STEPS[0])
            ahead, behind = (
                self._run(self.code.derivatives, phi + s * nudge)[..., 1 : n + 1] for s in (1, -1)
            )
            ridge = (ahead - behind).sum(axis=-1, keepdims=True) < -1e-9 * length(ahead)[..., None]
            out[..., 1 : n + 1] = np.where(ridge, ahead, out[..., 1 : n + 1])
        return out[..., 0], out[..., 1 : n + 1], out[..., n + 1 :].reshape(*phi.shape, n)

    def noise(self, phi: Array) -> Array:
        """A bound on the rounding error of `value`."""
        return ROUNDOFF * self.evaluate(self.code.rounding, phi)[..., 0]

    def evaluate(self, kernel: Kernel, phi: Array, *, infinite: bool = False) -> Array:
        """Run a kernel, taking the limit wherever it meets 0 * log(0) or the like.

        A divergent limit comes back large but finite, unless `infinite` is set.
        """
        out = self._run(kernel, phi)
        if self.code.degree is None and not every(np.isfinite(out)):
            rows, points = np.nonzero(~np.isfinite(out).all(axis=-1))
            limit = self.take(rows)._limit(kernel, phi[rows, points, None], infinite)[:, 0]
            plain = out[rows, points]
            out[rows, points] = np.where(np.isfinite(plain) | np.isnan(limit), plain, limit)
        return out

    def _run(self, kernel: Kernel, phi: Array) -> Array:
        if not self.shared:
            return kernel(phi.T, self.coefficients).T
        batch, points, n = phi.shape
        flat = phi.reshape(-1, n)
        if 0 < len(flat) <= SCALAR_POINTS:
            out = np.array([kernel(flat[i], self.coefficients) for i in range(len(flat))])
        else:
            out = kernel(flat.T, self.coefficients).T
        return out.reshape(batch, points, out.shape[-1])

    def _limit(self, kernel: Kernel, phi: Array, infinite: bool) -> Array:
        limit: Any = np.nan
        for side in (1, -1):
            near, far = (self._run(kernel, phi + side * _nudge(phi, *step)) for step in LIMIT_STEPS)
            near = np.where(np.abs(near) < 0.1 * np.abs(far), 0.0, near)
            if infinite:
                near = np.where(np.abs(near) > 1.01 * np.abs(far), near * np.inf, near)
            limit = np.where(np.isnan(limit), near, limit)
        return limit


def _nudge(phi: Array, absolute: float, relative: float) -> Array:
    """A tiny step. Its unequal entries keep it off planes such as x = y."""
    return np.sqrt(np.arange(1.0, phi.shape[-1] + 1)) * (absolute + relative * np.abs(phi))


def every(mask: Array) -> bool:
    """`mask.all()` at a third of the overhead, which is what a single solve mostly pays for."""
    return bool(np.count_nonzero(mask) == mask.size)


def where_true(mask: Array) -> Array:
    """`np.flatnonzero` for one axis, likewise."""
    return mask.nonzero()[0]


def symmetric(upper: Array) -> Array:
    """Full Hessians from their upper triangles."""
    return upper + np.triu(upper, 1).swapaxes(-1, -2)


def length(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors))


def eigenmodes(upper: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors (columns) of Hessians. Undefined entries count as zero."""
    if upper.shape[-1] == 1:
        return upper[..., 0], np.ones(upper.shape)
    if not every(np.isfinite(upper)):
        upper = np.where(np.isfinite(upper), upper, 0.0)
    if upper.ndim == 3 and len(upper) == 1:
        values, vectors, _ = dsyevd(upper[0])
        return values[None], vectors[None]
    return np.linalg.eigh(upper, UPLO="U")


def to_modes(modes: Array, vectors: Array) -> Array:
    return (vectors[..., None, :] @ modes)[..., 0, :]


def from_modes(modes: Array, amplitudes: Array) -> Array:
    return (modes @ amplitudes[..., None])[..., 0]


@cache
def generic_directions(count: int, n: int) -> Array:
    """Fixed unit vectors (count, n) that respect no symmetry.

    NumPy keeps the stream of RandomState frozen, so they are the same in every release.
    """
    vectors = np.random.RandomState(1608).standard_normal((count, n))
    return vectors / length(vectors)[:, None]


def rotation_onto(code: ModelCode, direction: Array) -> Array:
    """Rotations (batch, n, n) whose first row points along `direction` (batch, n)."""
    unit = direction.T / length(direction)
    rows = code.rotation(np.concatenate([unit, np.where(unit[:1] < 0, -1.0, 1.0)]))
    return rows.T.reshape(*direction.shape, -1)
