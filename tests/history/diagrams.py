"""The phase diagrams of many points at once, without their histories. Benchmarks use it too."""

import numpy as np

from symbounce.phases.diagram import PhaseDiagram
from symbounce.phases.model import ThermalModel
from symbounce.phases.scheduler import run_tasks
from symbounce.runtime.core.arrays import length
from symbounce.runtime.core.modes import symmetric


def diagrams_of(solver, values, T_range):
    """`values` has a row of parameters for each point."""
    model = ThermalModel.of(solver, values, solver.PARAMETERS.index("T"), False, np.inf)
    signs = np.ones(len(solver.FIELDS))
    tasks = [PhaseDiagram.of(model[[row]], *T_range, None, signs) for row in range(len(values))]
    return run_tasks(model, tasks)


def random_portals(name, count, seed):
    """Parameters (count, ...) for the two singlet models of tests/reference/real.json."""
    rng = np.random.default_rng(seed)

    def uniform(low, high):
        return rng.uniform(low, high, count)

    if name == "complex_singlet":
        portal, quartic = uniform(0, 3), uniform(0.5, 7)
        columns = [-(10 ** uniform(3, 6.5)), uniform(-1.5e5, 5e4), uniform(-1e5, 1e5)]
        columns += [0.4 + portal / 24, (portal + quartic) / 6, quartic, portal, 0.13]
        columns.append(7800 + portal * uniform(0, 1e4))
    else:
        mass, angle, portal, quartic = (
            uniform(150, 600),
            uniform(-0.3, 0.3),
            uniform(0, 5),
            uniform(0.2, 4),
        )
        higgs = (125**2 * np.cos(angle) ** 2 + mass**2 * np.sin(angle) ** 2) / 2
        mixing = (125**2 - mass**2) * np.sin(2 * angle) / 246
        columns = [mixing * uniform(0.5, 2), portal, -mixing * 246**2 / 4 * (uniform(0, 1) < 0.5)]
        columns.append(mass**2 * uniform(0.3, 1) - portal * 246**2 / 2 * (uniform(0, 1) < 0.5))
        columns += [uniform(-1e3, 1e3), quartic, 0.4 + portal / 24, portal / 6 + quartic / 4]
        columns += [higgs / 246**2, higgs * uniform(-0.5, 1)]
    return np.transpose(np.broadcast_arrays(1.0, *columns))


def missed_phases(solver, values):
    """The rows on which Newton's method, from 40 starts at 85 temperatures, finds one more."""
    rng = np.random.default_rng(0)
    T = np.append(np.geomspace(1.01, 399, 25), np.linspace(10, 395, 60)).repeat(40)
    missed = []
    for row, diagram in enumerate(diagrams_of(solver, values, (1, 400))):
        potential = diagram.model[0 * T.astype(int)].at(T)
        shape = (len(T), len(solver.FIELDS))
        x = (
            rng.normal(size=shape)
            * rng.choice([60, 150, 400], (len(T), 1))
            * (rng.random(shape) < 0.7)
        )
        for _ in range(25):
            _, gradient, hessian = potential.derivatives_at(x)
            step = np.linalg.solve(symmetric(hessian), gradient[..., None])[..., 0]
            x -= step / np.maximum(length(step) / 150, 1)[:, None]
        unknown = (length(step) < 1e-7) & (np.linalg.eigvalsh(hessian, "U")[:, 0] > 1)
        for branch in diagram.branches:
            near = diagram.reflections.gap(branch.guess(T), x) <= branch.node_spacing(T) + 0.5
            unknown &= ~(near & (branch.low <= T) & (T <= branch.high))
        missed += [row] * bool(unknown.any())
    return missed
