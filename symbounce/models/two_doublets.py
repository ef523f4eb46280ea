"""The CP-conserving two-Higgs-doublet model, with a softly broken Z2 symmetry."""

import sympy as sp

import symbounce
from symbounce.models import electroweak
from symbounce.models.electroweak import T, m_h, mu, v

h_1, h_2, a_1, _, c_1, *_ = FIELDS = sp.symbols("h_1 h_2 a_1 a_2 c_1 c_2 d_1 d_2", real=True)
DOUBLETS = [electroweak.doublet(*FIELDS[::2]), electroweak.doublet(*FIELDS[1::2])]
m_H, m_A, m_Hpm = sp.symbols("m_H m_A m_Hpm")
m11, m22, m12, l1, l2, l3, l4, l5 = sp.symbols("m11_squared m22_squared m12_squared lambda_1:6")

n_1, n_2, x = (sp.expand((DOUBLETS[i].H * DOUBLETS[j])[0]) for i, j in ((0, 0), (1, 1), (0, 1)))
# What each coupling multiplies in the tree.
OPERATORS = {
    m11: n_1,
    m22: n_2,
    m12: -2 * sp.re(x),
    l1: n_1**2 / 2,
    l2: n_2**2 / 2,
    l3: n_1 * n_2,
    l4: sp.re(x) ** 2 + sp.im(x) ** 2,
    l5: sp.re(x) ** 2 - sp.im(x) ** 2,
}
# The tree is bounded from below if and only if all of these hold.
BOUNDED = (l1 > 0, l2 > 0, l3 > -sp.sqrt(l1 * l2), l3 + l4 - abs(l5) > -sp.sqrt(l1 * l2))


def background_of(
    background: str | None, real: sp.Symbol, turning: tuple[sp.Symbol, sp.Symbol]
) -> tuple[list[sp.Symbol], list[sp.Symbol], dict[str, list[sp.Symbol]]]:
    """Return a model's fields, its frozen ones, and the fields that break CP and charge.

    Gauge symmetry makes one doublet real and neutral, with the field `real`, and then removes the
    phase of the other's charged part. What is left are that one's two `turning` fields.
    """
    odd, charged = turning
    if not electroweak.has_all_fields(background):
        return [h_1, h_2], [odd, charged], {}
    return [h_1, h_2, odd, charged], [], {"CP": [h_1, h_2, odd], "charge": [real, charged]}


def two_doublets(
    yukawa_type: int = 1, daisy: str | None = "arnold-espinosa", background: str | None = None
) -> "symbounce.Model":
    """Two Higgs doublets. The fields are h_1 and h_2, and the vacuum is v (cos beta, sin beta).

    The inputs are the masses `m_H`, `m_A` and `m_Hpm` in GeV, `tan_beta`, `cos_beta_minus_alpha`
    and `m12_squared` in GeV^2.

    Args:
        yukawa_type: the top couples to the second doublet. The bottom and the tau do so too in type
            1, and couple to the first in type 2.
        daisy: the resummation, as in `one_loop`.
        background: "all" adds the fields a_1 and c_1, which break CP and charge. By default they
            are held at zero, and a result that needs them fails as "frozen_field".

    Returns:
        The model at one loop, with its counterterms and its running.

    Example:
        >>> import symbounce
        >>> symbounce.models.two_doublets().fields
        (h_1, h_2)
    """
    if yukawa_type not in (1, 2):
        raise ValueError(f"yukawa_type must be 1 or 2, not {yukawa_type!r}.")
    # The second doublet stays real, since it holds most of the vacuum if tan(beta) > 1.
    fields, frozen, broken_by = background_of(background, real=h_2, turning=(a_1, c_1))
    bottom = 1 if yukawa_type == 1 else 0
    tan_beta, alignment = sp.symbols("tan_beta cos_beta_minus_alpha")
    alpha, beta, M2, v_1, v_2 = sp.symbols("alpha beta M^2 v_1 v_2")
    tree = sum(coupling * operator for coupling, operator in OPERATORS.items())
    others = electroweak.species(DOUBLETS, top=1, bottom=bottom)
    potential = symbounce.effective_potential(
        tree, FIELDS, fields, others,
        terms=[operator for coupling, operator in OPERATORS.items() if coupling != l4],
        vacuum={h_1: v_1, h_2: v_2}, temperature=T, scale=mu, daisy=daisy, frozen=frozen,
    )  # fmt: skip
    cos, sin = sp.cos, sp.sin
    return symbounce.Model(
        potential,
        fields=fields,
        parameters=electroweak.INPUTS | dict.fromkeys([m_H, m_A, m_Hpm, tan_beta, alignment, m12]),
        name="two_doublets",
        definitions={
            beta: sp.atan(tan_beta),
            alpha: beta - sp.acos(alignment),
            v_1: v * cos(beta),
            v_2: v * sin(beta),
            M2: m12 / (sin(beta) * cos(beta)),
            **electroweak.couplings(v_top=v_2, v_bottom=(v_1, v_2)[bottom]),
            l1: ((m_H * cos(alpha)) ** 2 + (m_h * sin(alpha)) ** 2 - M2 * sin(beta) ** 2) / v_1**2,
            l2: ((m_H * sin(alpha)) ** 2 + (m_h * cos(alpha)) ** 2 - M2 * cos(beta) ** 2) / v_2**2,
            l3: ((m_H**2 - m_h**2) * sin(2 * alpha) / sin(2 * beta) + 2 * m_Hpm**2 - M2) / v**2,
            l4: (m_A**2 - 2 * m_Hpm**2 + M2) / v**2,
            l5: (M2 - m_A**2) / v**2,
            m11: m12 * tan_beta - (l1 * v_1**2 + (l3 + l4 + l5) * v_2**2) / 2,
            m22: m12 / tan_beta - (l2 * v_2**2 + (l3 + l4 + l5) * v_1**2) / 2,
        },
        requirements=[
            *electroweak.no_tachyons(m_h, m_H, m_A, m_Hpm),
            *electroweak.bounded(*BOUNDED),
        ],
        running=symbounce.Running(
            tree, FIELDS, list(OPERATORS), others, *electroweak.running(DOUBLETS, 1, bottom)
        ),
        broken_by=broken_by,
    )
