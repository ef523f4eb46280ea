"""Runs the code in the README and the manual: each page's blocks in order, in an empty folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import symbounce
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# `sh` blocks set up or benchmark the checkout. .ci/run runs the README's.
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\w+\.py)\n")
PROMISE = re.compile(r"^ *print\(.*\)  # (.*)$", re.MULTILINE)


def run(command, folder):
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "shell": isinstance(command, str)}
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_code_runs_and_prints_what_the_page_says(page, tmp_path):
    script, promised = "", 0
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "console":
            for step in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, *shown = step.replace("\\\n", "").splitlines()
                output = run(command, tmp_path)
                assert all(part in output for line in shown for part in line.split("...")), output
                promised += len(shown)
        elif name := FILE_NAME.match(code):
            (tmp_path / name[1]).write_text(code, "utf-8")
            promised += kept_promises(name[1], code, tmp_path) if PROMISE.search(code) else 0
        else:
            script += code
    (tmp_path / "page.py").write_text(script, "utf-8")
    promised += kept_promises("page.py", script, tmp_path)
    assert promised, "The page's code must say what it prints."


def kept_promises(file, code, folder):
    """How many lines of a script say what they print. Each must be right."""
    output = run([sys.executable, file], folder)
    promises = PROMISE.findall(code)
    assert [promise for promise in promises if promise not in output] == [], output
    return len(promises)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_gallery_lists_every_example():
    gallery = (ROOT / "docs" / "examples.md").read_text("utf-8")
    names = [path.name for path in (ROOT / "examples").glob("[a-z]*.*")]
    assert [name for name in names if f"(../examples/{name})" not in gallery] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {symbounce.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("mpiexec.gforker"), reason="needs MPICH's mpiexec.gforker")
def test_the_script_for_mpi(tmp_path, monkeypatch):
    """This launcher opens no port, and the processes talk through shared memory or loopback."""
    launcher = Path(shutil.which("mpiexec.gforker")).resolve()
    if (library := launcher.parent.parent / "lib" / "libmpi.so.12").exists():
        monkeypatch.setenv("MPI4PY_LIBMPI", str(library))
    monkeypatch.setenv("UCX_TLS", "self,sm")
    monkeypatch.setenv("FI_TCP_IFACE", "lo")
    blocks = BLOCK.findall((ROOT / "docs" / "scans.md").read_text("utf-8"))
    (script,) = (code for _, code in blocks if code.startswith("# on_mpi.py"))
    script += "    import psutil\n"
    script += "    print({one.laddr.ip for one in psutil.Process().net_connections()})\n"
    (tmp_path / "on_mpi.py").write_text(script, "utf-8")
    command = [launcher, "-n", "3", sys.executable, "-m", "mpi4py.futures", "on_mpi.py"]
    result, addresses = run(command, tmp_path).splitlines()[:2]
    points = {"g": 1, "v": 1000, "m_phi": [220, 240]}
    solver = symbounce.models.dark_photon().load()
    assert result == str(symbounce.scan_histories(solver, points, T_range=(1, 1000)).Tc.round(1))
    assert addresses in ("set()", "{'127.0.0.1'}")
