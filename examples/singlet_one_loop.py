"""The Higgs with a Z2 singlet at one loop, in Landau gauge, with daisy resummation.

Counterterms keep the tree's vacuum, at 246 GeV, and its masses.
"""

import sympy as sp

import symbounce

h, s, g1, g2, g3 = fields = sp.symbols("h s G_1 G_2 G_3")
T, mu = sp.symbols("T mu")
mh2, ms2, lh, ls, lm, g, gp, yt = sp.symbols("mu_h^2 m_s^2 lambda_h lambda_s lambda_hs g g' y_t")
higgs2 = h**2 + g1**2 + g2**2 + g3**2
tree = (-mh2 * higgs2 + ms2 * s**2) / 2 + (lh * higgs2**2 + ls * s**4 + lm * higgs2 * s**2) / 4
others = symbounce.standard_model(sp.sqrt(higgs2), g, gp, yt, temperature=T)
scalars = symbounce.Boson(symbounce.scalar_masses(tree, fields))
shifts = symbounce.counterterms(
    [higgs2, higgs2**2, s**2], [scalars, *others], fields, vacuum={h: sp.sqrt(mh2 / lh)}, scale=mu
)
species = symbounce.with_scalars(tree, fields, [h, s], others, temperature=T)
loops = symbounce.one_loop(species, temperature=T, scale=mu)
model = symbounce.Model(
    (tree + shifts).subs({g1: 0, g2: 0, g3: 0}) + loops,
    fields=[h, s],
    parameters={
        T: 80, mu: 173, mh2: 7825, ms2: -10000,
        lh: 0.129, ls: 0.65, lm: 1.0, g: 0.652, gp: 0.357, yt: 0.995,
    },
    name="singlet_one_loop",
)  # fmt: skip

if __name__ == "__main__":
    print(symbounce.thermal_history(model.load(), T_range=(1, 400)))
