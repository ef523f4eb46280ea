"""Modules of the runtime package, joined into one piece of source text.

In one file, an import among them is simply dropped. Whatever would change its meaning by that is
refused, so that a bundle never differs in silence from the package.
"""

import ast
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

RUNTIME_FOLDER = Path(__file__).parent.parent / "runtime"
SOLVER_ROOT = "api.exports"
IMPORT_WIDTH = 88  # ruff's default, by which a user's project may check the module
ALLOWED_PACKAGES = {"numpy", "scipy", *sys.stdlib_module_names} - {"__future__"}
# Their values belong to a module, and would be the bundle's.
MODULE_ATTRIBUTES = {"__file__", "__name__", "__package__", "__spec__", "__doc__"}
LINE_WIDTH = 100


class BundleError(Exception):
    """The runtime holds something that cannot be carried into a single file."""


class Import(NamedTuple):
    """`from module import name as alias`. A plain `import module` has no name."""

    module: str
    name: str = ""
    alias: str = ""

    @property
    def binds(self) -> str:
        return self.alias or self.name or self.module.partition(".")[0]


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
def bundle(roots: tuple[str, ...], folder: Path = RUNTIME_FOLDER) -> Bundle:
    """The modules that `roots` need, in an order that defines names before their use."""
    modules: dict[str, RuntimeModule] = {}
    pending = list(roots)
    while pending:
        if (name := pending.pop()) not in modules:
            modules[name] = read_module(name, folder)
            pending += modules[name].needs
    try:
        order = [*TopologicalSorter({n: modules[n].needs for n in sorted(modules)}).static_order()]
    except CycleError as error:
        raise BundleError(f"These modules import each other: {error.args[1]}.") from None
    _check_names(modules.values())
    sections = [_section(modules[name]) for name in _by_package(order, modules)]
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
def read_module(name: str, folder: Path = RUNTIME_FOLDER) -> RuntimeModule:
    path = folder.joinpath(*name.split(".")).with_suffix(".py")
    if not path.is_file():
        raise BundleError(f"{name} is no module. Import names from modules, not from packages.")
    source = path.read_text(encoding="utf-8")
    tree = ast.parse(source)
    docstring = ast.get_docstring(tree)
    if docstring is None:
        raise BundleError(f"{name} has no docstring to head its section.")
    head = [tree.body[0]]
    for statement in tree.body[1:]:
        if not _is_import(statement) and _names_bound(statement) != {"__all__"}:
            break
        head.append(statement)
    body = tree.body[len(head) :]
    _check_body(name, body)
    outside = [s for s in head if _is_import(s) and not getattr(s, "level", 0)]
    inside = [s for s in head if isinstance(s, ast.ImportFrom) and s.level]
    return RuntimeModule(
        name,
        docstring,
        code="\n".join(source.splitlines()[head[-1].end_lineno :]).rstrip(),
        imports=frozenset(item for s in outside for item in _outside_imports(name, s)),
        needs=tuple(_needed_module(name, statement) for statement in inside),
        defines=frozenset().union(*map(_names_bound, body)),
    )


def _is_import(node: ast.AST) -> bool:
    return isinstance(node, ast.Import | ast.ImportFrom)


def _refusal(name: str, node: ast.stmt | ast.expr, reason: str) -> BundleError:
    return BundleError(f"{name}, line {node.lineno}: `{ast.unparse(node)}` {reason}.")


def _check_body(name: str, body: list[ast.stmt]) -> None:
    for node in (node for statement in body for node in ast.walk(statement)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            raise _refusal(name, node, "must stand at the top of the module")
        if isinstance(node, ast.Name) and node.id in MODULE_ATTRIBUTES:
            raise _refusal(name, node, "would have another value in the bundle")


def _outside_imports(name: str, statement: ast.stmt) -> Iterator[Import]:
    for alias in getattr(statement, "names", ()):
        if isinstance(statement, ast.ImportFrom):
            item = Import(str(statement.module), alias.name, alias.asname or "")
        else:
            item = Import(alias.name, alias=alias.asname or "")
        if item.module.partition(".")[0] not in ALLOWED_PACKAGES:
            raise _refusal(name, statement, "is not NumPy, SciPy or the standard library")
        if item.name == "*":
            raise _refusal(name, statement, "hides the names that it binds")
        yield item


def _needed_module(name: str, statement: ast.ImportFrom) -> str:
    parts = name.split(".")
    if statement.level > len(parts):
        raise _refusal(name, statement, "reaches outside the runtime")
    if statement.module is None:
        raise _refusal(name, statement, "imports a module, which a bundle does not have")
    if any(alias.asname or alias.name == "*" for alias in statement.names):
        raise _refusal(name, statement, "must import each name as it is")
    return ".".join([*parts[: -statement.level], statement.module])


def _names_bound(node: ast.AST) -> set[str]:
    """The top-level names that a statement binds."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    if isinstance(node, ast.comprehension | ast.Lambda):
        return set()
    return set().union(*map(_names_bound, ast.iter_child_nodes(node)))


def _check_names(modules: Iterable[RuntimeModule]) -> None:
    """Every top-level name must have one meaning."""
    meanings: dict[str, str] = {}
    for module in sorted(modules, key=lambda module: module.name):
        bound = [(name, f"defined in {module.name}") for name in sorted(module.defines)]
        for item in sorted(module.imports):
            source = f"{item.module}.{item.name}" if item.name or item.alias else item.binds
            bound.append((item.binds, f"imported as {source.rstrip('.')}"))
        for name, meaning in bound:
            if meanings.setdefault(name, meaning) != meaning:
                raise BundleError(f"{name!r} is both {meanings[name]} and {meaning}.")


def _by_package(order: list[str], modules: dict[str, RuntimeModule]) -> list[str]:
    """The same order, with each package's modules together."""

    def package(name: str) -> str:
        return name.rpartition(".")[0]

    needs: dict[str, list[str]] = defaultdict(list)
    for name in order:
        own = package(name)
        needs[own] += [other for other in map(package, modules[name].needs) if other != own]
    try:
        packages = [*TopologicalSorter(needs).static_order()]
    except CycleError as error:
        raise BundleError(f"These packages import each other: {error.args[1]}.") from None
    return sorted(order, key=lambda name: packages.index(package(name)))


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
