import pytest

from symbounce.runtime.linear.direct import LEAST_CONDENSED_ROWS
from tests.support import REFERENCE_ACCURACY, assert_right, reference, reference_solver

pytestmark = pytest.mark.slow

SEMI_ANALYTIC = [
    "paper",
    "fields_1",
    "fields_2",
    "fields_3",
    "fields_5",
    "flow_two_field",
    "singlet",
]


def points(file, names=None, dim=None):
    return [
        pytest.param(file, name, point, id=f"{name}-{index}")
        for name in names or reference(file)
        for index, point in enumerate(reference(file)[name]["points"])
        if dim in (None, point["dim"])
    ]


def check(file, name, point, rtol, **options):
    solver, rtol = reference_solver(file, name), point.get("rtol", rtol)
    arguments = (point["parameters"], point["false_vacuum"], point["true_vacuum"])
    if "status" in point:
        with pytest.raises(solver.BounceError) as failure:
            solver.solve(*arguments, dim=point["dim"])
        assert failure.value.status in point["status"]
        return
    bounce = solver.solve(*arguments, dim=point["dim"], rtol=rtol, **options)
    accuracy = point["rtol"] / 10 if "rtol" in point else min(rtol, REFERENCE_ACCURACY)
    assert_right(bounce, point["action"], rtol, accuracy)


@pytest.mark.parametrize(
    ("file", "name", "point"),
    points("published") + points("hard") + points("random") + points("reported"),
)
def test_default_tolerance(file, name, point):
    check(file, name, point, 1e-6)


@pytest.mark.parametrize(
    ("file", "name", "point"),
    [p for p in points("hard") if "action" in p.values[2] and p.values[2]["false_vacuum"]],
)
def test_in_a_batch_that_is_condensed(file, name, point):
    solver, rtol = reference_solver(file, name), point.get("rtol", 1e-6)
    false = [point["false_vacuum"]] * LEAST_CONDENSED_ROWS
    scan = solver.solve_many(
        point["parameters"], false, point["true_vacuum"], dim=point["dim"], rtol=rtol
    )
    accuracy = point["rtol"] / 10 if "rtol" in point else REFERENCE_ACCURACY
    assert (scan.action_error <= rtol * scan.action).all()
    assert (abs(scan.action - point["action"]) <= scan.action_error + accuracy * scan.action).all()


@pytest.mark.parametrize("rtol", [1e-2, 1e-10])
@pytest.mark.parametrize(("file", "name", "point"), points("published"))
def test_other_tolerances(file, name, point, rtol):
    check(file, name, point, rtol)


@pytest.mark.parametrize(
    ("file", "name", "point"),
    points("published", SEMI_ANALYTIC, 3)
    + points("hard", ["quartic_edges", "ridge", "light_field"], 3),
)
def test_semi_analytic(file, name, point):
    check(file, name, point, 1e-6, method="semi-analytic")
