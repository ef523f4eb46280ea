import pickle

import pytest
import sympy as sp

import symbounce
from generated import quartic, singlet
from symbounce.runtime.core.errors import NoBounceError
from symbounce.solvers.notes import Flag
from tests.support import ROOT, import_by_path, solver_of


def test_a_generated_module_catches_the_failures_that_only_the_package_has(tmp_path):
    x, T = sp.symbols("x T")
    model = symbounce.Model(T * x**2 / 2 - x**3, [x], {T: 1}, kinetic=1 + x**2)
    solver = import_by_path(model.generate(tmp_path / "curved.py"))
    for call in (
        lambda: symbounce.prefactor(solver, solver.solve(false_vacuum=[0])),
        lambda: symbounce.thermal_history(solver, T_range=(1, 2), prefactor="determinant"),
    ):
        with pytest.raises(solver.BounceError) as caught:
            call()
        for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
            assert isinstance(error, symbounce.NoPrefactorError)
            assert (error.status, str(error)) == ("no_prefactor", str(caught.value))


def test_a_missing_flow_is_the_modules_failure_too():
    portal = {"lambda_hs": 2.0, "lambda_s": 0.66}
    vacua = {"false_vacuum": [0, 124], "true_vacuum": [246, 0]}
    fluid = symbounce.hydrodynamics(singlet, portal, T=12, **vacua)
    with pytest.raises(singlet.BounceError) as caught:
        fluid.flow(1)
    assert isinstance(caught.value, symbounce.NoFlowError)


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("x^2/2 - x^3 + x^4", {"false_vacuum": [0]}, "nothing_lower"),
        ("x^2/2 - x^3 + x^4", {"false_vacuum": [0], "true_vacuum": [1]}, "no_true_vacuum"),
        ("x^2/2 - x^3 + 0.52*x^4", {"false_vacuum": [0], "true_vacuum": [1]}, "not_lower"),
        ("x^2/2 - x^4", {"dim": 4}, "shrinks"),
    ],
)
def test_why_there_is_no_bounce(text, options, reason):
    with pytest.raises(NoBounceError) as caught:
        solver_of(text).solve(**options)
    assert pickle.loads(pickle.dumps(caught.value)).reason == reason


def test_no_verdict_depends_on_the_words_of_a_message(monkeypatch):
    monkeypatch.setattr(NoBounceError, "__str__", lambda self: "Reworded.")
    stable, quenched = {"params": {"alpha": 0.3}}, {"params": {"alpha": 0.55}, "planck_mass": 0.3}
    for options in (stable, quenched):
        result = symbounce.lifetime(quartic, false_vacuum=[0], **options)
        assert result.flags == (("quenched",) if options is quenched else ())
        table = symbounce.scan_lifetimes(quartic, false_vacuum=[0], **options)
        assert result.verdict == table.verdict == "stable"


def test_the_manual_explains_every_flag():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    names = {"breaks_CP" if flag is Flag.BREAKS else str(flag) for flag in Flag}
    assert {name for name in names if f"`{name}`" not in manual} == set()


@pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")
def test_the_slope_in_the_scale_is_that_between_two_determinants():
    bounce = quartic.solve(dim=4)
    options = {"spectators": [symbounce.Boson(2 + sp.Symbol("u") ** 2, dof=3)]}
    low, high = (symbounce.prefactor(quartic, bounce, mu, **options) for mu in (1, float(sp.E)))
    assert low.scale_slope == pytest.approx(high.log_rate - low.log_rate, abs=1e-6)
