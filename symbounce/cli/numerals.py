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
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"}
)


# Mathematica writes 3/2, 1.5*^-3, and 1.5` or 1.5`20. with the precision.
_FRACTION = re.compile(r"([+-]?\d{1,300})/([1-9]\d{0,299})", re.ASCII)
_PRECISION = re.compile(r"(?<=[\d.])``?[\d.]*(?=\*\^|$)", re.ASCII)
_TRAILING_COMMENT = re.compile(r"\s+#.*|(?<=[\d.])# .*", re.DOTALL)


def plain_signs(text: str) -> str:
    return text.translate(_LOOKALIKES)


def is_numeral(cell: str) -> bool:
    """Whether `cell` is a number and nothing more, so that respelling it loses nothing."""
    return any(form.fullmatch(plain_signs(cell)) for form in _FORMS.values())


def readings(cell: str) -> dict[str, str]:
    """For each decimal mark under which `cell` is a number, that number as Python writes it."""
    cell = plain_signs(cell)
    if not is_numeral(cell):
        cell = _PRECISION.sub("", _TRAILING_COMMENT.sub("", cell)).replace("*^", "e")
        if fraction := _FRACTION.fullmatch(cell):
            return dict.fromkeys(_FORMS, repr(int(fraction[1]) / int(fraction[2])))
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
