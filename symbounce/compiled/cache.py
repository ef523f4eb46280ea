"""Compiled libraries, kept in the user's cache folder.

An entry is named KEY-CONTENT. The key is a digest of the source, the flags, the compiler and the
processor, and the second part one of the file itself. An entry appears in one step and is checked
before use, so no lock is needed, and nothing that a crash leaves behind is ever loaded.
"""

import contextlib
import ctypes
import hashlib
import os
import sys
import tempfile
from pathlib import Path

from ..files import write_atomically
from .compiler import Compiler, CompilerError

DIGEST_LENGTH = 24
SUFFIX = ".dll" if os.name == "nt" else ".so"


def cache_folder() -> Path | None:
    """None for a user without a home."""
    if chosen := os.environ.get("SYMBOUNCE_CACHE"):
        return Path(chosen).absolute()
    if base := os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME"):
        return Path(base, "symbounce").absolute()
    try:
        return (
            Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "symbounce"
        )
    except RuntimeError:
        return None


def load_library(source: str, compiler: Compiler) -> ctypes.CDLL:
    """From the cache if it is there. Without a usable cache, it is compiled for this process."""
    key = _digest(repr((source, compiler)).encode())
    folder = cache_folder()
    if folder and (library := _cached(folder, key)):
        return library
    with tempfile.TemporaryDirectory(prefix="symbounce-", ignore_cleanup_errors=True) as scratch:
        text, built = Path(scratch, "solver.c"), Path(scratch, f"solver{SUFFIX}")
        text.write_text(source, encoding="ascii")
        compiler.build(text, built)
        if folder:
            content = built.read_bytes()
            with contextlib.suppress(OSError):
                write_atomically(folder / f"{key}-{_digest(content)}{SUFFIX}", content)
            if library := _cached(folder, key):
                return library
        try:
            return ctypes.CDLL(str(built))
        except OSError as error:
            raise CompilerError(
                f"The compiled solver could not be loaded: {error}. Set SYMBOUNCE_CACHE to a "
                "folder that you can write to and run programs from."
            ) from None


def _cached(folder: Path, key: str) -> ctypes.CDLL | None:
    """Loading a damaged library could end the process, so its content is checked first."""
    entries: list[Path] = []
    with contextlib.suppress(OSError):
        entries = sorted(folder.glob(f"{key}-*{SUFFIX}"))
    for entry in entries:
        with contextlib.suppress(OSError):
            if entry.stem == f"{key}-{_digest(entry.read_bytes())}":
                return ctypes.CDLL(str(entry))
    return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:DIGEST_LENGTH]
