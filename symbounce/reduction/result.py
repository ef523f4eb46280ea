"""What `Model.reduce` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..latex.equations import bare
from ..latex.model import model_rows
from ..runtime.api.arguments import check_switches
from .export import Export, single_equation
from .geometry import Geometry


@dataclass(frozen=True, repr=False)
class Reduction(Geometry):
    """V seen from the false vacuum, along the line to the true one, in the model's units.

    All attributes but `compact` have their names written out. Where that is impossible, and beyond
    quartics, they are numbers, and `note` says why. `line_potential` is V - V_false on that line
    exactly, in `u`.

    On that line V - V_false = E ((4 alpha - 3) u^2 / 2 + u^3 - alpha u^4), with u from 0 to 1.

    Attributes:
        E: the scale of the energy density.
        alpha: the shape. It is 1/2 for degenerate vacua, and 3/4 where the barrier vanishes.
        matched: whether V is no quartic, so that the reduced one shares only its depth and barrier.
        compact: the formulas that are printed, in named vacuum values.

    Example:
        >>> import sympy as sp, symbounce
        >>> x, k = sp.symbols("x k")
        >>> model = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4})
        >>> reduction = model.reduce({"k": 0.4})
        >>> print(f"{reduction.E:.4f}, {reduction.alpha:.4f}")
        -2.9946, 0.5766
    """

    def latex(
        self,
        *,
        standalone: bool = False,
        digits: int = 6,
        rotated: bool | None = None,
        symbols: Mapping[Any, Any] | None = None,
    ) -> str:
        """The model and its reduction, for a paper.

        Our own symbols are V, E, alpha, S, d, u, chi_1 and so on, and those of `compact`. If the
        model uses one of these names, ours gets a hat, and `symbols` knows it with a prime, as
        "E'".

        Args:
            standalone: whether to write a whole document.
            digits: the significant ones of each float.
            rotated: whether to write out the rotated potential. By default it is, if it is short
                and made of numbers.
            symbols: other names for the model's symbols and for ours.

        Returns:
            The text, which needs amsmath.

        Raises:
            ValueError: `symbols` names one that is not there, or `rotated` is asked of a one-loop
                potential.

        Example:
            >>> import sympy as sp, symbounce
            >>> x, k = sp.symbols("x k")
            >>> model = symbounce.Model(x**2 / 2 - x**3 + k * x**4, [x], {k: 0.4})
            >>> "begin{document}" in model.reduce().latex(standalone=True)
            True
        """
        check_switches(standalone=standalone, rotated=rotated)
        return Export(self, digits, symbols).page(standalone, rotated)

    def equation(
        self, name: str, *, digits: int = 6, symbols: Mapping[Any, Any] | None = None
    ) -> str:
        """One equation, such as "alpha", "phi_m" or "hessian", to put inside mathematics.

        The names are "potential", "gradient", "hessian", "kinetic", "length", "rotation",
        "reduced", "conditions", "E", "alpha", and those in `compact.definitions`.
        """
        if name in ("gradient", "hessian", "kinetic"):
            return bare(model_rows(*self.model, name, digits, symbols))
        return single_equation(Export(self, digits, symbols), name)

    def _repr_latex_(self) -> str:
        return Export(self, 6, None).preview()

    def __repr__(self) -> str:
        kind = "matched quartic" if self.matched else "quartic"
        constants = f"E = {self.compact.E}, alpha = {self.compact.alpha}"
        return f"Reduction of {self.name!r} to a {kind}: {constants}"
