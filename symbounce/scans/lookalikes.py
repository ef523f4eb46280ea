"""Columns whose names suggest a parameter that they do not spell."""

import re
from collections.abc import Iterable

from ..codegen.names import spelled_out

# A name of at least this many characters tolerates one typo, or two. In a shorter one, a single
# change makes another name: m1 is not m2.
ONE_TYPO = 3
TWO_TYPOS = 8
# A table of results may be scanned again, and `action` is no misspelling of `a`.
RESULT_COLUMN = re.compile(r"(bounce_)*(action|action_error|status|message|dS/d\(.*\))")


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
    """By a typo, case, punctuation or a Greek letter, or as a longer name that starts with it."""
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
    without_unit = _skeleton(re.sub(r"\s*[(\[/].*", "", column))
    return _within_edits(without_unit, ours, typos)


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
