import numpy as np
import pytest

from symbounce.runtime.pipeline import attempts
from symbounce.runtime.pipeline.ranking import Ranking
from tests.support import reference, reference_solver, solver_of


@pytest.mark.slow
@pytest.mark.parametrize("name", ["random_2", "random_5"])
def test_a_scan_drops_routes_and_keeps_the_lowest_bounce(name, monkeypatch):
    dropped = []

    def counted(*arguments, screen_routes=attempts.screen_routes):
        result = screen_routes(*arguments)
        dropped.append(np.isfinite(result[0].floor).sum())
        return result

    monkeypatch.setattr(attempts, "screen_routes", counted)
    solver = reference_solver("random", name)
    points = [point for point in reference("random")[name]["points"] if point["dim"] == 3]
    params = {key: [point["parameters"][key] for point in points] for key in solver.PARAMETERS}
    false = [point["false_vacuum"] for point in points]
    alone = [solver.solve(point["parameters"], point["false_vacuum"]).action for point in points]
    assert not dropped
    assert solver.solve_many(params, false).action == pytest.approx(alone, rel=2e-6)
    assert sum(dropped) > len(points) / 2


def test_rays_of_a_polynomial_whose_scales_lie_far_apart():
    """Its terms cannot all be read off at one scale."""
    solver = solver_of("x^2 - x^3 + x^4/5 - 1e-9*x^5 + 1e-18*x^6")
    assert np.log10([vacuum.point[0] for vacuum in solver.find_vacua()[:2]]).round().tolist() == [
        9,
        0,
    ]


@pytest.mark.slow
def test_a_route_that_rests_on_a_ridge_stays_in_the_screening():
    """It lags by a factor of three, until it steps off and falls to the lowest bounce."""
    solver = reference_solver("search", next(iter(reference("search"))))
    params = {
        "m1": 878070.5,
        "m2": 12307.35,
        "B": 107215.0,
        "mQ": 762.3196,
        "mU": 1821.25,
        "mD": 629.4603,
        "mL": 1122.679,
        "mE": 745.7552,
        "yt": 0.9767032,
        "yb": 0.1148988,
        "yl": 0.07611929,
        "At": 1181.754,
        "Ab": -3873.837,
        "Al": -3746.734,
        "mu": -1990.838,
    }
    options = {"false_vacuum": [33.17, 243.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "dim": 4}
    assert solver.solve_many(params, **options).action == pytest.approx(
        solver.solve(params, **options).action, rel=2e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("true", [None, [1, 0]])
def test_a_scan_tries_both_sides_of_a_ridge(true):
    solver = solver_of(reference("hard")["ridge"]["potential"] + " + c*y^3", "x y")
    tilts = [0.3, -0.3, 0.05, -0.05]
    alone = [solver.solve({"k": 16, "c": c}, [0, 0]).action for c in tilts]
    scan = solver.solve_many({"k": 16, "c": tilts}, [0, 0], true)
    assert scan.action == pytest.approx(alone, rel=2e-6)


@pytest.mark.parametrize("tilt", [1e-5, -1e-5, 1e-4, -1e-4])
def test_a_symmetry_that_is_nearly_exact_leaves_two_bounces_to_solve(tilt):
    """They differ by far less than the screening's error, and by far more than the error bar."""
    solver = solver_of("x^2 + y^2 + (x^2 + y^2)^2 - 2.2*x^3 - k*x*y^2 + c*y^3", "x y")
    params = {"k": np.linspace(5.0, 7.0, 9), "c": tilt}
    scan = solver.solve_many(params, [0, 0])
    sides = [solver.solve_many(params, [0, 0], [1.3, y]).action for y in (1.3, -1.3)]
    assert (np.abs(sides[0] / sides[1] - 1) > 2e-6).all()
    assert scan.action == pytest.approx(np.minimum(*sides), rel=1e-6)


@pytest.mark.parametrize("beginnings", [1, len(attempts.BEGINNINGS)])
def test_a_leader_that_does_not_keep_its_promise_puts_no_route_out(beginnings, monkeypatch):
    """A profile can exploit its coarse mesh. Here the highest bounce is made to look the lowest."""

    def flattered(ranking, routes, latest, record=Ranking.record):
        record(ranking, routes, latest)
        ranking.log_action[routes] -= 10 * (latest.phi[:, 0, 1] > 0)

    solver = solver_of("x^2 + y^2 + (x^2 + y^2)^2 - 2.2*x^3 - 6*x*y^2 + c*y^3", "x y")
    lowest = solver.solve({"c": 0.5}, [0, 0])
    assert lowest.true_vacuum[1] < 0 < lowest.alternatives[0].true_vacuum[1]
    monkeypatch.setattr(attempts, "BEGINNINGS", attempts.BEGINNINGS[:beginnings])
    monkeypatch.setattr(Ranking, "record", flattered)
    assert solver.solve_many({"c": 0.5}, [0, 0]).action == pytest.approx(lowest.action, rel=2e-6)
