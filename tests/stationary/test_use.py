"""Lifetimes, searches, scans and the command line, with the stationary points."""

import json

import numpy as np
import pytest
import sympy as sp
from matplotlib import pyplot

import symbounce
from examples import two_scalars
from symbounce import lifetime, scan_lifetimes, stationary_points
from symbounce.cli.main import main
from symbounce.solvers.adapter import model_code
from symbounce.stationary.seeds import SeedFinder
from tests.stationary import families
from tests.support import reference, reference_solver, solver_of

MIXED = "x^2 + y^2 + x^4 + y^4 + k*x^2*y^2"


@pytest.mark.slow
def test_a_far_vacuum_that_the_search_misses():
    point = reference("vacua")["sfermions_6"]["points"][2]
    solver, params = reference_solver("vacua", "sfermions_6"), point["parameters"]
    with pytest.raises(solver.NoBounceError):
        solver.solve(params, point["false_vacuum"], dim=4)
    seeds = stationary_points(solver, params).seeds
    bounce = solver.solve(params, point["false_vacuum"], dim=4, seeds=seeds)
    assert np.abs(bounce.true_vacuum) == pytest.approx(np.abs(point["deepest"]), abs=0.1)
    options = {"false_vacuum": point["false_vacuum"], "determinant": False}
    searched = lifetime(solver, params, prove=False, **options)
    assert (searched.proven, "not proved" in repr(searched)) == (False, True)
    with_gravity = lifetime(solver, params, planck_mass=2.4e18, **options)
    assert (with_gravity.verdict, with_gravity.proven) == ("long-lived", True)
    for more in ({}, {"planck_mass": 2.4e18}):
        table = scan_lifetimes(solver, params, false_vacuum=point["false_vacuum"], **more)
        assert (table.action, table.proven) == (pytest.approx(bounce.action, rel=1e-5), True)


@pytest.mark.slow
def test_the_search_goes_on_from_higher_minima():
    solver = families.soft_susy(4).load()
    points = families.soft_susy_points(4, 40, np.random.default_rng(3))
    proved, searched = (scan_lifetimes(solver, points, prove=prove) for prove in (True, False))
    assert proved.proven.all()
    assert searched.verdict.tolist() == proved.verdict.tolist()


def test_a_result_says_whether_it_is_proved():
    proved = lifetime(solver_of(MIXED, "x y"), {"k": -1})
    assert (proved.verdict, proved.proven) == ("stable", True)
    assert "It is proved" in repr(proved)
    many = " + ".join(f"{x}^2 + {x}^3/{i + 3} + {x}^4" for i, x in enumerate("abcdefg"))
    for solver, cause in [
        (solver_of("cosh(x)"), "no polynomial"),
        (solver_of(many, " ".join("abcdefg")), "2,187 paths"),
        (solver_of("x^2 + y^2 + z^2 + x^2*y^2", "x y z"), "certified"),
    ]:
        result, table = lifetime(solver), scan_lifetimes(solver)
        assert (result.verdict, result.proven, table.proven) == ("stable", False, False)
        for text in (repr(result), table.message.item()):
            assert "not proved" in text
            assert cause in text


def test_a_given_true_vacuum_or_quenching_proves_nothing():
    solver = solver_of("x^2/2 - x^3 + 0.48*x^4")
    assert not lifetime(solver, true_vacuum=[1], determinant=False).proven
    quenched = lifetime(solver, planck_mass=0.3)
    table = scan_lifetimes(solver, planck_mass=0.3)
    assert (quenched.verdict, quenched.proven, table.proven) == ("stable", False, False)


def test_a_narrow_runaway_is_not_called_stable():
    solver = solver_of("x^2 + 3*y^2 + (x^2 - 7*y^2)^2 - 1e-7*y^4", "x y")
    try:
        verdict = lifetime(solver, determinant=False).verdict
    except solver.BounceError as error:
        verdict = error.status
    assert verdict in ("long-lived", "no_bounce", "not_converged")


@pytest.mark.parametrize("scan", [symbounce.scan, scan_lifetimes])
def test_a_scan_labels_the_rows_that_are_unbounded(scan):
    solver = solver_of(f"{MIXED} - 3*x^3", "x y")
    table = scan(solver, {"k": [-3, 1, np.nan]}, false_vacuum=[0, 0], require_bounded=True)
    assert table.status.tolist() == ["unbounded", "ok", "bad_input"]
    assert "falls without bound along" in table.message[0]
    assert table.action[1] == scan(solver, {"k": 1}, false_vacuum=[0, 0]).action
    with pytest.raises(ValueError, match="no polynomial"):
        scan(solver_of("cosh(x)"), require_bounded=True)


@pytest.mark.slow
def test_a_scan_of_histories_asks_the_tree():
    options = {"T_range": (50, 200), "require_bounded": True}
    table = symbounce.scan_histories(
        two_scalars.model.load(), {"lambda_2": [-0.02, 0.02]}, **options
    )
    assert table.status.tolist() == ["unbounded", "ok"]
    assert set(table.transitions.point) == {1}


@pytest.mark.slow
def test_a_history_with_seeds_finds_a_far_phase():
    point = reference("vacua")["sfermions_6"]["points"][2]
    entry = reference("vacua")["sfermions_6"]
    fields = sp.symbols(entry["fields"])
    V = symbounce.parse_potential(entry["potential"])
    V = V.xreplace({s: point["parameters"].get(s.name, sp.Symbol(s.name)) for s in V.free_symbols})
    T = sp.Symbol("T")
    solver = symbounce.Model(V + T**2 * sum(x**2 for x in fields) / 5, fields, [T]).load()
    history = symbounce.thermal_history(solver, T_range=(1, 2), searches=1, seeds=True)
    assert np.abs(history.final_vacuum) == pytest.approx(np.abs(point["deepest"]), rel=1e-3, abs=1)


@pytest.mark.slow
def test_seeds_at_one_loop_are_those_of_the_tree_and_of_its_thermal_form():
    solver = two_scalars.model.load()
    code = model_code(solver)
    column = code.parameters.index("T")
    values = np.array([[solver.DEFAULTS[name] for name in code.parameters]])
    values[0, column] = 400
    cold, hot = (SeedFinder(solver, code, None, at)(values)[0] for at in (None, column))
    assert np.abs(cold).max(axis=1).min() > 100
    assert hot[len(cold) :] == pytest.approx(np.zeros((1, 2)))


def test_the_command(tmp_path, capsys):
    words = ["vacua", "--potential", "x^2/2 - x^3 + k*x^4", "--field", "x", "-p", "k=0.25"]
    assert main([*words, "--json", "--plot", str(tmp_path / "vacua.svg")]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["complete"], record["bounded"]) == (True, True)
    assert record["points"][0]["point"] == pytest.approx([(3 + 5**0.5) / 2])
    assert main(words) == 0
    assert "It is proved that there is no other." in capsys.readouterr().out
    assert main(["vacua", "--potential", "cosh(x)", "--field", "x"]) == 2
    assert "no polynomial" in capsys.readouterr().err


def test_the_command_line_requires_boundedness(tmp_path, capsys):
    symbounce.Model(*_quartic()).generate(tmp_path / "solver.py")
    (tmp_path / "points.csv").write_text("k\n-0.1\n0.6\n")
    files = [str(tmp_path / name) for name in ("solver.py", "points.csv")]
    assert main(["scan", *files, "-o", "-", "--lifetime", "--require-bounded", "--quiet"]) == 0
    header, *rows = (line.split(",") for line in capsys.readouterr().out.splitlines())
    assert [(row[1], row[-1]) for row in (header, *rows)] == [
        ("status", "proven"),
        ("unbounded", "False"),
        ("ok", "True"),
    ]


def _quartic():
    x, k = sp.symbols("x k")
    return x**2 / 2 - x**3 + k * x**4, [x], [k]


def test_the_plot_joins_each_pass_to_its_minima():
    found = stationary_points(solver_of("x^2/2 - x^3 + x^4/4"))
    ax = symbounce.plot_vacua(found, unit="GeV")
    ends = sorted((line.get_xdata()[-1], line.get_ydata()[-1]) for line in ax.lines[:2])
    assert np.array(ends) == pytest.approx(np.array([(0, 0), (found[0].point[0], found[0].value)]))
    assert ax.get_xlabel() == "$x$ [GeV]"
    pyplot.close("all")
