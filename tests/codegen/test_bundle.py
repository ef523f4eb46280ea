"""The rules under which the runtime means the same in one file as in a package."""

import ast
import sys

import pytest

from symbounce.codegen.bundle import RUNTIME_FOLDER, SOLVER_ROOT, bundle, import_block, read_module

ALLOWED_PACKAGES = {"numpy", "scipy", *sys.stdlib_module_names} - {"__future__"}
# Their values belong to a module, and would be the bundle's.
MODULE_ATTRIBUTES = {"__file__", "__name__", "__package__", "__spec__", "__doc__"}
PATHS = sorted(RUNTIME_FOLDER.glob("*/[a-z]*.py"))
MODULES = [read_module(f"{path.parent.name}.{path.stem}") for path in PATHS]


def breaches(source):
    tree = ast.parse(source)
    imports = ast.Import | ast.ImportFrom
    others = [one.lineno for one in tree.body[1:] if not isinstance(one, imports)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in MODULE_ATTRIBUTES:
            yield "has another value"
        if not isinstance(node, imports):
            continue
        if others and node.lineno >= others[0]:
            yield "is not at the top"
        if node.names[0].name == "*":
            yield "hides its names"
        if getattr(node, "level", 0):
            if node.level > 2 or not node.module or any(one.asname for one in node.names):
                yield "needs a module or another name"
        elif (getattr(node, "module", "") or node.names[0].name).split(".")[0] not in (
            ALLOWED_PACKAGES
        ):
            yield "needs another package"


def test_the_runtime_keeps_the_rules():
    found = {path.name: [*breaches(path.read_text("utf-8"))] for path in PATHS}
    assert {name: own for name, own in found.items() if own} == {}
    assert all(module.docstring for module in MODULES)
    assert {name for module in MODULES for name in module.needs} <= {m.name for m in MODULES}


@pytest.mark.parametrize(
    "code",
    [
        "from .other import X as Y",
        "from math import *",
        "from . import other",
        "from ...version import __version__",
        "import sympy",
        "from __future__ import annotations",
        "Y = 1\nimport math",
        "def f():\n    import math",
        "HERE = __file__",
    ],
)
def test_a_breach_is_noticed(code):
    assert len([*breaches(f'"""About it."""\n{code}')]) == 1


def test_every_top_level_name_has_one_meaning():
    meanings = {}
    for module in MODULES:
        bound = [(name, module.name) for name in module.defines]
        for source, name, alias in module.imports:
            package = source.partition(".")[0]
            bound.append((alias or name or package, (source, name) if alias or name else package))
        for name, meaning in bound:
            assert meanings.setdefault(name, meaning) == meaning, name


def test_a_bundle_runs_and_holds_only_what_its_root_needs():
    found = bundle(("core.bisection",))
    exec(f"{import_block(found.imports)}\n{found.body}", names := {})  # noqa: S102
    assert ("bisect" in names, "Floats" in names, "Solver" in names) == (True, True, False)
    assert "class Solver" in bundle((SOLVER_ROOT,)).body
