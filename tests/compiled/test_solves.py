"""The C back end against NumPy's, and against exact actions."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import symbounce
from symbounce.compiled import library
from tests.compiled.pairs import (
    CONFORMAL,
    ORIGIN,
    PIECES,
    RIDGE,
    assert_agree,
    both,
    couplings,
    model,
    quartics,
    random_quartic,
    reduced_quartic,
)
from tests.runtime.test_cusps import parabolas_action
from tests.support import assert_right

SEEDS = st.integers(0, 10**6)
DIMS = st.sampled_from([3, 4, 5])
ALONG_X = [1, 0, 0]


def outcome(solver, *arguments, **options):
    try:
        return solver.solve(*arguments, **options)
    except solver.BounceError as error:
        return error


@pytest.mark.slow
@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("dim", [3, 4])
@pytest.mark.parametrize("alpha", [0.501, 0.55, 0.65, 0.749])
def test_the_reduced_quartic_has_its_known_action(alpha, dim, rtol):
    bounce = quartics()[1].solve(reduced_quartic(alpha), ORIGIN, ALONG_X, dim=dim, rtol=rtol)
    assert bounce.backend == "c"
    assert_right(bounce, symbounce.quartic_action(alpha, dim), rtol)


@pytest.mark.slow
@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-9])
def test_error_bars_hold_over_a_family_of_cusps(rtol):
    c = np.linspace(0.03, 0.48, 300)
    scan = both(PIECES)[1].solve_many({"c": c, "j": 0}, [0], [1], rtol=rtol)
    assert (scan.backend == "c").mean() > 0.95
    assert (np.abs(scan.action - [*map(parabolas_action, c)]) < scan.action_error).all()


@pytest.mark.slow
@given(SEEDS, DIMS)
def test_a_search_finds_the_same_bounces_and_is_within_its_bar(seed, dim):
    numpy, c = quartics()
    params = random_quartic(seed)
    tight = outcome(numpy, params, ORIGIN, dim=dim, rtol=1e-9)
    found = outcome(c, params, ORIGIN, dim=dim)
    assert type(found) is type(tight)
    if isinstance(found, numpy.Bounce):
        assert_right(found, tight.action, accuracy=1e-9)
        assert found.action_gradient == pytest.approx(
            tight.action_gradient, abs=1e-4 * max(map(abs, tight.action_gradient.values()))
        )
        assert found(tight.rho) == pytest.approx(tight.profile, abs=1e-3 * abs(tight.profile).max())


def assert_same_steps(params, *vacua, **options):
    """With the same kink, every safeguard must act alike to give the same iterates and bar."""
    theirs, ours = (solver.solve(params, *vacua, **options) for solver in quartics())
    assert [len(one.rho) for one in ours.history] == [len(one.rho) for one in theirs.history]
    assert [one.action for one in ours.history] == pytest.approx(
        [one.action for one in theirs.history], rel=1e-5
    )
    assert ours.action_error == pytest.approx(theirs.action_error, rel=0.01)
    assert (ours.backend, theirs.backend) == ("c", "numpy")
    return ours


@pytest.mark.slow
@given(SEEDS, st.sampled_from([1e-4, 1e-6, 1e-9]))
def test_corrections_take_the_same_steps(seed, rtol):
    numpy, _ = quartics()
    params = random_quartic(seed)
    true = numpy.find_vacua(params)[0].point
    assume(true.any())
    found = numpy.solve(params, ORIGIN, true, rtol=rtol)
    assume(found._routes.is_minimum[0] and not found.alternatives and len(found.history) < 20)
    assert_same_steps(params, ORIGIN, true, rtol=rtol)


@pytest.mark.parametrize("alpha", [0.5 + 1e-7, 0.75 - 1e-5])
def test_the_bar_is_the_same_at_the_ends_of_the_range(alpha):
    assert_same_steps(reduced_quartic(alpha), ORIGIN, ALONG_X, rtol=1e-5)


def test_the_bar_is_the_same_where_a_light_field_has_a_long_tail():
    params = couplings(xx=0.3, xxx=-1, xxxx=0.6, yy=1e-5, xxy=-1e-3, yyyy=1)
    assert_same_steps(params, ORIGIN, ALONG_X)


@pytest.mark.slow
@pytest.mark.parametrize("true", [None, [1, 0]])
@pytest.mark.parametrize("tilt", [0, 0.3, -0.3, 0.05, -0.05])
def test_a_second_negative_mode_is_left_on_its_lower_side(tilt, true):
    numpy, c = both(RIDGE, "x y")
    arguments = {"k": 16, "c": tilt}, [0, 0], true
    expected = numpy.solve(*arguments)
    bounce, scan = c.solve(*arguments), c.solve_many(*arguments)
    assert (bounce.backend, scan.backend) == ("c", "c")
    assert_agree(bounce, expected)
    assert_agree(scan, expected)


@pytest.mark.slow
@pytest.mark.parametrize("tilt", [1e-5, -1e-5, 1e-4, -1e-4])
def test_a_symmetry_that_is_nearly_exact_leaves_two_bounces_to_solve(tilt):
    params = couplings(xx=1, yy=1, xxxx=1, xxyy=2, yyyy=1, xxx=-2.2, yyy=tilt)
    params["c_xyy"] = -np.linspace(5.0, 7.0, 9)
    theirs, ours = (solver.solve_many(params, ORIGIN) for solver in quartics())
    assert ours.action == pytest.approx(theirs.action, rel=1e-6)


@pytest.mark.slow
def test_a_scan_finds_the_same_lowest_bounces_and_failures():
    points = [random_quartic(seed) for seed in range(300)]
    params = {name: np.array([point[name] for point in points]) for name in points[0]}
    params["c_xx"][7] = np.nan
    theirs, ours = (solver.solve_many(params, ORIGIN, gradient=True) for solver in quartics())
    solved = ours.status == "ok"
    assert (ours.status.tolist(), ours.message.tolist()) == (
        theirs.status.tolist(),
        theirs.message.tolist(),
    )
    assert set(ours.status) == {"ok", "no_bounce", "bad_input"}
    assert (np.abs(ours.action - theirs.action) < ours.action_error + theirs.action_error)[
        solved
    ].all()
    assert ours.action_gradient["c_xx"][solved] == pytest.approx(
        theirs.action_gradient["c_xx"][solved], rel=1e-3
    )
    assert (ours.backend[solved] == "c").mean() > 0.95
    assert (set(theirs.backend[solved]), set(ours.backend[~solved])) == ({"numpy"}, {""})


@pytest.mark.slow
@given(SEEDS)
def test_the_same_minima_are_found(seed):
    theirs, ours = (solver.find_vacua(random_quartic(seed)) for solver in quartics())
    assert np.array([one.point for one in ours]) == pytest.approx(
        np.array([one.point for one in theirs]), abs=1e-10
    )


@pytest.mark.parametrize(
    "options", [{"dim": 2}, {"dim": 6}, {"method": "semi-analytic"}, {"ansatz": "paper"}], ids=str
)
def test_what_is_off_the_main_road_is_solved_by_numpy_and_says_so(options):
    theirs, ours = (
        one.solve(reduced_quartic(0.6), ORIGIN, ALONG_X, **options) for one in quartics()
    )
    assert ours.backend == "numpy"
    assert_agree(ours, theirs)
    assert ours.action_gradient == pytest.approx(theirs.action_gradient, rel=1e-6, abs=1e-9)


@pytest.mark.slow
def test_a_point_that_c_cannot_finish_goes_on_in_numpy():
    """Near the spinodal V's terms cancel, so its differences must come from the Hessian."""
    solver = both("x^4/4 - x^2/2 + t*x")[1]
    tilts = [0.1, 0.384900179459 - 1e-7]
    scan = solver.solve_many({"t": tilts}, [[1], [0.5777]], [-1])
    assert (scan.status.tolist(), scan.backend.tolist()) == (["ok", "ok"], ["c", "numpy"])
    assert solver.solve({"t": tilts[1]}, [0.5777], [-1]).backend == "numpy"


@pytest.mark.slow
@pytest.mark.parametrize("m2", [0.01, 1e-3])
def test_a_vacuum_on_the_edge_of_the_domain(m2):
    theirs, ours = (solver.solve({"m2": m2}, [0], [1]) for solver in both(CONFORMAL))
    assert ours.backend == "c"
    assert_agree(ours, theirs)
    assert ours.action_gradient["m2"] == pytest.approx(theirs.action_gradient["m2"], rel=1e-4)


@pytest.mark.parametrize(
    ("params", "vacua", "dim", "status"),
    [
        (reduced_quartic(0.45), (ORIGIN, ALONG_X), 3, "no_bounce"),
        (reduced_quartic(0.8), (ORIGIN, ALONG_X), 3, "no_false_vacuum"),
        (couplings(xxx=-1, xxxx=1), (ORIGIN, ALONG_X), 3, "no_false_vacuum"),
        (couplings(xx=1, xxxx=-1), (ORIGIN, [2, 0, 0]), 4, "no_bounce"),
    ],
)
def test_failures_are_the_same(params, vacua, dim, status):
    theirs, ours = (outcome(solver, params, *vacua, dim=dim) for solver in quartics())
    assert (type(ours), str(ours), ours.status) == (type(theirs), str(theirs), status)


@pytest.mark.slow
def test_a_jump_of_the_potential_is_refused():
    with pytest.raises(symbounce.NotConvergedError, match="V jumps by"):
        both(PIECES)[1].solve({"c": 0.3, "j": 1e-5}, [0], [1], rtol=1e-5)


def test_a_bounce_that_ends_elsewhere_is_warned_of():
    with pytest.warns(symbounce.OtherVacuumWarning, match="in a runaway"):
        bounce = quartics()[1].solve(couplings(xx=0.5, xxx=-1), ORIGIN, ALONG_X)
    assert (bounce.backend, bounce.true_vacuum) == ("c", None)


def test_a_guess_passes_between_the_back_ends():
    params = reduced_quartic(0.6)
    for first, second in (quartics(), quartics()[::-1]):
        near = first.solve(reduced_quartic(0.601), ORIGIN)
        found = second.solve(params, ORIGIN, guess=near)
        assert_right(found, symbounce.quartic_action(0.6))
        assert {near.backend, found.backend} == {"c", "numpy"}


@pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")
def test_the_modules_offer_the_same_names_and_prefactor():
    numpy, c = quartics()
    assert (c.__all__, c.FINGERPRINT) == (numpy.__all__, numpy.FINGERPRINT)
    params = reduced_quartic(0.6)
    theirs, ours = (symbounce.prefactor(one, one.solve(params, ORIGIN)) for one in (numpy, c))
    assert abs(ours.one_loop - theirs.one_loop) < ours.one_loop_error + theirs.one_loop_error


@pytest.mark.slow
def test_results_pickle_and_scans_run_on_executors():
    solver = quartics()[1]
    bounce = solver.solve(reduced_quartic(0.6), ORIGIN, ALONG_X)
    params = reduced_quartic(np.linspace(0.52, 0.7, 40))
    alone = solver.solve_many(params, ORIGIN)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool, ThreadPoolExecutor(4) as threads:
        assert pool.submit(repr, bounce).result() == repr(bounce)
        for executor in (pool, threads):
            table = symbounce.scan(
                solver, params, executor, False, false_vacuum=ORIGIN, chunk_size=5
            )
            assert (table.action.tolist(), set(table.backend)) == (alone.action.tolist(), {"c"})
    copy = pickle.loads(pickle.dumps(bounce))
    assert (len(copy.history), copy.action_gradient) == (
        len(bounce.history),
        bounce.action_gradient,
    )


def test_long_work_is_cut_into_calls_between_which_ctrl_c_is_seen(monkeypatch):
    solver = quartics()[1]
    params = reduced_quartic(np.linspace(0.52, 0.7, 12))
    phi = np.random.default_rng(0).normal(size=(500, 3))

    def work():
        scan = solver.solve_many(params, ORIGIN, gradient=True)
        return [
            scan.action,
            scan.action_gradient["c_xx"],
            solver.potential(phi, reduced_quartic(0.6)),
        ]

    whole = work()
    calls = []
    call = library.Library.call
    monkeypatch.setattr(library, "WORK_PER_CALL", 1000)
    monkeypatch.setattr(library.Library, "call", lambda *a: calls.append(a[1]) or call(*a))
    assert all(map(np.array_equal, work(), whole))
    assert min(map(calls.count, ["follow_routes", "landmarks", "ray_scales", "roll_down"])) >= 12


def test_an_unknown_back_end_is_refused():
    with pytest.raises(ValueError, match=r"backend must be one of \('numpy', 'c'\), not 'C'"):
        model(CONFORMAL).load(backend="C")
