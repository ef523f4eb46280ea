"""The potential in the rotated basis, and its reduction to (E, alpha)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from ..symbolic.declaration import Declaration
from ..symbolic.derivatives import SymbolicDerivatives
from ..symbolic.rotation import rotation_rows
from .compact import CompactForm
from .numbers import simplified

MAX_EXPANDED_TERMS = 1100  # a general quartic in ten fields
MAX_SYMBOLIC_TERMS = 35  # in three fields, when each coefficient is a formula


@dataclass(frozen=True, repr=False)
class Geometry:
    """V seen from the false vacuum, along the line to the true one.

    With u = 0 at the false vacuum and u = 1 at the true one, `line_potential` is V - V(false) on
    that line, and `potential` is E ((4 alpha - 3) / 2 u^2 + u^3 - alpha u^4). The two are equal
    unless `matched` is set. Then the quartic only shares the line's depth and barrier height.
    That is also so if the kinetic term changes along the line, since u then is no even measure
    of its length.
    """

    name: str
    fields: tuple[sp.Symbol, ...]
    model_potential: sp.Expr
    values: Mapping[sp.Symbol, sp.Expr]  # the parameters that have been replaced by numbers
    false_vacuum: sp.ImmutableMatrix
    true_vacuum: sp.ImmutableMatrix
    u: sp.Symbol
    rotated_fields: tuple[sp.Symbol, ...]
    line_potential: sp.Expr
    E: sp.Expr
    alpha: sp.Expr
    matched: bool
    compact: CompactForm  # the same in named vacuum values
    parameters: tuple[sp.Symbol, ...]
    fixed: Mapping[sp.Symbol, sp.Expr]  # the parameters that are numbers in `compact` too
    numbers: Mapping[sp.Symbol, sp.Expr]  # every parameter's value, where it has one
    model: tuple[Declaration, SymbolicDerivatives]
    note: str = ""  # why there are numbers where formulas were asked for
    kinetic: sp.ImmutableMatrix | None = None  # K, unless it is canonical

    @property
    def shift(self) -> sp.ImmutableMatrix:
        """The false vacuum: rotated_fields = rotation * (fields - shift)."""
        return self.false_vacuum

    @cached_property
    def distance(self) -> sp.Expr:
        """Between the vacua: the paper's phi_m. It is the length that the kinetic term measures."""
        if self.kinetic is None:
            return self.span
        speed = self.speed(self.false_vacuum, self.true_vacuum, self.values)
        if not speed.has(self.u):
            return speed
        length = sp.Integral(speed, (self.u, 0, 1))
        return length if length.free_symbols else length.evalf()

    def speed(
        self, false: sp.Matrix, true: sp.Matrix, values: Mapping[sp.Symbol, sp.Expr]
    ) -> sp.Expr:
        """d(length)/du = sqrt(K_ij step_i step_j), on the line between these points."""
        step = true - false
        on_line = dict(zip(self.fields, false + self.u * step, strict=True))
        kinetic = self.kinetic or sp.eye(len(step))
        square = (step.T * kinetic.xreplace(values).xreplace(on_line) * step)[0]
        return sp.sqrt(square if square.has(self.u) else simplified(square))

    @cached_property
    def span(self) -> sp.Expr:
        """The distance between the vacua in the fields themselves, as `rotated_fields` have it."""
        return sp.sqrt(simplified(sum(x**2 for x in self.true_vacuum - self.false_vacuum)))

    @cached_property
    def rotation(self) -> sp.ImmutableMatrix:
        """A proper rotation whose first row points to the true vacuum. With one field, +-1."""
        rows = self.rotation_with(self.span)
        return rows.applyfunc(simplified) if self.span.is_number else rows

    def rotation_with(self, distance: sp.Expr) -> sp.ImmutableMatrix:
        """The rotation, with `distance` standing for the distance between the vacua."""
        step = self.true_vacuum - self.false_vacuum
        sign = -1 if step[0].is_extended_negative or step[0].could_extract_minus_sign() else 1
        return sp.ImmutableMatrix(rotation_rows([x / distance for x in step], sp.Integer(sign)))

    @cached_property
    def rotated_potential(self) -> sp.Expr:
        """V - V(false) in `rotated_fields`, multiplied out if it is a polynomial of modest size."""
        if self.span.is_number:
            return self.rotated_potential_with(self.span)
        placeholder = sp.Dummy(positive=True)
        return self.rotated_potential_with(placeholder).xreplace({placeholder: self.span})

    @cached_property
    def compact_rotated_potential(self) -> sp.Expr:
        """The same in the names of `compact`."""
        return self._rotated(self.compact.rotation, self.compact.false_vacuum, self.fixed)

    def rotated_potential_with(self, distance: sp.Expr) -> sp.Expr:
        rotation = self.rotation if distance == self.span else self.rotation_with(distance)
        return self._rotated(rotation, self.false_vacuum, self.values)

    def _rotated(
        self, rotation: sp.Matrix, false: sp.Matrix, values: Mapping[sp.Symbol, sp.Expr]
    ) -> sp.Expr:
        point = false + rotation.T * sp.Matrix(self.rotated_fields)
        potential = self.model_potential.xreplace(values)
        rotated = potential.xreplace(dict(zip(self.fields, point, strict=True)))
        n = len(self.fields)
        if potential.is_polynomial(*self.fields):
            numeric = rotated.free_symbols <= set(self.rotated_fields) and rotated.has(sp.Float)
            degree = sp.degree(potential.xreplace(dict.fromkeys(self.fields, self.u)), self.u)
            terms = math.comb(n + max(int(degree), 4), n)
            if terms <= (MAX_EXPANDED_TERMS if numeric else MAX_SYMBOLIC_TERMS):
                return without_low_orders(rotated, self.rotated_fields)
        return rotated - value_at(potential, self.fields, false)

    @property
    def potential(self) -> sp.Expr:
        """The reduced quartic in `u`."""
        u, alpha = self.u, self.alpha
        return self.E * (simplified((4 * alpha - 3) / 2) * u**2 + u**3 - alpha * u**4)

    @property
    def length_scale(self) -> sp.Expr:
        """The unit of rho in the reduced problem."""
        return self.distance / sp.sqrt(-self.E)

    def action_scale(self, dim: int = 3) -> sp.Expr:
        """The factor from `quartic_action(alpha, dim)` to the action along the straight line."""
        return self.distance**dim * (-self.E) ** sp.Rational(2 - dim, 2)


def value_at(potential: sp.Expr, fields: tuple[sp.Symbol, ...], point: sp.Matrix) -> sp.Expr:
    """V at a point, as a limit where it meets 0 * log(0) or the like."""
    value = potential.xreplace(dict(zip(fields, point, strict=True)))
    if not value.has(sp.nan, sp.zoo):
        return value
    step = sp.Dummy(positive=True)
    return sp.limit(
        potential.xreplace({f: x + step for f, x in zip(fields, point, strict=True)}), step, 0
    )


def without_low_orders(polynomial: sp.Expr, variables: tuple[sp.Symbol, ...]) -> sp.Expr:
    """Multiply out about a stationary point, dropping the constant, linear terms and rounding."""
    if polynomial.free_symbols <= set(variables) and polynomial.has(sp.Float):
        ring = sp.ring(variables, sp.RR)[0]
        terms = [(powers, sp.Float(c)) for powers, c in ring(sp.nfloat(polynomial)).terms()]
        largest = {
            sum(powers): abs(c) for powers, c in sorted(terms, key=lambda term: abs(term[1]))
        }
        terms = [(powers, c) for powers, c in terms if abs(c) > 1e-14 * largest[sum(powers)]]
    else:
        terms = [
            (powers, simplified(c))
            for powers, c in sp.Poly(polynomial, *variables, domain=sp.EX).terms()
        ]
    return sp.Add(
        *(c * sp.Mul(*map(pow, variables, powers)) for powers, c in terms if sum(powers) > 1)
    )
