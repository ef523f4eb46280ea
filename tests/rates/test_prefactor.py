import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symbounce
from examples import conformal, two_scalars
from symbounce import Boson, NoPrefactorError, PrefactorWarning, prefactor
from symbounce.rates import prefactor as rates
from symbounce.rates.cusps import cusp_radii
from symbounce.rates.determinant import Resolution
from symbounce.runtime.functions.thermal import thermal_function
from symbounce.solvers.adapter import model_code
from tests.loops import singlet_by_couplings
from tests.support import (
    PAPER,
    quartic,
    ready,
    reference,
    reference_solver,
    singlet,
    solver_of,
    two_field,
)

pytestmark = pytest.mark.filterwarnings("ignore::symbounce.PrefactorWarning")
POINTS = [(name, p) for name, entry in reference("prefactor").items() for p in entry["points"]]
CUBIC = "x^2/2 - x^3/2 + x^4/16"
RING = "R/2 - R^2/4 + R^3/64"
cubic = solver_of(CUBIC)
x, y = sp.symbols("x y")


def assert_within_error(found, exact, accuracy=1e-7):
    assert abs(found.one_loop - exact) <= found.one_loop_error + accuracy
    assert found.one_loop_error < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(("name", "point"), POINTS, ids=[name for name, _ in POINTS])
def test_reference_values(name, point):
    solver = reference_solver("prefactor", name)
    vacua = point["false_vacuum"], point["true_vacuum"]
    bounce = solver.solve(point["parameters"], *vacua, dim=point["dim"], rtol=1e-4)
    found = prefactor(solver, bounce, point.get("scale"))
    assert_within_error(found, point["one_loop"], point["one_loop_atol"])
    assert found.negative_eigenvalue == pytest.approx(point["negative_eigenvalue"], rel=1e-8)
    assert found.log_rate == pytest.approx(-point["action"] - point["one_loop"], rel=1e-7)


@pytest.mark.parametrize(("dim", "exact"), [(3, -1.4438867), (4, 2.2735794)])
def test_a_goldstone_mode(dim, exact):
    solver = solver_of(RING.replace("R", "(x^2 + y^2)"), "x y")
    bounce = solver.solve(None, [0, 0], [2, 2], dim=dim)
    found = prefactor(solver, bounce, 1, generators=[[0, -1], [1, 0]], orbit_volume=2 * math.pi)
    assert_within_error(found, exact)
    with pytest.raises(NoPrefactorError, match=r"1 zero mode of.*generators"):
        prefactor(solver, bounce)


@pytest.mark.slow
def test_two_goldstone_modes_and_an_unbroken_generator():
    """Each further field adds the same determinant, and the orbit goes from 2 to 2 pi to 4 pi."""
    terms = []
    for fields, volume in (("x", 2), ("x y", 2 * math.pi), ("x y z", 4 * math.pi)):
        n = len(fields.split())
        solver = solver_of(
            RING.replace("R", f"({' + '.join(f'{f}^2' for f in fields.split())})"), fields
        )
        axes = np.eye(n)
        generators = [
            np.outer(axes[i], axes[j]) - np.outer(axes[j], axes[i])
            for i in range(n)
            for j in range(i)
        ]
        options = {"generators": generators, "orbit_volume": volume} if n > 1 else {}
        found = prefactor(solver, solver.solve(None, [0] * n, [2] * n), temperature=3, **options)
        assert found.goldstone_modes == n - 1
        terms.append(found.one_loop + math.log(volume) * (n > 1))
    assert terms[2] - terms[1] == pytest.approx(terms[1] - terms[0], abs=1e-6)
    with pytest.raises(NoPrefactorError, match=r"2 zero modes.*breaks 1"):
        prefactor(
            solver, solver.solve(None, [0] * 3, [2] * 3), generators=generators[0], orbit_volume=1
        )


@pytest.mark.slow
def test_the_dependence_on_the_scale_is_exact():
    bounce = two_field.solve(dim=4, rtol=1e-10)
    r = np.linspace(0, 40, 8001)
    squares = (two_field.hessian(bounce(r)) ** 2).sum(axis=(1, 2))
    slope = -np.trapezoid(r**3 * (squares - squares[-1]), r) / 16
    low, high = (prefactor(two_field, bounce, scale).one_loop for scale in (1, math.e))
    assert high - low == pytest.approx(slope, rel=1e-6)
    assert prefactor(two_field, bounce).scale ** 2 == pytest.approx(3.2)


@pytest.mark.slow
@settings(max_examples=5)
@given(st.floats(0, 6.28), st.floats(-4, 4), st.floats(-4, 4), st.sampled_from([0, 1]))
def test_rotations_shifts_and_units(angle, log_size, log_field, index):
    point = reference("prefactor")["paper"]["points"][index]
    size, f, dim = 10**log_size, 10**log_field, point["dim"]
    c, s = math.cos(angle), math.sin(angle)
    new = {x: (c * x - s * y) / f - 1, y: (s * x + c * y) / f}
    potential = size * symbounce.parse_potential(PAPER.replace("delta", "0.4")).subs(
        new, simultaneous=True
    )
    solver = symbounce.Model(potential, [x, y]).load()
    k = math.sqrt(size) / f
    found = prefactor(solver, solver.solve(None, [f * c, -f * s], dim=dim), k)
    change = -dim * math.log(k) - dim / 2 * math.log(f**2 * k ** (2 - dim))
    assert_within_error(found, point["one_loop"] + change, point["one_loop_atol"])


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, 1])
def test_spectators_are_fields_that_stay_at_zero(index):
    point = reference("prefactor")["spectator"]["points"][index]
    bounce, scale = cubic.solve(dim=point["dim"]), point.get("scale")
    mass2 = 2.5 + 0.7 * x**2
    for spectator in (
        mass2,
        lambda phi: 2.5 + 0.7 * phi[:, 0] ** 2,
        Boson(sp.eye(2) * mass2, dof=0.5),
    ):
        assert_within_error(
            prefactor(cubic, bounce, scale, spectators=[spectator]), point["one_loop"]
        )
    massless, light = (prefactor(cubic, bounce, spectators=m + x**2) for m in (0, 1e-14))
    assert_within_error(massless, light.one_loop, 1e-5)
    with pytest.raises(NoPrefactorError, match="unstable in the bubble"):
        prefactor(cubic, bounce, spectators=sp.eye(2) * (1 - x**2))


def test_the_temperature_and_the_dynamical_factor():
    bounce = singlet.solve()
    with pytest.warns(PrefactorWarning, match="not divided"):
        plain = prefactor(singlet, bounce)
    found = prefactor(singlet, bounce, temperature="T", dynamical=True)
    assert found.one_loop - plain.one_loop == pytest.approx(1.5 * math.log(85))
    growth = math.log(math.sqrt(-found.negative_eigenvalue) / (2 * math.pi))
    assert found.log_rate == pytest.approx(growth - bounce.action / 85 - found.one_loop)
    assert not found.notes


@pytest.mark.slow
def test_warnings_of_double_counting_and_of_a_large_correction():
    loops = symbounce.one_loop([Boson(4 + x**2 / 10)], temperature=0.1, scale=1)
    tree = symbounce.parse_potential("x^2/2 - x^3/20 + x^4/1000")
    own = symbounce.one_loop([Boson(tree.diff(x, 2) + 9)], temperature=0.1, scale=1)
    assert two_scalars.model.load().MODEL_CODE.has_own_loops
    assert not conformal.model.load().MODEL_CODE.has_own_loops
    solver = symbounce.Model(tree + loops, [x]).load()
    assert not prefactor(solver, solver.solve(None, [0], [30])).notes
    solver = symbounce.Model(tree + own, [x]).load()
    with pytest.warns(PrefactorWarning, match="counts them twice"):
        prefactor(solver, solver.solve(None, [0], [30]))
    with pytest.warns(PrefactorWarning, match="not small"):
        prefactor(two_field, two_field.solve())


def across_a_cusp(power, width):
    """Where x^2 passes 1, rounded off over `width`."""
    excess = x**2 - 1
    positive = (excess + sp.sqrt(excess**2 + width**2)) / 2 if width else sp.Max(excess, 0)
    potential = x**2 / 2 - x**3 / 2 + x**4 / 16 - positive**power / (10 if power < 2 else 50)
    return symbounce.Model(potential, [x]).load()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("power", "dim", "order", "atol"),
    [(sp.Rational(3, 2), 3, 1, 2e-4), (2, 3, 2, 3e-6), (2, 4, 1, 1e-4)],
)
def test_a_cusp_is_the_limit_of_smooth_potentials(power, dim, order, atol):
    """Their error falls as this `order` of the width."""
    solvers = [across_a_cusp(power, width) for width in (0, 0.02, 0.01)]
    sharp, wide, narrow = (
        prefactor(solver, solver.solve(None, [0], dim=dim, rtol=rtol), scale=1)
        for solver, rtol in zip(solvers, (1e-6, 1e-10, 1e-10), strict=True)
    )
    limit = narrow.one_loop + (narrow.one_loop - wide.one_loop) / (2**order - 1)
    assert sharp.one_loop == pytest.approx(limit, abs=atol)
    assert sharp.one_loop_error < atol


def test_a_cusp_is_found_where_nodes_lie_right_on_it():
    radii = np.array([0, 0.5, 1 - 1e-13, 1, 1 + 1e-13, 1.5, 2.2, 3])
    found = cusp_radii(lambda r: np.column_stack([r - 1, 2 - r, 0 * r]), radii)
    assert found == pytest.approx([1, 2], rel=1e-12)


@pytest.mark.slow
def test_the_determinant_across_a_cusp_does_not_depend_on_rounding():
    a = sp.Symbol("a")
    potential = a * x**2 / 2 - x**3 / 2 + x**4 / 16 - sp.Max(x**2 - 1, 0) ** sp.Rational(3, 2) / 10
    solver = symbounce.Model(potential, [x], [a]).load()
    bounces = [solver.solve({"a": 1 + k * 1e-13}, [0]) for k in range(4)]
    found = [prefactor(solver, bounce, scale=1).one_loop for bounce in bounces]
    assert np.ptp(found) < 1e-7
    assert found[0] == pytest.approx(6.83628, abs=2e-4)


def test_a_thermal_cusp_has_no_determinant_in_four_dimensions():
    solver = across_a_cusp(sp.Rational(3, 2), 0)
    with pytest.raises(NoPrefactorError, match="infinite"):
        prefactor(solver, solver.solve(None, [0], dim=4))


@pytest.mark.slow
def test_the_one_loop_singlet_has_a_prefactor_across_its_cusps():
    solver = singlet_by_couplings.model.load()
    bounce = solver.solve(false_vacuum=[0, 123])
    with pytest.warns(PrefactorWarning, match="zero Matsubara modes"):
        whole = prefactor(solver, bounce, temperature="T")
    rest = prefactor(solver, bounce, temperature="T", without_local_part=True)
    assert max(whole.one_loop_error, rest.one_loop_error) < 2e-3
    assert not any("twice" in note for note in rest.notes)


@pytest.mark.slow
def test_the_local_part_is_nearly_all_that_a_heavy_field_adds():
    heavy = solver_of(f"{CUBIC} + (400 + 40*x^2)*y^2/2", "x y")
    bounce = heavy.solve(None, [0, 0])
    added = [
        prefactor(heavy, bounce, without_local_part=without).one_loop
        - prefactor(cubic, cubic.solve(), without_local_part=without).one_loop
        for without in (False, True)
    ]
    assert abs(added[1]) < 1e-3 * abs(added[0])


@pytest.mark.parametrize("model", ["inert_doublet", "dark_photon"])
def test_counterterms_do_not_hide_a_models_own_loops(model):
    assert model_code(ready(model)).has_own_loops


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x^4 - x^5 + x^6/5", "massless"),
        ("Min(x^2, (x - 2)^2 - 2)", "cusp"),
        (f"{CUBIC} + 1e10*y^2", "too heavy"),
    ],
)
def test_named_failures(text, words):
    solver = solver_of(text, "x y" if "y" in text else "x")
    with pytest.raises(NoPrefactorError, match=words):
        prefactor(solver, solver.solve(None, [0] * len(solver.FIELDS)))


def test_a_spectator_so_heavy_that_its_mesh_would_not_fit():
    with pytest.raises(NoPrefactorError, match="too heavy"):
        prefactor(cubic, cubic.solve(), spectators=[1e30 + x**2])


@pytest.mark.parametrize(
    ("bounce", "options", "words"),
    [
        (cubic.solve(dim=2), {}, "dim=2"),
        (quartic.solve(), {}, "not one of the model"),
        (solver_of(CUBIC.replace("16", "16.1")).solve(), {}, "not one of the model"),
        (cubic.solve(dim=4), {"temperature": 1}, "thermal bounce"),
        (cubic.solve(), {"temperature": "T"}, "no parameter 'T'"),
        (cubic.solve(), {"scale": -1}, "scale"),
        (cubic.solve(), {"spectators": [y]}, "'y'"),
        (cubic.solve(), {"spectators": [x - 1]}, "negative squared mass"),
        (cubic.solve(), {"orbit_volume": 1}, "together"),
        (cubic.solve(), {"generators": [[1]], "orbit_volume": 1}, "antisymmetric"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(bounce, options, words):
    with pytest.raises(ValueError, match=words):
        prefactor(cubic, bounce, **options)


def test_generators_must_be_a_symmetry():
    with pytest.raises(ValueError, match="no symmetry"):
        prefactor(two_field, two_field.solve(), generators=[[0, 1], [-1, 0]], orbit_volume=1)


@pytest.mark.slow
def test_spectators_as_people_write_them():
    bounce = singlet.solve()
    h, T, portal = sp.symbols("h T lambda_hs")
    mass2 = 100 + h**2 + T**2 * symbounce.JB(1 + h**2 / T**2) ** 2

    def by_hand(phi):
        return 100 + phi[:, 0] ** 2 + 85**2 * thermal_function(1 + (phi[:, 0] / 85) ** 2, 1, 0) ** 2

    def term(spectator):
        return prefactor(singlet, bounce, temperature="T", spectators=spectator).one_loop

    assert term(mass2) == pytest.approx(term(by_hand))
    expected = term(Boson(100 + h**2, dof=3))
    assert term(Boson(100 + h**2, dof=2 * portal, c=1.5)) == pytest.approx(expected)
    assert term(np.eye(3) * (100 + h**2)) == pytest.approx(expected)
    assert term(Boson(np.eye(2), thermal_mass2=np.zeros((2, 2)))) == pytest.approx(term([]))


COARSE = [Resolution(degree, 10 + degree, 2.0, 3) for degree in (5, 6, 7)]


def test_the_error_bar_covers_a_coarse_resolution(monkeypatch):
    point = reference("prefactor")["paper"]["points"][0]
    monkeypatch.setattr(rates, "RESOLUTIONS", COARSE)
    monkeypatch.setattr(rates, "SAME_ACTION", 1e-3)
    found = prefactor(two_field, two_field.solve(dim=point["dim"]), point.get("scale"))
    assert 1e-6 < abs(found.one_loop - point["one_loop"]) < found.one_loop_error
    monkeypatch.setattr(rates, "USELESS", found.one_loop_error / 2)
    with pytest.raises(NoPrefactorError, match="did not converge"):
        prefactor(two_field, two_field.solve(dim=point["dim"]), point.get("scale"))


def test_a_refined_profile_must_have_the_bounces_action(monkeypatch):
    monkeypatch.setattr(rates, "RESOLUTIONS", [Resolution(3, 20, 6.0, 7)] * 2)
    with pytest.raises(NoPrefactorError, match="could not be refined"):
        prefactor(cubic, cubic.solve(rtol=1e-10))


@pytest.mark.parametrize(
    ("pull", "words"), [(0.25, "exactly one negative"), (0.8, "not spherical")]
)
def test_further_negative_modes(pull, words):
    """Both models have this profile for a solution, but in the second it is no bounce."""
    stable, unstable = (solver_of(f"{CUBIC} + y^2*(1/2 - {k}*x^2)", "x y") for k in (0, pull))
    with pytest.raises(NoPrefactorError, match=words):
        prefactor(unstable, stable.solve())
