"""The runtime's thresholds and tables, written for C. So both back ends have one source.

C code that names SB_ARMIJO gets the runtime's ARMIJO. An array's length is SB_NAME_COUNT.
"""

import math
import re
import textwrap
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from scipy.special import gamma

from .. import runtime
from ..runtime.ansatz.kinks import KINK_TABLES
from ..runtime.core.arrays import Floats, generic_directions
from ..runtime.corrections.options import DEGREES, Progress
from ..runtime.corrections.remeshing import CUSP_DEGREE, most_elements
from ..runtime.functions.thermal import HIGHEST_ROOT, INNER_ROOT, thermal_table
from ..runtime.functions.thermal_series import asymptotic_series
from ..runtime.mesh.elements import lobatto
from ..runtime.mesh.mesh import FINER_DEGREES, FINEST_FACTOR
from ..runtime.pipeline.beginnings import SCREENING_DEGREE
from ..runtime.vacua.stability import PROBED_MIXTURES
from .bundle import RUNTIME_FOLDER

LEAST_COMPILED_DIM = 3  # two dimensions have a constraint of their own
LINE_WIDTH = 100
_NAME = re.compile(r"\bSB_(\w+)")
_DEFINED = re.compile(r"^#define SB_(\w+)", re.MULTILINE)
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)

_SOLVED_DEGREES = [SCREENING_DEGREE, *DEGREES]
_QUADRATURE_DEGREES = [
    finer
    for degree in DEGREES[1:]
    for finer in (degree + FINER_DEGREES, FINEST_FACTOR * (degree + 1))
]
_ALL_DEGREES = sorted({*_SOLVED_DEGREES, *_QUADRATURE_DEGREES, CUSP_DEGREE})


def _of_elements(part: str, degrees: list[int]) -> Floats:
    return np.concatenate([getattr(lobatto(degree), part).ravel() for degree in degrees])


def _thermal_rows(sign: int, inner_root: float) -> Floats:
    table = thermal_table(sign, inner_root)
    return np.column_stack([*table.coefficients, table.inner, table.cusp2])


def _polylog_taylor() -> Floats:
    return np.array([weights * taylor for weights, _, taylor in map(asymptotic_series, range(3))])


def _polylog_singular() -> Floats:
    return np.array([weights * gamma(1 - s) for weights, s, _ in map(asymptotic_series, range(3))])


# The tables that the runtime makes on first use, as flat arrays.
_TABLES: dict[str, Callable[[], Any]] = {
    "KINK_FITS": lambda: [KINK_TABLES[3], KINK_TABLES[4]],
    "LOBATTO_NODES": partial(_of_elements, "nodes", _ALL_DEGREES),
    "LOBATTO_WEIGHTS": partial(_of_elements, "weights", _ALL_DEGREES),
    "LOBATTO_DERIVATIVES": partial(_of_elements, "derivative", _SOLVED_DEGREES),
    "LOBATTO_TOP_DERIVATIVES": partial(_of_elements, "top_derivative", _SOLVED_DEGREES),
    "JB_TABLE": partial(_thermal_rows, 1, INNER_ROOT),
    "JF_TABLE": partial(_thermal_rows, -1, INNER_ROOT),
    "BOSON_TABLE": partial(_thermal_rows, 1, HIGHEST_ROOT),
    "FERMION_TABLE": partial(_thermal_rows, -1, HIGHEST_ROOT),
    "POLYLOG_TAYLOR": _polylog_taylor,
    "POLYLOG_SINGULAR": _polylog_singular,
}


def constants_of(module: ModuleType | type, prefix: str = "") -> dict[str, Any]:
    return {prefix + name: value for name, value in vars(module).items() if name.isupper()}


@cache
def _runtime_constants() -> dict[str, Any]:
    """The runtime's top-level names are unique, as its bundle needs."""
    constants = constants_of(Progress)
    for path in sorted(RUNTIME_FOLDER.glob("*/[a-z]*.py")):
        constants |= constants_of(
            import_module(f"{runtime.__name__}.{path.parent.name}.{path.stem}")
        )
    return constants | {
        "LEAST_COMPILED_DIM": LEAST_COMPILED_DIM,
        "HIGHEST_DEGREE": DEGREES[-1],
        "FINEST_DEGREE": _ALL_DEGREES[-1],
        "LOBATTO_DEGREES": _ALL_DEGREES,
    }


def most_compiled_elements(fields: int) -> int:
    return max(int(most_elements(fields, DEGREES[-1])), 1)


def definitions(code: str, own: Mapping[str, Any]) -> str:
    """Those of the constants that `code` names. The model's `own` include N, its field count."""
    known: dict[str, Any] = _runtime_constants() | _TABLES | dict(own)
    known["MOST_ELEMENTS"] = most_compiled_elements(own["N"])
    known["GENERIC_DIRECTIONS"] = generic_directions(PROBED_MIXTURES, own["N"])
    used = set(_NAME.findall(_COMMENT.sub("", code))) - set(_DEFINED.findall(code))
    macros, arrays = [], []
    for name in sorted(used):
        stem = name if name in known else name.removesuffix("_COUNT")
        if stem not in known:  # It is a member of an enum.
            continue
        value = known[stem]() if callable(known[stem]) else known[stem]
        if stem != name:
            value = np.size(value)
        if np.ndim(value):
            arrays.append(_array(name, np.ravel(value).tolist()))
        else:
            number = _number(np.asarray(value).item())
            macros.append(f"#define SB_{name} {f'({number})' if '-' in number[0] else number}")
    return "\n".join(["#include <math.h>", "", *macros, "", *arrays])


def _number(value: float) -> str:
    if isinstance(value, int):
        return str(int(value))
    return repr(value) if math.isfinite(value) else repr(value).upper().replace("INF", "INFINITY")


def _array(name: str, values: list[Any]) -> str:
    if isinstance(values[0], str):  # They are literals already.
        kind, lines = "char *const", [f"{text}," for text in values]
    else:
        kind = "int" if isinstance(values[0], int) else "double"
        text = ", ".join(map(_number, values)) + ","
        lines = textwrap.wrap(text, LINE_WIDTH - 4, break_on_hyphens=False)
    return "\n".join([f"static const {kind} SB_{name}[] = {{", *(f"    {x}" for x in lines), "};"])
