"""The runtime package as one piece of source text."""

import ast
import sys
import textwrap
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib import resources
from typing import NamedTuple


class Runtime(NamedTuple):
    imports: str
    body: str


@cache
def bundled_runtime() -> Runtime:
    """Its modules in an order that defines names before use, with their imports merged."""
    folder = resources.files("symbounce.runtime")
    files = sorted(f.name for f in folder.iterdir() if f.name.endswith(".py") and f.name[0] != "_")
    bodies: dict[str, str] = {}
    needs: dict[str, list[str]] = {}
    plain: set[str] = set()
    named: dict[str, set[str]] = defaultdict(set)
    for file in files:
        source = (folder / file).read_text(encoding="utf-8")
        tree = ast.parse(source)
        name, needs[file[:-3]] = file[:-3], []
        head = [tree.body[0], *(s for s in tree.body if isinstance(s, ast.Import | ast.ImportFrom))]
        for statement in head[1:]:
            if isinstance(statement, ast.Import):
                plain.add(ast.unparse(statement))
            elif isinstance(statement, ast.ImportFrom) and statement.level:
                needs[name].append(str(statement.module))
            elif isinstance(statement, ast.ImportFrom):
                named[str(statement.module)].update(alias.name for alias in statement.names)
        title = [f"# {line}".rstrip() for line in _rewrapped(str(ast.get_docstring(tree)))]
        code = "\n".join(source.splitlines()[head[-1].end_lineno :]).rstrip()
        bodies[name] = "\n".join([f"# {'=' * 98}", *title, code])
    order = TopologicalSorter(needs).static_order()
    return Runtime(_import_block(plain, named), "\n\n\n".join(bodies[name] for name in order))


def _rewrapped(docstring: str) -> list[str]:
    paragraphs = [
        textwrap.fill(text, 98, break_on_hyphens=False) for text in docstring.split("\n\n")
    ]
    return "\n\n".join(paragraphs).splitlines()


def _import_block(plain: set[str], named: dict[str, set[str]]) -> str:
    lines = sorted(plain)
    lines += [
        f"from {module} import {', '.join(sorted(named[module]))}" for module in sorted(named)
    ]
    standard = [line for line in lines if line.split()[1].split(".")[0] in sys.stdlib_module_names]
    return "\n".join([*standard, "", *(line for line in lines if line not in standard)])
