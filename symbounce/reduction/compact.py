"""The reduction in terms of named vacuum values, as a paper would give it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from ..latex.abbreviations import abbreviate
from ..latex_names import latex_names
from ..symbolic.rotation import rotation_rows
from .closed_forms import ExactVacuum, Values
from .numbers import formula_length, is_small, tidy

LONGEST_INLINE = 30  # symbols and sums in alpha: about what fits one line as a fraction
MAX_SUBSTITUTIONS = 24  # tried from the stationarity conditions, for each formula


@dataclass(frozen=True)
class CompactForm:
    """Short formulas in named quantities, and what those names stand for.

    They exist for every quartic. The vacua hold numbers, or names such as v_h. Their distance is
    phi_m, and the rotation holds an angle theta for two fields, or direction cosines n_i for more.
    `line` holds the coefficients of u^2, u^3 and so on. Definitions need square roots at worst.

    `definitions` gives names in closed form, perhaps through other names. The rest are fixed by
    `conditions`, which vanish. `values` gives every name at the parameters' numerical values, where
    those are known. For a potential that is no quartic, `E` and `alpha` are numbers.
    """

    false_vacuum: sp.ImmutableMatrix
    true_vacuum: sp.ImmutableMatrix
    distance: sp.Expr
    rotation: sp.ImmutableMatrix
    line: tuple[sp.Expr, ...]  # the coefficients of u^2, u^3, ..., if V is a polynomial
    E: sp.Expr
    alpha: sp.Expr
    definitions: dict[sp.Symbol, sp.Expr]
    conditions: tuple[sp.Expr, ...]
    values: dict[sp.Symbol, sp.Expr]
    # Those of the definitions that belong to the rotation: the distance, and an angle or cosines.
    geometry: tuple[sp.Symbol, ...] = ()
    latex: dict[sp.Symbol, str] = field(default_factory=dict)  # of the names

    def explicit(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with the definitions written out."""
        for _ in self.definitions:
            if not expr.free_symbols & self.definitions.keys():
                break
            expr = expr.xreplace(self.definitions)
        return expr


class _Names:
    """Makes symbols for new quantities, under names that the model does not use."""

    def __init__(self, taken: set[str]) -> None:
        self._taken = set(taken)
        self.latex: dict[sp.Symbol, str] = {}

    def new(self, name: str, latex: str) -> sp.Symbol:
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        self.latex[symbol := sp.Symbol(name, real=True)] = latex
        return symbol


class CompactBuilder:
    """Names the vacua of an exact potential, and derives the rest in those names."""

    def __init__(
        self,
        potential: sp.Expr,
        fields: Sequence[sp.Symbol],
        vacua: Sequence[ExactVacuum],
        points: Sequence[Sequence[sp.Expr]] | None,
        taken: set[str],
    ) -> None:
        """`vacua` are the false one and the true one, and `points` their numerical values."""
        self.potential = potential
        self.fields = fields
        self.names = _Names(taken)
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.conditions: list[sp.Expr] = []
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self.points = points
        self.distance = self.names.new("phi_m", r"\phi_{m}")
        self.false, self.true = self._named_vacua(vacua)

    def _named_vacua(self, vacua: Sequence[ExactVacuum]) -> list[sp.ImmutableMatrix]:
        named = [[f for f in self.fields if not _is_short(v.formulas.get(f))] for v in vacua]
        subscripts = _subscripts(self.fields)
        ends: list[sp.ImmutableMatrix] = []
        for side, vacuum in enumerate(vacua):
            entries = {f: vacuum.formulas[f] for f in self.fields if f not in named[side]}
            for f in named[side]:
                letter = "w" if side == 0 and f in named[1] else "v"
                entries[f] = self.names.new(f"{letter}_{f.name}", f"{letter}_{{{subscripts[f]}}}")
            formulas = {entries[f]: vacuum.formulas[f] for f in named[side] if f in vacuum.formulas}
            values = dict(zip(self.fields, self.points[side], strict=True)) if self.points else {}
            values = {entries[f]: values[f] for f in named[side] if f in values}
            if side == 1 and named[1] and ends[0] == sp.zeros(1, 1):  # It is the distance itself.
                (name,) = entries.values()
                sign = self._sign(formulas.get(name, name), values.get(name))
                entries = {self.fields[0]: sign * self.distance}
                formulas = {self.distance: sign * formulas[name]} if formulas else {}
                values = {self.distance: sign * values[name]} if values else {}
            with sp.core.parameters.distribute(False):
                self.definitions |= {name: f.xreplace(entries) for name, f in formulas.items()}
                self.conditions += [row.xreplace(entries) for row in vacuum.conditions]
            self.values |= values
            ends.append(sp.ImmutableMatrix([entries[f].xreplace(entries) for f in self.fields]))
        return ends

    @staticmethod
    def _sign(formula: sp.Expr, value: sp.Expr | None) -> int:
        negative = formula.could_extract_minus_sign() if value is None else value < 0
        return -1 if negative else 1

    def build(self, gradient: Sequence[sp.Expr], parameters: Values) -> CompactForm:
        """`parameters` are the known values of those that are still symbols."""
        rotation, geometry = self._rotation()
        line = line_coefficients(self.potential, self.fields, self.false, self.true - self.false)
        energy = alpha = sp.nan
        if len(line) == 3 and line[1] != 0:
            energy, alpha = self._quartic(line[1], line[2], gradient)
        values = self._all_values(parameters)
        return CompactForm(
            false_vacuum=self.false,
            true_vacuum=self.true,
            distance=self.distance,
            rotation=rotation,
            line=tuple(map(tidy, line)),
            E=energy,
            alpha=alpha,
            definitions=self.definitions,
            conditions=tuple(self.conditions),
            values=values,
            geometry=geometry,
            latex=self.names.latex,
        )

    def _rotation(self) -> tuple[sp.ImmutableMatrix, tuple[sp.Symbol, ...]]:
        step = self.true - self.false
        first = self.points[1][0] - self.points[0][0] if self.points else None
        sign = self._sign(step[0], first)
        if step.has(self.distance):
            return sp.ImmutableMatrix([sign]), ()
        if len(step) == 1:
            self.definitions[self.distance] = sign * step[0]
            return sp.ImmutableMatrix([sign]), (self.distance,)
        self.definitions[self.distance] = sp.sqrt(sp.Add(*map(_square, step)))
        if len(step) == 2:
            angle = self.names.new("theta", r"\theta")
            self.definitions[angle] = sp.atan2(step[1], step[0], evaluate=False)
            rows = rotation_rows([sp.cos(angle), sp.sin(angle)], sp.S.One)
            return sp.ImmutableMatrix(rows), (self.distance, angle)
        unit = [
            self.names.new(f"n_{i}", f"n_{{{i}}}") if x != 0 else x for i, x in enumerate(step, 1)
        ]
        cosines = {n: x / self.distance for n, x in zip(unit, step, strict=True) if x != 0}
        self.definitions |= cosines
        return sp.ImmutableMatrix(rotation_rows(unit, sp.Integer(sign))), (self.distance, *cosines)

    def _quartic(
        self, cubic: sp.Expr, quartic: sp.Expr, gradient: Sequence[sp.Expr]
    ) -> tuple[sp.Expr, sp.Expr]:
        """E is the coefficient of u^3, and -alpha E that of u^4."""
        substitutions = self._from_stationarity(gradient)
        energy = _shortest(cubic, substitutions)
        alpha = _shortest(-quartic / cubic, substitutions)
        if formula_length(alpha) > LONGEST_INLINE:
            coefficients = self.names.new("c_3", "c_{3}"), self.names.new("c_4", "c_{4}")
            self.definitions[coefficients[0]] = energy
            self.definitions[coefficients[1]] = _shortest(quartic, substitutions)
            return coefficients[0], -coefficients[1] / coefficients[0]
        shown = [energy, alpha, *self.definitions.values()]
        (energy, alpha, *formulas), parts = abbreviate(shown, self._part_name)
        self.definitions = dict(zip(self.definitions, formulas, strict=True)) | parts
        return energy, alpha

    def _part_name(self, index: int) -> sp.Symbol:
        return self.names.new(f"A_{index}", f"A_{{{index}}}")

    def _from_stationarity(self, gradient: Sequence[sp.Expr]) -> list[dict[sp.Symbol, sp.Expr]]:
        """Each way to trade a parameter for vacuum values, without dividing by another one."""
        names = set(self.names.latex)
        found = []
        for vacuum in (self.false, self.true):
            for row in gradient:
                row = row.xreplace(dict(zip(self.fields, vacuum, strict=True)))
                if not is_small(row):
                    continue
                row = sp.expand(row)
                for parameter in sorted(row.free_symbols - names, key=str):
                    slope = row.diff(parameter)
                    if slope.free_symbols <= names and not slope.is_Add and slope != 0:
                        found.append({parameter: -row.subs(parameter, 0) / slope})
        return found

    def _all_values(self, parameters: Values) -> dict[sp.Symbol, sp.Expr]:
        values = dict(self.values)
        for _ in self.definitions:
            known = {**parameters, **values}
            ready = {n: f for n, f in self.definitions.items() if f.free_symbols <= known.keys()}
            values |= {n: f.xreplace(known).evalf() for n, f in ready.items() if n not in values}
        return values


def _is_short(formula: sp.Expr | None) -> bool:
    """Such as 0, 1/2 or -v: no name would be shorter."""
    return formula is not None and bool(formula.as_coeff_Mul()[1].is_Atom)


def _square(x: sp.Expr) -> sp.Expr:
    return (-x if x.could_extract_minus_sign() else x) ** 2


def _subscripts(fields: Sequence[sp.Symbol]) -> dict[sp.Symbol, str]:
    """The fields' names, or their numbers if that is all that they differ by."""
    parts = [re.fullmatch(r"(\D*?)[_\[{]*(\d+)[\]}]*", f.name) for f in fields]
    stems = Counter(part and part[1] for part in parts)
    if len(fields) > 1 and len(stems) == 1 and None not in stems:
        return {f: part[2] for f, part in zip(fields, parts, strict=True) if part}
    names = latex_names(f.name for f in fields)
    return {f: names[f.name] for f in fields}


def _shortest(expr: sp.Expr, substitutions: list[dict[sp.Symbol, sp.Expr]]) -> sp.Expr:
    best = tidy(expr)
    if not expr.has(sp.Float):  # V's own factors may be better than any that can be found.
        best = min(best, sp.factor_terms(expr), key=formula_length)
    useful = [rule for rule in substitutions if expr.has(*rule)]
    for rule in useful[:MAX_SUBSTITUTIONS] if is_small(expr) else ():
        best = min(best, tidy(best.xreplace(rule)), key=formula_length)
    return best


def line_coefficients(
    potential: sp.Expr, fields: Sequence[sp.Symbol], start: sp.Matrix, step: sp.Matrix
) -> list[sp.Expr]:
    """The coefficients of u^2, u^3, ... in V(start + u step), in V's own factored form.

    There are none if V is no polynomial in the fields that move.
    """
    known = {f: [a, b] if b != 0 else [a] for f, a, b in zip(fields, start, step, strict=True)}
    at_start: Mapping[sp.Symbol, sp.Expr] = dict(zip(fields, start, strict=True))
    moving = [f for f in fields if len(known[f]) > 1]
    if not potential.is_polynomial(*moving):
        return []

    def series(expr: sp.Expr) -> list[sp.Expr]:
        if expr in known:
            return known[expr]
        if not expr.has(*moving):
            known[expr] = [expr.xreplace(at_start)]
        elif expr.is_Add:
            parts = [series(arg) for arg in expr.args]
            orders = range(max(map(len, parts)))
            known[expr] = [sp.Add(*(part[k] for part in parts if k < len(part))) for k in orders]
        else:
            product = [sp.S.One]
            for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
                product = _times(product, series(factor))
            known[expr] = product
        return known[expr]

    coefficients = series(potential)[2:]
    while coefficients and tidy(coefficients[-1]) == 0:
        coefficients.pop()
    return coefficients


def _times(left: list[sp.Expr], right: list[sp.Expr]) -> list[sp.Expr]:
    return [
        sp.Add(*(a * right[k - i] for i, a in enumerate(left) if 0 <= k - i < len(right)))
        for k in range(len(left) + len(right) - 1)
    ]
