import math

import numpy as np
import pytest
from scipy.integrate import quad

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
