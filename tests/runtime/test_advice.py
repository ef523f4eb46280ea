"""Whatever an error advises must work when it is followed."""

import ast
import re

import pytest

import symbounce
from tests.support import QUARTIC, model_of, singlet, solver_of

STEEP = "0.58*x^2 + 1.35*x^3 + 0.28*x^4 - exp(x)/14"
FAR = re.sub(r"\bx\b", "(x - 100000)", STEEP)
SHIFTED = "(x - 1)^2*(x - 2)^2*(x - 3)^2 - x/50"
ADVICE = re.compile(r'(rtol|true_vacuum|false_vacuum|ansatz|method)=("\w+"|\[.*\]|[\d.e-]+\d)')


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "arguments"),
    [
        (solver_of(STEEP), {"false_vacuum": [0]}),
        (solver_of(FAR), {"false_vacuum": [1e5]}),
        (solver_of(QUARTIC), {"params": {"a": 0.500001}, "rtol": 1e-12}),
        (solver_of(QUARTIC), {"params": {"a": 0.5 + 1e-11}, "false_vacuum": 0, "true_vacuum": 1}),
        (solver_of(QUARTIC), {"params": {"a": 0.501}, "ansatz": "paper"}),
        (solver_of(SHIFTED), {"false_vacuum": [2], "true_vacuum": [1]}),
        (model_of(SHIFTED, "x", false_vacuum=[2], true_vacuum=[1]).load(), {}),
        (
            model_of(QUARTIC, "x", true_vacuum=[symbounce.parse_potential("sqrt(-a)")]).load(),
            {"params": {"a": 0.6}},
        ),
        (singlet, {"true_vacuum": [0, -100]}),
    ],
)
def test_the_last_advice_works(solver, arguments):
    with pytest.raises(symbounce.BounceError) as failure:
        solver.solve(**arguments)
    name, value = ADVICE.findall(str(failure.value))[-1]
    assert solver.solve(**arguments | {name: ast.literal_eval(value)}).action > 0
