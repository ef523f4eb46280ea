"""The Higgs with a Z2 singlet at one loop, in MS-bar and without counterterms."""

import sympy as sp

import symbounce

h, g1, g2, g3, s, T, mu = sp.symbols("h G_1 G_2 G_3 s T mu")
mh2, ms2, lh, ls, lm, g, gp, yt = sp.symbols("mu_h^2 m_s^2 lambda_h lambda_s lambda_hs g g' y_t")
higgs2 = h**2 + g1**2 + g2**2 + g3**2
tree = (-mh2 * higgs2 + ms2 * s**2) / 2 + (lh * higgs2**2 + ls * s**4 + lm * higgs2 * s**2) / 4
others = symbounce.standard_model(sp.sqrt(higgs2), g, gp, yt, temperature=T)
species = symbounce.with_scalars(tree, [h, s, g1, g2, g3], [h, s], others, temperature=T)
model = symbounce.Model(
    tree.subs({g1: 0, g2: 0, g3: 0}) + symbounce.one_loop(species, temperature=T, scale=mu),
    fields=[h, s],
    parameters={
        T: 80, mu: 173, mh2: 7825, ms2: -10000,
        lh: 0.129, ls: 0.65, lm: 1.0, g: 0.652, gp: 0.357, yt: 0.995,
    },
    name="singlet_one_loop",
)  # fmt: skip
