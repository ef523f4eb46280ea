"""One-loop models as papers define them: by masses, with counterterms that keep those masses.

The scheme is that of Basler et al., arXiv:1612.04086. Its conditions are solved in numbers here.
"""

from functools import cache, cached_property

import numpy as np
import sympy as sp
from sympy.physics.matrices import msigma

import symbounce
from symbounce import Boson, Fermion

V, M_H, M_W, M_Z = 246.21965079413738, 125.09, 80.385, 91.1876
M_T, M_B, M_TAU = 172.5, 4.92, 1.77682
G, G_PRIME = 2 * M_W / V, 2 * (M_Z**2 - M_W**2) ** 0.5 / V
T = sp.Symbol("T", real=True)
YUKAWAS = sp.symbols("y_t y_b y_tau", real=True)
MASSLESS = 1e-6  # GeV^2


def doublet(h, a, c, d):
    return sp.Matrix([c + sp.I * d, h + sp.I * a]) / sp.sqrt(2)


def gauge_and_matter(doublets, coupled):
    """The vectors, and the third family, which couples to one of the doublets."""
    generators = [G * msigma(k) / 2 for k in (1, 2, 3)]
    generators.append(G_PRIME * sp.eye(2) / 2)

    def entry(a, b):
        products = (((generators[a] * x).H * generators[b] * x)[0] for x in doublets)
        return 2 * sp.re(sp.expand(sum(products)))

    vectors = sp.Matrix(4, 4, entry)
    debye = sp.Rational(10 + len(doublets), 6) * T**2 * sp.diag(G**2, G**2, G**2, G_PRIME**2)
    length2 = sp.expand((coupled.H * coupled)[0])
    c = sp.Rational(5, 6)
    fermions = [Fermion(y**2 * length2, dof) for y, dof in zip(YUKAWAS, (12, 12, 4), strict=True)]
    return [Boson(vectors, 2, c), Boson(vectors, 1, c, debye), *fermions]


class RealModel:
    """The first two of the `fields` are the background."""

    def __init__(self, fields, couplings, tree, terms, others):
        self.fields, self.couplings = fields, [*couplings, *YUKAWAS]
        self.tree, self.terms, self.others = sp.expand(tree), [*map(sp.expand, terms)], others
        self.shifts = sp.symbols(f"delta_:{len(terms)}", real=True)

    @cached_property
    def solver(self):
        background = self.fields[:2]
        species = symbounce.with_scalars(
            self.tree, self.fields, background, self.others, temperature=T
        )
        whole = self.tree + sum(c * term for c, term in zip(self.shifts, self.terms, strict=True))
        whole = whole.subs(dict.fromkeys(self.fields[2:], 0))
        whole += symbounce.one_loop(species, temperature=T, scale=V)
        return symbounce.Model(whole, background, [T, *self.couplings, *self.shifts]).load()

    def _with_derivatives(self, expr):
        first = sp.derive_by_array(expr, self.fields)
        parts = [expr, first, sp.derive_by_array(first, self.fields)]
        return sp.lambdify([self.fields, self.couplings], [part.tolist() for part in parts])

    @cached_property
    def _kernels(self):
        species = [Boson(sp.hessian(self.tree, self.fields)), *self.others]
        masses = [
            (
                one.dof * (1 if isinstance(one, Boson) else -1) / (64 * np.pi**2),
                float(one.c),
                self._with_derivatives(sp.Array(sp.Matrix([one.mass2]))),
            )
            for one in species
        ]
        return masses, self._with_derivatives(sp.Array(self.terms))

    def parameters(self, couplings, vacuum, doublet_vacuum):
        """With the counterterms that cancel the loops' gradient and Hessian in the vacuum."""
        values = [*couplings, *(np.sqrt(2) * np.array([M_T, M_B, M_TAU]) / doublet_vacuum)]
        point = np.pad(vacuum, (0, len(self.fields) - 2))
        masses, terms = self._kernels
        gradient = hessian = 0
        for weight, c, kernel in masses:
            mass2, first, second = (np.array(x, float) for x in kernel(point, values))
            x, modes = np.linalg.eigh(mass2)
            x = x * (np.abs(x) > MASSLESS)
            log = np.log(np.where(x == 0, 1, np.abs(x) / V**2)) - c
            slope, curvature = x * (2 * log + 1), 2 * log + 3
            gap = x[:, None] - x
            close = np.abs(gap) < MASSLESS
            quotient = np.where(close, curvature, (slope[:, None] - slope) / (gap + close))
            first, second = modes.T @ first @ modes, modes.T @ second @ modes
            gradient += weight * np.einsum("akk,k->a", first, slope)
            hessian += weight * np.einsum("abkk,k->ab", second, slope)
            hessian += weight * np.einsum("akl,bkl,kl->ab", first, first, quotient)
        _, first, second = (np.array(x, float) for x in terms(point, values))
        system = np.concatenate([first / V, second.reshape(-1, len(self.terms))])
        shifts = np.linalg.lstsq(system, -np.append(gradient / V, hessian), rcond=None)[0]
        shifts[np.abs(shifts * system).max(axis=0) < MASSLESS] = 0  # A symmetry stays exact.
        names = [symbol.name for symbol in (*self.couplings, *self.shifts)]
        return dict(zip(names, [*values, *shifts], strict=True))


@cache
def _singlet():
    h, s, a, c, d = fields = sp.symbols("h s a c d", real=True)
    quartic, a1, a2, b2, b3, b4 = couplings = sp.symbols("lambda a_1 a_2 b_2 b_3 b_4", real=True)
    higgs = doublet(h, a, c, d)
    n = (higgs.H * higgs)[0]
    tree = quartic * n * (n - V**2) + a1 * s * (n / 2 - V**2 / 4) + a2 * n * s**2 / 2
    tree += b2 * s**2 / 2 + b3 * s**3 / 3 + b4 * s**4 / 4
    terms = [n, n**2, n * s, s, s**2]
    return RealModel(fields, couplings, tree, terms, gauge_and_matter([higgs], higgs))


@cache
def _doublets(inert):
    fields = sp.symbols("h_1 h_2 a_1 a_2 c_1 c_2 d_1 d_2", real=True)
    couplings = sp.symbols("m11 m22 m12 lambda_1:6", real=True)
    one, two = doublet(*fields[::2]), doublet(*fields[1::2])
    n1, n2, x = (sp.expand((a.H * b)[0]) for a, b in ((one, one), (two, two), (one, two)))
    terms = [n1, n2, -2 * sp.re(x), n1**2 / 2, n2**2 / 2, n1 * n2, x * x.conjugate()]
    terms.append(sp.re(sp.expand(x**2)))
    tree = sum(c * term for c, term in zip(couplings, terms, strict=True))
    kept = [terms[i] for i in ((0, 1, 3, 6, 7) if inert else (0, 1, 2, 3, 4, 5, 7))]
    others = gauge_and_matter([one, two], one if inert else two)
    return RealModel(fields, couplings, tree, kept, others)


def real_singlet(m_s, theta, a_2, b_3, b_4):
    """A solver and its parameters, as for the other models."""
    cos2, sin2 = np.cos(theta) ** 2, np.sin(theta) ** 2
    quartic = (M_H**2 * cos2 + m_s**2 * sin2) / (2 * V**2)
    a_1 = (M_H**2 - m_s**2) * np.sin(2 * theta) / V
    b_2 = M_H**2 * sin2 + m_s**2 * cos2 - a_2 * V**2 / 2
    return _singlet().solver, _singlet().parameters([quartic, a_1, a_2, b_2, b_3, b_4], [V, 0], V)


def two_doublets(m_H, m_A, m_Hpm, tan_beta, cos_beta_minus_alpha, m12_squared):
    """Of type I."""
    beta = np.arctan(tan_beta)
    alpha = beta - np.arccos(cos_beta_minus_alpha)
    sin, cos = np.sin(beta), np.cos(beta)
    M2 = m12_squared / (sin * cos)
    l1 = ((m_H * np.cos(alpha)) ** 2 + (M_H * np.sin(alpha)) ** 2 - M2 * sin**2) / cos**2
    l2 = ((m_H * np.sin(alpha)) ** 2 + (M_H * np.cos(alpha)) ** 2 - M2 * cos**2) / sin**2
    l3 = (m_H**2 - M_H**2) * np.sin(2 * alpha) / np.sin(2 * beta) + 2 * m_Hpm**2 - M2
    l4, l5 = m_A**2 - 2 * m_Hpm**2 + M2, M2 - m_A**2
    m11 = M2 * sin**2 - (l1 * cos**2 + (l3 + l4 + l5) * sin**2) / 2
    m22 = M2 * cos**2 - (l2 * sin**2 + (l3 + l4 + l5) * cos**2) / 2
    couplings = [m11, m22, m12_squared, *np.array([l1, l2, l3, l4, l5]) / V**2]
    model = _doublets(inert=False)
    return model.solver, model.parameters(couplings, [V * cos, V * sin], V * sin)


def inert_doublet(m_H, m_A, m_Hpm, lambda_2, lambda_345):
    l4, l5 = (m_H**2 + m_A**2 - 2 * m_Hpm**2) / V**2, (m_H**2 - m_A**2) / V**2
    quartics = [M_H**2 / V**2, lambda_2, lambda_345 - l4 - l5, l4, l5]
    couplings = [-(M_H**2) / 2, m_H**2 - lambda_345 * V**2 / 2, 0, *quartics]
    model = _doublets(inert=True)
    return model.solver, model.parameters(couplings, [V, 0], V)


def _random_singlet(uniform):
    return {
        "m_s": uniform(150, 320),
        "theta": uniform(-0.25, 0.25),
        "a_2": uniform(0.5, 2.8),
        "b_3": uniform(-100, 100),
        "b_4": uniform(0.5, 1.5),
    }


def _random_doublets(uniform):
    m_H, tan_beta = uniform(180, 350), uniform(2, 6)
    m_A = m_H + uniform(100, 260)
    return {
        "m_H": m_H,
        "m_A": m_A,
        "m_Hpm": m_A + uniform(-15, 15),
        "tan_beta": tan_beta,
        "cos_beta_minus_alpha": uniform(-0.03, 0.03),
        "m12_squared": m_H**2 * tan_beta / (1 + tan_beta**2) * uniform(0.9, 1),
    }


def _random_inert(uniform):
    m_A = uniform(200, 400)
    return {
        "m_H": uniform(60, 80),
        "m_A": m_A,
        "m_Hpm": m_A + uniform(0, 20),
        "lambda_2": uniform(0.2, 1.3),
        "lambda_345": uniform(-0.01, 0.01),
    }


FAMILIES = {
    "real_singlet": (real_singlet, _random_singlet),
    "two_doublets": (two_doublets, _random_doublets),
    "inert_doublet": (inert_doublet, _random_inert),
}


def random_point(family, seed):
    model, draw = FAMILIES[family]
    return model(**draw(np.random.default_rng(seed).uniform))
