"""The record that lets a killed scan resume.

It is a file of JSON lines. The first says which scan this is. Each later one holds a chunk, as
`{"rows": [key, ...], "columns": {name: [value, ...]}}`. A key is a row's index, or a point of a
plane. So lines may come in any order, or twice, and one that is lost or torn is only solved again.

In format 1 each later line was a list. For a table it held the cells of the next rows, as text. For
a plane it held `[x, y, {name: value}]` for each point.
"""

import json
import os
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..files import require_regular
from .identity import Identity
from .tables import Columns, Row

FORMAT = 2
REMEDY = "Choose another journal, or delete this one to start again"
_OPENING = b'{"symbounce_scan": '
_DIFFERENCES = {
    "model": "another model",
    "input": "another input table",
    "options": "other options",
}
_LOCKED: set[BinaryIO] = set()


class Journal:
    """The finished `rows` by their keys. Without a file, they are only held in memory.

    The owner of a journal of format 1 reads its `earlier_lines`, and adds them to `rows`. The file
    is brought to the present format when it first gets a new chunk.
    """

    def __init__(self, file: BinaryIO | None = None) -> None:
        self._file = file
        self.is_on_disk = file is not None
        self.forget()

    def forget(self) -> None:
        """Let `begin` start the file anew."""
        self.rows: dict[Hashable, Row] = {}
        self.earlier_lines: list[list[Any]] = []
        self._format = FORMAT
        self._length = 0  # of the part of the file that is kept

    def has(self, key: Hashable, columns: Iterable[str]) -> bool:
        return key in self.rows and all(name in self.rows[key] for name in columns)

    def read(self, identity: Identity) -> str:
        """Read what an earlier run left. Returns why this scan cannot resume from it, or ""."""
        assert self._file is not None
        self._file.seek(0)
        content = self._file.read()
        if not _OPENING.startswith(content[: len(_OPENING)]):
            return "is not a scan's journal"
        *lines, _ = content.split(b"\n")
        if not lines:
            return ""
        if problem := _mismatch(_parsed(lines[0]), identity):
            return problem
        self._format = _parsed(lines[0])["symbounce_scan"]
        self._length = end = len(lines[0]) + 1
        for line in lines[1:]:
            end += len(line) + 1
            record = _parsed(line)
            if line.startswith(_OPENING) and line != lines[0]:
                return "runs on into the journal of another scan"
            if self._format == 1 and isinstance(record, list):
                self.earlier_lines.append(record)
            elif not self._add(record) and self._format == 1:
                break  # What follows a torn line cannot be placed.
            self._length = end
        return ""

    def begin(self, identity: Identity) -> None:
        """Drop whatever `read` did not accept, and head a new file with the scan's identity."""
        assert self._file is not None
        self._file.truncate(self._length)
        if not self._length:
            self._write(
                {"symbounce_scan": FORMAT} | {k: getattr(identity, k) for k in _DIFFERENCES}
            )

    def append(self, keys: list[Any], columns: Columns) -> None:
        """Add a chunk. It is on the disk when this returns."""
        if self._format < FORMAT:
            self._upgrade()
        record = {"rows": keys, "columns": {name: v.tolist() for name, v in columns.items()}}
        self._write(record)
        self._add(record)

    def _upgrade(self) -> None:
        """Repeat the earlier rows with their keys, and then change the one digit of the format."""
        assert self._file is not None
        rows = self.rows.values()
        names = [name for name in next(iter(rows), ()) if all(name in row for row in rows)]
        self._write({"rows": [*self.rows], "columns": {n: [row[n] for row in rows] for n in names}})
        self._file.seek(len(_OPENING))
        self._file.write(b"%d" % FORMAT)
        self._format = FORMAT

    def _add(self, record: Any) -> bool:
        """Take in the rows of a line, and tell whether it is a whole chunk."""
        try:
            keys, columns = record["rows"], record["columns"]
            self.rows |= {
                tuple(key) if isinstance(key, list) else key: dict(zip(columns, row, strict=True))
                for key, *row in zip(keys, *columns.values(), strict=True)
            }
        except (TypeError, KeyError, ValueError, AttributeError):
            return False
        return True

    def _write(self, record: object) -> None:
        if self._file is not None:
            self._file.seek(0, os.SEEK_END)
            self._file.write(json.dumps(record).encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None


def _mismatch(header: Any, identity: Identity) -> str:
    """Say why a journal with this first line is not that of the scan, or return ""."""
    if not (header and isinstance(header["symbounce_scan"], int)):
        return "is damaged"
    if header["symbounce_scan"] > FORMAT:
        return "is from a later version of symbounce"
    if identity.unidentified:
        return f"may belong to another {identity.unidentified[0]}, which cannot be identified"
    if header.get("options") == identity.options_in_format_1:  # An upgrade keeps the header.
        identity = identity._replace(options=identity.options_in_format_1)
    ours = json.loads(json.dumps(identity._asdict()))
    other = [text for key, text in _DIFFERENCES.items() if header.get(key) != ours[key]]
    return f"belongs to a scan with {' and '.join(other)}" if other else ""


def refusal(path: Path, problem: str, remedy: str = REMEDY) -> FileExistsError:
    return FileExistsError(f"{path} {problem}, so this scan cannot resume from it. {remedy}.")


@contextmanager
def resumed_journal(path: str | os.PathLike[str] | None, identity: Any) -> Iterator[Journal]:
    """Open the journal of a scan from Python. Raises FileExistsError if it is anything else."""
    if path is None:
        yield Journal()
        return
    with locked_journal(Path(path), Path(path)) as journal:
        if problem := journal.read(identity):
            raise refusal(Path(path), problem)
        for name in identity.unidentified:
            warnings.warn(
                f"The option {name} cannot be identified, so this scan will not be able to resume.",
                stacklevel=5,
            )
        journal.begin(identity)
        yield journal


@contextmanager
def locked_journal(path: Path, output: Path) -> Iterator[Journal]:
    """Open a journal, and lock it against a second run of the scan that writes `output`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    require_regular(path)
    path.open("ab").close()
    file = path.open("r+b")
    try:
        _lock(file, output)
    except FileExistsError:
        file.close()
        raise
    _LOCKED.add(file)
    try:
        yield Journal(file)
    finally:
        _LOCKED.discard(file)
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


def _let_go_in_child() -> None:
    """Close a forked worker's copies of the journals, since each copy would hold the lock."""
    while _LOCKED:
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), _LOCKED.pop().fileno())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_in_child)
