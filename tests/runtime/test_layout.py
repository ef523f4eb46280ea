import ast

import numpy as np
import pytest

from symbounce.analysis import thermal
from symbounce.codegen.bundle import RUNTIME_FOLDER, read_module
from symbounce.runtime import LAYERS

PACKAGE = RUNTIME_FOLDER.parent
MODULES = [
    ".".join(path.relative_to(RUNTIME_FOLDER).with_suffix("").parts)
    for path in sorted(RUNTIME_FOLDER.rglob("*.py"))
    if path.name != "__init__.py"
]


@pytest.mark.parametrize("name", MODULES)
def test_a_package_uses_only_those_before_it(name):
    def layer(module):
        return LAYERS.index(module.split(".")[0])

    assert [other for other in read_module(name).needs if layer(other) > layer(name)] == []


def test_packages_hold_no_code_that_a_bundle_would_miss():
    for path in RUNTIME_FOLDER.glob("*/__init__.py"):
        assert len(ast.parse(path.read_text()).body) == 1, path


def import_matrix():
    """The package's modules, and which of them imports which."""
    paths = sorted(PACKAGE.rglob("*.py"))
    imports = np.zeros((len(paths), len(paths)), bool)
    for row, path in enumerate(paths):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for target in [base, *(base / alias.name for alias in node.names)]:
                    if target.with_suffix(".py") in paths:
                        imports[row, paths.index(target.with_suffix(".py"))] = True
    assert imports.sum() > len(paths)
    return paths, imports


@pytest.mark.parametrize(
    ("folder", "layers"),
    [("analysis/thermal", thermal.LAYERS), ("", ("functions", "loops", "latex"))],
)
def test_other_layers_too_use_only_those_before_them(folder, layers):
    paths, imports = import_matrix()
    folders = [PACKAGE / folder / name for name in layers]
    layer = np.array([folders.index(p.parent) if p.parent in folders else np.nan for p in paths])
    assert set(layer[np.isfinite(layer)]) == set(range(len(layers)))
    upwards = np.argwhere(imports & (layer[:, None] < layer))
    assert [(paths[user].name, paths[used].name) for user, used in upwards] == []


def test_no_modules_import_each_other_even_for_types():
    paths, imports = import_matrix()
    for _ in range(8):
        imports |= imports @ imports
    assert [paths[row].name for row in np.flatnonzero(imports.diagonal())] == []
