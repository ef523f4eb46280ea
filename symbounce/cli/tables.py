"""Tables of parameter points, as people save them."""

import codecs
import csv
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .numerals import decimal_mark, readings

DELIMITERS = (",", ";", "\t", "|", " ")  # in order of preference; " " is any run of blanks
COMMENT_MARKS = "#%!"
JUDGED_ROWS = 30  # below a possible header
MAX_CELL_LINES = 100
# Such as #DIV/0!, #N/A or #NAME?, in any language. In a first column it is a cell, not a comment.
_SPREADSHEET_ERROR = re.compile(r"#(?:[^\s,;]+[!?]|N/?[A-Z]|#{2,}(?=[,;\t]))(?:[,;\s]|$)")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]  # text, with numbers respelled plainly
    values: dict[str, np.ndarray]  # by parameter; NaN on a row with a fault
    faults: dict[int, str]


class _Layout(NamedTuple):
    line: int
    delimiter: str
    header: list[str]
    columns: dict[str, int]  # of the parameters

    def fits(self, cells: list[str]) -> bool:
        """Whether a row has the right width. With a delimiter, it may lack cells at its end."""
        if self.delimiter == " ":
            return len(cells) == len(self.header)
        return len(cells) > max(self.columns.values()) and not any(cells[len(self.header) :])

    def is_data(self, cells: list[str]) -> bool:
        return self.fits(cells) and all(readings(cells[i]) for i in self.columns.values())


def read_table(
    path: Path,
    parameters: Sequence[str],
    fixed: Collection[str] = (),
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read the columns named for `parameters`. Those in `fixed` have a value already."""
    try:
        lines = re.split(r"\r\n|\r|\n", _decode(path.read_bytes(), encoding))
        layout = _find_header(lines, parameters)
        _check_names(layout, parameters, fixed)
        return _read_rows(lines, layout, decimal)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _decode(content: bytes, encoding: str | None) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY")):
        raise ValueError("This is a spreadsheet, an archive or a binary file. Save it as CSV.")
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), encoding
    )
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = (
            "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        )
    try:
        return content.decode(encoding or "utf-8").replace("\ufeff", "").rstrip("\x1a\0")
    except LookupError:
        raise ValueError(f"There is no encoding {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not valid {encoding or 'UTF-8'} (byte 0x{content[error.start]:02x}). "
            "Save the table as UTF-8, or name its code page, as in --encoding cp1252."
        ) from None


def _split(text: str, delimiter: str) -> list[str]:
    """The cells of one record. Raises csv.Error if a quote is left open."""
    if '"' not in text:
        cells = re.split(r"\s#", text)[0].split() if delimiter == " " else text.split(delimiter)
    else:
        text = text.replace("\t", " ").strip() if delimiter == " " else text
        text = re.sub(rf'" +(?=[{delimiter}]|$)', '"', text) if delimiter != " " else text
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    return [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith((*COMMENT_MARKS, "//", "```")) and not _SPREADSHEET_ERROR.match(line)


def _records(lines: list[str], layout: _Layout) -> Iterator[tuple[int, list[str], bool]]:
    """Below the header: each record's line number, its cells, and whether it is a comment."""
    index = layout.line + 1
    while index < len(lines):
        line, comment, used = lines[index], _is_comment(lines[index]), 1
        cells = [cell.strip() for cell in line.split(layout.delimiter.strip() or None)]
        for count in range(1, 2 if comment else min(MAX_CELL_LINES, len(lines) - index) + 1):
            try:
                whole = _split("\n".join(lines[index : index + count]), layout.delimiter)
            except csv.Error:
                continue
            if count == 1 or layout.is_data(whole):  # A stray quote must not swallow later rows.
                cells, used = whole, count
            break
        repeated = [
            cell.lstrip(COMMENT_MARKS + " ") for cell in cells[: len(layout.header)]
        ] == layout.header
        if any(cells) and not repeated:
            yield index + 1, cells, comment
        index += used


def _find_header(lines: list[str], parameters: Sequence[str]) -> _Layout:
    """The line and the delimiter that name parameters and best fit the rows below."""
    best: tuple[tuple[float, ...], _Layout] | None = None
    known = set(parameters)
    for index, line in enumerate(lines):
        if best and not _is_comment(line):
            probe = next(_records([line], best[1]._replace(line=-1)), None)
            if probe and best[1].is_data(probe[1]):
                break
        bare = line.lstrip().lstrip(COMMENT_MARKS + "/").lstrip(" ")
        texts = [bare, line] if _is_comment(line) else [line]
        for preference, (delimiter, text) in enumerate((d, t) for d in DELIMITERS for t in texts):
            try:
                header = _split(text, delimiter)
            except csv.Error:
                continue
            while header and not header[-1]:
                header.pop()
            if columns := {name: i for i, name in enumerate(header) if name in known}:
                layout = _Layout(index, delimiter, header, columns)
                rows = [
                    *islice(
                        (cells for _, cells, comment in _records(lines, layout) if not comment),
                        JUDGED_ROWS,
                    )
                ]
                good = [
                    layout.fits(cells) + 4 * layout.is_data(cells) + (len(cells) == len(header))
                    for cells in rows
                ]
                score = (sum(good) / max(len(good), 1), index, len(columns), -preference)
                best = max(best or (score, layout), (score, layout), key=lambda pair: pair[0])
    if best is None:
        first = next((line.strip() for line in lines if line.strip()), None)
        raise ValueError(
            "The file is empty."
            if first is None
            else f"No header names any of the parameters {list(parameters)}. "
            f"Names must match exactly, in case too, and the first line is {first[:60]!r}."
        )
    return best[1]


def _check_names(layout: _Layout, parameters: Sequence[str], fixed: Collection[str]) -> None:
    def skeleton(name: str) -> str:
        return re.sub(r"[\W_]", "", re.sub(r"\s*[(\[].*| /.*", "", name)).casefold()

    for name in layout.columns:
        if layout.header.count(name) > 1:
            raise ValueError(f"Line {layout.line + 1} has the column {name!r} twice. Remove one.")
        if name in fixed:
            raise ValueError(f"{name!r} is both a column and given with --param. Remove one.")
    # Such a column would be passed over, and the scan would silently use the default.
    others = {skeleton(name): name for name in layout.header if name not in layout.columns}
    for name in parameters:
        if (
            name not in (*layout.columns, *fixed)
            and skeleton(name)
            and (column := others.get(skeleton(name)))
        ):
            raise ValueError(
                f"Is the column {column!r} the parameter {name!r}? Rename it if so, and otherwise "
                f"give the value with --param {name}=VALUE."
            )


def _read_rows(lines: list[str], layout: _Layout, decimal: str | None) -> Table:
    records = []
    for line, cells, comment in _records(lines, layout):
        if not comment:
            records.append((line, cells))
        elif re.match(r"\s*[#%!]\w", lines[line - 1]) and layout.is_data(cells):
            raise ValueError(
                f"Line {line} could be a comment or a row labelled {cells[0]!r}. Put a space after "
                "the first character for a comment, or quotes around the label for a row."
            )
    if not records:
        raise ValueError(f"There are no rows below the header on line {layout.line + 1}.")
    numbers = {
        (row, index): readings(cells[index])
        for row, (_, cells) in enumerate(records)
        if layout.fits(cells)
        for index in layout.columns.values()
    }
    mark = decimal or decimal_mark([*numbers.values()], layout.delimiter)
    if mark is None:
        row, index = next(key for key, found in numbers.items() if len(set(found.values())) > 1)
        raise ValueError(
            f"On line {records[row][0]}, {records[row][1][index]!r} is ambiguous: it could be "
            f"{' or '.join(numbers[row, index].values())}. Name the decimal mark with --decimal."
        )
    width = len(layout.header)
    table = Table(
        layout.header, [], {name: np.full(len(records), np.nan) for name in layout.columns}, {}
    )
    for row, (line, cells) in enumerate(records):
        text = (cells + [""] * width)[:width]
        table.rows.append(text)
        if not layout.fits(cells):
            table.faults[row] = f"Line {line} has {len(cells)} cells for {width} columns: {cells}"
            continue
        for index, cell in enumerate(cells[:width]):
            found = numbers.get((row, index))
            if found is None:  # Not a parameter, but a decimal comma would not survive in CSV.
                text[index] = readings(cell).get(",", cell) if mark == "," and "," in cell else cell
            elif number := found.get(mark) or (
                None if decimal else next(iter(found.values()), None)
            ):
                text[index], table.values[layout.header[index]][row] = number, float(number)
            else:
                table.faults[row] = (
                    f"Line {line}: {layout.header[index]} is {cell!r}, which is not a number."
                )
    return table
