"""The seam at which another back end replaces the runtime's inner loops."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Loop = TypeVar("Loop", bound=Callable[..., Any])

NUMPY = "numpy"  # the name of this back end, which is the reference


def by_backend(function: Loop) -> Loop:
    """Mark a function of which a back end may have its own version, in `ModelCode.versions`.

    Its first argument must have that ModelCode as its `code`.
    """

    @wraps(function)
    def chosen(subject: Any, *arguments: Any, **options: Any) -> Any:
        return subject.code.versions.get(chosen, function)(subject, *arguments, **options)

    return cast(Loop, chosen)


def in_numpy(function: Loop) -> Loop:
    """The runtime's own version of a marked function."""
    return cast(Any, function).__wrapped__
