"""The fluid around a wall, against closed forms and conservation laws."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import make_interp_spline

import symbounce
from symbounce import NoFlowError, hydrodynamics
from symbounce.fluid.roots import first_root
from tests.fluid import constant_sound
from tests.history.singlet import SINGLET, closed_pressures
from tests.support import ready, reference, reference_solver, solver_of

RADIATION = math.pi**2 / 30 * 106.75
REFERENCE = [
    (file, name, point)
    for file in ("hydrodynamics", "stubborn")
    for name, entry in reference(file).items()
    for point in entry["points"]
    if "flows" in point
]
FLOW_RTOL = {"v_plus": 1e-5, "v_minus": 1e-5, "T_plus": 1e-6, "T_minus": 1e-6}
PORTAL = {"ch": 0.462, "mh2": 7825, "cs": 0.4125, "ms2": -1e4, "lh": 0.129, "ls": 0.65, "lm": 1.58}
VACUA = {"false_vacuum": [0, 100], "true_vacuum": [180, 0]}


@cache
def bag(strength, lost=0.0):
    """At T = 1. The true phase has `lost` less pressure over T^4, and both are pure radiation."""
    solver = solver_of("1e6*x^2*(1 - x)^2 + (3*x^2 - 2*x^3)*(lost*T^4 - bag)")
    params = {"bag": strength * RADIATION, "lost": lost}
    return hydrodynamics(solver, params, T=1, false_vacuum=[0], true_vacuum=[1])


def bag_pressures(strength):
    x = np.polynomial.Polynomial([0, 1])
    return RADIATION / 3 * x**4 - strength * RADIATION, RADIATION / 3 * x**4


@cache
def singlet(T, lm=1.58):
    return hydrodynamics(SINGLET, PORTAL | {"lm": lm}, T=T, **VACUA)


def energies(flow, false, true):
    """What a bubble of radius v_w has gained in all, and in motion. Each phase gives (p, w)."""
    xi, v, T = flow.xi, flow.velocity, flow.temperature
    p_far, w_far = false(flow.T)
    inside = np.arange(len(xi)) <= np.flatnonzero(xi == flow.wall_speed)[0]
    p, w = np.empty((2, len(xi)))
    p[inside], w[inside] = true(T[inside])
    p[~inside], w[~inside] = false(T[~inside])
    densities = np.array([w / (1 - v**2) - p - (w_far - p_far), w * v**2 / (1 - v**2)])
    totals = densities[:, 0] * flow.rear**3
    for wave in (inside & (v > 0), ~inside & (v > 0)):
        if np.count_nonzero(wave) > 1:
            s, order = np.unique(np.log(v[wave] / np.sqrt(1 - v[wave] ** 2)), return_index=True)
            volume = np.abs(make_interp_spline(s, xi[wave][order] ** 3, 5)(s, 1))
            spline = make_interp_spline(s, (densities[:, wave][:, order] * volume).T, 5)
            totals += spline.integrate(s[0], s[-1])
    return totals / flow.wall_speed**3


def assert_conserves_energy(fluid, speed, false, true):
    flow = fluid.flow(speed)
    gained, kinetic = energies(flow, false, true)
    released = fluid.strength * RADIATION * fluid.T**4
    assert abs(gained) < 1e-6 * released
    assert kinetic / released == pytest.approx(flow.efficiency, rel=1e-5)


def phases_of(pressures):
    return [lambda T, p=p: (p(T), T * p.deriv()(T)) for p in pressures]


@pytest.mark.slow
@pytest.mark.parametrize(("file", "name", "point"), REFERENCE)
def test_reference_values(file, name, point):
    options = {key: point[key] for key in ("T", "false_vacuum", "true_vacuum", "g_star")}
    fluid = hydrodynamics(reference_solver(file, name), point["parameters"], **options)
    assert fluid.jouguet_speed == pytest.approx(point["jouguet_speed"], rel=1e-6)
    assert (fluid.equilibrium_speed or 1) == pytest.approx(point["equilibrium_speed"] or 1, 1e-4)
    for expected in point["flows"]:
        flow = fluid.flow(expected["wall_speed"])
        assert flow.mode == expected["mode"]
        for key, rtol in (FLOW_RTOL | {"kinetic_fraction": 1e-4}).items():
            assert getattr(flow, key) == pytest.approx(expected[key], rel=rtol)


@pytest.mark.slow
@pytest.mark.parametrize("strength", [1e-5, 1e-2, 0.3, 5, 300])
def test_the_bag_model_has_its_jouguet_speed_and_reheating(strength):
    fluid = bag(strength)
    exact = (1 + math.sqrt(3 * strength**2 + 2 * strength)) / (math.sqrt(3) * (1 + strength))
    assert fluid.jouguet_speed == pytest.approx(exact, rel=1e-9)
    assert fluid.strength == pytest.approx(strength, rel=1e-8)
    assert fluid.reheating_temperature == pytest.approx((1 + strength) ** 0.25, rel=1e-10)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.sampled_from([1e-3, 0.03, 0.25]), st.floats(0.02, 1))
def test_the_bag_model_has_its_junctions(strength, speed):
    """Equation 18 of arXiv:1004.4187."""
    fluid = bag(strength)
    flow = fluid.flow(speed)
    local = strength / flow.T_plus**4
    mean = flow.v_minus / 2 + 1 / (6 * flow.v_minus)
    root = math.sqrt(mean**2 + local**2 + 2 * local / 3 - 1 / 3)
    is_detonation = speed > fluid.jouguet_speed
    assert flow.v_plus == pytest.approx((mean + root * (2 * is_detonation - 1)) / (1 + local))
    assert (flow.mode == "detonation") == is_detonation
    if not is_detonation:
        assert flow.v_minus == pytest.approx(min(speed, 3**-0.5))


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.05, 0.4, 0.575, 0.6, 0.7, 0.95, 1])
def test_each_profile_conserves_energy(speed):
    assert_conserves_energy(bag(0.1), speed, *phases_of(bag_pressures(0.1)))
    for T in (107.51, 73.12):
        assert_conserves_energy(singlet(T), speed, *phases_of(closed_pressures(PORTAL, T)))


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.93, 0.97, 0.995])
def test_a_strong_transition_conserves_energy(speed):
    assert_conserves_energy(bag(5), speed, *phases_of(bag_pressures(5)))


@pytest.mark.slow
def test_a_one_loop_model_conserves_energy():
    """Its pressures come from the depths of its phases alone."""
    params = {"g": 0.9, "v": 100, "m_phi": 18}
    history = symbounce.thermal_history(ready("dark_photon"), params, T_range=(1, 200))
    transition = history.strongest
    fluid = hydrodynamics(transition)
    speeds = (0.3, fluid.equilibrium_speed or 0.5, 0.95)
    seen = np.concatenate([fluid.flow(speed).temperature for speed in speeds])
    domain = [seen.min(), seen.max()]
    false, true = (
        np.polynomial.Chebyshev.interpolate(lambda T, one=phase: -one.potential(T), 10, domain)
        for phase in (transition.false_phase, transition.true_phase)
    )
    x = np.polynomial.Chebyshev.identity(domain)
    light = (RADIATION / 3 - false.deriv()(fluid.T) / (4 * fluid.T**3)) * x**4
    assert fluid.strength == pytest.approx(transition.percolation.strength, rel=1e-7)
    for speed in speeds:
        assert_conserves_energy(fluid, speed, *phases_of([false + light, true + light]))


@pytest.mark.slow
@pytest.mark.parametrize("fluid", [lambda: singlet(107.51), lambda: bag(0.03, lost=0.9)])
def test_entropy_is_conserved_at_the_equilibrium_speed_and_made_below_it(fluid):
    def produced(flow):
        return (flow.T_plus / flow.T_minus) ** 2 * (1 - flow.v_minus**2) / (1 - flow.v_plus**2) - 1

    speed = fluid().equilibrium_speed
    assert abs(produced(fluid().flow(speed))) < 1e-8 < produced(fluid().flow(0.9 * speed))


def test_a_strong_transition_has_no_equilibrium():
    fluid = singlet(73.12)
    assert (fluid.equilibrium_speed, fluid.equilibrium_status) == (None, "no_equilibrium")
    assert "detonation or runs away" in repr(fluid)
    with pytest.raises(ValueError, match="no equilibrium speed"):
        fluid.flow(fluid.equilibrium_speed)


def test_a_slow_wall_cannot_hold_back_a_strong_transition():
    with pytest.raises(NoFlowError, match="no steady flow") as raised:
        bag(5).flow(0.2)
    assert raised.value.status == "no_flow"
    assert pickle.loads(pickle.dumps(raised.value)).status == "no_flow"


@pytest.mark.slow
def test_slower_flows_are_given_where_the_true_phase_ends_below_the_jouguet_point():
    solver = solver_of("0.2*(T^2 - 1e4)*x^2 - E*T*x^3 + x^4/40")
    fluid = hydrodynamics(solver, {"E": 0.02}, T=100.9, false_vacuum=[0], true_vacuum=[45])
    spinodal = 100 / math.sqrt(1 - 9 * 0.02**2 / 0.16)
    assert math.isnan(fluid.jouguet_speed)
    assert fluid.flow(0.3).T_minus < spinodal
    for speed in (0.575, 0.585, 0.6):
        with pytest.raises(NoFlowError, match="beyond the end") as raised:
            fluid.flow(speed)
        assert raised.value.status == "phase_ends"


@pytest.mark.slow
@pytest.mark.parametrize("T", [100.3, 100.5, 100.7, 100.9])
def test_near_a_spinodal_every_wall_up_to_the_equilibrium_has_its_flow(T):
    solver = solver_of("0.2*(T^2 - 1e4)*x^2 - E*T*x^3 + x^4/40")
    fluid = hydrodynamics(solver, {"E": 0.02}, T=T, false_vacuum=[0], true_vacuum=[45])
    heated = [fluid.flow(share * fluid.equilibrium_speed).T_minus for share in (0.9, 0.99, 1)]
    assert heated == sorted(heated)


def test_no_equilibrium_is_claimed_only_if_all_hybrids_could_be_tried():
    """The true phase ends at T = 1.03, where y turns unstable."""
    solver = solver_of("1e6*x^2*(1 - x)^2 - 3*x^2 + 2*x^3 + y^2*(1 - x^2*T^2/1.03^2) - y^4", "x y")
    fluid = hydrodynamics(solver, T=1, false_vacuum=[0, 0], true_vacuum=[1, 0])
    assert bag(fluid.strength).equilibrium_status == "no_equilibrium"
    assert fluid.equilibrium_status == "phase_ends"


def test_the_slowest_detonation_may_lie_on_a_kink_of_the_true_phase():
    """Above T = 1.2 it is a bag. Below that y condenses, and the speed of sound is lower."""
    wells = "1e6*x^2*(1 - x)^2 - 3*x^2 + 2*x^3"
    solver = solver_of(f"{wells} + y^2*(5*x^2*(T^2 - 1.44) + 10*(1 - x)^2)/2 + y^4/4", "x y")
    fluid = hydrodynamics(solver, T=1, false_vacuum=[0, 0], true_vacuum=[1, 1])
    p, e = RADIATION / 3, RADIATION
    p_true, e_true = p * 1.2**4 + 1, e * 1.2**4 - 1
    exact = math.sqrt((p_true - p) * (e_true + p) / ((e_true - e) * (e + p_true)))
    assert fluid.jouguet_speed == pytest.approx(exact, rel=1e-5)


def test_a_root_near_a_peak_between_the_points_of_a_grid_is_found():
    root = first_root(lambda rows, x: 1e-4 - (x - 0.6) ** 2, np.array([[0, 0.5, 1.0]]), 1e-12)
    assert root.x == pytest.approx(0.59)


def test_the_strength_holds_where_the_true_phase_is_no_fluid():
    """Far below its range of validity, the high-temperature V has a negative enthalpy."""
    false, true = closed_pressures(PORTAL, 12)
    gap = true - false
    fluid = hydrodynamics(SINGLET, PORTAL, T=12, false_vacuum=[0, 124], true_vacuum=[246, 0])
    assert fluid.strength == pytest.approx((gap(12) - 3 * gap.deriv()(12)) / (RADIATION * 12**4))
    with pytest.raises(NoFlowError, match="no steady flow"):
        fluid.flow(1)


@pytest.mark.slow
def test_a_term_in_T4_and_a_reduced_model_change_nothing():
    V = "(T^2 - 5000)*x^2/9 - 0.2*T*x^3/3 + x^4/40"
    options = {"T": 85.5, "false_vacuum": [0], "true_vacuum": [130]}
    plain = hydrodynamics(solver_of(V), **options).flow(0.6)
    for other in (
        hydrodynamics(solver_of(f"{V} - 11*T^4 + 1e9"), **options),
        hydrodynamics(solver_of(f"({V})/T"), **options, dimensionally_reduced=True),
    ):
        assert other.flow(0.6).kinetic_fraction == pytest.approx(plain.kinetic_fraction, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"T": None}, ValueError, "Give T"),
        ({"T": 113}, symbounce.NoBounceError, "not the lower one"),
        ({"T": 300}, symbounce.BounceError, "no minimum lies near"),
        ({"true_vacuum": None}, ValueError, "guess of true_vacuum"),
        ({"g_star": -1}, ValueError, "g_star"),
    ],
)
def test_bad_input(change, error, cause):
    with pytest.raises(error, match=cause):
        hydrodynamics(SINGLET, PORTAL, **{"T": 107.51} | VACUA | change)


@pytest.mark.parametrize("speed", [0, -0.5, 1.2, math.nan])
def test_a_bad_wall_speed(speed):
    with pytest.raises(ValueError, match="wall_speed"):
        bag(0.1).flow(speed)


def test_the_summary_and_the_plot():
    flow = singlet(107.51).flow(0.598)
    assert repr(flow).startswith("A hybrid at wall speed 0.598")
    velocity = symbounce.plot_flow(flow).lines[0]
    assert (velocity.get_ydata() == flow.velocity).all()
    with pytest.raises(TypeError, match="plot_flow takes"):
        symbounce.plot_flow(singlet(107.51))


@pytest.mark.slow
@pytest.mark.parametrize(
    "template",
    [
        (0.25, 0.36, 0.003),
        (0.34, 0.34, 0.003),
        (0.36, 1 / 3, 0.3),
        (0.45, 0.25, 0.1),
        (0.45, 0.45, 0.03),
    ],
)
def test_sound_that_is_faster_than_in_radiation(template):
    """Each has the squared speeds of sound ahead and behind, and a strength."""
    fluid = constant_sound.fluid_of(*template)
    assert fluid.equilibrium_status in ("ok", "no_equilibrium")
    for speed in (0.1, 0.35, 0.55):
        right = constant_sound.speed_ahead(*template, speed)
        assert fluid.flow(speed).v_plus == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize(
    ("true", "energy", "words"),
    [(0, 1, "are both"), (0.1, 1, "lead to the same one"), (1, 0, "equally deep")],
)
def test_equal_vacua_have_no_wall(true, energy, words):
    solver = solver_of("1e6*x^2*(1 - x)^2 - (3*x^2 - 2*x^3)*bag*T")
    with pytest.raises(solver.NoBounceError, match=words):
        hydrodynamics(solver, {"bag": energy}, T=1, false_vacuum=[0], true_vacuum=[true])


def test_the_default_g_star_is_doubted_in_a_cold_plasma():
    with pytest.warns(UserWarning, match="has its default"):
        hydrodynamics(SINGLET, PORTAL, T=90, unit_GeV=1e-3, **VACUA)
