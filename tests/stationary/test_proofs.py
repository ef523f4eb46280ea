"""A proof is a claim. These are the cases in which a careless one would be false."""

import shutil
import subprocess
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symbounce import stationary_points
from symbounce.solvers.adapter import model_code
from symbounce.stationary.compiled import track_in_c, tracker_source
from symbounce.stationary.enclosures import enclose, finite_roots
from symbounce.stationary.forms import Form
from symbounce.stationary.homotopy import simple_start, track
from symbounce.stationary.roots import all_roots
from symbounce.stationary.tracing import atoms_of, traced_potential
from tests.stationary import families
from tests.support import solver_of

D_FLAT = "(x^2 - y^2)^2 + e*x^4 + x^2 + y^2 - B*x*y + A*x^2*y"


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def random_form(seed, n=2):
    solver = families.soft_susy(n).load()
    code = model_code(solver)
    points = families.soft_susy_points(n, 1, np.random.default_rng(seed))
    values = np.column_stack([points[name] for name in code.parameters])
    return Form.at(traced_potential(solver, code), atoms_of(code, values)[0]), values[0]


def exact_potential(form, values):
    """From the model's own formula, in the form's units."""
    model = families.soft_susy(form.n)
    exact = [sp.Rational(Fraction(x)) for x in (*values, *form.units, form.height)]
    V = model.potential.xreplace(dict(zip(model.parameters, exact, strict=False)))
    return V.xreplace({x: exact[-3 + i] * x for i, x in enumerate(model.fields)}) / exact[
        -1
    ], model.fields


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_each_box_holds_the_true_root_and_its_hessian(seed):
    form, values = random_form(seed)
    start, roots = simple_start(form.polynomial, 0)
    z = finite_roots(
        form, track(form.polynomial, start, form.coefficients.centre[None], roots, 1e-3)[0]
    ).proved
    V, fields = exact_potential(form, values)
    slopes = sp.lambdify(fields, [V.diff(x) for x in fields], "mpmath")
    hessian = sp.lambdify(fields, sp.hessian(V, fields), "mpmath")
    assert len(z) == 9
    for precisely in (False, True):
        holds, radius, ball, _ = enclose(form, z, np.arange(2), precisely=precisely)
        assert holds.all()
        with mpmath.workdps(120):
            for row, point in enumerate(z[:, :2].tolist()):
                true = mpmath.findroot(slopes, point)
                assert all(abs(true[i] - point[i]) <= radius[row, i] for i in range(2))
                at = hessian(*true)
                for i, j in np.ndindex(2, 2):
                    assert abs(at[i, j] - ball.centre[row, i, j]) <= ball.radius[row, i, j]


def test_a_lost_path_is_not_made_up_by_one_that_is_found_twice():
    def jumping(*arguments):
        ends = track(*arguments)
        at_origin = np.abs(ends[0, :, :-1]).max(axis=1) < 1e-6
        ends[0, at_origin] = ends[0, ~at_origin][0]
        return ends

    form, _ = random_form(1)
    (roots,) = all_roots([form], jumping)
    assert (roots.number, roots.complete) == (8, False)


def test_a_path_that_jumps_once_is_tracked_again():
    def careless(*arguments):
        ends = track(*arguments)
        return ends[:, [0] * ends.shape[1]] if arguments[-1] > 5e-3 else ends

    assert next(all_roots([random_form(1)[0]], careless)).complete


@pytest.mark.parametrize("gap", [1e-10, -1e-10, 0])
def test_two_roots_that_nearly_meet(gap):
    """The slope is x ((x - 1)^2 - gap)."""
    found = stationary_points(solver_of("x^4/4 - 2*x^3/3 + (1 - g)*x^2/2"), {"g": gap})
    assert (found.complete, len(found)) == (gap != 0, 2 + np.sign(gap))


@pytest.mark.parametrize(
    ("params", "bounded", "direction"),
    [
        ({"B": 1.999, "A": 0}, True, None),
        ({"B": 2.001, "A": 0}, False, [1, 1]),
        ({"B": -2.001, "A": 0}, False, [1, -1]),
        ({"B": 0, "A": 0.01}, False, [1, -1]),
    ],
)
def test_the_lower_orders_decide_along_a_flat_direction(params, bounded, direction):
    solver = solver_of(D_FLAT, "x y")
    found = stationary_points(solver, params | {"e": 0})
    assert (found.complete, found.bounded) == (True, bounded)
    if direction:
        assert np.abs(found.falling_direction) == pytest.approx(np.abs(direction) / 2**0.5)
        assert solver.potential(1e4 * found.falling_direction, params | {"e": 0}) < 0


@pytest.mark.parametrize("e", [-1e-20, 1e-20])
def test_a_direction_that_is_flat_only_to_rounding_proves_nothing(e):
    """With e < 0, V turns down beyond 1e10. Floats cannot see that."""
    found = stationary_points(solver_of(D_FLAT, "x y"), {"e": e, "B": 1, "A": 0})
    assert (found.complete, found.bounded) == (False, None)


def test_a_line_of_roots_is_not_complete():
    found = stationary_points(solver_of("(x^2 - y^2)^2 + x^2 + y^2 - B*x*y", "x y"), {"B": 2})
    assert (found.complete, found.bounded) == (False, None)
    # V = (x - y)^2 ((x + y)^2 + 1). Only the double root at infinity along (1, -1) is isolated.
    assert found.roots == 2


def test_a_flat_direction_with_irrational_components():
    found = stationary_points(solver_of("(x^2/3 - y^2)^2 + x^2 - y^2", "x y"))
    assert (found.complete, found.bounded) == (True, True)


@given(st.floats(0.1, 2), st.floats(0.1, 2), st.sampled_from([-1e-2, -1e-6, 1e-6, 1e-2]))
def test_boundedness_is_copositivity(a, b, margin):
    solver = solver_of("x^2 - y^2 + a*x^4 + b*y^4 + c*x^2*y^2", "x y")
    params = {"a": a, "b": b, "c": -2 * (a * b) ** 0.5 * (1 - margin)}
    found = stationary_points(solver, params)
    assert found.bounded == (margin > 0)
    if margin < 0:
        assert solver.potential(1e8 * found.falling_direction, params) < 0


@pytest.mark.slow
def test_both_trackers_find_the_same_roots():
    forms = [random_form(seed, 3)[0] for seed in range(10)]
    for ours, theirs in zip(all_roots(forms, track), all_roots(forms, track_in_c), strict=True):
        assert ours.complete
        assert theirs.complete
        assert np.sort(ours.points, axis=0) == pytest.approx(
            np.sort(theirs.points, axis=0), abs=1e-8
        )


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(("n", "degree"), [(1, 2), (4, 4), (2, 6)])
def test_the_tracker_compiles_without_a_warning(compiler, n, degree, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    (tmp_path / "tracker.c").write_text(tracker_source(n, degree))
    flags = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror", "-c", "tracker.c"]
    done = subprocess.run(
        [compiler, *flags], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
