import os
import shutil
import subprocess

import pytest
import sympy as sp

import symbounce
from examples import quartic, singlet, two_field
from symbounce.latex.names import latex_names
from tests.support import model_of, reference


def odd_names():
    phi, percent, coupling, mass, command = map(
        sp.Symbol, ["\u03c6", "a%b", "lambda_hs", "m_{H}^2", r"\input{x}$&#~ \u6f22"]
    )
    potential = (
        mass * phi**2 - coupling * phi**3 + phi**4 + command * percent**2 + mass**2 * percent**4
    )
    return symbounce.Model(
        potential, [phi, percent], {coupling: 3, mass: 1, command: 2}, "odd_#1 & \xe9\n\u6f22"
    ).reduce(keep=["lambda_hs"])


def published(file, name):
    entry = reference(file)[name]
    return model_of(entry["potential"], " ".join(entry["fields"])).reduce(
        entry["points"][0]["parameters"]
    )


EXPORTS = {
    "paper": lambda: two_field.model.reduce({}).latex(standalone=True),
    "singlet": lambda: singlet.model.reduce().latex(standalone=True, rotated=True),
    "eight": lambda: published("published", "fields_8").latex(standalone=True, rotated=True),
    "digits": lambda: published("hard", "thermal_cubic").latex(standalone=True, digits=15),
    "names": lambda: odd_names().latex(standalone=True),
}


@pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("CI"), reason="needs pdflatex"
)
@pytest.mark.parametrize("name", EXPORTS)
def test_documents_compile_and_fit_the_page(tmp_path, name):
    (tmp_path / "export.tex").write_text(EXPORTS[name](), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "export.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_digits_and_fragments():
    reduction = two_field.model.reduce({})
    assert "0.57" in reduction.latex(digits=2)
    assert "0.56950835" in reduction.latex(digits=8)
    assert "documentclass" not in reduction.latex()
    assert "0.569508" in reduction._repr_latex_()
    with pytest.raises(ValueError, match="digits"):
        reduction.latex(digits=0)


def test_our_symbols_give_way_to_the_users():
    assert r"\hat{\alpha} &= \alpha" in quartic.model.reduce().latex()


def test_names():
    expected = {
        "lambda_hs": r"\lambda_{hs}",
        "\u03c6": r"\varphi",
        "\u03bb_1": r"\lambda_{1}",
        "m_{H}^2": "m_{H}^{2}",
        r"\tilde{g}": r"\tilde{g}",
        "x1": "x_{1}",
        "x_1": r"\text{x\_1}",
        "a%b": r"\text{a\%b}",
        r"\input": r"\text{\textbackslash{}input}",
        r"x_{\relax}": r"\text{x\_\{\textbackslash{}relax\}}",
    }
    assert latex_names(expected) == expected
