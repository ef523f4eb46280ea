import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

import symbounce
from examples import conformal, two_scalars
from symbounce import JB, JF, Boson, Fermion, one_loop
from tests.loops import doublets_by_couplings, singlet_by_couplings
from tests.support import (
    REFERENCE_ACCURACY,
    ROOT,
    assert_right,
    reference,
    reference_solver,
    run_python,
)

x, y, T, mu, g = sp.symbols("x y T mu g")
POINTS = [(name, p) for name, entry in reference("one_loop").items() for p in entry["points"]]
MATRICES = {
    "two": sp.Matrix([[x**2 - g, x * y], [x * y, 2 * y**2 + T**2]]),
    "singular": g * x**2 * sp.Matrix([[1, 2], [2, 4]]),
    "hermitian": sp.Matrix([[x**2, sp.I * x * y + g], [g - sp.I * x * y, y**2]]),
    "four": sp.Matrix(4, 4, lambda i, j: g * (x + i) * (x + j) + int(i == j) * (y**2 + i // 3)),
}


def solver_for(species, **options):
    loops = one_loop(species, temperature=T, scale=mu, **options)
    return symbounce.Model(loops + (x**2 + y**2) / 100, [x, y], {T: 0.7, mu: 2, g: 0.8}).load()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "point"), POINTS, ids=[name for name, _ in POINTS])
def test_reference_values(name, point):
    solver, params = reference_solver("one_loop", name), point["parameters"]
    if "at" in point:
        for key, function in zip(
            ("value", "gradient", "hessian"), ("potential", "gradient", "hessian"), strict=True
        ):
            expected = np.array(point[key])
            found = getattr(solver, function)(point["at"], params)
            assert found == pytest.approx(expected, abs=1e-8 * max(np.abs(expected).max(), 1))
        return
    bounce = solver.solve(params, point["false_vacuum"], point["true_vacuum"], dim=point["dim"])
    assert_right(
        bounce, point["action"], accuracy=max(point.get("rtol", 0) / 10, REFERENCE_ACCURACY)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("temperature", [0, 0.02, 0.7])
@pytest.mark.parametrize("daisy", ["arnold-espinosa", "parwani", None])
def test_against_eigenvalues_and_differences(name, temperature, daisy):
    mass2 = MATRICES[name]
    thermal = sp.diag(*range(1, mass2.rows + 1)) * T**2
    solver = solver_for(
        [Boson(mass2, 3, thermal_mass2=thermal), Fermion(mass2 @ mass2, 2)], daisy=daisy
    )
    at, params = np.array([0.6, 1.1]), {"T": temperature, "g": 0.8, "mu": 2}

    def eigenvalues(matrix):
        numbers = matrix.subs({x: at[0], y: at[1], T: temperature, g: 0.8})
        values = np.linalg.eigvalsh(np.array(numbers, complex))
        return np.where(np.abs(values) < 1e-14, 0, values)

    def term(m2, function):
        vacuum = function.sign * m2**2 * (np.log(abs(m2) / 4) - 1.5) / (64 * np.pi**2) if m2 else 0
        heat = temperature and temperature**4 * float(function(m2 / temperature**2))
        return vacuum + heat / (2 * np.pi**2)

    bare, dressed = eigenvalues(mass2), eigenvalues(mass2 + thermal)
    expected = 3 * sum(term(m2, JB) for m2 in (dressed if daisy == "parwani" else bare))
    expected += 2 * sum(term(m2, JF) for m2 in eigenvalues(mass2 @ mass2)) + at @ at / 100
    if daisy == "arnold-espinosa":
        cubes = (np.maximum(dressed, 0) ** 1.5 - np.maximum(bare, 0) ** 1.5).sum()
        expected -= 3 * temperature / (12 * np.pi) * cubes
    assert solver.potential(at, params) == pytest.approx(expected, rel=1e-11)
    assert_derivatives(solver, at, params)


def assert_derivatives(solver, at, params, step=6e-6):
    steps = step * np.eye(2)
    for function, derivative in (
        (solver.potential, solver.gradient),
        (solver.gradient, solver.hessian),
    ):
        slopes = (function(at + steps, params) - function(at - steps, params)) / (2 * step)
        assert derivative(at, params) == pytest.approx(slopes, rel=1e-5, abs=1e-7)
    ends = [at, at + 0.1]
    for name, found in zip(
        solver.PARAMETERS, np.diff(solver.parameter_gradient(ends, params), axis=0)[0], strict=True
    ):
        if params[name]:
            up, down = (
                np.diff(solver.potential(ends, params | {name: params[name] + d}))
                for d in (step, -step)
            )
            assert found == pytest.approx((up - down)[0] / (2 * step), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-6, 1e-3])
def test_degenerate_and_zero_eigenvalues(size, gap):
    mixing = sp.Matrix(size, size, lambda i, j: x * int(i != j) + y * i * int(i == j))
    solver = solver_for([Boson(g * sp.eye(size) + mixing), Fermion(mixing @ mixing)])
    assert_derivatives(solver, np.array([gap, 0]), {"T": 0.7, "g": 0.8, "mu": 2})
    assert np.isfinite(solver.hessian([0, 0], {"T": 0, "g": 0})).all()


def test_the_expression_is_ordinary_sympy():
    loops = one_loop(
        [Boson(MATRICES["two"], thermal_mass2=sp.eye(2) * T**2)], temperature=T, scale=mu
    )
    loops = pickle.loads(pickle.dumps(loops))
    solver = symbounce.Model(loops, [x, y], {T: 0.7, mu: 2, g: 0.8}).load()
    at = {x: 0.6, y: 1.1, T: 0.7, mu: 2, g: 0.8}
    assert float(loops.subs(at).evalf()) == pytest.approx(solver.potential([0.6, 1.1]))
    assert float(loops.diff(x, y).subs(at).evalf()) == pytest.approx(
        solver.hessian([0.6, 1.1])[0, 1]
    )


def test_derived_species_give_the_reference_singlet():
    """That one has every mass and thermal mass written out by hand."""
    point = reference("one_loop")["singlet_arnold"]["points"][0]
    solver = singlet_by_couplings.model.load()
    assert solver.potential(point["at"], {"T": 90}) == pytest.approx(point["value"], rel=1e-10)
    assert solver.hessian(point["at"], {"T": 90}) == pytest.approx(np.array(point["hessian"]))


def test_the_two_doublet_models_thermal_masses():
    m = doublets_by_couplings
    scalars = m.species[0]
    gauge = (3 * 0.652**2 + 0.357**2) / 16
    expected = (
        m.l1 / 4 + m.l3 / 6 + m.l4 / 12 + gauge,
        m.l2 / 4 + m.l3 / 6 + m.l4 / 12 + gauge + 1.05**2 / 4,
    )
    at = dict.fromkeys([m.l1, m.l2, m.l3, m.l4], 0.3) | {m.l3: 2, m.T: 1}
    found = np.array(scalars.thermal_mass2.subs(at), float)
    assert found == pytest.approx(np.diag([float(pi.subs(at)) for pi in expected] * 4))
    assert scalars.mass2[2, 4] == 0 != scalars.mass2[4, 5]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "false_vacuum", "action"),
    [
        (two_scalars, [231, -137], 11785.16803),
        (singlet_by_couplings, [0, 123], 8229.715106),
        (conformal, None, 3123.630046),
    ],
)
def test_examples(example, false_vacuum, action):
    assert_right(example.model.load().solve(false_vacuum=false_vacuum), action, accuracy=1e-7)


@pytest.mark.slow
def test_two_doublets_against_a_tighter_solve():
    solver = doublets_by_couplings.model.load()
    bounce = solver.solve()
    assert_right(
        bounce, solver.solve(true_vacuum=bounce.true_vacuum, rtol=1e-8).action, accuracy=1e-8
    )


def on_shell_singlet(**options):
    h, s, goldstone, v = sp.symbols("h s G v")
    higgs2 = h**2 + goldstone**2
    tree = (
        0.13 * (higgs2 - v**2) ** 2 / 4
        + g * (higgs2 - v**2) * (s**2 + 80 * s) / 4
        + 6000 * s**2
        + s**4
    )
    others = symbounce.standard_model(sp.sqrt(higgs2), 0.65, 0.36, 1, temperature=T)
    species = symbounce.with_scalars(tree, [h, s, goldstone], [h, s], others, temperature=T)
    tree = tree.subs(goldstone, 0)
    loops = one_loop(species, temperature=T, scale=mu, on_shell={h: v, s: 0}, **options)
    return [
        symbounce.Model(V, [h, s], {T: 0, mu: 100, v: 246, g: 0.8}).load()
        for V in (tree, tree + loops)
    ]


@pytest.mark.slow
def test_on_shell_keeps_the_vacuum_and_its_masses():
    tree, full = on_shell_singlet(regulator=125**2)
    assert full.gradient([246, 0]) == pytest.approx([0, 0], abs=1e-6)
    assert full.hessian([246, 0]) == pytest.approx(tree.hessian([246, 0]), rel=1e-10)
    depths = [
        np.diff(solver.potential([[0, 0], [246, 0]], {"mu": m}))
        for solver, m in ((full, 50), (full, 500), (tree, 1))
    ]
    assert depths[0] == pytest.approx(depths[1], rel=1e-4)
    assert depths[0] != pytest.approx(depths[2], rel=1e-2)
    with pytest.raises(ValueError, match=r"'phi' has a Goldstone.*regulator"):
        on_shell_singlet()


def test_on_shell_is_that_of_anderson_and_hall():
    loops = one_loop([Fermion(g * x**2, 12)], temperature=0, scale=mu, on_shell={x: 3})
    solver = symbounce.Model(loops, [x], {g: 0.5, mu: 7}).load()
    m2, m0 = 0.5 * 2**2, 0.5 * 3**2
    expected = -12 * (m2**2 * (np.log(m2 / m0) - 1.5) + 2 * m2 * m0) / (64 * np.pi**2)
    assert np.diff(solver.potential([[0], [2]]))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("species", "options", "words"),
    [
        (
            [Boson(x), Boson(sp.Matrix([[x, y]]), name="W")],
            {},
            r"species\[1\] \(Boson 'W'\) must be a square",
        ),
        ([Fermion(sp.Matrix([[x, y], [2 * y, x]]))], {}, r"species\[0\].*Hermitian.*\[0, 1\]"),
        ([Boson(sp.Matrix([[x, sp.I], [sp.I, x]]))], {}, "Hermitian"),
        ([Boson(sp.I * x)], {}, "not real"),
        ([Boson(sp.eye(2) * x, thermal_mass2=T**2)], {}, r"thermal_mass2 of species\[0\].*shape"),
        ([Fermion(x, dof=-12)], {}, "dof of species.*positive"),
        ([Boson(x)], {"daisy": "Parwani"}, "daisy must be"),
        ([Boson(x)], {"scale": 0}, "scale, 0, must be positive"),
        ([Boson(x)], {"temperature": -1}, "must not be negative"),
        ([Boson(x)], {"on_shell": {y: 0}}, "names y"),
    ],
)
def test_bad_input(species, options, words):
    with pytest.raises(ValueError, match=words):
        one_loop(species, **{"temperature": T, "scale": mu} | options)


def test_bad_values_of_the_temperature_and_the_scale():
    solver = conformal.model.load()
    with pytest.raises(ValueError, match="temperature, T, must not be negative"):
        solver.solve({"T": -20})
    scan = solver.solve_many({"T": [20, -20, 20], "mu": [700, 700, 0]})
    assert scan.status.tolist() == ["ok", "bad_input", "bad_input"]
    assert "scale, mu, must be positive" in scan.message[2]


def test_a_batch_in_which_only_the_temperature_varies():
    solver = solver_for([Boson(sp.Matrix([[3, 1], [1, 2]])), Boson(g * x**2 + y**2)])
    code = solver.MODEL_CODE
    offsets = code.offset(np.array([[0.5, 0.7, 0.9], [2, 2, 2], [0.8] * 3]))[0]
    assert offsets == pytest.approx(
        [code.offset(np.array([t, 2, 0.8]))[0] for t in (0.5, 0.7, 0.9)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True])
def test_modules_stand_alone_and_only_they_carry_the_loops(tmp_path, shared):
    doublets_by_couplings.model.generate(tmp_path / "doublets.py", shared_runtime=shared)
    conformal.model.generate(tmp_path / "loops.py", shared_runtime=shared)
    code = "import sys; sys.modules.update(symbounce=None, sympy=None, mpmath=None); import loops\n"
    assert run_python(code + "print(round(loops.solve().action, 2))", tmp_path) == "3123.63"
    command = [
        sys.executable,
        "-m",
        "ruff",
        "check",
        "--no-cache",
        "--config",
        ROOT / "pyproject.toml",
        tmp_path,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    plain = symbounce.Model(x**2, [x]).files(tmp_path / "plain.py", shared_runtime=shared)
    assert not any("ThermalTerms" in file.source for file in plain)


@pytest.mark.parametrize("mixing", [x * y, sp.I * x * y])
def test_zeros_that_are_written_as_floats_split_a_matrix_too(mixing):
    def expansion(zero):
        matrix = sp.Matrix(5, 5, lambda i, j: 1 + (i + 1) * x**2 if i == j else zero)
        matrix[0, 1], matrix[1, 0] = mixing, mixing.subs(sp.I, -sp.I)
        boson = Boson(matrix, thermal_mass2=sp.Matrix(5, 5, lambda i, j: T**2 if i == j else zero))
        return one_loop([boson], temperature=T, scale=mu).expansion()

    assert expansion(0.0) == expansion(0)
