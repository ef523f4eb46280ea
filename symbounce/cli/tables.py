"""Tables of parameter points, as people save them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..scans.lookalikes import refuse_lookalikes
from .decoding import read_lines
from .layout import Layout, Record, Spellings, find_layout, headers_in, records
from .numerals import decimal_mark, is_numeral, readings

# The label of a row that sums up the others, as spreadsheets write it.
_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?totals?|sum|average|mean|summe|gesamt(ergebnis)?|total général",
    re.IGNORECASE,
)


class PointTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]  # text, with numerals respelled plainly
    values: dict[str, np.ndarray]  # by parameter; NaN on a row with a fault
    faults: dict[int, str]
    notices: list[str]  # what was assumed
    used: set[int]  # the indices of the columns that give parameters


def read_table(
    path: Path,
    parameters: Sequence[str],
    fixed: Collection[str] = (),
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    use_defaults: bool = False,
) -> PointTable:
    """Read the columns named for `parameters`. Those in `fixed` have a value already."""
    try:
        lines, notices = read_lines(path, encoding)
        layout = find_layout(lines, _spellings(parameters, fixed))
        if layout is None:
            raise _no_header(lines, parameters)
        _check_columns(layout, fixed)
        rows = _data_records(lines, layout, parameters)
        if not use_defaults:
            unset = [name for name in parameters if name not in (*layout.columns, *fixed)]
            refuse_lookalikes(unset, _unused_numeric_columns(layout, rows), "pass --use-defaults")
        notices += [
            f"The column {layout.header[index]!r} is read as the parameter {name!r}."
            for name, index in layout.columns.items()
            if layout.header[index] != name
        ]
        return _read_numbers(rows, layout, decimal, notices)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _spellings(parameters: Sequence[str], fixed: Collection[str]) -> Spellings:
    """A name may be in another case, unless two parameters differ by case alone."""
    counts = Counter(name.casefold() for name in parameters)
    folded = {n.casefold(): n for n in parameters if counts[n.casefold()] == 1 and n not in fixed}
    return Spellings(set(parameters), folded)


def _no_header(lines: list[str], parameters: Sequence[str]) -> ValueError:
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        return ValueError("The file is empty.")
    return ValueError(
        f"No header names any of the parameters {list(parameters)}. "
        f"The first line is {first[:60]!r}."
    )


def _check_columns(layout: Layout, fixed: Collection[str]) -> None:
    for name, index in layout.columns.items():
        column = layout.header[index]
        rivals = [c for c in layout.header if c == column]
        if column != name:
            rivals = [c for c in layout.header if c.casefold() == column.casefold()]
        if len(rivals) > 1:
            raise ValueError(f"Line {layout.line + 1} has the column {name!r} twice. Remove one.")
        if name in fixed:
            raise ValueError(f"{name!r} is both a column and given with --param. Remove one.")


def _data_records(lines: list[str], layout: Layout, parameters: Sequence[str]) -> list[Record]:
    rows = []
    for record in records(lines, layout):
        is_data = layout.is_data(record.cells)
        if not is_data and _repeats_header(lines[record.line - 1], record, layout, parameters):
            continue
        if not record.is_comment:
            rows.append(record)
        elif is_data and re.match(r"\s*[#%!]\w", lines[record.line - 1]):
            raise ValueError(
                f"Line {record.line} could be a comment or a row labelled {record.cells[0]!r}. Put "
                "a space after the first character for a comment, or quotes around the label for "
                "a row."
            )
    if not rows:
        raise ValueError(f"There are no rows below the header on line {layout.line + 1}.")
    return rows


def _repeats_header(line: str, record: Record, layout: Layout, parameters: Sequence[str]) -> bool:
    """Whether this is the header again. Raises if it is a header with other columns."""
    own = [name.casefold() for name in layout.header if name]
    known = {name.casefold() for name in parameters}
    others = [[name.casefold() for name in names if name] for _, names in headers_in(line)]
    if own in others:
        return True
    for names in others:
        named = known.intersection(names)
        # A comment may mention a parameter, and a unit such as g may be spelled like one.
        only_names = set(names) <= known.union(own) and (len(names) > 1 or len(own) == 1)
        all_columns = not record.is_comment and len(named) >= len(layout.columns)
        if named and (only_names or all_columns) and not any(map(readings, names)):
            raise ValueError(
                f"Line {record.line} is a second header, whose columns differ from those on line "
                f"{layout.line + 1}. Put them in one order, or scan the two parts one by one."
            )
    return False


def _unused_numeric_columns(layout: Layout, rows: list[Record]) -> list[str]:
    return [
        name
        for index, name in enumerate(layout.header)
        if index not in layout.columns.values()
        and any(index < len(row.cells) and readings(row.cells[index]) for row in rows)
    ]


def _read_numbers(
    rows: list[Record], layout: Layout, decimal: str | None, notices: list[str]
) -> PointTable:
    numbers = {
        (row, index): readings(record.cells[index])
        for row, record in enumerate(rows)
        if layout.fits(record.cells)
        for index in layout.columns.values()
    }
    mark = decimal or decimal_mark([*numbers.values()], layout.delimiter)
    if mark is None:
        row, index = next(key for key, found in numbers.items() if len(set(found.values())) > 1)
        raise ValueError(
            f"On line {rows[row].line}, {rows[row].cells[index]!r} is ambiguous: it could be "
            f"{' or '.join(numbers[row, index].values())}. Name the decimal mark with --decimal."
        )
    width = len(layout.header)
    names = {index: name for name, index in layout.columns.items()}
    values = {name: np.full(len(rows), np.nan) for name in layout.columns}
    table = PointTable(layout.header, [], values, {}, notices, set(names))
    summaries = {}
    for row, (line, cells, _) in enumerate(rows):
        text = (cells + [""] * width)[:width]
        table.rows.append(text)
        if not layout.fits(cells):
            table.faults[row] = f"Line {line} has {len(cells)} cells for {width} columns: {cells}"
            continue
        labels = (cell for index, cell in enumerate(text) if index not in names)
        if label := next((cell for cell in labels if _SUMMARY.fullmatch(cell.strip(": "))), None):
            summaries[row] = (
                f"Line {line} is labelled {label!r}, so it sums up other rows. If it is a point, "
                "give it another label."
            )
        for index, cell in enumerate(cells[:width]):
            found = numbers.get((row, index))
            if found is None:  # Not a parameter, but a decimal comma would not survive in CSV.
                if mark == "," and "," in cell and is_numeral(cell):
                    text[index] = readings(cell).get(",", cell)
            elif number := found.get(mark) or (
                None if decimal else next(iter(found.values()), None)
            ):
                values[names[index]][row] = float(number)
                text[index] = number if is_numeral(cell) else cell
            else:
                table.faults[row] = (
                    f"Line {line}: {names[index]} is {cell!r}, which is not a number."
                )
    table.faults.update(summaries)
    for column in values.values():
        column[list(summaries)] = np.nan
    return table
