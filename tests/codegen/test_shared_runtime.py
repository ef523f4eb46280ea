import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import symbounce
from examples import quartic, two_field
from symbounce.cli.main import main
from symbounce.codegen import module, writing
from symbounce.codegen.staleness import sealed
from tests.support import PAPER_ACTION, ROOT, assert_right, import_by_path, run_python


@pytest.fixture
def path(tmp_path):
    return two_field.model.generate(tmp_path / "solvers" / "paper.py", shared_runtime=True)


def runtimes(folder):
    return sorted(folder.glob("_symbounce_runtime_*.py"))


def as_a_newer_release(monkeypatch):
    """One whose runtime gives other numbers."""
    source = module.shared_runtime().source.replace("math.log(2 / dim)", "math.log(4 / dim)")
    newer = module.SharedRuntime("_symbounce_runtime_newer", sealed(source))
    monkeypatch.setattr(module, "shared_runtime", lambda: newer)
    monkeypatch.setattr(writing, "shared_runtime", lambda: newer)


@pytest.mark.slow
def test_short_modules_share_one_runtime(path):
    other = quartic.model.generate(path.with_name("other.py"), shared_runtime=True)
    assert len(runtimes(path.parent)) == 1
    assert len(path.read_text().splitlines()) < 300
    first, second = import_by_path(path), import_by_path(other)
    assert_right(first.solve(), PAPER_ACTION)
    assert first.BounceError is second.BounceError


@pytest.mark.slow
@pytest.mark.parametrize(
    "statement",
    [
        "sys.path.insert(0, 'solvers'); import paper",
        "from solvers import paper",
        "import runpy, types; paper = types.SimpleNamespace(**runpy.run_path('solvers/paper.py'))",
    ],
)
def test_it_imports_every_way_and_without_symbounce(path, statement):
    code = "import sys; sys.modules.update(symbounce=None, sympy=None, jinja2=None)\n"
    code += f"{statement}\nprint(round(paper.solve().action, 5))"
    assert run_python(code, path.parent.parent) == "12.9424"


@pytest.mark.slow
def test_a_newer_release_leaves_other_modules_alone(path, monkeypatch):
    as_a_newer_release(monkeypatch)
    newer = two_field.model.generate(path.with_name("newer.py"), shared_runtime=True)
    assert_right(import_by_path(path).solve(), PAPER_ACTION)
    assert import_by_path(newer).solve().action == pytest.approx(2 * PAPER_ACTION)
    assert two_field.model.check(path) == "generator changed"


@pytest.mark.parametrize("keeper", [None, "backup", "edit"])
def test_a_runtime_goes_with_its_last_module(path, monkeypatch, keeper):
    (old,) = runtimes(path.parent)
    if keeper == "backup":
        path.with_suffix(".py.bak").write_text(path.read_text())
    elif keeper == "edit":
        old.write_text(old.read_text() + "# mine\n")
    as_a_newer_release(monkeypatch)
    two_field.model.generate(path, shared_runtime=True)
    assert old.exists() == bool(keeper)


def test_a_missing_runtime_is_named_and_restored(path, capsys):
    import_by_path(path)
    (runtime,) = runtimes(path.parent)
    runtime.unlink()
    assert two_field.model.check(path) == "missing"
    with pytest.raises(ImportError, match=f"{runtime.name}, which is missing"):
        import_by_path(path)
    assert main(["solve", str(path)]) == 2
    assert runtime.name in capsys.readouterr().err
    two_field.model.generate(path, shared_runtime=True)
    assert two_field.model.check(path) == "fresh"


def test_an_edited_runtime_needs_force(path):
    (runtime,) = runtimes(path.parent)
    runtime.write_text(runtime.read_text() + "# mine\n")
    assert two_field.model.check(path) == "edited by hand"
    with pytest.raises(FileExistsError, match=runtime.name):
        quartic.model.generate(path.with_name("other.py"), shared_runtime=True)
    assert not path.with_name("other.py").exists()
    two_field.model.generate(path, shared_runtime=True, force=True)
    assert two_field.model.check(path) == "fresh"


def test_a_check_can_ask_for_one_form(path):
    assert two_field.model.check(path, shared_runtime=False) == "generator changed"
    two_field.model.generate(path)
    assert (path.read_text(), runtimes(path.parent)) == (two_field.model.source, [])


def test_the_command_line(tmp_path, capsys):
    command = ["generate", str(ROOT / "examples" / "two_field.py"), "-o", str(tmp_path / "s.py")]
    assert [main([*command, "--shared-runtime"]), main([*command, "--check"])] == [0, 0]
    (runtime,) = runtimes(tmp_path)
    assert main(["solve", str(runtime)]) == 2
    runtime.unlink()
    assert main([*command, "--check"]) == 1
    assert f"{runtime}: missing. Run:" in capsys.readouterr().err


@pytest.mark.slow
def test_workers_get_the_runtime_too(path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = symbounce.scan(import_by_path(path), {"delta": [0.4]}, pool)
    assert table.action == pytest.approx([PAPER_ACTION])
