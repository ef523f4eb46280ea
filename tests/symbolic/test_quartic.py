import numpy as np
import pytest

import symbounce
from tests.support import quartic, reference, solver_of


def test_against_the_reference_values():
    for point in reference("published")["quartic"]["points"]:
        assert symbounce.quartic_action(point["parameters"]["a"], point["dim"]) == pytest.approx(
            point["action"], rel=1e-10
        )


@pytest.mark.parametrize("dim", [3, 4])
def test_against_the_solver_on_the_whole_range(dim):
    ends = np.geomspace(2e-6, 0.125, 40)
    alpha = np.concatenate([0.5 + ends, 0.75 - ends, np.linspace(0.51, 0.74, 50)])
    # The same quartic, in a form whose rounding stays small in thin walls.
    solver = solver_of("x^2*((1 - x)^2*(2 + t) - t*(3 - 2*x))/4")
    solved = solver.solve_many({"t": 4 * alpha - 2}, [0], [1], dim=dim, rtol=1e-9).action
    assert symbounce.quartic_action(alpha, dim) == pytest.approx(solved, rel=1e-9)


def test_limits():
    t = 2.0**-40
    assert symbounce.quartic_action(0.5 + t, 3) == pytest.approx(2 * np.pi / (81 * t**2), rel=1e-9)
    assert symbounce.quartic_action(0.5 + t, 4) == pytest.approx(np.pi**2 / (96 * t**3), rel=1e-9)
    assert symbounce.quartic_action(0.75 - t, 3) == pytest.approx(
        43.66023672 * (4 * t) ** 1.5 / 9, rel=1e-9, abs=0
    )
    assert symbounce.quartic_action(0.75 - t, 4) == pytest.approx(
        204.4284433 * 4 * t / 9, rel=1e-9, abs=0
    )
    kink = symbounce.refit_kink(0.5 + t, 4)
    assert (kink.amplitude, kink.offset * t, kink.width) == pytest.approx((1, 0.5, 2))


@pytest.mark.parametrize("dim", [3, 4])
@pytest.mark.parametrize("alpha", [0.50001, 0.505, 0.53, 0.58, 0.63, 0.69, 0.73, 0.74999])
def test_the_refitted_kink_is_a_close_start(alpha, dim):
    bounce = quartic.solve({"alpha": alpha}, dim=dim)
    assert bounce.history[0].action == pytest.approx(bounce.action, rel=2e-3)


def test_the_published_fits_and_their_errors():
    alpha = np.array([0.51, 0.57, 0.625, 0.74])
    ratio = symbounce.paper_f(alpha) / symbounce.quartic_action(alpha, per_solid_angle=True)
    assert ratio == pytest.approx([193, 12, 4, 0.5], rel=0.05)
    assert symbounce.paper_offset(0.56950835) * 1.965224 / 17.118161**0.5 == pytest.approx(
        2.303, abs=1e-3
    )
    assert symbounce.paper_offset(0.501) == pytest.approx(9989, abs=1)
    assert symbounce.paper_width(0.56950835) * 1.965224 / 17.118161**0.5 == pytest.approx(
        1.093, abs=1e-3
    )


def test_outside_the_range():
    for arguments in ((0.5, 3), ([0.6, np.nan], 3), (0.6, 5)):
        with pytest.raises(ValueError, match=r"alpha|dim"):
            symbounce.quartic_action(*arguments)
