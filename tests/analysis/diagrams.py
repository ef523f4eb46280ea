"""The phase diagrams of many points at once, without their histories. Benchmarks use it too."""

import numpy as np

from symbounce.analysis.thermal.batch.model import ThermalModel
from symbounce.analysis.thermal.batch.scheduler import run_tasks
from symbounce.analysis.thermal.phases.diagram import PhaseDiagram


def diagrams_of(solver, values, T_range):
    """`values` has a row of parameters for each point."""
    model = ThermalModel.of(solver, values, solver.PARAMETERS.index("T"), False, np.inf)
    signs = np.ones(len(solver.FIELDS))
    tasks = [PhaseDiagram.of(model[[row]], *T_range, None, signs) for row in range(len(values))]
    return run_tasks(model, tasks)
