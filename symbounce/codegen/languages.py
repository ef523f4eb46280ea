"""What differs between the languages in which a model's functions are written.

The graph of their arithmetic, and the printer that walks it, are the same for all.
"""

import re
import textwrap
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from ..functions.rule import Code

STATEMENT_WIDTH = 96


class Frame(NamedTuple):
    """What a function reads and returns."""

    source: str  # the name of its first argument
    inputs: Mapping[int, str]  # the names of the entries that it reads from that
    coefficients: Mapping[int, str] | None  # likewise, for a kernel
    size: int


class NumPy:
    """How a function is spelt in Python. The class `C` has the same methods."""

    joins_traces = True  # whether one call serves the eigenvalues of many matrices
    power = "{0} ** {1}"  # a template

    def code(self, code: Code, function: str) -> Code:
        """Choose this language's template. `function` names the call, should there be none."""
        return code

    def identifier(self, name: str) -> str:
        """Name one of the user's symbols, given a plain ASCII name."""
        return name

    def must_be_named(self, template: str) -> bool:
        """Tell whether the result of this call can only be used through a variable."""
        return False

    def declaration(self, name: str, value: str) -> str:
        """Write the first assignment to a temporary."""
        return f"{name} = {value}"

    def target(self, index: int, is_kernel: bool) -> str:
        """Name the place of one output."""
        return f"out[{index}]"

    def signature(self, frame: Frame) -> str:
        return f"{frame.source}: Any" + ", coefficients: Any" * (frame.coefficients is not None)

    def body(self, frame: Frame, statements: list[str]) -> list[str]:
        return [
            *self._unpacking(frame.inputs, frame.source),
            *self._unpacking(frame.coefficients or {}, "coefficients"),
            f"out = np.zeros(({frame.size}, *{frame.source}.shape[1:]))",
            *(part for line in statements for part in self._wrapped(line)),
        ]

    @staticmethod
    def _unpacking(names: Mapping[int, str], source: str) -> list[str]:
        """Statements that read `source[i]` into `names[i]`."""
        lines = []
        for _, run in groupby(enumerate(sorted(names)), key=lambda pair: pair[1] - pair[0]):
            groups: list[list[int]] = [[]]
            for _, index in run:
                if sum(len(names[i]) + 2 for i in [*groups[-1], index]) > 60:
                    groups.append([])
                groups[-1].append(index)
            for group in groups:
                where = f"{group[0]}:{group[-1] + 1}" if len(group) > 1 else group[0]
                lines.append(f"{', '.join(names[i] for i in group)} = {source}[{where}]")
        return lines

    @staticmethod
    def _wrapped(line: str) -> list[str]:
        """A statement in lines that fit. Only a call with many arguments can be too long."""
        if len(line) <= STATEMENT_WIDTH:
            return [line]
        target, _, value = line.partition(" = ")
        return [f"{target} = (", *(f"    {part}" for part in _parts(value)), ")"]


class C:
    """A kernel works on SB_LANES points at once. See templates/c/potential.h."""

    joins_traces = False
    power = "pow({0}, {1})"

    def __init__(self, has_scipy: bool) -> None:
        self.has_scipy = has_scipy  # as the library that Python loads has, and a header has not

    def code(self, code: Code, function: str) -> Code:
        if not code.c:
            raise ValueError(
                f"V or its derivatives need the function {function}, which the C back end lacks. "
                "Use the NumPy back end, or give that part of V as a symbounce.tabulated function."
            )
        if code.c_needs_scipy and not self.has_scipy:
            raise ValueError(
                f"V or its derivatives need the function {function}, which libm lacks, so a header "
                'cannot hold it. Use load(backend="c"), which takes it from SciPy, or give that '
                "part of V as a symbounce.tabulated function."
            )
        return code._replace(template=code.c)

    def identifier(self, name: str) -> str:
        return f"u_{name}"  # No keyword, macro or function of libm begins so.

    def must_be_named(self, template: str) -> bool:
        return bool(_CONSTRUCTOR.match(template))

    def declaration(self, name: str, value: str) -> str:
        made = _CONSTRUCTOR.match(value)
        if not made:
            return f"double {name} = {value}"
        return f"SB_LARGE sb_{made[1]} {name}; {value.replace('(', f'(&{name}, ', 1)}"

    def target(self, index: int, is_kernel: bool) -> str:
        return f"out[{index} * SB_LANES + lane]" if is_kernel else f"out[{index}]"

    def signature(self, frame: Frame) -> str:
        if frame.coefficients is None:
            return f"const double *{frame.source}, double *out"
        inputs = f"const double *SB_RESTRICT {frame.source}, const double *SB_RESTRICT coefficients"
        return f"{inputs},\n    double *SB_RESTRICT out"

    def body(self, frame: Frame, statements: list[str]) -> list[str]:
        if frame.coefficients is None:
            start = [f"(void){frame.source}", f"sb_fill({frame.size}, out, 0)"]
            return self._lines([*start, *self._reading(frame.inputs, frame.source), *statements])
        unused = f"(void){frame.source}, (void)coefficients, (void)out"
        inputs = self._reading(frame.inputs, frame.source, " * SB_LANES + lane")
        return [
            *self._lines([unused, *self._reading(frame.coefficients, "coefficients")]),
            "for (int lane = 0; lane < SB_LANES; lane++) {",
            *(f"    {line}" for line in self._lines([*inputs, *statements])),
            "}",
        ]

    @staticmethod
    def _reading(names: Mapping[int, str], source: str, place: str = "") -> list[str]:
        return [f"const double {name} = {source}[{i}{place}]" for i, name in sorted(names.items())]

    @staticmethod
    def _lines(statements: list[str]) -> list[str]:
        wrapped = (_parts(f"{statement};") for statement in statements)
        return ["    " * bool(i) + part for parts in wrapped for i, part in enumerate(parts)]


Language = NumPy | C
# A function sb_new_terms..., say, fills a structure sb_terms, which is its first argument.
_CONSTRUCTOR = re.compile(r"sb_new_([a-z]+)")


def _parts(text: str) -> list[str]:
    if len(text) <= STATEMENT_WIDTH - 4:
        return [text]
    return textwrap.wrap(text, STATEMENT_WIDTH - 4, break_on_hyphens=False, break_long_words=False)
