import json

import numpy as np
import pytest
import sympy as sp

import symbounce
from tests.support import ROOT, assert_history, ready, ready_model

ENTRIES = json.loads((ROOT / "tests" / "reference" / "models.json").read_text())
POINTS = [(e["name"], e["ready"], point) for e in ENTRIES for point in e["points"]]
# One history of each variant is enough here, since each takes a second.
HISTORIES = {
    (name, str(options)): (name, options, p) for name, options, p in POINTS if "at" not in p
}
INERT = {"m_H": 70, "m_A": 350, "m_Hpm": 360, "lambda_2": 1, "lambda_345": 0.005}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options", "point"), [p for p in POINTS if "at" in p[2]])
def test_derivatives(name, options, point):
    solver = ready(name, **options)
    arguments = point["at"], point["parameters"]
    assert solver.gradient(*arguments) == pytest.approx(point["gradient"], rel=1e-8)
    assert solver.hessian(*arguments) == pytest.approx(np.array(point["hessian"]), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options", "point"), HISTORIES.values())
def test_histories(name, options, point):
    assert_history(ready(name, **options), point | {"atol": 1e-3})


@pytest.mark.slow
def test_each_unphysical_point_marks_only_itself():
    solver = ready("two_doublets")
    params = {
        "m_H": [290, -290, 290, 290],
        "m_A": 500,
        "m_Hpm": 505,
        "tan_beta": 5,
        "cos_beta_minus_alpha": [0, 0, 1.5, 0],
        "m12_squared": [15000, 15000, 15000, 40000],
    }
    statuses = ["ok", "tachyon", "no_real_couplings", "unbounded"]
    assert symbounce.scan_histories(solver, params, T_range=(1, 350)).status.tolist() == statuses
    assert solver.solve_many(params | {"T": 151}, [0, 0]).status.tolist() == statuses


def test_one_unphysical_point_raises_with_its_cause():
    with pytest.raises(symbounce.UnphysicalPointError, match="lambda_2 > 0"):
        symbounce.thermal_history(
            ready("inert_doublet"), INERT | {"lambda_2": -1}, T_range=(1, 350)
        )


def test_the_scale_follows_the_vacuum_unless_it_is_given():
    point = {"g": 1, "v": 7, "m_phi": 2, "T": 1}
    assert ready("dark_photon").couplings(point)["mu"] == 7
    assert ready("dark_photon").couplings(point | {"mu": 3})["mu"] == 3


def test_an_unknown_yukawa_type():
    with pytest.raises(ValueError, match="yukawa_type"):
        symbounce.models.two_doublets(yukawa_type=3)


HEAVY_INERT = {"m_A": 350, "m_Hpm": 360, "lambda_2": 1, "lambda_345": 0.005}
HEAVY_DOUBLETS = {"m_A": 500, "m_Hpm": 505, "m12_squared": 15000, "tan_beta": 5}


@pytest.mark.parametrize("scale", [{}, {"mu": 90}])
@pytest.mark.parametrize(
    ("name", "point", "masses"),
    [
        ("inert_doublet", HEAVY_INERT | {"m_H": 70}, [70, 125.09]),
        (
            "two_doublets",
            HEAVY_DOUBLETS | {"m_H": 290, "cos_beta_minus_alpha": 0.02},
            [125.09, 290],
        ),
        ("real_singlet", {"m_s": 200, "theta": 0.1, "a_2": 1, "b_3": 0, "b_4": 1}, [125.09, 200]),
        ("dark_photon", {"g": 1, "v": 100, "m_phi": 130}, [130]),
    ],
)
def test_the_masses_in_the_vacuum_are_those_that_were_put_in(name, point, masses, scale):
    """The Goldstones' logarithm is dropped there, as the counterterms assume."""
    solver = ready(name)
    guess = {"dark_photon": [90], "two_doublets": [50, 230]}.get(name, [240, 0])
    vacuum = solver.polish_vacuum(guess, point | scale | {"T": 0})
    assert vacuum.masses == pytest.approx(masses, rel=1e-8)


@pytest.mark.slow
def test_c_drops_the_goldstones_logarithm_too():
    solver = ready_model("dark_photon").load(backend="c")
    (vacuum, _) = solver.find_vacua({"g": 1, "v": 100, "m_phi": 130, "T": 0})[:2]
    assert vacuum.masses == pytest.approx([130], rel=1e-8)


@pytest.mark.slow
def test_a_goldstones_loop_in_the_false_vacuum_leaves_no_determinant():
    h, G, mu = sp.symbols("h G mu")
    n = h**2 + G**2
    tree = (n - 1) ** 2 * (n - 4) ** 2 / 4 - (n - 1) ** 2 / 20
    V = symbounce.effective_potential(
        tree, [h, G], [h], terms=[n, n**2], vacuum={h: 1}, temperature=0, scale=mu
    )
    solver = symbounce.Model(V, [h], {mu: 8}).load()
    result = symbounce.lifetime(solver, false_vacuum=[1])
    assert result.method == "estimate"
    assert "Hessian of V has no limit" in result.notes[0]
