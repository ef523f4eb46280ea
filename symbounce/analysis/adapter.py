"""The one place where analysis looks inside a generated module, of this release or an earlier one.

Bounces always come from the module's own `solve` and `solve_many`. Only its V and the derivatives
of V are run by the installed runtime.
"""

from types import ModuleType

from ..codegen.loading import require_solver
from ..runtime.potential.model_code import ModelCode


def model_code(solver: ModuleType) -> ModelCode:
    """The module's names and kernels, as the installed runtime takes them."""
    require_solver(solver)
    code = solver.MODEL_CODE
    if not isinstance(code, tuple):
        return code
    parts = solver.MODEL_CODE._asdict()  # Release 0.1 has a named tuple, with one other name.
    parts["has_cusps"] = parts.pop("kinked")
    return ModelCode(**parts)
