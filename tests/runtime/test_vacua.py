import pickle

import numpy as np
import pytest

import symbounce
from tests.support import (
    QUARTIC,
    model_of,
    reference,
    reference_solver,
    singlet,
    solver_of,
    two_field,
)


def test_minima_are_listed_with_depth_and_masses():
    true, false = solver_of("7 + " + QUARTIC).find_vacua({"a": 0.6})
    assert (true.point, true.value, true.depth) == (
        pytest.approx([1]),
        pytest.approx(6.9),
        pytest.approx(0.1),
    )
    assert (false.point, false.value, false.depth) == ([0], 7, 0)
    assert [*true.masses, *false.masses] == pytest.approx(np.sqrt([1.8, 0.6]))


def test_symmetric_copies_are_listed_in_a_fixed_order():
    signs = [np.sign(vacuum.point).tolist() for vacuum in singlet.find_vacua()]
    assert signs == [[1, 0], [-1, 0], [0, 1], [0, -1]]


def test_a_flat_orbit_is_listed_once():
    true, false = reference_solver("hard", "goldstone_true").find_vacua({"r": 1.1})
    assert true.masses[:2] == pytest.approx([0, 0], abs=1e-6)
    assert not false.point.any()


@pytest.mark.parametrize("unit", [1e-9, 1e16])
def test_search_follows_the_potentials_own_scale(unit):
    found = reference_solver("hard", "units").find_vacua({"v": unit, "k": 1, "s": 1000, "C": 0})
    assert np.array([v.point for v in found]) / unit == pytest.approx(
        np.array([[1001.046372, 1.663494], [1000, 0]]), abs=1e-6
    )


def test_the_only_metastable_minimum_up_to_symmetry_is_chosen():
    points = reference_solver("published", "off_origin").solve({"j": 0})
    assert points.false_vacuum == pytest.approx([0, np.sqrt(100 / 0.6)])


def test_several_metastable_minima_are_listed_in_the_error():
    solver = solver_of("(x - 1)^2*(x - 2)^2*(x - 3)^2 - x/50")
    with pytest.raises(solver.NoFalseVacuumError, match="Several") as failure:
        solver.solve()
    assert sorted(round(point[0]) for point in failure.value.candidates) == [1, 2]


def test_other_bounces_are_attached_and_each_knows_its_vacuum():
    bounce = reference_solver("hard", "three_minima").solve({"c": 0.1})
    (other,) = bounce.alternatives
    assert (bounce.action, other.action) == pytest.approx((398.693050066, 3268.82824169))
    assert (bounce.true_vacuum[0], other.true_vacuum[0]) == pytest.approx((2, 1))


def test_a_bounce_that_stops_short_says_where():
    bounce = solver_of("-cos(x) - x/10").solve({}, [0], [12.6])
    assert bounce.true_vacuum[0] == pytest.approx(2 * np.pi + np.arcsin(0.1))


def test_rough_guess_beyond_a_thin_barrier_finds_the_minimum_beside_it():
    assert solver_of(QUARTIC).solve({"a": 0.7499}, [0.03], [1.2]).false_vacuum[0] == pytest.approx(
        0, abs=1e-15
    )


@pytest.mark.parametrize("true_vacuum", [None, [1, 1]])
def test_a_guess_never_slides_to_the_other_vacuum(true_vacuum):
    solver = solver_of("(x - 1)^2*(1 + x^2) + (y - 1)^2 + x^2*(x - 1)^2", "x y")
    with pytest.raises(solver.BounceError) as failure:
        solver.solve({}, [-1, 0], true_vacuum)
    assert failure.value.status in (
        ["no_false_vacuum"] if true_vacuum else ["no_false_vacuum", "no_bounce"]
    )


@pytest.mark.parametrize(
    ("text", "fields", "guess"),
    [
        ("x^3 + x^4", "x", [0]),
        ("x^3 + x^4", "x", [0.1]),
        ("-x^4", "x", [0]),
        ("y^2 - 3*x^2*y + x^4 + y^4", "x y", [0, 0]),
        ("x^4 + y^4 - 3*x^2*y^2", "x y", [0, 0]),
        ("x*log(x)", "x", [-1]),
        ("x", "x", None),
    ],
)
def test_what_only_looks_like_a_minimum(text, fields, guess):
    solver = solver_of(text, fields)
    with pytest.raises(solver.NoFalseVacuumError):
        solver.solve({}, guess)


def test_swapped_or_equal_vacua_have_no_bounce():
    for vacua in ([[1, 1], [0, 0]], [[0, 0], [0, 0]]):
        with pytest.raises(two_field.NoBounceError):
            two_field.solve({}, *vacua)


def test_a_declared_vacuum_that_is_not_real():
    with pytest.raises(singlet.NoFalseVacuumError, match="not real"):
        singlet.solve({"T": 200})
    with pytest.raises(singlet.NoBounceError, match="not real"):
        singlet.solve({"T": 140})


@pytest.mark.parametrize("tilt", [0.3, 0.9, 0.98, 0.999])
@pytest.mark.parametrize("dim", [3, 4])
def test_the_centre_rolls_into_the_next_minimum_however_shallow(tilt, dim):
    bounce = solver_of("-k*x - cos(x)").solve({"k": tilt}, [np.arcsin(tilt)], dim=dim)
    turns = np.ceil((bounce.profile[0, 0] - np.pi + np.arcsin(tilt)) / (2 * np.pi))
    assert bounce.true_vacuum[0] == pytest.approx(2 * np.pi * turns + np.arcsin(tilt))


def test_polishing_stops_in_a_shallow_minimum():
    solver = solver_of("-0.98*x - cos(x)")
    assert [solver.polish_vacuum([x]).point[0] for x in (2, 3, 4.7)] == pytest.approx(
        [7.653647] * 3
    )


def test_a_bounce_that_ends_elsewhere_says_so():
    solver = solver_of("-cos(x) - x/10")
    with pytest.warns(solver.OtherVacuumWarning, match=r"ends at \(6.38335\), not at .*12.6"):
        bounce = solver.solve({}, [0], [12.6])
    assert bounce.note in repr(bounce)
    scan = solver.solve_many({}, [0], [[12.6], [6.4]])
    assert (scan.status.tolist(), scan.message.tolist()) == (["ok", "ok"], [bounce.note, ""])


@pytest.mark.filterwarnings("error")
def test_a_bounce_that_ends_as_asked_says_nothing():
    assert singlet.solve().note == solver_of(QUARTIC).solve({"a": 0.500001}, [0], [1]).note == ""


def test_search_switches_a_declared_vacuum_off():
    text = reference("hard")["three_minima"]["potential"]
    solver = model_of(text, "x", false_vacuum=[0], true_vacuum=[1]).load()
    assert solver.solve({"c": 0.1}).action == pytest.approx(3268.82824169)
    lowest = pytest.approx(398.693050066)
    assert solver.solve({"c": 0.1}, true_vacuum="search").action == lowest
    many = pickle.loads(pickle.dumps(solver.solve_many({"c": [0.1]}, true_vacuum="search")))
    assert many.action[0] == lowest
    expected = solver.solve({"c": 0.1}, true_vacuum="search").action_gradient["c"]
    assert many.action_gradient["c"][0] == pytest.approx(expected, rel=1e-4)
    assert symbounce.scan(solver, {"c": [0.1]}, true_vacuum="search").action[0] == lowest
    with pytest.raises(TypeError, match='or be "search"'):
        solver.solve({"c": 0.1}, true_vacuum="serach")


def test_a_slow_descent_onto_an_inflection_is_no_minimum():
    """Its mass is tiny but positive where it stops, and the only mass there is."""
    solver = solver_of("(x - 1)^3 + (x - 1)^4")
    with pytest.raises(solver.NoFalseVacuumError):
        solver.polish_vacuum([1.3])


def test_a_stable_vacuum_that_is_found_again_a_rounding_lower_is_no_route():
    solver = solver_of("x^4/4 + y^4/4 + x^2*y^2/3 + x^2 + y^2 - a*x - 0.7*a*y", "x y")
    scan = solver.solve_many({"a": np.linspace(1, 9, 60)}, [1, 1])
    assert set(scan.status) == {"no_bounce"}


def test_a_guess_on_an_axis_is_polished_past_the_saddle_there():
    solver = solver_of("x^2/2 - x^3 + 0.3*x^4 + (1 - 0.3*x^2)*y^2/2 + y^4/4", "x y")
    x = (3 + (9 - 4 * 1.11 * 1.3) ** 0.5) / (2 * 1.11)
    assert np.abs(solver.polish_vacuum([2, 0]).point) == pytest.approx([x, (0.3 * x**2 - 1) ** 0.5])
