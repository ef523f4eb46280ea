import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest

import symbounce
from examples.singlet import model
from tests.support import run_python, singlet

MAKE = """
import pickle, symbounce
{setup}
points = {{"T": [85, 200]}}
try:
    solver.solve(rtol=1e-12, false_vacuum=[0, 70], params={{"T": 109.9999}})
except solver.NotConvergedError as error:
    failure = error
results = (
    solver.solve(),
    solver.solve_many(points),
    symbounce.scan(solver, points),
    symbounce.nucleation(solver, T_range=(30, 132)),
    failure,
)
open("results.pickle", "wb").write(pickle.dumps(results))
"""
USE = """
import pickle
bounce, many, table, transition, failure = pickle.load(open("results.pickle", "rb"))
print(
    round(bounce.action_gradient["T"]),
    round(many.action_gradient["T"][0]),
    round(table.to_dataframe().action[0]),
    round(transition.action_over_T([transition.Tn])[0]),
    bounce.true_vacuum.round().tolist(),
    len(bounce.history) > 1,
    failure.last_iterate.dim,
)
"""


@pytest.mark.slow
@pytest.mark.parametrize("form", ["loaded", "single", "shared"])
def test_results_load_in_a_fresh_python(tmp_path, form):
    setup = "from solvers import mine as solver"
    if form == "loaded":
        (tmp_path / "model.pickle").write_bytes(pickle.dumps(model))
        setup = "solver = pickle.load(open('model.pickle', 'rb')).load()"
    else:
        model.generate(tmp_path / "solvers" / "mine.py", shared_runtime=form == "shared")
    run_python(MAKE.format(setup=setup), tmp_path)
    assert run_python(USE, tmp_path) == "481 481 12824 140 [186.0, 0.0] True 3"


@pytest.mark.slow
def test_results_and_failures_return_from_spawned_workers():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        bounce = pool.submit(singlet.solve)
        transition = pool.submit(symbounce.nucleation, singlet, T_range=(30, 132))
        failure = pool.submit(singlet.solve, {"T": 115})
        assert bounce.result()(0.0) == pytest.approx(singlet.solve().profile[0])
        assert transition.result().Tn == pytest.approx(81.5962393)
        with pytest.raises(symbounce.NoBounceError):
            failure.result()
