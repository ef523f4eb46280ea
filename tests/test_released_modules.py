"""tests/stored holds modules as releases wrote them. Never regenerate those files."""

import gzip
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import symbounce
from examples.singlet import model
from symbounce.cli.main import main
from tests.support import ROOT, import_by_path, singlet

ACTION = 12823.5311828


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "released.py"
    path.write_bytes(gzip.decompress((ROOT / "tests/stored/singlet_0_1_0.py.gz").read_bytes()))
    return path


@pytest.fixture(scope="module")
def released(path):
    return import_by_path(path)


def test_it_is_recognised_as_the_same_model(path, released):
    assert released.GENERATOR_VERSION == "0.1.0"
    assert model.fingerprint == released.FINGERPRINT
    assert model.check(path) == "generator changed"


@pytest.mark.slow
def test_scans(released):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = symbounce.scan(released, {"T": [85, 115]}, pool, gradient=True)
    assert table.status.tolist() == ["ok", "no_bounce"]
    assert (table.action[0], table.action_gradient["T"][0]) == pytest.approx((ACTION, 480.8), 1e-4)


def test_nucleation_raises_the_modules_own_errors(released):
    assert symbounce.nucleation(released, T_range=(30, 132)).Tn == pytest.approx(81.5962393)
    with pytest.raises(released.NoNucleationError):
        symbounce.nucleation(released, T_range=(90, 132))


@pytest.mark.slow
def test_plots_and_the_command_line(path, tmp_path, capsys):
    assert main(["solve", str(path), "--json", "--plot", str(tmp_path / "bounce.png")]) == 0
    assert '"action": 12823.53' in capsys.readouterr().out


def test_guesses_pass_between_releases(released):
    assert released.solve(guess=singlet.solve()).action == pytest.approx(ACTION)
    assert singlet.solve(guess=released.solve()).action == pytest.approx(ACTION)


def test_search_needs_a_newer_module(released):
    with pytest.raises(ValueError, match="Generate it again"):
        symbounce.scan(released, true_vacuum="search")


@pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")
def test_histories_prefactors_and_lifetimes(released):
    old, new = (
        symbounce.thermal_history(s, T_range=(1, 400)).strongest for s in (released, singlet)
    )
    assert old.percolation.T == pytest.approx(new.percolation.T)
    found = symbounce.prefactor(released, released.solve())
    assert found.one_loop == pytest.approx(32.097334936, abs=1e-5)
    assert symbounce.lifetime(released).verdict == "long-lived"


def test_a_module_of_release_0_2_beside_its_shared_runtime(tmp_path):
    for name in ("singlet_0_2_0.py", "_symbounce_runtime_3481d241d8da.py"):
        stored(name, tmp_path)
    path = tmp_path / "singlet_0_2_0.py"
    module = import_by_path(path)
    assert (module.GENERATOR_VERSION, module.FINGERPRINT) == ("0.2.0", model.fingerprint)
    assert model.check(path) == "generator changed"
    assert module.solve().action == pytest.approx(ACTION)
    assert symbounce.nucleation(module, T_range=(30, 132)).Tn == pytest.approx(81.5962393)
    assert symbounce.scan_histories(module, T_range=(1, 400)).phases == "origin -> s -> h"


def stored(name, folder):
    (folder / name).write_bytes(
        gzip.decompress((ROOT / "tests/stored" / f"{name}.gz").read_bytes())
    )
    return folder / name


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")
def test_a_module_and_a_header_of_release_0_5(tmp_path):
    path = stored("singlet_0_5_0.py", tmp_path)
    module = import_by_path(path)
    assert (module.GENERATOR_VERSION, module.FINGERPRINT) == ("0.5.0", model.fingerprint)
    assert model.check(path) == "generator changed"
    assert model.check(stored("singlet_0_5_0.h", tmp_path)) == "generator changed"
    assert module.solve().action == pytest.approx(ACTION)
    assert symbounce.scan_histories(module, T_range=(1, 400)).phases == "origin -> s -> h"
    assert symbounce.lifetime(module).settled
    assert symbounce.gravitational_bounce(module, planck_mass=1e6).action > 0


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0_1_0", "0_5_0"])
def test_the_stationary_points_of_a_stored_module(release, tmp_path):
    path = tmp_path / "stored.py"
    path.write_bytes(gzip.decompress((ROOT / f"tests/stored/singlet_{release}.py.gz").read_bytes()))
    stored = import_by_path(path)
    ours, theirs = (symbounce.stationary_points(solver) for solver in (singlet, stored))
    assert theirs.complete
    assert [one.value for one in theirs] == pytest.approx([one.value for one in ours])
    assert symbounce.lifetime(stored, determinant=False).proven
