"""A dark U(1), broken by one complex scalar of unit charge."""

import sympy as sp

import symbounce
from symbounce.models.electroweak import has_all_fields, no_tachyons


def dark_photon(
    daisy: str | None = "arnold-espinosa", background: str | None = None
) -> "symbounce.Model":
    """A dark U(1), broken by one complex scalar. The field is phi, and the vacuum is v.

    The inputs are the gauge coupling `g`, `v` and the scalar's mass `m_phi`, in any one unit. The
    scale `mu` is v unless it is given.

    Args:
        daisy: the resummation, as in `one_loop`.
        background: "all" changes nothing, since gauge symmetry rotates the other scalar away.

    Returns:
        The model at one loop, with its counterterms and its running.

    Example:
        >>> import symbounce
        >>> symbounce.models.dark_photon().fields
        (phi,)
    """
    has_all_fields(background)
    phi, goldstone = fields = sp.symbols("phi G", real=True)
    T, mu, g, v, m_phi, m2, quartic = sp.symbols("T mu g v m_phi m^2 lambda")
    n = phi**2 + goldstone**2
    tree = m2 * n / 2 + quartic * n**2 / 4
    c = sp.Rational(5, 6)
    photon = [
        symbounce.Boson(g**2 * n, dof=2, c=c, name="A_T"),
        symbounce.Boson(g**2 * n, dof=1, c=c, thermal_mass2=g**2 * T**2 / 3, name="A_L"),
    ]
    potential = symbounce.effective_potential(
        tree, fields, [phi], photon, terms=[n, n**2], vacuum={phi: v},
        temperature=T, scale=mu, daisy=daisy, frozen=(),
    )  # fmt: skip
    loop = 1 / (16 * sp.pi**2)
    return symbounce.Model(
        potential,
        fields=[phi],
        parameters={T: None, mu: v, g: None, v: None, m_phi: None},
        name="dark_photon",
        definitions={quartic: m_phi**2 / (2 * v**2), m2: -quartic * v**2},
        requirements=no_tachyons(m_phi),
        running=symbounce.Running(
            tree,
            fields,
            [m2, quartic],
            photon,
            anomalous_dimensions=dict.fromkeys(fields, -3 * loop * g**2),
            given={g: loop * g**3 / 3},
        ),
    )
