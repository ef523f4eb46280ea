import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import symbounce
from symbounce.maps.outcomes import outcome_of
from symbounce.scans.tables import Labels
from symbounce.solvers.adapter import model_code
from symbounce.solvers.dimensions import mass_dimensions
from tests.support import ROOT, singlet, solver_of

AXES = {"m": [0.4, 0.7, 1.0], "k": [0.1, 0.25, 0.4]}
SQUARE = {"m": np.linspace(0, 1, 5), "k": np.linspace(0, 1, 5)}


def quartic():
    return solver_of("m*x^2 - x^3 + k*x^4")


def actions(axes=AXES, scan=symbounce.scan, **options):
    options = {"levels": {"action": 100}, "refinements": 3, "false_vacuum": [0]} | options
    return symbounce.scan_plane(quartic(), axes, scan=scan, **options)


def scan_of(function, counted=None):
    """A stand-in for a scan, whose one column is known everywhere."""

    def scan(solver, params, **options):
        z = function(params["m"], params["k"])
        if counted is not None:
            counted.append(len(z))
        return symbounce.ResultTable(params, {"status": np.full(len(z), "ok"), "z": z}, Labels())

    return scan


def test_the_boundary_of_the_bounces_is_where_the_vacua_are_degenerate():
    plane = actions(refinements=4)
    m, k = np.meshgrid(*plane.axes.values(), indexing="ij")
    clear = np.abs(4 * m * k - 1) > 1e-2
    assert ((plane.grid("outcome") == "ok") == (4 * m * k < 1))[clear].all()
    full = symbounce.scan(quartic(), {"m": m, "k": k}, false_vacuum=[0])
    assert ((plane.grid("action") > 100) == (full.action > 100)).all()
    assert len(plane) < 0.4 * plane.grid_size
    assert len(plane.to_dataframe()) == len(plane)


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.3, 0.7), st.floats(-0.5, 0.5), st.floats(-0.6, 0.6))
def test_every_point_of_the_fine_grid_is_on_its_right_side(height, slope, bend):
    def z(m, k):
        return k - height - slope * (m - 0.5) - bend * (m - 0.5) ** 2

    plane = symbounce.scan_plane(quartic(), SQUARE, levels={"z": 0}, scan=scan_of(z))
    truth = z(*np.meshgrid(*plane.axes.values(), indexing="ij"))
    assert ((plane.grid("z") > 0) == (truth > 0))[np.abs(truth) > 1e-3].all()
    assert len(plane) < plane.grid_size / 5


def test_a_thin_band_is_followed_between_the_coarse_points():
    """Only the coarse points of the left edge lie in it."""

    def z(m, k):
        return np.abs(k - 0.25 - 0.13 * np.sqrt(m))

    plane = symbounce.scan_plane(quartic(), SQUARE, levels={"z": 0.04}, scan=scan_of(z))
    inside = z(*np.meshgrid(*plane.axes.values(), indexing="ij")) < 0.04
    assert ((plane.grid("z") < 0.04) == inside).all()


def test_a_geometric_axis_is_halved_in_its_logarithm():
    axes = {"m": np.geomspace(1e-3, 10, 5), "k": [1, 2]}
    plane = symbounce.scan_plane(quartic(), axes, scan=scan_of(lambda m, k: m**3), refinements=2)
    assert plane.axes["m"] == pytest.approx(np.geomspace(1e-3, 10, 17))
    assert plane.grid("z")[:, 2] == pytest.approx(plane.axes["m"] ** 3)


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(2) as pool:
        spread = actions(executor=pool, refinements=np.int64(3))
    assert spread.action == pytest.approx(actions().action, rel=2e-6, nan_ok=True)


@pytest.mark.slow
def test_a_killed_scan_resumes_and_may_then_go_finer(tmp_path):
    journal, counted = tmp_path / "map.journal", []
    scan = scan_of(lambda m, k: m**2 + k**2, counted)
    run = partial(
        symbounce.scan_plane, quartic(), SQUARE, levels={"z": 0.5}, scan=scan, chunk_size=10
    )
    whole = run(journal=journal, refinements=2)
    header, *batches = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(header + b"".join(batches[:2]) + batches[2][:30])
    counted.clear()
    assert run(journal=journal, refinements=2).z.tolist() == whole.z.tolist()
    assert sum(counted) == len(whole) - 20
    counted.clear()
    finer = run(journal=journal, refinements=3)
    assert sum(counted) == len(finer) - len(whole)
    assert finer.z.tolist() == run(refinements=3).z.tolist()


def test_the_journal_of_another_scan_is_left_alone(tmp_path):
    def speed_of(value):
        return lambda transition: value

    journal = tmp_path / "map.journal"
    scan = scan_of(np.add)
    run = partial(symbounce.scan_plane, axes=SQUARE, scan=scan, journal=journal)
    run(quartic(), wall_speed=speed_of(0.5))
    before = journal.read_bytes()
    run(quartic(), wall_speed=speed_of(0.5), chunk_size=3)
    others = {
        "other options": {"solver": quartic(), "wall_speed": speed_of(0.6)},
        "another model": {"solver": singlet, "wall_speed": speed_of(0.5)},
        "another input": {"solver": quartic(), "params": {"T": 1}, "wall_speed": speed_of(0.5)},
    }
    for words, arguments in others.items():
        with pytest.raises(FileExistsError, match=words):
            run(**arguments)
    assert journal.read_bytes() == before
    journal.write_text("my notes\n")
    with pytest.raises(FileExistsError, match="not a scan's journal"):
        run(quartic())
    assert journal.read_text() == "my notes\n"


def test_the_journal_of_release_0_5_still_opens(tmp_path):
    journal = shutil.copy(ROOT / "tests/scans/stored_plane.journal", tmp_path / "map.journal")
    before = journal.read_bytes()
    stored = actions(journal=journal, refinements=1)
    assert journal.read_bytes() == before
    assert stored.action == pytest.approx(actions(refinements=1).action, rel=2e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"axes": {"m": [1, 2]}}, "two parameters"),
        ({"axes": {"m": [1], "k": [1, 2]}}, "at least two"),
        ({"axes": {"m": [2, 1], "k": [1, 2]}}, "must rise"),
        ({"axes": {"m": [1, 2], "kappa": [1, 2]}}, "kappa"),
        ({"params": {"m": 1}}, "is an axis"),
        ({"levels": {"snr": 10}}, "columns of numbers"),
        ({"levels": {"action": np.nan}}, "finite"),
        ({"outcome": "phases"}, "one of the columns"),
        ({"refinements": 20}, "refinements"),
        ({"refinements": True}, "refinements"),
        ({"axes": {"m": np.arange(1e5), "k": np.arange(1e5)}, "refinements": 0}, "too large"),
        ({"axes": {"m": np.arange(500), "k": np.arange(500)}, "refinements": 8}, "too large"),
        ({"rtol": -1}, "rtol"),
    ],
)
def test_bad_input_is_refused_before_a_journal_is_begun(tmp_path, options, words):
    with pytest.raises(ValueError, match=words):
        actions(journal=tmp_path / "map.journal", **options)
    assert not list(tmp_path.iterdir())


def test_lifetimes_and_gravity_have_their_own_outcomes():
    lifetimes = symbounce.scan_plane(
        quartic(), AXES, scan=symbounce.scan_lifetimes, false_vacuum=[0], refinements=0
    )
    assert set(lifetimes.outcome) == set(lifetimes.verdict)
    axes = {"planck_mass": [0.3, 10], "m": [0.5, 0.55]}
    options = {"scan": symbounce.scan_gravitational_bounces, "refinements": 0}
    gravity = symbounce.scan_plane(quartic(), axes, {"k": 0.4}, **options)
    assert set(gravity.outcome) == {"no_bounce", "coleman-de-luccia"}


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        ({}, "completes"),
        ({"Tf": np.nan}, "incomplete"),
        ({"trapped": True}, "trapped"),
        ({"phases": "origin -> runaway"}, "runaway"),
        ({"Tp": np.nan}, "no_percolation"),
        ({"Tp": np.nan, "orders": "2"}, "second_order"),
        ({"Tp": np.nan, "orders": ""}, "no_transition"),
        ({"status": "unbounded"}, "unbounded"),
    ],
)
def test_the_outcomes_of_a_history(change, outcome):
    row = {"status": "ok", "phases": "s -> h", "orders": "2 1", "trapped": False, "Tp": 9, "Tf": 8}
    assert outcome_of(row | change) == outcome


def test_dimensions_are_told_only_where_the_potential_fixes_them():
    def dimensions(text):
        code = model_code(solver_of(text))
        return mass_dimensions(code, np.full(len(code.parameters), 2.0))

    assert dimensions("m*x^2 - a*x^3 + k*x^4 + x^6/L^2") == {"m": 2, "a": 1, "k": 0, "L": 1}
    assert dimensions("m*n*x^2 - a*x^3 + x^4") == {"a": 1}
    assert dimensions("m*x^2 - 246*x^3 + k*x^4") == {}


@pytest.mark.slow
def test_a_plane_of_histories_and_its_picture():
    axes = {"m_phi": [100, 250, 400], "g": [0.7, 1.0]}
    solver = symbounce.models.dark_photon().load()
    options = {"levels": {"snr": 1e-3}, "refinements": 1, "T_range": (1, 1000), "unit_GeV": 1}
    plane = symbounce.scan_plane(solver, axes, {"v": 1000}, **options)
    ax = symbounce.plot_scan(plane, Figure().subplots(), points=True)
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$m_{\phi}$ [GeV]", "$g$")
    assert ax.figure.axes[-1].get_ylabel() == "SNR"
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"completes", "trapped", "SNR $= 0.001$"} <= legend
    ax = symbounce.plot_scan(plane, Figure().subplots(), color="Tp")
    assert ax.figure.axes[-1].get_ylabel() == "$T_p$ [GeV]"
    with pytest.raises(ValueError, match="sets 'T' itself"):
        symbounce.scan_plane(solver, {"T": [1, 2], "g": [1, 2]}, {"v": 1, "m_phi": 1}, **options)


def test_a_plain_grid_is_drawn_in_whatever_order_its_rows_come():
    m, k = (values.ravel() for values in np.meshgrid([0.4, 0.5, 0.6], [0.1, 0.2]))
    order = np.random.default_rng(0).permutation(6)
    table = symbounce.scan(quartic(), {"m": m[order], "k": k[order]}, false_vacuum=[0])
    ax = symbounce.plot_scan(table, Figure().subplots(), color="action", units={"m": "GeV^2"})
    assert "$m$ [GeV$^{2}$]" in (ax.get_xlabel(), ax.get_ylabel())
    shown = ax.collections[-1].get_array()
    assert (np.diff(shown, axis=0) > 0).all()
    assert (np.diff(shown, axis=1) > 0).all()
    with pytest.raises(ValueError, match="no column of numbers 'snr'"):
        symbounce.plot_scan(table, color="snr")
    with pytest.raises(ValueError, match="as in a grid"):
        symbounce.plot_scan(symbounce.scan(quartic(), {"m": m[:5], "k": k[:5]}))
