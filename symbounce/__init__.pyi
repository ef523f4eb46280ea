# The public names. Type checkers read this file, and so does __init__.py.

from . import models
from .codegen.staleness import Staleness
from .compiled.compiler import CompilerError
from .cosmology.degrees import (
    standard_model_g_entropy,
    standard_model_g_star,
    standard_model_plus,
)
from .fluid.errors import NoFlowError
from .fluid.records import Flow, Fluid
from .functions.tabulated import tabulated
from .functions.thermal import JB, JF
from .gravity.bounce import GravitationalBounce, gravitational_bounce
from .gravity.scans import scan_gravitational_bounces
from .history.bands.band import theory_band
from .history.bands.summary import TheoryBand
from .history.cooling.milestones import Milestone
from .history.cooling.records import History
from .history.cooling.transitions import PhaseTransition
from .history.driver import thermal_history
from .history.hydrodynamics import hydrodynamics
from .history.nucleation import Transition, nucleation
from .history.scans import HistoryTable, scan_histories
from .history.signal import gravitational_waves
from .loops.assembly import effective_potential
from .loops.counterterms import counterterms
from .loops.derived import scalar_masses, thermal_masses, with_scalars
from .loops.potential import one_loop
from .loops.running import Running, standard_model_running
from .loops.species import Boson, Fermion
from .loops.standard_model import standard_model
from .maps.plane import scan_plane
from .maps.table import PlaneTable
from .model import Model
from .phases.phase import Phase
from .rates.errors import NoPrefactorError, PrefactorWarning
from .rates.fate import Lifetime
from .rates.lifetime import lifetime
from .rates.prefactor import Prefactor, prefactor
from .rates.scans import scan_lifetimes
from .reduction.building import FormulaWarning
from .reduction.quartic import paper_f, paper_offset, paper_width, quartic_action, refit_kink
from .reduction.result import Reduction
from .report.benchmarks import benchmark_table
from .report.bounces import (
    plot_corrections,
    plot_path,
    plot_profile,
    plot_reduced_potential,
    plot_residuals,
    plot_scale_factor,
)
from .report.flows import plot_flow
from .report.histories import (
    plot_false_fraction,
    plot_nucleation,
    plot_phases,
    plot_spectrum,
)
from .report.maps import plot_scan
from .report.potentials import plot_potential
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
from .scans.actions import ScanTable, scan
from .scans.tables import ResultTable
from .symbolic.parser import ParseError, parse_potential
from .symbolic.requirements import Requirement
from .version import __version__
from .waves.detectors import (
    bbo_noise,
    decigo_noise,
    lisa_noise,
    taiji_noise,
    tianqin_noise,
)
from .waves.sensitivity import power_law_sensitivity
from .waves.sources import TemplateWarning
from .waves.spectra import GravitationalWaves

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
