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
from . import kernels, search, solving, tracing
from .library import Library

__all__ = ["CModel", "compiled"]


def compiled(code: ModelCode, model: CModel, freed: CModel | None = None) -> ModelCode:
    """Builds the library, unless the cache has it. Rarely used functions stay in NumPy.

    A model with frozen fields has a second library for those, which is built at the same time.
    """
    if freed is not None and code.freed is not None:
        with ThreadPoolExecutor(1) as pool:
            beside = pool.submit(compiled, code.freed, freed)
            return replace(compiled(code, model), freed=beside.result())
    library = Library(model)
    parts: dict[str, Any] = {
        role: (kernels.Kernel if role in KERNELS else kernels.OfParameters)(library, role)
        for role in KERNELS + OF_PARAMETERS
        if getattr(code, role) is not None
    }
    # The corrections in C are those of canonical fields.
    modules = (kernels, search, tracing) if code.kinetic else (kernels, search, solving, tracing)
    versions: dict[Callable[..., Any], Callable[..., Any]] = {
        function: partial(version, library)
        for module in modules
        for function, version in module.VERSIONS.items()
    }
    return replace(code, versions=versions, **parts)
