"""The names that a model's own code takes from the runtime. A bundle holds all that they need."""

from ..core.errors import (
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
from ..potential.model_code import ModelCode
from .bounce import Bounce
from .scan import Scan
from .solver import Solver, Vacuum

__all__ = [
    "Bounce",
    "BounceError",
    "FrozenFieldError",
    "KineticTermError",
    "ModelCode",
    "NoBounceError",
    "NoFalseVacuumError",
    "NoNucleationError",
    "NotConvergedError",
    "OtherVacuumWarning",
    "Scan",
    "Solver",
    "UnphysicalPointError",
    "Vacuum",
]
