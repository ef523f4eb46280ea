"""Generates standalone bounce solvers for false-vacuum decay from sympy potentials.

Start with `help(symbounce.Model)`. The public names are those of __init__.pyi. Each is imported on
first use, so that a program pays only for what it needs.
"""

import ast as _ast
from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

_MODULE_OF = {
    alias.name: statement.module
    for statement in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> object:
    if module := _MODULE_OF.get(name):
        globals()[name] = getattr(_import_module(f".{module}", __name__), name)
        return globals()[name]
    if name.isidentifier() and not name.startswith("_") and _find_spec(f".{name}", __name__):
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
