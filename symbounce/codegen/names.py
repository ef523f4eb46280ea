"""Identifiers and literals for the user's names, which may be any text."""

import keyword
import re
import unicodedata
from functools import cache

from .bundle import RUNTIME_FOLDER, read_module
from .languages import Language

MAX_IDENTIFIER = 20
# A fixed list, so that the choice of names does not depend on the version of Python.
_BUILTINS = """abs all any bin bool bytes chr complex copyright credits dict dir eval exec exit
filter float format hash help hex id input int iter len license list map max min next object oct
open ord pow print property quit range repr round set slice sorted str sum super tuple type vars
zip"""
_RESERVED = {*_BUILTINS.split(), *keyword.kwlist, "np", "l", "I", "O", "out"}
_RESERVED |= {"fields", "coefficients", "parameters", "ends", "unit", "scipy"}
_GENERATED = re.compile(r"[tk]\d+")


@cache
def _helper_names() -> set[str]:
    """All that the runtime's optional functions define, since a kernel may call them."""
    paths = (RUNTIME_FOLDER / "functions").glob("[a-z]*.py")
    return {name for path in paths for name in read_module(f"functions.{path.stem}").defines}


class NameTable:
    """Hands out distinct ASCII identifiers that resemble the names asked for."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._taken = _RESERVED | _helper_names()

    def add(self, name: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", spelled_out(name)).strip("_")
        stem = stem[:MAX_IDENTIFIER] if stem[:1].isalpha() else f"v_{stem}"[:MAX_IDENTIFIER]
        identifier, count = stem, 0
        while identifier in self._taken or _GENERATED.fullmatch(identifier):
            count += 1
            identifier = f"{stem}_{count}" if count > 1 else f"{stem}_"
        self._taken.add(identifier)
        return self._language.identifier(identifier)


def spelled_out(name: str) -> str:
    """`name` in ASCII, with Greek letters by their names."""
    return "".join(map(_spell, name))


def _spell(character: str) -> str:
    plain = unicodedata.normalize("NFKD", character)
    words = unicodedata.name(plain[0], "").split()
    if words[:1] != ["GREEK"]:
        return plain.encode("ascii", "ignore").decode()
    letter = words[-1].lower().replace("lamda", "lambda")
    return letter.capitalize() if "CAPITAL" in words else letter


def inert(text: str) -> str:
    """`text` in ASCII, escaped so that it stays text between double or triple quotes."""
    return text.encode("unicode_escape").decode().replace('"', '\\"')


def pieces(text: str, width: int) -> list[str]:
    """`inert(text)` in parts of at most `width` characters, cut after spaces where possible."""
    parts = [""]
    for word in re.findall(r"[^ ]+ ?| ", text):
        units = [inert(word)] if len(inert(word)) <= width else map(inert, word)
        for unit in units:
            if len(parts[-1]) + len(unit) > width:
                parts.append("")
            parts[-1] += unit
    return parts
