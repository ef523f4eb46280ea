"""A sympy function from a table of values."""

import hashlib
import numbers
import textwrap
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..latex_names import latex_names
from ..runtime.api.arguments import check_switches, real_array
from ..runtime.functions.spline import SPLINE_DEGREE, TERM_SIZES, TableSpline
from .rule import Code, Rule, first_argument

MAX_TABLE_POINTS = 100_000  # the module carries each as text
SPLINE_ROUNDINGS = 2 * SPLINE_DEGREE  # a product and a sum for each power


class Table(sp.Atom):
    """The values behind a tabulated function."""

    name: str
    x: tuple[float, ...]
    y: tuple[float, ...]

    def __new__(cls, name: str, x: tuple[float, ...], y: tuple[float, ...]) -> Self:
        table = super().__new__(cls)
        table.name = name
        table.x = x
        table.y = y
        return table

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.name, self.x, self.y

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(ascii(self.__getnewargs__()).encode()).hexdigest()[:16]

    @cached_property
    def spline(self) -> TableSpline:
        return TableSpline(self.x, self.y)

    def _hashable_content(self) -> tuple[str]:
        return (self.digest,)

    def _sympystr(self, printer: object) -> str:
        return self.name


class Tabulated(sp.Function):
    """Tabulated(x, k, table) is the k-th derivative of the table's spline."""

    is_extended_real = True
    is_commutative = True

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, order, table = self.args
        return Tabulated(x, order + 1, table)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.fdiff() * self.args[0].diff(symbol)

    @property
    def is_number(self) -> bool:
        return bool(self.args[0].is_number)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        x, order, table = self.args
        if not (x.is_number and x.is_extended_real):
            return None
        return sp.Float(float(table.spline(float(x), int(order))))

    def _sympystr(self, printer: Any) -> str:
        x, order, table = self.args
        return table.name + "'" * int(order) + f"({printer._print(x)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{_latex_name(self)}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _latex_name(call: sp.Expr) -> str:
    _, order, table = call.args
    return f"{{{latex_names([table.name])[table.name]}}}" + "'" * int(order)


def _operand(argument: Any, name: str) -> sp.Expr:
    if not isinstance(argument, sp.Expr | numbers.Real):
        raise TypeError(f"{name} takes a sympy expression or a number, not {argument!r:.60}.")
    return sp.sympify(argument, strict=True)


def _call(table: Table, argument: Any) -> sp.Expr:
    return Tabulated(_operand(argument, table.name), 0, table)


def tabulated(
    x: ArrayLike, y: ArrayLike, name: str = "f", *, even: bool = False
) -> Callable[[Any], sp.Expr]:
    """A sympy function that passes smoothly through a table, and is undefined outside it.

    It is a spline of degree five, which a generated module carries.

    Args:
        x, y: the points, in any units.
        name: the function's, in formulas.
        even: whether the table holds x >= 0 of a function with f(-x) = f(x). Use that if a vacuum
            lies at its first point, zero.

    Returns:
        The function, to be called with an expression.

    Raises:
        ValueError: there are too few points, or they are not finite, or an x repeats.

    Example:
        >>> import numpy as np, sympy as sp, symbounce
        >>> x, h = np.linspace(-1, 3, 41), sp.Symbol("h")
        >>> f = symbounce.tabulated(x, x**2 / 2 - x**3 + 0.4 * x**4)
        >>> print(f"{symbounce.Model(f(h), [h]).load().solve(false_vacuum=[0]).action:.3f}")
        23.740
    """
    check_switches(even=even)
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, not {name!r}.")
    points, values = _checked_table(real_array(x, "x"), real_array(y, "y"), name)
    if even:
        if points[0] < 0:
            raise ValueError(f"With even=True, the table of {name!r} must hold only x >= 0.")
        mirrored = points > 0
        values = np.concatenate([values[mirrored][::-1], values])
        points = np.concatenate([-points[mirrored][::-1], points])
    return partial(_call, Table(name, tuple(points.tolist()), tuple(values.tolist())))


def _checked_table(x: np.ndarray, y: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The table in order of rising x."""
    what = f"The table of {name!r}"
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"{what} needs two lists of one length, not {x.shape} and {y.shape}.")
    if not SPLINE_DEGREE < len(x) <= MAX_TABLE_POINTS:
        raise ValueError(
            f"{what} has {len(x)} points, and needs {SPLINE_DEGREE + 1} to {MAX_TABLE_POINTS:,}."
        )
    if len(bad := np.flatnonzero(~(np.isfinite(x) & np.isfinite(y)))):
        raise ValueError(f"{what} is not finite at index {bad[0]}: ({x[bad[0]]}, {y[bad[0]]}).")
    order = np.argsort(x)
    if len(twice := x[order][1:][np.diff(x[order]) == 0]):
        raise ValueError(f"{what} has x = {twice[0]:g} twice.")
    return x[order], y[order]


def _code(call: sp.Expr) -> Code:
    _, order, table = call.args
    name = f"_table_{table.digest}"
    lines = [f"{name} = TableSpline("]
    for column in (table.x, table.y):
        wrapped = textwrap.wrap(", ".join(map(repr, column)) + ",", 92, break_on_hyphens=False)
        lines += ["    (", *(f"        {line}" for line in wrapped), "    ),"]
    definition = "\n".join([*lines, ")"])
    breaks, terms = table.spline.pieces()
    stem = f"TABLE_{table.digest.upper()}"
    return Code(
        f"{name}({{0}}, {order})",
        helpers=("spline.TableSpline",),
        definition=definition,
        c=f"sb_spline({{0}}, {order}, {len(terms)}, SB_{stem}_BREAKS, SB_{stem}_TERMS)",
        c_tables=((f"{stem}_BREAKS", breaks.tolist()), (f"{stem}_TERMS", terms.ravel().tolist())),
    )


def _rounding(call: sp.Expr) -> sp.Expr:
    x, _, table = call.args
    return SPLINE_ROUNDINGS * Tabulated(x, TERM_SIZES, table)


RULES = (
    Rule(Tabulated, _code, _latex_name, operands=first_argument, absolute_roundings=_rounding),
)
