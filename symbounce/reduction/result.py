"""What `Model.reduce` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..latex.equations import bare
from ..latex.model import model_rows
from .export import Export, single_equation
from .geometry import Geometry


@dataclass(frozen=True, repr=False)
class Reduction(Geometry):
    """V seen from the false vacuum, along the line to the true one. See Geometry."""

    def latex(
        self,
        *,
        standalone: bool = False,
        digits: int = 6,
        rotated: bool | None = None,
        symbols: Mapping[Any, Any] | None = None,
    ) -> str:
        """Equations for a paper, which need amsmath, or with `standalone` a whole document.

        `rotated` says whether to write out the rotated potential. By default it is, if it is short
        and made of numbers. `symbols` gives other names for the model's symbols and for ours.
        """
        return Export(self, digits, symbols).page(standalone, rotated)

    def equation(
        self, name: str, *, digits: int = 6, symbols: Mapping[Any, Any] | None = None
    ) -> str:
        """One equation, such as "alpha", "phi_m" or "hessian", to put inside mathematics."""
        if name in ("gradient", "hessian", "kinetic"):
            return bare(model_rows(*self.model, name, digits, symbols))
        return single_equation(Export(self, digits, symbols), name)

    def _repr_latex_(self) -> str:
        return Export(self, 6, None).preview()

    def __repr__(self) -> str:
        kind = "matched quartic" if self.matched else "quartic"
        constants = f"E = {self.compact.E}, alpha = {self.compact.alpha}"
        return f"Reduction of {self.name!r} to a {kind}: {constants}"
