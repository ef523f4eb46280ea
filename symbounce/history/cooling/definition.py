"""Whether a history ends in the vacuum by which its model was defined.

Counterterms keep the masses in one vacuum, such as ours. A universe that ends in another has other
masses, so its parameters do not mean what the user took them for.
"""

import numpy as np

from ...phases.diagram import COPY_DEPTH, SAME_PLACE, PhaseDiagram
from ...phases.rolling import roll
from ...phases.scales import broken_fields, extent
from ...phases.scheduler import Task
from ...runtime.core.arrays import Floats
from ...runtime.core.errors import describe
from ...solvers.notes import Flag, Note

NEAR_DEFINITION = 0.01  # of the vacuum's extent: so near, the fields need not be rolled to tell


def on_defining_vacuum(diagram: PhaseDiagram, final: Floats) -> Task[list[Note]]:
    """Return a note unless `final` is where that vacuum lies at the bottom of the range."""
    model = diagram.model
    if model.code.defining_vacuum is None:
        return []
    T = np.array([diagram.low])
    defined = model.code.defining_vacuum(model.at(T).table.parameters.T).T
    size = extent(model, T, defined)
    if not diagram.reflections.gap(defined, final)[0] > NEAR_DEFINITION * size[0]:
        return []
    warmed = yield from roll(T, defined, size, off_saddles=True)
    depths = model.at(T).value(np.stack([warmed.point[0], final])[None])[0]
    is_copy = abs(depths[0] - depths[1]) <= COPY_DEPTH * abs(depths[1])
    is_same = is_copy or diagram.reflections.gap(warmed.point, final)[0] <= SAME_PLACE * size[0]
    # Above its transition the vacuum melts, and rolls into the phase with the symmetry restored.
    has_melted = (broken_fields(model, T, defined) & ~broken_fields(model, T, warmed.point)).any()
    if warmed.found[0] and is_same and not has_melted:
        return []
    text = (
        f"The history ends at {describe(final)}, and not in the vacuum at {describe(defined[0])} "
        "by which the model's masses are defined."
    )
    return [Note(Flag.OTHER_VACUUM, text)]
