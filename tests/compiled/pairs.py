"""Models on both back ends. Each takes seconds to compile, so the tests share few."""

import itertools
from functools import cache

import numpy as np

from tests.support import model_of, reference

FIELDS = "xyz"
MONOMIALS = [
    "".join(letters)
    for degree in (2, 3, 4)
    for letters in itertools.combinations_with_replacement(FIELDS, degree)
]
ANY_QUARTIC = " + ".join(f"c_{term}*{'*'.join(term)}" for term in MONOMIALS)
# Pieces that meet in a cusp unless j makes V jump, and a logarithm with an edge at x = 0.
PIECES = "Piecewise((x^2/2, x < c), (((x - 1)^2 + c^2 - (1 - c)^2)/2 + j, True))"
CONFORMAL = "m2*x^2/2 + x^4*(log(x) - 1/4)/4"
# The straight bounce along x has a second negative mode, and c makes that ridge lopsided.
RIDGE = reference("hard")["ridge"]["potential"] + " + c*y^3"
REAL_SINGLET = {"m_s": 93.6, "theta": 0, "a_2": 0.866, "b_3": 0, "b_4": 0.874}
ORIGIN = [0, 0, 0]


@cache
def model(text, fields="x"):
    return model_of(text, fields)


def both(text, fields="x"):
    """The NumPy solver, and the compiled one."""
    return model(text, fields).load(), model(text, fields).load(backend="c")


def quartics():
    return both(ANY_QUARTIC, " ".join(FIELDS))


def couplings(**given):
    """All of ANY_QUARTIC's. Without others, y and z are spectators with unit mass."""
    return {f"c_{term}": ({"yy": 0.5, "zz": 0.5} | given).get(term, 0.0) for term in MONOMIALS}


def reduced_quartic(alpha):
    return couplings(xx=(3 - 4 * alpha) / 2, xxx=-1, xxxx=alpha)


def random_quartic(seed):
    """Bounded, with a minimum at the origin that as a rule is not the lowest."""
    rng = np.random.default_rng(seed)
    values = {}
    for term in MONOMIALS:
        is_even = all(term.count(letter) % 2 == 0 for letter in term)
        if len(term) == 3:
            values[term] = 0.7 * rng.normal()
        elif is_even:
            values[term] = rng.uniform(0.2, 1) * (0.3 if len(term) == 2 else 1)
        elif len(term) == 4:
            values[term] = 0.05 * rng.normal()
    return couplings(**{"yy": 0, "zz": 0} | values)


def assert_agree(one, other):
    assert abs(one.action - other.action) <= one.action_error + other.action_error
