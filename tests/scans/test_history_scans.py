import numpy as np
import pandas as pd
import pytest
from scipy.stats import special_ortho_group

import symbounce
from symbounce import scan_histories
from tests.history.singlet import SINGLET, disagreement, random_singlets
from tests.history.three_fields import compared
from tests.support import singlet

T_RANGE = (1, 400)
POINTS = pd.DataFrame(random_singlets(60, seed=7), index=range(100, 160)).assign(label="x")


@pytest.fixture(scope="module")
def table():
    return scan_histories(SINGLET, POINTS, T_range=T_RANGE).to_dataframe()


@pytest.mark.slow
def test_rows_agree_with_the_closed_forms(table):
    assert [disagreement(row, T_RANGE) for row in table.to_dict("records")] == [None] * 60
    assert {"2", "2 1", "2 2 2"} <= set(table.orders)
    assert table.index.equals(POINTS.index)
    assert (table.label == "x").all()


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_row_equals_the_history_of_its_point(table):
    for index, row in table[table.orders == "2 1"].iterrows():
        params = POINTS.drop(columns="label").loc[index].to_dict()
        alone = symbounce.thermal_history(SINGLET, params, T_range=T_RANGE).strongest
        at = alone.percolation
        expected = alone.Tc, at.T, at.beta_over_H, symbounce.gravitational_waves(alone).snr()
        assert (row.Tc, row.Tp, row.beta_over_H, row.snr) == pytest.approx(expected, rel=1e-7)


@pytest.mark.slow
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


@pytest.mark.slow
def test_on_a_dask_cluster(table):
    from dask.distributed import Client, LocalCluster

    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        executor = client.get_executor()
        found = scan_histories(
            SINGLET, POINTS[:20], T_range=T_RANGE, executor=executor, chunk_size=7
        )
    pd.testing.assert_frame_equal(found.to_dataframe(), table[:20], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "basis", [np.eye(3, dtype=int), special_ortho_group.rvs(3, random_state=5)]
)
def test_the_phases_of_three_fields_against_their_closed_forms(basis):
    true, found, wrong = compared(basis, 300, seed=5)
    assert not wrong
    assert found > 0.99 * true


def test_columns_for_the_vacua_and_the_flags(table):
    two_step = table[table.orders == "2 1"].dropna(subset="Tp")
    assert two_step.final_h.to_numpy() == pytest.approx(246.2, abs=0.01)
    assert (two_step[["initial_h", "initial_s", "false_h", "true_s"]] == 0).all(axis=None)
    squared = (-two_step.ms2 - two_step.cs * two_step.Tp**2) / two_step.ls
    assert two_step.false_s.to_numpy() == pytest.approx(np.sqrt(squared))
    assert table["flags"].str.contains("trapped").equals(table.trapped)
    assert table["flags"].str.contains("broken_start").equals(table.initial_s > 0)


@pytest.mark.slow
def test_a_row_for_each_transition(table):
    found = scan_histories(SINGLET, POINTS, T_range=T_RANGE, chunk_size=25).transitions
    rows = found.to_dataframe()
    assert str(found) == f"Table of {len(rows)} rows"
    orders = rows.order.astype(str).groupby(level=0).agg(" ".join)
    assert orders.to_dict() == table.orders[table.orders != ""].to_dict()
    assert (rows.label == "x").all()
    assert (rows.lm == POINTS.lm.to_numpy()[rows.point]).all()
    strong = rows.dropna(subset="snr")
    assert strong.snr.to_numpy() == pytest.approx(table.snr[strong.index].to_numpy(), rel=1e-5)
    assert set(strong.false_phase + " " + strong.true_phase) == {"s h"}


@pytest.mark.parametrize("column", ["wall_speed", "g_star", "Wall-Speed"])
def test_a_column_named_as_an_option_is_refused(column):
    points = POINTS[:1].assign(**{column: 0.5})
    with pytest.raises(ValueError, match=f"column '{column}'"):
        scan_histories(SINGLET, points, T_range=T_RANGE)
    assert len(scan_histories(SINGLET, points, T_range=T_RANGE, use_defaults=True)) == 1


def test_a_column_of_temperatures_is_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="'T' is not used"):
        scan_histories(SINGLET, POINTS[:1].assign(T=90), T_range=T_RANGE)
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="No column"):
        scan_histories(singlet, pd.DataFrame({"T": [80, 90]}), T_range=T_RANGE)
