"""Beta functions against published ones, each times 16 pi^2."""

import pytest
import sympy as sp

from examples import standard_model
from symbounce import Running
from symbounce.models.electroweak import g, g_prime, mu, y_b, y_t, y_tau
from tests.support import ready_model

x, m2, quartic, cubic = sp.symbols("x m2 lambda kappa")
GAUGE = 9 * g**2 + 3 * g_prime**2


def betas(name, **options):
    found = ready_model(name, **options).running.beta_functions
    return {str(c): sp.expand(16 * sp.pi**2 * beta) for c, beta in found.items()}


def assert_same(found, expected):
    plain = {symbol: sp.Symbol(symbol.name) for symbol in (found - expected).free_symbols}
    assert sp.expand((found - expected).xreplace(plain)) == 0


def test_one_real_scalar():
    found = Running(m2 * x**2 / 2 + quartic * x**4 / 24, [x], [m2, quartic]).beta_functions
    assert_same(16 * sp.pi**2 * found[quartic], 3 * quartic**2)
    assert_same(16 * sp.pi**2 * found[m2], quartic * m2)


def test_scalar_electrodynamics():
    assert_same(betas("dark_photon")["lambda"], 20 * quartic**2 - 12 * quartic * g**2 + 6 * g**4)


@pytest.mark.slow
def test_the_singlet_model():
    a_2, b_4 = sp.symbols("a_2 b_4")
    found = {name: beta.subs({y_b: 0, y_tau: 0}) for name, beta in betas("real_singlet").items()}
    assert_same(found["b_4"], 18 * b_4**2 + 2 * a_2**2)
    assert_same(found["a_2"], a_2 * (4 * a_2 + 12 * quartic + 6 * b_4 + 6 * y_t**2 - GAUGE / 2))


def test_the_standard_model_runs_as_in_its_example():
    values = standard_model.AT_TOP_MASS
    expected = standard_model.beta_functions(list(values.values()), second_loop=False)
    found = betas("real_singlet")
    at = values | {"a_2": 0, "y_b": 0, "y_tau": 0, mu.name: standard_model.TOP_MASS}
    for name, beta in zip(values, expected, strict=True):
        if name != "g_s":
            ours = found[name].xreplace({s: at[s.name] for s in found[name].free_symbols})
            # Our strong coupling comes from the Z pole, at one loop.
            rtol = 0.02 if name == "y_t" else 1e-12
            assert float(ours) == pytest.approx(16 * float(sp.pi) ** 2 * beta, rel=rtol)


@pytest.mark.slow
@pytest.mark.parametrize("yukawa_type", [1, 2])
def test_two_doublets(yukawa_type):
    """As in the review by Branco et al., arXiv:1106.0034."""
    l1, l2, l3, l4, l5 = sp.symbols("lambda_1:6")
    found = betas("two_doublets", yukawa_type=yukawa_type)
    light = 3 * y_b**2 + y_tau**2
    first = 12 * l1**2 + 4 * l3**2 + 4 * l3 * l4 + 2 * l4**2 + 2 * l5**2 - l1 * GAUGE
    first += 3 * (3 * g**4 + 2 * g**2 * g_prime**2 + g_prime**4) / 4
    first += (yukawa_type - 1) * (4 * l1 * light - 12 * y_b**4 - 4 * y_tau**4)
    assert_same(found["lambda_1"], first)
    common = 2 * l1 + 2 * l2 + 8 * l3 - GAUGE + 6 * y_t**2 + 2 * light
    assert_same(found["lambda_5"], l5 * (common + 12 * l4))
    fourth = l4 * (common + 4 * l4) + 8 * l5**2 + 3 * g**2 * g_prime**2
    assert_same(found["lambda_4"], fourth + (yukawa_type - 1) * 12 * y_t**2 * y_b**2)


@pytest.mark.parametrize(
    ("tree", "couplings", "words"),
    [
        (cubic * x**3 + quartic * x**4, [cubic, quartic], r"operator x\*\*2"),
        ((m2 + quartic) * x**4, [m2, quartic], "does not fix the running"),
    ],
)
def test_couplings_that_do_not_fit_the_running(tree, couplings, words):
    with pytest.raises(ValueError, match=words):
        _ = Running(tree, [x], couplings).beta_functions
