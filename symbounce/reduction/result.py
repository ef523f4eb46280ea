"""What `Model.reduce` returns."""

from dataclasses import dataclass

from .export import reduction_latex, reduction_preview
from .geometry import Geometry


@dataclass(frozen=True, repr=False)
class Reduction(Geometry):
    """V seen from the false vacuum, along the line to the true one. See Geometry."""

    def latex(
        self, *, standalone: bool = False, digits: int = 6, rotated: bool | None = None
    ) -> str:
        """Equations for a paper, which need amsmath, or with `standalone` a whole document.

        `rotated` says whether to write out the rotated potential. By default it is, if short.
        """
        return reduction_latex(self, standalone=standalone, digits=digits, rotated=rotated)

    def _repr_latex_(self) -> str:
        return reduction_preview(self)

    def __repr__(self) -> str:
        kind = "matched quartic" if self.matched else "quartic"
        return f"Reduction of {self.name!r} to a {kind}: E = {self.E}, alpha = {self.alpha}"
