"""Finding a C compiler, and running it."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

SYSTEM_COMPILERS = ("cc", "gcc", "clang")
# None of these changes what IEEE arithmetic promises. A fused multiply-add only rounds less.
FLAGS = ("-std=c99", "-O3", "-fno-math-errno", "-ffp-contract=fast")
RELOCATABLE = "-fPIC"  # All code is so on Windows, where clang refuses the flag.
THIS_PROCESSOR = "-march=native"
LONGEST_COMPLAINT = 1500  # characters of a compiler's output


class CompilerError(RuntimeError):
    """The C back end has no compiler that works.

    Example:
        >>> import sympy as sp, symbounce
        >>> x = sp.Symbol("x")
        >>> model = symbounce.Model(x**2 / 2 - x**3, [x])
        >>> try:
        ...     solver = model.load(backend="c")
        ... except symbounce.CompilerError:
        ...     solver = model.load()
    """


class Compiler(NamedTuple):
    command: tuple[str, ...]  # with its flags
    # The macros that it predefines. They name its version, the system and the processor's features.
    identity: str

    def build(self, source: Path, library: Path) -> None:
        # Relative names keep the folder's own out of the library, so equal builds are equal files.
        arguments = ["-shared", source.name, "-o", library.name, "-lm"]
        _run([*self.command, *arguments], source.parent)


def find_compiler() -> Compiler:
    """That which the variable CC names, or else the system's, or else that of the extra."""
    return _first_that_works(tuple(_candidates()))


def _candidates() -> list[tuple[str, ...]]:
    if chosen := os.environ.get("CC", "").strip():
        return [words_of(chosen, is_windows=sys.platform == "win32")]
    found: list[tuple[str, ...]] = [(path,) for path in map(shutil.which, SYSTEM_COMPILERS) if path]
    if importlib.util.find_spec("ziglang"):
        found.append((sys.executable, "-m", "ziglang", "cc"))
    return found


def words_of(command: str, is_windows: bool) -> tuple[str, ...]:
    """Split a command. Backslashes belong to paths on Windows, and quotes still only group."""
    if os.path.isfile(command):  # a path with spaces, and no quotes around it
        return (command,)
    try:
        return tuple(shlex.split(command.replace("\\", "\\\\") if is_windows else command))
    except ValueError as error:
        raise CompilerError(f"The variable CC, {command!r}, cannot be read: {error}.") from None


def flags_for(is_windows: bool) -> tuple[str, ...]:
    return FLAGS if is_windows else (*FLAGS, RELOCATABLE)


@cache
def _first_that_works(candidates: tuple[tuple[str, ...], ...]) -> Compiler:
    complaint = "None was found."
    flags = flags_for(is_windows=sys.platform == "win32")
    for program in candidates:
        for command in ((*program, *flags, THIS_PROCESSOR), (*program, *flags)):
            try:
                macros = _run([*command, "-E", "-dM", "-x", "c", "-"], text="#include <math.h>\n")
            except CompilerError as error:
                complaint = str(error)
            else:
                return Compiler(command, "\n".join(sorted(macros.splitlines())))
    raise CompilerError(
        f'backend="c" needs a C compiler. {complaint}\nInstall gcc or clang, name one in the '
        'variable CC, or run `pip install ziglang`, which is symbounce\'s extra "c".'
    )


def _run(command: list[str], folder: Path | None = None, text: str = "") -> str:
    try:
        done = subprocess.run(
            command, cwd=folder, input=text, capture_output=True, errors="replace", check=False
        )
    except OSError as error:
        raise CompilerError(f"{command[0]} could not be run: {error.strerror}.") from None
    if done.returncode:
        complaint = done.stderr[:LONGEST_COMPLAINT].strip() or f"exit code {done.returncode}."
        raise CompilerError(f"`{shlex.join(command)}` failed: {complaint}")
    return done.stdout
