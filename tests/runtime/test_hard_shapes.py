import math

import numpy as np
import pytest
from scipy.special import spence

import symbounce
from benchmarks.collocation import collocation_action
from symbounce.runtime.mesh.mesh import Mesh
from tests.support import PAPER, QUARTIC, assert_right, reference, reference_solver, solver_of

ALPHAS = [0.500001, 0.51, 0.7, 0.749999]
UNBOUNDED = "x^2/2 - g*x^3/3 - l*x^4/4"


def assert_collocation_agrees(solver, *arguments, **options):
    bounce = solver.solve(*arguments, **options)
    assert_right(bounce, collocation_action(solver, bounce), accuracy=1e-9)


@pytest.mark.parametrize("dim", [3, 4])
@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize("mass2", [1, 1e6])
def test_every_wall_in_a_rotated_basis(alpha, dim, mass2):
    solver = solver_of(QUARTIC.replace("x", "(0.6*x + 0.8*y)") + " + M*(0.8*x - 0.6*y)^2/2", "x y")
    bounce = solver.solve({"a": alpha, "M": mass2}, [0, 0], [0.6, 0.8], dim=dim)
    assert_right(bounce, symbounce.quartic_action(alpha, dim), accuracy=2e-9)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_every_wall_is_found_far_from_the_origin(alpha):
    bounce = solver_of(QUARTIC.replace("x", "(x - 37)")).solve({"a": alpha})
    assert_right(bounce, symbounce.quartic_action(alpha), accuracy=2e-9)


@pytest.mark.parametrize("dim", [2, 3, 4, 5, 8, 15])
def test_thin_wall_limit_in_any_dimension(dim):
    depth, tension = 1e-6, 1 / 6
    radius = (dim - 1) * tension / depth
    expected = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2) * tension * radius ** (dim - 1) / dim
    action = solver_of(QUARTIC).solve({"a": 0.5 + depth}, [0], [1], dim=dim).action
    assert action == pytest.approx(expected, rel=3 * dim * depth)


@pytest.mark.parametrize("dim", [2, 3, 4, 6, 10])
def test_gaussian_bounce_of_the_logarithmic_potential(dim):
    bounce = reference_solver("hard", "logarithmic").solve({"m": 3, "w": 1e5}, dim=dim)
    assert_right(bounce, math.pi ** (dim / 2) * math.e**dim * 1e10 / (2 * 3 ** (dim - 2)))
    exact = 1e5 * np.exp(dim / 2 - 9 * bounce.rho**2 / 2)
    assert np.abs(np.abs(bounce.profile[:, 0]) - exact).max() < 1e-3 * exact[0]


@pytest.mark.parametrize("m", [1.25, 2, 5])
def test_power_law_tails(m):
    bounce = reference_solver("hard", "fubini").solve({"m": m}, [0.01], dim=4)
    assert_right(bounce, m * math.pi**2 / (4 * m * m - 1))


@pytest.mark.parametrize("p", [0.05, 0.7, 0.9999])
def test_singular_true_vacuum(p):
    bounce = reference_solver("hard", "espinosa_konstandin").solve({"p": p}, [0], [1], dim=4)
    assert_right(bounce, -(math.pi**2) / 3 * (p + spence(1 - p / (p - 1))))
    assert bounce.profile[0, 0] == pytest.approx(p, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "fields", "vacua", "params", "dim"),
    [
        (PAPER, "x y", ([0, 0], [1, 1]), {"delta": 0.4}, 2),
        (PAPER, "x y", ([0, 0], [1, 1]), {"delta": 1.99}, 2),
        (PAPER, "x y", ([0, 0], [1, 1]), {"delta": 0.4}, 6),
        (UNBOUNDED, "x", ([0], None), {"g": 1, "l": 1}, 4),
        ("x^2/2 - x^4/4 + x^6/1e6", "x", ([0], None), {}, 4),
        ("cosh(x) - x^4/3", "x", ([0], None), {}, 3),
        ("sin(x)^2 + cos(3*x)/5 - x/10", "x", ([-0.5], None), {}, 3),
        ("x^2/2 - 2*x^3 - log(1 - x^2)*x^2", "x", ([0], None), {}, 3),
        ("x^2/2 - x^3 + x^4/3 + abs(x - 1/2)^3/10", "x", ([0], None), {}, 3),
    ],
)
def test_against_collocation(text, fields, vacua, params, dim):
    assert_collocation_agrees(solver_of(text, fields), params, *vacua, dim=dim)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "fields", "twin"),
    [
        ("x^4*(log(x) - 1/4) + x^2/10", "x", "x^4*(log(x^2)/2 - 1/4) + x^2/10"),
        ("x^2/2 - x^(5/2) + x^4/10", "x", "x^2/2 - abs(x)^(5/2) + x^4/10"),
        ("(x^2 + y^2)/2 - (x^2 + y^2)^(3/2) + (x^2 + y^2)^2/3", "x y", "x^2/2 - x^3 + x^4/3"),
    ],
)
def test_singular_false_vacuum_against_a_plainer_twin(text, fields, twin):
    assert_right(solver_of(text, fields).solve(), solver_of(twin).solve(rtol=1e-10).action)


def test_ring_valley_tends_to_its_floor():
    """On the unit circle, V is a one-field potential in the angle. Corrections fall as 1/M."""
    ring = solver_of("M*(x^2 + y^2 - 1)^2 + y^2 + x/5", "x y")
    floor = solver_of("sin(x)^2 + cos(x)/5").solve({}, [0], [3], rtol=1e-9).action
    gaps = [ring.solve({"M": m}, [1, 0], [-1, 0], rtol=1e-8).action / floor - 1 for m in (1e4, 1e6)]
    assert abs(gaps[1]) < 1e-5
    assert gaps[0] / gaps[1] == pytest.approx(100, rel=0.05)


@pytest.mark.slow
def test_valley_that_first_leads_away():
    solver = solver_of(QUARTIC + " + M*(y - 2*x + 3*x^2)^2/2", "x y")
    assert_collocation_agrees(solver, {"a": 0.6, "M": 1e3}, [0, 0], [1, -1])
    actions = [solver.solve({"a": 0.6, "M": m}, [0, 0], [1, -1]).action for m in (1e3, 1e4, 1e6)]
    assert np.diff(actions)[0] / np.diff(actions)[1] == pytest.approx(9 / 0.99, rel=0.02)


def test_lower_side_of_a_lopsided_ridge_is_taken():
    text = reference("hard")["ridge"]["potential"] + " + c*y^3"
    left, right = (
        solver_of(text, "x y").solve({"k": 16, "c": c}, [0, 0], [1, 0]) for c in (0.3, -0.3)
    )
    assert left.profile[0, 1] < 0 < right.profile[0, 1]
    assert left.action == pytest.approx(right.action, rel=2e-6)
    assert left.action < 3.88
    warm = solver_of(text, "x y").solve({"k": 16, "c": -0.3}, [0, 0], [1, 0], guess=left)
    assert warm.action == pytest.approx(right.action, rel=2e-6)


@pytest.mark.parametrize("length", [15, 60, 400])
def test_the_error_bar_sees_a_tail_cut_short_by_one_long_element(length):
    solver = solver_of(QUARTIC)
    bounce = solver.solve({"a": 0.6}, [0], [1])
    guess = bounce.warm_start()
    unit = bounce.rho[-1] / guess.edges[0, -1]
    for last in np.linspace(10, 17, 8):
        edges = np.array([[0, 1.5, 3, 4.5, 6, 8, last, last + length]]) / unit
        cut = guess._replace(edges=edges, phi=bounce(Mesh(edges, 8, 3).rho * unit))
        bounce.warm_start = lambda cut=cut: cut
        found = solver.solve({"a": 0.6}, [0], [1], guess=bounce)
        assert_right(found, symbounce.quartic_action(0.6), accuracy=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [3, 4])
def test_error_bars_hold_over_a_family_of_steep_potentials(dim):
    """Their meshes have few elements, and the centre's quadrature error outweighs the profile's."""
    solver, rng = solver_of("x^2/2 - x^3/3 + b*x^4 + c*x^5 + e*x^6"), np.random.default_rng(dim)
    sizes = 10 ** rng.uniform(-4, -1, (3, 600))
    params = {"b": sizes[0] * rng.normal(size=600), "c": -sizes[1], "e": sizes[2] / 10}
    rough, tight = (solver.solve_many(params, [0], dim=dim, rtol=rtol) for rtol in (1e-6, 1e-10))
    solved = (rough.status == "ok") & (tight.status == "ok")
    assert solved.sum() > 400
    assert (np.abs(rough.action - tight.action) / rough.action_error)[solved].max() < 0.5


def test_a_sharp_ridge_is_left_too():
    solver = solver_of(QUARTIC + " + y^2 - c*x^2*abs(y) - k*abs(y)", "x y")
    twin = solver_of(QUARTIC + " + y^2 - c*x^2*y", "x y")
    params = {"a": 0.6, "c": 0.2}
    assert_right(
        solver.solve(params | {"k": 0}, [0, 0], [1, 0]), twin.solve(params, rtol=1e-10).action
    )
    assert solver.solve(params | {"k": 0.01}, [0, 0], [1, 0]).false_vacuum[1] == pytest.approx(
        0.005
    )


@pytest.mark.slow
def test_a_lower_action_without_a_bounce_is_not_passed_over():
    """To the right, bubbles shrink to nothing at no cost. To the left there is a true vacuum."""
    solver = solver_of("0.58*x^2 + 1.35*x^3 + 0.28*x^4 - exp(x)/14")
    with pytest.raises(solver.NotConvergedError, match="did converge"):
        solver.solve({}, [0])
    assert_collocation_agrees(solver, {}, [0], [-3])


@pytest.mark.slow
def test_near_the_spinodal_rounding_is_avoided():
    """V - V(false) is far below the rounding of its terms. S goes as the light mass."""
    solver = solver_of("s^4/4 - 5000*s^2 + m*h^2/2 + h^2*(s^2 - 1e4)/2 + h^4/10", "h s")
    far, near = (solver.solve({"m": m}, [0, 100]) for m in (1e-2, 1e-4))
    assert near.action == pytest.approx(18.8972513025 * 1e-2 / 0.6, rel=1e-5)
    assert far.action / near.action == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize(("dim", "g", "l"), [(4, 0, 1), (5, 1, 1), (6, 1, 0), (7, 1, 0)])
def test_no_bounce_in_too_many_dimensions(dim, g, l):  # noqa: E741
    solver = solver_of(UNBOUNDED)
    with pytest.raises(solver.NoBounceError, match="Pohozaev"):
        solver.solve({"g": g, "l": l}, dim=dim)


@pytest.mark.slow
def test_an_infimum_is_refused_even_without_the_early_check(monkeypatch):
    solver = solver_of(UNBOUNDED)
    monkeypatch.setattr("symbounce.runtime.pipeline.driver.pohozaev_forbids", lambda *_: False)
    with pytest.raises(solver.NotConvergedError):
        solver.solve({"g": 0, "l": 1}, dim=4)


@pytest.mark.slow
def test_nearly_scale_invariant_bounce_lies_below_fubini():
    solver = solver_of(UNBOUNDED)
    bounce, tight = (solver.solve({"g": 0.01, "l": 1}, dim=4, rtol=rtol) for rtol in (1e-6, 1e-9))
    assert_right(bounce, tight.action)
    assert 1e-6 < 1 - tight.action / (8 * math.pi**2 / 3) < 1e-5


def test_rounding_is_a_named_failure_with_its_last_iterate():
    solver = solver_of(QUARTIC)
    with pytest.raises(solver.NotConvergedError, match="rounding") as failure:
        solver.solve({"a": 0.500001}, [0], [1], rtol=1e-11)
    assert failure.value.last_iterate.action == pytest.approx(77570421681.0, rel=1e-6)


@pytest.mark.slow
def test_a_hundred_fields():
    """With O(100) symmetry, the bounce is that of one field, with 99 zero modes."""
    square = "(" + " + ".join(f"x{i}^2" for i in range(100)) + ")"
    solver = solver_of(
        f"{square}/2 - {square}^2/3 + {square}^3/32", " ".join(f"x{i}" for i in range(100))
    )
    bounce = solver.solve({}, [0] * 100, [0.25] * 100)
    assert_right(bounce, solver_of("x^2/2 - x^4/3 + x^6/32").solve(rtol=1e-10).action)
