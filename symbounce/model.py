"""The declaration of a model, and all that can be made from it."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import sympy as sp

from .codegen.loading import load_source
from .codegen.module import module_source
from .codegen.staleness import Staleness, staleness
from .files import write_atomically
from .reducing import in_symbols, reduce_model
from .symbolic.derivatives import Derivatives, differentiate
from .symbolic.latex import model_preview
from .symbolic.reduction import Reduction
from .symbolic.validation import declare


class Model:
    """A potential of real scalar fields with canonical kinetic terms.

    potential: a sympy expression in the fields and parameters.
    fields: sympy symbols, in the order of every array.
    parameters: symbols, or a dict from symbols to default values (None for no default).
    false_vacuum, true_vacuum: optional guesses, as numbers or expressions in the parameters.

    Symbols are matched by name and treated as real, whatever their assumptions.
    """

    def __init__(
        self,
        potential: Any,
        fields: Any,
        parameters: Any = None,
        name: str = "model",
        *,
        false_vacuum: Any = None,
        true_vacuum: Any = None,
    ) -> None:
        self._declaration, self._user_symbols = declare(
            potential, fields, parameters, name, false_vacuum, true_vacuum
        )

    @property
    def name(self) -> str:
        return self._declaration.name

    @property
    def fields(self) -> tuple[sp.Symbol, ...]:
        return tuple(self._user_symbols[field] for field in self._declaration.fields)

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return tuple(self._user_symbols[symbol] for symbol in self._declaration.parameters)

    @property
    def defaults(self) -> dict[str, sp.Expr]:
        """Default values by parameter name."""
        return dict(self._declaration.defaults)

    @property
    def fingerprint(self) -> str:
        """Changes when the model does, and stands in the header of its generated module."""
        return self._declaration.fingerprint

    @cached_property
    def potential(self) -> sp.Expr:
        return self._declaration.potential.xreplace(self._user_symbols)

    @cached_property
    def gradient(self) -> sp.ImmutableMatrix:
        """The exact gradient, as a column."""
        entries = [self._derivatives.gradient.get(i, 0) for i in range(len(self.fields))]
        return sp.ImmutableMatrix(entries).xreplace(self._user_symbols)

    @cached_property
    def hessian(self) -> sp.ImmutableMatrix:
        """The exact Hessian. Delta functions at the kinks of Abs are left out."""
        n, upper = len(self.fields), self._derivatives.hessian
        rows = [[upper.get((min(i, j), max(i, j)), 0) for j in range(n)] for i in range(n)]
        return sp.ImmutableMatrix(rows).xreplace(self._user_symbols)

    @cached_property
    def _derivatives(self) -> Derivatives:
        return differentiate(self._declaration)

    @cached_property
    def source(self) -> str:
        """The text of the generated module."""
        return module_source(self._declaration, self._derivatives)

    def load(self) -> ModuleType:
        """The generated module, imported without a file."""
        return load_source(self.source)

    def check(self, path: str | os.PathLike[str]) -> Staleness:
        """Whether the module at `path` is what `generate` would write. Nothing is written."""
        return staleness(Path(path), self.source)

    def generate(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the solver module, and return its path.

        Raises FileExistsError rather than lose hand edits or a foreign file, unless `force` is set.
        """
        path = Path(path)
        state = self.check(path)
        if state in (Staleness.EDITED, Staleness.FOREIGN) and not force:
            raise FileExistsError(
                f"{path} was {state}. Choose another path, or pass force=True (--force)."
            )
        if state != Staleness.FRESH:
            write_atomically(path, self.source.encode())
        return path

    def reduce(
        self,
        params: Any = None,
        *,
        false_vacuum: Any = None,
        true_vacuum: Any = None,
        keep: Sequence[Any] = (),
        time_limit: float = 10.0,
    ) -> Reduction:
        """Rotate onto the line between the vacua, and reduce V to (E, alpha).

        Without `params`, the result is a formula in all parameters. With `params`, they and the
        defaults replace every parameter that is not named in `keep`. Formulas need the vacua in
        closed form: given exactly, or found by sympy within `time_limit` seconds. Otherwise, and
        beyond quartics, every parameter takes its value.
        """
        guesses = false_vacuum, true_vacuum
        reduction = reduce_model(
            self._declaration, self._derivatives, self.load, params, guesses, keep, time_limit
        )
        return in_symbols(reduction, self._user_symbols)

    def _repr_latex_(self) -> str:
        return model_preview(self.fields, self.potential)

    def __repr__(self) -> str:
        return (
            f"Model({self.name!r}, fields={list(self.fields)}, parameters={list(self.parameters)})"
        )
