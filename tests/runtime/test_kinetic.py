import pickle
from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symbounce
from examples import two_field as paper
from symbounce.runtime.linear.banded import solve_banded
from symbounce.runtime.linear.condensed import solve_condensed
from symbounce.runtime.linear.operator import PinnedOperator
from symbounce.runtime.mesh.action import evaluate_trial
from symbounce.runtime.mesh.elements import change_of_degree
from symbounce.runtime.mesh.kinetic import kinetic_term
from symbounce.runtime.pipeline.ranking import is_symmetry
from tests.support import (
    PAPER_ACTION,
    REFERENCE_ACCURACY,
    assert_right,
    import_by_path,
    reference,
    reference_solver,
    run_python,
    solver_of,
    two_field,
)

x, y, a, b, c, unit = sp.symbols("x y a b c unit")
ONE = x**2 / 2 - x**3 + 0.4 * x**4


@cache
def one_field(kinetic, potential=ONE):
    symbols = sp.Tuple(kinetic, potential).free_symbols - {x}
    return symbounce.Model(potential, [x], sorted(symbols, key=str), kinetic=kinetic).load()


def in_other_fields(model, old, parameters):
    """`old` gives the model's fields in x and y, or in x alone."""
    new = [x, y][: len(old)]
    jacobian = sp.Matrix(old).jacobian(new)
    potential = model.potential.xreplace(dict(zip(model.fields, old, strict=True)))
    parameters = [*model.parameters, *parameters]
    return symbounce.Model(potential, new, parameters, kinetic=jacobian.T * jacobian)


@cache
def warped():
    old = [sp.sinh(a * x) / a, unit * y + b * x**2 + c * x]
    return in_other_fields(paper.model, old, [a, b, c, unit]).load()


WARP = {"delta": 0.4, "a": 1.2, "b": 0.4, "c": -0.3, "unit": 2.0}


@pytest.mark.slow
@pytest.mark.parametrize("name", reference("kinetic"))
@pytest.mark.parametrize("rtol", [1e-6, 1e-10])
def test_reference_values(name, rtol):
    solver = reference_solver("kinetic", name)
    for point in reference("kinetic")[name]["points"]:
        vacua = point["false_vacuum"], point["true_vacuum"]
        bounce = solver.solve(point["parameters"], *vacua, dim=point["dim"], rtol=rtol)
        assert abs(bounce.action / point["action"] - 1) <= rtol + REFERENCE_ACCURACY
        assert abs(bounce.action - point["action"]) <= bounce.action_error + 2e-8 * bounce.action


@pytest.mark.slow
@settings(max_examples=30)
@given(
    st.floats(0.1, 2),
    st.floats(-1, 1),
    st.floats(-1, 1),
    st.floats(-3, 3),
    st.floats(0.02, 0.9),
    st.sampled_from([2, 3, 4, 6]),
)
def test_a_change_of_fields_leaves_the_action_alone(a, b, c, decades, delta, dim):
    truth = two_field.solve({"delta": delta}, dim=dim, rtol=1e-9)
    params = {"delta": delta, "a": a, "b": b, "c": c, "unit": 10**decades}
    bounce = warped().solve(params, [0, 0], dim=dim)
    assert_right(bounce, truth.action, accuracy=1e-9)
    slopes = bounce.action_gradient
    assert slopes["delta"] == pytest.approx(truth.action_gradient["delta"], rel=1e-3)
    for name in ("a", "b", "c"):  # They enter both V and K, and cancel between them.
        assert abs(slopes[name]) < 1e-3 * truth.action / delta


def test_masses_and_the_tail_are_those_of_the_canonical_fields():
    bounce = warped().solve(WARP)
    truth = two_field.solve()
    vacua = [one.find_vacua(p) for one, p in [(warped(), WARP), (two_field, None)]]
    for ours, theirs in zip(*vacua, strict=True):
        assert ours.masses == pytest.approx(theirs.masses, rel=1e-9)
    rho = np.array([0.5, 2, 8, 1.5 * bounce.rho[-1]])
    first, second = bounce(rho).T
    old = np.column_stack([np.sinh(1.2 * first) / 1.2, 2 * second + 0.4 * first**2 - 0.3 * first])
    assert old[:3] == pytest.approx(truth(rho[:3]), rel=1e-3, abs=1e-7)
    tail = bounce(rho[-1])
    assert np.abs(bounce.source(rho[-1])).max() < 1e-6 * np.abs(tail).max()
    assert bounce.residual < 1e-2 < bounce.history[0].residual


def test_lengths_of_one_field_do_not_depend_on_its_coordinate():
    bounce = one_field(sp.cosh(x) ** 2, ONE.subs(x, sp.sinh(x))).solve(rtol=1e-9)
    truth = one_field(sp.S.One).solve(rtol=1e-9)
    for name in ("radius", "wall_width", "distance", "E", "alpha"):
        assert getattr(bounce, name) == pytest.approx(getattr(truth, name), rel=1e-5)


@pytest.mark.parametrize("dim", [3, 4])
def test_a_constant_factor_scales_the_action(dim):
    factors = np.geomspace(1e-12, 1e12, 25)
    scan = one_field(c).solve_many({"c": factors}, dim=dim, gradient=True)
    truth = solver_of(str(ONE)).solve(dim=dim, rtol=1e-10).action * factors ** (dim / 2)
    assert (np.abs(scan.action - truth) <= scan.action_error).all()
    assert scan.action_gradient["c"] == pytest.approx(dim / 2 * truth / factors, rel=1e-6)


def test_a_scan_agrees_with_single_solves_and_marks_only_its_ghosts():
    solver = reference_solver("kinetic", "constant")
    mixing = np.linspace(-1.3, 1.6, 30)
    scan = solver.solve_many({"c": mixing})
    is_ghost = mixing**2 > 2
    assert (scan.status == np.where(is_ghost, "bad_kinetic_term", "ok")).all()
    for index in (0, 11, 27):
        assert scan.action[index] == pytest.approx(solver.solve({"c": mixing[index]}).action, 2e-6)


def test_both_linear_solvers_invert_the_second_derivative_of_the_action():
    bounce = warped().solve(WARP)
    shifted, profiles = bounce._shifted, bounce._profiles
    mesh = profiles.mesh
    trial = evaluate_trial(shifted, mesh, profiles.phi, profiles.scale)
    operator = PinnedOperator.at(mesh, trial)
    change = np.random.default_rng(1).normal(size=trial.phi.shape)
    ahead, behind = (
        evaluate_trial(shifted, mesh, trial.phi + step * change, trial.scale)
        for step in (1e-6, -1e-6)
    )
    source = (
        ahead.force - behind.force + trial.measure * (ahead.gradient - behind.gradient)
    ) / 2e-6
    pinned = slice(operator.wall[0] * mesh.degree, (operator.wall[0] + 1) * mesh.degree)
    pin = operator.pin.reshape(-1, 2)
    source[0, pinned] += pin * (pin * change[0, pinned]).sum()
    for solve in (solve_banded, solve_condensed):
        response, negative = solve(operator, source[None])
        assert negative == 0
        assert response[0] == pytest.approx(change, abs=1e-4)


def test_a_second_negative_mode_that_only_the_metric_makes():
    """Along y = 0 the bounce is canonical, but a detour shortens the way."""
    potential = ONE + 0.02 * y**2 + y**4
    bounce = (
        symbounce.Model(potential, [x, y], kinetic=sp.diag(sp.exp(-8 * y**2), 1)).load().solve()
    )
    assert bounce.action < 0.9 * one_field(sp.S.One).solve().action
    assert np.abs(bounce.profile[:, 1]).max() > 0.1


@pytest.mark.parametrize("slope", [-0.5, 0.5])
def test_the_search_tells_apart_vacua_that_only_the_metric_does(slope):
    solver = one_field(sp.exp(c * x * (x**2 - 2)), x**2 / 2 - x**4 / 2 + x**6 / 10)
    both = [solver.solve({"c": slope}, [0], [side]).action for side in (-1.6, 1.6)]
    assert max(both) > 1.2 * min(both)
    assert solver.solve({"c": slope}, [0]).action == pytest.approx(min(both), rel=2e-6)
    assert solver.solve_many({"c": [slope]}, [0]).action == pytest.approx(min(both), rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("angle", [1e-4, 1e4])
def test_the_search_does_not_depend_on_the_units_of_a_field(angle):
    """Its lowest bounce leads along a ray, which in these fields lies beside another route."""
    text = "0.3*x^2 + 0.02*y^2 - 0.9*x^3 - 0.45*y^3 + 0.6*x*y^2 - 0.7*x^2*y + 0.3*(x^2 + y^2)^2"
    canonical = solver_of(text, "x y")
    potential = symbounce.parse_potential(text).subs({x: unit * x}, simultaneous=True)
    solver = symbounce.Model(potential, [x, y], [unit], kinetic=sp.diag(unit**2, 1)).load()
    truth = canonical.solve(None, [0, 0], rtol=1e-9)
    assert_right(solver.solve({"unit": angle}, [0, 0]), truth.action, accuracy=1e-9)


def test_false_vacua_that_only_the_metric_tells_apart_are_not_chosen_in_silence():
    solver = one_field(sp.exp(x), x**2 * (x**2 - 1) ** 2 + x**2 / 20)
    with pytest.raises(symbounce.NoFalseVacuumError, match="Several"):
        solver.solve()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kinetic", "place"),
    [
        (1 - 4 * x**2, r"at \(0.5\)"),
        ((x - 0.5) ** 2, r"at \(0.5\)|at \(0.49999"),
        ((x - 0.5) ** 2 - 1e-4, r"at \(0.49\)"),
        (x**2, "false vacuum"),
        (1 + 1 / sp.Abs(x), "false vacuum"),
        (x - 0.1, "false vacuum"),
        (sp.Piecewise((1, x < 0.5), (2, True)), r"jumps at \(0.5\)"),
    ],
)
def test_a_metric_that_fails_where_the_bubble_goes_is_named(kinetic, place):
    with pytest.raises(symbounce.KineticTermError, match=place):
        one_field(kinetic).solve(None, [0], [1.4])


@pytest.mark.slow
def test_a_metric_that_only_fades_is_not_called_a_ghost():
    scan = one_field(sp.exp(c * x), x**2 / 2 - x**3 + x**4 / 11).solve_many(
        {"c": [-1, -5]}, [0], [8]
    )
    assert scan.status[0] == "ok"
    assert scan.status[1] != "bad_kinetic_term"


def test_a_ghost_across_the_path_is_named():
    model = symbounce.Model(ONE + y**2, [x, y], kinetic=sp.diag(1, 1 - 4 * x**2))
    with pytest.raises(symbounce.KineticTermError, match=r"at \(0.5, 0\)"):
        model.load().solve()


def test_a_ghost_beyond_the_bubble_does_no_harm():
    thick = x**2 / 20 - x**3 + 0.4 * x**4
    bounce = one_field(1 - x**2, thick).solve(None, [0], [1.8])
    truth = one_field(sp.cos(x) ** 4, thick.subs(x, sp.sin(x))).solve(None, [0], [1.5])
    assert_right(bounce, truth.action, accuracy=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("rtol", [1e-4, 1e-7])
@pytest.mark.parametrize("place", [0.13, 0.4, 0.77])
def test_the_error_bar_holds_across_a_cusp_of_the_metric(place, rtol):
    old = x + 3 * sp.Max(x - a, 0) ** 2
    solver = one_field((1 + 6 * sp.Max(x - a, 0)) ** 2, ONE.subs(x, old))
    truth = one_field(sp.S.One).solve(rtol=1e-10).action
    assert_right(solver.solve({"a": place}, [0], rtol=rtol), truth, rtol)


def test_the_error_bar_sees_a_narrow_feature_that_only_the_metric_has():
    solver = one_field(1 + sp.exp(-(((x - a) / 0.01) ** 2)) / 10)
    for place in (0.3, 0.55, 0.8):
        truth = solver.solve({"a": place}, rtol=1e-10).action
        assert_right(solver.solve({"a": place}, rtol=1e-4), truth, 1e-4)


@pytest.mark.slow
def test_a_cusp_of_the_metric_cannot_hide_between_two_rules():
    """Wherever it lies in an element, the claimed error covers that of the element's rule."""
    plain = one_field(sp.S.One).solve(rtol=1e-4)
    mesh, phi = plain._profiles.mesh, plain._profiles.phi
    fine = mesh.of_degree(400)
    solver = one_field(1 + sp.Abs(x - a) / 100)
    for place in np.linspace(0.1, 1.2, 60):
        term = kinetic_term(solver.solve({"a": place}, [0], [1.4], rtol=1e-2)._shifted)
        local, slopes = mesh.split(phi), mesh.slopes(phi)
        change = change_of_degree(mesh.degree, fine.degree)
        exact = np.vecdot(fine.slope_weights[..., 0], term.density(change @ local, change @ slopes))
        wrong = np.abs(exact - term.energies(mesh, phi, slopes) / 2)
        assert wrong.sum() <= term.errors(mesh, phi)[0].sum()


def test_a_trial_that_meets_a_ghost_has_no_action():
    bounce = one_field(1 - x / 3).solve(None, [0], [1.4])
    shifted, profiles = bounce._shifted, bounce._profiles
    mesh = profiles.mesh
    for stretch, is_sound in ((1, True), (2.5, False)):
        phi = stretch * profiles.phi
        with np.errstate(invalid="ignore"):
            energy, *_ = kinetic_term(shifted).on_mesh(mesh, phi, mesh.slopes(phi))
        assert np.isfinite(energy[0]) == is_sound


@pytest.mark.parametrize("slope", [0, 0.5])
def test_a_mirror_of_v_is_a_symmetry_only_if_the_metric_has_it_too(slope):
    solver = one_field(sp.exp(c * x * (x**2 - 2)), x**2 / 2 - x**4 / 2 + x**6 / 10)
    shifted = solver.solve({"c": slope}, [0])._shifted
    assert is_symmetry(shifted, np.array([[1.5]]), np.array([[True]])) == (slope == 0)


def test_a_massless_tail():
    potential = x**4 / 4 * (-0.1 + 0.005 * sp.log(x**2) ** 2)
    old = x + x**2 + x**3
    truth = one_field(sp.S.One, potential).solve(None, [0], dim=4, rtol=1e-9)
    bounce = one_field(old.diff(x) ** 2, potential.subs(x, old)).solve(None, [0], dim=4)
    assert_right(bounce, truth.action, accuracy=1e-9)


@pytest.mark.slow
def test_an_infimum_is_no_bounce_in_other_fields_either():
    old = sp.sinh(x)
    with pytest.raises(symbounce.BounceError):
        one_field(sp.cosh(x) ** 2, old**2 / 2 - old**4).solve(None, [0], dim=4, rtol=1e-3)


def test_pohozaev_does_not_forbid_what_a_metric_allows():
    """In its canonical field this V falls as a cube, and has a bounce."""
    kinetic = 1 + x**2
    bounce = one_field(kinetic, x**2 / 2 - x**4).solve(None, [0], dim=4)
    assert bounce.action_error < 1e-6 * bounce.action


def test_an_angle_that_v_does_not_hold():
    radial = ONE.subs(x, x - 1)
    model = symbounce.Model(radial, [x, y], kinetic=sp.diag(1, x**2))
    bounce = model.load().solve(None, [1, 0.3], [2.4, 0.3])
    assert_right(bounce, one_field(sp.S.One).solve(rtol=1e-10).action)


@pytest.mark.slow
def test_a_sphere_in_normal_coordinates():
    """A composite Higgs, whose metric has a removable singularity in the false vacuum."""
    h2 = x**2 + y**2
    vector = sp.Matrix([x, y])
    shrinking = sp.sin(sp.sqrt(h2)) ** 2 / h2
    kinetic = shrinking * sp.eye(2) + (1 - shrinking) * vector * vector.T / h2
    bounce = (
        symbounce.Model(ONE + y**2, [x, y], kinetic=kinetic).load().solve(None, [0, 0], [1.4, 0])
    )
    assert_right(bounce, one_field(sp.S.One).solve(rtol=1e-10).action)


@pytest.mark.slow
def test_other_ways_to_solve():
    model = in_other_fields(paper.model, [sp.sinh(x), y + x / 3], [])
    solver = model.load()
    params = {"delta": 0.4}
    first = solver.solve({"delta": 0.39})
    assert_right(solver.solve(params, guess=first), PAPER_ACTION)
    assert_right(solver.solve(params, [0, 0], [1, 1], ansatz="paper"), PAPER_ACTION)
    compiled = model.load(backend="c").solve(params)
    assert_right(compiled, PAPER_ACTION)
    assert compiled.backend == "numpy"


def test_what_needs_canonical_fields_says_so(tmp_path):
    model = symbounce.Model(ONE, [x], kinetic=1 + x**2)
    solver = model.load()
    for solve in (solver.solve, solver.solve_many):
        with pytest.raises(ValueError, match="semi-analytic method needs canonical"):
            solve(method="semi-analytic")
    with pytest.raises(symbounce.NoPrefactorError, match="canonical"):
        symbounce.prefactor(solver, solver.solve())
    with pytest.raises(ValueError, match="header needs canonical"):
        model.generate(tmp_path / "model.h")
    assert not list(tmp_path.iterdir())
    found = symbounce.lifetime(solver)
    assert found.method == "estimate"
    assert "canonical" in found.notes[0]


@pytest.mark.parametrize("shared", [False, True])
def test_a_generated_module_and_its_analysis(tmp_path, shared):
    model = symbounce.Model(ONE, [x], {c: 2}, kinetic=1 + c * symbounce.JB(x**2) ** 2 / 5)
    module = import_by_path(model.generate(tmp_path / "curved.py", shared_runtime=shared))
    action = model.load().solve(dim=4).action
    assert module.solve(dim=4).action == action
    assert symbounce.lifetime(module).bounce.action == action
    assert module.kinetic([[0.0]])[0] == pytest.approx(1 + 0.4 * (np.pi**4 / 45) ** 2)


@pytest.mark.slow
def test_a_bounce_pickles(tmp_path):
    bounce = warped().solve(WARP)
    (tmp_path / "bounce").write_bytes(pickle.dumps(bounce))
    code = "import pickle; print(pickle.load(open('bounce', 'rb')).radius)"
    assert float(run_python(code, tmp_path)) == pytest.approx(bounce.radius, rel=1e-12)


@pytest.mark.parametrize("kinetic", [None, 1, 1.0, sp.eye(2), np.eye(2), [[1, 0], [0, 1]]])
def test_a_canonical_term_changes_nothing(kinetic):
    arguments = paper.model.potential, paper.model.fields, paper.model.parameters
    model = symbounce.Model(*arguments, kinetic=kinetic)
    assert model.source == symbounce.Model(*arguments).source
    assert model.kinetic == sp.eye(2)
    assert model.fingerprint != symbounce.Model(*arguments, kinetic=2).fingerprint


@pytest.mark.parametrize(
    ("kinetic", "error", "words"),
    [
        (sp.Matrix([[1, x], [0, 1]]), ValueError, "symmetric"),
        ([1, x**2], ValueError, "sympy.diag"),
        (sp.eye(3), ValueError, "2 x 2"),
        (1 + c * x, ValueError, "undeclared symbol 'c'"),
        ("1 + x^2", TypeError, "not the string"),
        (-1, ValueError, "positive definite"),
        (sp.diag(x, 0), ValueError, "entry for y is 0"),
        ([[1, 2], [2, 1]], ValueError, "positive definite"),
        (1 + sp.I * x, ValueError, "complex|real"),
    ],
)
def test_a_bad_declaration(kinetic, error, words):
    with pytest.raises(error, match=words):
        symbounce.Model(ONE + y**2, [x, y], kinetic=kinetic)
