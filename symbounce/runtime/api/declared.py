"""The vacua that a model declares, in place of guesses that were not given."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Failures, NoBounceError, NoFalseVacuumError, Reason
from ..potential.model_code import ModelCode
from .arguments import is_search


class VacuumGuesses(NamedTuple):
    false: Floats | None
    true: Floats | None
    failures: Failures  # the rows on which a declared vacuum is not real


def searching_for(code: ModelCode, false: object, true: object) -> ModelCode:
    """Drop each declared vacuum for which the user passed "search"."""
    if is_search(false):
        code = replace(code, false_vacuum=None)
    return replace(code, true_vacuum=None) if is_search(true) else code


def with_declared_vacua(
    code: ModelCode, values: Floats, false: Floats | None, true: Floats | None
) -> VacuumGuesses:
    """Fill in the model's own vacua at the parameters `values` (batch, parameters)."""
    failures: Failures = {}
    if true is None and code.true_vacuum is not None:
        true = code.true_vacuum(values.T).T
        failures |= {
            row: NoBounceError(_not_real("true_vacuum"), Reason.NO_TRUE_VACUUM)
            for row in rows_not_finite(true)
        }
    if false is None and code.false_vacuum is not None:
        false = code.false_vacuum(values.T).T
        for row in rows_not_finite(false):
            failures[row] = NoFalseVacuumError(_not_real("false_vacuum"))
    return VacuumGuesses(false, true, failures)


def rows_not_finite(array: Floats) -> list[int]:
    return np.flatnonzero(~np.isfinite(array).all(axis=1)).tolist()


def _not_real(name: str) -> str:
    return (
        f"The model's {name} is not real at these parameters, so that vacuum does not exist. "
        f'Pass another as {name}, or {name}="search".'
    )
