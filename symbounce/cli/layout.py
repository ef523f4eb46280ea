"""Where a table's header is, and how its lines split into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .numerals import readings

DELIMITERS = (",", ";", "\t", "|", " ")  # in order of preference; " " is any run of blanks
COMMENT_MARKS = "#%!"
JUDGED_ROWS = 30  # below a possible header
MAX_CELL_LINES = 100
# Such as #DIV/0!, #N/A or #NAME?, in any language. In a first column it is a cell, not a comment.
_SPREADSHEET_ERROR = re.compile(r"#(?:[^\s,;]+[!?]|N/?[A-Z]|#{2,}(?=[,;\t]))(?:[,;\s]|$)")


class Layout(NamedTuple):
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


class Spellings(NamedTuple):
    exact: set[str]  # the parameters
    folded: dict[str, str]  # those that may be in another case, by their folded names


class Record(NamedTuple):
    line: int  # counted from 1
    cells: list[str]
    is_comment: bool


def records(lines: list[str], layout: Layout) -> Iterator[Record]:
    """All that is below the header and is not empty."""
    index = layout.line + 1
    while index < len(lines):
        comment = _is_comment(lines[index])
        cells = [cell.strip() for cell in lines[index].split(layout.delimiter.strip() or None)]
        used = 1
        for count in range(1, 2 if comment else min(MAX_CELL_LINES, len(lines) - index) + 1):
            if (whole := _split("\n".join(lines[index : index + count]), layout.delimiter)) is None:
                continue
            if count == 1 or layout.is_data(whole):  # A stray quote must not swallow later rows.
                cells = whole
                used = count
            break
        if len(cells) > len(layout.header) and " #" in cells[len(layout.header) - 1]:
            cells = cells[: len(layout.header)]  # The comment at its end holds delimiters.
        if any(cells):
            yield Record(index + 1, cells, comment)
        index += used


def headers_in(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to read a line as a header: the delimiter, and the names."""
    bare = line.lstrip().lstrip(COMMENT_MARKS + "/").lstrip(" ")
    for delimiter in DELIMITERS:
        for text in [bare, line] if _is_comment(line) else [line]:
            names = _split(text, delimiter) or []
            while names and not names[-1]:
                names.pop()
            yield delimiter, names


def find_layout(lines: list[str], spellings: Spellings) -> Layout | None:
    """The line and the delimiter that name parameters and best fit the rows below."""
    best = None
    best_score: tuple[float, ...] = ()
    for index, line in enumerate(lines):
        if best and not _is_comment(line):
            probe = next(records([line], best._replace(line=-1)), None)
            if probe and best.is_data(probe.cells):
                break
        for preference, layout in enumerate(_layouts(lines, index, spellings)):
            rows = _first_rows(lines, layout)
            fit = sum(
                layout.fits(cells) + 4 * layout.is_data(cells) + (len(cells) == len(layout.header))
                for cells in rows
            )
            score = (fit / max(len(rows), 1), index, len(layout.columns), -preference)
            if score > best_score:
                best = layout
                best_score = score
    return best


def _layouts(lines: list[str], index: int, spellings: Spellings) -> list[Layout]:
    exact, folded = spellings
    plain = []
    mixed = []
    for delimiter, header in headers_in(lines[index]):
        columns = {folded[n.casefold()]: i for i, n in enumerate(header) if n.casefold() in folded}
        columns |= {name: i for i, name in enumerate(header) if name in exact}
        if not columns:
            continue
        layout = Layout(index, delimiter, header, columns)
        plain.append(_with_row_names(lines, layout))
        if _is_comment(lines[index]):  # numpy.savetxt writes its header as it was typed.
            mixed += [layout._replace(delimiter=other) for other in DELIMITERS]
    return plain + mixed


def _with_row_names(lines: list[str], layout: Layout) -> Layout:
    """R starts each row with a name that has no header: quoted as the header is, or 1, 2, 3."""
    rows = _first_rows(lines, layout)
    if not rows or any(len(cells) != len(layout.header) + 1 or not cells[-1] for cells in rows):
        return layout
    quoted = all(line.startswith('"') for line in lines[layout.line : layout.line + 2])
    numbered = [cells[0] for cells in rows] == [str(i + 1) for i in range(len(rows))]
    if not (quoted or (numbered and layout.delimiter.isspace())):
        return layout
    columns = {name: i + 1 for name, i in layout.columns.items()}
    return layout._replace(header=["", *layout.header], columns=columns)


def _first_rows(lines: list[str], layout: Layout) -> list[list[str]]:
    rows = (record.cells for record in records(lines, layout) if not record.is_comment)
    return list(islice(rows, JUDGED_ROWS))


def _split(text: str, delimiter: str) -> list[str] | None:
    """The cells of one record, or None if a quote is left open."""
    if '"' not in text:
        cells = re.split(r"\s#", text)[0].split() if delimiter == " " else text.split(delimiter)
        return [cell.strip() for cell in cells]
    if delimiter == " ":
        text = re.sub(r'\s#[^"]*$', "", text).replace("\t", " ").strip()
    else:
        text = re.sub(rf'" +(?=[{delimiter}]|$)', '"', text)
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith((*COMMENT_MARKS, "//", "```")) and not _SPREADSHEET_ERROR.match(line)
