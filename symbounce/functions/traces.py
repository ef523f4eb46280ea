"""Traces of functions of a mass matrix, as sympy functions. See runtime/functions/loops.py.

A symmetric matrix is a Tuple of its upper triangle, row by row.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.symbol import Str

from ..runtime.functions.loops import BosonTerms, CubicTerms, SpectralTerms, ThermalTerms
from ..runtime.functions.spectra import Spectrum
from .rule import Code, Rule

BOSON = Str("boson")
WITHOUT_ZERO_MODE = Str("boson without its zero mode")
FERMION = Str("fermion")
CUBIC = Str("cubic")
# Of a squared mass's constant terms. In a vacuum, a Goldstone's cancels to 1e-14 of them.
GOLDSTONE_SHARE = 1e-11
SIGNS = {WITHOUT_ZERO_MODE: 1, FERMION: -1}
_C_TERMS = {
    BOSON: "sb_new_terms(1, true, SB_BOSON_TABLE, {0}, sb_log_t2({0}), &{1}, {2}, {3})",
    WITHOUT_ZERO_MODE: (
        "sb_new_terms(1, false, SB_BOSON_TABLE, {0}, sb_log_t2({0}), &{1}, {2}, {3})"
    ),
    FERMION: "sb_new_terms(-1, false, SB_FERMION_TABLE, {0}, sb_log_t2({0}), &{1}, {2}, {3})",
    CUBIC: "sb_new_terms_cubic(&{0})",
}


class Opaque(sp.Function):
    """A real function whose arguments need not be expressions."""

    is_commutative = True
    is_extended_real = True
    is_number = False

    def _eval_is_polynomial(self, symbols: Any) -> bool:
        return not self.has(*symbols)


class LoopTrace(Opaque):
    """LoopTrace(kind, T, M) is Tr f(M). With one or two more matrices, it is its change by them.

    The kind of a boson may be a Tuple with two more entries, from `with_goldstone_rule`.
    """

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        if len(self.args) > 4 or (len(self.args) > 3 and self.args[1].has(symbol)):
            return None
        return _chain_rule(self, [operand.diff(symbol) for operand in _operands(self)])

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return _numerical(self, lambda s, f, *more: _contract(f, [_rotated(s, m) for m in more]))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        raise ValueError("The derivatives of a one-loop potential have no short formula to print.")


class TraceByTemperature(Opaque):
    """The derivative of LoopTrace(kind, T, M) by T."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return _numerical(self, lambda _, terms: terms.by_temperature())


class Call(Opaque):
    """Call(numpy, c, *operands) is a piece of generated code, whose result may be any object."""


def with_goldstone_rule(potential: sp.Expr, fields: Sequence[sp.Symbol], scale: sp.Expr) -> sp.Expr:
    """Tell the bosons' traces which states count as massless, and the scale of their logarithm.

    At T = 0 the curvature of V holds ln(m^2 / mu^2) for each Goldstone boson, which diverges in the
    vacuum. The schemes that keep the tree's masses set it to zero there, and so do we.
    """
    origin = dict.fromkeys(fields, sp.S.Zero)
    marked = {}
    for trace in potential.atoms(LoopTrace):
        kind, temperature, matrix = trace.args[:3]
        if kind in (BOSON, WITHOUT_ZERO_MODE) and len(trace.args) == 3 and matrix.has(*fields):
            constants = [entry.xreplace(origin) for entry in matrix if entry.is_polynomial(*fields)]
            size = sp.Add(*(sp.Abs(x, evaluate=False) for x in constants if x != 0))
            marked[trace] = LoopTrace(
                sp.Tuple(kind, GOLDSTONE_SHARE * size, scale), temperature, matrix
            )
    return potential.xreplace(marked)


def _kind(call: sp.Expr) -> Str:
    return call.args[0][0] if isinstance(call.args[0], sp.Tuple) else call.args[0]


def _goldstone_rule(call: sp.Expr) -> tuple[sp.Expr, ...]:
    """Return the largest squared mass that counts as zero and the scale, or nothing."""
    return call.args[0].args[1:] if isinstance(call.args[0], sp.Tuple) else ()


def _rotated(spectrum: Spectrum, entries: list[float]) -> Any:
    return entries[0] if spectrum.size == 1 else spectrum.rotated(*map(np.asarray, entries))


def _contract(terms: Any, changes: list[Any]) -> Any:
    if not changes:
        return terms.total()
    if terms.size == 1:
        return terms.derivative(len(changes))[0] * np.prod(changes)
    return terms.slope(*changes) if len(changes) == 1 else terms.curvature(*changes)


def _numerical(call: sp.Expr, finish: Any) -> sp.Expr | None:
    """In double precision, whatever was asked for."""
    if call.free_symbols:
        return None
    kind, (temperature, *matrices) = _kind(call), call.args[1:]
    matrix, *changes = ([float(entry) for entry in entries] for entries in matrices)
    spectrum = Spectrum(*np.array(matrix))
    with np.errstate(all="ignore"):
        heat = np.array(float(temperature))
        terms: SpectralTerms
        if kind == CUBIC:
            terms = CubicTerms(spectrum)
        elif kind == BOSON:
            terms = BosonTerms(heat, spectrum)
        else:
            terms = ThermalTerms(SIGNS[kind], heat, spectrum)
        block = terms.block(0, *map(float, _goldstone_rule(call)))
        return sp.Float(finish(spectrum, block, *changes))


def _operands(call: sp.Basic) -> tuple[sp.Basic, ...]:
    _, temperature, *matrices = call.args
    return temperature, *(entry for matrix in matrices for entry in matrix)


def _chain_rule(call: sp.Expr, changes: Sequence[sp.Expr]) -> sp.Expr:
    kind, temperature, matrix, *directions = call.args
    size = len(matrix)
    by_matrix, *by_directions = (
        sp.Tuple(*changes[start : start + size]) for start in range(1, len(changes), size)
    )
    terms = []
    if changes[0] != 0:
        if directions:
            raise ValueError("The temperature of a one-loop term must not depend on the fields.")
        terms.append(changes[0] * TraceByTemperature(kind, temperature, matrix))
    if any(entry != 0 for entry in by_matrix):
        terms.append(LoopTrace(kind, temperature, matrix, *directions, by_matrix))
    for change in by_directions:
        if any(entry != 0 for entry in change):
            terms.append(LoopTrace(kind, temperature, matrix, change))
    return sp.Add(*terms)


def coded(numpy: str, c: str, *operands: sp.Basic) -> sp.Expr:
    """From its template in each language."""
    return Call(Str(numpy), Str(c), *operands)


def placeholders(count: int, first: int = 0) -> str:
    return ", ".join(f"{{{i}}}" for i in range(first, first + count))


def states_of(matrix: sp.Tuple) -> int:
    return math.isqrt(2 * len(matrix))


def _spectrum(call: sp.Expr) -> sp.Expr:
    matrix = call.args[2]
    entries = placeholders(len(matrix))
    opening = {1: "_of_one(", 3: "_of_two("}.get(len(matrix), f"({states_of(matrix)}, ")
    return coded(f"Spectrum({entries})", f"sb_new_spectrum{opening}{entries})", *matrix)


def _joined_terms(calls: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The code for each of some traces, which have one kind and one temperature.

    Only NumPy gains from joining them, so C takes one at a time.
    """
    kind, temperature = _kind(calls[0]), calls[0].args[1]
    operands = ([] if kind == CUBIC else [temperature]) + [_spectrum(call) for call in calls]
    opening = {CUBIC: "CubicTerms(", BOSON: "BosonTerms("}.get(kind)
    opening = opening or f"ThermalTerms({SIGNS[kind]}, "
    numpy = f"{opening}{placeholders(len(operands))})"
    if kind != CUBIC and len(calls) == 1:
        operands += _goldstone_rule(calls[0]) or (sp.S.NegativeOne, sp.S.One)
    joined = coded(numpy, _C_TERMS[kind], *operands)
    return [_block(joined, index, _goldstone_rule(call)) for index, call in enumerate(calls)]


def _block(joined: sp.Expr, index: int, rule: tuple[sp.Expr, ...]) -> sp.Expr:
    arguments = ", {1}, {2}" if rule else ""
    return coded(f"{{0}}.block({index}{arguments})", "{0}", joined, *rule)


def _terms(call: sp.Expr) -> sp.Expr:
    return _joined_terms([call])[0]


def shared_terms(potential: sp.Expr, fields: Sequence[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """For the code of each trace in V, other code that computes it together with its like."""
    alike: dict[tuple[sp.Basic, ...], list[sp.Expr]] = {}
    for call in dict.fromkeys(sp.preorder_traversal(potential)):
        is_plain = isinstance(call, LoopTrace) and len(call.atoms(LoopTrace)) == 1
        if is_plain and len(call.args) == 3 and call.args[2].has(*fields):
            alike.setdefault((_kind(call), call.args[1]), []).append(call)
    return {
        _terms(call): joined
        for calls in alike.values()
        for call, joined in zip(calls, _joined_terms(calls), strict=True)
    }


def _trace_code(call: sp.Expr) -> sp.Expr:
    matrix, *directions = call.args[2:]
    if not directions:
        return coded("{0}.total()", "sb_trace(&{0})", _terms(call))
    if len(matrix) == 1:
        derivative = _derivative(call, 0)
        return sp.Mul(derivative, *(direction[0] for direction in directions))
    if len(matrix) == 3:
        return _two_state_code(call)
    entries = placeholders(len(matrix), 1)
    templates = f"{{0}}.rotated({entries})", f"sb_new_matrix(&{{0}}, {entries})"
    operands = [_terms(call), *(coded(*templates, _spectrum(call), *one) for one in directions)]
    if len(directions) == 1:
        return coded("{0}.slope({1})", "sb_trace_slope(&{0}, &{1})", *operands)
    return coded("{0}.curvature({1}, {2})", "sb_trace_curvature(&{0}, &{1}, &{2})", *operands)


def _derivative(call: sp.Expr, state: int) -> sp.Expr:
    """Of f at one eigenvalue, of the order that this change of the trace needs."""
    order = len(call.args) - 3
    numpy = f"{{0}}.derivative({order})[{state}]"
    return coded(numpy, f"sb_term(&{{0}}, {order})[{state}]", _terms(call))


def _two_state_code(call: sp.Expr) -> sp.Expr:
    """The sums of loops.py written out, so that the entries that vanish cost nothing."""
    directions = call.args[3:]
    cos = coded("{0}.double_angle[0]", "{0}.cosine", _spectrum(call))
    sin = coded("{0}.double_angle[1]", "{0}.sine", _spectrum(call))
    cos2, sin2 = (1 + cos) / 2, (1 - cos) / 2
    light = _product(*(a * sin2 - b * sin + c * cos2 for a, b, c in directions))
    heavy = _product(*(a * cos2 + b * sin + c * sin2 for a, b, c in directions))
    of_light, of_heavy = (_derivative(call, state) for state in (0, 1))
    if len(directions) == 1:
        return of_light * light + of_heavy * heavy
    mixed = _product(*(b * cos + (c - a) * sin / 2 for a, b, c in directions))
    quotient = coded("{0}.twice_quotients[0]", "(2 * sb_quotient(&{0}, 0, 1))", _terms(call))
    return of_light * light + of_heavy * heavy + quotient * mixed


def _product(*factors: sp.Expr) -> sp.Expr:
    """Each factor stays in one piece, which the other derivatives share."""
    return sp.Mul(*(factor if factor == 0 else coded("{0}", "{0}", factor) for factor in factors))


def _trace_rounding(call: sp.Expr, errors: Sequence[sp.Expr]) -> sp.Expr:
    matrix, *directions = call.args[2:]
    of_matrix = sp.Add(*errors[1 : len(matrix) + 1])
    order = len(directions)
    templates = f"{{0}}.rounding({order}, {{1}})", f"sb_trace_rounding(&{{0}}, {order}, {{1}})"
    bound = coded(*templates, _terms(call), of_matrix)
    sizes = [sp.Add(*(sp.Abs(entry, evaluate=False) for entry in d)) for d in directions]
    return sp.Mul(bound, *sizes)


def _call_code(call: sp.Expr) -> Code:
    template, c = (text.name for text in call.args[:2])
    helpers = {"Spectrum": "spectra", "VacuumTrace": "vacuum_traces"}
    helpers |= dict.fromkeys(("CubicTerms", "ThermalTerms", "BosonTerms"), "loops")
    name = template.partition("(")[0]
    return Code(template, helpers=(f"{helpers[name]}.{name}",) if name in helpers else (), c=c)


RULES = (
    Rule(
        LoopTrace,
        _trace_code,
        operands=_operands,
        select=_chain_rule,
        error=_trace_rounding,
        switches=lambda call: (coded("{0}.switch()", "sb_trace_switch(&{0})", _terms(call)),),
        slope_jumps=False,
        has_edges=False,
    ),
    Rule(
        TraceByTemperature,
        lambda call: coded("{0}.by_temperature()", "sb_trace_by_temperature(&{0})", _terms(call)),
    ),
    Rule(Call, _call_code, operands=lambda call: call.args[2:]),
)
