import numpy as np
import pytest

import symbounce
from symbounce.runtime.linear import direct
from tests.support import quartic, reference, reference_solver, singlet, solver_of, two_field

VACUA = ([0, 0], [1, 1])


@pytest.mark.parametrize("dim", [3, 4])
def test_the_whole_range_across_several_chunks(dim):
    ends = np.geomspace(1e-6, 0.125, 700)
    alpha = np.random.default_rng(0).permutation(np.concatenate([0.5 + ends, 0.75 - ends]))
    scan, exact = (
        quartic.solve_many({"alpha": alpha}, dim=dim),
        symbounce.quartic_action(alpha, dim),
    )
    assert (scan.status == "ok").all()
    assert (np.abs(scan.action - exact) <= scan.action_error + 1e-10 * exact).all()
    assert (scan.action_error <= 1e-6 * scan.action).all()


def test_it_is_not_a_loop_over_points(monkeypatch):
    calls, solve = [], direct._solve
    monkeypatch.setattr(direct, "_solve", lambda *a: calls.append(1) or solve(*a))
    assert (
        two_field.solve_many({"delta": np.linspace(0.05, 0.2, 500)}, *VACUA).status == "ok"
    ).all()
    assert 0 < len(calls) < 100


@pytest.mark.parametrize("vacua", [VACUA, ()])
def test_order_does_not_matter(vacua):
    delta = np.geomspace(1e-3, 1.99, 60)
    order = np.random.default_rng(1).permutation(60)
    straight, shuffled = (
        two_field.solve_many({"delta": d}, *vacua).action for d in (delta, delta[order])
    )
    assert shuffled == pytest.approx(straight[order], rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["random_2", "random_3"])
@pytest.mark.parametrize("dim", [3, 4])
def test_searching_in_batches(name, dim):
    points = [p for p in reference("random")[name]["points"] if p["dim"] == dim]
    params = {key: [p["parameters"][key] for p in points] for key in points[0]["parameters"]}
    scan = reference_solver("random", name).solve_many(params, dim=dim)
    for action, point in zip(scan.action, points, strict=True):
        # Where the reference names a true vacuum, a search may find a lower bounce to another.
        assert action < point["action"] * (1 + 1e-6)
        assert point["true_vacuum"] or action == pytest.approx(point["action"], rel=1e-6)


def test_stragglers_keep_the_guarantees_of_solve():
    solver, k = reference_solver("hard", "ridge"), np.array([0, 16, 5, 30, 16])
    scan = solver.solve_many({"k": k}, [0, 0], [1, 0])
    assert scan.action == pytest.approx(
        [solver.solve({"k": x}, [0, 0], [1, 0]).action for x in k], rel=1e-6
    )
    assert scan.action[1] == pytest.approx(3.88883487255, rel=1e-6)


def test_a_failing_point_marks_only_itself():
    scan = quartic.solve_many({"alpha": [0.6, 0.49, np.nan, 0.76, 0.5 + 1e-13, 1e308, np.inf, 0.6]})
    assert scan.status[:5].tolist() == [
        "ok",
        "no_bounce",
        "bad_input",
        "no_false_vacuum",
        "not_converged",
    ]
    assert np.isnan(scan.action[1:-1]).all()
    assert np.isnan(scan.action_error[1:-1]).all()
    assert scan.action[[0, -1]] == pytest.approx(7.48693535561)
    assert [bool(message) for message in scan.message] == [False, *[True] * 6, False]


def test_undefined_potentials_do_not_spread():
    scan = solver_of("x^2/2 - x^3 + sqrt(c)*x^4").solve_many({"c": [0.1, -1, 0.1]}, [0], [2])
    assert scan.status.tolist() == ["ok", "no_false_vacuum", "ok"]


def test_parameters_and_vacua_broadcast():
    true = np.array([[150.0, 0], [-150, 0], [np.nan, 0]])
    scan = singlet.solve_many({"T": [[85], [100]]}, [0, 100], true)
    assert scan.status.tolist() == [["ok", "ok", "bad_input"]] * 2
    assert scan.action[:, :2] == pytest.approx(np.array([[12823.5311828] * 2, [37037.028335] * 2]))
    assert two_field.solve_many().action.shape == ()
    assert two_field.solve_many({"delta": []}).action.shape == (0,)
    with pytest.raises(ValueError, match=r"T \(2,\), true_vacuum \(3,\)"):
        singlet.solve_many({"T": [85, 100]}, true_vacuum=true)


@pytest.mark.parametrize("eager", [True, False])
def test_gradients(eager):
    scan = singlet.solve_many({"T": [70, 120, 100]}, gradient=eager)
    expected = [singlet.solve({"T": t}, rtol=1e-10).action_gradient["T"] for t in (70, 100)]
    assert scan.action_gradient["T"][[0, 2]] == pytest.approx(expected, rel=1e-5)
    assert np.isnan(scan.action_gradient["T"][1])


@pytest.mark.parametrize(
    "options", [{"method": "semi-analytic"}, {"ansatz": "paper"}, {"guess": two_field.solve()}]
)
def test_the_other_options(options):
    params = {"delta": [0.3, 0.4, 0.41]}
    assert two_field.solve_many(params, *VACUA, **options).action == pytest.approx(
        two_field.solve_many(params).action, rel=1e-6
    )
