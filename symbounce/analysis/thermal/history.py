"""The thermal history at one parameter point.

atlas.py         has searches.py find the minima, and tracing.py follow each through temperature
cooling.py       follows the universe from phase to phase
stretches.py     says where something lies below its phase
action_curve.py  gives S3/T there, from the bounces of tunnelling.py
bubbles.py       integrates the rate up to nucleation, percolation and completion
together.py      lets many parameter points share each numerical step
"""

from types import ModuleType
from typing import Any

import numpy as np

from ...runtime.api.arguments import Params, checked_options
from .cooling import Settings, cool
from .cosmology import Cosmology, Degrees
from .model import ThermalModel, checked_range
from .results import History
from .together import run_alone

CHECKED_TEMPERATURES = 20  # at which a user's g* is tried before any work is done


def thermal_history(
    solver: ModuleType,
    params: Params | None = None,
    temperature: Any = "T",
    *,
    T_range: tuple[float, float],
    g_star: Degrees = 106.75,
    g_entropy: Degrees | None = None,
    wall_speed: float = 1.0,
    unit_GeV: float = 1.0,
    dimensionally_reduced: bool = False,
    rtol: float = 1e-6,
    searches: int | None = None,
) -> History:
    """Start in the deepest phase at the top of `T_range`, and cool to its bottom.

    temperature: the name of that parameter.
    g_star, g_entropy: a number, a function of T in GeV, or "standard-model".
    unit_GeV: the model's unit of energy.
    dimensionally_reduced: the model is a 3d effective theory, whose action already is S3/T.
    rtol: of each action.
    searches: the number of temperatures within the range at which new minima are sought.

    A solve that fails raises the solver's own BounceError, with its temperature.
    """
    settings = checked_settings(T_range, g_star, g_entropy, wall_speed, unit_GeV, rtol, searches)
    model = ThermalModel.at_one_point(
        solver, params, temperature, settings.high, dimensionally_reduced
    )
    return run_alone(model, cool(model, settings))


def checked_settings(
    T_range: Any,
    g_star: Degrees,
    g_entropy: Degrees | None,
    wall_speed: float,
    unit_GeV: float,
    rtol: float,
    searches: int | None,
) -> Settings:
    low, high = checked_range(T_range)
    cosmology = Cosmology.checked(g_star, g_entropy, wall_speed, unit_GeV)
    for name in ("g_star", "g_entropy"):
        cosmology.degrees(name, np.geomspace(low, high, CHECKED_TEMPERATURES))
    checked_options(3, rtol, "direct", "refit", None)
    if searches is not None and not (isinstance(searches, int | np.integer) and searches > 0):
        raise ValueError(f"searches must be a positive integer, not {searches!r}.")
    return Settings(low, high, cosmology, rtol, searches)
