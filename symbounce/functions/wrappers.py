"""Functions that stand for another expression, and add a name or a condition to it."""

from typing import Any

import sympy as sp
from sympy.core.evalf import prec_to_dps

from .traces import Opaque


class Abbreviation(Opaque):
    """It is printed by its name, and stands for its `expansion` in every computation."""

    def expansion(self) -> sp.Expr:
        raise NotImplementedError

    def latex_name(self) -> str:
        raise NotImplementedError

    def scales(self) -> tuple[sp.Expr, ...]:
        """The renormalisation scale of its loops, if it has one."""
        return ()

    def operands(self) -> tuple[sp.Basic, ...]:
        """The expressions among its arguments."""
        parts = (
            part for arg in self.args for part in (arg if isinstance(arg, sp.Tuple) else [arg])
        )
        return tuple(part for part in parts if isinstance(part, sp.Expr))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.expansion().diff(symbol)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else self.expansion().evalf(prec_to_dps(prec))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self.latex_name() if exp is None else f"({self.latex_name()})^{{{exp}}}"


class Required(Opaque):
    """Required(x, margin, message) is x. Parameters that make `margin` negative are refused."""

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.args[0].diff(symbol)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else self.args[0].evalf(prec_to_dps(prec))

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"


class Coefficient(Opaque):
    """Coefficient(name, x, scheme, index) is x, which no field enters.

    A Model defines a symbol for it. It multiplies that one of its Scheme's operators.
    """

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else self.args[1].evalf(prec_to_dps(prec))

    def _sympystr(self, printer: Any) -> str:
        return self.args[0].name

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return printer._print(sp.Symbol(self.args[0].name)) + f"^{{{exp}}}" * (exp is not None)
