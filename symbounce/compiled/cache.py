"""Compiled libraries, kept in the user's cache folder.

The key of one is SOURCE-COMPILER: the digests of its source with the processor, and of the compiler
with its flags.
"""

import contextlib
import ctypes
import os
import platform
import re
import sys
import tempfile
from functools import cache
from pathlib import Path

from ..cache import digest, entries, store
from .compiler import Compiler, CompilerError, find_compiler

SUFFIX = ".dll" if os.name == "nt" else ".so"
_FEATURES = re.compile(r"^(?:flags|features|isa|cpu)\s*:.*", re.MULTILINE | re.IGNORECASE)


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
    key = digest(repr((source, processor_identity())).encode())
    try:
        compiler = compiler or find_compiler()
    except CompilerError:
        if library := _cached(key):
            return library
        raise
    key += f"-{digest(repr(compiler).encode())}"
    return _cached(key) or _compiled(source, compiler, key)


def _compiled(source: str, compiler: Compiler, key: str) -> ctypes.CDLL:
    """Build a library and store it. Without a usable cache, it serves this process alone."""
    with tempfile.TemporaryDirectory(prefix="symbounce-", ignore_cleanup_errors=True) as scratch:
        text, built = Path(scratch, "solver.c"), Path(scratch, f"solver{SUFFIX}")
        text.write_text(source, encoding="ascii")
        compiler.build(text, built)
        store(key, SUFFIX, built.read_bytes())
        if library := _cached(key):
            return library
        try:
            return ctypes.CDLL(str(built))
        except OSError as error:
            raise CompilerError(
                f"The compiled solver could not be loaded: {error}. Set SYMBOUNCE_CACHE to a "
                "folder that you can write to and run programs from."
            ) from None


def _cached(key: str) -> ctypes.CDLL | None:
    """Load the first whole entry whose name begins with `key`."""
    for entry in entries(key, SUFFIX):
        with contextlib.suppress(OSError):
            return ctypes.CDLL(str(entry))
    return None
