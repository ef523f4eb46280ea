"""The CP-conserving two-Higgs-doublet model of type I, built from its complex doublets."""

import sympy as sp

import symbounce

h1, h2, a1, a2, c1, c2, d1, d2 = fields = sp.symbols("h_1 h_2 a_1 a_2 c_1 c_2 d_1 d_2", real=True)
m11, m22, m12, T, mu = sp.symbols("m_11^2 m_22^2 m_12^2 T mu", real=True)
l1, l2, l3, l4, l5 = sp.symbols("lambda_1:6", real=True)
H1 = sp.Matrix([c1 + sp.I * d1, h1 + sp.I * a1]) / sp.sqrt(2)
H2 = sp.Matrix([c2 + sp.I * d2, h2 + sp.I * a2]) / sp.sqrt(2)
n1, n2, mixed = (H1.H * H1)[0], (H2.H * H2)[0], (H1.H * H2)[0]
tree = (
    m11 * n1 + m22 * n2 - 2 * m12 * sp.re(mixed)
    + l1 * n1**2 / 2 + l2 * n2**2 / 2 + l3 * n1 * n2
    + l4 * mixed * sp.conjugate(mixed) + l5 * sp.re(mixed**2)
)  # fmt: skip
higgs, top_higgs = sp.sqrt(2 * (n1 + n2)), sp.sqrt(2 * n2)
others = symbounce.standard_model(
    higgs, 0.652, 0.357, 1.05, temperature=T, doublets=2, top_higgs=top_higgs
)
species = symbounce.with_scalars(tree, fields, [h1, h2], others, temperature=T)
neutral = dict.fromkeys(fields[2:], 0)
model = symbounce.Model(
    tree.subs(neutral) + symbounce.one_loop(species, temperature=T, scale=mu),
    fields=[h1, h2],
    parameters={
        T: 168, mu: 246, m11: 28000, m22: -4000, m12: 12000,
        l1: 0.26, l2: 0.26, l3: 4.6, l4: -2.17, l5: -2.17,
    },
    name="two_doublets",
    false_vacuum=[0, 0],
)  # fmt: skip
