"""Why there may be no flow, or no wall in equilibrium."""

from ..runtime.core.errors import BounceError, NotConvergedError

OK = "ok"
NO_FLOW = "no_flow"
PHASE_ENDS = "phase_ends"
NO_EQUILIBRIUM = "no_equilibrium"
NOT_CONVERGED = NotConvergedError.status

CAUSES = {
    NO_FLOW: "no steady flow conserves energy and momentum with this equation of state",
    PHASE_ENDS: "the flow would heat a phase beyond the end of its existence",
    NO_EQUILIBRIUM: "no wall below the Jouguet speed is in equilibrium, so it is a detonation or "
    "runs away",
    NOT_CONVERGED: "the equations of the flow could not be solved",
}


class NoFlowError(BounceError):
    """There is no such flow. Its `status` is "no_flow", "phase_ends" or "not_converged".

    Example:
        >>> import sympy as sp, symbounce
        >>> h, T, E = sp.symbols("h T E")
        >>> V = (T**2 - 80**2) * h**2 / 5 - E * T * h**3 + h**4 / 40
        >>> solver = symbounce.Model(V, [h], {T: None, E: 0.04}).load()
        >>> history = symbounce.thermal_history(solver, T_range=(1, 200))
        >>> try:  # Behind such a wall the true phase would be too hot to exist.
        ...     symbounce.hydrodynamics(history.strongest).flow(0.585)
        ... except symbounce.NoFlowError as error:
        ...     print(error.status)
        phase_ends
    """

    def __init__(self, message: str, status: str = NO_FLOW) -> None:
        super().__init__(message)
        self.status = status
