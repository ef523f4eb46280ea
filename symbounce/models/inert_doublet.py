"""The inert doublet model: two doublets, of which the second has no vacuum value or fermions."""

import sympy as sp

import symbounce
from symbounce.models import electroweak
from symbounce.models.electroweak import T, m_h, mu, v
from symbounce.models.two_doublets import (
    BOUNDED,
    DOUBLETS,
    FIELDS,
    OPERATORS,
    background_of,
    m_A,
    m_H,
    m_Hpm,
)

h_1, h_2, _, a_2, _, c_2, *_ = FIELDS
m11, m22, m12, l1, l2, l3, l4, l5 = OPERATORS


def inert_doublet(
    daisy: str | None = "arnold-espinosa", background: str | None = None
) -> "symbounce.Model":
    """The fields are h_1 and h_2, and the vacuum is (v, 0).

    The inputs are the inert scalars' masses `m_H`, `m_A` and `m_Hpm` in GeV, and the couplings
    `lambda_2` and `lambda_345`.

    Args:
        daisy: the resummation, as in `one_loop`.
        background: "all" adds the fields a_2 and c_2, which are A and the charged scalar. By
            default they are held at zero, and a result that needs them fails as "frozen_field".

    Returns:
        The model at one loop, with its counterterms and its running.

    Example:
        >>> import symbounce
        >>> symbounce.models.inert_doublet().fields
        (h_1, h_2)
    """
    fields, frozen, broken_by = background_of(background, real=h_1, turning=(a_2, c_2))
    l345 = sp.Symbol("lambda_345")
    couplings = [coupling for coupling in OPERATORS if coupling != m12]
    tree = sum(coupling * OPERATORS[coupling] for coupling in couplings)
    others = electroweak.species(DOUBLETS)
    potential = symbounce.effective_potential(
        tree, FIELDS, fields, others,
        terms=[OPERATORS[coupling] for coupling in (m11, m22, l1, l4, l5)],
        vacuum={h_1: v}, temperature=T, scale=mu, daisy=daisy, frozen=frozen,
    )  # fmt: skip
    return symbounce.Model(
        potential,
        fields=fields,
        parameters=electroweak.INPUTS | dict.fromkeys([m_H, m_A, m_Hpm, l2, l345]),
        name="inert_doublet",
        definitions={
            **electroweak.couplings(),
            l1: m_h**2 / v**2,
            l4: (m_H**2 + m_A**2 - 2 * m_Hpm**2) / v**2,
            l5: (m_H**2 - m_A**2) / v**2,
            l3: l345 - l4 - l5,
            m11: -(m_h**2) / 2,
            m22: m_H**2 - l345 * v**2 / 2,
        },
        requirements=[
            *electroweak.no_tachyons(m_h, m_H, m_A, m_Hpm),
            *electroweak.bounded(*BOUNDED),
        ],
        running=symbounce.Running(tree, FIELDS, couplings, others, *electroweak.running(DOUBLETS)),
        broken_by=broken_by,
    )
