import numpy as np
import pandas as pd
import pytest
from scipy.stats import special_ortho_group

import symbounce
from symbounce import scan_histories
from tests.analysis.singlet import SINGLET, disagreement, random_singlets
from tests.analysis.three_fields import compared
from tests.support import solver_of

T_RANGE = (1, 400)
POINTS = pd.DataFrame(random_singlets(60, seed=7), index=range(100, 160)).assign(label="x")


@pytest.fixture(scope="module")
def table():
    return scan_histories(SINGLET, POINTS, T_range=T_RANGE).to_dataframe()


def test_rows_agree_with_the_closed_forms(table):
    assert [disagreement(row, T_RANGE) for row in table.to_dict("records")] == [None] * 60
    assert {"2", "2 1", "2 2 2"} <= set(table.orders)
    assert table.index.equals(POINTS.index)
    assert (table.label == "x").all()


def test_steps_do_not_pass_a_second_order_point():
    """Beyond these lies another minimum with much the same fields and masses."""
    points = pd.DataFrame(random_singlets(1500, seed=3))
    close = (points.lm**2 < 4 * points.lh * points.ls) & (points.ms2 < 0)
    rows = scan_histories(SINGLET, points[close], T_range=T_RANGE, searches=2).to_dataframe()
    assert not any(disagreement(row, T_RANGE) for row in rows.to_dict("records"))


@pytest.mark.parametrize(
    "seed, index",
    [
        pytest.param(2, 756, id="the masses give no warning of a second-order point"),
        pytest.param(10, 1225, id="rounding hides the way on from a cold second-order point"),
    ],
)
def test_rare_singlets(seed, index):
    points = pd.DataFrame(random_singlets(2000, seed)).iloc[[index]]
    (row,) = scan_histories(SINGLET, points, T_range=T_RANGE).to_dataframe().to_dict("records")
    assert not disagreement(row, T_RANGE)


def test_a_row_equals_the_history_of_its_point(table):
    for index, row in table[table.orders == "2 1"].iterrows():
        params = POINTS.drop(columns="label").loc[index].to_dict()
        alone = symbounce.thermal_history(SINGLET, params, T_range=T_RANGE).strongest
        at = alone.percolation
        expected = alone.Tc, at.T, at.beta_over_H, symbounce.gravitational_waves(alone).snr()
        assert (row.Tc, row.Tp, row.beta_over_H, row.snr) == pytest.approx(expected, rel=1e-7)


def test_a_bad_point_marks_only_itself():
    params = POINTS.drop(columns="label").iloc[0].to_dict()
    found = scan_histories(
        SINGLET,
        params | {"ch": [[params["ch"], np.nan, -1]], "lh": [[0.13], [-1]]},
        T_range=T_RANGE,
    )
    assert found.status[0].tolist() == ["ok", "bad_input", "ok"]
    assert found["status"][1, 2] == "no_false_vacuum"
    assert "'ch'" in found.message[0, 1]
    assert len(scan_histories(SINGLET, params | {"ch": []}, T_range=T_RANGE)) == 0


def test_on_a_dask_cluster(table):
    from dask.distributed import Client, LocalCluster

    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        executor = client.get_executor()
        found = scan_histories(
            SINGLET, POINTS[:20], T_range=T_RANGE, executor=executor, chunk_size=7
        )
    pd.testing.assert_frame_equal(found.to_dataframe(), table[:20], rtol=1e-3)


@pytest.mark.parametrize(
    "basis", [np.eye(3, dtype=int), special_ortho_group.rvs(3, random_state=5)]
)
def test_the_phases_of_three_fields_against_their_closed_forms(basis):
    true, found, wrong = compared(basis, 300, seed=5)
    assert not wrong
    assert found > 0.99 * true


DIPPING = "(1 - 1.1*exp(-(log(T/c)/w)^2))*x^2/2 + x^4/4"  # unstable for |ln(T/c)| < 0.31 w


@pytest.mark.parametrize("width", [0.2, 0.3, 0.5])
def test_a_mass_that_dips_below_zero_within_one_long_step(width):
    points = {"c": np.geomspace(5, 20, 20), "w": width}
    table = scan_histories(solver_of(DIPPING), points, T_range=(1, 100), searches=1)
    assert set(table.phases) == {"origin -> x -> origin'"}
