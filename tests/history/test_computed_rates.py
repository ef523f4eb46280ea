"""Histories with the computed prefactor."""

import numpy as np
import pytest
from scipy.integrate import cumulative_simpson
from scipy.interpolate import make_interp_spline

from symbounce import prefactor, scan_histories, thermal_history
from tests.history.direct import PLANCK_MASS
from tests.support import ready

POINT = {"g": 0.9, "v": 100, "m_phi": 25}
OPTIONS = {"T_range": (1, 200), "prefactor": "determinant"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")
def test_nucleation_against_a_determinant_at_every_temperature():
    solver = ready("dark_photon")
    at = thermal_history(solver, POINT, **OPTIONS).strongest.nucleation
    temperatures = at.T * np.exp(np.linspace(16, -1, 9) / at.beta_over_H)
    logs = []
    for T in temperatures:
        params = POINT | {"T": T}
        bounce = solver.solve(params, [0])
        found = prefactor(solver, bounce, temperature="T", dynamical=True, without_local_part=True)
        depth = -np.diff(solver.potential([[0], bounce.true_vacuum], params))[0]
        hubble2 = (np.pi**2 / 30 * 106.75 * T**4 + depth) / (3 * PLANCK_MASS**2)
        logs.append(found.log_rate - 2 * np.log(hubble2))
    known = -np.log(temperatures)
    log_a = np.linspace(known[0], known[-1], 4001)
    rate = np.exp(make_interp_spline(known, logs, 5)(log_a))
    count = cumulative_simpson(rate, x=log_a)
    direct = np.exp(-np.interp(0, np.log(count), log_a[1:]))
    assert abs(at.T - direct) < at.T_error < 1e-5 * at.T
    estimated = thermal_history(solver, POINT, T_range=(1, 200)).strongest.nucleation
    assert abs(estimated.T - direct) > 100 * at.T_error


@pytest.mark.slow
def test_a_scan_takes_the_computed_prefactor_too():
    solver = ready("dark_photon")
    table = scan_histories(solver, POINT | {"m_phi": [25, 26]}, **OPTIONS)
    single = thermal_history(solver, POINT | {"m_phi": 26}, **OPTIONS).strongest.percolation
    assert table.Tp[1] == pytest.approx(single.T, abs=2 * single.T_error)


def test_an_unknown_prefactor():
    with pytest.raises(ValueError, match="prefactor"):
        thermal_history(ready("dark_photon"), POINT, T_range=(1, 200), prefactor="exact")
