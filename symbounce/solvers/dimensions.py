"""The mass dimensions of a model's parameters, read off its potential.

In four dimensions, V of fields phi and parameters p of dimensions d obeys Euler's relation

    sum_k d_k p_k dV/dp_k + phi . dV/dphi = 4 V,

which is linear in the d_k. If V holds a mass as a bare number, its solution is no integers.
"""

from types import ModuleType

import numpy as np
from scipy.linalg import null_space

from ..runtime.core.arrays import Floats
from ..runtime.potential.bound import Potential
from ..runtime.potential.model_code import ModelCode
from .adapter import model_code
from .units import power

SEED = 4
SAMPLES_PER_PARAMETER = 4
SPREAD = 0.05  # of each parameter about its value, so that no two enter only as one product
TOLERANCE = 1e-5  # of each dimension. The derivatives are far better.


def parameter_units(solver: ModuleType, values: Floats, unit: str, reduced: bool) -> dict[str, str]:
    """Return the unit of each parameter that has one. It needs canonical fields in d = 4."""
    code = model_code(solver)
    if reduced or code.kinetic is not None:
        return {}
    return {name: power(unit, d) for name, d in mass_dimensions(code, values).items() if d}


def mass_dimensions(code: ModelCode, values: Floats) -> dict[str, int]:
    """Solve Euler's relation near these `values`, and keep the integers that it fixes."""
    random = np.random.default_rng(SEED)
    count = SAMPLES_PER_PARAMETER * (len(values) + 2)
    nearby = values * random.uniform(1 - SPREAD, 1 + SPREAD, (count, len(values)))
    fields = max(np.abs(values), default=1.0) * random.uniform(0.1, 1, (count, 2, len(code.fields)))
    with np.errstate(all="ignore"):
        potential = Potential.bind(code, nearby)
        local = potential.derivatives(fields)
        slopes = potential.by_parameters(potential.evaluate(code.parameter_gradient, fields))
        # A difference between two points is free of the terms that no field enters.
        system = nearby * (slopes[:, 0] - slopes[:, 1])
        excess = np.diff((fields * local.gradient).sum(axis=-1) - 4 * local.value)[:, 0]
    usable = np.isfinite(system).all(axis=1) & np.isfinite(excess)
    sizes = np.linalg.norm(system[usable], axis=0)
    if usable.sum() <= count / 2 or not sizes.any():
        return {}
    sizes[sizes == 0] = 1
    system, excess = system[usable] / sizes, excess[usable]
    solution = np.linalg.lstsq(system, excess)[0]
    is_fixed = np.linalg.norm(null_space(system, TOLERANCE**2), axis=1) < TOLERANCE
    found = zip(code.parameters, (solution / sizes).tolist(), is_fixed, strict=True)
    return {name: round(d) for name, d, fixed in found if fixed and abs(d - round(d)) < TOLERANCE}
