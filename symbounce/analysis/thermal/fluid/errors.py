"""Why there may be no flow, or no wall in equilibrium."""

from ....runtime.core.errors import BounceError, NotConvergedError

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
    """There is no such flow. Its `status` is "no_flow", "phase_ends" or "not_converged"."""

    def __init__(self, message: str, status: str = NO_FLOW) -> None:
        super().__init__(message)
        self.status = status
