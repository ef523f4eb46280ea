"""The Standard Model with a real singlet scalar."""

import sympy as sp

import symbounce
from symbounce.models import electroweak
from symbounce.models.electroweak import T, m_h, mu, v


def real_singlet(
    daisy: str | None = "arnold-espinosa", background: str | None = None
) -> "symbounce.Model":
    """The fields are h and s, and the vacuum is (v, 0).

    The inputs are the second scalar's mass `m_s` in GeV, the mixing angle `theta`, and the
    couplings `a_2`, `b_3` in GeV and `b_4`. With theta = b_3 = 0, the sign of s is a symmetry.

    Args:
        daisy: the resummation, as in `one_loop`.
        background: "all" changes nothing, since gauge symmetry rotates every other scalar away.

    Returns:
        The model at one loop, with its counterterms and its running.

    Example:
        >>> import symbounce
        >>> symbounce.models.real_singlet().fields
        (h, s)
    """
    electroweak.has_all_fields(background)
    h, s, a, c, d = fields = sp.symbols("h s a c d", real=True)
    m_s, theta = sp.symbols("m_s theta")
    m2, quartic, a_1, a_2, b_1, b_2, b_3, b_4 = couplings = sp.symbols("m^2 lambda a_1:3 b_1:5")
    higgs = electroweak.doublet(h, a, c, d)
    n = (h**2 + a**2 + c**2 + d**2) / 2
    tree = m2 * n + quartic * n**2 + a_1 * n * s / 2 + a_2 * n * s**2 / 2
    tree += b_1 * s + b_2 * s**2 / 2 + b_3 * s**3 / 3 + b_4 * s**4 / 4
    others = electroweak.species([higgs])
    potential = symbounce.effective_potential(
        tree, fields, [h, s], others, terms=[n, n**2, n * s, s, s**2], vacuum={h: v},
        temperature=T, scale=mu, daisy=daisy, frozen=(),
    )  # fmt: skip
    cos2 = sp.cos(theta) ** 2
    sin2 = sp.sin(theta) ** 2
    return symbounce.Model(
        potential,
        fields=[h, s],
        parameters=electroweak.INPUTS | dict.fromkeys([m_s, theta, a_2, b_3, b_4]),
        name="real_singlet",
        definitions={
            **electroweak.couplings(),
            quartic: (m_h**2 * cos2 + m_s**2 * sin2) / (2 * v**2),
            m2: -quartic * v**2,
            a_1: (m_h**2 - m_s**2) * sp.sin(2 * theta) / v,
            b_1: -a_1 * v**2 / 4,
            b_2: m_h**2 * sin2 + m_s**2 * cos2 - a_2 * v**2 / 2,
        },
        requirements=[
            *electroweak.no_tachyons(m_h, m_s),
            *electroweak.bounded(b_4 > 0, a_2 > -2 * sp.sqrt(quartic * b_4)),
        ],
        running=symbounce.Running(tree, fields, couplings, others, *electroweak.running([higgs])),
    )
