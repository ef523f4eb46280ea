"""What each picture draws, taken from whichever result it was given."""

import math
from typing import Any

from ..history.cooling.records import History
from ..history.cooling.transitions import PhaseTransition
from ..history.nucleation import Transition
from ..history.signal import gravitational_waves
from ..waves.spectra import GravitationalWaves

SYMBOLS = {"nucleation": "T_n", "percolation": "T_p", "completion": "T_f"}


def wrong_kind(plot: str, wanted: str, given: Any) -> TypeError:
    kind = "None" if given is None else f"a {type(given).__name__}"
    return TypeError(f"{plot} takes {wanted}, not {kind}.")


def check_bounce(given: Any, plot: str) -> None:
    """Each generated module has its own class for one."""
    if type(given).__name__ != "Bounce":
        raise wrong_kind(plot, "a Bounce, as from a solver's solve", given)


def history_in(given: Any, plot: str) -> History:
    if not isinstance(given, History | Transition):
        raise wrong_kind(plot, "the result of thermal_history or of nucleation", given)
    return given if isinstance(given, History) else given.history


def transition_in(given: Any, plot: str) -> PhaseTransition:
    """Of a history, the strongest, or else the last one of first order."""
    if isinstance(given, PhaseTransition):
        return given
    if not isinstance(given, History | Transition):
        raise wrong_kind(
            plot, "a history, one of its transitions, or the result of nucleation", given
        )
    transition = history_in(given, plot)._main_transition
    if transition is None:
        raise ValueError(f"{plot} needs a first-order transition, and this history has none.")
    return transition


def landmarks_of(transition: PhaseTransition) -> dict[str, float]:
    """Those of Tc, Tn, Tp and Tf that it has, by their symbols."""
    found = {"T_c": transition.Tc} if math.isfinite(transition.Tc) else {}
    return found | {s: at.T for name, s in SYMBOLS.items() if (at := getattr(transition, name))}


def waves_in(given: Any, plot: str) -> GravitationalWaves:
    if isinstance(given, GravitationalWaves):
        return given
    if not isinstance(given, History | PhaseTransition | Transition):
        raise wrong_kind(plot, "the result of gravitational_waves, or a transition", given)
    return gravitational_waves(transition_in(given, plot))
