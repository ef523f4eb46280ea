import pickle
import warnings

import pytest
import sympy as sp

import symbounce
from symbounce import cache
from symbounce.models import electroweak


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMBOUNCE_CACHE", str(tmp_path))
    return tmp_path


def test_a_model_with_loops_is_declared_and_derived_once(monkeypatch):
    first = symbounce.models.dark_photon().load()
    monkeypatch.delattr(symbounce.model, "declare")
    monkeypatch.delattr(symbounce.model, "differentiate")
    assert symbounce.models.dark_photon().load() is first


def test_other_inputs_other_code_or_damage_make_it_anew(monkeypatch, folder):
    answers = iter(range(9))

    def ask(inputs):
        return cache.remembered(inputs, lambda: next(answers))

    assert [ask("a"), ask("b"), ask("a")] == [0, 1, 0]
    for entry in folder.iterdir():
        entry.write_bytes(pickle.dumps(("wrong", [])))
    assert [ask("a"), ask("a")] == [2, 2]
    monkeypatch.setattr(cache, "GENERATOR", ["another release"])
    assert ask("a") == 3
    monkeypatch.setenv("SYMBOUNCE_CACHE", str(entry / "no folder"))
    assert [ask("a"), ask("a")] == [4, 5]


def test_an_edited_template_is_another_generator(monkeypatch, folder):
    monkeypatch.setattr(cache, "TEMPLATES", folder)
    before = cache._generator()
    (folder / "model.py.jinja").write_text("changed")
    assert cache._generator() != before


def test_a_warning_is_issued_each_time():
    for _ in range(2):
        with pytest.warns(UserWarning, match="beware"):
            cache.remembered("key", lambda: warnings.warn("beware", stacklevel=1))


@pytest.mark.slow
def test_a_changed_input_of_the_standard_model_counts(monkeypatch):
    assert symbounce.models.real_singlet().defaults["m_t"] == 172.5
    monkeypatch.setitem(electroweak.INPUTS, electroweak.m_t, 173.0)
    assert symbounce.models.real_singlet().defaults["m_t"] == 173.0


def test_models_that_differ_only_off_their_background_are_told_apart():
    x, y = sp.symbols("x y")
    tree = x**2 / 2 - x**3 / 4 + x**4 / 50 + (1 - x**2 / 4) * y**2 / 2

    def solver(quartic):
        species = symbounce.with_scalars(tree + quartic * y**4, [x, y], [x], temperature=0)
        loops = symbounce.one_loop(species, temperature=0, scale=1, daisy=None)
        return symbounce.Model(tree.subs(y, 0) + loops, [x]).load()

    one, other = solver(1), solver(2)
    assert one.FINGERPRINT == other.FINGERPRINT
    assert one is not other
