"""The reduced quartic's action in closed form, and the paper's fits for comparison."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.ansatz import kinks
from ..runtime.api.arguments import check_switches, real_array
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

    Args:
        alpha: between 1/2 and 3/4, as a number or an array.
        dim: 3 or 4.
        per_solid_angle: whether to leave out 4 pi, or 2 pi^2 in four dimensions, as the paper's
            f(alpha) does.

    Returns:
        Pure numbers. A reduction's `action_scale` turns them into its model's.

    Raises:
        ValueError: `alpha` or `dim` is out of range.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.quartic_action(0.6):.8f}")
        7.48693536
    """
    check_switches(per_solid_angle=per_solid_angle)
    _check_dim(dim)
    values = _checked(alpha)
    smooth = np.exp(np.polynomial.chebyshev.chebval(8 * values - 5, ACTION_FIT[dim]))
    action = smooth * (3 - 4 * values) ** (3 - dim / 2) / (4 * values - 2) ** (dim - 1)
    return action / (4 * np.pi if dim == 3 else 2 * np.pi**2) if per_solid_angle else action


def refit_kink(alpha: ArrayLike, dim: int = 3) -> kinks.Kink:
    """The amplitude, offset and width of the default ansatz, for E = -1.

    Args:
        alpha, dim: as in `quartic_action`.

    Returns:
        Those three, as pure numbers.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.refit_kink(0.6).width:.3f}")
        2.123
    """
    _check_dim(dim)
    values = _checked(alpha)
    return kinks.Kink(*(x.reshape(values.shape) for x in kinks.refit_kink(values.ravel(), dim)))


def paper_f(alpha: ArrayLike) -> Any:
    """The published fit to S_3 / (4 pi). It is far off: use it for comparison only.

    Args:
        alpha: the shape of the reduced quartic, as a number or an array.

    Returns:
        Pure numbers, in the shape of `alpha`.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.paper_f(0.6):.4f}")
        3.7238
    """
    values = _checked(alpha)
    return 0.0871 * (0.75 - values) ** 1.8335 / (values - 0.5) ** 3.1416


def paper_offset(alpha: ArrayLike) -> Any:
    """The published fit to the kink's offset, delta(alpha), in three dimensions.

    Args:
        alpha: as in `paper_f`.

    Returns:
        The radius of the wall, for E = -1.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.paper_offset(0.6):.3f}")
        3.265
    """
    return kinks.paper_offset(_checked(alpha))


def paper_width(alpha: ArrayLike) -> Any:
    """The published fit to the kink's width, L_w(alpha), in three dimensions.

    Args:
        alpha: as in `paper_f`.

    Returns:
        The width of the wall, for E = -1.

    Example:
        >>> import symbounce
        >>> print(f"{symbounce.paper_width(0.6):.3f}")
        2.622
    """
    return kinks.paper_width(_checked(alpha))
