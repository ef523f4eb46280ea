"""Generated headers, in one program under the sanitizers, against the NumPy solver."""

import os
import re
import shutil
import subprocess
import warnings
from collections import namedtuple
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import examples.singlet
import symbounce
from symbounce import Staleness
from symbounce.cli.main import main
from symbounce.codegen.staleness import sealed
from tests.compiled import pairs
from tests.compiled.pairs import ORIGIN, couplings, random_quartic, reduced_quartic
from tests.support import ROOT, model_of, ready_model

pytestmark = pytest.mark.slow

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
AS_C, AS_CPP = ["-std=c99"], ["-std=c++17", "-x", "c++"]
HOSTILE = 'λ */ #error ??/ "sb_solve /* %s \\'
ALONG_X = [1, 0, 0]
Result = namedtuple(
    "Result",
    "status message field action action_error true_vacuum outer_radius centre wall tail slopes "
    "potential gradient hessian defaults",
)


@cache
def models():
    field = sp.Symbol(HOSTILE)
    a, b, c, d = sp.symbols("int NAN k0 lane")
    hostile = symbounce.Model(
        a * field**2 - b * c * field**3 + d * field**4 + 5 * a,
        [field],
        {a: 0.3, b: 1, c: b, d: None},
        f"{HOSTILE}\n#error\\",
        false_vacuum=[0],
        true_vacuum=[sp.sqrt(b)],
    )
    return {
        "quartic": pairs.model(pairs.ANY_QUARTIC, "x y z"),
        "pieces": pairs.model(pairs.PIECES),
        "conformal": pairs.model(pairs.CONFORMAL),
        "ridge": pairs.model(pairs.RIDGE, "x y"),
        "real": ready_model("real_singlet"),
        "hostile": hostile,
        "bare": model_of("x^2*((x - 1)^2 + 1/50)*((x - 2)^2 - 1/5) - x^3/10", "x"),
    }


def need(program):
    if not shutil.which(program) and "CI" not in os.environ:
        pytest.skip(f"needs {program}")


def run(*command, text=None):
    done = subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=False)
    assert (done.returncode, done.stderr[:3000]) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("headers")
    for name, model in models().items():
        model.generate(folder / f"{name}.h")
    includes = "".join(f'#include "{name}.h"\n' for name in [*models(), "bare"])
    runs = " ".join(f"RUN({name}, {name.upper()})" for name in models())
    (folder / "models.h").write_text(f"{includes}#define MODELS {runs}\n")
    shutil.copy(Path(__file__).with_name("driver.c"), folder)
    return folder


@pytest.fixture(scope="module", params=["gcc", "clang++"])
def solve(request, folder):
    need(request.param)
    program = folder / request.param
    language = AS_CPP if "++" in request.param else AS_C
    run(request.param, *language, *STRICT, *SANITIZED, folder / "driver.c", "-o", program, "-lm")

    def solve(name, params, false=None, true=None, dim=3, rtol=1e-6):
        model = models()[name]
        values = [params.get(p.name, np.nan) for p in model.parameters]
        vacua = [
            x for one in (false, true) for x in ([0] * len(model.fields) if one is None else one)
        ]
        words = [name, dim, rtol, int(false is not None), int(true is not None), *values, *vacua]
        parts = run(program, text=" ".join(map(str, words))).split("|")[:-1]
        return Result(*parts[:3], *(np.array(part.split(), float) for part in parts[3:]))

    return solve


def assert_as_in_python(solve, name, params, false, true, dim=3):
    solver = models()[name].load()
    found = solve(name, params, false, true, dim)
    with warnings.catch_warnings(action="ignore", category=symbounce.OtherVacuumWarning):
        bounce = solver.solve(params, false, true, dim=dim, rtol=1e-8)
    assert (found.status, bool(found.message)) == (
        ("other_vacuum", True) if bounce.note else ("ok", False)
    )
    assert abs(found.action - bounce.action) < found.action_error + bounce.action_error
    assert found.action_error < 1e-6 * found.action
    end = np.full(len(false), np.nan) if bounce.true_vacuum is None else bounce.true_vacuum
    size = np.abs(bounce.profile).max()
    assert found.true_vacuum == pytest.approx(end, abs=1e-8 * size, nan_ok=True)
    profile = bounce(found.outer_radius * [0, 0.1, 1.1])
    assert np.array([found.centre, found.wall, found.tail]) == pytest.approx(
        profile, abs=1e-3 * size
    )
    slopes = np.array([*bounce.action_gradient.values()])
    assert found.slopes == pytest.approx(slopes, rel=1e-3, abs=1e-4 * np.abs(slopes).max(initial=0))
    for kernel in ("potential", "gradient", "hessian"):
        expected = np.ravel(getattr(solver, kernel)(true, params))
        assert getattr(found, kernel) == pytest.approx(expected, rel=1e-9, abs=1e-12)


def real_point(**changes):
    solver = models()["real"].load()
    point = solver.couplings(pairs.REAL_SINGLET | {"T": 70})
    return {name: point[name] for name in solver.PARAMETERS} | changes


def test_results_are_those_of_python(solve):
    numpy = models()["quartic"].load()
    flat = couplings(xx=0.3, xxx=-1, xxxx=0.6, yy=0, yyyy=1)
    for index, params in enumerate([*map(random_quartic, (1, 2, 5)), flat]):
        true = numpy.solve(params, ORIGIN).true_vacuum
        assert_as_in_python(solve, "quartic", params, [0.001, 0, 0], 1.05 * true, 3 + index % 2)
    for tilt in (0.3, -0.3):
        assert_as_in_python(solve, "ridge", {"k": 16, "c": tilt}, [0, 0], [1, 0])
    assert_as_in_python(solve, "pieces", {"c": 0.3, "j": 0}, [0], [1])
    assert_as_in_python(solve, "conformal", {"m2": 0.01}, [0], [1])
    assert_as_in_python(solve, "real", real_point(), [0, 140], [230, 0])


def test_a_side_route_into_the_same_vacuum_may_win(solve):
    numpy = models()["quartic"].load()
    params = random_quartic(271)
    true = numpy.find_vacua(params)[0].point
    assert numpy.solve(params, ORIGIN, true)._routes.is_side
    assert_as_in_python(solve, "quartic", params, ORIGIN, true)


def test_a_bounce_that_ends_elsewhere_has_its_own_status(solve):
    runaway = couplings(xx=0.5, xxx=-1)
    assert_as_in_python(solve, "quartic", runaway, ORIGIN, ALONG_X)
    assert solve("quartic", runaway, ORIGIN, ALONG_X).status == "other_vacuum"


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("quartic", reduced_quartic(0.45), ORIGIN, ALONG_X), "no_bounce", "nothing below"),
        (("quartic", reduced_quartic(0.8), ORIGIN, ALONG_X), "no_false_vacuum", "No minimum"),
        (("quartic", couplings(xxx=-1, xxxx=1), ORIGIN, ALONG_X), "no_false_vacuum", "No minimum"),
        (("quartic", couplings(xx=1, xxxx=-1), ORIGIN, [2, 0, 0], 4), "not_converged", ""),
        (
            ("quartic", reduced_quartic(0.5 + 1e-9), ORIGIN, ALONG_X, 3, 1e-10),
            "not_converged",
            "Rounding",
        ),
        (("quartic", reduced_quartic(0.6), ORIGIN, None), "bad_input", "does not declare"),
        (("quartic", reduced_quartic(0.6), ORIGIN, [np.inf, 0, 0]), "bad_input", "not finite"),
        (("quartic", reduced_quartic(0.6), ORIGIN, ALONG_X, 2), "bad_input", "dim must"),
        (("quartic", reduced_quartic(0.6), ORIGIN, ALONG_X, 3, np.nan), "bad_input", "rtol must"),
        (("pieces", {"c": 0.3, "j": 1e-5}, [0], [1], 3, 1e-5), "not_converged", "V jumps"),
        (("conformal", {"m2": 0.01}, [-1], [1]), "no_false_vacuum", "No minimum"),
        (("hostile", {"int": 0.3, "NAN": 1}), "bad_input", "'lane' is not a finite"),
        (("hostile", {"int": 0.3, "NAN": -1, "lane": 1}), "no_bounce", "is not real"),
    ],
)
def test_a_failure_is_a_status_with_a_text(solve, arguments, status, words):
    found = solve(*arguments)
    assert (found.status, words in found.message) == (status, True), found.message
    assert np.isnan([*found.action, *found.action_error, *found.centre, *found.slopes]).all()


def test_an_unphysical_point_is_named(solve):
    solver = models()["real"].load()
    params = real_point(b_4=-1)
    found = solve("real", params, [0, 140], [230, 0])
    assert (found.status, found.message) == ("unphysical", solver.solve_many(params).message)


def test_names_stay_text_and_declarations_count(solve):
    found = solve("hostile", {"int": 0.3, "NAN": 1, "lane": 0.6})
    assert (found.field, found.action) == (HOSTILE, pytest.approx(symbounce.quartic_action(0.6)))
    assert found.defaults == pytest.approx([0.3, 1, np.nan, np.nan], nan_ok=True)
    assert found.potential == 1.5


@pytest.mark.parametrize(("compiler", "language"), [("clang", AS_C), ("g++", AS_CPP)])
def test_the_other_compilers_do_not_warn(folder, compiler, language):
    need(compiler)
    run(compiler, *language, *STRICT, "-fsyntax-only", folder / "driver.c")


def test_the_example_builds_optimised_and_holds_no_state(tmp_path):
    need("g++")
    source = ROOT / "examples" / "singlet.cpp"
    run(
        "g++",
        "-std=c++17",
        "-O2",
        *STRICT,
        "-I",
        ROOT / "generated",
        "-c",
        source,
        "-o",
        tmp_path / "o",
    )
    run("g++", tmp_path / "o", "-o", tmp_path / "singlet")
    output = run(tmp_path / "singlet")
    action = examples.singlet.model.load().solve().action
    assert (f"S3/T = {action / 85:.7g}" in output, "T = 115: no_bounce" in output) == (True, True)
    assert not re.search(r" [bB] ", run("nm", tmp_path / "o"))
    header = (ROOT / "generated" / "singlet.h").read_text()
    assert not re.search(
        r"\b(printf|puts|exit|abort|assert)\(|stdio|^ +static ", header, re.MULTILINE
    )


def test_fast_math_is_refused():
    need("gcc")
    command = ["gcc", "-ffast-math", "-fsyntax-only", ROOT / "generated" / "singlet.h"]
    assert (
        b"without -ffast-math" in subprocess.run(command, capture_output=True, check=False).stderr
    )


def test_the_committed_header_is_fresh():
    assert examples.singlet.model.check(ROOT / "generated" / "singlet.h") == Staleness.FRESH


def test_staleness_covers_headers(tmp_path, capsys):
    model, other = models()["conformal"], models()["bare"]
    path = tmp_path / "one.h"
    assert model.check(path) == Staleness.MISSING
    text = model.generate(path).read_text()
    assert (model.check(path), other.check(path)) == (Staleness.FRESH, Staleness.MODEL_CHANGED)
    weight = re.search(r"_LOBATTO_WEIGHTS\[\] = \{\s+([\d.]+)", text)
    for factor, state in [(1 + 1e-15, Staleness.FRESH), (1 + 1e-6, Staleness.GENERATOR_CHANGED)]:
        changed = text[: weight.start(1)] + repr(float(weight[1]) * factor) + text[weight.end(1) :]
        path.write_text(sealed(changed))
        assert (changed != text, model.check(path)) == (True, state)
    for content, state in [(changed, Staleness.EDITED), ("int mine;\n", Staleness.FOREIGN)]:
        path.write_text(content)
        assert model.check(path) == state
        with pytest.raises(FileExistsError):
            model.generate(path)
    command = ["generate", str(ROOT / "examples" / "quartic.py"), "-o", str(path)]
    assert [main([*command, flag]) for flag in ("--check", "--force", "--check")] == [1, 0, 0]
    assert "one_solve(" in path.read_text()


def test_a_module_that_an_earlier_release_wrote_as_a_header_is_replaced(tmp_path):
    model = models()["bare"]
    path = tmp_path / "old.h"
    path.write_text(model.source)
    assert model.check(path) == Staleness.GENERATOR_CHANGED
    assert "old_solve(" in model.generate(path).read_text()


@pytest.mark.parametrize(
    ("name", "prefix"), [("2hdm.h", "model_2hdm"), ("my-λ.hpp", "my_lambda"), ("sb.h", "model_sb")]
)
def test_the_file_names_the_functions(tmp_path, name, prefix):
    assert (
        f"symbounce_result {prefix}_solve("
        in models()["bare"].generate(tmp_path / name).read_text()
    )


def test_what_a_header_cannot_hold_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match="need the function besselk, which libm lacks"):
        model_of("besselk(2, 1 + x^2)", "x").generate(tmp_path / "k.h")
    with pytest.raises(ValueError, match=r"name it k\.h"):
        models()["bare"].generate(tmp_path / "k.cpp")
    with pytest.raises(ValueError, match="stands alone"):
        models()["bare"].generate(tmp_path / "k.h", shared_runtime=True)
    assert not list(tmp_path.iterdir())


def test_a_step_uphill_stalls_and_a_profile_that_moved_far_needs_another_mesh(tmp_path):
    need("gcc")
    model_of("x^2/4 - x^3 + 5*x^4/8", "x").generate(tmp_path / "well.h")
    (tag,) = set(re.findall(r"\bsb(\w+)_line_search", (tmp_path / "well.h").read_text()))
    source = Path(__file__).with_name("safeguards.c").read_text()
    (tmp_path / "main.c").write_text(re.sub(r"\b(sb|SB)_", rf"\g<1>{tag}_", source))
    run("gcc", *AS_C, *STRICT, *SANITIZED, tmp_path / "main.c", "-o", tmp_path / "main", "-lm")
    assert run(tmp_path / "main") == "1 1 0\n"
