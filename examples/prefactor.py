"""The one-loop term of a one-field bounce, from symbounce and from BubbleDet.

Needs the "bubbledet" extra.
"""

from pathlib import Path
from runpy import run_path

import numpy as np
from BubbleDet import BubbleConfig, BubbleDeterminant, ParticleConfig

import symbounce

model = run_path(Path(__file__).with_name("quartic.py"))["model"]

# BubbleDet fits the tail of the profile, and a short one shifts its result beyond its error.
DECAY_LENGTHS = 14


def bubbledet(solver, bounce):
    """S1 and its error, at BubbleDet's defaults."""

    def of_field(function):
        """BubbleDet passes bare values of the field, where a solver takes (..., fields)."""
        return lambda phi: function(np.asarray(phi)[..., None], bounce.parameters).reshape(
            np.shape(phi)
        )

    # BubbleDet differentiates on its grid, so it gets a fine, even one.
    mass = np.sqrt(solver.hessian(bounce.false_vacuum, bounce.parameters)[0, 0])
    rho = np.linspace(0, bounce.radius + DECAY_LENGTHS / mass, 2000)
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
    ours = symbounce.prefactor(solver, bounce)
    print(f"symbounce {ours.one_loop:.7f} +- {ours.one_loop_error:.0e}")
    print("BubbleDet {:.7f} +- {:.0e}".format(*bubbledet(solver, bounce)))
