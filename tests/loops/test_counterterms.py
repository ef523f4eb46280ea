import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symbounce
from examples import singlet_one_loop, two_doublets
from symbounce import Boson, Fermion, counterterms
from symbounce.models import electroweak
from tests.support import ready, ready_model, run_python

x, y, z, T, mu, v, k, g = sp.symbols("x y z T mu v k g")
FIELDS = [x, y, z]
VACUUM = {x: v, y: 1}
# Three states that all mix, in a vacuum with no symmetry.
SHIFTED = sp.Matrix([x - v, y - 1, z])
MASSES = sp.Matrix([[3, k, 1], [k, 4, -k], [1, -k, 5]])
TREE = (SHIFTED.T * MASSES * SHIFTED)[0] / 2 + (x - v) * (y - 1) * z + SHIFTED.dot(SHIFTED) ** 2
TERMS = [x, y, z, x * x, x * y, x * z, y * y, y * z, z * z]
FERMION = Fermion(sp.Matrix([[g * x**2, sp.I * y * z + 1], [1 - sp.I * y * z, 4 + y**2]]), 4)
mixing = symbounce.Model(
    symbounce.effective_potential(
        TREE, FIELDS, FIELDS, [FERMION], terms=TERMS, vacuum=VACUUM, temperature=T, scale=mu,
        daisy=None,
    ),
    FIELDS,
    {T: 0, mu: 1, v: 2, k: 1, g: 1},
).load()  # fmt: skip
DARK = {"g": 0.9, "v": 100, "m_phi": 25, "T": 40}


@pytest.mark.slow
@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(1, 3), st.floats(-1, 1), st.floats(0.5, 2), st.floats(0.3, 5))
def test_the_vacuum_and_its_masses_stay_where_three_states_mix(v, k, g, mu):
    params = {"v": v, "k": k, "g": g, "mu": mu}
    assert mixing.gradient([v, 1, 0], params) == pytest.approx(0, abs=1e-11)
    tree = np.array(MASSES.subs("k", k), float)
    assert mixing.hessian([v, 1, 0], params) == pytest.approx(tree, abs=1e-9)


def test_bsmpts_counterterms_of_two_doublets():
    point = {"m_H": 208.109, "m_A": 415.296, "m_Hpm": 428.214, "cos_beta_minus_alpha": 0.256803}
    found = ready("two_doublets").couplings(
        point | {"tan_beta": 4.63286, "m12_squared": 7738.56, "T": 0}
    )
    recorded = [10561, 7370.84, -451.066, 0.398932, -0.32273, -0.407117, -0.0266361]
    assert [found[f"delta_{k}"] for k in range(1, 8)] == pytest.approx(recorded, rel=2e-5)


def test_bsmpts_counterterms_of_the_standard_model():
    """A singlet that does not couple changes nothing."""
    point = {"m_s": 300, "theta": 0, "a_2": 0, "b_3": 0, "b_4": 1, "T": 0}
    found = ready("real_singlet").couplings(point)
    assert [found["delta_1"], found["delta_2"]] == pytest.approx([-1049.65, -0.0105927], rel=5e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "params"),
    [(singlet_one_loop.model.load(), None), (ready("two_doublets"), two_doublets.POINT)],
)
def test_the_examples_end_at_246_GeV(solver, params):
    history = symbounce.thermal_history(solver, params, T_range=(1, 350), field_limit=3000)
    assert np.linalg.norm(history.final_vacuum) == pytest.approx(246.25, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["g", "v", "m_phi", "T"])
def test_the_actions_gradient_follows_the_counterterms(name):
    solver = ready("dark_photon")
    params = DARK | {"mu": 100}
    step = 1e-4 * params[name]
    scan = solver.solve_many(
        params | {name: params[name] + step * np.array([-2, -1, 1, 2])}, [0], rtol=1e-9
    )
    slope = scan.action @ [1, -8, 8, -1] / (12 * step)
    bounce = solver.solve(params, [0], rtol=1e-8)
    assert bounce.action_gradient[name] == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("name", ["v", "k", "g", "mu"])
def test_the_slopes_of_counterterms_where_three_states_mix(name):
    point = [0.3, 0.5, 0.8]
    value = mixing.DEFAULTS[name]
    below, above = (mixing.potential(point, {name: value + step}) for step in (-1e-5, 1e-5))
    below_0, above_0 = (mixing.potential([0, 0, 0], {name: value + step}) for step in (-1e-5, 1e-5))
    slopes = mixing.parameter_gradient([point, [0, 0, 0]])[:, mixing.PARAMETERS.index(name)]
    expected = (above - below - above_0 + below_0) / 2e-5
    assert slopes[0] - slopes[1] == pytest.approx(expected, rel=1e-6, abs=1e-8)


def test_a_scan_has_the_counterterms_of_each_row():
    solver = ready("dark_photon")
    masses = [24, 25, 26]
    scan = solver.solve_many(DARK | {"m_phi": masses}, [0])
    singles = [solver.solve(DARK | {"m_phi": mass}, [0]).action for mass in masses]
    assert scan.action == pytest.approx(singles, rel=2e-6)


@pytest.mark.slow
def test_counterterms_travel_with_the_module_and_the_pickle(tmp_path):
    model = ready_model("dark_photon")
    action = ready("dark_photon").solve(DARK, [0]).action
    model.generate(tmp_path / "dark.py")
    code = "import sys; sys.modules.update(symbounce=None, sympy=None); import dark\n"
    printed = run_python(code + f"print(dark.solve({DARK}, [0]).action)", tmp_path)
    assert float(printed) == pytest.approx(action, rel=1e-9)
    assert pickle.loads(pickle.dumps(model)).fingerprint == model.fingerprint


def test_a_model_with_counterterms_is_reduced_and_typeset():
    model = ready_model("dark_photon")
    reduction = model.reduce(DARK, false_vacuum=[0])
    assert "delta" in reduction.latex()
    assert "delta" in model._repr_latex_()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ([x**2], r"cannot cancel the loops in d\^2V/dx dx"),
        ([x**2, x**4, x**6], r"1 coefficient\(s\) free.*terms\[2\] = x\*\*6"),
    ],
)
def test_wrong_terms_are_named(terms, words):
    with pytest.raises(ValueError, match=words):
        counterterms(terms, [Boson(g * x**2)], [x], {x: v}, mu)


@pytest.mark.parametrize(("vacuum", "words"), [({y: v}, "'y'"), ({x: x}, "parameters only")])
def test_a_wrong_vacuum_is_named(vacuum, words):
    with pytest.raises(ValueError, match=words):
        counterterms([x**2, x**4], [Boson(g * x**2)], [x], vacuum, mu)


def test_doublets_give_the_masses_of_their_neutral_fields():
    h, a, c, d = sp.symbols("h a c d", real=True)
    potentials = []
    for higgs in (h, electroweak.doublet(h, a, c, d).subs({a: 0, c: 0, d: 0})):
        species = symbounce.standard_model(higgs, 0.65, 0.35, 1, temperature=T, y_bottom=0.2)
        loops = symbounce.one_loop(species, temperature=T, scale=200)
        potentials.append(symbounce.Model(loops, [h], {T: 90}).load().potential([[0], [170]]))
    assert np.diff(potentials[0]) == pytest.approx(np.diff(potentials[1]), rel=1e-12)
