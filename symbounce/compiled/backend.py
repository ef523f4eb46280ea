"""A model's code on the C back end.

The runtime marks its inner loops `by_backend`. Each has a version here, which takes the library and
then the same arguments, and returns the same result. All policy around them stays as it is.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from ..codegen.c_source import KERNELS, OF_PARAMETERS, CModel
from ..runtime.potential.model_code import ModelCode
from . import kernels, search, solving
from .library import Extension, Library

__all__ = ["CModel", "compiled"]

SOLVER_ONLY = Extension()


def compiled(
    code: ModelCode, model: CModel, freed: CModel | None = None, extension: Extension = SOLVER_ONLY
) -> ModelCode:
    """Build the library, unless the cache has it. Rarely used functions stay in NumPy.

    A model with frozen fields has a second library for those, which is built at the same time.
    """
    if freed is not None and code.freed is not None:
        with ThreadPoolExecutor(1) as pool:
            beside = pool.submit(compiled, code.freed, freed, None, extension)
            return replace(compiled(code, model, None, extension), freed=beside.result())
    library = Library(model, extension)
    parts: dict[str, Any] = {
        role: (kernels.Kernel if role in KERNELS else kernels.OfParameters)(library, role)
        for role in KERNELS + OF_PARAMETERS
        if getattr(code, role) is not None
    }
    in_c = kernels.VERSIONS | search.VERSIONS | dict(extension.versions)
    if not code.kinetic:  # The corrections in C are those of canonical fields.
        in_c |= solving.VERSIONS
    versions: dict[Callable[..., Any], Any] = {
        function: partial(version, library) for function, version in in_c.items()
    }
    return replace(code, versions=versions, **parts)
