"""Thermal histories on the C back end."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
import sympy as sp

import symbounce
from examples import two_scalars
from symbounce.cli.main import main
from tests.compiled.pairs import REAL_SINGLET
from tests.history.singlet import NAMES, POTENTIAL, SINGLET, disagreement, random_singlets
from tests.support import PAPER_ACTION, ROOT, assert_history, ready_model, reference

pytestmark = pytest.mark.slow

T_RANGE = (1, 400)
MILESTONES = ("nucleation", "percolation", "completion")


@cache
def singlet():
    return symbounce.Model(POTENTIAL, sp.symbols("h s"), NAMES).load(backend="c")


def assert_same_history(ours, theirs):
    assert [phase.name for phase in ours.phases] == [phase.name for phase in theirs.phases]
    assert (ours.flags, ours.trapped) == (theirs.flags, theirs.trapped)
    for one, other in zip(ours.phases, theirs.phases, strict=True):
        assert one.T_range == pytest.approx(other.T_range, rel=1e-6)
    for one, other in zip(ours.transitions, theirs.transitions, strict=True):
        assert one.Tc == pytest.approx(other.Tc, abs=one.Tc_error + other.Tc_error, nan_ok=True)
        for at, expected in ((getattr(one, name), getattr(other, name)) for name in MILESTONES):
            assert (at is None) == (expected is None)
            assert at is None or abs(at.T - expected.T) <= at.T_error + expected.T_error


def test_the_reference_histories():
    for point in next(iter(reference("history").values()))["points"]:
        assert_history(singlet(), point)


def test_a_scan_on_threads_agrees_with_the_closed_forms_and_with_numpy():
    points = random_singlets(200, seed=11)
    with ThreadPoolExecutor(2) as threads:
        ours = symbounce.scan_histories(singlet(), points, T_range=T_RANGE, executor=threads)
    rows = ours.to_dataframe().to_dict("records")
    assert [fault for row in rows if (fault := disagreement(row, T_RANGE))] == []
    theirs = symbounce.scan_histories(SINGLET, points, T_range=T_RANGE)
    assert ours.Tp == pytest.approx(theirs.Tp, rel=1e-5, nan_ok=True)
    assert np.isfinite(ours.Tp).sum() > 10


@pytest.mark.parametrize(
    "options", [{}, {"field_limit": 200}, {"dimensionally_reduced": True}], ids=str
)
def test_phases_end_in_the_same_way(options):
    point = {name: np.ravel(values)[0] for name, values in random_singlets(1, seed=4).items()}
    ours, theirs = (
        symbounce.thermal_history(solver, point, T_range=(100, 400), **options)
        for solver in (singlet(), SINGLET)
    )
    assert_same_history(ours, theirs)


def test_one_loop_phases_with_cusps():
    ours, theirs = (
        symbounce.thermal_history(two_scalars.model.load(backend), T_range=(1, 1000))
        for backend in ("c", "numpy")
    )
    assert_same_history(ours, theirs)


def test_a_ready_model_and_its_pickled_history():
    point = REAL_SINGLET
    ours, theirs = (
        symbounce.thermal_history(ready_model("real_singlet").load(backend), point, T_range=T_RANGE)
        for backend in ("c", "numpy")
    )
    assert_same_history(ours, theirs)
    final = pickle.loads(pickle.dumps(ours)).sequence[-1]
    assert final(20) == pytest.approx(theirs.sequence[-1](20))


def test_the_command_line(capsys):
    assert main(["solve", str(ROOT / "examples" / "two_field.py"), "--backend", "c", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["action"], found["backend"]) == (pytest.approx(PAPER_ACTION), "c")
    history = ["history", "--T-range", "1", "1000", "--backend", "c"]
    assert main([*history, str(ROOT / "examples" / "two_scalars.py")]) == 0
    assert "first order" in capsys.readouterr().out
    for file, words in [
        ("singlet.py", "is a generated NumPy module"),
        ("singlet.h", "is a header"),
    ]:
        assert main([*history, str(ROOT / "generated" / file)]) == 2
        assert words in capsys.readouterr().err
