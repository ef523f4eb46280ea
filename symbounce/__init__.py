"""Generates standalone bounce solvers for false-vacuum decay from sympy potentials."""

from .analysis.nucleation import Transition, nucleation
from .analysis.plots.bounces import (
    plot_corrections,
    plot_path,
    plot_profile,
    plot_reduced_potential,
    plot_residuals,
)
from .analysis.plots.thermal import plot_nucleation
from .analysis.quartic import paper_f, paper_offset, paper_width, quartic_action, refit_kink
from .analysis.scans import ScanTable, scan
from .codegen.staleness import Staleness
from .functions.tabulated import tabulated
from .functions.thermal import JB, JF
from .loops.derived import scalar_masses, standard_model, thermal_masses, with_scalars
from .loops.potential import one_loop
from .loops.species import Boson, Fermion
from .model import Model
from .reduction.building import FormulaWarning
from .reduction.result import Reduction
from .runtime.api.exports import (
    Bounce,
    BounceError,
    NoBounceError,
    NoFalseVacuumError,
    NoNucleationError,
    NotConvergedError,
    OtherVacuumWarning,
)
from .symbolic.parser import ParseError, parse_potential
from .version import __version__

__all__ = [
    "JB",
    "JF",
    "Boson",
    "Bounce",
    "BounceError",
    "Fermion",
    "FormulaWarning",
    "Model",
    "NoBounceError",
    "NoFalseVacuumError",
    "NoNucleationError",
    "NotConvergedError",
    "OtherVacuumWarning",
    "ParseError",
    "Reduction",
    "ScanTable",
    "Staleness",
    "Transition",
    "__version__",
    "nucleation",
    "one_loop",
    "paper_f",
    "paper_offset",
    "paper_width",
    "parse_potential",
    "plot_corrections",
    "plot_nucleation",
    "plot_path",
    "plot_profile",
    "plot_reduced_potential",
    "plot_residuals",
    "quartic_action",
    "refit_kink",
    "scalar_masses",
    "scan",
    "standard_model",
    "tabulated",
    "thermal_masses",
    "with_scalars",
]
