"""Compiled libraries, kept in the user's cache folder.

An entry is named SOURCE-COMPILER-CONTENT, by three digests: of the source and the processor, of the
compiler with its flags, and of the file itself. It appears in one step and is checked before use,
so no lock is needed, and nothing that a crash leaves behind is ever loaded. No entry is ever
replaced, since on a shared file system that would end the processes that have it loaded.
"""

import contextlib
import ctypes
import hashlib
import os
import platform
import re
import secrets
import sys
import tempfile
from functools import cache
from pathlib import Path

from ..files import create_atomically, write_atomically
from .compiler import Compiler, CompilerError, find_compiler

DIGEST_LENGTH = 24
SUFFIX = ".dll" if os.name == "nt" else ".so"
_FEATURES = re.compile(r"^(?:flags|features|isa|cpu)\s*:.*", re.MULTILINE | re.IGNORECASE)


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


@cache
def processor_identity() -> str:
    """Describe the instructions that this machine runs, without asking a compiler.

    Only Linux lists them. Elsewhere the machine's own name stands for its processor.
    """
    features = None
    with contextlib.suppress(OSError):
        features = _FEATURES.search(Path("/proc/cpuinfo").read_text(errors="replace"))
    return f"{sys.platform} {platform.machine()} {features[0] if features else platform.node()}"


def load_library(source: str, compiler: Compiler | None = None) -> ctypes.CDLL:
    """Load the library of this source from the cache, or else compile it.

    By default the compiler is that of `find_compiler`. A machine without one, such as a cluster's
    node, takes what any compiler has built for the same kind of processor.
    """
    key = _digest(repr((source, processor_identity())).encode())
    folder = cache_folder()
    try:
        compiler = compiler or find_compiler()
    except CompilerError:
        if folder and (library := _cached(folder, key)):
            return library
        raise
    key += f"-{_digest(repr(compiler).encode())}"
    return (folder and _cached(folder, key)) or _compiled(source, compiler, folder, key)


def _compiled(source: str, compiler: Compiler, folder: Path | None, key: str) -> ctypes.CDLL:
    """Build a library and store it. Without a usable cache, it serves this process alone."""
    with tempfile.TemporaryDirectory(prefix="symbounce-", ignore_cleanup_errors=True) as scratch:
        text, built = Path(scratch, "solver.c"), Path(scratch, f"solver{SUFFIX}")
        text.write_text(source, encoding="ascii")
        compiler.build(text, built)
        if folder:
            with contextlib.suppress(OSError):
                _store(folder, key, built.read_bytes())
            if library := _cached(folder, key):
                return library
        try:
            return ctypes.CDLL(str(built))
        except OSError as error:
            raise CompilerError(
                f"The compiled solver could not be loaded: {error}. Set SYMBOUNCE_CACHE to a "
                "folder that you can write to and run programs from."
            ) from None


def _store(folder: Path, key: str, content: bytes) -> None:
    """Add an entry, unless another process has just added the same.

    It gets a name of its own if a damaged file is in the way, or the file system has no links.
    """
    entry = folder / f"{key}-{_digest(content)}{SUFFIX}"
    try:
        create_atomically(entry, content)
    except OSError:
        if not _is_whole(entry):
            write_atomically(
                folder / f"{key}-{secrets.token_hex(8)}-{_digest(content)}{SUFFIX}", content
            )


def _cached(folder: Path, key: str) -> ctypes.CDLL | None:
    """Load the first whole entry whose name begins with `key`."""
    entries: list[Path] = []
    with contextlib.suppress(OSError):
        entries = sorted(folder.glob(f"{key}-*{SUFFIX}"))
    for entry in filter(_is_whole, entries):
        with contextlib.suppress(OSError):
            return ctypes.CDLL(str(entry))
    return None


def _is_whole(entry: Path) -> bool:
    """Check an entry against the digest in its name, as a damaged one could end the process."""
    try:
        return entry.stem.endswith(f"-{_digest(entry.read_bytes())}")
    except OSError:
        return False


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:DIGEST_LENGTH]
