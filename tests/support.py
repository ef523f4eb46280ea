"""Models and checks that several test modules share."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import examples.quartic
import examples.singlet
import examples.two_field
import symbounce

ROOT = Path(__file__).parent.parent
PAPER_ACTION = 12.9423991474
REFERENCE_ACCURACY = 2e-8
MILESTONE_RTOL = {
    "T": 1e-5,
    "action_over_T": 1e-4,
    "beta_over_H": 1e-3,
    "strength": 1e-3,
    "separation": 1e-3,
}
QUARTIC = "(3 - 4*a)/2*x^2 - x^3 + a*x^4"
PAPER = "(x^2 + y^2)*(1.8*(x - 1)^2 + 0.2*(y - 1)^2 - delta)"
# These run on the installed runtime. The modules in generated/ carry a copy of it.
quartic = examples.quartic.model.load()
singlet = examples.singlet.model.load()
two_field = examples.two_field.model.load()


def model_of(text, fields, **options):
    """Every name in `text` that is not among `fields` is a parameter."""
    potential = symbounce.parse_potential(text)
    fields = [sp.Symbol(name) for name in fields.split()]
    parameters = sorted(potential.free_symbols - set(fields), key=str)
    return symbounce.Model(potential, fields, parameters, **options)


@cache
def solver_of(text, fields="x"):
    return model_of(text, fields).load()


@cache
def ready_model(name, **options):
    return getattr(symbounce.models, name)(**options)


@cache
def ready(name, **options):
    return ready_model(name, **options).load()


@cache
def reference(file):
    entries = json.loads((ROOT / "tests" / "reference" / f"{file}.json").read_text())
    return {entry["name"]: entry for entry in entries}


def _loops(entry, symbols):
    species = []
    for one in entry["species"]:
        options = {key: sp.sympify(value, symbols) for key, value in one.items() if key != "kind"}
        species.append(
            (symbounce.Boson if one["kind"] == "boson" else symbounce.Fermion)(**options)
        )
    scheme = {key: sp.sympify(entry[key], symbols) for key in ("regulator",) if key in entry}
    if "on_shell" in entry:
        scheme["on_shell"] = {
            symbols[k]: sp.sympify(v, symbols) for k, v in entry["on_shell"].items()
        }
    return symbounce.one_loop(
        species, temperature=symbols["T"], scale=symbols["mu"], daisy=entry["daisy"], **scheme
    )


@cache
def reference_solver(file, name):
    entry = reference(file)[name]
    symbols = {name: sp.Symbol(name) for name in entry["fields"] + entry["parameters"]}
    if "kinetic" in entry:
        kinetic = sp.sympify(entry["kinetic"], symbols)
        parameters = [symbols[name] for name in entry["parameters"]]
        fields = [symbols[name] for name in entry["fields"]]
        potential = sp.sympify(entry["potential"], symbols)
        return symbounce.Model(potential, fields, parameters, kinetic=kinetic).load()
    if file not in ("reported", "real") and "species" not in entry:
        return solver_of(entry["potential"], " ".join(entry["fields"]))
    loops = _loops(entry, symbols) if "species" in entry else 0
    fields, parameters = (
        [symbols[name] for name in entry[key]] for key in ("fields", "parameters")
    )
    return symbounce.Model(
        sp.sympify(entry["potential"], symbols) + loops, fields, parameters
    ).load()


def assert_right(bounce, action, rtol=1e-6, accuracy=1e-10):
    """The action is within the tolerance, and within its own error bar."""
    assert abs(bounce.action / action - 1) <= rtol
    assert abs(bounce.action - action) <= bounce.action_error + accuracy * action
    assert 0 < bounce.action_error <= rtol * bounce.action


def assert_history(solver, point):
    """The history is that of a reference point. Its `transitions` are None if unknown."""
    options = {"T_range": point["T_range"]} | point.get("options", {})
    found = symbounce.thermal_history(solver, point["parameters"], **options)
    assert found.trapped == point["trapped"]
    assert np.abs(found.final_vacuum) == pytest.approx(
        point["final_vacuum"], rel=1e-6, abs=point.get("atol", 1e-6)
    )
    for minimum in point.get("phases", []):
        at = pytest.approx(np.abs(minimum["at"]), abs=0.02)
        assert any(np.abs(phase(minimum["T"])) == at for phase in found.phases)
    if point["transitions"] is None:
        return
    for transition, expected in zip(found.transitions, point["transitions"], strict=True):
        assert (transition.order, transition.Tc) == pytest.approx(
            (expected["order"], expected["Tc"])
        )
        for key in expected.keys() & {"nucleation", "percolation", "completion"}:
            at = getattr(transition, key)
            assert (at is None) == (expected[key] is None)
            for quantity, value in (expected[key] or {}).items():
                assert getattr(at, quantity) == pytest.approx(value, rel=MILESTONE_RTOL[quantity])


def import_by_path(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


needs_pdflatex = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("CI"), reason="needs pdflatex"
)


def assert_compiles(document, folder):
    """And that no line runs off the page."""
    (folder / "export.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "export.tex"]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def run_python(code, folder):
    """What a fresh Python prints."""
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
