import mpmath
import numpy as np
import pytest
import sympy as sp

import symbounce

x, y, T = sp.symbols("x y T")
U = x**2 / T**2
RADIUS = sp.sqrt(x**2 + y**2)
REMOVABLE = {
    "sine": sp.sin(x / T) / x,
    "Bose": y * x / (sp.exp(x / T) - 1),
    "cosine": (1 - sp.cos(x)) / x**2,
    "logarithm": sp.log(1 + U) / x**2,
    "root": (sp.sqrt(1 + U) - 1) / U,
    "Langevin": y * (sp.coth(x / T) - T / x),
    "error function": sp.erf(x) / x,
    "composite Higgs": x**2 * y * sp.sin(RADIUS / T) ** 2 / RADIUS**2,
    "Bessel": U * sp.besselk(2, sp.sqrt(U)),
    "Bessel series": (U + y**2) * sum(sp.besselk(2, k * sp.sqrt(U + y**2)) / k**2 for k in (1, 2)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REMOVABLE)
def test_derivatives_at_and_near_a_removable_singularity(name):
    potential = REMOVABLE[name] + y**2
    model = symbounce.Model(potential, [x, y], {T: 2})
    solver = model.load()
    exact = sp.lambdify([x, y], [potential.subs(T, 2).diff(x, k) for k in range(3)], "mpmath")
    for near in (0, 1e-12, -1e-6, 1e-3, 0.0624, 0.0626, -0.124, 0.126, 0.7):
        point = [near, 0.6 * near if "composite" in name or "series" in name else 0.5]
        with mpmath.workdps(120):
            expected = np.array(exact(*(mpmath.mpf(v or 1e-25) for v in point)), float)
        found = solver.potential(point), solver.gradient(point)[0], solver.hessian(point)[0, 0]
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-9)
    assert "Seamless" not in f"{model.hessian} {model.equation('hessian')}"
    assert "Scaled" not in f"{model.hessian} {model.equation('hessian')}"


@pytest.mark.slow
def test_a_pole_stays_a_pole():
    solver = symbounce.Model(sp.cos(x) / x**2 + sp.sin(x) * sp.log(x**2) / x, [x]).load()
    assert solver.potential([0.01]) == pytest.approx(
        np.cos(0.01) * 1e4 + np.sin(0.01) * np.log(1e-4) * 100
    )


def test_the_dilogarithm_where_its_argument_rounds_to_one():
    solver = symbounce.Model(sp.polylog(2, 1 - x), [x]).load()
    assert solver.gradient([1e-30]) == pytest.approx([np.log(1e-30)])
