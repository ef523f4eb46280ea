import json

import numpy as np
import pytest

import symbounce
from tests.support import ROOT, assert_history, ready

ENTRIES = json.loads((ROOT / "tests" / "reference" / "models.json").read_text())
POINTS = [(e["name"], e["ready"], point) for e in ENTRIES for point in e["points"]]
# One history of each variant is enough here, since each takes a second.
HISTORIES = {
    (name, str(options)): (name, options, p) for name, options, p in POINTS if "at" not in p
}
INERT = {"m_H": 70, "m_A": 350, "m_Hpm": 360, "lambda_2": 1, "lambda_345": 0.005}


@pytest.mark.parametrize(("name", "options", "point"), [p for p in POINTS if "at" in p[2]])
def test_derivatives(name, options, point):
    solver = ready(name, **options)
    arguments = point["at"], point["parameters"]
    assert solver.gradient(*arguments) == pytest.approx(point["gradient"], rel=1e-8)
    assert solver.hessian(*arguments) == pytest.approx(np.array(point["hessian"]), rel=1e-7)


@pytest.mark.parametrize(("name", "options", "point"), HISTORIES.values())
def test_histories(name, options, point):
    assert_history(ready(name, **options), point | {"atol": 1e-3})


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
