"""All that the driver needs to know of a kind of scan."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from ..runtime.api.arguments import Params, named_values
from ..runtime.api.points import ScanPoints, broadcast_points
from ..runtime.potential.model_code import ModelCode
from .tables import Columns, Labels, ResultTable, Row

# The arguments that every scan has. They say where and how it runs, and not what it computes.
COMMON = ("solver", "params", "executor", "progress", "chunk_size", "use_defaults", "journal")
REQUIREMENT = "require_bounded"  # Every scan has it too, and the driver adds it to the kind.


@dataclass(frozen=True)
class ScanKind:
    """What is computed at each point, once the options are checked.

    Attributes:
        code: its `parameters` are the inputs, each of which may vary from point to point.
        options: by name, with the values in force. They hold for the whole scan.
        columns: the results, each with its value where there is none, which also gives its type.
            A name that begins with an underscore is only for `table` to read.
        work: computes at least those columns for a flat chunk of points. It must pickle.
        chunk_sizes: the fewest points that are efficient together, and the most that are useful.
        table: makes the result from the parameters, the columns and the labels.
        vacua: the guesses of the false and the true one, which broadcast with the inputs.
        preset: the inputs that an option gives.
        swept: the inputs that the work varies itself, each with a value for checks.
    """

    solver: ModuleType
    code: ModelCode
    options: Mapping[str, Any]
    columns: Row
    work: Callable[[ModuleType, ScanPoints], Columns]
    chunk_sizes: tuple[int, int]
    table: Callable[[Columns, Columns, Labels], ResultTable] = ResultTable
    vacua: tuple[Any, Any] = (None, None)
    preset: Mapping[str, Any] = field(default_factory=dict)
    swept: Mapping[str, float] = field(default_factory=dict)

    def points(self, params: Params | None) -> ScanPoints:
        """Check the inputs, fill in their defaults, and broadcast them together."""
        given = named_values(self.code, params)
        for name in given.keys() & self.preset:
            raise ValueError(f"{name} is given twice: as an argument, and among the parameters.")
        return broadcast_points(self.code, {**given, **self.preset, **self.swept}, *self.vacua)


def with_defaults(scan: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the `options` of a public scan from its signature, or raise TypeError."""
    call = inspect.signature(scan).bind(None, **options)
    call.apply_defaults()
    return {k: value for k, value in call.arguments.items() if k not in (*COMMON, REQUIREMENT)}
