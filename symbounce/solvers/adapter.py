"""The one place that looks inside a generated module, of this release or an earlier one.

A `Bounce` or a `Scan` always comes from the module's own `solve` and `solve_many`. Other work, such
as a thermal history, runs the module's V and its derivatives in the installed runtime.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from types import ModuleType
from typing import Any, cast

from ..codegen.loading import require_solver
from ..runtime.api.arguments import is_search
from ..runtime.core.errors import BounceError
from ..runtime.potential.model_code import ModelCode


def model_code(solver: ModuleType) -> ModelCode:
    """The module's names and kernels, as the installed runtime takes them."""
    require_solver(solver)
    code = solver.MODEL_CODE
    if not isinstance(code, tuple):
        return _completed(code)
    parts = solver.MODEL_CODE._asdict()  # Release 0.1 has a named tuple, with slightly other parts.
    parts["has_cusps"] = parts.pop("kinked")
    del parts["temporaries"]
    return ModelCode(**parts)


def _completed(code: Any) -> ModelCode:
    """Fill in the parts that the modules of earlier releases lack, from their defaults."""
    if all(hasattr(code, part.name) for part in fields(ModelCode)):
        return cast(ModelCode, code)
    parts = {part.name: getattr(code, part.name) for part in fields(code)}
    if parts.get("kinetic"):
        parts["kinetic"] = _completed(parts["kinetic"])
    return ModelCode(**parts)


def vacuum_arguments(solver: ModuleType, false_vacuum: Any, true_vacuum: Any) -> dict[str, Any]:
    """Spell both vacua as this module's `solve` takes them. Release 0.1 searches for None."""
    arguments = {"false_vacuum": false_vacuum, "true_vacuum": true_vacuum}
    if not isinstance(solver.MODEL_CODE, tuple):
        return arguments
    for name in [name for name, vacuum in arguments.items() if is_search(vacuum)]:
        if getattr(solver.MODEL_CODE, name) is not None:
            raise ValueError(
                f"A module of symbounce 0.1 cannot switch off the {name} that it declares. "
                "Generate it again."
            )
        arguments[name] = None
    return arguments


def as_solvers(solver: ModuleType, error: BounceError) -> BounceError:
    """Recast a failure as one of the module's own BounceErrors, which its users catch."""
    if isinstance(error, solver.BounceError):
        return error
    kind: type = type(error)
    own = (getattr(solver, kind.__name__, None) or _with_base(kind, solver.BounceError))(str(error))
    vars(own).update(vars(error))
    return own


@contextmanager
def failures_of(solver: ModuleType) -> Iterator[None]:
    """Raise each failure within this block as `as_solvers` does."""
    try:
        yield
    except BounceError as error:
        raise as_solvers(solver, error) from None


@cache
def _with_base(kind: type, base: type) -> type:
    """Join a class that a module lacks with its BounceError. It pickles as the package's class."""
    members = {"__module__": kind.__module__, "__reduce__": lambda e: (kind, e.args, vars(e))}
    return type(kind.__name__, (kind, base), members)
