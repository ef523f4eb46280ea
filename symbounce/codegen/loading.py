"""Importing a solver from its source text, and getting that text back."""

import hashlib
import linecache
import sys
import threading
from pathlib import Path
from types import ModuleType

_LOCK = threading.Lock()


def load_source(source: str) -> ModuleType:
    """The module with this source. Each process runs a given source once."""
    name = f"symbounce_solver_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    with _LOCK:
        if name not in sys.modules:
            module, filename = ModuleType(name), f"<{name}>"
            module.__dict__["__source__"] = source
            # With this entry, tracebacks show the lines of a module that has no file.
            linecache.cache[filename] = (len(source), None, source.splitlines(True), filename)
            exec(compile(source, filename, "exec"), module.__dict__)  # noqa: S102
            sys.modules[name] = module
        return sys.modules[name]


def require_solver(solver: object) -> None:
    if not (isinstance(solver, ModuleType) and hasattr(solver, "FINGERPRINT")):
        raise TypeError(
            f"solver must be a generated module, such as model.load(), "
            f"not a {type(solver).__name__}."
        )


def source_of(solver: ModuleType) -> str:
    """The text from which `solver` was imported."""
    require_solver(solver)
    if hasattr(solver, "__source__"):
        return solver.__source__
    source = Path(str(solver.__file__)).read_text(encoding="utf-8-sig")
    if f'FINGERPRINT = "{solver.FINGERPRINT}"' not in source:
        raise ValueError(f"{solver.__file__} has changed since it was imported. Import it again.")
    return source
