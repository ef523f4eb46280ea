"""The user's cache folder, for compiled libraries and for symbolic work that takes seconds.

An entry is named KEY-CONTENT. The key is a digest of all that the entry depends on, so none can go
stale. An entry appears in one step and is checked against the second digest before use, so no lock
is needed, and nothing that a crash leaves behind is ever loaded. No entry is ever replaced, since
on a shared file system that would end the processes that have it loaded.
"""

import hashlib
import os
import pickle
import secrets
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import jinja2
import mpmath
import numpy as np
import scipy
import sympy as sp

from .files import create_atomically, write_atomically
from .templating import TEMPLATES

DIGEST_LENGTH = 24
Result = TypeVar("Result")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:DIGEST_LENGTH]


def _generator() -> list[str]:
    """Identify all code that takes part in symbolic work: ours by its text, the rest by version."""
    files = [*Path(__file__).parent.rglob("*.py"), *TEMPLATES.rglob("*.jinja")]
    files += TEMPLATES.rglob("*.h")
    text = b"".join(path.read_bytes() for path in sorted(files))
    libraries = [one.__version__ for one in (jinja2, mpmath, np, scipy, sp)]
    return [digest(text), sys.version, *libraries]


GENERATOR = _generator()  # It is read now, with the code that runs, in case the files change later.


def cache_folder() -> Path | None:
    """None for a user without a home."""
    if chosen := os.environ.get("SYMBOUNCE_CACHE"):
        return Path(chosen).absolute()
    if base := os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME"):
        return Path(base, "symbounce").absolute()
    try:
        caches = "Library/Caches" if sys.platform == "darwin" else ".cache"
        return Path.home() / caches / "symbounce"
    except RuntimeError:
        return None


def remembered(inputs: object, make: Callable[[], Result]) -> Result:
    """Return what `make` returns, from the cache if this code has met the same `inputs` before.

    Any warnings are kept with the result, and are issued each time.
    """
    key = digest(ascii([GENERATOR, inputs]).encode())
    content = None
    with suppress(OSError, StopIteration):
        content = next(entries(key, ".pickle")).read_bytes()
    if content is None:
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = make()
        content = pickle.dumps((result, [warning.message for warning in caught]))
        store(key, ".pickle", content)
    result, issued = pickle.loads(content)
    for warning in issued:
        warnings.warn(warning, stacklevel=3)
    return result


def store(key: str, suffix: str, content: bytes) -> None:
    """Add an entry, unless another process has just added the same, or the folder is unusable.

    It gets a name of its own if a damaged file is in the way, or the file system has no links.
    """
    if (folder := cache_folder()) is None:
        return
    entry = folder / f"{key}-{digest(content)}{suffix}"
    with suppress(OSError):
        try:
            create_atomically(entry, content)
        except OSError:
            if not _is_whole(entry):
                name = f"{key}-{secrets.token_hex(8)}-{digest(content)}{suffix}"
                write_atomically(folder / name, content)


def entries(key: str, suffix: str) -> Iterator[Path]:
    """Yield the whole entries whose names begin with `key`."""
    folder = cache_folder()
    with suppress(OSError):
        yield from filter(_is_whole, sorted(folder.glob(f"{key}-*{suffix}")) if folder else ())


def _is_whole(entry: Path) -> bool:
    """Check an entry against the digest in its name, as a damaged one could end the process."""
    try:
        return entry.stem.endswith(f"-{digest(entry.read_bytes())}")
    except OSError:
        return False
