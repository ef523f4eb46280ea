"""Columns whose names suggest a parameter or an option, but which would have no effect."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ..codegen.names import spelled_out

# A name of at least this many characters tolerates one typo, or two. In a shorter one, a single
# change makes another name: m1 is not m2.
ONE_TYPO = 3
TWO_TYPOS = 8
# A table of results may be scanned again, and `action` is no misspelling of `a`.
RESULT_COLUMN = re.compile(r"(bounce_)*(action|action_error|status|message|dS/d\(.*\))")
MODEL_OPTIONS = ("daisy", "yukawa_type", "background")  # those of the ready models


def named_options(columns: Iterable[str], options: Iterable[str]) -> dict[str, str]:
    """Return the option that each column names, in any case and punctuation, or with a unit."""
    by_letters = {_skeleton(option): option for option in options}
    letters = {column: _skeleton(_without_unit(column)) for column in columns}
    return {column: by_letters[own] for column, own in letters.items() if own in by_letters}


def refuse_option_columns(
    columns: Mapping[str, Iterable[Any]], options: Mapping[str, Any], remedy: str
) -> None:
    """Raise if an unused column is named as an option, unless it repeats the value in force."""
    for column, option in named_options(columns, options).items():
        for cell in columns[column]:
            if not _means(str(cell).strip(), options[option]):
                raise ValueError(
                    f"The table has the column {column!r}, whose {cell!r} would have no effect: "
                    f"{option} is one option for the whole scan. Scan each value apart with that "
                    f"option, or drop the column, or {remedy}."
                )


def _means(text: str, value: Any) -> bool:
    """Tell whether a cell is empty, or spells this word or number."""
    with suppress(TypeError, ValueError):
        return float(text) == float(value)
    return text.casefold() in ("", str(value).casefold())


def refuse_lookalikes(defaulted: Iterable[str], unused: Iterable[str], remedy: str) -> None:
    """Raise if a parameter would take its default while an `unused` column resembles it."""
    columns = [column for column in unused if not RESULT_COLUMN.fullmatch(column)]
    for name in defaulted:
        for column in columns:
            if resembles(column, name):
                raise ValueError(
                    f"Is the column {column!r} the parameter {name!r}? As it stands, the column "
                    f"is not used and {name} takes its default. Rename the column, or {remedy}."
                )


def resembles(column: str, name: str) -> bool:
    """Tell whether a column differs from a name only by a typo, its spelling or a suffix."""
    column = spelled_out(column).strip().lstrip("$\\")
    name = spelled_out(name).lstrip("\\")
    ours = _skeleton(name)
    theirs = _skeleton(column)
    if not ours:
        return False
    # Case may differ only if the name is a whole word there: `t [GeV]` resembles T, `trial` not.
    first_word = re.match(r"[^\W_]*", column.casefold())
    plainly = len(ours) > 1 or column.startswith(name) or (first_word and first_word[0] == ours)
    if plainly and theirs.startswith(ours):
        return True
    typos = (len(ours) >= ONE_TYPO) + (len(ours) >= TWO_TYPOS)
    return _within_edits(_skeleton(_without_unit(column)), ours, typos)


def _without_unit(column: str) -> str:
    return re.sub(r"\s*[(\[/].*", "", column)


def _skeleton(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _within_edits(first: str, second: str, edits: int) -> bool:
    """Whether so many insertions, deletions, changes or swaps of neighbours make them equal."""
    if first == second or not edits or abs(len(first) - len(second)) > edits:
        return first == second
    same = next(
        (i for i, pair in enumerate(zip(first, second, strict=False)) if len({*pair}) > 1), None
    )
    if same is None:
        return True
    first = first[same:]
    second = second[same:]
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    rests.append((first[1::-1] + first[2:], second))
    return any(_within_edits(*rest, edits - 1) for rest in rests)
