"""Checks on what users pass in."""

import difflib
import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..linear.semi_analytic import MAX_REGIONS
from ..pipeline.options import Ansatz, Method, Options
from ..potential.model_code import ModelCode

SEARCH = "search"
MAX_DIM = 100  # beyond it, most actions overflow a float
MIN_RTOL = 1e-12  # sums over a mesh round at about 1e-14, and V's own rounding comes on top


class Params(Protocol):
    """Values by name or by symbol, as a dict or a DataFrame holds them."""

    def items(self) -> Iterable[tuple[Hashable, ArrayLike]]: ...


# Points in field space: an array whose last axis runs over the fields, or values by field.
FieldValues: TypeAlias = ArrayLike | Mapping[Any, ArrayLike]


def name_of(key: object) -> str:
    """The name of a sympy symbol, or the text itself."""
    return str(getattr(key, "name", key))


class ByName(dict[str, Any]):
    """A dict by name, which also takes sympy symbols as keys."""

    def __missing__(self, key: object) -> Any:
        if isinstance(key, str):
            raise KeyError(key)
        return self[name_of(key)]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(name_of(key))

    def get(self, key: object, default: Any = None) -> Any:
        return super().get(name_of(key), default)


def is_search(vacuum: object) -> bool:
    """Whether this asks for a search in place of a vacuum that the model may declare."""
    return isinstance(vacuum, str) and vacuum == SEARCH


def real_array(value: object, what: str) -> Floats:
    """`value` as float64. Text and complex numbers are refused, and masked entries are NaN."""
    parts = value if isinstance(value, list | tuple) else [value]
    try:
        if any(isinstance(part, np.ma.MaskedArray) for part in parts):
            masked: np.ma.MaskedArray = np.ma.asarray(value)
            return np.where(np.ma.getmaskarray(masked), np.nan, real_array(masked.data, what))
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{what} is ragged: its entries differ in shape.") from None
    if array.dtype.kind in "fiu":
        return array.astype(float, copy=False)
    if array.dtype.kind == "O" and not any(x is None or isinstance(x, str) for x in array.flat):
        try:
            return array.astype(float)
        except (TypeError, ValueError, OverflowError):
            pass
    raise TypeError(f"{what} must be made of real numbers, not {value!r:.60}.")


def check_switches(**switches: object) -> None:
    """Refuse text or a collection for an option that is on or off, since "no" would count as on."""
    for name, value in switches.items():
        if not isinstance(value, Integral | np.bool_ | None):
            raise TypeError(f"{name} must be True or False, not {value!r:.60}.")


def with_followers(values: dict[str, Any], follows: dict[str, str]) -> dict[str, Any]:
    """Give each parameter without a value that of the one which it `follows`."""
    return {name: values[leader] for name, leader in follows.items() if leader in values} | values


def named_values(code: ModelCode, params: Params | None) -> dict[str, Any]:
    """Return the values that a user gave, by name even where the keys are symbols."""
    if params is not None and not hasattr(params, "items"):
        raise TypeError(
            f"params must map names to values, not be a {type(params).__name__}. "
            f"The parameters are {list(code.parameters)}."
        )
    return {} if params is None else {name_of(key): value for key, value in params.items()}


def parameter_values(code: ModelCode, params: Params | None) -> list[Floats]:
    """Return one array for each parameter, in the declared order, with defaults filled in."""
    given = named_values(code, params)
    for name in given:
        if name not in code.parameters:
            close = difflib.get_close_matches(name, code.parameters, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It has {list(code.parameters)}."
            if name in code.defined:
                hint = f"It follows from {list(code.parameters)}, so give those."
            raise ValueError(f"The model has no parameter {name!r}. {hint}")
    given = with_followers({**code.defaults, **given}, code.follows)
    if missing := [
        name for name in code.parameters if name not in given and name not in code.follows
    ]:
        raise ValueError(f"No value or default for {', '.join(map(repr, missing))}.")
    return [real_array(given[name], f"Parameter {name!r}") for name in code.parameters]


def one_point(code: ModelCode, params: Params | None) -> Floats:
    """Check the parameters of a single point, and return them as (1, parameters)."""
    values = parameter_values(code, params)
    for name, value in zip(code.parameters, values, strict=True):
        if value.ndim:
            raise ValueError(f"Parameter {name!r} must be one number. Use solve_many for arrays.")
        if not math.isfinite(value):
            raise ValueError(f"Parameter {name!r} is {value}, and must be finite.")
    point = np.array(values, dtype=float)[None]
    for error in code.unmet_requirements(point).values():
        raise error
    return point


def field_array(code: ModelCode, value: FieldValues, what: str) -> Floats:
    """Points in field space, (..., fields). With one field, a bare number is a point."""
    n = len(code.fields)
    if isinstance(value, Mapping):
        named = {name_of(key): entry for key, entry in value.items()}
        if set(named) != set(code.fields):
            raise ValueError(f"{what} must name exactly the fields {list(code.fields)}.")
        entries = [real_array(named[name], what) for name in code.fields]
        return np.stack(np.broadcast_arrays(*entries), axis=-1)
    if isinstance(value, str):
        raise TypeError(f'{what} must be made of real numbers, or be "search", not {value!r:.60}.')
    array = real_array(value, what)
    if n == 1 and not array.ndim:
        return array[None]
    if array.shape[-1:] != (n,):
        raise ValueError(
            f"{what} has shape {array.shape}, but its last axis must hold the "
            f"{n} field(s) {list(code.fields)}."
        )
    return array


def one_vacuum(code: ModelCode, value: FieldValues | None, what: str) -> Floats | None:
    """One point, (1, fields), or None if it is left to the model or to a search."""
    if value is None or is_search(value):
        return None
    point = field_array(code, value, what)
    if point.ndim != 1:
        raise ValueError(
            f"{what} has shape {point.shape}, but must be one point of shape ({len(code.fields)},)."
        )
    if not all(map(math.isfinite, point.tolist())):
        raise ValueError(f"{what} must be finite, not {point.tolist()}.")
    return point[None]


def checked_options(
    dim: int, rtol: float, method: Method, ansatz: Ansatz, regions: int | None
) -> Options:
    """Check the numerical options of a solve, each by itself and against the others."""
    if isinstance(dim, bool) or not isinstance(dim, int | Integral):
        raise TypeError(f"dim must be an integer, not {dim!r}.")
    if not 2 <= int(dim) <= MAX_DIM:
        raise ValueError(f"dim must be at least 2 and at most {MAX_DIM}, not {dim}.")
    if not isinstance(rtol, float | Real):
        raise TypeError(f"rtol must be a number, not {rtol!r}.")
    if not MIN_RTOL <= float(rtol) < 1:
        raise ValueError(
            f"rtol must be below 1 and at least {MIN_RTOL:g}, the limit of double precision here, "
            f"not {rtol!r}."
        )
    if method not in ("direct", "semi-analytic"):
        raise ValueError(f'method must be "direct" or "semi-analytic", not {method!r}.')
    if ansatz not in ("refit", "paper"):
        raise ValueError(f'ansatz must be "refit" or "paper", not {ansatz!r}.')
    if dim != 3 and method == "semi-analytic":
        raise ValueError(f'The semi-analytic method needs dim=3, not {dim}. Use method="direct".')
    if dim != 3 and ansatz == "paper":
        raise ValueError(f'The paper\'s ansatz is fitted for dim=3, not {dim}. Use ansatz="refit".')
    if regions is not None:
        if method != "semi-analytic":
            raise ValueError('regions has a meaning only with method="semi-analytic".')
        if isinstance(regions, bool) or not isinstance(regions, Integral):
            raise TypeError(f"regions must be an integer, not {regions!r}.")
        if not 1 <= int(regions) <= MAX_REGIONS:
            raise ValueError(f"regions must be from 1 to {MAX_REGIONS}, not {regions}.")
        regions = int(regions)
    return Options(int(dim), float(rtol), method, ansatz, regions)


def check_method(code: ModelCode, options: Options) -> None:
    if code.kinetic is not None and options.method == "semi-analytic":
        raise ValueError(
            'The semi-analytic method needs canonical kinetic terms. Use method="direct".'
        )
