"""The arguments of the one-loop helpers, as people give them."""

import numpy as np
import pytest
import sympy as sp
from scipy.stats import special_ortho_group

import symbounce
from symbounce import Boson, Fermion, one_loop, standard_model, with_scalars

h, G, T = sp.symbols("h G T")
TREE = (h**2 + G**2 - 4) ** 2 / 4


def value(species, **options):
    loops = one_loop(species, temperature=T, scale=1, **options)
    return symbounce.Model(loops, [h], {T: 1.5}).load().potential([0.7])


def test_fields_are_matched_by_name():
    real = sp.symbols("h G", real=True)
    top = [Fermion(h**2 + G**2)]
    expected = value(with_scalars(TREE, [h, G], [h], top, temperature=T))
    for fields, background in ((real, real[:1]), (real, [h]), ([h, G], {real[0]: real[0]})):
        assert value(with_scalars(TREE, fields, background, top, temperature=T)) == expected
    assert value([Fermion(h**2)], on_shell={real[0]: 2}) == value([Fermion(h**2)], on_shell={h: 2})


def test_numpy_numbers_and_matrices():
    couplings = np.array([0.65, 0.36, 1.0])
    plain = standard_model(h, *couplings.tolist(), temperature=T)
    assert value(standard_model(h, *couplings, temperature=T, doublets=np.int64(1))) == value(plain)
    matrix = np.array([[2.0, 1], [1, 3]])
    given, expected = (
        with_scalars(
            TREE,
            [h, G],
            [h],
            [Boson(form(matrix * h**2), thermal_mass2=form(matrix))],
            temperature=T,
        )
        for form in (np.array, sp.Matrix)
    )
    assert value(given) == value(expected)


@pytest.mark.parametrize("masses", [[1, 2, 5], [1, 1, 1]])
def test_a_matrix_that_is_symmetric_to_rounding(masses):
    basis = special_ortho_group.rvs(3, random_state=1)
    matrix = basis @ np.diag(masses) @ np.linalg.inv(basis)
    assert (matrix != matrix.T).any()
    assert value([Boson(matrix * h**2)]) == pytest.approx(value([Boson(sp.diag(*masses) * h**2)]))
    with pytest.raises(ValueError, match="must be symmetric"):
        value([Boson((matrix + 1e-9 * np.tri(3)) * h**2)])


@pytest.mark.parametrize("doublets", [-20, 0, 1.5, True])
def test_the_number_of_doublets(doublets):
    with pytest.raises(ValueError, match="doublets"):
        standard_model(h, 0.65, 0.36, 1, temperature=T, doublets=doublets)


def test_the_size_of_a_mass_matrix_is_limited():
    with pytest.raises(ValueError, match="201 rows, and the limit is 200"):
        value([Boson(np.eye(201))])


SPLINE = symbounce.tabulated(range(8), range(8))
CUBIC = symbounce.Model(h**2 / 2 - h**3 / 3, [h]).load()
TAKERS = {
    "mass": lambda text: value([Boson([[text]])]),
    "other species": lambda text: with_scalars(TREE, [h, G], [h], [Boson([[text]])], temperature=T),
    "thermal mass": lambda text: with_scalars(
        TREE, [h, G], [h], [Boson(h, thermal_mass2=[[text]])], temperature=T
    ),
    "field": lambda text: symbounce.scalar_masses(TREE, [text]),
    "background": lambda text: symbounce.scalar_masses(TREE, [h, G], {h: text}),
    "coupling": lambda text: standard_model(h, text, 0.3, 1, temperature=T),
    "yukawa": lambda text: standard_model(h, 0.6, 0.3, text, temperature=T),
    "on_shell key": lambda text: value([Fermion(h**2)], on_shell={text: 2}),
    "dof": lambda text: value([Boson(h**2, dof=text)]),
    "table": lambda text: SPLINE([text]),
    "plasma": lambda text: symbounce.standard_model_plus([Boson(text)]),
    "vacuum": lambda text: symbounce.Model(TREE, [h, G], false_vacuum=[text, 0]),
    "default": lambda text: symbounce.Model(TREE, [h], {G: text}),
    "reduction": lambda text: symbounce.Model(TREE, [h], [G]).reduce({G: text}),
    "spectator": lambda text: symbounce.prefactor(CUBIC, CUBIC.solve(), spectators=Boson(text)),
    "spectator matrix": lambda text: symbounce.prefactor(
        CUBIC, CUBIC.solve(), spectators=[[[text]]]
    ),
}


@pytest.mark.parametrize("name", TAKERS)
def test_text_is_never_run(name, tmp_path):
    with pytest.raises(TypeError):
        TAKERS[name](f"open({str(tmp_path / 'ran')!r}, 'w').write('1')")
    assert not list(tmp_path.iterdir())
