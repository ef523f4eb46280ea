import pytest
import sympy as sp

from symbounce import Model

x, y, a = sp.symbols("x y a")


@pytest.mark.parametrize(
    ("arguments", "options", "error", "words"),
    [
        ((x**2 * a, [x]), {}, ValueError, "undeclared symbol 'a'"),
        ((x**2, [x, x]), {}, ValueError, "'x' is duplicated"),
        ((x**2, [x, sp.Symbol("x", real=True)]), {}, ValueError, "'x' is duplicated"),
        ((x**2, [x], [x]), {}, ValueError, "'x' is declared both"),
        ((x**2, [x, y]), {}, ValueError, "field 'y'"),
        ((x**2, []), {}, ValueError, "at least one"),
        ((sp.I * x**2, [x]), {}, ValueError, "complex"),
        ((1j * x**2, [x]), {}, ValueError, "complex"),
        ((sp.Integer(-2) ** sp.Rational(1, 3) * x, [x]), {}, ValueError, "complex"),
        ((x**2 + sp.oo * x, [x]), {}, ValueError, "infinite"),
        ((x**2 + sp.exp(x - 1000.0), [x]), {}, ValueError, "take for zero"),
        ((sp.Function("J")(x), [x]), {}, ValueError, "uses J"),
        ((sp.floor(x), [x]), {}, ValueError, "uses floor"),
        ((sp.besselj(a, x), [x], [a]), {}, ValueError, "order must be a number"),
        (("x**2", [x]), {}, TypeError, "not the string"),
        ((sp.Matrix([x, x]), [x]), {}, TypeError, "scalar"),
        ((x**2, ["x"]), {}, TypeError, "'x' is a str"),
        ((x**2, {x}), {}, TypeError, "ordered"),
        ((a * x**2, [x], {a: 1j}), {}, ValueError, "default of 'a'"),
        ((a * x**2, [x], {a: "1"}), {}, TypeError, "default of 'a'"),
        ((x**2, [x]), {"false_vacuum": [0, 0]}, ValueError, "2 entries"),
        ((x**2, [x]), {"true_vacuum": [x]}, ValueError, "parameters only"),
        ((x**2, sp.symbols("x:201")), {}, ValueError, "limit is 200"),
    ],
)
def test_bad_declarations(arguments, options, error, words):
    with pytest.raises(error, match=words):
        Model(*arguments, **options)


def test_deep_nesting_is_refused():
    potential = x
    for _ in range(100):
        potential = sp.sin(potential, evaluate=False)
    with pytest.raises(ValueError, match="nested"):
        Model(potential, [x])


def test_derivatives_are_exact_and_in_the_users_symbols():
    potential = (x**2 + y**2) * ((x - 1) ** 2 / 3 - a) + sp.log(1 + x * y)
    model = Model(potential, [x, y], [a])
    assert sp.simplify(model.gradient - sp.Matrix([potential]).jacobian([x, y]).T).is_zero_matrix
    assert sp.simplify(model.hessian - sp.hessian(potential, [x, y])).is_zero_matrix
    assert model._repr_latex_().startswith("$")


@pytest.mark.exact
def test_symbols_are_matched_by_name():
    model = Model(x**2 + sp.Abs(x) ** 3, [sp.Symbol("x", positive=True)])
    assert model.load().gradient([-1.0]) == [-5]


@pytest.mark.parametrize(
    ("potential", "fingerprint"),
    [
        ((0.2 * x**2 + 0.5 * a**2) ** 1.5, "0a904c943795de99"),
        (a * x**2 / 2 - x**3 + sp.Rational(3, 5) * x**4, "29b268c98f0a3e99"),
        (x**4 * sp.log(x**2 / a**2) + sp.Abs(x) ** 3 - sp.cos(sp.pi * x), "47781b7c08efc230"),
        (2 * (x - a) ** 2.0 / sp.sqrt(1 + sp.exp(-x)) + sp.re(x) * sp.acot(x), "897a96e225ab2b20"),
    ],
)
def test_fingerprints_are_those_of_the_first_release(potential, fingerprint):
    """Journals and generated modules name their model by it."""
    assert Model(potential, [x], {a: 0.5}).fingerprint == fingerprint


def test_a_word_does_not_force_a_file_to_be_overwritten(tmp_path):
    (path := tmp_path / "mine.py").write_text("precious")
    with pytest.raises(TypeError, match="force must be True or False"):
        Model(sp.Symbol("x") ** 2, [sp.Symbol("x")]).generate(path, force="no")
    assert path.read_text() == "precious"
