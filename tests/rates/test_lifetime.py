import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import symbounce
from examples import colour_breaking, standard_model
from symbounce import lifetime, scan_lifetimes
from tests.support import reference, reference_solver, solver_of

pytestmark = pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")


def past_light_cone(matter=0.315, radiation=9.2e-5):
    """Its four-volume times H0^4."""

    def pace(a):
        return (radiation + matter * a + (1 - matter - radiation) * a**4) ** -0.5

    return quad(lambda a: 4 * math.pi / 3 * a**4 * pace(a) * quad(pace, a, 1)[0] ** 3, 0, 1)[0]


def test_the_rate_the_years_and_the_probability():
    point = reference("prefactor")["sextic"]["points"][1]
    found = lifetime(reference_solver("prefactor", "sextic"), point["parameters"], unit_GeV=1e-7)
    log_rate = 4 * math.log(1e-7) - point["action"] - point["one_loop"]
    assert (found.method, found.verdict) == ("determinant", "long-lived")
    assert found.log_rate == pytest.approx(log_rate, abs=1e-5)
    seconds = math.exp(-log_rate / 4) * 6.582e-25
    assert 10**found.log10_years == pytest.approx(seconds / 3.156e7, rel=1e-3)
    expected = past_light_cone() * (4.578e17 / seconds) ** 4
    assert 10**found.log10_probability == pytest.approx(expected, rel=5e-3)


def test_the_standard_model_takes_the_estimate():
    found = lifetime(standard_model.model.load(), unit_GeV=standard_model.PLANCK_MASS)
    assert (found.method, found.verdict) == ("estimate", "long-lived")
    assert "massless" in found.notes[0]
    action = found.bounce.action
    lowest = standard_model.running_quartic(np.linspace(-5, 2, 30)).min()
    assert action == pytest.approx(8 * math.pi**2 / (3 * -lowest), rel=0.02)
    radius = found.bounce.radius / standard_model.PLANCK_MASS
    assert found.log_rate == pytest.approx(
        math.log((action / 2 / math.pi) ** 2 / radius**4) - action
    )


def test_a_scan_gives_the_verdicts_of_single_points():
    solver = colour_breaking.model.load()
    couplings = [2.999, 3.001, 3.4, 6, np.nan]
    table = scan_lifetimes(solver, {"A": couplings}, unit_GeV=1000)
    assert table.verdict.tolist() == ["stable", "long-lived", "long-lived", "short-lived", ""]
    assert table.status.tolist() == ["ok"] * 4 + ["bad_input"]
    for row, coupling in enumerate(couplings[:4]):
        alone = lifetime(solver, {"A": coupling}, 1000, determinant=False)
        assert alone.verdict == table.verdict[row]
        expected = table.log10_years[row], table.log10_probability[row]
        assert (alone.log10_years, alone.log10_probability) == pytest.approx(expected, rel=1e-4)
    assert table.log10_probability[3] == 0


def test_a_fall_without_a_bounce_is_not_stability():
    solver = solver_of("x^2 - x^4")
    with pytest.raises(solver.NoBounceError, match="Pohozaev"):
        lifetime(solver)
    assert scan_lifetimes(solver).status == "no_bounce"
    assert lifetime(solver_of("x^2 + x^4")).verdict == "stable"


def test_the_map_of_colour_breaking(tmp_path):
    table = colour_breaking.draw(tmp_path / "map.png", points=8)
    assert set(table.verdict.ravel()) == {"stable", "long-lived", "short-lived"}
    # The minima are degenerate on a curve that runs through A = 3 for equal masses.
    assert (np.diff(np.nan_to_num(table.log_rate, neginf=-1e300), axis=0) >= 0).all()


def test_options_are_checked_even_where_there_is_no_bounce():
    stable = solver_of("x^2 + x^4")
    with pytest.raises(TypeError, match="no option 'scael'"):
        lifetime(stable, scael=1)
    with pytest.raises(ValueError, match="scale"):
        lifetime(stable, scale=-1)


SEXTIC = "x^2/2 - x^4/4 + a*x^6/32"


def test_a_verdict_that_turns_with_the_scale_is_not_settled():
    low, high, half, double = (
        lifetime(solver_of(SEXTIC), {"a": 0.52}, scale=scale) for scale in (0.1, 1, 0.5, 2)
    )
    assert (low.verdict, high.verdict) == ("long-lived", "short-lived")
    for found in (low, high):
        assert not found.settled
        assert "not settled: it turns at the scale 0.629" in found.notes[-1]
    assert high.log10_years_range == pytest.approx((double.log10_years, half.log10_years), abs=1e-5)
    far = lifetime(solver_of(SEXTIC), {"a": 0.8})
    assert far.settled
    assert not far.notes


def test_running_couplings_cancel_the_scale_of_the_determinant():
    x, J, m, k, g = sp.symbols("x J m k g")
    tree = J * x + m * x**2 / 2 - k * x**3 + g * x**4 / 4
    values = {J: 0, m: 1, k: 0.1, g: 0.008}
    running = symbounce.Running(tree, [x], [*values])
    model = symbounce.Model(tree, [x], values, running=running)
    fixed, run = (lifetime(one, false_vacuum=[0]) for one in (model.load(), model))
    assert run.log10_years == fixed.log10_years
    assert 0 < np.ptp(run.log10_years_range) < np.ptp(fixed.log10_years_range) / 100


@pytest.mark.slow
def test_the_scale_within_V_runs_only_with_the_model():
    model = symbounce.models.real_singlet()
    point = {"m_s": 272.8, "theta": -0.1, "a_2": 2, "b_3": -300, "b_4": 0.3, "T": 0}
    options = {"false_vacuum": [246, 0], "true_vacuum": [0, 840], "determinant": False}
    plain, run = (lifetime(one, point, **options) for one in (model.load(), model))
    assert "Pass the Model itself" in plain.notes[0]
    assert not run.notes
    assert run.log10_years_range[0] <= plain.log10_years <= run.log10_years_range[1]
    assert 0 < np.ptp(run.log10_years_range) < 0.2 * abs(run.log_rate)


def test_a_scan_says_which_verdicts_are_settled():
    solver = solver_of(SEXTIC)
    found = lifetime(solver, {"a": 0.52}, 1e-6, determinant=False)
    turning_unit = 1e-6 * 10 ** (-found.log10_probability / 4)
    assert found.log10_probability < -3
    assert not scan_lifetimes(solver, {"a": [0.52]}, turning_unit).settled[0]
    assert scan_lifetimes(solver, {"a": [0.52]}, 4 * turning_unit).settled[0]
