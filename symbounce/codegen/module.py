"""The driver: from a declaration and its derivatives to the source of a solver module."""

from collections.abc import Iterable

import sympy as sp

from ..symbolic.declaration import Declaration
from ..symbolic.derivatives import Derivatives
from ..templating import render
from ..version import __version__
from .bundle import bundled_runtime
from .kernels import write_functions
from .names import inert, pieces
from .staleness import sealed

OPTIONAL_FUNCTIONS = ("false_vacuum", "true_vacuum", "reduction")
TEXT_WIDTH = 92
SORTED_TERMS = 200  # sympy is slow to put more terms than this in reading order


def module_source(declaration: Declaration, derivatives: Derivatives) -> str:
    functions = write_functions(declaration, derivatives)
    roles = [function.role for function in functions]
    potential = declaration.potential
    text = sp.sstr(
        potential, order="none" if len(potential.args) > SORTED_TERMS else None, full_prec=False
    )
    defaults = [
        (_literal(name), repr(float(value))) for name, value in declaration.defaults.items()
    ]
    source = render(
        "solver.py.jinja",
        version=__version__,
        fingerprint=declaration.fingerprint,
        title=[
            line.rstrip()
            for line in pieces(f"Bounce solver for the model {declaration.name}.", TEXT_WIDTH)
        ],
        potential=[line.rstrip() for line in pieces(f"V = {text}", TEXT_WIDTH)],
        name=_literal(declaration.name),
        fields=_literals(declaration.fields),
        parameters=_literals(declaration.parameters),
        defaults=defaults,
        degree=derivatives.degree,
        kinked=derivatives.potential.has(sp.Abs),
        temporaries=max(f.temporaries for f in functions if f.role in ("potential", "derivatives")),
        functions=functions,
        absent=[role for role in OPTIONAL_FUNCTIONS if role not in roles],
        runtime=bundled_runtime(),
    )
    return sealed(source)


def _literal(text: str) -> str:
    if len(inert(text)) <= 64:
        return f'"{inert(text)}"'
    return "(\n" + "".join(f'        "{piece}"\n' for piece in pieces(text, 80)) + "    )"


def _literals(symbols: Iterable[sp.Symbol]) -> list[str]:
    return [_literal(symbol.name) for symbol in symbols]
