"""Runs the code in the README and the manual: each page's blocks in order, in an empty folder."""

import os
import re
import subprocess
import sys

import pytest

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


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_code_runs_and_prints_what_the_page_says(page, tmp_path):
    script = ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "console":
            for step in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, *shown = step.replace("\\\n", "").splitlines()
                output = run(command, tmp_path)
                assert all(part in output for line in shown for part in line.split("...")), output
        elif name := FILE_NAME.match(code):
            (tmp_path / name[1]).write_text(code, "utf-8")
        else:
            script += code
    (tmp_path / "page.py").write_text(script, "utf-8")
    output = run([sys.executable, "page.py"], tmp_path)
    assert [promise for promise in PROMISE.findall(script) if promise not in output] == [], output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
