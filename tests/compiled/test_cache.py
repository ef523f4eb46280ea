"""Finding a compiler, and keeping what it builds."""

import ctypes
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import symbounce
from symbounce.cache import cache_folder
from symbounce.cli.main import main
from symbounce.compiled import cache, compiler
from tests.support import ROOT, run_python

SOURCE = "int answer(void) { return 42; }\n"
LOAD = f"""
from symbounce.compiled import cache, compiler
print(cache.load_library({SOURCE!r}, compiler.find_compiler()).answer())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMBOUNCE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def builds(monkeypatch):
    seen = []
    build = compiler.Compiler.build
    monkeypatch.setattr(compiler.Compiler, "build", lambda *a: seen.append(a) or build(*a))
    return seen


def load(source=SOURCE, **changes):
    return cache.load_library(source, compiler.find_compiler()._replace(**changes))


def start(code=LOAD):
    return subprocess.Popen(
        [sys.executable, "-c", code], cwd=ROOT, stdout=subprocess.PIPE, text=True
    )


@pytest.mark.slow
def test_a_library_is_built_once_for_each_source_compiler_and_processor(builds):
    found = compiler.find_compiler()
    assert (load().answer(), load().answer(), len(builds)) == (42, 42, 1)
    assert load(SOURCE.replace("42", "43")).answer() == 43
    load(command=(*found.command, "-O1"))
    load(identity=f"{found.identity}\n#define __OTHER_PROCESSOR__ 1")
    assert len(builds) == 4


def test_the_identity_holds_the_features_that_the_code_may_use(monkeypatch):
    native = compiler.find_compiler()
    monkeypatch.setattr(compiler, "THIS_PROCESSOR", "-march=no-such-processor")
    plain = compiler._first_that_works.__wrapped__(tuple(compiler._candidates()))
    assert (plain.command, "__VERSION__" in native.identity) == (native.command[:-1], True)
    assert plain.identity != native.identity
    assert not any("fast-math" in flag or flag == "-Ofast" for flag in native.command)


@pytest.mark.slow
def test_processes_may_compile_at_once(folder):
    processes = [start() for _ in range(3)]
    assert [process.communicate()[0] for process in processes] == ["42\n"] * 3
    assert {path.suffix for path in folder.iterdir()} == {cache.SUFFIX}


@pytest.mark.slow
def test_a_kill_while_an_entry_is_written_leaves_nothing_that_is_loaded(folder, builds):
    killed = start(f"import os\nos.fsync = lambda _: os.kill(os.getpid(), 9)\n{LOAD}")
    assert (killed.communicate()[0], [path.suffix for path in folder.iterdir()]) == ("", [".tmp"])
    assert (load().answer(), len(builds)) == (42, 1)


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["emptied", "cut short", "changed"])
def test_a_damaged_entry_is_built_again(folder, builds, damage):
    start().communicate()
    (entry,) = folder.iterdir()
    content = entry.read_bytes()
    changed = content.replace(b"answer", b"anewer")
    entry.write_bytes({"emptied": b"", "cut short": content[:3000], "changed": changed}[damage])
    assert (load().answer(), load().answer(), len(builds)) == (42, 42, 1)


def test_it_works_without_a_folder_to_write_to(folder, monkeypatch):
    folder.write_text("Nobody, not even root, can write below a file.")
    assert load().answer() == 42
    for name in ("SYMBOUNCE_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)

    def homeless():
        raise RuntimeError

    monkeypatch.setattr(Path, "home", homeless)
    assert load().answer() == 42


def test_the_default_folder_is_the_users_cache(tmp_path, monkeypatch):
    monkeypatch.delenv("SYMBOUNCE_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "symbounce"


def test_a_call_releases_the_gil():
    """C waits for a flag that only another thread of Python can set."""
    library = load("void wait_for(volatile int *flag) { flag[0] = 1; while (!flag[1]) {} }")
    flags = (ctypes.c_int * 2)()
    waiting = threading.Thread(target=library.wait_for, args=(flags,))
    waiting.start()
    while not flags[0]:
        pass
    flags[1] = 1
    waiting.join()
    assert not isinstance(library, ctypes.PyDLL)


def test_without_a_compiler_the_error_says_how_to_get_one(monkeypatch, capsys):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(symbounce.CompilerError, match=r"None was found(.|\n)*pip install ziglang"):
        compiler.find_compiler()
    assert main(["solve", "--potential", "x^2 - 7*x^3", "--field", "x", "--backend", "c"]) == 2
    assert 'error: backend="c" needs a C compiler' in capsys.readouterr().err


def test_a_compiler_that_the_user_names_is_not_replaced_in_silence(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler -O2")
    with pytest.raises(symbounce.CompilerError, match="no-such-compiler could not be run"):
        compiler.find_compiler()


def test_a_failed_build_shows_the_compilers_words(folder):
    with pytest.raises(symbounce.CompilerError, match="a reason"):
        load("#error a reason\n")
    assert not folder.exists()


@pytest.mark.slow
@pytest.mark.skipif(
    not (importlib.util.find_spec("ziglang") or "CI" in os.environ), reason="needs the extra c"
)
def test_the_extra_brings_a_compiler(monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(tmp_path / "zig"))
    assert "ziglang" in compiler.find_compiler().command
    x = symbounce.parse_potential("x")
    solver = symbounce.Model(0.3 * x**2 - x**3 + 0.6 * x**4, [x], name="by zig").load(backend="c")
    assert solver.solve(None, 0, 1).action == pytest.approx(symbounce.quartic_action(0.6))


@pytest.mark.slow
def test_an_entry_is_never_replaced(folder, monkeypatch):
    """Not by a process that compiled at the same time, and not if it is damaged."""
    start().communicate()
    (entry,) = folder.iterdir()
    first = entry.stat().st_ino
    with monkeypatch.context() as patch:
        patch.setattr(cache, "_cached", lambda *_: None)
        assert load().answer() == 42
    assert ([*folder.iterdir()], entry.stat().st_ino) == ([entry], first)
    entry.write_bytes(b"damaged")
    assert (load().answer(), entry.read_bytes(), len([*folder.iterdir()])) == (42, b"damaged", 2)


def test_a_file_system_without_links_has_a_cache_too(builds, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    assert (load().answer(), load().answer(), len(builds)) == (42, 42, 1)


def test_a_warm_cache_needs_no_compiler_but_the_same_processor(monkeypatch):
    load()
    monkeypatch.setenv("CC", "no-such-compiler")
    assert cache.load_library(SOURCE).answer() == 42
    monkeypatch.setattr(cache, "processor_identity", lambda: "an older one")
    with pytest.raises(symbounce.CompilerError, match="needs a C compiler"):
        cache.load_library(SOURCE)


def test_commands_and_flags_suit_windows():
    command = r'"C:\Program Files\LLVM\clang.exe" -IC:\include'
    words = (r"C:\Program Files\LLVM\clang.exe", r"-IC:\include")
    assert compiler.words_of(command, is_windows=True) == words
    assert "-fPIC" not in compiler.flags_for(is_windows=True)
    with pytest.raises(symbounce.CompilerError, match="CC"):
        compiler.words_of('"cc', is_windows=False)


def test_no_name_in_c_is_a_macro_of_windows():
    macros = r"\b(small|near|far|hyper|min|max|interface|pascal|IN|OUT|ERROR)\b"
    for path in (ROOT / "templates" / "c").glob("*.h"):
        code = re.sub(r'/\*.*?\*/|"[^"\n]*"', "", path.read_text(), flags=re.DOTALL)
        assert re.findall(macros, code) == [], path.name


@pytest.mark.slow
def test_a_large_model_fits_the_stack_of_a_thread_on_macos(tmp_path):
    code = """
import threading, sympy as sp, symbounce
x, *rest = fields = sp.symbols("x:120")
V = 0.3 * x**2 - x**3 + 0.6 * x**4 + sum(y**2 for y in rest)
solver = symbounce.Model(V, fields).load(backend="c")
threading.stack_size(512 * 1024)

def work():
    bounce = solver.solve(None, [0] * 120, [1] + [0] * 119)
    print(bounce.backend, round(bounce.action / symbounce.quartic_action(0.6), 6))

threading.Thread(target=work).start()
"""
    assert run_python(code, tmp_path) == "c 1.0"
