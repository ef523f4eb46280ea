"""Ready models at one loop, with the inputs that papers use.

Each file declares its model with public names only, so a copy can be the start of your own.
"""

import sys
from collections.abc import Callable
from functools import wraps
from types import ModuleType
from typing import Any, TypeVar, cast

from ..cache import remembered
from .dark_photon import dark_photon
from .inert_doublet import inert_doublet
from .real_singlet import real_singlet
from .two_doublets import two_doublets

__all__ = ["dark_photon", "inert_doublet", "real_singlet", "two_doublets"]

Declare = TypeVar("Declare", bound=Callable[..., Any])


def _remembered(declare: Declare) -> Declare:
    """Keep a ready model in the cache. A user's change to the inputs of its module counts too."""

    @wraps(declare)
    def cached(*arguments: Any, **options: Any) -> Any:
        modules = (sys.modules[name] for name in sorted(sys.modules) if name.startswith(_PREFIX))
        data = [
            (name, value)
            for module in modules
            for name, value in vars(module).items()
            if not (name.startswith("_") or callable(value) or isinstance(value, ModuleType))
        ]
        inputs = declare.__name__, arguments, sorted(options.items()), data
        return remembered(inputs, lambda: declare(*arguments, **options))

    return cast(Declare, cached)


_PREFIX = f"{__name__}."
dark_photon = _remembered(dark_photon)
inert_doublet = _remembered(inert_doublet)
real_singlet = _remembered(real_singlet)
two_doublets = _remembered(two_doublets)
