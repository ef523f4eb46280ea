import csv
import json
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import symbounce
from examples import singlet_one_loop, standard_model
from symbounce import gravitational_bounce
from symbounce.cli.main import main
from symbounce.gravity import driver
from tests.gravity.gravity_truth import collocation_action, decays_along
from tests.support import (
    PAPER,
    REFERENCE_ACCURACY,
    ROOT,
    assert_right,
    import_by_path,
    reference,
    reference_solver,
    solver_of,
    two_field,
)

ONE = "V0 + x^2/2 - x^3 + b*x^4"
WELLS = "V0 + x^2*(x - 1)^2/2 - e*x^2*(3 - 2*x)"  # its wall has the tension 1/6
x, y, V0, a, b = sp.symbols("x y V0 a b")


def two():
    return solver_of(f"V0 + {PAPER}", "x y")


@pytest.mark.slow
@pytest.mark.parametrize("name", reference("gravity"))
@pytest.mark.parametrize("rtol", [1e-6, 1e-9])
def test_reference_values(name, rtol):
    solver = reference_solver("gravity", name)
    for point in reference("gravity")[name]["points"]:
        keys = ("parameters", "planck_mass", "false_vacuum", "true_vacuum")
        arguments = (solver, *(point[key] for key in keys), rtol)
        if "status" in point:
            with pytest.raises(symbounce.NoBounceError, match="quenches"):
                gravitational_bounce(*arguments)
            continue
        bounce = gravitational_bounce(*arguments)
        assert bounce.kind == point["kind"]
        assert (
            abs(bounce.action - point["action"])
            <= bounce.action_error + REFERENCE_ACCURACY * bounce.action
        )
        assert 0 < bounce.action_error <= rtol * bounce.action


def integral(bounce, density):
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half = np.diff(bounce.rho)[:, None] / 2
    rho = (bounce.rho[:-1, None] + half * (nodes + 1)).ravel()
    speed2 = (bounce(rho, 1) ** 2).sum(axis=1)
    return (half * weights).ravel() @ density(rho, speed2, bounce.potential(bounce(rho)))


@pytest.mark.slow
@settings(max_examples=12)
@given(st.floats(0.1, 0.8), st.floats(-6, -4))
def test_weak_gravity_adds_its_first_correction(delta, decades):
    flat = two_field.solve({"delta": delta}, dim=4, rtol=1e-11)
    slope = np.pi**2 / 6 * integral(flat, lambda rho, s2, V: rho**5 * s2 * (s2 / 2 - V))
    share = 10**decades
    mass = np.sqrt(slope / (share * flat.action))
    bounce = gravitational_bounce(two_field, {"delta": delta}, mass, rtol=1e-10)
    assert bounce.action / flat.action - 1 == pytest.approx(share, abs=3 * share**2 + 2e-10)


@pytest.mark.slow
@pytest.mark.parametrize("energy", [-1, 0, 1e-120, 1])
@pytest.mark.parametrize("mass", [1e7, 1e30, 1e65])
def test_very_weak_gravity_changes_nothing(energy, mass):
    flat = two_field.solve({"delta": 0.3}, dim=4, rtol=1e-11)
    bounce = gravitational_bounce(two(), {"delta": 0.3, "V0": energy}, mass, rtol=1e-9)
    assert_right(bounce, flat.action, 1e-9, accuracy=2e-11)
    assert bounce.radius == pytest.approx(flat.radius, rel=1e-5)
    assert bounce.true_vacuum == pytest.approx(flat.true_vacuum)


@cache
def warped():
    old = sp.Matrix([sp.sinh(a * x) / a, 30 * y + b * x**2])
    model = symbounce.parse_potential(f"V0 + {PAPER}").xreplace(dict(zip([x, y], old, strict=True)))
    jacobian = old.jacobian([x, y])
    parameters = [V0, a, b, sp.Symbol("delta")]
    return symbounce.Model(model, [x, y], parameters, kinetic=jacobian.T * jacobian).load()


@pytest.mark.slow
@settings(max_examples=12)
@given(st.floats(0.2, 1.5), st.floats(-0.5, 0.5), st.floats(-0.03, 1), st.floats(1.5, 4))
def test_a_change_of_fields_leaves_the_action_alone(a, b, energy, mass):
    params = {"delta": 0.4, "V0": energy}
    truth = gravitational_bounce(two(), params, mass, rtol=1e-9)
    bounce = gravitational_bounce(warped(), params | {"a": a, "b": b}, mass, [0, 0])
    assert_right(bounce, truth.action, accuracy=1e-9)
    assert bounce.hawking_moss_action == pytest.approx(truth.hawking_moss_action, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("energy", [-0.02, 0, 0.1, 3])
@pytest.mark.parametrize(("unit", "height"), [(1e16, 1e64), (1e-9, 1e5)])
def test_the_units_of_fields_and_of_energy(energy, unit, height):
    solver = solver_of("h*(V0 + (x/u)^2/2 - (x/u)^3 + 0.35*(x/u)^4)")
    truth = gravitational_bounce(solver, {"V0": energy, "u": 1, "h": 1}, 1.5, rtol=1e-9)
    bounce = gravitational_bounce(solver, {"V0": energy, "u": unit, "h": height}, 1.5 * unit)
    assert_right(bounce, truth.action * unit**4 / height, accuracy=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("energy", [-1, 0, 0.3, 1, 30])
@pytest.mark.parametrize("mass", [400, 1500])
def test_thin_walls_follow_parkes_formula(energy, mass):
    """The wall is a millionth of the radius."""
    depth, tension = 1e-6, 1 / 6
    params = {"e": depth, "V0": energy * depth}
    bounce = gravitational_bounce(solver_of(WELLS), params, mass, [0], [1])
    u = 3 * tension**2 / (4 * mass**2 * depth)
    v = 2 * energy - 1
    root = np.sqrt(1 + 2 * u * v + u**2)
    factor = 2 / (root * (1 + u * v + root))
    assert bounce.action == pytest.approx(
        27 * np.pi**2 * tension**4 / (2 * depth**3) * factor, 2e-4
    )
    assert bounce.radius == pytest.approx(3 * tension / depth / root, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("energy", [0, -0.05])
def test_a_decay_is_quenched_where_the_tunnelling_potential_says(energy):
    solver, params = solver_of(ONE), {"V0": energy, "b": 0.39}
    line = np.array([[0], solver.find_vacua(params)[0].point])
    low, high = 0.1, 5
    while high > 1.0005 * low:
        middle = np.sqrt(low * high)
        low, high = (
            (low, middle) if decays_along(solver, params, middle**-2, line) else (middle, high)
        )
    near = gravitational_bounce(solver, params, 1.005 * high)
    assert near.action > 30 * near.flat_action
    with pytest.raises(symbounce.NoBounceError, match="quenches") as caught:
        gravitational_bounce(solver, params, 0.995 * low)
    assert float(str(caught.value).split()[-1][:-1]) == pytest.approx(low, rel=0.01)


def test_de_sitter_space_is_never_quenched():
    """The bubble fills all but a small cap, so the action is nearly that of the whole sphere."""
    for energy in (1e-6, 1e-60):
        bounce = gravitational_bounce(solver_of(WELLS), {"e": 0.01, "V0": energy}, 1)
        assert bounce.kind == "coleman-de-luccia"
        assert bounce.action == pytest.approx(24 * np.pi**2 / energy, rel=3e-3)


@pytest.mark.slow
def test_a_vacuum_energy_that_is_only_rounding_is_zero():
    solver = solver_of("V0 + (x^2 - 0.3)^2*(x - 0.2)^2 + 0.01*x^3 - 0.009*x")
    for constant in np.array([-2e-16, 0, 2e-16]) + 1:
        vacuum = solver.polish_vacuum([-0.55], {"V0": 0})
        params = {"V0": -vacuum.value * constant}
        with pytest.raises(symbounce.NoBounceError, match="quenches"):
            gravitational_bounce(solver, params, 0.01, [-0.55])


@pytest.mark.slow
def test_a_deeper_vacuum_is_not_declared_quenched_with_a_near_one():
    solver = solver_of("x^2*(x - 1)^2*(x - 3)^2/9 - x^2/20 - x^6/400")
    assert len(solver.find_vacua()) == 3
    outcomes = set()
    for mass in np.geomspace(0.5, 4, 12):
        allowed = decays_along(
            solver, None, mass**-2, np.array([[0], solver.find_vacua()[0].point])
        )
        try:
            outcomes.add(gravitational_bounce(solver, None, mass, [0]).kind)
        except symbounce.BounceError as error:
            outcomes.add(error.status)
            assert (error.status == "no_bounce") != allowed
    assert {"coleman-de-luccia", "no_bounce"} <= outcomes


def test_a_lost_bounce_is_not_called_quenched(monkeypatch):
    def quenched(vacuum, flats, kappa):
        return find_branches(vacuum, flats, 100 * kappa)

    find_branches = driver._branches
    solver, params = solver_of(ONE), {"V0": 0, "b": 0.4}
    assert gravitational_bounce(solver, params, 3).action > 0
    monkeypatch.setattr(driver, "_branches", quenched)
    with pytest.raises(symbounce.NotConvergedError, match="yet allows a decay"):
        gravitational_bounce(solver, params, 3)


def test_the_two_instantons_join_where_the_saddle_has_a_zero_mode():
    solver, params = solver_of(WELLS), {"e": 0, "V0": 2}
    joining = np.sqrt(4 * (2 + 1 / 32) / (3 * 0.5))
    weaker, stronger = (
        gravitational_bounce(solver, params, factor * joining, [0], [1]) for factor in (1.01, 0.99)
    )
    assert (weaker.kind, stronger.kind) == ("coleman-de-luccia", "hawking-moss")
    assert 0 < 1 - weaker.action / weaker.hawking_moss_action < 1e-3
    assert np.isnan([stronger.coleman_de_luccia_action, stronger.flat_action]).all()
    assert stronger.profile == pytest.approx(0.5)
    assert stronger.radius == pytest.approx(0.99 * joining * np.sqrt(3 / (2 + 1 / 32)))
    assert stronger.true_vacuum == pytest.approx([1])


@pytest.mark.slow
def test_over_a_flat_barrier_both_instantons_exist_and_the_lower_wins():
    solver = solver_of("V0 - (x/10)^2 - x^4 + x^6/1.5 - x/1000")
    masses = np.geomspace(3, 12, 25)
    found = [gravitational_bounce(solver, {"V0": 30}, mass, [-1], [1]) for mass in masses]
    both = [one for one in found if not np.isnan(one.coleman_de_luccia_action)]
    assert {one.kind for one in both} == {"coleman-de-luccia", "hawking-moss"}
    for one in both:
        assert one.action == min(one.coleman_de_luccia_action, one.hawking_moss_action)


@pytest.mark.slow
@pytest.mark.parametrize("mass", [0.4, 2, 20])
def test_a_decay_upwards_is_in_detailed_balance(mass):
    solver, params = solver_of(WELLS), {"e": 0.01, "V0": 0.1}
    down = gravitational_bounce(solver, params, mass, [0], [1], rtol=1e-8)
    up = gravitational_bounce(solver, params, mass, [1], [0])
    assert_right(up, down.action + 24 * np.pi**2 * mass**4 * (1 / 0.09 - 1 / 0.1), accuracy=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("energy", [-0.03, 0, 0.2])
def test_a_bounce_that_breaks_a_continuous_symmetry(energy):
    params = {"V0": energy}
    solver = solver_of("V0 + (x^2 + y^2)/2 - (x^2 + y^2)^2/2 + (x^2 + y^2)^3/12", "x y")
    truth = gravitational_bounce(solver_of("V0 + x^2/2 - x^4/2 + x^6/12"), params, 3, rtol=1e-9)
    bounce = gravitational_bounce(solver, params, 3, [0, 0], [1.1, 1.3])
    assert_right(bounce, truth.action, accuracy=1e-9)


@pytest.mark.slow
def test_gravity_may_prefer_another_route():
    solver = solver_of("V0 + x^2/2 - x^3 + 0.36*x^4 + y^2/60 - y^3/9 + 0.17*y^4 + 3*x^2*y^2", "x y")
    params = {"V0": 0}
    flat = solver.solve(params, [0, 0], dim=4)
    ends = [one.true_vacuum for one in (flat, *flat.alternatives)]
    for mass in (30, 0.5):
        bounce = gravitational_bounce(solver, params | {"V0": 0.3}, mass, [0, 0])
        each = [gravitational_bounce(solver, {"V0": 0.3}, mass, [0, 0], end) for end in ends]
        assert bounce.action == pytest.approx(min(one.action for one in each), rel=2e-6)
        assert (bounce.true_vacuum == pytest.approx(flat.true_vacuum)) == (mass == 30)


@pytest.mark.slow
def test_a_path_that_gravity_makes_unstable_is_a_failure():
    """y is tachyonic only on the barrier, over which de Sitter space spreads the fields."""
    solver = solver_of(f"{WELLS} + y^2*(0.1 - 0.17*exp(-(x - 0.5)^2/0.02)) + y^4", "x y")
    params, vacua = {"V0": 1, "e": 0.02}, ([0, 0], [1, 0])
    assert gravitational_bounce(solver, params, 10, *vacua).profile[:, 1] == pytest.approx(0)
    with pytest.raises(symbounce.NotConvergedError, match="unstable"):
        gravitational_bounce(solver, params, 1.72, *vacua)
    sphere = gravitational_bounce(solver, params, 1, *vacua)
    assert abs(sphere.saddle[1]) > 0.1
    assert solver.gradient(sphere.saddle, params) == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
@pytest.mark.parametrize("place", [0.31, 0.9])
def test_the_error_bar_holds_across_a_cusp(place, rtol):
    solver = solver_of("x^2/2 - x^3 + 0.33*x^4 + max(x - a, 0)^1.5/20")
    truth = solver.solve({"a": place}, dim=4, rtol=1e-8).action
    assert_right(gravitational_bounce(solver, {"a": place}, 1e8, rtol=rtol), truth, rtol, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("mass", [3000, 1200])
def test_a_one_loop_model_agrees_with_collocation(mass):
    solver = singlet_one_loop.model.load()
    bounce = gravitational_bounce(solver, None, mass, [0, 120], [240, 0])
    assert abs(bounce.action / bounce.flat_action - 1) > 1e-3
    assert_right(bounce, collocation_action(solver, bounce, 1e-4), accuracy=5e-8)  # It has cusps.


@pytest.mark.slow
@pytest.mark.parametrize(("energy", "mass"), [(-0.05, 3), (0, 1), (0.02, 0.6), (1, 2)])
def test_the_profile_solves_friedmanns_equation(energy, mass):
    solver, params = two(), {"delta": 0.45, "V0": energy}
    bounce = gravitational_bounce(solver, params, mass)
    assert_right(bounce, collocation_action(solver, bounce), accuracy=2e-8)
    assert bounce.is_closed == (energy > 0)
    xi = bounce.xi[5:30]
    slope = (bounce(xi + 1e-5) - bounce(xi - 1e-5)) / 2e-5
    density = solver.potential(bounce(xi), params) - (slope**2).sum(axis=1) / 2
    expansion = np.gradient(bounce.scale_factor, bounce.xi, edge_order=2)[5:30]
    assert expansion**2 == pytest.approx(
        1 - bounce.scale_factor[5:30] ** 2 * density / 3 / mass**2, 0.02, 0.01
    )


@pytest.mark.slow
def test_the_standard_model():
    solver = standard_model.model.load()
    flat = solver.solve(dim=4, rtol=1e-10)
    rho = np.geomspace(1e-3, 1e4, 4000) * flat.radius
    speed2 = flat(rho, 1)[:, 0] ** 2
    density = rho**6 * speed2 * (speed2 / 2 - flat.potential(flat(rho)))
    slope = np.pi**2 / 6 * np.trapezoid(density, np.log(rho))
    weak = gravitational_bounce(solver, planck_mass=300, rtol=1e-9)
    assert weak.action - flat.action == pytest.approx(slope / 300**2, rel=0.01)
    plain, curved = (
        symbounce.lifetime(solver, unit_GeV=standard_model.PLANCK_MASS, planck_mass=mass)
        for mass in (None, 1)
    )
    assert 0 < curved.gravity.action - flat.action < slope  # The bubble grows, to feel less of it.
    assert curved.log10_years > plain.log10_years
    assert "Gravity changes the action by +" in repr(curved)


@pytest.mark.slow
def test_what_has_no_flat_bounce():
    solver = solver_of("V0 + x^2/2 - x^4")
    sphere = gravitational_bounce(solver, {"V0": 1}, 0.3, [0])
    assert sphere.action == pytest.approx(24 * np.pi**2 * 0.3**4 * (1 - 16 / 17))
    assert "No bubble was found" in sphere.notes[0]
    for energy, mass in [(0, 1), (1, 3)]:
        bounce = gravitational_bounce(solver, {"V0": energy}, mass, [0])
        assert bounce.action == pytest.approx(collocation_action(solver, bounce), rel=1e-7)
        assert bounce.action > 2 * np.pi**2 / 3  # Fubini's, which flat bubbles only approach
    with pytest.raises(symbounce.NotConvergedError, match="no flat one to start from"):
        gravitational_bounce(solver, {"V0": 0}, 1e30, [0])
    with pytest.raises(symbounce.NoBounceError, match="not below"):
        gravitational_bounce(solver_of(WELLS), {"e": 0, "V0": 0}, 1, [0], [1])


def test_a_tolerance_that_rounding_forbids():
    with pytest.raises(symbounce.NotConvergedError, match="rounding"):
        gravitational_bounce(solver_of(WELLS), {"e": 1e-4, "V0": 0}, 14.44, [0], [1], rtol=1e-10)


def test_a_bounce_that_ends_elsewhere_says_so():
    solver = solver_of("x^2*(x - 1)^2*(x - 3)^2/9 - x^2*(3 - x)^2/20 - x^3/20")
    with pytest.warns(symbounce.OtherVacuumWarning, match="ends at"):
        gravitational_bounce(solver, None, 10, [0], [3])


@pytest.mark.parametrize("mass", [0, -1, np.nan, np.inf, 1e200, [1, 2], "1"])
def test_a_bad_planck_mass(mass):
    with pytest.raises((ValueError, TypeError), match="planck_mass"):
        gravitational_bounce(two_field, planck_mass=mass)


def test_a_generated_module_gets_its_own_errors():
    module = import_by_path(ROOT / "generated" / "two_field.py")
    assert (
        gravitational_bounce(module, None, 3).action
        == gravitational_bounce(two_field, None, 3).action
    )
    with pytest.raises(module.NoBounceError):
        gravitational_bounce(module, None, 0.01)
    assert symbounce.lifetime(module, planck_mass=0.01).verdict == "stable"


def test_a_scan():
    solver = solver_of(ONE)
    params = {"V0": [[0], [3], [np.nan]], "b": 0.4}
    with ThreadPoolExecutor(2) as pool:
        table = symbounce.scan_gravitational_bounces(
            solver, params, [0.3, 9], executor=pool, chunk_size=2
        )
    assert table.status.tolist() == [["no_bounce", "ok"], ["ok", "ok"], ["bad_input"] * 2]
    assert table.kind[1].tolist() == ["hawking-moss", "coleman-de-luccia"]
    assert table.action[1, 1] == gravitational_bounce(solver, {"V0": 3, "b": 0.4}, 9).action
    frame = pandas.DataFrame({"V0": [0, 3], "b": 0.4, "planck_mass": 9, "label": ["a", "b"]})
    again = symbounce.scan_gravitational_bounces(solver, frame).to_dataframe()
    assert again.action.tolist() == table.action[:2, 1].tolist()
    with pytest.raises(ValueError, match="twice"):
        symbounce.scan_gravitational_bounces(solver, frame, 2)
    with pytest.raises(ValueError, match="planck_mass"):
        symbounce.scan_gravitational_bounces(solver, params)


def test_lifetimes():
    solver = solver_of(ONE)
    params = {"V0": 0, "b": 0.4}
    flat, weak, strong, quenched = (
        symbounce.lifetime(solver, params, planck_mass=mass) for mass in (None, 1e3, 1, 0.3)
    )
    assert (weak.method, strong.method, quenched.verdict) == ("determinant", "estimate", "stable")
    assert weak.log_rate - flat.log_rate == pytest.approx(
        flat.bounce.action - weak.gravity.action, abs=1e-4
    )
    assert "quenches" in repr(quenched)
    sphere = symbounce.lifetime(solver, {"V0": 3, "b": 0.4}, planck_mass=0.3)
    assert sphere.log_rate == pytest.approx(
        -4 * np.log(sphere.gravity.radius) - sphere.gravity.action
    )
    table = symbounce.scan_lifetimes(solver, {"V0": [0, 0, 3], "b": 0.4}, planck_mass=[1, 0.3, 0.3])
    assert table.log_rate == pytest.approx([strong.log_rate, -np.inf, sphere.log_rate])
    assert table.status.tolist() == ["ok"] * 3


def test_plots():
    bounce = gravitational_bounce(two(), {"delta": 0.4, "V0": 0.3}, 1.2)
    ax = symbounce.plot_scale_factor(bounce, Figure().subplots())
    assert ax.lines[0].get_ydata()[[0, -1]] == pytest.approx(0, abs=1e-9)
    ax = symbounce.plot_profile(bounce, Figure().subplots())
    assert ax.lines[1].get_ydata()[0] == bounce.profile[0, 1]


@pytest.mark.slow
def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    point = reference("gravity")["one"]["points"][4]
    words = ["solve", "--potential", ONE, "--field", "x", "-p", "V0=0.05", "-p", "b=0.413"]
    words += ["--planck-mass", "1.05"]
    for _ in range(2):  # Its own files may be overwritten.
        assert main([*words, "--json", "--profile", "profile.csv", "--pl", "bounce.png"]) == 0
        record = json.loads(capsys.readouterr().out)
    assert (record["kind"], record["action"]) == (point["kind"], pytest.approx(point["action"]))
    assert (tmp_path / "profile.csv").read_text().startswith("xi,scale_factor,x\n")
    assert main([*words, "--lifetime"]) == 0
    assert "Gravity changes the action" in capsys.readouterr().out
    for flat_only in (["--dim", "3"], ["--prefactor"], ["--gradient"]):
        assert main([*words, *flat_only]) == 2

    (tmp_path / "points.csv").write_text("delta\n0.492\n0.01\n")
    scan = ["scan", str(ROOT / "examples" / "two_field.py"), "points.csv", "-o", "out.csv"]
    assert main([*scan, "--planck-mass", "2.57", "--quiet"]) == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["ok", "no_bounce"]
    assert (
        float(rows[0]["action"]) == gravitational_bounce(two_field, {"delta": 0.492}, 2.57).action
    )
    assert main([*scan, "--planck-mass", "3", "--quiet"]) == 2
