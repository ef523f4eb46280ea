"""Wall speeds, flows and reheating in histories and scans."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

import symbounce
from symbounce import TemplateWarning, gravitational_waves, hydrodynamics
from tests.fluid.test_flows import PORTAL
from tests.history.singlet import SINGLET, closed_pressures
from tests.support import reference, reference_solver, solver_of

MILD = PORTAL | {"lm": 0.75}
T_RANGE = (1, 400)


@cache
def history(wall_speed, lm=MILD["lm"], **options):
    return symbounce.thermal_history(
        SINGLET, MILD | {"lm": lm}, T_range=T_RANGE, wall_speed=wall_speed, **options
    )


@pytest.mark.slow
def test_the_equilibrium_speed_is_that_of_its_own_percolation():
    own = history("equilibrium").strongest
    fixed = history(own.wall_speed).strongest
    assert own.wall_status == "ok"
    assert own.wall_speed == pytest.approx(hydrodynamics(fixed).equilibrium_speed, rel=2e-5)
    assert abs(own.percolation.T - fixed.percolation.T) < own.percolation.T_error * 2
    assert own.percolation.separation == pytest.approx(fixed.percolation.separation, rel=1e-4)
    assert own.percolation.T < history(1.0).strongest.percolation.T - 1e-3
    assert own.flow.wall_speed == gravitational_waves(own).wall_speed == own.wall_speed
    assert f"Wall speed {own.wall_speed:.5g}: a {own.flow.mode}" in repr(own)


def test_a_users_function_is_solved_with_the_percolation():
    def speed(transition):
        return 8 * (1 - transition.percolation.T / transition.Tc)

    own = history(speed).strongest
    assert own.wall_speed == pytest.approx(speed(own), rel=2e-5)
    assert own.wall_speed != pytest.approx(speed(history(1.0).strongest), rel=1e-2)


@pytest.mark.slow
def test_a_rule_without_a_consistent_speed_is_flagged():
    between = history(0.5).strongest.percolation.T
    found = history(lambda transition: 0.3 if transition.percolation.T > between else 0.9)
    assert "wall_unsettled" in found.flags
    assert (found.strongest.wall_speed, found.strongest.wall_status) == (0.3, "wall_unsettled")


def test_a_wall_without_an_equilibrium_is_flagged_and_as_fast_as_light():
    found = history("equilibrium", lm=1.5)
    assert "no_equilibrium" in found.flags
    assert (found.strongest.wall_speed, found.strongest.wall_status) == (1, "no_equilibrium")
    assert found.strongest.percolation.T == history(1.0, lm=1.5).strongest.percolation.T


@pytest.mark.parametrize("speed", ["fast", 1.5, lambda transition: None, lambda transition: 2])
def test_a_bad_wall_speed(speed):
    with pytest.raises((ValueError, TypeError), match="wall_speed"):
        history(speed)


def test_nothing_is_computed_unless_it_is_asked_for():
    plain = history(1.0).strongest
    assert plain.flow is None
    assert "wall" not in plain.to_dict()
    with pytest.raises(ValueError, match="already fixes T"):
        hydrodynamics(plain, T=100)
    with pytest.raises(ValueError, match="second order"):
        hydrodynamics(history(1.0).transitions[0])


def test_the_spectrum_of_a_hybrid_takes_the_flow():
    fitted, own = history(0.59).strongest, history(0.59, flows=True).strongest
    with pytest.warns(TemplateWarning, match="hybrids"):
        gravitational_waves(fitted)
    waves = gravitational_waves(own)
    assert own.flow.mode == "hybrid"
    assert waves.efficiency == pytest.approx(own.flow.efficiency, rel=1e-6)
    assert waves.shell_thickness == own.flow.shell_thickness
    assert gravitational_waves(fitted, flow=True).efficiency == pytest.approx(waves.efficiency)


def test_reheating_conserves_the_energy():
    at = history(1.0, flows=True).strongest.percolation
    false, true = (lambda T, p=p: T * p.deriv()(T) - p(T) for p in closed_pressures(MILD, at.T))
    exact = brentq(lambda T: true(T) - false(at.T), at.T, 2 * at.T)
    assert at.reheating_temperature == pytest.approx(exact, rel=1e-10)


@pytest.mark.slow
def test_the_next_phase_cools_on_from_the_reheated_temperature():
    """In the true phase y condenses at T = 95, and bubbles percolate just below that."""
    wells = "x^2*(100 - x)^2/5 + (3*x^2/1e4 - 2*x^3/1e6)*(T^4 - 1e8)/20"
    solver = solver_of(f"{wells} + y^2*(T^2 - 95^2 + (100 - x)^2)/2 + 1e3*y^4", "x y")
    cold, warm = (
        symbounce.thermal_history(solver, T_range=(30, 110), g_star=2, reheating=reheating)
        for reheating in (False, True)
    )
    assert [one.order for one in cold.transitions] == [1]
    assert "coexistence" in warm.flags
    assert warm.strongest.percolation.reheating_temperature == warm.strongest.Tc
    first, second = warm.transitions
    assert first.percolation.T < second.Tc < first.percolation.reheating_temperature


@pytest.mark.slow
@pytest.mark.parametrize("top", [125, 150])
def test_an_equilibrium_on_a_cusp_is_neither_claimed_nor_ruled_out(top):
    """Without resummation the true phase has one at T = 118, where the speed of sound dips."""
    point = reference("real")["unresummed_singlet"]["points"][0]
    solver = reference_solver("real", "unresummed_singlet")
    found = symbounce.thermal_history(solver, point["parameters"], T_range=(100, top))
    fluid = hydrodynamics(found.strongest)
    assert fluid.equilibrium_status == "not_converged"
    assert fluid.flow(0.6).mode == "hybrid"


@pytest.mark.slow
def test_a_history_with_flows_survives_pickling():
    own = history("equilibrium").strongest
    copy = pickle.loads(pickle.dumps(history("equilibrium"))).strongest
    assert copy.fluid.flow(0.3).to_dict() == own.fluid.flow(0.3).to_dict()


@pytest.mark.slow
def test_a_scan_has_the_numbers_of_single_histories():
    portals = [MILD["lm"], 1.5, 0.1]
    table = symbounce.scan_histories(
        SINGLET, MILD | {"lm": portals}, T_range=T_RANGE, wall_speed="equilibrium", progress=False
    )
    assert table.wall_status.tolist() == ["ok", "no_equilibrium", ""]
    assert math.isnan(table.v_wall[2])
    for row, lm in enumerate(portals[:2]):
        own = history("equilibrium", lm=lm).strongest
        found = [table.v_wall[row], table.kinetic_fraction[row], table.peak_amplitude[row]]
        expected = [
            own.wall_speed,
            own.flow.kinetic_fraction,
            gravitational_waves(own).peak_amplitude,
        ]
        assert np.array(found) / expected == pytest.approx(1, rel=1e-4)
        assert table.wall_mode[row] == own.flow.mode
