"""Checking and writing a model's files: its module or header, and a folder's shared runtime."""

from pathlib import Path
from typing import NamedTuple

from ..files import guard_overwrite, write_atomically
from .module import RUNTIME_PREFIX, ModuleWriter, shared_runtime
from .staleness import (
    Staleness,
    beside,
    is_generated,
    is_unedited,
    read_generated,
    runtime_beside,
    staleness,
)


class PlannedFile(NamedTuple):
    """A file that `generate` is responsible for."""

    path: Path
    source: str
    state: Staleness


def plan(writer: ModuleWriter, path: Path, shared: bool | None) -> list[PlannedFile]:
    """The module, then its runtime if that is shared. None keeps the form of the existing file."""
    if shared is None:
        shared = runtime_beside(path) is not None
    sources = {path: writer.beside_shared_runtime() if shared else writer.single_file()}
    if shared:
        runtime = shared_runtime()
        sources[beside(path, runtime.name)] = runtime.source
    return [PlannedFile(file, source, staleness(file, source)) for file, source in sources.items()]


def plan_header(source: str, path: Path, shared: bool | None) -> list[PlannedFile]:
    if shared:
        raise ValueError("A header stands alone. shared_runtime is for Python modules.")
    return [PlannedFile(path, source, staleness(path, source))]


def first_stale(files: list[PlannedFile]) -> PlannedFile:
    """The file to name in a report. It is the module if all are fresh."""
    return next((file for file in files if file.state != Staleness.FRESH), files[0])


def write(files: list[PlannedFile], force: bool) -> None:
    """Bring the files up to date. Nothing is written if one of them may not be."""
    module = files[0].path
    if module.name.startswith(RUNTIME_PREFIX):
        raise ValueError(f"Names that start with {RUNTIME_PREFIX} are kept for shared runtimes.")
    for file in files:
        guard_overwrite(file.path, _is_ours, force, f"was {file.state}")
    old_runtime = runtime_beside(module)
    for file in reversed(files):  # A crash must not leave a module without its runtime.
        if file.state != Staleness.FRESH:
            write_atomically(file.path, file.source.encode())
    if old_runtime is not None and _is_abandoned(old_runtime):
        old_runtime.unlink()


def _is_ours(content: bytes) -> bool:
    source = content.decode(errors="replace")
    return is_generated(source) and is_unedited(source)


def _is_abandoned(runtime: Path) -> bool:
    """Whether a runtime is as we wrote it, and no module beside it, or backup of one, names it."""
    if not (runtime.is_file() and is_unedited(read_generated(runtime))):
        return False
    others = [file for file in runtime.parent.glob("*.py*") if file.is_file() and file != runtime]
    try:
        return not any(runtime.stem in read_generated(file) for file in others)
    except OSError:  # A file that cannot be read may need it.
        return False
