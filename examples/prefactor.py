"""Hand a one-field bounce to BubbleDet for the rate's prefactor.

Needs the "bubbledet" extra.
"""

import numpy as np
from BubbleDet import BubbleConfig, BubbleDeterminant, ParticleConfig

from .quartic import model


def one_loop_action(solver, bounce):
    """S1 and its error. The rate per volume is exp(-S - S1), times a growth rate if dim = 3."""

    def of_field(function):
        """BubbleDet passes bare values of the field, where a solver takes (..., fields)."""
        return lambda phi: function(np.asarray(phi)[..., None], bounce.parameters).reshape(
            np.shape(phi)
        )

    # BubbleDet differentiates on its grid, so it gets a fine, even one.
    rho = np.linspace(0, bounce.radius + 8 * bounce.wall_width, 2000)
    bubble = BubbleConfig(
        V=of_field(solver.potential),
        dV=of_field(solver.gradient),
        d2V=of_field(solver.hessian),
        phi_metaMin=bounce.false_vacuum[0],
        R=rho,
        Phi=bounce(rho)[:, 0],
        dPhi=bounce(rho, derivative=1)[:, 0],
        dim=bounce.dim,
    )
    fluctuations = ParticleConfig(
        W_Phi=of_field(solver.hessian), spin=0, dof_internal=1, zero_modes="Higgs"
    )
    return BubbleDeterminant(bubble, fluctuations).findDeterminant()


if __name__ == "__main__":
    solver = model.load()
    bounce = solver.solve({"alpha": 0.6}, rtol=1e-10)
    correction, error = one_loop_action(solver, bounce)
    print(f"S3 = {bounce.action:.8f}, one-loop term = {correction:.4f} +- {error:.0e}")
