"""The action under changes of basis and units. The changes are parameters of one solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.support import PAPER, assert_right, solver_of

pytestmark = pytest.mark.slow

AXES = [
    "(" + " + ".join(f"r{i}{j}*({x} - s{j})" for j, x in enumerate("xyz")) + ")/v" for i in range(3)
]
MOVED = "C + k*({} + m*({})^2/2)".format(
    PAPER.translate({ord("x"): f"({AXES[0]})", ord("y"): f"({AXES[1]})"}), AXES[2]
)

deltas, dims = st.floats(0.01, 1.9), st.sampled_from([2, 3, 4])
angles = st.tuples(*[st.floats(-3, 3)] * 3)


def check(
    delta, dim, rotation=None, shift=(0, 0, 0), v=1.0, k=1.0, m=1.0, offset=0.0, search=False
):
    """The paper's model with a spectator of squared mass m, against the plain one."""
    plain = solver_of(PAPER, "x y").solve({"delta": delta}, [0, 0], [1, 1], dim=dim, rtol=1e-10)
    rotation, shift = np.eye(3) if rotation is None else rotation, v * np.array(shift)
    params = {"delta": delta, "v": v, "k": k, "m": m, "C": offset}
    params |= {f"r{i}{j}": x for (i, j), x in np.ndenumerate(rotation)} | {
        f"s{j}": x for j, x in enumerate(shift)
    }
    vacua = () if search else (shift, shift + v * rotation.T @ [1, 1, 0])
    bounce = solver_of(MOVED, "x y z").solve(params, *vacua, dim=dim)
    assert_right(bounce, plain.action * v**dim * k ** (1 - dim / 2))


@given(deltas, dims, angles, st.booleans())
def test_rotation(delta, dim, angle, search):
    check(delta, dim, rotation=Rotation.from_rotvec(angle).as_matrix(), search=search)


@given(deltas, dims, st.permutations(range(3)))
def test_permutation(delta, dim, order):
    check(delta, dim, rotation=np.eye(3)[order])


@given(deltas, dims, st.tuples(*[st.floats(-100, 100)] * 3), st.floats(-1e15, 1e15), st.booleans())
def test_shifts_of_the_fields_and_of_v(delta, dim, shift, offset, search):
    check(delta, dim, shift=shift, offset=offset, search=search)


@given(deltas, dims, st.floats(-4, 6))
def test_spectator_of_any_mass(delta, dim, log_mass2):
    check(delta, dim, m=10**log_mass2)


@given(deltas, dims, st.floats(-9, 16), st.floats(-6, 6), st.booleans())
def test_units(delta, dim, log_field, log_coupling, search):
    check(delta, dim, v=10**log_field, k=10 ** (4 * log_field + log_coupling), search=search)
