"""The reduced quartic's action in closed form, and the paper's fits for comparison."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.ansatz import kinks
from ..runtime.api.arguments import real_array
from .action_fit import ACTION_FIT


def _checked(alpha: ArrayLike) -> np.ndarray:
    values = real_array(alpha, "alpha")
    if (outside := ~((values > 0.5) & (values < 0.75))).any():
        raise ValueError(
            f"A bounce needs 1/2 < alpha < 3/4, but alpha = {values[outside].flat[0]}."
        )
    return values


def _check_dim(dim: int) -> None:
    if dim not in ACTION_FIT:
        raise ValueError(f"The fits are for dim = 3 and 4, not {dim!r}. Use a solver for others.")


def quartic_action(alpha: ArrayLike, dim: int = 3, *, per_solid_angle: bool = False) -> Any:
    """The action for V = (3 - 4 alpha) / 2 u^2 - u^3 + alpha u^4, to 1e-9, without a solve.

    The paper's f(alpha) leaves out the solid angle (4 pi, or 2 pi^2 in four dimensions).
    `per_solid_angle=True` gives that.
    """
    _check_dim(dim)
    values = _checked(alpha)
    smooth = np.exp(np.polynomial.chebyshev.chebval(8 * values - 5, ACTION_FIT[dim]))
    action = smooth * (3 - 4 * values) ** (3 - dim / 2) / (4 * values - 2) ** (dim - 1)
    return action / (4 * np.pi if dim == 3 else 2 * np.pi**2) if per_solid_angle else action


def refit_kink(alpha: ArrayLike, dim: int = 3) -> kinks.Kink:
    """The amplitude, offset and width of the default ansatz, for E = -1."""
    _check_dim(dim)
    values = _checked(alpha)
    return kinks.Kink(*(x.reshape(values.shape) for x in kinks.refit_kink(values.ravel(), dim)))


def paper_f(alpha: ArrayLike) -> Any:
    """The published fit to S_3 / (4 pi). It is far off: use it for comparison only."""
    values = _checked(alpha)
    return 0.0871 * (0.75 - values) ** 1.8335 / (values - 0.5) ** 3.1416


def paper_offset(alpha: ArrayLike) -> Any:
    """The published fit to the kink's offset, delta(alpha), in three dimensions."""
    return kinks.paper_offset(_checked(alpha))


def paper_width(alpha: ArrayLike) -> Any:
    """The published fit to the kink's width, L_w(alpha), in three dimensions."""
    return kinks.paper_width(_checked(alpha))
