import ast
import difflib
import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symbounce
from examples.generate import FOLDER, MODELS
from symbounce.functions import elementary
from tests.support import PAPER_ACTION, ROOT, assert_right, model_of, solver_of

FUNCTIONS = {rule.function.__name__: rule.function for rule in elementary.RULES}
ODD_NAMES = ["lambda", "lambda_", "m_{H}^2", "\u03c6", "\u03d5", "np", "E", "t1", "k0", "out", "l"]
ODD_NAMES += ["fields", "dx", "e1", "a%b", '"""\\', "x\ny", "1", "", "max", "w" * 300]


def odd_model():
    x, y, *parameters = map(sp.Symbol, ODD_NAMES)
    delta = sp.Add(*parameters)
    potential = (x**2 + y**2) * (1.8 * (x - 1) ** 2 + 0.2 * (y - 1) ** 2 - delta)
    return symbounce.Model(
        potential, [x, y], dict.fromkeys(parameters, 0.4 / len(parameters)), '"""\n# noqa\\'
    )


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_committed_modules_are_fresh(model):
    for path, source, _ in model.files(FOLDER / f"{model.name}.py", shared_runtime=True):
        found = path.read_text(encoding="utf-8").splitlines()
        diff = "\n".join([*difflib.unified_diff(found, source.splitlines(), lineterm="")][:60])
        assert not diff, f"{diff}\nMend this with: python -m examples.generate"
    assert len(list(FOLDER.glob("*.py"))) == len(MODELS) + 1


@pytest.mark.slow
def test_bytes_do_not_depend_on_the_hash_seed():
    script = "from tests.codegen.test_generated_source import *\n"
    script += "print(odd_model().source, MODELS[2].source)"
    for seed in ("1", "2"):
        env = os.environ | {"PYTHONHASHSEED": seed}
        done = subprocess.run(
            [sys.executable, "-c", script],
            cwd=ROOT,
            env=env,
            capture_output=True,
            text=True,
            check=True,
        )
        assert done.stdout == f"{odd_model().source} {MODELS[2].source}\n"


def test_any_name_works():
    solver = odd_model().load()
    assert [*solver.FIELDS, *solver.PARAMETERS] == ODD_NAMES
    assert_right(solver.solve({"m_{H}^2": 0.4 / 19}), PAPER_ACTION)


@pytest.mark.slow
@given(st.lists(st.text(max_size=8), min_size=2, max_size=2, unique=True))
@pytest.mark.exact
def test_random_names_stay_text(names):
    x, a = map(sp.Symbol, names)
    solver = symbounce.Model(a * x**2, [x], [a], names[0]).load()
    assert solver.gradient([3.0], {names[1]: 2}) == [12]


@pytest.mark.slow
@pytest.mark.parametrize("config", [["--isolated"], ["--config", str(ROOT / "pyproject.toml")]])
def test_ruff_is_content(tmp_path, config):
    long_sum = " + ".join(
        f"coupling_number_{i}*x^{i}*y/(1 + exp(-y*{i}.123456789))" for i in range(1, 30)
    )
    for index, model in enumerate([odd_model(), model_of("x^2", "x"), model_of(long_sum, "x y")]):
        model.generate(tmp_path / f"solver_{index}.py")
        model.generate(tmp_path / f"short_{index}.py", shared_runtime=True)
    command = [sys.executable, "-m", "ruff", "check", "--no-cache", *config, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_layout_of_the_module():
    source = MODELS[1].source
    tree = ast.parse(source)
    imported = [
        n.module if isinstance(n, ast.ImportFrom) else n.names[0].name
        for n in ast.walk(tree)
        if isinstance(n, ast.Import | ast.ImportFrom)
    ]
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy", "scipy"}
    defined = [n.name for n in tree.body if isinstance(n, ast.FunctionDef | ast.ClassDef)]
    assert defined[0].startswith("_model_")
    defined += [ast.unparse(n.targets[0]) for n in tree.body if isinstance(n, ast.Assign)]
    assert [name for name, count in Counter(defined).items() if count > 1] == []
    header = source[:600]
    assert all(
        part in header for part in (symbounce.__version__, MODELS[1].fingerprint, "1.8*(x - 1)**2")
    )


def assert_matches_sympy(potential, point):
    x, y, a = sp.symbols("x y a", real=True)
    potential = potential.xreplace({sp.Symbol(s.name): s for s in (x, y, a)})
    solver = symbounce.Model(potential, [x, y], [a]).load()
    at = dict(zip((x, y, a), map(sp.Rational, point), strict=True))
    exact = [potential, sp.Matrix([potential]).jacobian([x, y]), sp.hessian(potential, [x, y])]
    for function, expr in zip(
        (solver.potential, solver.gradient, solver.hessian), exact, strict=True
    ):
        expected = np.array(expr.subs(at).evalf(30), float).ravel()
        assert np.ravel(function(point[:2], {"a": point[2]})) == pytest.approx(
            expected, rel=1e-9, abs=1e-9 * np.abs(expected).max()
        )
        many = function(np.tile(point[:2], (3, 4, 1)), {"a": point[2]})
        assert many[2, 3].ravel() == pytest.approx(
            expected, rel=1e-9, abs=1e-9 * np.abs(expected).max()
        )
    return solver, float(potential.subs(at).evalf(30))


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_elementary_function(name):
    x, y, a = sp.symbols("x y a")
    offset = 1 if name in ("acosh", "asec", "acsc", "acoth") else 0
    assert_matches_sympy(
        FUNCTIONS[name](a * x * y + offset) * FUNCTIONS[name](a + offset), (0.5, 0.75, 0.875)
    )


@pytest.mark.parametrize(
    "text",
    [
        "x^a*y",
        "a^(x*y)",
        "x^y",
        "x^-3/y",
        "(x + y)^(-5/2)",
        "-(x - a)^7*y",
        "(-x + 2)^1.3*y",
        "x - (y - a)/(x*a)",
        "1e30*x*y + pi*x",
    ],
)
def test_every_kind_of_power_and_sign(text):
    assert_matches_sympy(symbounce.parse_potential(text), (0.5, 0.75, 0.875))


expressions = st.recursive(
    st.sampled_from(["x", "y", "a", "2", "0.3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds(
            str.format,
            st.sampled_from(["(-{})", "({})^2", "({})^3", "sin({})", "(1/(2 + ({})^2))"]),
            inner,
        ),
    ),
    max_leaves=10,
)


@pytest.mark.slow
@settings(max_examples=40)
@given(expressions)
def test_random_expressions(text):
    assert_matches_sympy(symbounce.parse_potential(f"{text} + x^5*y^5*7"), (0.5, -0.75, 0.875))


def test_the_rounding_bound_holds_and_is_not_idle():
    x = sp.Symbol("x")
    expanded = sp.expand((x - 3) ** 6) - 729
    code = symbounce.Model(expanded, [x]).load().MODEL_CODE
    points = np.linspace(2.9, 3.1, 200)[None]
    exact = [expanded.subs(x, sp.Rational(p)) for p in points[0]]
    errors = [
        abs(float(sp.Rational(v) - e))
        for v, e in zip(code.potential(points, [])[0], exact, strict=True)
    ]
    assert 0.01 < (errors / (2.0**-53 * code.rounding(points, [])[0])).max() < 1


@pytest.mark.exact
def test_limits_at_singular_points():
    for solver, origin in (
        (solver_of("x^4*log(x^2)"), [0]),
        (solver_of("(x^2 + y^2)^(3/2)", "x y"), [0, 0]),
    ):
        assert (
            solver.potential(origin),
            solver.gradient(origin).any(),
            solver.hessian(origin).any(),
        ) == (0, False, False)
    assert solver_of("-x^2*log(x^2)").hessian([0]) == [[np.inf]]
    assert solver_of("abs(x)^p").hessian([0], {"p": 2}) == [[2]]
    assert np.isnan(solver_of("x*a^(1/2)").potential([1], {"a": -1}))


@pytest.mark.slow
@pytest.mark.exact
def test_a_very_long_sum_compiles():
    x, couplings = sp.Symbol("x"), sp.symbols("c:5000")
    potential = sp.Add(*(c * x ** (1 + i % 7) for i, c in enumerate(couplings)))
    solver = symbounce.Model(potential, [x], dict.fromkeys(couplings, 1)).load()
    assert solver.potential([1.0]) == 5000
