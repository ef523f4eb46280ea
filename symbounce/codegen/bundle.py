"""Modules of the runtime package, joined into one piece of source text.

In one file, an import among them is simply dropped. The runtime keeps the rules under which that
changes nothing, and tests/codegen/test_bundle.py holds it to them.
"""

import ast
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ..runtime import LAYERS

RUNTIME_FOLDER = Path(__file__).parent.parent / "runtime"
SOLVER_ROOT = "api.exports"
IMPORT_WIDTH = 88  # ruff's default, by which a user's project may check the module
LINE_WIDTH = 100


class Import(NamedTuple):
    """`from module import name as alias`. A plain `import module` has no name."""

    module: str
    name: str = ""
    alias: str = ""


class Bundle(NamedTuple):
    imports: frozenset[Import]
    body: str


@dataclass(frozen=True)
class RuntimeModule:
    name: str  # dotted, from the runtime's folder
    docstring: str
    code: str  # what follows the imports
    imports: frozenset[Import]  # from outside the runtime
    needs: tuple[str, ...]  # other modules of the runtime
    defines: frozenset[str]


@cache
def bundle(roots: tuple[str, ...]) -> Bundle:
    """Join the modules that `roots` need, layer by layer, so that names precede their use."""
    modules: dict[str, RuntimeModule] = {}
    pending = list(roots)
    while pending:
        if (name := pending.pop()) not in modules:
            modules[name] = read_module(name)
            pending += modules[name].needs
    order = TopologicalSorter({n: modules[n].needs for n in sorted(modules)}).static_order()
    by_layer = sorted(order, key=lambda name: LAYERS.index(name.partition(".")[0]))
    sections = [_section(modules[name]) for name in by_layer]
    imports = frozenset().union(*(module.imports for module in modules.values()))
    return Bundle(imports, "\n\n\n".join(filter(None, sections)))


def import_block(imports: Iterable[Import]) -> str:
    """Import statements, merged, and sorted as ruff would have them."""
    plain = set()
    named = defaultdict(set)
    for module, name, alias in imports:
        suffix = f" as {alias}" if alias else ""
        if not name:
            plain.add(f"import {module}{suffix}")
        else:
            named[module, suffix].add(name)
    lines = sorted(plain)
    for module, suffix in sorted(named):
        names = [name + suffix for name in sorted(named[module, suffix], key=_import_rank)]
        lines.append(_from_import(module, names))
    standard = [line for line in lines if line.split()[1].split(".")[0] in sys.stdlib_module_names]
    return "\n".join([*standard, "", *(line for line in lines if line not in standard)])


def _from_import(module: str, names: list[str]) -> str:
    line = f"from {module} import {', '.join(names)}"
    if len(line) <= IMPORT_WIDTH:
        return line
    return "\n".join([f"from {module} import (", *(f"    {name}," for name in names), ")"])


def _import_rank(name: str) -> tuple[bool, bool, str]:
    """Constants, then classes, then functions."""
    return not name.isupper(), name[0].islower(), name.lower()


@cache
def read_module(name: str) -> RuntimeModule:
    source = RUNTIME_FOLDER.joinpath(*name.split(".")).with_suffix(".py").read_text("utf-8")
    tree = ast.parse(source)
    head = [tree.body[0], *takewhile(_is_heading, tree.body[1:])]
    imports: list[Import] = []
    needs = []
    for statement in head:
        if isinstance(statement, ast.Import):
            imports += [Import(one.name, alias=one.asname or "") for one in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.level:
            needs.append(".".join([*name.split(".")[: -statement.level], str(statement.module)]))
        elif isinstance(statement, ast.ImportFrom):
            module = str(statement.module)
            imports += [Import(module, one.name, one.asname or "") for one in statement.names]
    return RuntimeModule(
        name,
        ast.get_docstring(tree) or "",
        code="\n".join(source.splitlines()[head[-1].end_lineno :]).rstrip(),
        imports=frozenset(imports),
        needs=tuple(needs),
        defines=frozenset().union(*map(_names_bound, tree.body[len(head) :])),
    )


def _is_heading(statement: ast.stmt) -> bool:
    is_import = isinstance(statement, ast.Import | ast.ImportFrom)
    return is_import or _names_bound(statement) == {"__all__"}


def _names_bound(node: ast.AST) -> set[str]:
    """The top-level names that a statement binds."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    if isinstance(node, ast.comprehension | ast.Lambda):
        return set()
    return set().union(*map(_names_bound, ast.iter_child_nodes(node)))


def _section(module: RuntimeModule) -> str:
    if not module.code.strip():
        return ""
    # Indented paragraphs are equations, and keep their lines.
    paragraphs = [
        text
        if text.startswith(" ")
        else textwrap.fill(text, LINE_WIDTH - 2, break_on_hyphens=False)
        for text in module.docstring.split("\n\n")
    ]
    title = [f"# {line}".rstrip() for line in "\n\n".join(paragraphs).splitlines()]
    return "\n".join([f"# {module.name} ".ljust(LINE_WIDTH, "="), *title, module.code])
