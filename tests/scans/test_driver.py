import json
import multiprocessing
import shutil
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas
import pytest
from scipy.interpolate import CubicSpline, interp1d

import symbounce
from generated import quartic, singlet
from symbounce.scans import executors
from symbounce.scans.identity import identify
from tests.support import ROOT

ALPHA = {"alpha": np.array([[0.55, 0.6, 0.4], [0.65, np.nan, 0.7]])}
COUPLINGS = {"lambda_hs": np.array([[1.3, 1.4, 2.0], [1.5, np.nan, 1.2]])}
KINDS = {
    "action": partial(symbounce.scan, quartic, ALPHA, gradient=True),
    "lifetime": partial(symbounce.scan_lifetimes, quartic, ALPHA),
    "gravity": partial(symbounce.scan_gravitational_bounces, quartic, ALPHA, 10),
    "history": partial(symbounce.scan_histories, singlet, COUPLINGS, T_range=(1, 400)),
}


def assert_same(one, other):
    """Error bars are differences of close numbers, so rounding moves them more."""
    frames = [table.to_dataframe().filter(regex="^(?!.*_error)") for table in (one, other)]
    pandas.testing.assert_frame_equal(*frames, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_a_table_that_resumes_and_ignores_its_chunks(kind, tmp_path, monkeypatch):
    whole, journal = KINDS[kind](), tmp_path / "journal"
    assert isinstance(whole, symbounce.ResultTable)
    assert (len(whole), whole["status"][1, 1], whole.status[0, 0]) == (6, "bad_input", "ok")
    assert_same(KINDS[kind](journal=journal, chunk_size=np.int64(2)), whole)
    header, first, _, third = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(header + third + b"torn\n" + first + first + third[:20])
    assert_same(KINDS[kind](journal=journal), whole)
    solved = [json.loads(line)["rows"] for line in journal.read_bytes().splitlines()[5:]]
    assert solved == [[2], [3]]
    monkeypatch.delattr(executors, "_timed")
    resumed = KINDS[kind](journal=journal)
    assert_same(resumed, whole)
    if kind == "history":
        assert_same(resumed.transitions, whole.transitions)


def test_solve_many_has_a_length_and_columns_too():
    found = quartic.solve_many(ALPHA)
    assert (len(found), found["status"][0, 2], found["alpha"][0, 2]) == (6, "no_bounce", 0.4)


def test_other_points_or_another_kind_cannot_resume(tmp_path):
    journal = tmp_path / "journal"
    symbounce.scan(quartic, ALPHA, journal=journal)
    for other in (partial(symbounce.scan, quartic, {"alpha": 0.6}), KINDS["lifetime"]):
        with pytest.raises(FileExistsError, match="another input"):
            other(journal=journal)
    symbounce.scan(quartic, ALPHA, dim=4, journal=tmp_path / "other")
    journal.write_bytes(journal.read_bytes() + (tmp_path / "other").read_bytes())
    with pytest.raises(FileExistsError, match="runs on into"):
        symbounce.scan(quartic, ALPHA, journal=journal)


def test_a_stored_journal_of_format_2_resumes(tmp_path, monkeypatch):
    journal = shutil.copy(ROOT / "tests/scans/stored_scan.journal", tmp_path)
    monkeypatch.delattr(executors, "_timed")
    table = symbounce.scan(quartic, {"alpha": [0.55, 0.6]}, journal=journal)
    assert table.action == pytest.approx(symbounce.quartic_action([0.55, 0.6]))


def chunk_sizes(monkeypatch, seconds_of, count, **options):
    """On a clock that only the cost of the points moves."""
    sizes, work = [], executors._timed

    def timed(*arguments):
        sizes.append(arguments[-1].count)
        return work(*arguments)[0], seconds_of(arguments[-1].params["alpha"]).sum()

    monkeypatch.setattr(executors, "_timed", timed)
    symbounce.scan(quartic, {"alpha": np.linspace(0.55, 0.7, count)}, **options)
    return sizes


@pytest.mark.parametrize(
    ("seconds", "sizes"), [(30, [1] * 12), (2, [1, 5, 5, 1]), (1e-3, [1, 8, 3])]
)
def test_a_kill_costs_ten_seconds_or_one_point(monkeypatch, tmp_path, seconds, sizes):
    cost = partial(np.full_like, fill_value=seconds)
    assert chunk_sizes(monkeypatch, cost, 12, journal=tmp_path / "journal") == sizes


def test_without_a_journal_the_clock_has_no_say(monkeypatch):
    assert chunk_sizes(monkeypatch, lambda alpha: 30 + alpha, 12) == [12]


@pytest.mark.slow
def test_workers_that_join_a_cluster_get_work():
    class Cluster(ThreadPoolExecutor):
        """It has one worker, whose first task ends only once nine more have work."""

        def __init__(self):
            super().__init__(1)
            self.counts, self.held = iter([1]), []
            self._client = SimpleNamespace(nthreads=lambda: {"all": next(self.counts, 10)})

        def submit(self, *call):
            self.held.append((future := Future(), call))
            for waiting, (function, *arguments) in self.held if len(self.held) >= 10 else ():
                if not waiting.done():
                    waiting.set_result(function(*arguments))
            return future

    with Cluster() as cluster:
        table = symbounce.scan(quartic, {"alpha": np.linspace(0.55, 0.7, 40)}, cluster)
    assert (table.status == "ok").all()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_forked_workers_do_not_keep_the_lock(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        first, second = (KINDS["action"](pool, journal=tmp_path / "journal") for _ in range(2))
    assert_same(first, second)


class Gas:
    def __init__(self, count):
        self.count = count

    def __call__(self, T):
        return self.count + 0 * T


@dataclass
class Record:
    count: float

    def at(self, T):
        return self.count


def typed(text):
    """As at a prompt, where there is no source."""
    exec(text, space := {"np": np})  # noqa: S102
    return space["f"]


def from_own_module(count):
    (settings := ModuleType("settings")).COUNT = count
    return eval("lambda T: settings.COUNT", {"settings": settings})


OPTIONS = {
    "object": Gas,
    "spline": lambda n: CubicSpline([0, 100, 300], [n] * 3),
    "interp1d": lambda n: interp1d([0, 300], [n] * 2),
    "bound method": lambda n: Record(n).at,
    "keyword default": lambda n: lambda T, *, count=n: count,
    "closure": lambda n: lambda T: n,
    "partial": lambda n: partial(np.add, n),
    "vectorize": lambda n: np.vectorize(lambda T: n),
    "cached": lambda n: lru_cache(lambda T: n),
    "one line": lambda n: [lambda T: 100, lambda T: 20][n == 20],
    "helper": lambda n: typed(f"def g(): return {n}\ndef f(T): return [g() for _ in T]"),
    "library function": lambda n: typed(
        f"g = np.{'sin' if n == 20 else 'cos'}\nf = lambda T: g(T)"
    ),
    "class": lambda n: typed(f"class A:\n  def __call__(self, T): return {n}\nf = A()"),
    "recursion": lambda n: typed(f"def f(T): return f(T - 1) if T else {n}"),
    "own module": from_own_module,
    "species": lambda n: symbounce.standard_model_plus([symbounce.Boson(n)]),
}


@pytest.mark.parametrize("kind", OPTIONS)
def test_an_option_is_known_by_all_that_it_consists_of(kind):
    first, again, other = (identify(quartic, [], {"g": OPTIONS[kind](n)}) for n in (100, 100, 20))
    assert first.options == again.options != other.options
    assert not first.unidentified
    assert first.options_in_format_1 != other.options_in_format_1 or "unknown" in first[3]


def test_an_option_that_cannot_be_identified_does_not_resume(tmp_path):
    run = partial(KINDS["history"], g_star=Gas(100), journal=tmp_path / "journal")
    run.keywords["g_star"].lock = threading.Lock()
    with pytest.warns(UserWarning, match="g_star cannot be identified"):
        run()
    with pytest.raises(FileExistsError, match="g_star, which cannot be identified"):
        run()


@pytest.mark.slow
def test_a_map_of_release_0_5_resumes_with_a_function_and_goes_finer(tmp_path):
    journal = tmp_path / "journal"
    stored = (ROOT / "tests/scans/stored_history_plane.journal").read_bytes()
    journal.write_bytes(stored)
    axes = {"lambda_hs": [1.4, 2.0], "lambda_s": [0.64, 0.66]}
    run = partial(symbounce.scan_plane, singlet, axes, T_range=(1, 400), journal=journal)
    with pytest.raises(FileExistsError, match="other options"):
        run(g_star=Gas(100))
    coarse = run(g_star=symbounce.standard_model_g_star, refinements=0)
    assert journal.read_bytes() == stored
    finer, again = (run(g_star=symbounce.standard_model_g_star, refinements=1) for _ in range(2))
    assert json.loads(journal.read_bytes().splitlines()[0])["symbounce_scan"] == 2
    assert coarse.Tp[0] == finer.Tp[0] == again.Tp[0]
    assert len(coarse) < len(finer) == len(again)


@pytest.mark.parametrize(
    ("scan", "column"),
    [(symbounce.scan, name) for name in ("dim", "RTOL", "Planck mass [GeV]", "true_vacuum")]
    + [(symbounce.scan_lifetimes, "unit_gev"), (symbounce.scan_lifetimes, "planck_mass")],
)
def test_a_column_that_contradicts_an_option_is_refused(scan, column):
    frame = pandas.DataFrame({"alpha": [0.6], column: 5})
    with pytest.raises(ValueError, match=r"has the column .* use_defaults"):
        scan(quartic, frame)
    assert len(scan(quartic, frame, use_defaults=True)) == 1


def test_columns_that_repeat_an_option_or_name_one_of_the_model():
    frame = pandas.DataFrame({"alpha": [0.6, 0.7], "Dim": 4.0, "method": "Direct"})
    assert len(symbounce.scan(quartic, frame, dim=4)) == 2
    with pytest.warns(UserWarning, match="made with this daisy"):
        symbounce.scan(quartic, frame.assign(daisy="parwani"), dim=4)
    with pytest.raises(ValueError, match="'yukawa_type'"):
        symbounce.scan(quartic, frame.assign(yukawa_type=[1, 2]), dim=4)
