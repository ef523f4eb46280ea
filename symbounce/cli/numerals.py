"""Numbers as tables spell them."""

import re

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
# Digits may be grouped by the other mark, a space or an apostrophe.
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
# Full-width forms, as East Asian input methods type them, and typographic signs.
_LOOKALIKES = {code + 0xFEE0: code for code in b"0123456789+-.,eE"} | str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"}
)


def readings(cell: str) -> dict[str, str]:
    """For each decimal mark under which `cell` is a number, that number as Python writes it."""
    cell = cell.translate(_LOOKALIKES)
    return {
        mark: re.sub("[dD]", "e", re.sub(rf"[^\deEdD+\-{mark}]", "", cell).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(cell)
    }


def decimal_mark(cells: list[dict[str, str]], delimiter: str) -> str | None:
    """The mark that decides cells such as 1,234, from the readings of all; None if unclear."""
    shown = {next(iter(found)) for found in cells if len(found) == 1}
    doubtful = {
        "." if "." in found["."] else "," for found in cells if len(set(found.values())) > 1
    }
    if not doubtful:
        return "," if shown == {","} else "."
    # A point is the rule, but semicolons come from places that write a decimal comma.
    evidence = shown or {"," if delimiter == ";" else "."}
    return doubtful.pop() if len(doubtful) == 1 and doubtful == evidence else None
