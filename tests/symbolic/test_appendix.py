import pickle
from functools import cache

import pytest
import sympy as sp

import symbounce
from examples import singlet_one_loop
from symbounce.cli.main import main
from symbounce.functions.schemes import Scheme
from tests.support import ROOT, assert_compiles, needs_pdflatex, singlet

h, T, g, v, k, mu = sp.symbols("h T g v k mu")
TREE = k * (h**2 - v**2) ** 2 / 4
VECTOR = symbounce.Boson(g**2 * h**2, 3, thermal_mass2=g**2 * T**2, name="W")


def with_loops(species=(VECTOR,), temperature=T, **options):
    loops = symbounce.one_loop(list(species), temperature=temperature, scale=mu, **options)
    return symbounce.Model(TREE + loops, [h], [T, g, v, k, mu])


def on_shell():
    goldstone = symbounce.Boson(k * (h**2 - v**2), name="G")
    return with_loops([VECTOR, goldstone], daisy="parwani", on_shell={h: v}, regulator=2 * k * v**2)


@cache
def histories():
    couplings = [1.4, 1.45, 1.5, 1.55, 1.6, 2.0]
    return [
        symbounce.thermal_history(singlet, {"lambda_hs": x}, T_range=(1, 400)) for x in couplings
    ]


PAGES = {
    "singlet": lambda: singlet_one_loop.model.latex(standalone=True),
    "on shell": lambda: on_shell().latex(standalone=True),
    "cold": lambda: with_loops(temperature=0).latex(standalone=True),
    "dark photon": lambda: symbounce.models.dark_photon().latex(standalone=True),
    "real singlet": lambda: symbounce.models.real_singlet().latex(standalone=True),
    "inert doublet": lambda: symbounce.models.inert_doublet().latex(standalone=True),
    "two doublets": lambda: symbounce.models.two_doublets().latex(standalone=True),
    "benchmarks": lambda: symbounce.benchmark_table(histories(), standalone=True),
    "labels": lambda: symbounce.benchmark_table({r"\bad_& $#": histories()[0]}, standalone=True),
}


@pytest.mark.slow
@needs_pdflatex
@pytest.mark.parametrize("name", PAGES)
def test_pages_compile_and_fit(tmp_path, name):
    assert_compiles(PAGES[name](), tmp_path)


def test_each_part_of_the_potential_is_defined():
    page = singlet_one_loop.model.latex()
    parts = ["V_{0}", r"V_{\mathrm{ct}}", "V_{1}^{(i)}", r"J_{\pm}(y)", r"(\Pi_{\phi})_{22}"]
    parts += [rf"V_{{\mathrm{{{name}}}}}^{{(i)}}" for name in ("CW", "th", "daisy")]
    parts += [rf"\delta_{{{index}}}" for index in (1, 2, 3)]
    assert [part for part in parts if f"\n{part} &= " not in page] == []


def test_the_page_follows_the_scheme():
    assert "Parwani" in on_shell().latex()
    assert "daisy}" not in on_shell().latex()
    assert "$2 v^{2} k$ added" in on_shell().latex()
    assert "not resummed" in with_loops(daisy=None).latex()
    assert r"J_{\pm}" not in with_loops(temperature=0).latex()


def test_loops_that_are_not_simply_added_are_written_as_they_stand():
    loops = symbounce.one_loop([VECTOR], temperature=T, scale=mu)
    page = symbounce.Model(TREE + 2 * loops, [h], [T, g, v, k, mu]).latex()
    assert "2 V_{1}^{(W)}" in page


def test_the_printed_coefficients_are_those_that_the_solver_takes():
    """With derivatives of the Coleman-Weinberg term that sympy takes by itself."""
    shifts = symbounce.counterterms([h**2, h**4], [VECTOR], [h], {h: v}, mu)
    point = {g: 0.6, v: 200, mu: 150, k: 0.1}
    taken = symbounce.Model(TREE + shifts, [h], point).load().couplings()
    W = 3 * (g * h) ** 4 * (sp.log((g * h / mu) ** 2) - 1.5) / (64 * sp.pi**2)
    (scheme,) = shifts.atoms(Scheme)
    slopes = sp.Matrix([W.diff(h, len(condition)).subs(h, v) for condition in scheme.conditions])
    printed = (sp.Matrix(scheme.solution) * slopes).subs(point).evalf()
    assert [*map(float, printed)] == pytest.approx([taken["delta_1"], taken["delta_2"]])


def test_a_value_that_is_put_in_later_reaches_the_scheme():
    shifts = symbounce.counterterms([h**2, h**4], [VECTOR], [h], {h: v}, mu)
    model = symbounce.Model((TREE + shifts).subs(v, 246), [h], [g, k, mu])
    assert r"\langle h \rangle &= 246" in model.latex()
    assert pickle.loads(pickle.dumps(model)).latex() == model.latex()


def test_a_scheme_does_not_enter_the_fingerprint():
    """These are the fingerprints of earlier releases, by which journals know their models."""
    assert on_shell().fingerprint == "d8ee8fa3ab19889b"
    assert singlet_one_loop.model.fingerprint == "5203bb066fe58362"


@pytest.mark.slow
def test_the_command_writes_the_model_if_it_cannot_choose_vacua(capsys):
    file = str(ROOT / "examples" / "singlet_one_loop.py")
    assert main(["latex", file]) == 0
    out, err = capsys.readouterr()
    assert out == singlet_one_loop.model.latex()
    assert "without its reduction" in err
    assert "Several minima" in err
    assert main(["latex", file, "-p", "T=80"]) == 1
    assert main(["latex", file, "--appendix", "-p", "T=80"]) == 2
    capsys.readouterr()
    assert main(["latex", file, "--appendix"]) == 0
    assert capsys.readouterr() == (out, "")


def test_a_table_of_benchmarks():
    first, *_, trapped = histories()
    table = symbounce.benchmark_table({"A": first, "B": trapped}, digits=5)
    assert f"$T_p$ [GeV] & ${first.strongest.percolation.T:.5g}$ & --- " in table
    assert r"$\lambda_{hs}$ & $1.4$ & $2$ " in table
    assert "outcome & completes & trapped" in table
    assert r"GeV$^{2}$" in table
    assert trapped.notes[0].partition(",")[0] in table


def test_a_table_shows_no_digit_that_the_error_leaves_open():
    at = histories()[0].strongest.percolation
    row = symbounce.benchmark_table(histories()[:1], digits=17).partition("$T_p$ [GeV] & $")[2]
    decimals = row.partition("$")[0].partition(".")[2]
    assert 10.0 ** -len(decimals) >= at.T_error


def test_a_table_takes_histories_of_one_model():
    other = symbounce.thermal_history(singlet, T_range=(1, 400), unit_GeV=1e-3)
    for wrong in ([], [histories()[0], other]):
        with pytest.raises(ValueError, match="same fields, parameters and unit"):
            symbounce.benchmark_table(wrong)
    with pytest.raises(TypeError, match="thermal_history"):
        symbounce.benchmark_table([other.strongest])
