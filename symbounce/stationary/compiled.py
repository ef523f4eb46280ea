"""The tracker of paths in C. One library serves every polynomial of one size and degree."""

import ctypes
from functools import cache
from typing import Any

import numpy as np

from ..codegen.c_constants import constants_of, definitions
from ..compiled.cache import load_library
from ..runtime.core.arrays import Floats
from ..templating import read_template
from . import homotopy
from .forms import Numbers, layout_of
from .polynomial import Polynomial


def tracker_source(n: int, degree: int) -> str:
    code = read_template("c/homotopy.h")
    least, most = homotopy.STEP_CHANGE
    constants = {"N": n, "DEGREE": degree, "LEAST_CHANGE": least, "MOST_CHANGE": most}
    return f"{definitions(code, constants_of(homotopy) | constants)}\n{code}"


@cache
def _function(n: int, degree: int) -> Any:
    function = load_library(tracker_source(n, degree)).sb_track
    function.restype = None
    function.argtypes = [*[ctypes.c_void_p] * 6, ctypes.c_int, ctypes.c_int, ctypes.c_double]
    return function


def track_in_c(
    polynomial: Polynomial, start: Numbers, targets: Floats, roots: Numbers, strain: float
) -> Numbers:
    """The `Tracker` of the C back end."""
    layout = layout_of(polynomial)
    function = _function(polynomial.n, polynomial.degree)
    first_terms = layout.entry.searchsorted(np.arange((polynomial.n + 1) ** 2 + 1))
    indices = (first_terms, layout.monomial, layout.monomials)
    shared = [np.asarray(one, np.intc).tobytes() for one in indices]
    shared.append((layout.factor * start[layout.source]).astype(complex).tobytes())
    ends = np.tile(roots.astype(complex), (len(targets), 1, 1))
    for target, z in zip(targets, ends, strict=True):
        terms = (layout.factor * target[layout.source]).tobytes()
        function(*shared, terms, z.ctypes.data, len(layout.monomials), len(roots), strain)
    return ends
