"""From the bytes of a table to its lines."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

MAX_TABLE_BYTES = 256 * 2**20  # a scan holds the table in memory, at some tens of times its size
MAX_LINE_LENGTH = 10**6  # room for the most parameters that a model may have
ASSUMED_ENCODING = "cp1252"  # what Excel writes in western Europe and the Americas
SNIFFED_BYTES = 200
_BINARY_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Text(NamedTuple):
    lines: list[str]
    notices: list[str]


def read_lines(path: Path, encoding: str | None) -> Text:
    content = b""
    if (size := path.stat().st_size) <= MAX_TABLE_BYTES:
        with path.open("rb") as file:  # A pipe does not know its size.
            content = file.read(MAX_TABLE_BYTES + 1) if not size else file.read()
    if max(size, len(content)) > MAX_TABLE_BYTES:
        raise ValueError(
            f"The table is larger than the limit of {MAX_TABLE_BYTES // 2**20} MiB. Split it."
        )
    text, notices = _decode(content, encoding)
    lines = re.split(r"\r\n|\r|\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise ValueError(
                f"Line {number} has {len(line):,} characters, and the limit is {MAX_LINE_LENGTH:,}."
            )
    return Text(lines, notices)


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    if content.startswith(_BINARY_MARKS):
        raise ValueError("This is a spreadsheet, an archive or a binary file. Save it as CSV.")
    encoding = _marked_encoding(content) or encoding or _wide_encoding(content[:SNIFFED_BYTES])
    try:
        return content.decode(encoding or "utf-8"), []
    except LookupError:
        raise ValueError(f"There is no encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        fault = (
            f"Line {line} is not valid {encoding or 'UTF-8'} (byte 0x{content[error.start]:02x})"
        )
    if encoding is None and "\ufffd" not in (text := content.decode(ASSUMED_ENCODING, "replace")):
        return text, [f"{fault}, so the table is read as {ASSUMED_ENCODING}. See --encoding."]
    raise ValueError(f"{fault}. Save the table as UTF-8, or name its code page with --encoding.")


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 without a mark, in which every other byte of ASCII text is zero."""
    if start.count(0) <= len(start) / 4:
        return None
    return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
