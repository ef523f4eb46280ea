"""Exponentials, logarithms, and the trigonometric and hyperbolic functions."""

import sympy as sp

from .rule import Rule, plain_call


def _direct(function: type, numpy: str, latex: str) -> Rule:
    return Rule(function, plain_call(numpy, function.__name__), latex, (function.__name__, numpy))


def _reciprocal(function: type, other: type, latex: str) -> Rule:
    """One that NumPy lacks, as 1 / other(x)."""

    def code(call: sp.Expr) -> sp.Expr:
        return sp.Pow(other(call.args[0], evaluate=False), -1, evaluate=False)

    return Rule(function, code, latex, (function.__name__,))


def _inverse_reciprocal(function: type, other: type, name: str) -> Rule:
    """The inverse of such a function, as other(1 / x)."""

    def code(call: sp.Expr) -> sp.Expr:
        return other(1 / call.args[0], evaluate=False)

    return Rule(function, code, rf"\operatorname{{{name}}}", (function.__name__, name))


RULES = (
    Rule(sp.exp, plain_call("exp", "exp", not_negative=True), r"\exp", ("exp",)),
    Rule(sp.log, plain_call("log", "log"), r"\ln", ("log", "ln")),
    _direct(sp.sin, "sin", r"\sin"),
    _direct(sp.cos, "cos", r"\cos"),
    _direct(sp.tan, "tan", r"\tan"),
    _direct(sp.sinh, "sinh", r"\sinh"),
    _direct(sp.cosh, "cosh", r"\cosh"),
    _direct(sp.tanh, "tanh", r"\tanh"),
    _direct(sp.asin, "arcsin", r"\arcsin"),
    _direct(sp.acos, "arccos", r"\arccos"),
    _direct(sp.atan, "arctan", r"\arctan"),
    _direct(sp.asinh, "arcsinh", r"\operatorname{arcsinh}"),
    _direct(sp.acosh, "arccosh", r"\operatorname{arccosh}"),
    _direct(sp.atanh, "arctanh", r"\operatorname{arctanh}"),
    _reciprocal(sp.cot, sp.tan, r"\cot"),
    _reciprocal(sp.sec, sp.cos, r"\sec"),
    _reciprocal(sp.csc, sp.sin, r"\csc"),
    _reciprocal(sp.coth, sp.tanh, r"\coth"),
    _reciprocal(sp.sech, sp.cosh, r"\operatorname{sech}"),
    _reciprocal(sp.csch, sp.sinh, r"\operatorname{csch}"),
    _inverse_reciprocal(sp.acot, sp.atan, "arccot"),
    _inverse_reciprocal(sp.asec, sp.acos, "arcsec"),
    _inverse_reciprocal(sp.acsc, sp.asin, "arccsc"),
    _inverse_reciprocal(sp.acoth, sp.atanh, "arccoth"),
    _inverse_reciprocal(sp.asech, sp.acosh, "arcsech"),
    _inverse_reciprocal(sp.acsch, sp.asinh, "arccsch"),
)
