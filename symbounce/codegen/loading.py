"""Importing a solver from its source text, and getting that text back.

A module that has no file pickles as its text, so results that refer to it load in any process.
"""

import copyreg
import hashlib
import linecache
import sys
import threading
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ..runtime.potential.model_code import ModelCode
from .staleness import read_generated, runtime_beside

_LOCK = threading.RLock()


class SolverSource(NamedTuple):
    module: str
    runtime: str | None = None  # if the module shares one


class _LoadedModule(ModuleType):
    __source__: SolverSource

    def __reduce__(self) -> tuple[Any, ...]:
        return load_source, (self.__source__,)


def load_source(source: SolverSource) -> ModuleType:
    """The module with this source. Each process runs a given source once."""
    name = f"symbounce_solver_{hashlib.sha256(repr(source).encode()).hexdigest()[:16]}"
    with _LOCK:
        if name not in sys.modules:
            module = _LoadedModule(name)
            module.__source__ = source
            if source.runtime is not None:
                vars(module)["__runtime__"] = load_source(SolverSource(source.runtime))
            # With this entry, tracebacks show the lines of a module that has no file.
            filename = f"<{name}>"
            text = source.module
            linecache.cache[filename] = (len(text), None, text.splitlines(True), filename)
            exec(compile(text, filename, "exec"), vars(module))  # noqa: S102
            sys.modules[name] = module
        return sys.modules[name]


def _reduce_model_code(code: ModelCode) -> tuple[Any, ...]:
    """The installed runtime's ModelCode comes from `Model.load`, and pickles with that module."""
    module = sys.modules[code.rotation.__module__]
    if code.metric is not None:
        return _kinetic_code_of, (module,)
    switched_off = [name for name, part in vars(code).items() if part is None]
    return _model_code_of, (module, switched_off)


def _model_code_of(module: ModuleType, switched_off: list[str]) -> ModelCode:
    code = module.MODEL_CODE  # That of an earlier release lacks the newer parts.
    return replace(code, **{name: None for name in switched_off if hasattr(code, name)})


def _kinetic_code_of(module: ModuleType) -> ModelCode:
    return module.MODEL_CODE.kinetic


copyreg.pickle(ModelCode, _reduce_model_code)


def read_source(path: Path) -> SolverSource:
    """The text of a generated file, with that of its shared runtime."""
    runtime = runtime_beside(path)
    if runtime is not None and not runtime.is_file():
        raise FileNotFoundError(
            f"{path} needs its runtime, {runtime}, which is missing. Copy that file too, or "
            "generate the module again with shared_runtime=True (--shared-runtime)."
        )
    return SolverSource(read_generated(path), read_generated(runtime) if runtime else None)


def require_solver(solver: object) -> None:
    if not (isinstance(solver, ModuleType) and hasattr(solver, "FINGERPRINT")):
        raise TypeError(
            f"solver must be a generated module, such as model.load(), "
            f"not a {type(solver).__name__}."
        )


def source_of(solver: ModuleType) -> SolverSource:
    """The text from which `solver` was imported."""
    require_solver(solver)
    if isinstance(solver, _LoadedModule):
        return solver.__source__
    source = read_source(Path(str(solver.__file__)))
    constants = [name for name in ("FINGERPRINT", "GENERATOR_VERSION") if hasattr(solver, name)]
    if any(f'{name} = "{getattr(solver, name)}"' not in source.module for name in constants):
        raise ValueError(f"{solver.__file__} has changed since it was imported. Import it again.")
    return source
