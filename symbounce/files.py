"""Writing files so that a crash loses nothing, and so that nobody else's work is replaced."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


def as_written(content: bytes) -> bytes:
    """A text file without what git, an editor or a spreadsheet adds: CRLF line ends and a BOM."""
    return content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")


def require_regular(path: Path) -> None:
    """Refuse a folder, a device or a pipe. Reading one may hang, and replacing one does harm."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file to write.")
    if path.exists() and not path.is_file():
        raise FileExistsError(f"{path} is not a regular file. Name a file to write.")


def guard_overwrite(
    path: Path,
    is_ours: Callable[[bytes], bool],
    force: bool,
    complaint: str = "exists, and was edited or not written by this command",
) -> None:
    """Raise unless `path` may be written: it is absent, empty, ours, or given up with `force`."""
    require_regular(path)
    if force or not path.exists():
        return
    if (content := as_written(path.read_bytes())) and not is_ours(content):
        raise FileExistsError(
            f"{path} {complaint}. Choose another path, or pass --force (force=True in Python)."
        )


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, keeping its permissions. A symbolic link keeps its target."""
    require_regular(path)
    path = path.resolve()
    with _draft_beside(path, content) as draft:
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)


def create_atomically(path: Path, content: bytes) -> None:
    """Make `path` appear whole, in one step. Raises FileExistsError rather than replace a file."""
    with _draft_beside(path, content) as draft:
        os.link(draft, path)


@contextmanager
def _draft_beside(path: Path, content: bytes) -> Iterator[Path]:
    """Yield a hidden file that holds `content` on the disk, and remove it afterwards."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
