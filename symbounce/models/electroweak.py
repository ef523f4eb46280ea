"""The Standard Model's inputs, in GeV, and what every model with a Higgs doublet makes of them.

The values are those of BSMPT (Basler et al., arXiv:1803.02846), so that results can be compared.
Its v follows from the Fermi constant, 1.1663787e-5 / GeV^2.
"""

import sympy as sp

import symbounce

T, mu, v, m_h, m_W, m_Z, m_t, m_b, m_tau = sp.symbols("T mu v m_h m_W m_Z m_t m_b m_tau")
g, g_prime, y_t, y_b, y_tau = sp.symbols("g g' y_t y_b y_tau")

INPUTS = {
    T: None,
    mu: v,
    v: 246.21965079413738,
    m_h: 125.09,
    m_W: 80.385,
    m_Z: 91.1876,
    m_t: 172.5,
    m_b: 4.92,
    m_tau: 1.77682,
}


def doublet(h: sp.Symbol, a: sp.Symbol, c: sp.Symbol, d: sp.Symbol) -> sp.Matrix:
    return sp.Matrix([c + sp.I * d, h + sp.I * a]) / sp.sqrt(2)


def couplings(v_top: sp.Expr = v, v_bottom: sp.Expr = v) -> dict[sp.Symbol, sp.Expr]:
    """From the masses, and the vacuum values of the doublets that give the fermions theirs."""
    return {
        g: 2 * m_W / v,
        g_prime: 2 * sp.sqrt(m_Z**2 - m_W**2) / v,
        y_t: sp.sqrt(2) * m_t / v_top,
        y_b: sp.sqrt(2) * m_b / v_bottom,
        y_tau: sp.sqrt(2) * m_tau / v_bottom,
    }


def species(
    doublets: list[sp.Matrix], top: int = 0, bottom: int = 0
) -> "list[symbounce.Boson | symbounce.Fermion]":
    """`top` and `bottom` are the indices of the doublets that those couple to."""
    return symbounce.standard_model(
        doublets, g, g_prime, y_t, temperature=T, y_bottom=y_b, y_tau=y_tau,
        top_higgs=doublets[top], bottom_higgs=doublets[bottom],
    )  # fmt: skip


def running(
    doublets: list[sp.Matrix], top: int = 0, bottom: int = 0
) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """The anomalous dimensions of the doublets' fields, and the beta functions of `couplings`."""
    betas, gammas = symbounce.standard_model_running(
        g, g_prime, y_t, scale=mu, y_bottom=y_b, y_tau=y_tau,
        doublets=len(doublets), top_doublet=top, bottom_doublet=bottom,
    )  # fmt: skip
    pairs = zip(doublets, gammas, strict=True)
    return {phi: gamma for one, gamma in pairs for phi in sp.ordered(one.free_symbols)}, betas


def no_tachyons(*masses: sp.Symbol) -> "list[symbounce.Requirement]":
    """By the usual convention, a negative mass stands for a negative squared mass."""
    return [
        symbounce.Requirement(mass > 0, "tachyon", f"{mass} must be positive in a stable vacuum")
        for mass in masses
    ]


def bounded(*conditions: sp.Rel) -> "list[symbounce.Requirement]":
    return [
        symbounce.Requirement(one, "unbounded", f"The tree is unbounded from below unless {one}")
        for one in conditions
    ]


def has_all_fields(background: str | None) -> bool:
    """Check a ready model's `background`, and tell whether it is "all"."""
    if background not in (None, "all"):
        raise ValueError(f'background must be "all" or None, not {background!r}.')
    return background == "all"
