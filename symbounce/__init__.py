"""Generates standalone bounce solvers for false-vacuum decay from sympy potentials."""

from . import models
from .analysis.bands.band import theory_band
from .analysis.bands.summary import TheoryBand
from .analysis.gravity.bounce import GravitationalBounce, gravitational_bounce
from .analysis.gravity.scans import scan_gravitational_bounces
from .analysis.maps.plane import scan_plane
from .analysis.maps.table import PlaneTable
from .analysis.plots.bounces import (
    plot_corrections,
    plot_path,
    plot_profile,
    plot_reduced_potential,
    plot_residuals,
    plot_scale_factor,
)
from .analysis.plots.flows import plot_flow
from .analysis.plots.histories import (
    plot_false_fraction,
    plot_nucleation,
    plot_phases,
    plot_spectrum,
)
from .analysis.plots.maps import plot_scan
from .analysis.plots.potentials import plot_potential
from .analysis.quartic import paper_f, paper_offset, paper_width, quartic_action, refit_kink
from .analysis.rates.errors import NoPrefactorError, PrefactorWarning
from .analysis.rates.fate import Lifetime
from .analysis.rates.lifetime import lifetime
from .analysis.rates.lifetime_scans import scan_lifetimes
from .analysis.rates.prefactor import Prefactor, prefactor
from .analysis.scans import ScanTable, scan
from .analysis.tables import ResultTable
from .analysis.thermal.api.benchmarks import benchmark_table
from .analysis.thermal.api.history import thermal_history
from .analysis.thermal.api.hydrodynamics import hydrodynamics
from .analysis.thermal.api.nucleation import Transition, nucleation
from .analysis.thermal.api.scans import HistoryTable, scan_histories
from .analysis.thermal.fluid.errors import NoFlowError
from .analysis.thermal.fluid.records import Flow, Fluid
from .analysis.thermal.phases.phase import Phase
from .analysis.thermal.universe.degrees import (
    standard_model_g_entropy,
    standard_model_g_star,
    standard_model_plus,
)
from .analysis.thermal.universe.milestones import Milestone
from .analysis.thermal.universe.records import History
from .analysis.thermal.universe.transitions import PhaseTransition
from .analysis.waves.detectors import (
    bbo_noise,
    decigo_noise,
    lisa_noise,
    taiji_noise,
    tianqin_noise,
)
from .analysis.waves.sensitivity import power_law_sensitivity
from .analysis.waves.sources import TemplateWarning, gravitational_waves
from .analysis.waves.spectra import GravitationalWaves
from .codegen.staleness import Staleness
from .compiled.compiler import CompilerError
from .functions.tabulated import tabulated
from .functions.thermal import JB, JF
from .loops.assembly import effective_potential
from .loops.counterterms import counterterms
from .loops.derived import scalar_masses, thermal_masses, with_scalars
from .loops.potential import one_loop
from .loops.running import Running, standard_model_running
from .loops.species import Boson, Fermion
from .loops.standard_model import standard_model
from .model import Model
from .reduction.building import FormulaWarning
from .reduction.result import Reduction
from .runtime.api.exports import (
    Bounce,
    BounceError,
    FrozenFieldError,
    KineticTermError,
    NoBounceError,
    NoFalseVacuumError,
    NoNucleationError,
    NotConvergedError,
    OtherVacuumWarning,
    UnphysicalPointError,
)
from .symbolic.parser import ParseError, parse_potential
from .symbolic.requirements import Requirement
from .version import __version__

__all__ = [
    "JB",
    "JF",
    "Boson",
    "Bounce",
    "BounceError",
    "CompilerError",
    "Fermion",
    "Flow",
    "Fluid",
    "FormulaWarning",
    "FrozenFieldError",
    "GravitationalBounce",
    "GravitationalWaves",
    "History",
    "HistoryTable",
    "KineticTermError",
    "Lifetime",
    "Milestone",
    "Model",
    "NoBounceError",
    "NoFalseVacuumError",
    "NoFlowError",
    "NoNucleationError",
    "NoPrefactorError",
    "NotConvergedError",
    "OtherVacuumWarning",
    "ParseError",
    "Phase",
    "PhaseTransition",
    "PlaneTable",
    "Prefactor",
    "PrefactorWarning",
    "Reduction",
    "Requirement",
    "ResultTable",
    "Running",
    "ScanTable",
    "Staleness",
    "TemplateWarning",
    "TheoryBand",
    "Transition",
    "UnphysicalPointError",
    "__version__",
    "bbo_noise",
    "benchmark_table",
    "counterterms",
    "decigo_noise",
    "effective_potential",
    "gravitational_bounce",
    "gravitational_waves",
    "hydrodynamics",
    "lifetime",
    "lisa_noise",
    "models",
    "nucleation",
    "one_loop",
    "paper_f",
    "paper_offset",
    "paper_width",
    "parse_potential",
    "plot_corrections",
    "plot_false_fraction",
    "plot_flow",
    "plot_nucleation",
    "plot_path",
    "plot_phases",
    "plot_potential",
    "plot_profile",
    "plot_reduced_potential",
    "plot_residuals",
    "plot_scale_factor",
    "plot_scan",
    "plot_spectrum",
    "power_law_sensitivity",
    "prefactor",
    "quartic_action",
    "refit_kink",
    "scalar_masses",
    "scan",
    "scan_gravitational_bounces",
    "scan_histories",
    "scan_lifetimes",
    "scan_plane",
    "standard_model",
    "standard_model_g_entropy",
    "standard_model_g_star",
    "standard_model_plus",
    "standard_model_running",
    "tabulated",
    "taiji_noise",
    "theory_band",
    "thermal_history",
    "thermal_masses",
    "tianqin_noise",
    "with_scalars",
]
