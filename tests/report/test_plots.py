import io

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import symbounce
from tests.support import quartic, reference_solver, singlet, two_field

pytestmark = pytest.mark.slow


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="png")


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def test_profile(ax):
    bounce = two_field.solve()
    assert symbounce.plot_profile(bounce, ax) is ax
    rho, y = line(ax, "y").T
    assert y == pytest.approx(bounce(rho)[:, 1])


def test_names_are_not_read_as_mathematics(ax):
    x = sp.Symbol(r"_$\bad{$")
    symbounce.plot_profile(symbounce.Model(x**2 - x**3, [x]).load().solve(), ax)
    assert len(ax.get_legend().get_texts()) == 1


@pytest.mark.parametrize("plane", [None, ("x4", "x2")])
def test_path_in_a_plane(ax, plane):
    bounce = reference_solver("published", "fields_4").solve({"delta": 0.2})
    assert symbounce.plot_path(bounce, ax, plane=plane, iterations=2) is ax
    true = bounce.true_vacuum
    assert line(ax, "true vacuum")[0] == pytest.approx(
        true[[3, 1]] if plane else [np.linalg.norm(true), 0], abs=1e-9
    )


def test_path_needs_a_plane(ax):
    with pytest.raises(ValueError, match="two fields"):
        symbounce.plot_path(quartic.solve(), ax)
    with pytest.raises(ValueError, match="no field 'z'"):
        symbounce.plot_path(two_field.solve(), ax, plane=("x", "z"))


def test_reduced_potential(ax):
    exact, fitted = symbounce.plot_reduced_potential(singlet.solve(), ax).lines[:2]
    assert fitted.get_ydata() == pytest.approx(exact.get_ydata(), rel=1e-6)


@pytest.mark.parametrize("plot", [symbounce.plot_corrections, symbounce.plot_residuals])
def test_iterations_shrink(ax, plot):
    sizes = [
        np.abs(line.get_ydata()).max()
        for line in plot(two_field.solve(ansatz="paper"), ax, field="x", iterations=4).lines
    ]
    assert sizes[-1] < sizes[0] / 20


def test_nucleation(ax):
    transition = symbounce.nucleation(singlet, T_range=(30, 132))
    temperature, ratio = symbounce.plot_nucleation(transition, ax).lines[0].get_xydata().T
    assert np.interp(transition.Tn, temperature, ratio) == pytest.approx(140)
    assert np.isfinite(ratio).all()


def test_names_and_numbers_are_mathematics(ax):
    bounce = reference_solver("published", "fields_4").solve({"delta": 0.2})
    legends = [symbounce.plot_profile(bounce, ax).get_legend()]
    legends.append(symbounce.plot_reduced_potential(singlet.solve(), ax).get_legend())
    assert legends[0].get_texts()[0].get_text() == "$x_{1}$"
    assert r"E = -3.574 \times 10^{8}" in legends[1].get_texts()[-1].get_text()


def test_the_legend_is_clear_of_the_curves(ax):
    symbounce.plot_path(singlet.solve(), ax, iterations=3).figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


def test_a_history_its_false_fraction_and_its_spectrum():
    history = symbounce.thermal_history(singlet, T_range=(1, 400))
    second, first = history.transitions
    *phases, way, critical, nucleation, percolation = symbounce.plot_phases(
        history, field="h"
    ).lines
    assert len(phases) == 3
    assert way.get_xydata()[[0, -1]].ravel() == pytest.approx(
        [1, abs(history.final_vacuum[0]), 400, 0]
    )
    assert critical.get_xdata()[0] == first.Tc
    assert nucleation.get_xdata()[0] == first.nucleation.T
    assert percolation.get_xdata()[0] == first.percolation.T
    marks = symbounce.plot_false_fraction(first).lines[1:4]
    assert [mark.get_ydata()[0] for mark in marks] == pytest.approx([1, 0.71, 0.01], abs=1e-3)
    waves = symbounce.gravitational_waves(first)
    _, total, *_ = symbounce.plot_spectrum(waves).lines
    assert total.get_ydata().max() == pytest.approx(waves.peak_amplitude, rel=1e-2, abs=0)
    with pytest.raises(ValueError, match="no bubbles"):
        symbounce.plot_false_fraction(second)


THERMAL_PLOTS = ["plot_phases", "plot_nucleation", "plot_false_fraction", "plot_spectrum"]
THERMAL_PLOTS += ["plot_flow", "plot_potential"]


@pytest.fixture(scope="module")
def thermal_results():
    options = {"T_range": (30, 132)}
    return symbounce.thermal_history(singlet, **options), symbounce.nucleation(singlet, **options)


@pytest.mark.parametrize("name", THERMAL_PLOTS)
def test_each_thermal_plot_takes_a_history_or_a_nucleation(thermal_results, name):
    axes = Figure().subplots(2)
    for result, ax in zip(thermal_results, axes, strict=True):
        getattr(symbounce, name)(result, ax)
    first, second = (ax.lines[0].get_xydata()[[0, -1]] for ax in axes)
    assert first == pytest.approx(second, rel=1e-3, nan_ok=True)


@pytest.mark.parametrize("name", [name for name in symbounce.__all__ if name.startswith("plot_")])
def test_the_wrong_kind_of_result_is_named(thermal_results, name):
    wrong = quartic.solve() if name in THERMAL_PLOTS else thermal_results[0]
    with pytest.raises(TypeError, match=f"{name} takes .*, not a {type(wrong).__name__}"):
        getattr(symbounce, name)(wrong)


@pytest.mark.parametrize("name", ["plot_phases", "plot_nucleation", "plot_false_fraction"])
@pytest.mark.parametrize(("unit_GeV", "unit"), [(1, "GeV"), (1e-3, "MeV")])
def test_an_axis_of_temperature_has_its_unit_and_its_marks(ax, name, unit_GeV, unit):
    history = symbounce.thermal_history(singlet, T_range=(30, 132), unit_GeV=unit_GeV)
    getattr(symbounce, name)(history, ax)
    assert ax.get_xlabel() == f"$T$ [{unit}]"
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert all(f"${symbol} = " in legend for symbol in ("T_c", "T_n", "T_p"))
    assert f"Tc = 110 {unit}" in str(history)
    assert f"T [{unit}]" in history._repr_html_()


def test_a_unit_that_has_no_name(ax):
    history = symbounce.thermal_history(singlet, T_range=(30, 132), unit_GeV=1e-10)
    assert symbounce.plot_potential(history, ax).get_ylabel().endswith("[($10^{-10}$ GeV)$^{4}$]")
    assert "Tc = 110 x 1e-10 GeV" in str(history)


def test_a_bounce_claims_no_unit_that_it_was_not_told(ax):
    bounce = singlet.solve()
    assert symbounce.plot_profile(bounce, ax).get_xlabel() == r"$\rho$ [model units]"
    assert symbounce.plot_profile(bounce, ax, unit="GeV").get_xlabel() == r"$\rho$ [GeV$^{-1}$]"
    symbounce.plot_path(bounce, ax, unit="GeV")
    assert ax.figure.axes[-1].get_ylabel().endswith("[GeV$^{4}$]")


def test_the_potential_is_degenerate_at_tc_and_tilts_below(ax, thermal_results):
    transition = thermal_results[0].strongest
    *curves, _ = symbounce.plot_potential(transition, ax).lines
    temperatures = transition.Tc, transition.nucleation.T, transition.percolation.T
    for curve, T in zip(curves, temperatures, strict=True):
        x, height = curve.get_xydata().T
        gap = transition.true_phase.potential(T) - transition.false_phase.potential(T)
        assert height[x > x.max() / 2].min() == pytest.approx(gap, abs=1e-3 * np.ptp(height))
    with pytest.raises(ValueError, match="none of them negative"):
        symbounce.plot_potential(transition, temperatures=[-1])


def test_the_potential_across_a_second_order_point(ax):
    second = symbounce.thermal_history(singlet, T_range=(120, 200)).transitions[0]
    cold, hot, _ = symbounce.plot_potential(second, ax, temperatures=[140, 170]).lines
    assert ax.get_xlabel() == "$s$ [GeV]"
    assert cold.get_ydata().min() == pytest.approx(second.true_phase.potential(140), rel=1e-3)
    assert (hot.get_ydata() >= 0).all()


def test_the_spectrum_lies_over_the_power_law_sensitivity(ax, thermal_results):
    symbounce.plot_spectrum(thermal_results[0], ax, snr=5, years=3)
    f, level = line(ax, "PLI, SNR $5$").T
    assert level == pytest.approx(symbounce.power_law_sensitivity(f, snr=5, years=3), abs=0)


@pytest.mark.parametrize("name", THERMAL_PLOTS)
def test_a_plot_fits_a_journals_column(thermal_results, name):
    figure = Figure(figsize=(3.4, 3), layout="constrained")
    ax = getattr(symbounce, name)(thermal_results[0], figure.subplots())
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert legend.x0 >= 0
    assert legend.x1 <= figure.bbox.width
    assert ax.get_position().height > 0.5


def test_orthogonal_phases_are_drawn_as_different_fields(ax, thermal_results):
    history = thermal_results[0]
    lines = {line.get_label(): line for line in symbounce.plot_phases(history, ax).lines}
    s, h = lines["$s$ in phase $s$"], lines["$h$ in phase $h$"]
    assert s.get_color() != h.get_color() == lines["the universe"].get_color()
    T, way = lines["the universe"].get_data()
    assert (way[history.strongest.percolation.T < T] == 0).all()
