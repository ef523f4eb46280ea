"""The phase diagram: what is found, how it is measured, and how it is named."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symbounce
from symbounce import thermal_history
from symbounce.history.decay import intervals
from symbounce.phases import continuation, diagram, rolling, steps
from symbounce.phases.branches import Branch
from symbounce.phases.minima import Minima
from symbounce.phases.model import ThermalModel
from symbounce.phases.scheduler import run_task
from symbounce.phases.symmetry import Reflections
from tests.history.diagrams import missed_phases, random_portals
from tests.support import reference_solver, solver_of

TEXTBOOK = "0.2*(T^2 - 1e4)*x^2 - 0.04*T*x^3 + x^4/40"
FAR = solver_of(f"{TEXTBOOK} - x^6/M^2 + x^8/M^4")
TWO_STEP = (
    "(0.462*T^2 - 7825)*h^2/2 + (0.4125*T^2 - 1e4)*s^2/2 + (0.129*h^4 + 0.65*s^4 + 1.53*h^2*s^2)/4"
)
RANGE = {"T_range": (50, 150)}


@pytest.fixture(scope="module")
def plain():
    return thermal_history(solver_of(TEXTBOOK), **RANGE).transitions[0]


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e9, 1e25])
def test_a_far_minimum(plain, scale):
    default = thermal_history(FAR, {"M": scale}, **RANGE)
    assert abs(default.initial_vacuum[0]) > scale / 2
    assert default.flags == ("far_start",)
    near = thermal_history(FAR, {"M": scale}, initial_vacuum=[0], **RANGE)
    limited = thermal_history(FAR, {"M": scale}, field_limit=2000, **RANGE)
    for history in (near, limited):
        (found,) = history.transitions
        assert found.percolation.T == pytest.approx(plain.percolation.T, rel=1e-8)
    assert (near.trapped, limited.trapped, limited.flags) == (True, False, ())
    assert len(near.phases) > len(limited.phases)


def test_a_far_minimum_out_of_reach_costs_no_solves(monkeypatch):
    distances = []

    def counting(diagram, false, top, channels, has_runaway, work=intervals.intervals_of):
        distances.extend(abs(one.copies[0].nodes.point).max() for one in channels)
        return work(diagram, false, top, channels, has_runaway)

    monkeypatch.setattr(intervals, "intervals_of", counting)
    thermal_history(FAR, {"M": 1e9}, initial_vacuum=[0], T_range=(102, 150))
    assert 0 < max(distances) < 1e3


def test_an_initial_vacuum_that_is_no_minimum_is_refused():
    solver = solver_of(TWO_STEP, "h s")
    with pytest.raises(solver.NoFalseVacuumError, match=r"initial_vacuum=\(0, 0\).*\(0, 33"):
        thermal_history(solver, initial_vacuum=[0, 0], **RANGE)
    with pytest.raises(ValueError, match="beyond field_limit"):
        thermal_history(solver, initial_vacuum=[0, 30], field_limit=10, **RANGE)


def test_a_phase_is_not_followed_past_the_field_limit():
    history = thermal_history(solver_of(TEXTBOOK), field_limit=200, **RANGE)
    assert history.final_vacuum is None
    assert history.sequence[-1](history.sequence[-1].T_range[0]) == pytest.approx([200], rel=0.01)
    assert "passes field_limit" in history.notes[-1]


@pytest.mark.parametrize(("scale", "flags"), [(600, ("unstable",)), (1e6, ())])
def test_a_runaway_is_named_by_its_field_value_and_only_if_it_is_near(scale, flags):
    solver = solver_of("(T^2 - 100)*x^2/5 + x^4*(1 - 2*tanh(x^2/M^2))/500")
    history = thermal_history(solver, {"M": scale}, T_range=(1, 12))
    assert history.instability_scale == pytest.approx(math.atanh(0.5) ** 0.5 * scale, rel=0.15)
    assert history.flags == flags


@pytest.mark.slow
@settings(max_examples=10)
@given(st.floats(115, 3000), st.floats(0.5, 60))
def test_signs_do_not_depend_on_the_range(top, bottom):
    history = thermal_history(solver_of(TWO_STEP, "h s"), T_range=(bottom, top))
    at = history.strongest.percolation
    assert np.sign([at.false_vacuum, at.true_vacuum, history.final_vacuum]).tolist() == [
        [0, 1],
        [1, 0],
        [1, 0],
    ]


def test_an_initial_vacuum_chooses_the_signs():
    history = thermal_history(
        solver_of(TWO_STEP, "h s"), initial_vacuum={"h": 0, "s": -30}, **RANGE
    )
    assert history.initial_vacuum[1] < 0 < -history.strongest.percolation.false_vacuum[1]
    assert history.flags == ("broken_start",)


def test_a_symmetry_that_is_broken_only_near_one_minimum_is_none():
    solver = solver_of("(T^2 - 1e4)*x^2 + x^4 - 1e5*exp(-(x + 61)^2/200)")
    history = thermal_history(solver, T_range=(49, 50))
    assert history.final_vacuum[0] < 0
    assert len(history.phases) == 2


def test_names_hold_the_fields_that_matter_and_tell_namesakes_apart():
    tilted = solver_of("(T^2 - 1e4)*x^2 + x^4 - 1e4*x + 1e4*y^2 + y*T^2/100", "x y")
    assert [phase.name for phase in thermal_history(tilted, T_range=(1, 150)).phases] == [
        "x",
        "x(-70.5)",
    ]


def test_a_symmetry_that_is_restored_on_cooling_is_noted():
    history = thermal_history(solver_of("(1e4 - T^2)*x^2 + x^4"), **RANGE)
    assert history.flags == ("broken_start", "restored")
    assert "At T = 100 the symmetry of x is restored" in history.notes[1]


def test_tc_of_phases_that_the_universe_does_not_pass_between():
    history = thermal_history(
        solver_of("(T^2 - 1e4)*x^2 + x^4 + x*(T - 60)"), initial_vacuum=[-1], **RANGE
    )
    assert not history.transitions
    assert history.critical_temperatures(*history.phases) == pytest.approx([60], rel=1e-9)
    history = thermal_history(solver_of(TWO_STEP, "h s"), T_range=(1, 400))
    assert history.critical_temperatures("s", "origin") == pytest.approx([(1e4 / 0.4125) ** 0.5])
    assert history.critical_temperatures("h", "s") == [history.strongest.Tc]
    assert not len(history.critical_temperatures("h", "origin"))
    with pytest.raises(ValueError, match=r"no phase 'x'.*'origin', 's', 'h'"):
        history.critical_temperatures("x", "h")


def test_an_order_that_changes_and_changes_back_between_two_nodes():
    solver = solver_of("(x^2 - 1e4)^2 + (log(T/100)^2 - 9e-4)*(x - x^3/3e4)")
    history = thermal_history(solver, T_range=(10, 1000))
    assert history.critical_temperatures(*history.phases) == pytest.approx(
        100 * np.exp([0.03, -0.03]), rel=1e-4
    )


def test_tc_never_lies_where_the_false_phase_does_not_exist():
    """The phase x is lower than the origin before y breaks, and is only reached afterwards."""
    solver = solver_of(f"{TEXTBOOK} + (T^2 - 104^2)*y^2 + y^4 + x^2*y^2", "x y")
    history = thermal_history(solver, **RANGE)
    assert [phase.name for phase in history.sequence] == ["origin", "y", "x"]
    assert math.isnan(history.transitions[1].Tc)
    assert "no_Tc" in history.flags
    assert history.critical_temperatures("origin", "x") == pytest.approx([104.257207])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["real_singlet_high_T", "complex_singlet"])
def test_no_phase_is_missed_that_dense_searches_find(name):
    solver = reference_solver("real", name)
    assert missed_phases(solver, random_portals(name, 25, seed=1)) == []


@pytest.mark.parametrize(
    ("name", "rows"), [("real_singlet_high_T", [97]), ("complex_singlet", [84, 139])]
)
def test_a_phase_that_is_a_saddle_at_every_search(name, rows):
    values = random_portals(name, 150, seed=1)[rows]
    assert missed_phases(reference_solver("real", name), values) == []


def test_where_nothing_is_found_just_past_the_end_of_a_phase_it_looks_further(monkeypatch):
    """The first attempt to roll on from the origin is made to fail."""
    expected = thermal_history(solver_of(TWO_STEP, "h s"), T_range=(1, 400))
    Tc = expected.transitions[0].Tc

    def rolled(model, T, *args, original=rolling.rolled, **options):
        rest = original(model, T, *args, **options)
        rest.found &= np.abs(np.log(T / Tc)) > 2 * rolling.PAST_THE_END[0]
        return rest

    monkeypatch.setattr(rolling, "rolled", rolled)
    found = thermal_history(solver_of(TWO_STEP, "h s"), T_range=(1, 400))
    assert [phase.name for phase in found.sequence] == ["origin", "s", "h"]


DIPPING = solver_of("(1 - d*exp(-(log(T/c)/w)^2))*x^2/2 + x^4/4")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "depth"), [(0.3, 1.1), (0.03, 1.1), (0.012, 1.5), (0.3, 1.00001)]
)
def test_a_mass_that_dips_below_zero_between_two_nodes(width, depth):
    points = {"c": np.geomspace(5, 20, 20), "w": width, "d": depth}
    table = symbounce.scan_histories(DIPPING, points, T_range=(1, 100), searches=1)
    assert set(table.phases) == {"origin -> x -> origin'"}
    half = width * math.log(depth) ** 0.5
    assert table.transitions.Tc == pytest.approx(
        np.outer(points["c"], np.exp([half, -half])).ravel(), rel=1e-6
    )


def test_the_limits_of_the_search_for_dips_are_flagged_when_near():
    smooth, abrupt, short = (
        thermal_history(DIPPING, {"c": 10, "w": width, "d": depth}, T_range=(1, 100)).flags
        for width, depth in ((0.3, 0.9), (0.02, 0.95), (0.03, 1 + 1e-6))
    )
    assert (smooth, abrupt) == ((), ("abrupt",))
    assert "short_lived" in short


@pytest.mark.parametrize("ratio", [1e4, 1e6])
@pytest.mark.parametrize("heavy", ["y", "y - x^2/M"])
def test_a_second_order_point_beside_a_heavy_field(ratio, heavy):
    solver = solver_of(f"(T^2 - 1e4)*x^2 + x^4 + M^2*({heavy})^2", "x y")
    history = thermal_history(solver, {"M": 100 * ratio}, T_range=(1, 150))
    assert [(t.order, t.Tc) for t in history.transitions] == [(2, pytest.approx(100))]
    assert history.final_vacuum[0] == pytest.approx(4999.5**0.5)


@pytest.mark.slow
def test_a_step_of_the_continuation_does_not_land_on_a_like_minimum():
    shifted = "(x - 9*tanh(12*log(T/10)))"
    solver = solver_of(f"1e-3*{shifted}^2 - cos({shifted})")
    history = thermal_history(solver, T_range=(1, 100), field_limit=13, searches=1)
    assert not history.transitions
    assert (history.final_vacuum, history.trapped) == (pytest.approx([-9]), False)


UNDEFINED = "0.2*(T^2 - 1e4)*x^2 - 0.04*T*x^3 + x^4/40 + 1e-9*sqrt(T - c + x^2)"


def test_a_phase_that_is_lost_after_the_universe_left_it_is_only_noted(plain):
    history = thermal_history(solver_of(UNDEFINED), {"c": 102}, **RANGE)
    assert history.strongest.percolation.T == pytest.approx(plain.percolation.T)
    assert "lost_phase" in history.flags


def test_the_loss_of_the_occupied_phase_is_a_failure(monkeypatch):
    monkeypatch.setattr(continuation, "MAX_STEPS", 3)
    monkeypatch.setattr(diagram, "MAX_ROUNDS", 1)
    solver = solver_of("(T^2 + 1)*x^2 + x^4")
    with pytest.raises(solver.NotConvergedError, match="could not be followed past"):
        thermal_history(solver, **RANGE)


def test_derivatives_that_are_noise_are_a_named_failure():
    noisy = "(1 - cos(x + x^2*log(x^2)/T))/x^2"  # No Taylor series can stand in for it.
    solver = solver_of(f"{TEXTBOOK} + 1e3*{noisy}")
    with pytest.raises(solver.NotConvergedError, match="rounding noise at the origin"):
        thermal_history(solver, **RANGE)
    with pytest.raises(solver.NotConvergedError, match="rounding noise at false_vacuum"):
        solver.solve({"T": 103}, [0])


def test_a_history_is_checked_against_its_own_phases(monkeypatch):
    def blind(false, true):
        return []
        yield

    monkeypatch.setattr(intervals, "lower_ranges", blind)
    solver = solver_of(TEXTBOOK)
    with pytest.raises(solver.NotConvergedError, match=r"inconsistent.*x is lower"):
        thermal_history(solver, T_range=(101, 150))


def test_a_step_between_branches_that_cannot_be_polished_keeps_their_nodes():
    """Each has one node, on a ridge where no minimum is found again."""
    solver = solver_of("T*x^2 - x^4")
    model = ThermalModel.of(solver, np.array([[1.0]]), 0, False, 10.0)

    def ridge(T):
        nodes = Minima(*map(np.array, ([T], [[5.0]], [0.0], [[1.0]], [True])))
        return Branch(nodes, T, T, continuation.End.CUSP, continuation.End.CUSP)

    sides = (ridge(2.0), ridge(1.9), Reflections(np.ones((1, 1)), np.ones(1)))
    assert run_task(model, steps.joined(model, *sides)).nodes.T.tolist() == [1.9, 2.0]


def test_fields_that_roll_out_through_the_field_limit_are_a_runaway():
    history = thermal_history(solver_of(TEXTBOOK), field_limit=20, **RANGE)
    assert (history.final_vacuum, history.flags) == (None, ("spinodal", "runaway"))
