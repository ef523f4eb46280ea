import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbounce import ParseError, parse_potential

x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2*x", 512 * x),
        ("x**-2 - -y", x**-2 + y),
        ("x/2/y", x / (2 * y)),
        ("1.5e-3*x", 0.0015 * x),
        ("pow(x, 3) + sqrt(y)", x**3 + sp.sqrt(y)),
        ("pi*x", sp.pi * x),
        ("E*S*lambda*gamma*I*N*\u03c6", sp.Mul(*sp.symbols("E S lambda gamma I N \u03c6"))),
    ],
)
def test_grammar(text, expected):
    assert parse_potential(text) == expected


def test_pi_may_be_a_name():
    assert parse_potential("pi", ["pi"]) == sp.Symbol("pi")


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("x + * y", 5, "Expected a number"),
        ("2x", 2, "operator"),
        ("(x + y", 7, "the end"),
        ("x + y)", 6, "found '\\)'"),
        ("", 1, "the end"),
        ("delta(x)", 1, "Unknown function"),
        ("__import__('os').system('true')", 1, "Unknown function"),
        ("x.real", 2, "found '.'"),
        ("x/0", 2, "zero"),
        ("9^9^9", 2, "limit of 100"),
        ("((9^99)^99)^99", 8, "too large"),
        ("((2*x)^99)^99", 11, "too large|limit"),
        ("1e999999999*x", 1, "too large"),
        ("exp(exp(exp(9)))", 5, "too large"),
        ("sqrt(-1)*x", 1, "complex"),
        ("(" * 30 + "x" + ")" * 30, 21, "Nested"),
        ("x+" * 30_000 + "x", 50_001, "limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_point_at_their_column(text, column, words):
    with pytest.raises(ParseError, match=words) as failure:
        parse_potential(text)
    assert failure.value.column == column


TOKENS = [*"xy()+-*/^,. 0", "9", "99", "1e300", "0.5", "**", "pi"]
TOKENS += ["exp(", "log(", "sqrt(", "abs(", "tan(", "acosh(", "pow(", "'", "__"]


@pytest.mark.slow
@settings(max_examples=600)
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(TOKENS), max_size=25).map("".join)))
def test_any_text_parses_or_is_refused(text):
    try:
        assert isinstance(parse_potential(text), sp.Expr)
    except ParseError as error:
        assert 1 <= error.column <= len(text) + 1


well_formed = st.recursive(
    st.sampled_from(["x", "y", "0", "2", "99", "999999", "0.5", "1e200", "pi"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner),
        st.builds(
            "{}({})".format,
            st.sampled_from(["", "-", "exp", "log", "sqrt", "abs", "tanh", "cos"]),
            inner,
        ),
    ),
    max_leaves=10,
)


@pytest.mark.slow
@settings(max_examples=500)
@given(well_formed)
def test_well_formed_text_has_pythons_precedence(text):
    try:
        parsed = parse_potential(text)
    except ParseError as error:
        assert "Expected" not in str(error)
        return
    if any(word in text for word in ("99", "e200")):  # Floats overflow or cancel on these.
        return
    try:
        expected = eval(text, vars(math) | {"x": 0.7, "y": 1.3})
    except (ArithmeticError, ValueError, TypeError):
        return
    assert complex(parsed.subs({x: 0.7, y: 1.3})) == pytest.approx(expected, rel=1e-6, abs=1e-9)
