import pytest

from symbounce.codegen.bundle import BundleError, bundle, import_block


def bundled(folder, **modules):
    for name, code in modules.items():
        path = folder.joinpath(*name.split("__")).with_suffix(".py")
        path.parent.mkdir(exist_ok=True)
        path.write_text(f'"""About {name}."""\n\n{code}\n')
    found = bundle(("top.main",), folder)
    return f"{import_block(found.imports)}\n{found.body}"


def test_packages_and_aliases_are_carried_and_unused_modules_are_not(tmp_path):
    source = bundled(
        tmp_path,
        top__main="import numpy as np\nfrom .near import NEAR\nANSWER = np.sum(NEAR)",
        top__near="from math import sqrt as root\nfrom ..base.far import FAR\nNEAR = root(FAR)",
        base__far="import os.path\nFAR = 49",
        base__unused="UNUSED = 1",
    )
    names = {}
    exec(source, names)  # noqa: S102
    assert (names["ANSWER"], "UNUSED" in names) == (7, False)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("from .other import X as Y", "as it is"),
        ("from .other import *", "as it is"),
        ("from math import *", "hides"),
        ("from . import other", "imports a module"),
        ("from ..top import other", "no module"),
        ("from ...version import __version__", "outside the runtime"),
        ("import sympy", "not NumPy"),
        ("from __future__ import annotations", "not NumPy"),
        ("Y = 1\nimport math", "at the top"),
        ("def f():\n    import math", "at the top"),
        ("HERE = __file__", "another value"),
        ("from .other import X\ndef helper(): ...", "'helper' is both"),
        ("from .other import X\nfor helper in (): ...", "'helper' is both"),
        ("from cmath import sqrt\nfrom .other import X", "'sqrt' is both"),
        ("from .back import Z", "import each other"),
    ],
)
def test_what_cannot_be_carried_is_refused(tmp_path, code, words):
    other = "from math import sqrt\nX = 1\ndef helper(): ..."
    with pytest.raises(BundleError, match=words):
        bundled(tmp_path, top__main=code, top__other=other, top__back="from .main import Y")
