import re

import pytest
import sympy as sp

import symbounce
from examples import conformal, quartic, singlet, singlet_one_loop, textbook, two_field
from symbounce.latex_names import latex_names
from tests.support import PAPER, assert_compiles, model_of, needs_pdflatex, reference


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
    "textbook": lambda: textbook.model.reduce().latex(standalone=True),
    "named": lambda: two_field.model.reduce().latex(standalone=True, rotated=True),
    "sextic": lambda: (
        model_of("x^2/2 - x^4/4 + c*x^6", "x").reduce({"c": 0.01}, keep="c").latex(standalone=True)
    ),
    "loops": lambda: singlet_one_loop.model.reduce({}, false_vacuum=[0, 123]).latex(
        standalone=True
    ),
    "eight": lambda: published("published", "fields_8").latex(standalone=True, rotated=True),
    "digits": lambda: published("hard", "thermal_cubic").latex(standalone=True, digits=15),
    "kinetic": lambda: (
        model_of(PAPER, "x y", kinetic=sp.diag(1, sp.exp(sp.Symbol("x") / 2)))
        .reduce({"delta": 0.4})
        .latex(standalone=True)
    ),
    "names": lambda: odd_names().latex(standalone=True),
}


@pytest.mark.slow
@needs_pdflatex
@pytest.mark.filterwarnings("ignore:E and alpha are numbers")
@pytest.mark.parametrize("name", EXPORTS)
def test_documents_compile_and_fit_the_page(tmp_path, name):
    assert_compiles(EXPORTS[name](), tmp_path)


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
        "m12_squared": "m_{12}^{2}",
        "tan_beta": r"t_{\beta}",
        "cos_beta_minus_alpha": r"c_{\beta-\alpha}",
        "x1": "x_{1}",
        "x_1": r"\text{x\_1}",
        "a%b": r"\text{a\%b}",
        r"\input": r"\text{\textbackslash{}input}",
        r"x_{\relax}": r"\text{x\_\{\textbackslash{}relax\}}",
    }
    assert latex_names(expected) == expected


def test_the_textbook_model_as_it_is_printed():
    reduction = textbook.model.reduce()
    root = r"\sqrt{9 E^{2} T^{2} - 8 \lambda D (T^{2} - T_{0}^{2})}"
    assert [reduction.equation(name) for name in ("potential", "phi_m", "E", "alpha")] == [
        r"V(\phi) = D (T^{2} - T_{0}^{2}) \phi^{2} - E T \phi^{3} + \frac{1}{4} \lambda \phi^{4}",
        rf"\phi_{{m}} = \frac{{3 E T + {root}}}{{2 \lambda}}",
        r"\hat{E} = -E T \phi_{m}^{3}",
        r"\alpha = \frac{\lambda \phi_{m}}{4 E T}",
    ]


def read_back(latex, names):
    """A printed formula as an expression, by a route that shares nothing with the printer."""
    for index, printed in enumerate(sorted(names, key=len, reverse=True)):
        latex = latex.replace(printed, f"@{index}@")
    order = sorted(names, key=len, reverse=True)
    latex = latex.replace(r"\left", "").replace(r"\right", "").replace(r"\sqrt", "sqrt")
    latex = latex.replace(r"\frac", "").replace("}{", "}/{").replace("{", "(").replace("}", ")")
    latex = re.sub(r"@(\d+)@", lambda match: f"({names[order[int(match[1])]]!r})", latex)
    return float(symbounce.parse_potential(re.sub(r"(?<=[\d)]) (?=[(s])", "*", latex)))


@pytest.mark.slow
@pytest.mark.parametrize("model", [textbook.model, singlet.model], ids=lambda model: model.name)
def test_the_printed_formulas_give_the_solvers_numbers(model):
    reduction = model.reduce()
    assert len(reduction.latex()) < 2000
    printed = latex_names(model.defaults)
    names = {printed[name]: float(value) for name, value in model.defaults.items()}
    for name in ["phi_m"] if model is textbook.model else ["v_h", "v_s"]:
        left, right = reduction.equation(name).split(" = ")
        names[left] = read_back(right, names)
    bounce = model.load().solve()
    for name, expected in (("E", bounce.E), ("alpha", bounce.alpha)):
        assert "\n" not in reduction.equation(name)
        assert read_back(reduction.equation(name).split(" = ")[1], names) == pytest.approx(expected)


def test_the_user_chooses_symbols():
    reduction = textbook.model.reduce()
    symbols = {"E": "A", textbook.coupling: "lambda_T", "phi_m": "v", "alpha": r"\bar{\alpha}"}
    assert (
        reduction.equation("alpha", symbols=symbols)
        == r"\bar{\alpha} = \frac{\lambda_{T} v}{4 A T}"
    )
    assert reduction.equation("E", symbols={"E'": "epsilon"}).startswith(r"\epsilon = -E T")
    assert r"\input{" not in reduction.latex(symbols={"D": r"\input{x}"})
    with pytest.raises(ValueError, match="names 'lamda'"):
        reduction.latex(symbols={"lamda": "g"})
    with pytest.raises(ValueError, match="no equation 'beta'"):
        reduction.equation("beta")


def test_derivatives_and_long_repeated_parts():
    assert textbook.model.equation("hessian") == (
        r"\frac{\partial^{2} V}{\partial \phi^{2}} = "
        r"2 D (T^{2} - T_{0}^{2}) - 6 E T \phi + 3 \lambda \phi^{2}"
    )
    gradient = model_of("(a*x^2 + b*y^2 + c*x*y)^3", "x y").equation("gradient")
    assert (gradient.count("B_{1}"), gradient.count("c x y")) == (3, 1)


def test_species_are_listed_in_a_table():
    row = r"$A_{L}$ & boson & $1$ & $5/6$ & $g^{2} \phi^{2}$ & $\frac{1}{3} g^{2} T^{2}$ \\"
    assert row in conformal.model.reduce({}).latex()
