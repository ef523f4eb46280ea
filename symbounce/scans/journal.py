"""The record that lets a killed scan resume.

It is a file of JSON lines. The first says which scan this is, and each later one holds the results
of the next rows. A line counts only once it is whole, so a kill can cost no more than one chunk.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..files import require_regular

FORMAT = 1
SUFFIX = ".journal"
FORCE_REMEDY = "Choose another output, or pass --force to start again"
_OPENING = b'{"symbounce_scan": '
_DIFFERENCES = {
    "model": "another model",
    "input": "another input table",
    "options": "other options",
}


class Journal:
    """`results` holds the cells that are added to each finished row."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.results: list[list[Any]] = []

    def resume(
        self, identity: dict[str, Any], *, restart: bool, remedy: str = FORCE_REMEDY
    ) -> None:
        """Read what an earlier run of this scan left. That of another scan needs `restart`."""
        self._identity = {"symbounce_scan": FORMAT} | json.loads(json.dumps(identity))
        self._file.seek(0)
        content = self._file.read()
        *lines, _ = content.split(b"\n")
        self._length = 0
        if not _OPENING.startswith(content[: len(_OPENING)]):
            problem = "is not a scan's journal"
        elif not lines:
            return
        else:
            problem = self._read(lines)
        if problem and not restart:
            raise FileExistsError(
                f"{self._file.name} {problem}, so this scan cannot resume from it. {remedy}."
            )

    def _read(self, lines: list[bytes]) -> str:
        try:
            found = json.loads(lines[0])
        except ValueError:
            return "is damaged"
        if found["symbounce_scan"] > FORMAT:
            return "is from a later version of symbounce"
        if other := [
            text for key, text in _DIFFERENCES.items() if found.get(key) != self._identity[key]
        ]:
            return f"belongs to a scan with {' and '.join(other)}"
        self._length = len(lines[0]) + 1
        for line in lines[1:]:
            try:
                self.results += json.loads(line)
            except ValueError:  # What a power cut left. The rows from here on are solved again.
                break
            self._length += len(line) + 1
        return ""

    def begin(self) -> None:
        """Drop whatever `resume` did not accept."""
        self._file.truncate(self._length)
        if not self._length:
            self._write(self._identity)

    def append(self, results: list[list[Any]]) -> None:
        self._write(results)
        self.results += results

    def _write(self, record: object) -> None:
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())


def open_journal(output: Path) -> AbstractContextManager[Journal]:
    """The journal beside `output`."""
    return locked_journal(output.with_name(output.name + SUFFIX), output)


@contextmanager
def locked_journal(path: Path, output: Path) -> Iterator[Journal]:
    """Locked against a second run of the scan that writes `output`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    require_regular(path)
    file = path.open("a+b")
    try:
        _lock(file, output)
    except FileExistsError:
        file.close()
        raise
    try:
        yield Journal(file)
    finally:
        empty = not file.seek(0, os.SEEK_END)
        file.close()  # Windows cannot unlink an open file.
        if empty:
            with suppress(OSError):
                path.unlink()


def _lock(file: BinaryIO, output: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise FileExistsError(f"Another scan is writing {output} right now.") from None
    except OSError:  # Some cluster file systems have no locks.
        pass
