"""A whole solver as one header for C and C++."""

import hashlib
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..runtime.core.errors import BAD_INPUT
from ..symbolic.declaration import Declaration
from ..symbolic.derivatives import SymbolicDerivatives
from ..templating import render
from ..version import __version__
from .c_constants import definitions
from .c_source import joined, write_model
from .module import potential_text
from .names import pieces, spelled_out
from .staleness import sealed

HEADER_SUFFIXES = (".h", ".hpp", ".hh", ".hxx")
OTHER_C_SUFFIXES = (".c", ".cc", ".cpp", ".cxx")
COMMENT_WIDTH = 88
LONGEST_STRING = 4000  # bytes. C99 promises room for 4095.
_CONSTANTS = "\0"  # their place in a header, until its code has told which are needed
_INTERNAL = re.compile(r"\b(sb|SB)_")


def is_header(path: Path) -> bool:
    if path.suffix.lower() in OTHER_C_SUFFIXES:
        raise ValueError(f"C and C++ get one header, so name it {path.with_suffix('.h').name}.")
    return path.suffix.lower() in HEADER_SUFFIXES


def prefix_of(path: Path) -> str:
    """What the public names begin with: the file's own name, as far as C allows."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", spelled_out(path.stem)).strip("_")
    is_usable = stem[:1].isalpha() and not _INTERNAL.match(f"{stem.lower()}_")
    return stem if is_usable else f"model_{stem}".rstrip("_")


class HeaderWriter:
    def __init__(self, declaration: Declaration, derivatives: SymbolicDerivatives) -> None:
        if declaration.kinetic is not None:
            raise ValueError(
                "A C header needs canonical kinetic terms. Generate a Python module instead."
            )
        model = write_model(declaration, derivatives, for_header=True)
        code = joined(model, ["interface"])
        lists = {"parameters": declaration.parameters, "fields": declaration.fields}
        order = [
            f"{what}: {', '.join(s.name for s in own) or 'none'}" for what, own in lists.items()
        ]
        self._constants = model.constants | _declared_tables(declaration, derivatives)
        self._values = {
            "version": __version__,
            "fingerprint": declaration.fingerprint,
            "title": _comment(declaration.name),
            "potential": _comment(potential_text(declaration)),
            "order": [line for text in order for line in _comment(text)],
            "code": code,
        }

    def source(self, path: Path) -> str:
        """Its internal names are unique to it, so that several headers go in one program."""
        prefix = prefix_of(path)
        text = render("solver.h.jinja", prefix=prefix, constants=_CONSTANTS, **self._values)
        text = text.replace(_CONSTANTS, definitions(text, self._constants))
        digest = hashlib.sha256(f"{prefix} {self._values['fingerprint']}".encode()).hexdigest()
        return sealed(_INTERNAL.sub(rf"\g<1>{digest[:6]}_", text))


def _declared_tables(declaration: Declaration, derivatives: SymbolicDerivatives) -> dict[str, Any]:
    """Each has a spare entry at its end, since C has no empty arrays."""
    names = [symbol.name for symbol in declaration.parameters]
    margins = derivatives.margins
    return {
        "FIELD_NAMES": _strings(symbol.name for symbol in declaration.fields),
        "PARAMETER_NAMES": _strings(names),
        "NOT_FINITE": _strings(f"Parameter {name!r} is not a finite number." for name in names),
        "DEFAULTS": [*(float(declaration.defaults.get(name, math.nan)) for name in names), 0.0],
        "LEADERS": [*(names.index(declaration.follows.get(name, name)) for name in names), 0],
        "REQUIREMENTS": _strings(f"{one.message}." for one in margins),
        "IS_UNPHYSICAL": [*(int(one.status != BAD_INPUT) for one in margins), 0],
    }


def _strings(texts: Iterable[str]) -> list[str]:
    return [*map(_string, texts), '""']


def _string(text: str) -> str:
    """In UTF-8. Octal escapes keep out quotes, trigraphs, comment marks and our own prefixes."""
    data = text.encode(errors="replace")[:LONGEST_STRING].decode("latin-1")
    unsafe = r"[^A-Za-z0-9 _.,:;'()+=<>^-]|(?<=sb|SB)_"
    return '"' + re.sub(unsafe, lambda found: f"\\{ord(found[0]):03o}", data) + '"'


def _comment(text: str) -> list[str]:
    """Lines that cannot end their comment, open another, or run on into the next."""
    parted = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|(?<=sb|SB)(?=_)", " ", text)
    lines = [line.rstrip() for line in pieces(parted, COMMENT_WIDTH)]
    return [f"{line}." if line.endswith("\\") else line for line in lines]
