import importlib.util
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import symbounce
from examples.quartic import model
from generated import quartic, singlet
from symbounce.scans.executors import worker_count

ALPHA = np.append(np.linspace(0.51, 0.74, 58), [0.4, np.nan]).reshape(6, 10)


def check(solver, executor):
    table = symbounce.scan(
        solver, {"alpha": ALPHA}, executor, progress=False, dim=4, chunk_size=7, gradient=True
    )
    assert table.status.ravel()[-3:].tolist() == ["ok", "no_bounce", "bad_input"]
    assert table.action.ravel()[:58] == pytest.approx(
        symbounce.quartic_action(ALPHA.ravel()[:58], 4)
    )
    assert (table.action_gradient["alpha"][:5] < 0).all()
    return table


def test_in_this_process_and_as_a_dataframe():
    frame = check(quartic, None).to_dataframe()
    assert list(frame) == ["alpha", "action", "action_error", "status", "message", "dS/d(alpha)"]
    assert frame.shape[0] == 60
    assert frame.alpha[11] == ALPHA[1, 1]


@pytest.mark.slow
def test_workers_cannot_import_the_generated_file(tmp_path, monkeypatch):
    spec = importlib.util.spec_from_file_location(
        "out_of_reach", model.generate(tmp_path / "hidden.py")
    )
    solver = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, solver)
    spec.loader.exec_module(solver)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        check(solver, pool)


@pytest.mark.slow
def test_on_a_dask_cluster():
    from dask.distributed import Client, LocalCluster

    options = {
        "n_workers": 1,
        "threads_per_worker": 5,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert worker_count(client.get_executor()) == 5
        check(model.load(), client.get_executor())


def test_blas_has_one_thread_during_a_scan_and_its_own_after(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    solver, seen = model.load(), set()
    solve_many = solver.solve_many
    monkeypatch.setattr(solver, "solve_many", lambda **a: seen.update(threads()) or solve_many(**a))
    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = threads()
        check(solver, pool)
        assert (seen, threads()) == ({1}, before)


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    symbounce.scan(quartic, {"alpha": [0.6, 0.7]})
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    symbounce.scan(quartic, {"alpha": [0.6, 0.7]})
    assert "2/2" in capsys.readouterr().err


def test_mistakes_surface_before_any_work():
    with pytest.raises(TypeError, match=r"model\.load"):
        symbounce.scan(model, {"alpha": 0.6})
    with pytest.raises(ValueError, match="no parameter 'beta'"):
        symbounce.scan(quartic, {"beta": 0.6})
    with pytest.raises(TypeError, match="get_executor"):
        symbounce.scan(quartic, {"alpha": 0.6}, executor=4)


def test_a_filtered_frame_keeps_its_index_and_labels():
    frame = pandas.DataFrame({"name": list("abcd"), "alpha": [0.55, 0.6, 0.65, 0.7], "status": 1})
    frame = frame[frame.alpha > 0.58].iloc[::-1].copy()
    results = symbounce.scan(quartic, frame).to_dataframe()
    frame["S"] = results["action"]
    assert frame.S.tolist() == pytest.approx(symbounce.quartic_action(frame.alpha.to_numpy()))
    assert (results.name.tolist(), results.status.tolist()) == (list("dcb"), [1, 1, 1])
    assert results.bounce_status.tolist() == ["ok"] * 3
    assert symbounce.scan(quartic, {"alpha": frame.alpha}).to_dataframe().index.tolist() == [
        3,
        2,
        1,
    ]


@pytest.mark.parametrize(
    "column", ["lamda_hs", "\u03bb_hs", "LambdaHS", "lambda_sh", "lambda_hs_1"]
)
def test_a_column_that_resembles_a_defaulted_parameter_is_refused(column):
    frame = pandas.DataFrame({"T": [85.0], column: [1.4]})
    with pytest.raises(ValueError, match=f"{column}.*lambda_h.*use_defaults"):
        symbounce.scan(singlet, frame)
    table = symbounce.scan(singlet, frame, use_defaults=True)
    assert table.action == pytest.approx([12823.5311828])


def test_masked_entries_are_bad_input():
    alpha = np.ma.masked_array([0.6, 0.7], [False, True])
    for found in (
        quartic.solve_many({"alpha": alpha}),
        symbounce.scan(quartic, {"alpha": [alpha]}),
    ):
        assert found.status.ravel().tolist() == ["ok", "bad_input"]
    with pytest.raises(ValueError, match="finite"):
        quartic.solve({"alpha": alpha[1]})


def test_symbols_are_keys_of_gradients():
    bounce, table = quartic.solve(), symbounce.scan(quartic, gradient=True)
    (alpha,) = model.parameters
    assert alpha in bounce.action_gradient
    assert bounce.action_gradient[alpha] == bounce.action_gradient["alpha"]
    assert table.action_gradient[alpha] == pytest.approx(bounce.action_gradient.get(alpha))
