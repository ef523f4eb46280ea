"""A whole one-loop potential, from its tree."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from ..runtime.api.arguments import name_of
from ..symbolic.validation import by_name, real_part_of
from .counterterms import counterterms
from .derived import scalar_masses, with_scalars
from .frozen import with_counterterms
from .potential import one_loop
from .species import Boson, Species
from .terms import ARNOLD_ESPINOSA


def effective_potential(
    tree: Any,
    fields: Sequence[sp.Symbol],
    background: Sequence[sp.Symbol],
    species: Sequence[Species] = (),
    *,
    terms: Sequence[Any],
    vacuum: Mapping[sp.Symbol, Any],
    temperature: Any,
    scale: Any,
    daisy: str | None = ARNOLD_ESPINOSA,
    frozen: Sequence[sp.Symbol] | None = None,
) -> sp.Expr:
    """The tree, its counterterms and the loops of its scalars and `species`, on the background.

    It is `counterterms`, `with_scalars` and `one_loop` in one, and takes their arguments.

    Args:
        tree: the potential in all real fields.
        fields: all of those, Goldstones and charged states included.
        background: those that may be nonzero.
        species: those in the loop beside the scalars, with masses in all the fields.
        terms, vacuum: as in `counterterms`.
        temperature, scale, daisy: as in `one_loop`.
        frozen: as in `with_scalars`.

    Returns:
        The potential for a Model, in the fourth power of the model's unit.

    Raises:
        ValueError: as those three do.

    Example:
        >>> import sympy as sp, symbounce
        >>> h, G, v, k, T = sp.symbols("h G v k T")
        >>> n = h**2 + G**2
        >>> V = symbounce.effective_potential(
        ...     k * (n - v**2) ** 2, [h, G], [h], terms=[n, n**2], vacuum={h: v},
        ...     temperature=T, scale=v,
        ... )
        >>> model = symbounce.Model(V, [h], [v, k, T])
    """
    scalars = Boson(scalar_masses(tree, fields))
    shifts = counterterms(terms, [scalars, *species], fields, vacuum, scale)
    on_background = with_scalars(
        tree, fields, background, species, temperature=temperature, frozen=frozen
    )
    loops = one_loop(on_background, temperature=temperature, scale=scale, daisy=daisy)
    kept = set(map(name_of, background))
    zeros = {field: sp.S.Zero for field in fields if name_of(field) not in kept}
    return by_name(real_part_of(tree, "The tree") + shifts, zeros) + with_counterterms(
        loops, shifts
    )
