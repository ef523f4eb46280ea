import numpy as np
import pytest
import sympy as sp

import symbounce
from examples import quartic, two_scalars
from symbounce import theory_band, thermal_history
from symbounce.loops.running import in_unit
from symbounce.solvers.variations import run_couplings
from tests.support import ready, ready_model

pytestmark = pytest.mark.slow

DARK = ready_model("dark_photon")
POINT = {"g": 0.9, "v": 100, "m_phi": 25}
RANGE = {"T_range": (1, 200)}


@pytest.fixture(scope="module")
def band():
    return theory_band(DARK, POINT, **RANGE)


def test_the_band_holds_the_history_as_declared(band):
    own = thermal_history(ready("dark_photon"), POINT, **RANGE).strongest
    assert len(band.histories) == 6
    assert (band.Tc.central, band.Tp.central) == pytest.approx((own.Tc, own.percolation.T))
    assert band.Tp.low < band.Tp.central < band.Tp.high
    assert band.strength.low < band.strength.high
    assert "peak_amplitude" in repr(band)


def test_the_spectrum_lies_within_its_band(band):
    f = np.geomspace(1e-4, 1, 9)
    low, high = band.spectrum(f)
    central = next(iter(band.waves.values()))(f)
    assert (low <= central).all()
    assert (central <= high).all()
    assert (low < high).all()


def test_a_variation_next_to_the_central_scale_is_the_central_history():
    options = {"scale_factors": [1 + 1e-9], "daisies": "arnold-espinosa"}
    near = theory_band(DARK, POINT, **RANGE, **options)
    assert len(near.histories) == 2
    assert near.Tc.low == pytest.approx(near.Tc.high, rel=1e-8)


def test_running_shrinks_the_band():
    options = RANGE | {"daisies": "arnold-espinosa", "scale_factors": [0.8, 1.25]}
    running, still = (theory_band(DARK, POINT, running=flag, **options) for flag in (True, False))
    assert np.ptp(running.Tc) < np.ptp(still.Tc) / 5


def test_couplings_run_as_their_closed_form_says():
    g, mu = sp.symbols("g mu")
    assert run_couplings({g: g**3}, mu, {"g": 0.5, "mu": 1}, np.e)["g"] == pytest.approx(0.5**0.5)
    with pytest.raises(symbounce.NotConvergedError, match=r"Landau pole at 7\.39"):
        run_couplings({g: g**3}, mu, {"g": 0.5, "mu": 1}, 10)


def test_a_variation_without_a_transition_is_noted():
    found = theory_band(DARK, POINT, T_range=(1, 200), scale_factors=[1e200], daisies="parwani")
    assert "fails" in found.notes[0]
    assert found.Tc.low == found.Tc.high


@pytest.mark.parametrize(
    ("model", "options", "error", "words"),
    [
        (ready("dark_photon"), {}, TypeError, "Model itself"),
        (quartic.model, {}, ValueError, "one_loop"),
        (two_scalars.model, {}, ValueError, "running=False"),
        (DARK, {"scale_factors": [-1]}, ValueError, "scale_factors"),
        (DARK, {"daisies": ["ring"]}, ValueError, "daisies"),
    ],
)
def test_bad_arguments(model, options, error, words):
    with pytest.raises(error, match=words):
        theory_band(model, POINT, **RANGE, **options)


def test_the_strong_coupling_runs_in_the_models_own_unit():
    g, g_prime, y, mu = sp.symbols("g g_prime y mu")
    given = symbounce.standard_model_running(g, g_prime, y, scale=mu).beta_functions
    x, k = sp.symbols("x k")
    running = symbounce.Running(k * x**4, [x], [k], given=given)

    def top_coupling(unit):
        start = {"g": 0.65, "g_prime": 0.36, "y": 0.99, "k": 0.1, "mu": 246 / unit}
        return run_couplings(in_unit(running, unit).beta_functions, mu, start, 2.0)["y"]

    assert top_coupling(1e-3) == pytest.approx(top_coupling(1), rel=1e-10)
