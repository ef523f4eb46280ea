"""Bounces that are hard to reach: light fields in de Sitter space, and those that need gravity."""

import numpy as np
import pytest

import symbounce
from symbounce import gravitational_bounce
from tests.support import REFERENCE_ACCURACY, reference, reference_solver

pytestmark = pytest.mark.slow

QUARTIC = "running_quartic_in_de_sitter"
WITH_GRAVITY = [
    (name, index)
    for name, model in reference("stubborn").items()
    for index, point in enumerate(model["points"])
    if "planck_mass" in point
]


@pytest.mark.parametrize(("name", "index"), WITH_GRAVITY)
def test_reference_values(name, index):
    point = reference("stubborn")[name]["points"][index]
    solver = reference_solver("stubborn", name)
    bounce = gravitational_bounce(solver, point["parameters"], 1, point["false_vacuum"])
    assert bounce.kind == point["kind"]
    error = bounce.action_error + REFERENCE_ACCURACY * bounce.action
    assert abs(bounce.action - point["action"]) <= error
    assert any("found by shooting" in note for note in bounce.notes) == (name != QUARTIC)


def running_quartic(energy, b=3e-4, a=0.03, **options):
    solver = reference_solver("stubborn", QUARTIC)
    return gravitational_bounce(solver, {"a": a, "b": b, "V0": energy}, 1, [0], **options)


@pytest.mark.parametrize(("a", "b"), [(0.03, 3e-4), (0.02, 2e-5)])
def test_every_vacuum_energy_has_an_answer_and_the_action_falls_with_it(a, b):
    actions = [running_quartic(energy, b, a).action for energy in np.geomspace(1e-12, 1e-3, 10)]
    assert (np.diff(actions) < 0).all()


@pytest.mark.parametrize("energy", [1e-15, 1e-14, 1e-13, 1e-12])
def test_the_error_bar_covers_the_drift_of_a_massless_field(energy):
    """An open space would leave out a change that falls only as V0^(2/3)."""
    rough, fine = running_quartic(energy), running_quartic(energy, rtol=1e-9)
    assert abs(rough.action - fine.action) <= rough.action_error
    in_flat_space = running_quartic(0, rtol=1e-9).action
    further = running_quartic(8 * energy, rtol=1e-9).action
    assert (further - in_flat_space) / (fine.action - in_flat_space) == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("k", [0.3, 1])
def test_a_vanishing_kinetic_factor_is_named(k):
    solver = reference_solver("stubborn", "vanishing_kinetic_factor")
    with pytest.raises(symbounce.KineticTermError, match=f", {-1 / k:.6g}\\)"):
        solver.solve({"w": 3, "k": k}, [0, 10], [20, 0], dim=4)
